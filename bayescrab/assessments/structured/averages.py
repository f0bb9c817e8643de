"""The biology and gear that advice takes for the future, as variables of the model."""

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayescrab.assessments.structured import years
from bayescrab.assessments.structured.biology import Biology, Gear
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.population.blocks import Yearly


def _mean(by_year: TensorVariable, positions: list[int]) -> TensorVariable:
    return by_year[np.array(positions)].sum(axis=0) / len(positions)


def _gear[S: Settings, L: Layout](data: StructuredData[S, L], p: Yearly, gear: Gear) -> None:
    layout, fisheries = data.layout, data.layout.fleets.fisheries
    at, count, dims = data.averaged("selectivity"), max(len(fisheries), 1), (layout.group_dim, "size")
    capture, dying = _mean(gear.capture[gear.period], at), years.handling(data, p)
    retention = _mean(gear.retention[gear.period], at) * gear.lands[..., None]
    pm.Deterministic("capture", capture, dims=("fleet", *dims))
    pm.Deterministic("lethal", _mean(years.lethal(gear, dying, count), at), dims=("fishery", *dims))
    pm.Deterministic("retention_at_size", retention[0], dims=dims)
    if len(layout.fleets.all_directed) > 1:
        pm.Deterministic("landed", (capture * retention)[:count], dims=("fishery", *dims))
    if layout.seasons:
        fished = [{year for year, _ in data.fishing.events[fleet]} for fleet in fisheries]
        dying = dying * np.array([[year in own for own in fished] for year in data.years])
        pm.Deterministic("lethal_unless_idle", _mean(years.lethal(gear, dying, count), at), dims=("fishery", *dims))


def record[S: Settings, L: Layout](
    data: StructuredData[S, L], p: Yearly, life: Biology, gear: Gear, history: years.History
) -> None:
    group, molt, growth_years = data.layout.group_dim, life.molt, data.averaged("growth")
    M = life.base_M
    if "M" in data.averages and history.year.M.ndim == 4:
        M = _mean(history.year.M, data.averaged("M"))
    if M.type.shape[-1] == 1:
        pm.Deterministic("natural_mortality", M[..., 0], dims=(group, "maturity"))
    else:
        pm.Deterministic("natural_mortality_at_size", M, dims=(group, "maturity", "size"))

    all_years = list(range(len(data.years) - 1))
    for name, value, axes, at in [
        ("molting", molt.chance, ("size",), growth_years),
        ("growth_matrix", molt.growth, ("size", "size_after"), growth_years),
        ("maturing", molt.maturing, ("size",), growth_years if "growth" in data.averages else all_years),
        ("entry", life.entry, ("size",), growth_years),
    ]:
        pm.Deterministic(name, _mean(value, at) if value.ndim > 1 + len(axes) else value, dims=(group, *axes))
    _gear(data, p, gear)
