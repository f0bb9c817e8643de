"""A fitted stock at its last survey, draw by draw, in the one form that advice and projections work on."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayescrab.population import dynamics
from bayescrab.population.maths import Array
from bayescrab.population.seasons import ONE_PULSE, Calendar, Year


@dataclass(frozen=True)
class Stock:
    """Axes are draw, group (sex or area), maturity and size. Any draw axis may have length 1.

    A Tier 4 stock is one group of one size, whose numbers are its biomass.
    """

    numbers: Array  # draw, group, maturity, size
    M: Array  # draw, group, maturity, size
    weight: Array  # group, maturity, size: biomass of one unit of numbers
    currency: Array  # the same for crab that count towards status, and 0 for the rest
    elapsed: Array  # season, group: years of natural mortality before each season, and then in the whole year
    retained: Array  # fished season, draw, group, size: mortality from landing, per unit of directed F
    discarded: Array  # the same from directed discards
    bycatch: dict[str, Array]  # the same by fleet, at its usual effort
    molt: Array  # draw, group, size
    growth: Array  # draw, group, size, size
    maturing: Array  # draw, group, size
    entry: Array  # draw, group, size: where recruits go
    sizes: Array
    landed_weight: Array | None = None  # as `weight`, where landed crab weigh something else
    surveyed: Array | None = None  # draw, group, size: the main survey's q times selectivity
    ofl_ratio: float = 1.0  # the biomass that the OFL is taken from, over the currency
    ofl_share: Array | None = None  # or by draw, group and size, the share of all crab that it is taken from
    calendar: Calendar = ONE_PULSE
    recruits: Array | None = None  # draw, group: the coming year's, which count only if they enter before its end
    # Shaped as `retained`: the rates at which crab are caught and live, per unit of directed F and as bycatch. If they
    # are given, `catch` takes those crab to be out of reach for the rest of the season, as GMACS's OFL does.
    released: tuple[Array, Array] | None = None

    def select(self, groups: list[int]) -> Self:
        changes: dict = {"bycatch": {name: rate[:, :, groups] for name, rate in self.bycatch.items()}}
        changes["released"] = self.released and tuple(rate[:, :, groups] for rate in self.released)
        axes = {"weight": 0, "currency": 0, "landed_weight": 0, "retained": 2, "discarded": 2}
        for name in (f.name for f in fields(self) if f.name != "sizes"):
            if isinstance(value := getattr(self, name), np.ndarray):
                changes[name] = value.take(groups, axes.get(name, 1))
        return replace(self, **changes)

    @property
    def counted_groups(self) -> list[int]:
        """The groups that hold any of the currency: all that reference points depend on."""
        return np.flatnonzero(self.currency.any(axis=(1, 2))).tolist()

    @cached_property
    def _narrowed(self) -> Self:
        return self.select(self.counted_groups)

    @property
    def counted(self) -> Self:
        return self if len(self.counted_groups) == len(self.currency) else self._narrowed

    def times(self, multiple: Array) -> Self:
        """The stock with each draw's numbers multiplied."""
        return replace(self, numbers=self.numbers * multiple[:, None, None, None])

    @property
    def _molt(self) -> dynamics.Molt[Array]:
        return dynamics.Molt(self.molt, self.growth, self.maturing, self.weight.shape[1])

    @cached_property
    def _rates(self) -> tuple[Array, Array]:
        return self.retained + self.discarded, sum(self.bycatch.values(), np.zeros(1))

    def _year(self, f: Array) -> Year[Array]:
        directed, bycatch = self._rates
        fishing = dict(zip(self.calendar.fished, (f[:, None, None] * directed + bycatch)[..., None, :]))
        return Year(self.calendar, self.M, list(self.elapsed[:, :, None, None]), fishing, self._molt)

    def _at(self, season: int, year: Year[Array]) -> Array:
        if self.recruits is None or season <= self.calendar.recruits:
            return year.at(season, self.numbers, np.zeros(1))
        return year.at(season, self.numbers, self.recruits[:, :, None] * self.entry)

    def biomass(self) -> Array:
        """The currency at the start of the year."""
        return (self.numbers * self.currency).sum(axis=(1, 2, 3))

    def ofl_biomass(self, decayed: bool = False) -> Array:
        """What a survey-time equation takes the OFL from. If `decayed`, natural mortality acts on it until mating."""
        weight = self.currency * self.ofl_ratio if self.ofl_share is None else self.weight * self.ofl_share[:, :, None]
        alive = np.exp(-self.M * self.elapsed[self.calendar.mating, :, None, None]) if decayed else 1.0
        return (self.numbers * alive * weight).sum(axis=(1, 2, 3))

    def decayed_biomass(self) -> Array:
        """The currency at mating, after natural mortality alone."""
        return self._mating_if_unfished.sum(axis=(1, 2, 3))

    @cached_property
    def _mating_if_unfished(self) -> Array:
        alive = np.exp(-self.M * self.elapsed[self.calendar.mating, :, None, None])
        return (self.numbers * alive * self.currency).sum(axis=2, keepdims=True)

    def mmb(self, f: Array) -> Array:
        """The currency at mating, after directed fishing at `f` and the usual bycatch."""
        stock, calendar = self.counted, self.calendar
        year = stock._year(f)
        if calendar.mating <= min(calendar.molt, calendar.recruits):  # as is usual, and then a search for F is quicker
            return (stock._mating_if_unfished * year.escaping(0, calendar.mating)).sum(axis=(1, 2, 3))
        return (stock._at(calendar.mating, year) * stock.currency).sum(axis=(1, 2, 3))

    def catch(self, f: Array) -> dict[str, Array]:
        """Dead catch by source, each by draw and group."""
        year, fished = self._year(f), self.calendar.fished
        losses = np.array([year.deaths(season) for season in fished])
        if self.released:
            losses = losses + (f[:, None, None] * self.released[0] + self.released[1])[..., None, :]
        numbers = np.array(np.broadcast_arrays(*(self._at(season, year) for season in fished)))
        present = numbers * dynamics.exposure(losses)
        biomass = (present * self.weight).sum(axis=3)
        landed = biomass if self.landed_weight is None else (present * self.landed_weight).sum(axis=3)
        sources = {"retained": f[:, None] * (self.retained * landed).sum(axis=(0, 3))}
        sources["directed_discard"] = f[:, None] * (self.discarded * biomass).sum(axis=(0, 3))
        return sources | {name: (rate * biomass).sum(axis=(0, 3)) for name, rate in self.bycatch.items()}

    def total_catch(self, f: Array) -> Array:
        return np.sum(list(self.catch(f).values()), axis=(0, 2))

    @cached_property
    def _equilibrium(self) -> dynamics.Equilibrium:
        return dynamics.Equilibrium(self._molt)

    def step(self, f: Array, recruits: Array) -> Self:
        """The stock a year later, given recruits by draw and group."""
        later = self._year(f).at(self.calendar.seasons, self.numbers, recruits[:, :, None] * self.entry)
        return replace(self, numbers=later)

    def equilibrium(self, f: Array, recruits: Array) -> Self:
        """The stock that constant fishing and recruitment settle at."""
        year, molted, end = self._year(f), self.calendar.molt + 1, self.calendar.seasons
        arriving = year.arrivals(recruits[:, :, None] * self.entry, end)
        numbers = self._equilibrium(year.survival(0, molted), arriving, year.survival(molted, end))
        return replace(self, numbers=numbers, recruits=recruits)


