"""The stock at equilibrium under the priors' centres, scaled to the surveys. Vague priors are centred on it."""

from dataclasses import dataclass

import numpy as np

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.structured.biology import Biology, Gear
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.assessments.structured.terms import moments, terms
from bayescrab.population import observing
from bayescrab.population.dynamics import Equilibrium, Molt, entering
from bayescrab.population.maths import Array
from bayescrab.population.parameters import at_centres


@dataclass(frozen=True)
class Baseline:
    recruits: Array  # group
    numbers: Array  # group, maturity, size
    row_q: Array  # for each index row, the catchability beyond its fleet's that would match it


def baseline[S: Settings, L: Layout](data: StructuredData[S, L], priors: Priors, life: Biology, gear: Gear) -> Baseline:
    layout, groups = data.layout, len(data.layout.groups)
    parts = [life.base_M, life.molt.chance, life.molt.growth, life.molt.maturing, life.entry, gear.curves()]
    M, chance, growth, maturing, entry, curves = at_centres(priors.centre_arrays(), parts)
    chance, maturing, entry = (part.mean(axis=0) if part.ndim == 3 else part for part in (chance, maturing, entry))
    landed = priors.centres().get("F", 0.0) * curves[len(curves) // 3]
    settle = Equilibrium(
        Molt(chance, growth.mean(axis=0) if growth.ndim == 4 else growth, maturing, life.molt.maturities)
    )
    numbers = settle(np.exp(-M - landed[:, None]), entering(entry, life.molt.maturities))  # from one recruit a year
    if (rows := data.observations.get("index")) is None:
        return Baseline(np.ones(groups), numbers, np.ones(0))

    states = np.concatenate([numbers, numbers / 2], axis=1)  # half are taken to be old shell
    present = np.broadcast_to(states, (len(moments(rows)) * len(layout.years), *states.shape))
    per_recruit = observing.by_term(observing.table_of(terms(layout, rows, gear.period)), present, curves).sum(
        axis=(1, 2)
    )
    own_q = rows["own_q"].to_numpy()
    anchored = (own_q == "") & (rows["fleet"] == layout.fleets.main_survey).to_numpy()
    if layout.named.index:  # each q is then absolute, and the first sets the scale
        anchored, own_q = own_q == "q", np.full(len(rows), "")
        per_recruit = per_recruit * priors.centres().get("q", 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.ma.masked_invalid(np.log(rows["value"].to_numpy() / per_recruit))
    first_group = np.array([groups[0] for groups in rows["groups"]])
    level = np.zeros(groups)
    for group in range(groups):
        own = logs[anchored & ((first_group == group) | (not data.areas))]
        level[group] = own.mean() if own.count() else _level_from_catch(data, numbers[group], group)
    row_q = np.ones(len(rows))
    for name in set(own_q) - {""}:
        row_q[own_q == name] = np.exp(np.ma.filled((logs - level[first_group])[own_q == name].mean(), 0.0))
    return Baseline(np.exp(level), numbers * np.exp(level)[:, None, None], row_q)


def _level_from_catch[S: Settings, L: Layout](data: StructuredData[S, L], numbers: Array, group: int) -> float:
    """With no survey to give the scale, take the log recruitment at which the mean catch is a tenth of the stock."""
    if (rows := data.observations.get("catch")) is None:
        return 0.0
    stock = np.where(rows["units"] == "biomass", (numbers * data.layout.weight[0, group]).sum(), numbers.sum())
    return float(np.log(10 * np.mean(rows["value"] / stock)))
