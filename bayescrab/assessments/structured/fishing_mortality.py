"""Fully selected F in a model, by year, fished season, group and fishery. It is exactly zero where there is none."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.population.blocks import Yearly
from bayescrab.population.parameters import arrange, constant
from bayescrab.population.transforms import RootAbove

NOTICEABLE_F = 0.1


def empty_slots[S: Settings, L: Layout](data: StructuredData[S, L]) -> np.ndarray:
    layout = data.layout
    shape = (len(data.years) - 1, len(data.calendar.fished), len(layout.groups), max(len(layout.fleets.fisheries), 1))
    return np.zeros(shape, int)


def about_typical[S: Settings, L: Layout](data: StructuredData[S, L], p: Yearly) -> TensorVariable:
    """Lognormal about each fleet's typical value."""
    layout, fleets, slots = data.layout, data.layout.fleets, empty_slots(data)
    catches = [
        row for kind in ("catch", "effort") if kind in data.observations for row in data.observations[kind].itertuples()
    ]
    recorded = {(row.fleet, row.year, row.season, group) for row in catches for group in row.groups}
    labels, typical, sd, unrecorded = [], [], [], []
    for (fleet, groups), is_open in data.fishing.effort.items():
        who = "" if len(groups) == len(layout.groups) else f" {layout.groups[groups[0]]}"
        for year, season in data.fishing.events[fleet]:
            if is_open[t := year - data.years[0]]:
                labels.append(f"{fleet}{who} {layout.event_label(year, season)}")
                typical.append(p.at(fleets.named("F", fleet, layout.suffix(groups[0])), year))
                sd.append(p.at(fleets.named("F_sd", fleet, layout.suffix(groups[0])), year))
                is_recorded = any((fleet, year, season, group) in recorded for group in groups)
                unrecorded.append(fleet not in fleets.all_directed and not is_recorded and bool(data.observations))
                slots[t, data.calendar.fished.index(season), list(groups), fleets.fisheries.index(fleet)] = len(labels)
    if not labels:
        return constant(slots)

    pm.modelcontext(None).add_coord("open_fishery", labels)
    # Unrecorded bycatch is free to roam until its F is large enough to show in the surveys. On the log scale that
    # is a wall, where NUTS diverges.
    scale = RootAbove(NOTICEABLE_F, np.array(unrecorded)) if any(unrecorded) else None
    mean, spread = pt.log(arrange(lambda cell: cell, typical)), arrange(lambda cell: cell, sd)
    log_f = pm.Normal("log_F", mean, spread, dims="open_fishery", default_transform=scale)
    return pt.concatenate([constant([0]), pt.exp(log_f)])[slots]
