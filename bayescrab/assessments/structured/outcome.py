"""Draws of a model with groups, bins and fleets, as a stock for advice."""

import numpy as np

from bayescrab.assessments.kind import Draws
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.population.maths import Array
from bayescrab.population.seasons import around_a_pulse
from bayescrab.population.stock import Stock


def by_season(draws: Draws) -> Array:
    """F by draw, year, fished season, group and fishery."""
    return draws.get("fishing_mortality_by_season", draws["fishing_mortality"][:, :, None])


def usual_fishing[S: Settings, L: Layout](data: StructuredData[S, L], draws: Draws) -> Array:
    """Mean F by draw, fished season, group and fishery.

    The directed fleets' gives only their pattern, so it falls back on the latest years in which they fished.
    """
    fishing, count, at = by_season(draws), len(data.layout.fleets.all_directed), data.averaged("F")
    usual = fishing[:, at].mean(axis=1)
    if data.layout.group_dim == "area":  # areas are all fished alike
        usual[..., 0] = 1
    elif "F" not in data.averages or not usual[0, :, 0, :count].any():
        if len(fished := np.flatnonzero(fishing[0, :, :, 0, :count].any(axis=(1, 2)))[-len(at) :]):
            usual[..., :count] = fishing[:, fished, :, :, :count].mean(axis=1)
        else:
            usual[..., :count], usual[:, 0, 0, :count] = 0, 1
    return usual


def per_directed_f(usual: Array, count: int) -> Array:
    """Directed F is that of males, over all directed fleets and seasons. Females follow at their usual ratio."""
    total = usual[:, :, 0, :count].sum(axis=(1, 2))
    return np.concatenate([usual[..., :count] / total[:, None, None, None], usual[..., count:]], axis=-1)


def rates(effort: Array, curves: Array) -> list[Array]:
    """For each fishery, its effort times its curve, by fished season, draw, group and size."""
    return [np.moveaxis(effort[..., k, None], 1, 0) * curves[:, k] for k in range(effort.shape[-1])]


def stock[S: Settings, L: Layout](
    data: StructuredData[S, L], draws: Draws, effort: Array | None = None, lethal: Array | None = None
) -> Stock:
    """`effort` is as `per_directed_f` gives it, and `lethal` is by draw, fishery, group and size."""
    layout, fisheries, count = data.layout, data.layout.fleets.fisheries, max(len(data.layout.fleets.all_directed), 1)
    effort = per_directed_f(usual_fishing(data, draws), count) if effort is None else effort
    lethal = draws["lethal"] if lethal is None else lethal
    landed = draws["landed"] if count > 1 else (draws["capture"][:, 0] * draws["retention_at_size"])[:, None]
    dead = rates(effort, lethal)
    retained = np.sum(rates(effort[..., :count], np.minimum(landed[:, :count], lethal[:, :count])), axis=0)
    weight = layout.weight[data.averaged("growth")].mean(axis=0) if "growth" in data.averages else layout.weight[-1]
    if layout.seasons:
        elapsed = data.elapsed_by_season[data.averaged("seasons")].mean(axis=0)[:, None] * np.ones(len(layout.groups))
    else:
        fishery_time = data.fishery_time[-1]
        elapsed = np.array(around_a_pulse(fishery_time, np.maximum(data.settings.dynamics.mating_time, fishery_time)))
    return Stock(
        numbers=draws["terminal_numbers"],
        M=draws["natural_mortality"][..., None] if "natural_mortality" in draws else draws["natural_mortality_at_size"],
        weight=weight,
        currency=weight * layout.currency_mask,
        elapsed=elapsed,
        retained=retained,
        discarded=np.maximum(np.sum(dead[:count], axis=0) - retained, 0),
        bycatch={f"bycatch_{name}": rate for name, rate in zip(fisheries[count:], dead[count:])},
        molt=draws["molting"],
        growth=draws["growth_matrix"],
        maturing=draws["maturing"],
        entry=draws["entry"],
        sizes=np.array(layout.bins, float) if layout.group_dim == "sex" else np.zeros(len(layout.bins)),
        landed_weight=np.full_like(weight, layout.landed_weight) if layout.landed_weight else None,
        surveyed=draws["capture"][:, len(fisheries)] if layout.fleets.main_survey else None,
        calendar=data.calendar,
    )
