"""Is the last survey, on which the advice rests most, one that the earlier data could have led to?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from bayescrab.diagnostics.verdicts import ALPHA, Verdict, warn_if


@dataclass(frozen=True)
class LastSurvey:
    verdict: Verdict
    year: int
    surprising: pd.DataFrame  # its values whose one-step-ahead residuals are too large
    together: float  # the residuals' sum over the root of their number, which is a standard normal too


def check(residuals: pd.DataFrame) -> LastSurvey:
    last = residuals[residuals["year"] == residuals["year"].max()]
    tests = 1 if len(last) == 1 else 2  # each value alone, and all of them together
    surprising = last[last["one_step"].abs() > stats.norm.isf(ALPHA / 2 / tests / len(last))]
    together = float(last["one_step"].sum() / np.sqrt(len(last)))
    fires = len(surprising) or abs(together) > stats.norm.isf(ALPHA / 2 / tests)
    return LastSurvey(warn_if(fires), int(last["year"].iloc[0]), surprising, together)
