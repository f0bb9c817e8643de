"""Did the chains converge, and did they explore the tails?"""

from dataclasses import dataclass

from arviz_stats import bfmi

from bayescrab.diagnostics.verdicts import Verdict, warn_if
from bayescrab.runs.run import Run

LOW_BFMI = 0.3


@dataclass(frozen=True)
class Sampling:
    verdict: Verdict
    bfmi: float  # of the worst chain


def check(run: Run) -> Sampling:
    energy = float(bfmi(run.idata)["energy"].min())
    return Sampling(warn_if(energy < LOW_BFMI) if run.converged else "fail", energy)
