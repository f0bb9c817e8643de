"""The model at stated values."""

from pathlib import Path
from typing import Any

import numpy as np

from bayescrab.advice.summary import objective, summarise
from bayescrab.assessments.loading import as_specification
from bayescrab.assessments.specification import Specification
from bayescrab.report import cautions
from bayescrab.report import replay as told
from bayescrab.runs.replay import Replay
from bayescrab.runs.replay import replay as run_forward


def _numbers(result: Replay) -> dict[str, dict[str, list[float]]]:
    """At the start of each year, by class and then size."""
    draws, layout = result.draws, result.spec.data.layout  # type: ignore[attr-defined]
    numbers = np.concatenate([draws["numbers_by_season"][0, :, 0], draws["terminal_numbers"]])
    return {
        f"{sex} {maturity}".removesuffix(" all"): {
            str(y): x.tolist() for y, x in zip(result.spec.years, numbers[:, g, m])
        }
        for g, sex in enumerate(layout.groups)
        for m, maturity in enumerate(layout.maturities)
    }


def summary_of(result: Replay) -> dict[str, Any]:
    spec, estimates = result.spec, result.estimates
    consistent = result.consistent_ofl
    verdicts = cautions.for_summary(
        spec, [*told.checks(result), *cautions.before_sampling(spec, estimates, consistent)], consistent
    )
    summary = summarise(spec, estimates, plain=True) | verdicts | {"notes": verdicts["notes"] + told.notes(result)}
    if "numbers_by_season" in result.draws:
        summary["numbers"] = _numbers(result)
    if result.objective is not None:
        summary["objective"] = objective(result.objective)
    return summary | ({"gmacs": theirs} if (theirs := told.theirs(spec)) else {})


def replay(spec: Specification | str | Path) -> dict[str, Any]:
    """Run the model forward at the values in `data.values`, without fitting. The result has the shape of `point`'s.

    For a model imported from GMACS, `objective` is counted as GMACS counts it, and `gmacs` has GMACS's own figures:
    `bayescrab.replay("bristol-bay")["objective"]["total"]`.
    """
    return summary_of(run_forward(as_specification(spec)))
