"""Named parameters as variables of a PyMC model, and the one way to fix, share or block them.

- **Fixed:** a parameter whose prior is one value is a `pm.Data` of the same name.
- **Shared:** one whose prior is `same_as` another is a `pm.Deterministic` of that one. Within a model, cells of an
  array share a parameter by naming it in `arrange`.
- **In blocks:** a parameter has an element for each label of its dimension, and `arrange` puts each element in the
  years, fleets or areas that it belongs to.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pytensor.graph import graph_replace
from pytensor.tensor import TensorVariable

from bayescrab.inputs.priors import Parameter, Prior
from bayescrab.population.maths import Array
from bayescrab.population.transforms import OwnScale, Probit
from bayescrab.system.interpreting import INTERPRETED

type Variables = Mapping[str, TensorVariable]
type Cell = TensorVariable | Array | float

_NARROW = 0.7  # log-scale SD, above which a lognormal's tail is too long for its own scale


def _variable(name: str, priors: Sequence[Prior], dim: str | None, acts_linearly: bool) -> TensorVariable:
    """One variable for priors that are all of one family."""
    arguments = np.array([prior.arguments() for prior in priors], float).T
    a = list(arguments if dim else arguments[:, 0])
    match priors[0].dist:
        case "fixed":
            return pm.Data(name, a[0], dims=dim)
        case "lognormal" if acts_linearly and np.all(a[1] < _NARROW):
            return pm.LogNormal(name, mu=a[0], sigma=a[1], dims=dim, default_transform=OwnScale())
        case "lognormal":
            return pm.LogNormal(name, mu=a[0], sigma=a[1], dims=dim)
        case "normal" if len(a) == 4:
            return pm.TruncatedNormal(name, mu=a[0], sigma=a[1], lower=a[2], upper=a[3], dims=dim)
        case "normal":
            return pm.Normal(name, mu=a[0], sigma=a[1], dims=dim)
        case "halfnormal":
            return pm.HalfNormal(name, sigma=a[0], dims=dim)
        case "beta":
            return pm.Beta(name, alpha=a[0], beta=a[1], dims=dim)
        case "gamma":
            return pm.Gamma(name, alpha=a[0], beta=a[1], dims=dim)
        case _:
            return pm.Uniform(name, lower=a[0], upper=a[1], dims=dim, default_transform=Probit())


def variable_names(name: str, entry: Parameter) -> list[str]:
    """A parameter is one variable, unless its elements' priors are of different families. Then each is its own."""
    if len({(prior.dist, len(prior.arguments())) for prior in entry.priors}) == 1:
        return [name]
    return [re.sub("[/:]", "_", element) for element in entry.elements(name)]  # netCDF and PyMC reserve these


def create(parameters: Mapping[str, Parameter]) -> dict[str, TensorVariable]:
    """Add each parameter to the current model, under its own name."""
    model, variables = pm.modelcontext(None), dict[str, TensorVariable]()
    for name, entry in sorted(parameters.items(), key=lambda item: item[1].same_as is not None):
        if entry.dim:
            model.add_coord(entry.dim, entry.labels)
        if entry.same_as:
            variables[name] = pm.Deterministic(name, variables[entry.same_as], dims=entry.dim)
        elif (names := variable_names(name, entry)) == [name]:
            variables[name] = _variable(name, entry.priors, entry.dim, entry.acts_linearly)
        else:
            elements = [_variable(own, [prior], None, False) for own, prior in zip(names, entry.priors)]
            variables[name] = pm.Deterministic(name, pt.stack(elements), dims=entry.dim)
    return variables


def arrange(cell: Callable[..., Cell], *axes: Sequence[Any]) -> TensorVariable:
    """An array that holds `cell(a, b, ...)` for each combination of the axes' labels. Cells may themselves be arrays.

    M by sex, with one value for both, is `arrange(lambda sex: p["M"], sexes)`. In two blocks of years it is
    `arrange(lambda year: p["M"] if year < 2018 else p["late_M"], years)`.
    """
    distinct: dict[object, tuple[int, Cell]] = {}
    positions = []
    for labels in product(*axes):
        value = cell(*labels)
        identity = value if isinstance(value, TensorVariable) else np.asarray(value, float).tobytes()
        positions.append(distinct.setdefault(identity, (len(distinct), value))[0])
    cells = [x if isinstance(x, TensorVariable) else constant(x) for _, x in distinct.values()]
    return pt.stack(cells)[np.reshape(positions, [len(axis) for axis in axes])]


def constant(values: Array | Sequence[Any] | float) -> TensorVariable:
    return pt.constant(np.asarray(values, np.float64))


def at_centres(centres: Mapping[str, Array], expressions: Sequence[TensorVariable]) -> list[Array]:
    """Expressions with the named parameters at these values, and every other random variable at its centre."""
    model = pm.modelcontext(None)
    others = [rv for rv in model.free_RVs if rv.name.partition("[")[0] not in centres]
    latent = {rv: pt.specify_shape(support_point(rv), rv.type.shape) for rv in others}
    named = {model[name]: model[name].type.filter_variable(constant(value)) for name, value in centres.items()}
    replaced = graph_replace(graph_replace(list(expressions), latent, strict=False), named, strict=False)
    return pytensor.function([], replaced, mode=INTERPRETED, accept_inplace=True)()
