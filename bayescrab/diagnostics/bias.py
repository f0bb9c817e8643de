"""Stretches of years in which one stage or series lies to one side of its forecasts, as a shift in q or M would cause.

Every stretch of three surveys or more is tried, with areas pooled. The largest departure is set against the largest
that as many stretches of pure noise would show.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescrab.diagnostics.verdicts import ALPHA, Verdict, warn_if

EVERY_SERIES = "all series together"
_SHORTEST = 3
_SIMULATIONS = 2000


@dataclass(frozen=True)
class Bias:
    verdict: Verdict
    table: pd.DataFrame  # for each stage, its worst stretch

    @property
    def found(self) -> pd.DataFrame:
        return self.table[self.table["p"] < 2 * ALPHA]


def _stretches(sums: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
    """For each length of stretch, the standardised sum from each start. `sums` may have leading axes."""
    running, seen = np.insert(np.cumsum(sums, axis=-1), 0, 0, axis=-1), np.r_[0, np.cumsum(counts)]
    lengths = range(_SHORTEST, len(counts) + 1)
    return [(running[..., n:] - running[..., :-n]) / np.sqrt(seen[n:] - seen[:-n]) for n in lengths]


def check(residuals: pd.DataFrame) -> Bias | None:
    stages = dict(list(residuals.groupby("stage", sort=False)))
    stages |= {EVERY_SERIES: residuals} if len(stages) > 1 else {}
    noise = np.random.default_rng(0).standard_normal((_SIMULATIONS, len(residuals)))
    rows, by_chance = [], np.zeros(_SIMULATIONS)
    for stage, own in stages.items():
        years, position, counts = np.unique(own["year"], return_inverse=True, return_counts=True)
        if len(years) < _SHORTEST:
            continue
        by_year = np.eye(len(years))[position]
        for scores in _stretches(noise[:, residuals.index.get_indexer(own.index)] @ by_year, counts):
            by_chance = np.maximum(by_chance, np.abs(scores).max(axis=1))
        worst = max(_stretches(own["one_step"].to_numpy() @ by_year, counts), key=lambda scores: np.abs(scores).max())
        start = int(np.abs(worst).argmax())
        first, last = years[start], years[start + len(years) - len(worst)]
        inside = own["one_step"][own["year"].between(first, last)]
        rows.append((stage, first, last, len(inside), int((inside > 0).sum()), worst[start]))
    if not rows:
        return None
    table = pd.DataFrame(rows, columns=["stage", "from", "to", "values", "above forecast", "z"])
    table["p"] = [(1 + np.sum(by_chance >= abs(z))) / (1 + _SIMULATIONS) for z in table["z"]]
    return Bias(warn_if((table["p"] < 2 * ALPHA).any()), table)
