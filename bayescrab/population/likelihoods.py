"""How data scatter about what a model expects. Each likelihood is a class that can observe and simulate its data.

Data of a kind NAME are the observed variable NAME, in the user's units, with their expected values beside them as
NAME_expected. A blank row has an expected value too, which is its forecast.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import normal_lcdf
from pytensor.tensor import TensorVariable

from bayescrab.population.maths import Array

type Size = tuple[int, ...] | None


class Lognormal:
    """An amount. A zero stands for anything below `limit`."""

    @staticmethod
    def logp(
        value: TensorVariable, median: TensorVariable, sd: TensorVariable, limit: TensorVariable
    ) -> TensorVariable:
        seen = value > 0
        logs, centre = pt.log(pt.where(seen, value, limit)), pt.log(median)
        density = -0.5 * ((logs - centre) / sd) ** 2 - pt.log(sd) - (logs + 0.5 * np.log(2 * np.pi))
        return pt.where(seen, density, normal_lcdf(centre, sd, logs))

    @staticmethod
    def random(median: Array, sd: Array, limit: Array, rng: np.random.Generator, size: Size = None) -> Array:
        values = median * np.exp(sd * rng.standard_normal(size or np.shape(median)))
        return np.where(values < limit, 0.0, values)

    @classmethod
    def observe(
        cls, name: str, rows: pd.DataFrame, median: TensorVariable, extra_sd: TensorVariable | float = 0.0
    ) -> TensorVariable:
        """`rows` has each datum's value, sd (on the log scale), weight and limit. Returns each row's whole SD."""
        seen, row, datum = np.flatnonzero(rows["value"].notna()), f"{name}_row", f"{name}_datum"
        pm.modelcontext(None).add_coords({row: range(len(rows)), datum: seen})
        # A blank row's SD is unused, but 0 has no gradient.
        given = pm.Data(f"{name}_given_sd", rows["sd"].where(rows["value"].notna(), 1.0).to_numpy(float), dims=row)
        weight = pm.Data(f"{name}_weight", rows["weight"].to_numpy(float), dims=row)
        median = pm.Deterministic(f"{name}_expected", median, dims=row)
        sd = pm.Deterministic(f"{name}_sd", pt.sqrt((given**2 + extra_sd**2) / weight), dims=row)
        pm.CustomDist(
            name,
            median[seen],
            sd[seen],
            pm.Data(f"{name}_limit", rows["limit"].to_numpy(float)[seen], dims=datum),
            logp=cls.logp,
            random=cls.random,
            class_name="CensoredLogNormal",
            observed=pm.Data(f"{name}_observed", rows["value"].to_numpy(float)[seen], dims=datum),
            dims=datum,
        )
        return sd


def _arrangements(counts: TensorVariable) -> TensorVariable:
    """The multinomial coefficient, extended to the fractional counts that assumed sample sizes give."""
    return pt.gammaln(counts.sum(axis=-1) + 1) - pt.gammaln(counts + 1).sum(axis=-1)


def _drawable(p: Array) -> Array:
    """A prior draw can leave no crab to measure, or so few new-shell crab that rounding takes them below zero."""
    return np.maximum(np.where(np.isfinite(p), p, 1.0), 0)


def _sample(p: Array, n: Array, rng: np.random.Generator, size: Size = None) -> Array:
    whole, p = np.maximum(np.round(n), 1).astype(int), _drawable(p)
    return rng.multinomial(whole, p / p.sum(axis=-1, keepdims=True), size) / whole[..., None]


class Composition(ABC):
    """Proportions by size or stage. `p` is what is expected, `n` the sample size, and `theta` an estimated weight."""

    name: ClassVar[str]

    @staticmethod
    @abstractmethod
    def logp(value: TensorVariable, p: TensorVariable, n: TensorVariable, theta: TensorVariable) -> TensorVariable: ...

    @staticmethod
    @abstractmethod
    def random(p: Array, n: Array, theta: Array, rng: np.random.Generator, size: Size = None) -> Array: ...


class Multinomial(Composition):
    name = "multinomial"

    @staticmethod
    def logp(value: TensorVariable, p: TensorVariable, n: TensorVariable, theta: TensorVariable) -> TensorVariable:
        counts = value * n[:, None]
        # `p` is zero only in the bins that a row pools, where the count is zero too.
        return (counts * pt.log(p + 1e-300)).sum(axis=-1) + _arrangements(counts)

    @staticmethod
    def random(p: Array, n: Array, theta: Array, rng: np.random.Generator, size: Size = None) -> Array:
        return _sample(p, n, rng, size)


class DirichletMultinomial(Composition):
    """With concentration theta * n, so that the effective share of a sample is theta / (1 + theta)."""

    name = "dirichlet-multinomial"

    @staticmethod
    def logp(value: TensorVariable, p: TensorVariable, n: TensorVariable, theta: TensorVariable) -> TensorVariable:
        counts, concentration = value * n[:, None], theta * n
        alpha = concentration[:, None] * p + 1e-300
        by_bin = ((pt.gammaln(counts + alpha) - pt.gammaln(alpha)) * (counts > 0)).sum(axis=-1)
        total = pt.gammaln(concentration) - pt.gammaln(counts.sum(axis=-1) + concentration)
        return by_bin + total + _arrangements(counts)

    @staticmethod
    def random(p: Array, n: Array, theta: Array, rng: np.random.Generator, size: Size = None) -> Array:
        p = _drawable(p)
        shares = rng.gamma(p * (theta * n)[..., None], size=size and (*size, p.shape[-1]))
        return _sample(shares + 1e-300 * (p > 0), n, rng)


class Robust(Multinomial):
    """Fournier's normal approximation, in which a bin stops pulling once it is about 3 SDs out.

    It is not a density: its variance comes from the data, and its tails never fall to zero. So replicates are
    multinomial.
    """

    name = "robust"

    @staticmethod
    def logp(value: TensorVariable, p: TensorVariable, n: TensorVariable, theta: TensorVariable) -> TensorVariable:
        used = value > 0  # `observe_shares` has put a floor under every bin in use
        variance = (value * (1 - value) + 0.1 / used.sum(axis=-1, keepdims=True)) / n[:, None]
        return ((pt.log(pt.exp((p - value) ** 2 * (-0.5 / variance)) + 0.01) - pt.log(variance) / 2) * used).sum(
            axis=-1
        )


COMPOSITIONS: dict[str, type[Composition]] = {kind.name: kind for kind in (Multinomial, DirichletMultinomial, Robust)}


def observe_shares(
    name: str, rows: pd.DataFrame, observed: Array, p: TensorVariable, theta: TensorVariable, bins: str = "size"
) -> None:
    """`rows` has each datum's likelihood, sample_size, top bin, floor, and power: the weight on its logp."""
    kinds = {COMPOSITIONS[kind]: np.flatnonzero(rows["likelihood"] == kind) for kind in rows["likelihood"].unique()}
    order, power = np.argsort(np.concatenate(list(kinds.values()))), rows["power"].to_numpy(float)
    floor = np.maximum(rows["floor"].to_numpy(float), 1e-300)[:, None]
    floor = floor * (np.arange(observed.shape[1]) <= rows["top"].to_numpy()[:, None])

    def logp(value: TensorVariable, p: TensorVariable, n: TensorVariable, theta: TensorVariable) -> TensorVariable:
        floored = (value + floor) / (1 + floor.sum(axis=1, keepdims=True))
        parts = [k.logp((floored if k is Robust else value)[at], p[at], n[at], theta[at]) for k, at in kinds.items()]
        return pt.concatenate(parts)[order] * power

    def random(p: Array, n: Array, theta: Array, rng: np.random.Generator, size: Size = None) -> Array:
        parts = [
            kind.random(p[..., at, :], n[..., at], theta[..., at], rng, size and (*size[:-1], len(at)))
            for kind, at in kinds.items()
        ]
        return np.concatenate(parts, axis=-2)[..., order, :]

    dims = (f"{name}_datum", bins)
    pm.modelcontext(None).add_coord(dims[0], range(len(rows)))
    pm.CustomDist(
        name,
        pm.Deterministic(f"{name}_expected", p, dims=dims),
        pm.Data(f"{name}_sample_size", rows["sample_size"].to_numpy(float), dims=dims[0]),
        theta,
        logp=logp,
        random=random,
        signature="(s),(),()->(s)",
        class_name="Or".join(kind.__name__ for kind in kinds),
        observed=pm.Data(f"{name}_observed", observed, dims=dims),
        dims=dims,
    )
