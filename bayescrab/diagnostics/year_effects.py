"""Do different areas and stages miss their forecasts together, as they would if catchability varied by year?"""

from dataclasses import dataclass

import pandas as pd
from scipy import stats

from bayescrab.diagnostics.verdicts import ALPHA, Verdict, warn_if


@dataclass(frozen=True)
class YearEffects:
    verdict: Verdict
    f: float  # the variance among years over that within them
    p: float


def check(residuals: pd.DataFrame) -> YearEffects | None:
    years = [own.to_numpy() for _, own in residuals.groupby("year")["one_step"] if len(own) > 1]
    if len(years) < 3:
        return None
    test = stats.f_oneway(*years)
    return YearEffects(warn_if(test.pvalue < ALPHA), float(test.statistic), float(test.pvalue))
