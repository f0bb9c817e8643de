"""Are each series' one-step-ahead residuals the size that they should be, and in random order?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from bayescrab.diagnostics.data import by_series
from bayescrab.diagnostics.verdicts import ALPHA, Verdict, warn_if


@dataclass(frozen=True)
class Scatter:
    verdict: Verdict
    table: pd.DataFrame
    too_wide: list[str]
    in_runs: list[str]


def runs_test(residuals: np.ndarray) -> float:
    """The exact chance of this few runs of one sign, or fewer, if the order were random (Wald and Wolfowitz)."""
    signs = residuals[residuals != 0] > 0
    above, below, runs = int(signs.sum()), int((~signs).sum()), 1 + int((signs[1:] != signs[:-1]).sum())
    if not above or not below:
        return min(1.0, 2 * 0.5 ** len(signs))  # order says nothing, so fall back on a sign test
    ways = sum(
        special.comb(above - 1, a - 1) * special.comb(below - 1, r - a - 1)
        for r in range(2, runs + 1)
        for a in (r // 2, r - r // 2)
    )
    return float(min(ways / special.comb(above + below, above), 1.0))


def check(residuals: pd.DataFrame) -> Scatter:
    rows = []
    for name, at in by_series(residuals).items():
        z, standardised = (residuals[column].to_numpy()[at] for column in ("one_step", "standardised"))
        sizes = np.sqrt(np.mean(standardised**2)), np.sqrt(np.mean(z**2))
        rows.append((name, len(at), *sizes, stats.chi2.sf(np.sum(z**2), len(z)), runs_test(z)))
    table = pd.DataFrame(rows, columns=["series", "n", "rms", "one_step_rms", "size_p", "runs_p"])
    too_wide, in_runs = (table["series"][table[p] < ALPHA / len(table)].tolist() for p in ("size_p", "runs_p"))
    return Scatter(warn_if(too_wide or in_runs), table, too_wide, in_runs)
