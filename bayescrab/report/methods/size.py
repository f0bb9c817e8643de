"""The dynamics and the gear of the size model."""

import pandas as pd

from bayescrab.assessments.size import curves
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.specification import Specification
from bayescrab.inputs.years import format_years
from bayescrab.population.curves import SELECTIVITY
from bayescrab.population.increments import INCREMENTS
from bayescrab.report.finding import Equation, Listing, Text
from bayescrab.report.formatting import listing
from bayescrab.report.methods import shared

_FIRST_YEAR = {
    "near-equilibrium": "an equilibrium, times lognormal departures that are smooth over size",
    "unfished": "the unfished equilibrium",
    "free": "a parameter for each class",
    "scaled": "a total, shared among the classes by a parameter for each",
}
_SPREADS = {"gamma": "a gamma", "normal": "a normal", "gamma-size": "a gamma, of the size after the molt,"}
_PENALTIES = {
    "recruitment_smoothness": "steps in recruitment",
    "sex_ratio": "the sex ratio of all recruits",
    "selectivity_smoothness": "steps in selectivity",
    "initial_smoothness": "steps in first-year numbers",
    "initial_squares": "the squares of first-year numbers' logs",
}


def _timing(data: SizeData) -> str:
    if (seasons := data.settings.seasons) is None:
        times = data.fishery_time[:, 0]
        when = f"{times[0]:.3g}" if times.min() == times.max() else f"{times.min():.3g} to {times.max():.3g}"
        return (
            f"Surveys are at the start of the year. All fisheries are one pulse, at {when} years, and mating is at "
            f"{data.settings.dynamics.mating_time:.3g} or just after the fishery. Crab molt and recruit at the year's "
            "end."
        )
    calendar, shares = data.calendar, listing([f"{share:.3g}" for share in seasons.shares], 50)
    return (
        f"A year has {seasons.count} seasons, whose shares of M are "
        f"{shares}{', or as a table gives them by year' * bool(data.settings.data.seasons)}. Crab molt at the end of "
        f"season {calendar.molt + 1}, and recruit at the end of season {calendar.recruits + 1}. "
        f"{data.settings.reference.currency or 'MMB'} is counted at the start of season {calendar.mating + 1}."
    )


def _growth(data: SizeData) -> list[Text]:
    by_text: dict[tuple[str, str], list[str]] = {}
    for group, sex in enumerate(data.layout.groups):
        own = data.settings.biology.of(group)
        molting = curves.skipping(data, group).curve.name
        chance = {"none": "is 1", "by-size": "has a value for each bin"}.get(molting, "falls with size on a logistic")
        growth = "Growth is a given matrix."
        if form := INCREMENTS.get(own.increment):
            growth = f"Growth is {_SPREADS[own.spread]} about this mean increment from size z:"
        by_text.setdefault((f"the chance of molting {chance}. {growth}", form.formula if form else ""), []).append(
            f"{sex}s"
        )
    parts: list[Text] = []
    for (words, formula), sexes in by_text.items():
        parts += [f"For {listing(sexes)}, {words}", *[Equation(formula)] * bool(formula)]
    return parts


def _recruits(data: SizeData) -> list[Text]:
    form, has_sexes = data.settings.recruitment.form, len(data.layout.groups) == 2
    ratio = (
        f" Their sex ratio {'varies by year' if data.settings.dynamics.recruitment_by_sex else 'is constant'}."
        * has_sexes
    )
    if form == "by-year":
        return [f"Each year's recruits have a prior of their own.{ratio}"]
    if form == "autoregressive":
        return [f"Log recruitment is autoregressive.{ratio}", shared.AR1]
    shift = "−b_{t} σ_{R}² / 2" if any(data.settings.recruitment.bias_correction) else "0"
    return [
        f"Recruits are a mean, times a lognormal deviation.{ratio}"
        + " The share b of its bias is corrected." * (shift != "0"),
        Equation(f"R_{{t}} = exp(μ + δ_{{t}}),   δ_{{t}} − ρ δ_{{t−1}} ~ Normal({shift}, σ_{{R}})"),
    ]


