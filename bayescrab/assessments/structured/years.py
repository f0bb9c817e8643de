"""The part of a model that runs the stock through its years: mortality, fishing, and the numbers that follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.structured.biology import Biology, Gear
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.population.blocks import Yearly
from bayescrab.population.history import numbers_by_year
from bayescrab.population.maths import Array
from bayescrab.population.parameters import arrange, constant
from bayescrab.population.seasons import Year, around_a_pulse

type Elapsed = list[TensorVariable | Array]


@dataclass(frozen=True)
class FirstYear:
    numbers: TensorVariable  # group, maturity, size
    old_shell: TensorVariable | None = None  # those of them that are; left out, in the second year's shares


@dataclass(frozen=True)
class History:
    year: Year[TensorVariable]  # with a leading axis for every year but the last
    numbers: TensorVariable  # year, group, maturity, size: at the start
    recruits: TensorVariable  # year, group, size
    first_old_shell: TensorVariable | None
    F: TensorVariable  # year, fished season, group, fishery

    def at(self, season: int) -> TensorVariable:
        """Numbers at the start of a season. Only the first season has the last year."""
        return self.year.at(season, self.numbers[:-1], self.recruits) if season else self.numbers

    @cached_property
    def _old_shell(self) -> TensorVariable:
        old, first = (
            self.year.unmolted(self.year.calendar.seasons, self.numbers[:-1], self.recruits),
            self.first_old_shell,
        )
        first = self.numbers[0] * old[0] / (self.numbers[1] + 1e-100) if first is None else first
        return pt.concatenate([first[None], old])

    def old_shell(self, season: int) -> TensorVariable:
        """Those of them that skipped their last molt."""
        if season > self.year.calendar.molt:
            return self.year.unmolted(season, self.numbers[:-1], self.recruits)
        return self._old_shell[:-1] * self.year.survival(0, season) if season else self._old_shell


def elapsed[S: Settings, L: Layout](data: StructuredData[S, L]) -> Elapsed:
    """`Year.elapsed`, by year."""
    if data.season_shares is not None:
        return list(data.elapsed_by_season.T[:, :, None, None, None])
    dims = ("fishery_year", data.layout.group_dim)
    timing = pm.Data("fishery_time", data.fishery_time[:-1], dims=dims)[..., None, None]
    mating_time = pt.maximum(timing, pm.Data("mating_time", data.settings.dynamics.mating_time))
    return list(
        around_a_pulse(timing, mating_time, pm.Data("survey_interval", data.interval, dims=dims)[..., None, None])
    )


def _with_die_offs[S: Settings, L: Layout](data: StructuredData[S, L], p: Yearly, M: TensorVariable) -> TensorVariable:
    if not data.die_offs:
        return M
    extra = [-pt.log(p["die_off_survival"][i]) for i in range(len(data.die_offs))]

    def die_off(year: int, group: str, maturity: str) -> TensorVariable | float:
        rates = [rate for event, rate in zip(data.die_offs, extra) if event.strikes(year, group, maturity)]
        return rates[-1] if rates else 0.0

    return M + arrange(die_off, data.years[:-1], data.layout.groups, data.layout.maturities)[..., None]


def handling[S: Settings, L: Layout](data: StructuredData[S, L], p: Yearly) -> TensorVariable:
    """By year and fishery: the share of released crab that die."""
    fleets = data.layout.fleets
    if not fleets.fisheries:
        return constant(np.zeros((len(data.years), 1)))
    return arrange(
        lambda year, fleet: p.at(fleets.named("handling_mortality", fleet), year), data.years, fleets.fisheries
    )


def lethal(gear: Gear, dying: TensorVariable, count: int) -> TensorVariable:
    """By year, fishery, group and size. A crab that is caught dies if it is landed, or of handling if it is not."""
    landed, dying = (gear.retention * gear.lands[..., None])[gear.period, :count], dying[..., None, None]
    return gear.capture[gear.period, :count] * (dying + (1 - dying) * landed)


def run[S: Settings, L: Layout](
    data: StructuredData[S, L],
    p: Yearly,
    life: Biology,
    gear: Gear,
    elapsed: Elapsed,
    F: TensorVariable,
    first: FirstYear,
    recruits: TensorVariable,
    first_bin_survival: TensorVariable | None = None,
) -> History:
    """Add the dynamics to the model. `first_bin_survival`, by group, takes the place of natural survival there."""
    layout, calendar, group = data.layout, data.calendar, data.layout.group_dim
    killed = lethal(gear, handling(data, p), max(len(layout.fleets.fisheries), 1))[:-1]
    fishing = {
        season: (F[:, i].transpose(0, 2, 1)[..., None] * killed).sum(axis=1)[:, :, None]
        for i, season in enumerate(calendar.fished)
    }
    year = Year(calendar, _with_die_offs(data, p, life.M), elapsed, fishing, life.molt)

    molted, entering = calendar.molt + 1, recruits[:, :, None] * life.entry
    before, after = year.survival(0, molted), year.survival(molted, calendar.seasons)
    if first_bin_survival is not None:
        own = first_bin_survival[:, None, None] * year.escaping(0, molted)
        before = pt.where(np.arange(len(layout.bins)) == 0, own, before)
    arrivals = year.arrivals(entering, calendar.seasons)
    numbers = numbers_by_year(first.numbers, pt.as_tensor(before), life.molt, arrivals, after)
    history = History(year, numbers, entering, first.old_shell, F)

    currency = pm.Data("currency", layout.weight * layout.currency_mask, dims=("year", group, "maturity", "size"))
    at_mating = history.at(calendar.mating)[: len(data.years) - 1] * currency[:-1]
    pm.Deterministic("survey_biomass", (numbers * currency).sum(axis=(2, 3)), dims=("year", group))
    pm.Deterministic("mating_biomass_by_group", at_mating.sum(axis=(2, 3)), dims=("fishery_year", group))
    pm.Deterministic("recruits", recruits, dims=("recruit_year", group))
    pm.Deterministic("fishing_mortality", F.sum(axis=1), dims=("fishery_year", group, "fishery"))
    pm.Deterministic("terminal_numbers", numbers[-1], dims=(group, "maturity", "size"))
    if len(calendar.fished) > 1:
        pm.modelcontext(None).add_coord("fished_season", [season + 1 for season in calendar.fished])
        pm.Deterministic("fishing_mortality_by_season", F, dims=("fishery_year", "fished_season", group, "fishery"))
    return history
