"""Fits to size or stage compositions: are their sample sizes believable, and is any bin missed year after year?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from bayescrab.assessments.structured.compositions import thetas
from bayescrab.diagnostics.data import Fitted, by_series, fitted
from bayescrab.diagnostics.verdicts import ALPHA, Verdict, warn_if
from bayescrab.runs.run import Run

OVERWEIGHTED = 0.5  # implied over assumed sample size
_ENOUGH_YEARS = 10  # for an implied sample size to be more than noise


@dataclass(frozen=True)
class Compositions:
    verdict: Verdict
    data: Fitted
    table: pd.DataFrame
    pearson: np.ndarray  # row, bin
    one_step: np.ndarray | None  # the same
    overweighted: list[str]  # series that fit worse than their sample sizes allow
    biased: dict[str, int]  # series, with the bin that most often lies to one side of its forecasts


def _misfit(proportions: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The Freeman-Tukey distance by draw, which nearly empty bins do not dominate."""
    return ((np.sqrt(proportions) - np.sqrt(expected)) ** 2).sum(axis=(-2, -1))


def chance_of_worse(data: Fitted, at: np.ndarray) -> float:
    """The predictive chance that these rows would fit worse than they do."""
    expected = data.expected[:, at]
    return float(np.mean(_misfit(data.replicates[:, at], expected) >= _misfit(data.observed[at], expected)))


def _sample_sizes(run: Run, rows: pd.DataFrame) -> np.ndarray:
    """Under the Dirichlet-multinomial, its own effective sample sizes."""
    n = rows["sample_size"].to_numpy()
    return n - (n - 1) / (1 + thetas(rows, run.draws))


def _one_step_tests(z: np.ndarray) -> dict[str, float]:
    """`z` is one series' residuals by year and bin."""
    counts = np.isfinite(z).sum(axis=0)
    by_bin, squares = np.nansum(z, axis=0) / np.sqrt(np.maximum(counts, 1)), np.nansum(z**2)
    return {
        "one_step_sd": np.sqrt(squares / counts.sum()),
        "one_step_p": stats.chi2.sf(squares, counts.sum()),
        "worst_bin": np.abs(by_bin).argmax(),
        "bias_p": min(2 * stats.norm.sf(np.abs(by_bin).max()) * np.count_nonzero(counts), 1.0),
    }


def check(run: Run) -> Compositions | None:
    if (data := fitted(run, "composition")) is None:
        return None
    mean, n, one_step = (
        data.expected.mean(axis=0, dtype=float),
        _sample_sizes(run, data.rows),
        run.one_step.get("composition"),
    )
    variance = mean * (1 - mean)
    implied = variance.sum(axis=1) / np.maximum(((data.observed - mean) ** 2).sum(axis=1), 1e-12)
    rows = []
    for name, at in by_series(data.rows).items():
        chance = chance_of_worse(data, at)
        row = {"series": name, "years": len(at), "assumed": stats.hmean(n[at]), "implied": stats.hmean(implied[at])}
        rows.append(row | {"predictive_p": chance} | ({} if one_step is None else _one_step_tests(one_step[at])))
    table = pd.DataFrame(rows)

    least = ALPHA / len(table)
    too_small = (table["implied"] < OVERWEIGHTED * table["assumed"]) & (table["years"] >= _ENOUGH_YEARS)
    overweighted = table["series"][
        too_small | (table["predictive_p"] < least) | (table.get("one_step_p", 1) < least)
    ].tolist()
    biased = {} if one_step is None else table[table["bias_p"] < least].set_index("series")["worst_bin"].to_dict()
    pearson = (data.observed - mean) / np.sqrt(np.maximum(variance, 1e-12) / n[:, None])
    table = table.drop(columns="worst_bin", errors="ignore")
    return Compositions(warn_if(overweighted or biased), data, table, pearson, one_step, overweighted, biased)
