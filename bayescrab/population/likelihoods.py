"""Observed variables. Each has a log-density, a way to simulate it, and its expected value beside it."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from bayescrab.population import ops
from bayescrab.population.parameters import Tensor, data


def _lognormal_logp(value: Tensor, median: Tensor, sd: Tensor, limit: Tensor) -> Tensor:
    return ops.censored_lognormal(median, sd, value, limit)[0]


def _lognormal_random(median: Any, sd: Any, limit: Any, rng: np.random.Generator, size: Any = None) -> np.ndarray:
    values = median * np.exp(sd * rng.standard_normal(size or np.shape(median)))
    return np.where(values < limit, 0.0, values)


def lognormal(name: str, rows: pd.DataFrame, median: Tensor, extra_sd: Tensor = 0.0) -> None:
    """Observe the rows that have a value. All rows get an expected value, so that a blank one is forecast."""
    model = pm.modelcontext(None)
    seen = rows[rows["value"].notna()]
    model.add_coords({f"{name}_row": range(len(rows)), f"{name}_datum": np.flatnonzero(rows["value"].notna())})
    given = rows["sd"].where(rows["value"].notna(), 1.0)  # a blank row's SD is unused, but 0 has no gradient
    sd = pt.sqrt((data(f"{name}_given_sd", given) ** 2 + extra_sd**2) / data(f"{name}_weight", rows["weight"]))
    pm.Deterministic(f"{name}_expected", median, dims=f"{name}_row")
    pm.Deterministic(f"{name}_sd", sd, dims=f"{name}_row")
    at = data(f"{name}_seen", np.flatnonzero(rows["value"].notna()), integer=True)
    pm.CustomDist(
        name,
        median[at],
        sd[at],
        data(f"{name}_limit", relative(seen["limit"], seen["scale"])),
        logp=_lognormal_logp,
        random=_lognormal_random,
        observed=data(f"{name}_observed", relative(seen["value"], seen["scale"])),
        dims=f"{name}_datum",
    )


def relative(values: Any, scale: Any) -> np.ndarray:
    """Values over their scale, rounded so that the same data in another unit give the very same numbers."""
    return np.array([float(f"{value:.10g}") for value in np.asarray(values / scale)])


def _arrangements(counts: Tensor) -> Tensor:
    """The multinomial coefficient, extended to the fractional counts that assumed sample sizes give."""
    return pt.gammaln(counts.sum(axis=-1) + 1) - pt.gammaln(counts + 1).sum(axis=-1)


def _multinomial_logp(value: Tensor, p: Tensor, n: Tensor) -> Tensor:
    counts = value * n[:, None]
    return ops.multinomial(p, counts) + _arrangements(counts)


def _drawable(p: np.ndarray) -> np.ndarray:
    """A prior draw can leave no crab to measure, or so few new-shell crab that rounding takes them below zero."""
    return np.maximum(np.where(np.isfinite(p), p, 1.0), 0)


def _multinomial_random(p: Any, n: Any, rng: np.random.Generator, size: Any = None) -> np.ndarray:
    whole = np.maximum(np.round(n), 1).astype(int)
    p = _drawable(p)
    return rng.multinomial(whole, p / p.sum(axis=-1, keepdims=True), size) / whole[..., None]


def _dirichlet_logp(value: Tensor, p: Tensor, n: Tensor, concentration: Tensor) -> Tensor:
    counts = value * n[:, None]
    return ops.dirichlet_multinomial(p, concentration, counts) + _arrangements(counts)


def _dirichlet_random(p: Any, n: Any, concentration: Any, rng: np.random.Generator, size: Any = None) -> np.ndarray:
    p = _drawable(p)
    shape = p * concentration[..., None]
    return _multinomial_random(rng.gamma(shape, size=size and (*size, p.shape[-1])) + 1e-300 * (p > 0), n, rng)


def composition(rows: pd.DataFrame, observed: np.ndarray, p: Tensor, theta: Tensor | None) -> None:
    """Observe proportions as multinomial or, given `theta`, Dirichlet-multinomial with concentration theta * n."""
    pm.modelcontext(None).add_coord("composition_datum", range(len(rows)))
    dims = ("composition_datum", "size")
    pm.Deterministic("composition_expected", p, dims=dims)
    n = data("composition_sample_size", rows["sample_size"])
    pm.CustomDist(
        "composition",
        *([p, n] if theta is None else [p, n, theta * n]),
        logp=_multinomial_logp if theta is None else _dirichlet_logp,
        random=_multinomial_random if theta is None else _dirichlet_random,
        signature="(s),()->(s)" if theta is None else "(s),(),()->(s)",
        observed=data("composition_observed", observed),
        dims=dims,
    )
