"""A model that a user has changed or extended: is it still the specification's, and how does it differ?"""

from typing import Any

import numpy as np
import pymc as pm
from pymc.printing import str_for_dist, str_for_potential_or_deterministic
from pytensor.tensor import TensorVariable

from bayescrab.assessments.specification import Specification
from bayescrab.inference.graphs import graph_work
from bayescrab.inputs.errors import InputError
from bayescrab.population.parameters import variable_names
from bayescrab.system.interpreting import INTERPRETED


def _role(model: pm.Model, name: str) -> str:
    roles = {"free": model.free_RVs, "observed": model.observed_RVs, "derived": model.deterministics}
    roles["potential"] = model.potentials
    return next((role for role, variables in roles.items() if model[name] in variables), "data")


def _value(variable: TensorVariable) -> np.ndarray:
    return np.asarray(variable.eval(mode=INTERPRETED))


def _text(model: pm.Model, name: str) -> str:
    variable, role, named = model[name], _role(model, name), set(model.named_vars.values())
    if role in ("free", "observed"):
        return str_for_dist(variable, named_vars=named) + " (observed)" * (role == "observed")
    if role == "data":
        return f"{name} = {np.array2string(_value(variable), threshold=8, precision=6)}"
    return str_for_potential_or_deterministic(variable, dist_name=role.capitalize(), named_vars=named)


def _differs(model: pm.Model, plain: pm.Model, name: str, is_parameter: bool) -> bool:
    if (role := _role(model, name)) != _role(plain, name):
        return True
    if role == "data":
        return not np.array_equal(_value(model[name]), _value(plain[name]))
    if role == "free" and is_parameter:
        ours, theirs = plain[name].owner, model[name].owner
        if type(ours.op).__name__ != type(theirs.op).__name__:  # PyMC makes each custom distribution a new class
            return True
        pairs = zip(ours.op.dist_params(ours), theirs.op.dist_params(theirs))
        return not all(np.array_equal(_value(a), _value(b)) for a, b in pairs)
    return False


def describe(spec: Specification, model: pm.Model) -> dict[str, Any] | None:
    """Each variable that the model has `added` or `changed`, in words. None if it is the specification's own."""
    if not isinstance(model, pm.Model):
        raise InputError(f"model must be a pm.Model, not {type(model).__name__}. Start from spec.model().")
    with graph_work():
        plain = spec.model()
        parameters = {own for name, entry in spec.parameters.items() for own in (name, *variable_names(name, entry))}
        needed = [*spec.parameters, *(variable.name for variable in plain.deterministics + plain.observed_RVs)]
        if absent := [name for name in needed if name not in model.named_vars]:
            raise InputError(f"{spec.origin}: the model lacks {', '.join(absent[:5])}. Start from this spec.model().")
        for dim, labels in plain.coords.items():
            if tuple(model.coords.get(dim) or ()) != tuple(labels or ()):
                raise InputError(
                    f"{spec.origin}: the model's {dim} is not this specification's. Start from spec.model()."
                )
        for kind in spec.observations:
            given = model.rvs_to_values[model[kind]] if _role(model, kind) == "observed" else None
            if given is None or not np.array_equal(_value(given), _value(plain[f"{kind}_observed"])):
                raise InputError(
                    f"{spec.origin}: the model's {kind} data are not this specification's, so the checks would judge "
                    "the wrong data. Give other data to bayescrab.load."
                )
        shared = [name for name in plain.named_vars if name in model.named_vars]
        found = {
            "added": {name: _text(model, name) for name in model.named_vars if name not in plain.named_vars},
            "changed": {n: _text(model, n) for n in shared if _differs(model, plain, n, n in parameters)},
        }
    return found if any(found.values()) else None
