"""A Tier 4 model's draws, as a stock for advice."""

from dataclasses import replace

import numpy as np

from bayescrab.assessments.kind import Draws
from bayescrab.assessments.tier4.data import Tier4Data
from bayescrab.assessments.tier4.priors import EXTRA_CVS
from bayescrab.population.maths import Array
from bayescrab.population.seasons import around_a_pulse
from bayescrab.population.stock import Outcome, Stock

MOST_F = 10.0  # reported for a year whose catch exceeds the smoothed survey


def outcome(data: Tier4Data, draws: Draws) -> Outcome:
    biomass, M, q = draws["relative_biomass"] * data.scale, draws["M"], draws["q"]
    if data.is_walk:
        by_stratum = draws["relative_biomass_by_area"] * data.scale if data.areas else biomass[:, None]
        return of_walks(data, by_stratum, draws)
    mmb = biomass[:, :-1] * np.exp(-M[:, None] * data.mating_time - draws["F_by_year"])
    return outcome_of(
        data, biomass, mmb, M, q, draws["relative_recruits"] * data.scale, growth=draws["growth"], **_of_indices(draws)
    )


def _of_indices(draws: Draws) -> dict[str, Array]:
    return {name: draws[name] for name in ("q_index", *EXTRA_CVS.values()) if name in draws and draws[name].ndim == 1}


def of_walks(data: Tier4Data, by_stratum: Array, draws: Draws) -> Outcome:
    """`by_stratum` is biomass by draw, stratum and year."""
    biomass, M, sd = by_stratum.sum(axis=1), draws["M"], draws["process_sd"]
    others = ({"process_sd": sd} if sd.ndim == 1 else {}) | _of_indices(draws)
    whole = outcome_of(data, biomass, subtract_catch(data, biomass, M), M, draws["q"], None, **others)
    sd = np.broadcast_to(sd.reshape(len(M), -1), by_stratum.shape[:2])
    strata = {
        name: Outcome({"biomass": by_stratum[:, at, -1], "process_sd": sd[:, at]}, {"biomass": by_stratum[:, at]})
        for at, name in enumerate(data.areas)
    }
    return replace(whole, areas=strata, step_sd=np.linalg.norm(sd * by_stratum[..., -1] / biomass[:, -1:], axis=1))


def subtract_catch(data: Tier4Data, biomass: Array, M: Array) -> Array:
    """Biomass at mating by the SAFE's arithmetic, and never below zero."""
    fishery_time, catch = data.settings.dynamics.fishery_time, data.catch
    before = biomass[:, :-1] * np.exp(-M[:, None] * fishery_time)
    if (unknown := np.isnan(catch)).any():
        with np.errstate(divide="ignore", invalid="ignore"):
            rates = np.ma.masked_invalid(catch / before)
        catch = np.where(unknown, before * np.ma.median(rates, axis=1).filled(0.0)[:, None], catch)
    return np.maximum(before - catch, 0) * np.exp(-M[:, None] * (data.mating_time - fishery_time))


def _terminal_ratio(data: Tier4Data, column: str) -> float | None:
    """Another biomass in the last survey, as a multiple of the modelled one."""
    last = data.survey.iloc[-1]
    return float(last[column] / last["biomass"]) if last.get(column, 0) > 0 and last["biomass"] > 0 else None


def outcome_of(
    data: Tier4Data, biomass: Array, mmb: Array, M: Array, q: Array, recruits: Array | None = None, **others: Array
) -> Outcome:
    one, ofl_ratio = np.ones((1, 1, 1)), _terminal_ratio(data, "ofl_biomass") or 1.0
    stock = Stock(
        numbers=biomass[:, -1].reshape(-1, 1, 1, 1),
        M=M.reshape(-1, 1, 1, 1),
        weight=one * ofl_ratio,
        currency=one,
        elapsed=np.array(around_a_pulse(np.array([data.settings.dynamics.fishery_time]), np.array([data.mating_time]))),
        retained=one[None],
        discarded=0 * one[None],
        bycatch={},
        molt=one,
        growth=1 + others.get("growth", np.zeros(1)).reshape(-1, 1, 1, 1),
        maturing=0 * one,
        entry=one,
        sizes=np.zeros(1),
        surveyed=q.reshape(-1, 1, 1),
        ofl_ratio=ofl_ratio,
    )
    series = {"mmb": mmb, "biomass": biomass}
    if "catch" in data.inputs.tables:
        with np.errstate(divide="ignore", invalid="ignore"):
            series["f"] = np.clip(np.log(biomass[:, :-1] / mmb) - M[:, None] * data.mating_time, 0, MOST_F)
    legal = _terminal_ratio(data, "legal_biomass")
    return Outcome(
        {"M": M, "q": q, **others},
        series,
        stock,
        None if recruits is None else recruits[:, :, None],
        allowance=data.allowance,
        has_fleets=False,
        split=data.split,
        legal_share=legal and min(legal / ofl_ratio, 1.0),
    )
