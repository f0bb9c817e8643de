"""A fit's report, as its sections in order."""

from dataclasses import dataclass

from bayescrab.report import advice, cautions, provenance, source, stock
from bayescrab.report.analyses import projection, retro, sensitivity
from bayescrab.report.checks import chains, compositions, convergence, predictive, priors, residuals, tags, zeros
from bayescrab.report.finding import Check, Finding
from bayescrab.runs.run import Run

ANALYSES = {"sensitivity": sensitivity.describe, "retro": retro.describe, "projection": projection.describe}


@dataclass(frozen=True)
class Report:
    sections: list[Finding]
    checks: list[Check]


def diagnostics(run: Run) -> list[Finding]:
    """The sections that depend on the fit alone, and take a moment to work out."""
    parts = (convergence, chains, zeros, predictive, residuals, compositions, tags)
    return [*(finding for part in parts if (finding := part.describe(run))), *priors.describe(run)]


def judged(run: Run, diagnosed: list[Finding]) -> Report:
    """The sections that give verdicts, and every check."""
    sections = [
        *source.describe(run),
        *diagnosed,
        *(describe(run, run.analyses[name]) for name, describe in ANALYSES.items() if name in run.analyses),
    ]
    earlier = provenance.earlier_advice(run)
    checks = [
        *([earlier] if earlier else []),
        *cautions.before_sampling(run.spec, run.latest, run.record.get("consistent_ofl")),
    ]
    return Report(sections, checks + [check for section in sections for check in section.checks])


def whole(run: Run, diagnosed: list[Finding]) -> Report:
    parts = (
        advice.plan_team_tables,
        advice.overfishing_level,
        stock.history,
        stock.areas,
        stock.biology,
        provenance.bridge,
        provenance.extension,
    )
    verdicts = judged(run, diagnosed)
    return Report(
        [*(finding for part in parts if (finding := part(run))), *verdicts.sections, provenance.settings(run)],
        verdicts.checks,
    )
