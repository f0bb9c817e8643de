"""The classical estimate."""

from pathlib import Path
from typing import Any

from bayescrab.advice.estimates import Estimates
from bayescrab.advice.summary import summarise
from bayescrab.assessments.loading import as_specification
from bayescrab.assessments.specification import Specification
from bayescrab.report import cautions
from bayescrab.runs.point import estimate


def summary_of(spec: Specification, estimates: Estimates) -> dict[str, Any]:
    return summarise(spec, estimates, plain=True) | cautions.for_summary(
        spec, cautions.before_sampling(spec, estimates)
    )


def point(spec: Specification | str | Path) -> dict[str, Any]:
    """The classical estimate, without sampling, in the shape of summary.json with plain numbers.

    `spec` is what `load` returns, a bundled name or a path: `bayescrab.point("tanner")["advice"]["ofl"]`.
    """
    spec = as_specification(spec)
    return summary_of(spec, estimate(spec))
