"""The classical estimate."""

from pathlib import Path
from typing import Any

from bayescrab.advice.summary import objective, summarise
from bayescrab.assessments.loading import as_specification
from bayescrab.assessments.specification import Specification
from bayescrab.report import cautions, optima
from bayescrab.runs.point import Point, estimate


def summary_of(found: Point) -> dict[str, Any]:
    spec, estimates = found.spec, found.estimates
    checks = cautions.before_sampling(spec, estimates, found.consistent_ofl)
    if found.optima:
        checks.append(optima.check(spec, found.optima, "The model"))
    summary = summarise(spec, estimates, plain=True) | cautions.for_summary(spec, checks, found.consistent_ofl)
    summary |= {"objective": objective(found.objective)} if found.objective else {}
    return summary | ({"optima": found.optima} if found.optima else {})


def point(spec: Specification | str | Path) -> dict[str, Any]:
    """The classical estimate, without sampling, in the shape of summary.json with plain numbers.

    `spec` is what `load` returns, a bundled name or a path: `bayescrab.point("tanner")["advice"]["ofl"]`.
    """
    return summary_of(estimate(as_specification(spec)))
