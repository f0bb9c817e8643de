"""Prior-data conflict: by how far the data have moved each prior, and by power-scaling (Kallioinen et al. 2024)."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy import stats

from bayescrab.advice.estimates import public_name
from bayescrab.diagnostics.learning import Learning
from bayescrab.diagnostics.verdicts import ALPHA, Verdict
from bayescrab.inference.convergence import effective_size, varies
from bayescrab.runs.run import Run

THRESHOLD = 0.05  # ArviZ's
_POWERS = (0.99, 1.01)  # ArviZ's
_SHUFFLES = 40
_LEAST_REACH = (
    0.5  # prior SDs; where the data barely narrow a prior, its width is too noisy to say how far they can move it
)


@dataclass(frozen=True)
class Conflict:
    verdict: Verdict
    table: pd.DataFrame
    pulled: list[str]  # by prior and data alike
    far: dict[str, float]  # moved further than their priors allow, in prior SDs
    harmless: dict[str, float]  # the same, where the advice does not depend on that prior


class _Scaling:
    """The sensitivity of draws, by chain, to scaling one log-density."""

    def __init__(self, log_density: np.ndarray) -> None:
        self._weights = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for power in _POWERS if varies(log_density) else ():
                logs = array_stats.power_scale_lw(log_density, alpha=power, axis=(0, 1))
                self._weights.append(np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum())

    def __call__(self, draws: np.ndarray) -> float:
        if not self._weights:
            return 0.0
        return float(array_stats.power_scale_sense(draws, self._weights[0], self._weights[1], *_POWERS))


def sensitivities(draws: dict[str, np.ndarray], log_density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each quantity's sensitivity, and the most that Monte Carlo error alone would be likely to give it.

    That error is large where the log-density varies much, as that of many data does. It is measured on draws that
    have nothing to do with the log-density, and raised for a quantity whose own draws are autocorrelated.
    """
    scaling, rng = _Scaling(log_density), np.random.default_rng(0)
    noise = [scaling(rng.standard_normal(log_density.shape)) for _ in range(_SHUFFLES)]
    inflation = np.sqrt([max(x.size / effective_size(x), 1) for x in draws.values()])
    return np.array([scaling(x) for x in draws.values()]), (np.mean(noise) + 3 * np.std(noise)) * inflation


def _too_far(learning: Learning) -> dict[str, float]:
    """If the prior is right, the posterior's mean is normal about it, with the variance that the data took away."""
    table = learning.table.set_index("parameter")
    z = table["shift"] / np.sqrt(np.maximum(1 - table["width"] ** 2, _LEAST_REACH**2))
    # M sets Fmsy, so it has a test of its own, and the other parameters share one.
    limits = stats.norm.isf(ALPHA / 2 / np.where(table.index == "M", 1, len(table)))
    return table["shift"][z.abs() > limits].to_dict()


def check(run: Run, learning: Learning) -> Conflict | None:
    if "log_likelihood" not in run.idata.children or run.spec.settings.sampler.draws < 100:
        return None
    quantities = run.estimates.quantities
    advice = {
        public_name(run.spec, name): run.by_chain(quantities[name])
        for name in ("ofl", "mmb", "b_msy")
        if name in quantities and varies(quantities[name])
    }
    own = {name: run.by_chain(x) for name, (_, x) in learning.elements.items()}
    log_priors = {name: prior.distribution().logpdf(own[name]) for name, (prior, _) in learning.elements.items()}
    # Each catch has an F of its own, so scaling its likelihood would add only noise.
    terms = [
        x.values.reshape(*x.shape[:2], -1).sum(axis=2)
        for name, x in run.idata["log_likelihood"].data_vars.items()
        if name != "catch"
    ]
    every_prior = np.sum(list(log_priors.values()), axis=0)

    table = pd.DataFrame({"quantity": [*advice, *own]})
    by_advice, advice_error = sensitivities(advice, every_prior)
    table["prior"] = [*by_advice, *(_Scaling(log_priors[name])(x) for name, x in own.items())]
    table["likelihood"], table["likelihood_noise"] = sensitivities(advice | own, sum(terms, 0 * every_prior))
    by_prior = table["prior"] >= np.maximum(THRESHOLD, np.r_[advice_error, np.zeros(len(own))])
    learned = np.r_[np.ones(len(advice), bool), learning.table["learned"]]
    by_data = (table["likelihood"] >= np.maximum(THRESHOLD, table["likelihood_noise"])) & learned
    table["diagnosis"] = np.select([by_prior & by_data, by_prior], ["possible conflict", "prior matters"], "")
    pulled, moved = table["quantity"][by_prior & by_data].tolist(), _too_far(learning)
    if run.spec.data.from_starts:  # a flat prior there is a pair of bounds, which expects nothing
        moved = {name: shift for name, shift in moved.items() if learning.elements[name][0].dist != "uniform"}

    def matters(name: str) -> bool:
        return name == "M" or max(map(_Scaling(log_priors[name]), advice.values()), default=np.inf) >= THRESHOLD

    far = {name: shift for name, shift in moved.items() if matters(name)}
    harmless = {name: shift for name, shift in moved.items() if name not in far}
    return Conflict("warn" if far else "note" if pulled or harmless else "pass", table, pulled, far, harmless)
