"""The first screen, which the terminal repeats: the advice, and whether to trust it."""

from dataclasses import dataclass

import numpy as np

from bayescrab.advice import determinations
from bayescrab.advice.control_rule import status_quantity
from bayescrab.advice.estimates import MASSES
from bayescrab.diagnostics.verdicts import Verdict
from bayescrab.report import status
from bayescrab.report.cautions import topic
from bayescrab.report.finding import Check, Finding
from bayescrab.report.formatting import listing, number, percent
from bayescrab.report.labels import label, unit_name
from bayescrab.runs.run import Run

_IN_FULL = 4  # cautions on the first screen


@dataclass(frozen=True)
class Headline:
    verdict: Verdict
    judgement: str
    failures: list[str]  # why the run is not converged
    raised: list[tuple[str, str]]  # the other cautions, ranked, each with its subject
    figures: list[tuple[str, str, str]]  # name, value, and its interval or basis
    status: str
    notes: list[str]

    @property
    def warnings(self) -> list[str]:
        return [sentence for _, sentence in self.raised]

    @property
    def leading(self) -> list[str]:
        return self.warnings[:_IN_FULL]

    @property
    def trailing(self) -> list[str]:
        """The subjects of the cautions that are only named."""
        return list(dict.fromkeys(subject for subject, _ in self.raised[_IN_FULL:]))

    def others(self, where: str) -> str:
        return f"There are lesser cautions on {listing(self.trailing, 99)}: see {where}." * bool(self.trailing)


def _figures(run: Run) -> list[tuple[str, str, str]]:
    spec, rule, estimates = run.spec, run.spec.settings.reference, run.estimates
    names = (
        "ghl",
        "ofl",
        status_quantity(rule),
        "b_msy",
        "status",
        "f_ofl",
    )  # the biomass is that which status rests on
    shown = {name: estimates.quantities[name] for name in names if name in estimates.quantities}
    figures = []
    for name, draws in (shown or {"abundance": estimates.series["abundance"][:, -1]}).items():
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
        unit = f" {unit_name(spec)}" if name in MASSES else ""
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
            f"Chance of each level in {run.spec.year_label(spec.years[-1])}: {levels}. Tier {spec.data.tier}, by the "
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
    warnings = [(topic(check), text) for check in checks for text in check.raised if text not in failures]
    notes = [*run.spec.settings.cautions, *(finding.note for finding in findings if finding.note)]
    verdict: Verdict = "fail" if failures else "warn" if warnings else "pass"
    judgement = {
        "fail": "Not converged: do not use these numbers.",
        "warn": "Converged, but read these warnings before relying on it.",
        "pass": "Converged, and no check found a fault.",
    }[verdict]
    return Headline(verdict, judgement, failures, warnings, _figures(run), _status(run), notes)