def dynamics(spec: Specification, data: SizeData) -> list[Text]:
    settings, edges = data.settings, data.layout.edges
    stated, penalties = settings.dynamics, settings.penalties
    text: list[Text] = [
        f"The model follows {listing([f'{sex}s' for sex in data.layout.groups])} in {len(edges) - 1} size bins from "
        f"{edges[0]:g} to {edges[-1]:g} mm, of which the last is a plus group. {_timing(data)}",
        "In each season, with its share τ of natural mortality M, fleet k has fishing mortality F, selectivity v, "
        "retention r and handling mortality h. Numbers N meet the mortality Z, and the fleet catches C.",
        Equation("Z = τ M + Σ_{k} F_{k} v_{k} (r_{k} + (1 − r_{k}) h_{k})"),
        Equation("C_{k} = F_{k} v_{k} N (1 − exp(−Z)) / Z,   survivors = N exp(−Z)"),
    ]
    if stated.terminal_molt:
        source = "a logistic of the size after the molt" if data.maturation is None else "given by a table"
        text += [
            "Immature crab molt with chance m and grow by the matrix G. A molt is the last with chance p, which is "
            f"{source}. Recruits R are immature.",
            Equation("immature ← (1 − p) ((m immature) G) + (1 − m) immature + R"),
            Equation("mature ← mature + p ((m immature) G)"),
        ]
    else:
        text += ["Crab molt with chance m all their lives, grow by the matrix G, and are joined by recruits R."]
        text += [Equation("N ← (m N) G + (1 − m) N + R")]
    fishing = (
        "normal about a typical value"
        if stated.fishing == "lognormal"
        else "a mean for each fleet, with bounded deviations"
    )
    sentences = [f"Log F is {fishing}.", f"Numbers in {data.years[0]} are {_FIRST_YEAR[stated.initial]}."]
    sentences += [f"Males of {stated.mature_size:g} mm or more count as mature."] if stated.mature_size else []
    sentences += [f"M changes at {listing([f'{x:g}' for own in stated.M_from_size.values() for x in own])} mm."] * bool(
        stated.M_from_size
    )
    sentences += [f"There is extra mortality in {format_years(event.year for event in data.die_offs)}."] * bool(
        data.die_offs
    )
    weighted = [
        f"{what} (weight {weight:g})" for key, what in _PENALTIES.items() if (weight := getattr(penalties, key))
    ]
    weighted += [f"F of {listing(list(penalties.fishing), 50)}"] * bool(penalties.fishing)
    sentences += [f"There are penalties on {'; '.join(weighted)}."] * bool(weighted)
    return [*text, *_growth(data), *_recruits(data), " ".join(sentences)]


def gear(data: SizeData) -> tuple[list[Text], Listing]:
    rows, forms = [], dict[str, None]()
    for fleet, stated in data.layout.fleets.by_name.items():
        row = {"fleet": fleet, "role": stated.role}
        for kind in ("selectivity", "retention"):
            words = []
            for group in range(len(data.layout.groups)):
                curve, (owner, _) = curves.of_fleet(data, kind, fleet, group), curves.owner(data, kind, fleet, group)
                name = "given" if isinstance(curve, list) else curve.curve.name
                forms[name] = None
                is_scaled = not isinstance(curve, list) and curve.scaled_at is not None
                words.append(name + ", scaled to 1" * is_scaled + f", shared with {owner}" * (owner != fleet))
            row[kind] = words[0] if len(set(words)) == 1 else f"males: {words[0]}; females: {words[1]}"
        rows.append(row | {"within": listing(data.settings.fleets[fleet].within)})
    table = pd.DataFrame(rows)
    formulas = [
        Equation(f"{name}:   {SELECTIVITY[name].formula}")
        for name in forms
        if name in SELECTIVITY and SELECTIVITY[name].formula
    ]
    listed = Listing("fleets", "The fleets, and the form of their curves.", table.loc[:, (table != "").any()])
    return ["At size z, these forms are:", *formulas] if formulas else [], listed
