"""How much of the advice rests on recent surveys that caught nothing?"""

from dataclasses import dataclass

import numpy as np

from bayescrab.diagnostics.verdicts import Verdict, warn_if
from bayescrab.runs.run import Run

_MATTERS = 1.2  # times


@dataclass(frozen=True)
class Zeros:
    verdict: Verdict
    censored: dict[str, float]  # the run's medians
    dropped: dict[str, dict[str, float]]  # intervals from a fit that leaves the zeros out
    converged: bool  # that fit


def check(run: Run) -> Zeros | None:
    if not (other := run.record["without_zeros"]):
        return None
    ours = {name: x[:, -1] for name, x in run.estimates.series.items()} | run.estimates.quantities
    censored: dict[str, float] = {
        name: float(np.median(ours[name])) for name in ("mmb", "ofl", "abundance") if name in ours
    }
    dropped = {name: other["figures"][name] for name in censored}
    pairs = [sorted([censored[name], dropped[name]["median"]]) for name in censored]
    return Zeros(warn_if(any(high > _MATTERS * low for low, high in pairs)), censored, dropped, other["converged"])
