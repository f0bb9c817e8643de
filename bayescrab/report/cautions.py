"""The checks that need no sampling, in words. A point estimate has these too."""

from typing import Any

import numpy as np
import pandas as pd

from bayescrab.advice import oddities
from bayescrab.advice.determinations import ofl_if_open
from bayescrab.advice.estimates import Estimates
from bayescrab.assessments.specification import Specification
from bayescrab.diagnostics import limits
from bayescrab.diagnostics.verdicts import warn_if
from bayescrab.report.finding import Check, Finding, Listing
from bayescrab.report.formatting import largest_shift, listing, number, percent, with_interval
from bayescrab.report.labels import capital, parameter_words, unit_name

INCONSISTENT = 0.02  # a difference in the OFL that is worth the first screen
_ODDITIES = {
    "capture-rate": "GMACS's OFL treats crab that are released alive as gone for the rest of the season, though "
    "its own dynamics do not. So it is less than the catch that the same F removes",
    "idle-discards": "GMACS's mean gear lets every discard survive in the years that a fleet has no catch row",
}
# Each check's subject, and the share by which such a fault is taken to move the advice where that was not measured.
_TOPICS = {
    "convergence": ("convergence", 0.1),
    "inputs": ("the inputs", np.inf),
    "inputs_changed": ("changed inputs", np.inf),
    "earlier_advice": ("corrected rules", np.inf),
    "gmacs": ("agreement with GMACS", np.inf),
    "values": ("the stated values", np.inf),
    "chains": ("the OFL by chain", 0.3),
    "last_survey": ("the last survey", 0.3),
    "prior_conflict": ("conflict between priors and data", 0.25),
    "bias": ("biased survey residuals", 0.2),
    "f35": ("F35%", 0.2),
    "projection": ("the years of recruitment", 0.2),
    "year_effects": ("year effects in the residuals", 0.15),
    "borrowed_priors": ("borrowed priors", 0.15),
    "predictive": ("poorly fitted series", 0.12),
    "scatter": ("the size or order of residuals", 0.1),
    "compositions": ("the compositions", 0.08),
    "outliers": ("outliers", 0.05),
    "tags": ("the tags", 0.05),
    "minor_modes": ("a minor mode", 0.02),
    "weights": ("the data's weights", 0.2),
    "optima": ("several optima", 0.2),
    "modes": ("several modes", 0.2),
    "zeros": ("zero surveys", 0.2),
    "gmacs_oddities": ("GMACS's way of counting the OFL", 0.1),
    "closure": ("closure and bycatch", 0.1),
    "sensitivity": ("the sensitivity runs", 0.2),
    "retrospective": ("the retrospective", 0.2),
}


def topic(check: Check) -> str:
    return _TOPICS[check.name][0]


def ranked(checks: list[Check]) -> list[Check]:
    """Failures first, and then by their effect on the advice."""
    return sorted(checks, key=lambda c: (c.verdict != "fail", -(_TOPICS[c.name][1] if c.effect is None else c.effect)))


def section(checks: list[Check]) -> Finding | None:
    rows = [
        (capital(topic(check)), "not measured" if check.effect is None else f"{check.effect:.0%}", sentence)
        for check in checks
        for sentence in check.raised
    ]
    caption = (
        "Every caution, ranked. The effect is how far the OFL or biomass could move or, for a closure, its chance."
    )
    table = Listing("cautions", caption, pd.DataFrame(rows, columns=["subject", "effect", "caution"]))
    return Finding("Cautions", "", "", [table]) if rows else None


def closed_basis(spec: Specification, expected_bycatch: float) -> str:
    """What the OFL is at level c."""
    rule = spec.settings.reference
    if rule.bycatch_allowance is not None or getattr(rule, "allowance_years", None):
        return "the bycatch allowance"
    if expected_bycatch:
        return "expected bycatch, which stands in until a rebuilding plan's reference.bycatch_allowance is given"
    return "put at zero, only because no bycatch is known: give reference.bycatch_allowance"


