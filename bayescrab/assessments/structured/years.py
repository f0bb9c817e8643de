"""The part of a model that runs the stock through its years: mortality, fishing, and the numbers that follow."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.structured.biology import Biology, Gear
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.population import dynamics, observing
from bayescrab.population.history import numbers_by_year
from bayescrab.population.parameters import Variables, arrange, constant
from bayescrab.population.transforms import RootAbove

NOTICEABLE_F = 0.1


@dataclass(frozen=True)
class History:
    numbers: TensorVariable  # year, group, maturity, size: at the survey
    present: TensorVariable  # moment, group, state, size: at each survey, and then on average during each fishery
    F: TensorVariable  # year, group, fishery


def _fishing_mortality[S: Settings, L: Layout](data: StructuredData[S, L], p: Variables) -> TensorVariable:
    """Lognormal about each fleet's typical value, and exactly zero when closed."""
    layout, fleets = data.layout, data.layout.fleets
    slots = np.zeros((len(data.years) - 1, len(layout.groups), max(len(fleets.fisheries), 1)), int)
    catches = data.observations["catch"].itertuples() if "catch" in data.observations else ()
    recorded = {(row.fleet, row.year, group) for row in catches for group in row.groups}
    labels, streams, unrecorded = [], [], []
    for (fleet, groups), is_open in data.fishing.effort.items():
        for t in np.flatnonzero(is_open):
            who = "" if len(groups) == len(layout.groups) else f" {layout.groups[groups[0]]}"
            labels.append(f"{fleet}{who} {data.years[t]}")
            streams.append((fleet, layout.suffix(groups[0])))
            is_recorded = any((fleet, data.years[t], group) in recorded for group in groups)
            unrecorded.append(fleet != fleets.directed and not is_recorded and bool(data.observations))
            slots[t, list(groups), fleets.fisheries.index(fleet)] = len(labels)
    if not labels:
        return constant(slots)

    pm.modelcontext(None).add_coord("open_fishery", labels)
    typical = {stream: pt.log(p[fleets.named("F", *stream)]) for stream in dict.fromkeys(streams)}
    sd = arrange(lambda stream: p[fleets.named("F_sd", *stream)], streams)
    # Unrecorded bycatch is free to roam until its F is large enough to show in the surveys. On the log scale that
    # is a wall, where NUTS diverges.
    scale = RootAbove(NOTICEABLE_F, np.array(unrecorded)) if any(unrecorded) else None
    log_f = pm.Normal("log_F", arrange(typical.__getitem__, streams), sd, dims="open_fishery", default_transform=scale)
    return pt.concatenate([constant([0]), pt.exp(log_f)])[slots]


def _natural_mortality[S: Settings, L: Layout](
    data: StructuredData[S, L], p: Variables, life: Biology
) -> TensorVariable:
    """By year, group and maturity: the usual M, and any die-off."""
    if not data.die_offs:
        return life.M[None]
    extra = [-pt.log(p["die_off_survival"][i]) for i in range(len(data.die_offs))]

    def die_off(year: int, group: str, maturity: str) -> TensorVariable | float:
        rates = [rate for event, rate in zip(data.die_offs, extra) if event.strikes(year, group, maturity)]
        return rates[-1] if rates else 0.0

    return life.M + arrange(die_off, data.years[:-1], data.layout.groups, data.layout.maturities)


def run[S: Settings, L: Layout](
    data: StructuredData[S, L],
    p: Variables,
    life: Biology,
    gear: Gear,
    initial: TensorVariable,
    recruits: TensorVariable,
    first_bin_survival: TensorVariable | None = None,
) -> History:
    """Add the dynamics to the model. `first_bin_survival`, by group, takes the place of natural survival there."""
    layout, fleets, group = data.layout, data.layout.fleets, data.layout.group_dim
    timing = pm.Data("fishery_time", data.fishery_time[:-1], dims=("fishery_year", group))[:, :, None]
    interval = pm.Data("survey_interval", data.interval, dims=("fishery_year", group))[:, :, None]
    mating_time = pt.maximum(timing, pm.Data("mating_time", data.settings.dynamics.mating_time))

    # Every fishery acts in one pulse. A crab that is caught dies if it is kept, or of handling if it is not.
    F, count = _fishing_mortality(data, p), max(len(fleets.fisheries), 1)
    handling = arrange(lambda fleet: p.get(fleets.named("handling_mortality", fleet), 0.0), fleets.names[:count])
    lethal = gear.capture[:count] * (handling[:, None, None] + (1 - handling[:, None, None]) * gear.retention[:count])
    fished = (F.transpose(2, 0, 1)[..., None] * lethal[:, None]).sum(axis=0)[:, :, None]  # year, group, 1, size

    M = _natural_mortality(data, p, life)
    natural = pt.exp(-M * interval)[..., None]
    if first_bin_survival is not None:
        natural = pt.where(np.arange(len(layout.bins)) == 0, first_bin_survival[:, None, None], natural)
    survival = natural * pt.exp(-fished)
    numbers = numbers_by_year(initial, survival, life.molt, recruits[:, :, None] * life.entry)

    states, alive = numbers, pt.exp(-M * timing)[..., None]
    if any((rows["shell"] != "all").any() for rows in data.observations.values() if "shell" in rows):
        molts = life.molt.chance[..., None, :] * np.eye(len(layout.maturities))[0, :, None]
        states, alive = observing.with_old_shell(numbers, survival * (1 - molts)), pt.concatenate([alive] * 2, axis=2)
    present = pt.concatenate([states, states[:-1] * alive * dynamics.exposure(fished)])

    counted = numbers * pm.Data(
        "currency", layout.weight * layout.currency_mask, dims=("year", group, "maturity", "size")
    )
    at_mating = counted[:-1] * pt.exp(-M * mating_time)[..., None] * pt.exp(-fished)
    chance, maturing = life.molt.chance, life.molt.maturing
    for name, value, dims in [
        ("survey_biomass", counted.sum(axis=(2, 3)), ("year", group)),
        ("mating_biomass_by_group", at_mating.sum(axis=(2, 3)), ("fishery_year", group)),
        ("recruits", recruits, ("recruit_year", group)),
        ("fishing_mortality", F, ("fishery_year", group, "fishery")),
        ("terminal_numbers", numbers[-1], (group, "maturity", "size")),
        ("natural_mortality", life.M, (group, "maturity")),
        ("capture", gear.capture, ("fleet", group, "size")),
        ("lethal", lethal, ("fishery", group, "size")),
        ("retention_at_size", gear.retention[0], (group, "size")),
        ("molting", chance[-1] if chance.ndim == 3 else chance, (group, "size")),
        ("growth_matrix", life.molt.growth, (group, "size", "size_after")),
        ("maturing", maturing.mean(axis=0) if maturing.ndim == 3 else maturing, (group, "size")),
        ("entry", life.entry, (group, "size")),
    ]:
        pm.Deterministic(name, value, dims=dims)
    return History(numbers, present, F)
