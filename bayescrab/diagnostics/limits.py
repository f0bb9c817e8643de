"""Where the control rule runs out: a closed fishery, bycatch above the OFL, and an F35% that cannot be reached."""

from dataclasses import dataclass

import numpy as np

from bayescrab.advice.determinations import probabilities
from bayescrab.advice.estimates import Estimates
from bayescrab.assessments.specification import Specification
from bayescrab.diagnostics.verdicts import Verdict, warn_if

NOTABLE = 0.05  # a chance
HIGH_F35 = 3.0


@dataclass(frozen=True)
class Closure:
    verdict: Verdict
    level_c: float  # its chance
    bycatch_above_ofl: float  # its chance
    expected_bycatch: float


@dataclass(frozen=True)
class F35:
    verdict: Verdict
    unreached: float  # the share of draws in which no F is high enough
    median: float


def closure(spec: Specification, estimates: Estimates) -> Closure | None:
    if not (chances := probabilities(spec, estimates)):
        return None
    closed, crowded = chances["level_c"], chances["bycatch_above_ofl"]
    bycatch = float(np.median(estimates.outlook["expected_bycatch"]))
    return Closure(warn_if(max(closed, crowded) > NOTABLE), closed, crowded, bycatch)


def f35(spec: Specification, estimates: Estimates) -> F35 | None:
    if spec.data.tier != 3:
        return None
    draws = estimates.quantities["f_msy"]
    unreached, median = float(np.mean(draws >= spec.settings.reference.most_f)), float(np.median(draws))
    return F35(warn_if(unreached > NOTABLE or median > HIGH_F35), unreached, median)
