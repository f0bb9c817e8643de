"""Survey values that the earlier data, or all of the other data, make too unlikely."""

from dataclasses import dataclass

import pandas as pd
from scipy import stats

from bayescrab.diagnostics.verdicts import ALPHA, Verdict, warn_if


@dataclass(frozen=True)
class Outliers:
    verdict: Verdict
    rows: pd.DataFrame


def check(residuals: pd.DataFrame) -> Outliers:
    largest = residuals[residuals.columns.intersection(["one_step", "quantile_residual"])].abs().max(axis=1)
    rows = residuals[largest > stats.norm.isf(ALPHA / 2 / len(residuals))]
    return Outliers(warn_if(len(rows)), rows)