@dataclass(frozen=True)
class CatchSplit:
    """How dead catch divides, for a model that has no fleets. Bycatch comes first, as in the 2010 Tanner crab SAFE."""

    bycatch: dict[str, float]  # next year's, by source
    dead_discards: float  # in the directed fishery, per unit retained
    dead_females: float  # the same for females, which are outside the OFL
    female_bycatch: float

    @property
    def expected_bycatch(self) -> float:
        return sum(self.bycatch.values())


@dataclass(frozen=True)
class Outcome:
    """What an assessment hands to advice, for one area or for the whole stock. Every array starts with draws."""

    quantities: dict[str, Array]  # M, q and whatever else belongs in the summary
    series: dict[str, Array] = field(default_factory=dict)  # by year from the first; those of the fishery end sooner
    stock: Stock | None = None
    recruits: Array | None = None  # draw, year from the second, group
    areas: dict[str, "Outcome"] = field(default_factory=dict)
    components: dict[str, Array] = field(default_factory=dict)  # of an OFL that needs no stock
    average: "Outcome | None" = None  # in Tier 5, the plain averages, about which the draws are a bootstrap
    allowance: float | None = None  # the OFL at level c, where a rebuilding plan gives one
    has_fleets: bool = True  # false where the stock's `retained` stands for all dead catch
    split: CatchSplit | None = None  # how that dead catch divides, if that is known
    step_sd: Array | None = None  # of a random walk: the SD of next year's change in log biomass
    legal_share: float | None = None  # or the share of it that is legal males
    directed_shares: dict[str, Array] = field(default_factory=dict)  # of directed F, where several fleets have it
    per_recruit_stock: Stock | None = None  # for Tier 3's reference points, if other fleets fish in those
