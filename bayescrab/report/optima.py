"""The optima that searches from stated starts found, in words."""

from typing import Any

import pandas as pd

from bayescrab.assessments.specification import Specification
from bayescrab.diagnostics.verdicts import warn_if
from bayescrab.report.finding import Check
from bayescrab.report.formatting import largest_shift, number
from bayescrab.report.labels import unit_name

type Optima = list[dict[str, Any]]

CLOSE = 10.0  # in log-density: a lower optimum that could still be taken for the best
DIFFERENT = 0.05  # in the OFL or in MMB


def table(optima: Optima) -> pd.DataFrame:
    columns = {"objective": "objective", "below_best": "below the best", "mmb": "last MMB", "b_msy": "Bmsy"}
    columns |= {"ofl": "OFL", "searches": "searches", "is_estimate": "the estimate"}
    frame = pd.DataFrame(optima)
    if "below_estimate" in frame:
        frame["below_best"] = frame["below_estimate"] - frame["below_estimate"].min()
    if "objective" in frame:
        frame["objective"] = frame["objective"].map("{:.3f}".format)
    return frame[[name for name in columns if name in frame]].round({"below_best": 2}).rename(columns=columns)


def check(spec: Specification, optima: Optima, whose: str, name: str = "optima") -> Check:
    """Warns of a better optimum than the estimate, and of close ones with other advice."""
    unit, below = unit_name(spec), table(optima)["below the best"]
    chosen = next((optimum for optimum in optima if optimum.get("is_estimate")), optima[0])
    close = [optimum for optimum, gap in zip(optima, below) if gap < CLOSE or optimum is chosen]
    differs = any(abs(own[key] - chosen[key]) > DIFFERENT * chosen[key] for own in close for key in ("ofl", "mmb"))
    ofl, mmb = (" to ".join(number(end(own[key] for own in close)) for end in (min, max)) for key in ("ofl", "mmb"))
    sentence = (
        f"{whose} has several optima: {sum(own['searches'] for own in optima)} searches found {len(optima)}. Among "
        "those "
        f"that fit nearly as well as the best, the OFL runs from {ofl} {unit}, and last year's MMB from {mmb}."
    )
    if is_beaten := chosen is not optima[0]:
        sentence += (
            f" The stated starts lead to an OFL of {number(chosen['ofl'])}. The best optimum fits better by "
            f"{number(-optima[0]['below_estimate'])}, and has {number(optima[0]['ofl'])}."
        )
    return Check(
        name, warn_if(differs or is_beaten), [sentence], largest_shift(chosen["ofl"], (own["ofl"] for own in close))
    )
