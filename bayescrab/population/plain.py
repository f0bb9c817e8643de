"""Each kernel again in ordinary PyTensor, with `scan`: easier to read, slower to run, and held to agree by tests."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayescrab.population import ops
from bayescrab.population.terms import AT_SURVEY

type Tensor = Any

_RECURSION_AXES = ops.recursion.input_axes


def recursion(
    initial: Tensor, recruits: Tensor, entry: Tensor, natural: Tensor, fishing: Tensor, molt: Tensor, growth: Tensor,
    maturing: Tensor,
) -> Tensor:  # fmt: skip
    def step(
        recruits: Tensor, survival: Tensor, molt: Tensor, maturing: Tensor, numbers: Tensor, *fixed: Tensor
    ) -> Tensor:
        growth, entry = fixed
        alive = numbers * survival
        molting = alive[:, 0] * molt
        grown = (molting[:, :, None] * pt.triu(growth)).sum(axis=1)
        matured = grown * maturing  # with one maturity class, this leaves and rejoins it
        return alive[:, 0].inc(grown - molting - matured + recruits[:, None] * entry)[:, -1].inc(matured)

    # `scan` needs an axis that is known to have length 1 in its first state to be so in every array.
    single = {axis for axis, length in zip("gms", initial.type.shape) if length == 1}
    recruits, entry, natural, fishing, molt, growth, maturing = (
        pt.specify_broadcastable(array, *(i for i, axis in enumerate(axes) if axis in single))
        for array, axes in zip([recruits, entry, natural, fishing, molt, growth, maturing], _RECURSION_AXES[1:])
    )
    survival = natural[:, :, :, None] * fishing[:, :, None, :]
    later = pytensor.scan(step, [recruits, survival, molt, maturing], [initial], [growth, entry], return_updates=False)
    return pt.concatenate([initial[None], later])


def pulse(effort: Tensor, lethal: Tensor) -> tuple[Tensor, Tensor]:
    f = (effort[:, :, :, None] * lethal.transpose(1, 0, 2)).sum(axis=2)
    safe = pt.maximum(f, 1e-6)
    return pt.exp(-f), pt.switch(f < 1e-6, 1 - f / 2, -pt.expm1(-safe) / safe)


def autoregress(innovations: Tensor, rho: Tensor) -> Tensor:
    later = pytensor.scan(
        lambda innovation, last, rho: rho[0] * last + pt.sqrt(1 - rho[0] ** 2) * innovation,
        [innovations[1:]],
        [innovations[0]],
        [pt.as_tensor_variable(rho)],
        return_updates=False,
    )
    return pt.concatenate([innovations[:1], later])


def gamma_bins(mean: Tensor, scale: Tensor, edges: Tensor) -> tuple[Tensor]:
    inner = edges[:, :-1]
    cdf = (inner > 0) * pt.gammainc((mean / scale)[:, None], pt.maximum(inner, 1e-3) / scale[:, None])
    ones = pt.ones_like(mean)[:, None]
    return (pt.diff(pt.concatenate([0 * ones, cdf, ones], axis=1), axis=1),)


def observe(
    numbers: Tensor, exposure: Tensor, before: Tensor, effort: Tensor, curves: Tensor, weights: Tensor, terms: Tensor,
    rows: Tensor,
) -> tuple[Tensor, Tensor]:  # fmt: skip
    row, year, group, state, curve, weight, fleet = (terms[:, i] for i in range(7))
    fished = pt.minimum(year, exposure.shape[0] - 1)
    scale = before[fished, group, state] * pt.switch(fleet >= 0, effort[fished, group, pt.maximum(fleet, 0)], 1)
    timing = pt.switch(pt.eq(fleet, AT_SURVEY)[:, None], 1, scale[:, None] * exposure[fished, group])
    by_term = numbers[year, group, state] * timing * curves[curve, group] * weights[weight]
    by_row = pt.zeros((rows.sum(), numbers.shape[3]))[row].inc(by_term)
    return by_row[: rows[0]].sum(axis=1), by_row[rows[0] :]


def shares(cells: Tensor, floor: Tensor, top: Tensor) -> Tensor:
    size, top = pt.arange(cells.shape[1]), top[:, None]
    pooled = cells * (size < top) + pt.eq(size, top) * (cells * (size >= top)).sum(axis=1, keepdims=True)
    padded = pooled / pooled.sum(axis=1, keepdims=True) + floor[0] * (size <= top)
    return padded / padded.sum(axis=1, keepdims=True)


def multinomial(p: Tensor, counts: Tensor) -> Tensor:
    return (counts * pt.log(pt.switch(counts > 0, p, 1))).sum(axis=1)


def dirichlet_multinomial(p: Tensor, concentration: Tensor, counts: Tensor) -> Tensor:
    alpha = pt.switch(counts > 0, concentration[:, None] * p, 1)
    by_bin = (pt.gammaln(counts + alpha) - pt.gammaln(alpha)).sum(axis=1)
    return by_bin + pt.gammaln(concentration) - pt.gammaln(counts.sum(axis=1) + concentration)


def censored_lognormal(median: Tensor, sd: Tensor, value: Tensor, limit: Tensor) -> tuple[Tensor]:
    point, lognormal = pt.switch(value > 0, value, limit), pm.LogNormal.dist(pt.log(median), sd)
    return (pt.switch(value > 0, pm.logp(lognormal, point), pm.logcdf(lognormal, point)),)


@contextmanager
def instead_of_kernels() -> Iterator[None]:
    """Within this block, models and their log-densities are built from the functions above."""
    names = [name for name, value in vars(ops).items() if isinstance(value, ops.Kernel)]
    with mock.patch.multiple(ops, **{name: globals()[name] for name in names}):
        yield
