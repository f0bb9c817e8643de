"""One-step-ahead residuals: each datum against its forecast from the data that came before it.

Unlike ordinary residuals, these are independent standard normals if the model is right. Within a year the surveys
come first, and then the fisheries. A composition is taken a bin at a time, each as a share of the crab that are left
(Trijoulet et al. 2023). Counts and zeros are discrete, so their quantiles are randomised.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from bayescrab.assessments.specification import Specification
from bayescrab.assessments.structured.compositions import thetas
from bayescrab.inference import graphs, linearised
from bayescrab.inference.engine import Draws, Engine
from bayescrab.runs.engines import engine_for

type Array = np.ndarray

_EXTREME = 1e-15  # the least tail probability that can be told from none
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


@dataclass(frozen=True)
class _Amounts:
    """Lognormal data. The predictor is the log of the median."""

    kind: str
    rows: pd.DataFrame
    seen: Array  # the rows that have a value
    value: Array
    sd: Array

    @classmethod
    def of(cls, kind: str, rows: pd.DataFrame, value: Array, expected: Draws) -> "_Amounts":
        seen = np.flatnonzero(rows["value"].notna())
        return cls(kind, rows.iloc[seen], seen, value, np.median(expected[f"{kind}_sd"][:, seen], axis=0))

    def predictors(self, expected: Draws) -> Array:
        return np.log(expected[f"{self.kind}_expected"][:, self.seen])

    def _log_value(self) -> Array:
        return np.log(np.where(self.value > 0, self.value, self.rows["limit"]))

    def as_normal(self, fitted: Array) -> tuple[Array, Array]:
        """A zero acts as the normal datum that would pull on the fit as it does."""
        z = (self._log_value() - fitted) / self.sd
        pull = np.exp(-(z**2) / 2 - special.log_ndtr(z)) / np.sqrt(2 * np.pi)
        information = np.clip(pull * (pull + z), 1e-8, 1)
        is_zero = self.value == 0
        return self.sd * np.where(is_zero, -pull / information, z), self.sd**2 / np.where(is_zero, information, 1)

    def residuals(self, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        z = (self._log_value() - mean) / np.sqrt(variance + self.sd**2)
        return np.where(self.value > 0, z, special.ndtri_exp(special.log_ndtr(z) + np.log(rng.random(len(z)))))


@dataclass(frozen=True)
class _Compositions:
    """The predictor is the logit of a bin's share among it and the larger ones. The last bin in use has none."""

    rows: pd.DataFrame  # one for each predictor
    used: Array  # row, bin: whether it has a predictor
    count: Array
    left: Array  # crab in this bin and the larger ones
    concentration: Array  # the Dirichlet's, over those bins; infinite for a multinomial
    kind: str = "composition"

    @classmethod
    def of(
        cls, rows: pd.DataFrame, shares: Array, fitted: Array, theta: Array, rng: np.random.Generator
    ) -> "_Compositions":
        n = rows["sample_size"].to_numpy()
        # Sample sizes are seldom whole. Rounding the running total at random keeps each count right on average.
        running = np.cumsum(shares, axis=1) / shares.sum(axis=1, keepdims=True) * np.maximum(np.round(n), 1)[:, None]
        counts = np.diff(np.floor(running + rng.uniform(1e-6, 1 - 1e-6, (len(n), 1))), axis=1, prepend=0)
        left = _from_here(counts)
        used = (np.arange(shares.shape[1]) < rows["top"].to_numpy()[:, None]) & (left > 0)
        concentration = np.broadcast_to((theta * n)[:, None], used.shape)[used] * _from_here(fitted)[used]
        return cls(rows.iloc[np.nonzero(used)[0]], used, counts[used], left[used], concentration)

    def predictors(self, expected: Draws) -> Array:
        p = np.maximum(expected[f"{self.kind}_expected"], 1e-300)
        return np.log(p[:, self.used] / np.roll(_from_here(p), -1, axis=-1)[:, self.used])

    def as_normal(self, fitted: Array) -> tuple[Array, Array]:
        share = np.clip(special.expit(fitted), 1e-9, 1 - 1e-9)
        spread = self.left * share * (1 - share)
        overdispersion = 1 + (self.left - 1) / (1 + self.concentration)
        return (self.count - self.left * share) / spread, overdispersion / spread

    def residuals(self, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        """Each count is forecast as the beta-binomial that has the share's mean and variance."""
        shares = special.expit(mean[:, None] + np.sqrt(variance)[:, None] * _NODES)
        share, square = (shares**power @ _WEIGHTS / _WEIGHTS.sum() for power in (1, 2))
        share = np.clip(share, 1e-12, 1 - 1e-12)
        spread = square - share**2 + (share - square) / (1 + self.concentration)
        total = np.clip(share * (1 - share) / np.maximum(spread, 1e-300) - 1, 1e-6, 1e7)
        quantiles = []
        for count, n, a, b in zip(self.count, self.left, share * total, (1 - share) * total):
            k = np.arange(count + 1)
            mass = np.exp(
                special.betaln(k + a, n - k + b) - special.betaln(a, b) - special.betaln(k + 1, n - k + 1)
            ) / (n + 1)
            quantiles.append(mass.sum() - rng.random() * mass[-1])
        result = np.full(self.used.shape, np.nan)
        result[self.used] = special.ndtri(np.clip(quantiles, _EXTREME, 1 - _EXTREME))
        return result


def _from_here(values: Array) -> Array:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def _time(kind: str, rows: pd.DataFrame) -> Array:
    """Data on growth come before everything."""
    if kind in ("increment", "tag"):
        return np.zeros(len(rows))
    return rows["year"].to_numpy() + 0.5 * ~np.asarray(rows.get("is_survey", kind == "index"), bool)


def residuals(spec: Specification, engine: Engine, points: Array, draws: Draws, expected: Draws) -> Draws:
    """For the indices, by datum, and for the compositions, by row and bin with NaN where there is none.

    `points`, `draws` and `expected` are the posterior: unconstrained, by name, and as expected values.
    """
    rng, parts = np.random.default_rng([engine.seed, 4]), list[_Amounts | _Compositions]()
    for kind, rows in spec.observations.items():
        observed = engine.model[f"{kind}_observed"].get_value()
        if kind == "composition":
            parts.append(
                _Compositions.of(
                    rows, observed, expected["composition_expected"].mean(axis=0), thetas(rows, draws), rng
                )
            )
        elif kind == "tag":
            found = _Compositions.of(rows, observed, expected["tag_expected"].mean(axis=0), np.asarray(np.inf), rng)
            parts.append(replace(found, kind=kind))
        else:
            parts.append(_Amounts.of(kind, rows, observed, expected))
    if not {"index", "composition"} & set(spec.observations):
        return {}

    model = linearised.linearise(engine, points, draws, lambda at: np.hstack([part.predictors(at) for part in parts]))
    fitted = [part.predictors(expected).mean(axis=0) for part in parts]
    observed, noise = map(np.concatenate, zip(*(part.as_normal(own) for part, own in zip(parts, fitted))))
    order = np.argsort(np.concatenate([_time(part.kind, part.rows) for part in parts]), kind="stable")
    cuts = np.cumsum([len(own) for own in fitted])[:-1]
    means, variances = (np.split(x, cuts) for x in linearised.forecasts(model, order, observed, noise))
    return {
        part.kind: part.residuals(own + mean, variance, rng)
        for part, own, mean, variance in zip(parts, fitted, means, variances)
        if part.kind in ("index", "composition")
    }


def of_saved(spec: Specification, draws: Draws, expected: Draws) -> Draws:
    """The same from a saved fit's draws. Empty if it was sampled in other variables than today's model has."""
    engine = engine_for(spec)
    if any(rv.name not in draws for rv in engine.model.free_RVs):
        return {}
    with graphs.graph_work():
        points = graphs.points_of(engine.model, draws)
    return residuals(spec, engine, points, draws, expected)
