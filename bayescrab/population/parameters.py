"""Named parameters as variables of a PyMC model, and the one way to fix, share or block them.

- **Fixed:** a parameter whose prior is one value is a `pm.Data` of the same name.
- **Shared:** one whose prior is `same_as` another is a `pm.Deterministic` of that one. Within a model, cells of an
  array share a parameter by naming it in `arrange`.
- **By fleet or area:** a parameter has an element for each label of its dimension, and `arrange` puts each element
  where it belongs. `blocks.Yearly` gives the value for each year.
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
from pytensor.graph import Variable, graph_replace
from pytensor.tensor import TensorVariable
from scipy import special

from bayescrab.inputs.priors import Parameter, Prior
from bayescrab.population.maths import Array
from bayescrab.population.transforms import OwnScale, Probit, RootWithinWalls, SoftWalls
from bayescrab.system.interpreting import INTERPRETED

type Variables = Mapping[str, TensorVariable]
type Cell = TensorVariable | Array | float

_NARROW = 0.7  # log-scale SD, above which a lognormal's tail is too long for its own scale


def _cut_lognormal_logp(value: TensorVariable, *arguments: TensorVariable) -> TensorVariable:
    mu, sigma, lower, upper = arguments
    below = [pt.erfc((mu - pt.log(bound + 1e-300)) / (sigma * np.sqrt(2))) / 2 for bound in (lower, upper)]
    density = pm.logp(pm.LogNormal.dist(mu, sigma), value) - pt.log(below[1] - below[0])
    return pt.where((lower <= value) & (value <= upper), density, -np.inf)


def _cut_lognormal_random(
    mu: Array, sigma: Array, lower: Array, upper: Array, rng: np.random.Generator, size: tuple[int, ...] | None = None
) -> Array:
    low, high = (special.ndtr((np.log(bound + 1e-300) - mu) / sigma) for bound in (lower, upper))
    return np.clip(np.exp(mu + sigma * special.ndtri(rng.uniform(low, high, size))), lower, upper)


def _variable(name: str, priors: Sequence[Prior], dim: str | None, entry: Parameter) -> TensorVariable:
    """One variable for priors that are all of one family."""
    arguments = np.array([prior.arguments() for prior in priors], float).T
    a = list(arguments if dim else arguments[:, 0])
    scale = SoftWalls() if entry.typical_log is None else RootWithinWalls(entry.typical_log)
    walls = {"default_transform": scale} if entry.acts_linearly else {}
    match priors[0].dist:
        case "fixed":
            return pm.Data(name, a[0], dims=dim)
        case "lognormal" if len(a) == 4:
            return pm.CustomDist(
                name,
                *map(constant, a),
                logp=_cut_lognormal_logp,
                random=_cut_lognormal_random,
                support_point=lambda rv, size, *_: constant([p.centre for p in priors] if dim else priors[0].centre),
                class_name="TruncatedLogNormal",
                dims=dim,
                **({"default_transform": Probit()} | walls),
            )
        case "lognormal" if entry.acts_linearly and np.all(a[1] < _NARROW):
            return pm.LogNormal(name, mu=a[0], sigma=a[1], dims=dim, default_transform=OwnScale())
        case "lognormal":
            return pm.LogNormal(name, mu=a[0], sigma=a[1], dims=dim)
        case "normal" if len(a) == 4:
            return pm.TruncatedNormal(name, mu=a[0], sigma=a[1], lower=a[2], upper=a[3], dims=dim, **walls)
        case "normal":
            return pm.Normal(name, mu=a[0], sigma=a[1], dims=dim)
        case "halfnormal":
            return pm.HalfNormal(name, sigma=a[0], dims=dim)
        case "beta":
            return pm.Beta(name, alpha=a[0], beta=a[1], dims=dim)
        case "gamma":
            return pm.Gamma(name, alpha=a[0], beta=a[1], dims=dim)
        case _:
            return pm.Uniform(name, lower=a[0], upper=a[1], dims=dim, **({"default_transform": Probit()} | walls))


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
            variables[name] = _variable(name, entry.priors, entry.dim, entry)
        else:
            elements = [_variable(own, [prior], None, entry) for own, prior in zip(names, entry.priors)]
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


def over_years(cells: Sequence[Sequence[Cell]]) -> TensorVariable:
    """By year and group, from cells by group and year. If none changes, there is no year axis."""
    groups = range(len(cells))
    if all(cell is own[0] for own in cells for cell in own):
        return arrange(lambda group: cells[group][0], groups)
    return arrange(lambda year, group: cells[group][year], range(len(cells[0])), groups)


def constant(values: Array | Sequence[Any] | float) -> TensorVariable:
    return pt.constant(np.asarray(values, np.float64))


def at_centres(centres: Mapping[str, Array], expressions: Sequence[TensorVariable]) -> list[Array]:
    """Expressions with the named parameters at these values, and every other random variable at its centre."""
    model = pm.modelcontext(None)
    others = [rv for rv in model.free_RVs if rv.name.partition("[")[0] not in centres]
    latent: dict[Variable, Variable] = {}
    for rv in others:  # one's centre may depend on another before it
        latent[rv] = graph_replace(pt.specify_shape(support_point(rv), rv.type.shape), latent, strict=False)
    named = {model[name]: model[name].type.filter_variable(constant(value)) for name, value in centres.items()}
    replaced = graph_replace(graph_replace(list(expressions), latent, strict=False), named, strict=False)
    return pytensor.function([], replaced, mode=INTERPRETED, accept_inplace=True)()
