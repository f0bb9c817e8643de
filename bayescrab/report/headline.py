"""The first screen, which the terminal repeats: the advice, and whether to trust it."""

from dataclasses import dataclass

import numpy as np

from bayescrab.advice import determinations
from bayescrab.advice.control_rule import status_series
from bayescrab.advice.estimates import MASSES
from bayescrab.diagnostics.verdicts import Verdict
from bayescrab.inputs.years import crab_year
from bayescrab.report import status
from bayescrab.report.finding import Check, Finding
from bayescrab.report.formatting import number, percent
from bayescrab.report.labels import label
from bayescrab.runs.run import Run


@dataclass(frozen=True)
class Headline:
    verdict: Verdict
    judgement: str
    failures: list[str]  # why the run is not converged
    warnings: list[str]
    figures: list[tuple[str, str, str]]  # name, value, and its interval or basis
    status: str
    notes: list[str]


def _figures(run: Run) -> list[tuple[str, str, str]]:
    spec, rule, estimates = run.spec, run.spec.settings.reference, run.estimates
    names = ("ghl", "ofl", status_series(rule), "b_msy", "status", "f_ofl")  # the biomass is that which status rests on
    shown = {name: estimates.quantities[name] for name in names if name in estimates.quantities}
    figures = []
    for name, draws in (shown or {"abundance": estimates.series["abundance"][:, -1]}).items():
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
        unit = f" {spec.settings.unit}" if name in MASSES else ""
        title = label(spec, name) + (", after the OFL" if name == "mmb" else "")
        figures.append(
            (title, number(estimates.averages.get(name, float(median))) + unit, f"95%: {number(low)} to {number(high)}")
        )
        if name == "ofl":
            advice = determinations.adopted(spec, estimates)
            basis = f"{rule.buffer:.0%} buffer; maximum {number(advice['max_abc'])} at P* {rule.p_star}"
            figures.append(("ABC", number(advice["abc"]) + unit, basis))
    return figures


def _status(run: Run) -> str:
    spec, sentences = run.spec, status.sentences(run.spec, run.estimates)
    if chances := determinations.probabilities(spec, run.estimates):
        levels = ", ".join(f"{name} {percent(chances[f'level_{name}'])}" for name in "abc")
        sentences.append(
            f"Chance of each level in {crab_year(spec.years[-1])}: {levels}. Tier {spec.data.tier}, by the "
            f"{spec.settings.reference.equation} equation, on {spec.currency}."
        )
    elif spec.data.tier == 5:
        sentences.append(
            "The OFL is an average catch, and its interval is the uncertainty of that average and no more."
        )
    return " ".join(sentences)


def headline(run: Run, checks: list[Check], findings: list[Finding]) -> Headline:
    failures = [
        sentence for check in checks if check.name == "convergence" and not run.converged for sentence in check.raised
    ]
    warnings = [sentence for check in checks for sentence in check.raised if sentence not in failures]
    notes = [*run.spec.settings.cautions, *(finding.note for finding in findings if finding.note)]
    verdict: Verdict = "fail" if failures else "warn" if warnings else "pass"
    judgement = {
        "fail": "Not converged: do not use these numbers.",
        "warn": "Converged, but read these warnings before relying on it.",
        "pass": "Converged, and no check found a fault.",
    }[verdict]
    return Headline(verdict, judgement, failures, warnings, _figures(run), _status(run), notes)
