"""The rival structures for Southeast red king crab, judged by their residuals and their hindcasts."""

from typing import Any

import numpy as np

import bayescrab
from bayescrab.analyses import refits, retro
from bayescrab.assessments.peels import until
from bayescrab.assessments.specification import anchored, override, with_sampler
from bayescrab.inputs.documents import flatten
from bayescrab.report.formatting import number, with_interval
from validation.markdown import table
from validation.posteriors import Fitter

NAME = "southeast-red-king"
RESIDUAL_CHECKS = ("last_survey", "outliers", "scatter", "bias", "year_effects")
_FORECAST = (1987, 1988, 1989, 1990, 1991, 1993)  # the last six surveys


def _skill(fit: Any) -> float:
    """The MASE of all series together. A median forecast needs only short chains."""
    specs = {str(year): with_sampler(until(fit.spec, year, True), draws=150, tune=300, thin=1) for year in _FORECAST}
    results = refits.refit_all(fit, specs, None, False)
    rows = retro.hindcast_table(fit, {y: own | {"year": int(y), "hindcast": True} for y, own in results.items()})
    ours, naive = (np.abs(np.log(rows[column] / rows["observed"])).mean() for column in ("forecast", "previous"))
    return ours / naive


def rivals(fitter: Fitter) -> str:
    base, rows = bayescrab.load(NAME), []
    for at, (title, changes) in enumerate(({"As bundled": {}} | base.settings.scenarios).items()):
        fit = (
            fitter(f"{NAME}-{at}", anchored(override(base, flatten(changes) | {"scenarios": None}), base))
            if at
            else fitter(NAME)
        )
        failed = [check for check in RESIDUAL_CHECKS if fit.summary()["checks"][check] != "pass"]
        skill = "" if "priors.q" in flatten(changes) else f"{_skill(fit):.2f}"
        figures = [number(fit.estimates.central("M"), 2), with_interval(fit.estimates.series["legal"][:, -1] / 1000)]
        rows.append([title, "yes" if fit.converged else "**no**", ", ".join(failed) or "none", skill, *figures])
    return table(
        ["Structure", "Converged", "Residual checks failed", "MASE", "M", "Legal males in 1993, thousands"], rows
    )
