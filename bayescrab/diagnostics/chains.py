"""Does the OFL depend on where a chain started?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescrab.advice.summary import interval
from bayescrab.diagnostics.verdicts import Verdict, warn_if
from bayescrab.inference.convergence import RHAT_LIMIT
from bayescrab.runs.run import Run

_SAME_PEAK = 0.5  # in log-density


@dataclass(frozen=True)
class Chains:
    verdict: Verdict
    table: pd.DataFrame
    searches: int
    gaps: np.ndarray  # how far below the highest mode each of the other searches ended


def check(run: Run) -> Chains | None:
    if "ofl" not in run.estimates.quantities:
        return None
    ofl, heights = run.by_chain(run.estimates.quantities["ofl"]), np.array(run.record["modes"])
    return Chains(
        warn_if((run.convergence.query("variable == 'ofl'")["rhat"] > RHAT_LIMIT).any()),
        pd.DataFrame([{"chain": chain + 1, **interval(draws)} for chain, draws in enumerate(ofl)]),
        len(heights),
        heights.max() - heights[heights < heights.max() - _SAME_PEAK],
    )
