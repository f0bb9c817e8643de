"""The size model's fleets in PyMC: what each catches and keeps, and how hard it fishes."""

from itertools import product

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.size import curves
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.structured import fishing_mortality
from bayescrab.assessments.structured.biology import Gear
from bayescrab.population.blocks import Yearly
from bayescrab.population.parameters import Cell, arrange, constant


def gear(data: SizeData, p: Yearly) -> Gear:
    """A period is the years in which no curve and no survey's q changes."""
    layout, fleets, sexes = data.layout, data.layout.fleets, range(len(data.layout.groups))
    cells: dict[tuple[str, str, int], list[Cell]] = {
        key: list(curve) if isinstance(curve, list) else p.by_year(curve.at, data.years)
        for key, curve in curves.owned(data).items()
    }
    for fleet, sex in product(fleets.names, sexes):
        name, has_q = fleets.named("q", fleet, layout.suffix(sex)), fleet in fleets.surveys and not layout.named.index
        cells["q", fleet, sex] = [p.at(name, year) if has_q else 1.0 for year in data.years]
    period = pd.factorize(pd.Series([tuple(map(id, cell)) for cell in zip(*cells.values())]))[0]
    axes = np.unique(period, return_index=True)[1].tolist(), fleets.names, sexes

    def of(kind: curves.Kind) -> TensorVariable:
        return arrange(lambda t, fleet, sex: cells[kind, *curves.owner(data, kind, fleet, sex)][t], *axes)

    own = arrange(lambda t, fleet, sex: cells["q", fleet, sex][t], *axes)[..., None] * of("selectivity")
    capture = []
    for k, fleet in enumerate(fleets.names):  # a fleet `within` others meets only the crab that they would
        capture.append(own[:, k])
        for other in dict.fromkeys(data.settings.fleets[fleet].within):
            capture[k] = capture[k] * own[:, fleets.names.index(other)]
    lands = [[data.settings.fleets[fleet].curves(sex).lands for sex in sexes] for fleet in fleets.names]
    return Gear(pt.stack(capture, axis=1), of("retention"), period, np.array(lands, float))


def _from_deviations(data: SizeData, p: Yearly) -> TensorVariable:
    """Log F is a fleet's mean and a deviation. Females add a log ratio, and their own deviation where they have one."""
    slots, logs, count = fishing_mortality.empty_slots(data), [], 0
    for k, fleet in enumerate(data.layout.fleets.fisheries):
        if not (events := data.fishing.events[fleet]):
            continue
        by_sex = [p[f"log_F_{fleet}"] + p[f"F_deviation_{fleet}"]]
        if len(data.layout.groups) == 2:
            by_sex.append(by_sex[0] + p[f"log_F_ratio_{fleet}"])
            if own := data.fishing.female_events(fleet):
                by_sex[1] = by_sex[1][[events.index(event) for event in own]].inc(p[f"F_deviation_{fleet}_female"])
        logs += by_sex
        for sex, (year, season) in product(range(len(by_sex)), events):
            slots[year - data.years[0], data.calendar.fished.index(season), sex, k] = count = count + 1
    return pt.concatenate([constant([0]), *map(pt.exp, logs)])[slots]


def fishing(data: SizeData, p: Yearly) -> TensorVariable:
    if data.settings.dynamics.fishing == "deviations":
        return _from_deviations(data, p)
    return fishing_mortality.about_typical(data, p)
