"""The first screen, which the terminal repeats: the advice, and whether to trust it."""

from dataclasses import dataclass

import numpy as np

from bayescrab.advice.control_rule import MAX_F
from bayescrab.advice.ofl import acceptable_catch
from bayescrab.diagnostics.convergence import problems
from bayescrab.diagnostics.finding import Finding, Verdict
from bayescrab.estimates import MASSES, label, probabilities
from bayescrab.formatting import listing, number, percent
from bayescrab.inputs.years import crab_year
from bayescrab.result import Fit


@dataclass(frozen=True)
class Headline:
    verdict: Verdict
    judgement: str
    reasons: list[str]
    figures: list[tuple[str, str, str]]  # name, value, and its interval or basis
    status: str
    notes: list[str]


def _figures(fit: Fit) -> list[tuple[str, str, str]]:
    spec, rule = fit.spec, fit.spec.settings.reference
    quantities = fit.estimates.quantities
    shown: dict[str, np.ndarray] = {
        name: quantities[name] for name in ("ghl", "ofl", "mmb", "b_msy", "status", "f_ofl") if name in quantities
    }
    shown = shown or {name: draws[:, -1] for name, draws in fit.estimates.series.items()}
    figures = []
    for name, draws in shown.items():
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
        unit = f" {spec.settings.unit}" if name in MASSES else ""
        title = label(spec, name) + (", after the OFL" if name == "mmb" else "")
        figures.append((title, number(median) + unit, f"95%: {number(low)} to {number(high)}"))
        if name == "ofl":
            advice = acceptable_catch(draws, rule)
            basis = f"{rule.buffer:.0%} buffer; maximum {number(advice['max_abc'])} at P* {rule.p_star}"
            figures.append(("ABC", number(advice["abc"]) + unit, basis))
    return figures


def _status(fit: Fit) -> str:
    spec = fit.spec
    if not spec.gives_advice:
        return "This model smooths a survey index. It gives no catch advice."
    if not (chances := probabilities(spec, fit.estimates)):
        return "Tier 5: status cannot be judged. The interval is the uncertainty of an average catch, and no more."
    levels = ", ".join(f"{name} {percent(chances[f'level_{name}'])}" for name in "abc")
    return (
        f"Chance that the stock was overfished in {crab_year(spec.years[-2])}: {percent(chances['overfished'])}. "
        f"Chance of each level in {crab_year(spec.years[-1])}: {levels}. Tier {spec.tier}, by the "
        f"{spec.settings.reference.equation} equation, on {spec.currency}."
    )


def _limits(fit: Fit) -> list[str]:
    """Reasons for care that no diagnostic covers."""
    spec, quantities = fit.spec, fit.estimates.quantities
    found = []
    if borrowed := [name for name, entry in spec.parameters.items() if any(p.from_fit for p in entry.priors)]:
        found.append(
            f"The priors on {listing(borrowed, 4)} come from a fit to the same data, so intervals are too narrow."
        )
    if spec.tier == 3 and (unreached := np.mean(quantities["f_msy"] >= MAX_F)):
        found.append(
            f"No F brings {spec.currency} per recruit down to 35% in {percent(unreached)} of draws, because too many "
            f"mature males are never caught. F35% is put at {MAX_F:g} there. "
            "Compare the Tier 4 rule, or a size cut-off."
        )
    elif spec.tier == 3 and (f35 := float(np.median(quantities["f_msy"]))) > 3:
        found.append(f"F35% is {number(f35)}, which takes nearly every fully selected crab. Compare the Tier 4 rule.")
    return found


def headline(fit: Fit, findings: list[Finding]) -> Headline:
    notes = list(fit.spec.cautions)
    if "status" in fit.estimates.quantities and fit.spec.settings.reference.equation != "projected":
        notes.append("Bmsy and MSST are at survey time under this equation, while overfished is judged at mating.")
    notes += [f.sentence for f in findings if f.verdict == "note" and f.title == "What the data taught us"]
    warnings = _limits(fit) + [finding.sentence for finding in findings if finding.verdict in ("warn", "fail")]
    verdict: Verdict
    if not fit.converged:
        verdict, judgement, reasons = "fail", "Not converged: do not use these numbers.", problems(fit)
    elif warnings:
        verdict, judgement, reasons = "warn", "Converged, but read these warnings before relying on it.", warnings
    else:
        verdict, judgement, reasons = "pass", "Converged, and no check found a fault.", []
    return Headline(verdict, judgement, reasons, _figures(fit), _status(fit), notes)
