"""Named priors and data as parts of a PyMC model.

Every number in a model is a `pm.Data`, and priors of one family share one vector variable. The graph then depends
on a model's structure alone, so one compilation serves any priors, years or data, and stays small.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pytensor.compile import Mode
from pytensor.graph import graph_replace

from bayescrab.inputs.priors import Parameter, fixed
from bayescrab.population.transforms import OwnScale, Probit, RootAbove

type Tensor = Any

INTERPRETED = Mode(linker="py", optimizer=None)  # for graphs that run too seldom to repay compiling
CONSTANTS = {"0": 0.0, "1": 1.0, "always": -500.0}  # keys to `take` in any model; "always" is an L50 below any size
PACKED = "_parameters"

_NARROW = 0.7  # log-scale SD, above which a lognormal's tail is too long for its own scale


_FAMILIES = {
    "linear_lognormal": (partial(pm.LogNormal, default_transform=OwnScale()), ("mu", "sigma")),
    "lognormal": (pm.LogNormal, ("mu", "sigma")),
    "normal": (pm.Normal, ("mu", "sigma")),
    "bounded_normal": (pm.TruncatedNormal, ("mu", "sigma", "lower", "upper")),
    "halfnormal": (pm.HalfNormal, ("sigma",)),
    "beta": (pm.Beta, ("alpha", "beta")),
    "gamma": (pm.Gamma, ("alpha", "beta")),
    "uniform": (partial(pm.Uniform, default_transform=Probit()), ("lower", "upper")),
}


def data(name: str, values: Any, integer: bool = False) -> Tensor:
    array = np.array(values, dtype=np.int64 if integer else np.float64, order="C")
    shared = pytensor.shared(array, name)  # pm.Data would narrow the integers and refuse a repeated name later
    pm.modelcontext(None).register_data_var(shared)
    return shared


class Parameters:
    """Adds the named priors to the current model. Each is a `pm.Deterministic` under its own name."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        model = pm.modelcontext(None)
        priors = {key: prior for name, entry in parameters.items() for key, prior in entry.elements(name).items()}
        priors |= {key: fixed(value) for key, value in CONSTANTS.items()}
        families: dict[str, list[str]] = {family: [] for family in [*_FAMILIES, "fixed"]}
        for key, prior in priors.items():
            family = "bounded_normal" if len(prior.arguments()) == 4 else str(prior.dist)
            is_linear = key in parameters and parameters[key].acts_linearly and family == "lognormal"
            families["linear_lognormal" if is_linear and prior.arguments()[1] < _NARROW else family].append(key)

        blocks = []
        for family, (distribution, names) in _FAMILIES.items():
            if keys := families[family]:
                model.add_coord(f"{family}_parameter", keys)
                columns = np.transpose([priors[key].arguments() for key in keys])
                arguments = {name: data(f"{family}_{name}", column) for name, column in zip(names, columns)}
                blocks.append(distribution(family + PACKED, **arguments, dims=f"{family}_parameter"))
        blocks.append(data("fixed_values", [priors[key].centre for key in families["fixed"]]))

        order = [key for keys in families.values() for key in keys]
        self._vector = pt.concatenate(blocks)
        self._position = {key: i for i, key in enumerate(order)}

        self._named = {}
        self._taken = 0
        for name, entry in parameters.items():
            keys = list(entry.elements(name))
            if entry.dim:
                model.add_coord(entry.dim, entry.labels)
            self._named[name] = pm.Deterministic(
                name, self.take(keys) if entry.dim else self.take(keys)[0], dims=entry.dim
            )

    def __getitem__(self, name: str) -> Tensor:
        return self._named[name]

    def take(self, keys: Any) -> Tensor:
        """An array of parameters, from an array of their keys: "M", "q[north]" or one of CONSTANTS."""
        positions = np.vectorize(self._position.__getitem__, otypes=[int])(np.array(keys, dtype=object))
        self._taken += 1
        return self._vector[data(f"positions_{self._taken}", positions, integer=True)]

    def evaluate(self, values: Mapping[str, float], *expressions: Tensor) -> list[np.ndarray]:
        """Expressions at these values of the named parameters, with every other random variable at its centre."""
        vector = np.array([{**values, **CONSTANTS}[key] for key in self._position])
        others = [variable for variable in pm.modelcontext(None).free_RVs if not variable.name.endswith(PACKED)]
        centres = {variable: pt.specify_shape(support_point(variable), variable.type.shape) for variable in others}
        replaced = graph_replace(list(expressions), centres, strict=False)
        replaced = graph_replace(replaced, {self._vector: pt.constant(vector)}, strict=False)
        return pytensor.function([], replaced, mode=INTERPRETED, accept_inplace=True)()


def _autoregressive_logp(value: Tensor, mean: Tensor, sd: Tensor, rho: Tensor) -> Tensor:
    z = (value - mean) / sd
    innovations = (z[1:] - rho * z[:-1]) ** 2 / (1 - rho**2) + pt.log1p(-(rho**2))
    return -0.5 * (z[0] ** 2 + innovations.sum(axis=0)).sum() - value.shape[0] * pt.log(sd * np.sqrt(2 * np.pi)).sum()


def _autoregressive_random(mean: Any, sd: Any, rho: Any, rng: np.random.Generator, size: Any = None) -> np.ndarray:
    shape = (*(size or np.shape(rho)), *np.shape(mean)[-2:])
    z, rho = rng.standard_normal(shape), np.asarray(rho)[..., None]
    for t in range(1, shape[-2]):
        z[..., t, :] = rho * z[..., t - 1, :] + np.sqrt(1 - rho**2) * z[..., t, :]
    return mean + np.asarray(sd)[..., None, :] * z


def autoregressive(name: str, mean: Tensor, sd: Tensor, rho: Tensor, dims: tuple[str, str], **options: Any) -> Tensor:
    """A stationary AR(1) along the first of `dims`, with marginal SD `sd`.

    `mean` and `sd` are scalars, or have an element for each column.
    """
    lengths = pm.modelcontext(None).dim_lengths
    ones = pt.ones((lengths[dims[0]], lengths[dims[1]]))
    return pm.CustomDist(
        name,
        mean * ones,
        sd * ones[0],
        rho,
        logp=_autoregressive_logp,
        random=_autoregressive_random,
        support_point=lambda rv, size, mean, sd, rho: mean,
        signature="(t,g),(g),()->(t,g)",
        dims=dims,
        **options,
    )


def log_amounts(name: str, mean: Tensor, sd: Tensor, bend: np.ndarray, dims: str) -> Tensor:
    """Normal logs. Each is sampled on its amount's square root above `bend`, and as it is where that is NaN."""
    if np.isnan(bend).all():
        return pm.Normal(name, mean, sd, dims=dims)
    return pm.CustomDist(
        name,
        mean,
        sd,
        data(f"{name}_bend", np.log(np.nan_to_num(bend, nan=1e9))),
        logp=lambda value, mean, sd, bend: pm.logp(pm.Normal.dist(mean, sd), value),
        random=lambda mean, sd, bend, rng, size=None: rng.normal(mean, sd, size),
        support_point=lambda rv, size, mean, sd, bend: mean,
        dims=dims,
        default_transform=RootAbove(),
    )
