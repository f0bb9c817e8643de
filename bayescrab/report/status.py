"""The stock's status and the determinations, in words."""

import numpy as np

from bayescrab.advice import determinations
from bayescrab.advice.control_rule import status_series
from bayescrab.advice.estimates import Estimates
from bayescrab.assessments.specification import Specification
from bayescrab.report.formatting import number, percent
from bayescrab.report.labels import in_sentence, unit_name


def overfishing(spec: Specification) -> str:
    year, unit = spec.year_label(spec.years[-2]), unit_name(spec)
    if (found := determinations.overfishing(spec)) is None:
        return (
            f"Whether overfishing occurred in {year} is not judged: give that year's ofl and total_catch in "
            "data.history."
        )
    catch = "total catch" if found.catch_from == "history" else "the dead catch in the catch table"
    return (
        f"Overfishing {'occurred' if found.occurred else 'did not occur'} in {year}: {catch} was "
        f"{number(found.catch)} {unit}, against an OFL of {number(found.ofl)}."
    )


def overfished(spec: Specification, estimates: Estimates) -> str:
    year, chances = spec.year_label(spec.years[-2]), determinations.probabilities(spec, estimates)
    if "overfished" not in chances:
        return f"Whether the stock was overfished in {year} is not judged, as that year has no survey."
    biomass, name = determinations.judged_biomass(spec, estimates), status_series(spec.settings.reference)
    chance = f" (a chance of {percent(chances['overfished'])} that it was)" * (len(biomass) > 1)
    return (
        f"The stock was {'overfished' if chances['overfished'] > 0.5 else 'not overfished'} in {year}{chance}: "
        f"{in_sentence(spec, name)} was {number(float(np.median(biomass)))} {unit_name(spec)}, against an MSST of "
        f"{number(estimates.central('msst'))}."
    )


def approaching(spec: Specification, estimates: Estimates) -> str:
    chances = determinations.probabilities(spec, estimates)
    if (chance := chances.get("approaching_overfished")) is None:
        return ""
    is_overfished = chances["overfished"] > 0.5
    verdict = "" if is_overfished else f", so it is {'' if chance > 0.5 else 'not '}approaching an overfished condition"
    return (
        f"If the OFL is taken, its chance of being below MSST in {spec.year_label(spec.years[-1])} or the year after "
        f"is {percent(chance)}{verdict}."
    )


def sentences(spec: Specification, estimates: Estimates) -> list[str]:
    if not spec.data.gives_advice:
        return ["This model smooths a survey index. It gives no catch advice."]
    if "status" not in estimates.quantities:
        return ["Tier 5: status cannot be judged.", overfishing(spec)]
    return list(filter(None, [overfished(spec, estimates), approaching(spec, estimates), overfishing(spec)]))
