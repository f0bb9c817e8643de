"""The size model's draws, as a stock for advice. The oddities of GMACS's reference points that bear on it are here."""

from dataclasses import replace

import numpy as np

from bayescrab.assessments.kind import Draws
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.structured import outcome as structured
from bayescrab.population.maths import Array
from bayescrab.population.stock import Outcome


def _fished_in(data: SizeData, years: list[int]) -> Array:
    """By fished season and fishery, whether it has an F in any of these years."""
    events = [data.fishing.events[fleet] for fleet in data.layout.fleets.fisheries]
    return np.array([[any((y, season) in own for y in years) for own in events] for season in data.calendar.fished])


def _effort(data: SizeData, draws: Draws) -> Array:
    """By draw, fished season, sex and fishery: directed fleets' per unit of their F, and the others' usual F."""
    fisheries, count = data.layout.fleets.fisheries, len(data.layout.fleets.all_directed)
    usual = structured.usual_fishing(data, draws)
    if as_gmacs := data.settings.reference.follows_gmacs("fishing-seasons"):
        # A year counts only its last fished season, and the mean of those is then fished in every season.
        male = structured.by_season(draws)[:, :, :, 0][:, data.averaged("F")]
        is_last = (male > 0) & (np.cumsum(male[:, :, ::-1] > 0, axis=2)[:, :, ::-1] == 1)
        mean = ((male * is_last).sum(axis=(1, 2)) + 1e-10) / male.shape[1]
        mean[:, :count] /= mean[:, :count].sum(axis=1, keepdims=True)
        ratio = np.divide(usual, usual[:, :, :1], out=np.ones_like(usual), where=usual[:, :, :1] > 0)
        usual = mean[:, None, None] * _fished_in(data, data.years)[:, None] * ratio
    for k, fleet in enumerate(fisheries):
        if (name := f"log_F_ratio_{fleet}") in draws:  # the females' own deviations do not go on
            usual[:, :, 1, k] = usual[:, :, 0, k] * np.exp(draws[name])[:, None]
    return usual if as_gmacs else structured.per_directed_f(usual, count)


def outcome(data: SizeData, draws: Draws) -> Outcome:
    directed, rule, effort = data.layout.fleets.all_directed, data.settings.reference, _effort(data, draws)
    lethal = draws["lethal_unless_idle" if rule.follows_gmacs("idle-discards") else "lethal"]
    stock, per_recruit = structured.stock(data, draws, effort, lethal), None
    years = (
        data.reference_years if data.tier == 3 else [year + 1 for year in data.reference_years if year < data.years[-1]]
    )
    stock = replace(stock, recruits=draws["recruits"][:, [year - data.years[1] for year in years] or [-1]].mean(axis=1))
    if rule.ofl_from == "legal":
        stock = replace(stock, ofl_share=draws["retention_at_size"])
    if rule.follows_gmacs("capture-rate"):
        spared = structured.rates(effort, draws["capture"][:, : lethal.shape[1]] - lethal)
        stock = replace(
            stock, released=(np.sum(spared[: len(directed)], axis=0), sum(spared[len(directed) :], 0 * spared[0]))
        )
    if rule.follows_gmacs("fishing-seasons"):  # only what fished in the year of growth fishes per recruit
        then = _fished_in(data, [data.years[at] for at in data.averaged("growth")])
        per_recruit = structured.stock(data, draws, effort * then[:, None], lethal)
    if data.layout.named.index and stock.surveyed is not None:
        stock = replace(stock, surveyed=stock.surveyed * draws["q"][:, None, None])

    series = {"mmb": draws["mating_biomass_by_group"][..., 0], "biomass": draws["survey_biomass"][..., 0]}
    series["f"] = draws["fishing_mortality"][:, :, 0, : len(directed)].sum(axis=2)
    by_fleet = effort[:, :, 0].max(axis=1) if rule.follows_gmacs("fishing-seasons") else effort[:, :, 0].sum(axis=1)
    return Outcome(
        {name: draws[name] for name in ("M", "q") if name in draws},
        series,
        stock,
        draws["recruits"],
        allowance=rule.bycatch_allowance,
        directed_shares=dict(zip(directed, by_fleet.T)) if len(directed) > 1 else {},
        per_recruit_stock=per_recruit,
    )