def _closure(spec: Specification, estimates: Estimates, found: limits.Closure) -> list[str]:
    unit, is_point, sentences = unit_name(spec), len(estimates.quantities["ofl"]) == 1, []
    if found.level_c > limits.NOTABLE:
        where = "The stock is at level c," if is_point else f"The chance of level c is {percent(found.level_c)},"
        sentence = (
            f"{where} where the directed fishery closes and the OFL is {closed_basis(spec, found.expected_bycatch)}."
        )
        if (if_open := ofl_if_open(spec, estimates)) is not None:
            sentence += f" At levels a and b the OFL is {with_interval(if_open)} {unit}."
        sentences.append(sentence)
    if found.bycatch_above_ofl > limits.NOTABLE:
        sentence = f"Expected bycatch alone, {number(found.expected_bycatch)} {unit}, exceeds the OFL"
        if not is_point:
            no_room = np.mean(estimates.outlook["expected_bycatch"] >= estimates.quantities["ofl"] * (1 - 1e-9))
            sentence += f" in {percent(found.bycatch_above_ofl)} of draws"
            if no_room > found.bycatch_above_ofl + 0.005:
                sentence += f". With those where it is the whole OFL, it leaves nothing to land in {percent(no_room)}"
        sentences.append(sentence + ".")
    return sentences


def _f35(spec: Specification, found: limits.F35) -> list[str]:
    rule = spec.settings.reference
    if found.unreached > limits.NOTABLE:
        return [
            f"No F brings {spec.currency} per recruit down to {rule.spr:.0%} in {percent(found.unreached)} of draws, "
            f"because too many mature males are never caught. F{rule.spr:.0%} is put at {rule.most_f:g} there. Compare "
            "the Tier 4 rule, or a size cut-off."
        ]
    return [
        f"F{rule.spr:.0%} is {number(found.median)}, which takes nearly every fully selected crab. Compare the Tier 4 "
        "rule."
    ]


def _oddities(spec: Specification, ofl: float, consistent: dict[str, float]) -> Check:
    def differs(other: float, base: float) -> bool:
        return abs(other - base) > INCONSISTENT * base

    unit, named = unit_name(spec), [name for name in _ODDITIES if differs(consistent.get(name, ofl), ofl)]
    sentences = [
        f"{_ODDITIES[name]}. The OFL is {number(ofl)} {unit} as GMACS has it, and {number(consistent[name])} without "
        f'that. For the second, take "{name}" out of reference.as_in_gmacs.'
        for name in named
    ]
    if all(differs(consistent[oddities.ALL], base) for base in (ofl, *(consistent[name] for name in named))):
        sentences.append(
            f"With nothing in reference.as_in_gmacs the OFL is {number(consistent[oddities.ALL])} {unit}, against "
            f"{number(ofl)} as GMACS has it."
        )
    return Check("gmacs_oddities", warn_if(sentences), sentences, largest_shift(ofl, consistent.values()))


def before_sampling(
    spec: Specification, estimates: Estimates, consistent_ofl: dict[str, float] | None = None
) -> list[Check]:
    checks = [Check("inputs", warn_if(spec.cautions), spec.cautions)]
    if len(spec.parameters):
        borrowed = [name for name, entry in spec.parameters.items() if any(p.from_fit for p in entry.priors)]
        sentence = (
            f"The priors on {listing([parameter_words(spec, name) for name in borrowed], 3, '; ')} come from a fit to "
            "the same data, so intervals are too narrow."
        )
        checks.append(Check("borrowed_priors", warn_if(borrowed), [sentence]))
    if consistent_ofl:
        checks.append(_oddities(spec, estimates.central("ofl"), consistent_ofl))
    if closure := limits.closure(spec, estimates):
        checks.append(
            Check(
                "closure",
                closure.verdict,
                _closure(spec, estimates, closure),
                max(closure.level_c, closure.bycatch_above_ofl),
            )
        )
    if f35 := limits.f35(spec, estimates):
        checks.append(Check("f35", f35.verdict, _f35(spec, f35)))
    return checks


def for_summary(
    spec: Specification, checks: list[Check], consistent_ofl: dict[str, float] | None = None
) -> dict[str, Any]:
    """The keys of summary.json that say whether to trust the rest. The specification's own cautions come last."""
    return {
        "cautions": [*(sentence for check in ranked(checks) for sentence in check.raised), *spec.settings.cautions],
        "notes": list(spec.notes),
        "checks": {check.name: check.verdict if check.verdict in ("warn", "fail") else "pass" for check in checks},
    } | ({"ofl_without_oddity": consistent_ofl} if consistent_ofl else {})
