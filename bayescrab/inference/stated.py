"""A model at stated values of its variables, each element under a name such as `M` or `log_F[pot 1990]`."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pytensor.graph import Variable, graph_replace
from pytensor.tensor import TensorVariable

from bayescrab.inference import graphs
from bayescrab.system.interpreting import INTERPRETED

type Arrays = dict[str, np.ndarray]


def elements(model: pm.Model, name: str) -> np.ndarray:
    """The name of each of a variable's elements, in its shape. A dimension with one label adds nothing to them.

    A last dimension called `variable` holds several variables side by side, and its labels are their names.
    """
    if (dims := model.named_vars_to_dims.get(name, ()))[-1:] in (("variable",), ["variable"]):
        return np.stack([elements(model, own) for own in model.coords["variable"] or ()], axis=-1)
    axes = [list(model.coords[dim] or ()) for dim in dims]
    is_named = [len(labels) > 1 or len(axes) == 1 for labels in axes]
    names = [", ".join(str(label) for label, shown in zip(labels, is_named) if shown) for labels in product(*axes)]
    return np.array([f"{name}[{where}]" if where else name for where in names], object).reshape([len(a) for a in axes])


def look_up(
    model: pm.Model, name: str, values: Mapping[str, float], otherwise: np.ndarray | float = np.nan
) -> np.ndarray:
    found = np.vectorize(lambda element: values.get(element, np.nan), otypes=[float])(elements(model, name))
    return np.where(np.isnan(found), otherwise, found)


def at(model: pm.Model, values: Mapping[str, np.ndarray], expressions: Sequence[TensorVariable]) -> list[np.ndarray]:
    given: dict[Variable, Variable] = {
        model[name]: model[name].type.filter_variable(pt.constant(np.asarray(x, np.float64)))
        for name, x in values.items()
    }
    replaced = [given.get(x, y) for x, y in zip(expressions, graph_replace(list(expressions), given, strict=False))]
    with np.errstate(all="ignore"):
        return pytensor.function([], replaced, mode=INTERPRETED, accept_inplace=True, on_unused_input="ignore")()


def complete(model: pm.Model, values: Mapping[str, float], centres: Mapping[str, float]) -> tuple[Arrays, list[str]]:
    """A value for every free variable, and the elements that were not stated.

    Those take their `centres`, or else the middle of their priors given the rest.
    """
    arrays: Arrays = {}
    unstated: list[str] = []
    for rv in model.free_RVs:  # in the order in which they were made, so each follows its parents
        unstated += elements(model, rv.name)[np.isnan(look_up(model, rv.name, values))].ravel().tolist()
        arrays[rv.name] = look_up(model, rv.name, {**centres, **values})
        if np.isnan(arrays[rv.name]).any():
            parents = {str(parent.name): arrays[str(parent.name)] for parent in graphs.parents(model, rv)}
            arrays[rv.name] = np.where(
                np.isnan(arrays[rv.name]), at(model, parents, [support_point(rv)])[0], arrays[rv.name]
            )
    return arrays, unstated


def unknown(model: pm.Model, names: Collection[str], others: Collection[str]) -> list[str]:
    """Those of these names that are not an element of a free variable, or of one of the `others`."""
    known = {
        element for name in (*(rv.name for rv in model.free_RVs), *others) for element in elements(model, name).ravel()
    }
    return [name for name in names if name not in known]
