"""Yearly states that wander about a mean: the AR(1), stationary or from a fixed start."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayescrab.population.maths import Array
from bayescrab.population.parameters import constant
from bayescrab.population.transforms import RootBySex, RootOfTotal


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


def _deviations_logp(
    value: TensorVariable, shift: TensorVariable, sd: TensorVariable, rho: TensorVariable, level: TensorVariable
) -> TensorVariable:
    before = pt.concatenate([constant([0]), value[:-1]])
    return (-(((value - rho * before - shift) / sd) ** 2) / 2 - pt.log(sd * np.sqrt(2 * np.pi))).sum()


def _deviations_random(
    shift: Array, sd: Array, rho: Array, level: Array, rng: np.random.Generator, size: tuple[int, ...] | None = None
) -> Array:
    values = shift + np.asarray(sd)[..., None] * rng.standard_normal((*(size or np.shape(rho)), np.shape(shift)[-1]))
    for t in range(1, values.shape[-1]):
        values[..., t] += rho * values[..., t - 1]
    return values


def deviations(
    name: str, shift: TensorVariable, sd: TensorVariable, rho: TensorVariable, level: TensorVariable, dim: str
) -> TensorVariable:
    """An AR(1) that starts from 0, with innovations that have mean `shift` and SD `sd`.

    They are logs, and `level` is what they are added to, less its typical value. It sets only the scale for NUTS.
    """
    return pm.CustomDist(
        name,
        shift,
        sd,
        rho,
        level,
        logp=_deviations_logp,
        random=_deviations_random,
        support_point=lambda rv, size, shift, sd, rho, level: 0 * shift,
        signature="(t),(),(),()->(t)",
        class_name="Deviations",
        dims=dim,
        default_transform=RootOfTotal(),
    )


def deviations_by_sex(
    name: str,
    shift: TensorVariable,
    sd: TensorVariable,
    rho: TensorVariable,
    level: TensorVariable,
    logit_sd: TensorVariable,
    dims: tuple[str, str],
) -> TensorVariable:
    """Two columns: `deviations`, and independent normal logits. As one variable, they can be sampled by sex."""

    def logp(value: TensorVariable, logits: TensorVariable, *others: TensorVariable) -> TensorVariable:
        return pm.logp(pm.Normal.dist(0, logits[0]), value[:, 1]).sum() + _deviations_logp(value[:, 0], *others)

    def random(logits: Array, *others: Array, rng: np.random.Generator, size: tuple[int, ...] | None = None) -> Array:
        first = _deviations_random(*others, rng, size)  # type: ignore[call-arg, arg-type]
        return np.stack([first, logits[..., :1] * rng.standard_normal(first.shape)], axis=-1)

    return pm.CustomDist(
        name,
        logit_sd * np.ones(2),
        shift,
        sd,
        rho,
        level,
        logp=logp,
        random=random,
        support_point=lambda rv, size, logits, shift, *others: 0 * shift[:, None] * logits,
        signature="(s),(t),(),(),()->(t,s)",
        class_name="DeviationsBySex",
        dims=dims,
        default_transform=RootBySex(),
    )
