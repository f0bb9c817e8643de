"""Yearly states that wander about a mean: the stationary AR(1)."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayescrab.population.maths import Array
from bayescrab.population.parameters import constant


def _logp(value: TensorVariable, mean: TensorVariable, sd: TensorVariable, rho: TensorVariable) -> TensorVariable:
    z, steps = ((value - mean) / sd).T, value.shape[0] - 1
    innovations = ((z[:, 1:] - rho * z[:, :-1]) ** 2).sum() / (1 - rho**2)
    normaliser = (steps + 1) * pt.log(sd * np.sqrt(2 * np.pi)).sum() + steps * value.shape[1] * pt.log1p(-(rho**2)) / 2
    return -((z[:, 0] ** 2).sum() + innovations) / 2 - normaliser


def _random(mean: Array, sd: Array, rho: Array, rng: np.random.Generator, size: tuple[int, ...] | None = None) -> Array:
    shape = (*(size or np.shape(rho)), *np.shape(mean)[-2:])
    z, rho = rng.standard_normal(shape), np.asarray(rho)[..., None]
    for t in range(1, shape[-2]):
        z[..., t, :] = rho * z[..., t - 1, :] + np.sqrt(1 - rho**2) * z[..., t, :]
    return mean + np.asarray(sd)[..., None, :] * z


def autoregressive(
    name: str,
    mean: TensorVariable,
    sd: TensorVariable,
    rho: TensorVariable | float,
    dims: tuple[str, str],
    scale: Transform | None = None,
) -> TensorVariable:
    """A stationary AR(1) along the first of `dims`, with marginal SD `sd`. `scale` is the one that NUTS moves on.

    `mean` and `sd` are scalars, or have an element for each column.
    """
    ones = np.ones([len(pm.modelcontext(None).coords[dim]) for dim in dims])
    return pm.CustomDist(
        name,
        mean * ones,
        sd * ones[0],
        rho if isinstance(rho, TensorVariable) else constant(rho),
        logp=_logp,
        random=_random,
        support_point=lambda rv, size, mean, sd, rho: mean,
        signature="(t,g),(g),()->(t,g)",
        class_name="AR1",
        dims=dims,
        default_transform=scale,
    )


def smoothing_matrix(length: int, rho: float) -> Array:
    """What turns independent standard normals into a stationary AR(1) with SD 1."""
    return np.linalg.cholesky(rho ** np.abs(np.subtract.outer(range(length), range(length))))
