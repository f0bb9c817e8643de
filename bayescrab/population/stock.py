"""A fitted stock at its last survey, draw by draw, in the one form that advice and projections work on."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayescrab.population import dynamics
from bayescrab.population.maths import Array


@dataclass(frozen=True)
class Stock:
    """Axes are draw, group (sex or area), maturity and size. Any draw axis may have length 1.

    A Tier 4 stock is one group of one size, whose numbers are its biomass.
    """

    numbers: Array  # draw, group, maturity, size
    M: Array  # draw, group, maturity, size
    weight: Array  # group, maturity, size: biomass of one unit of numbers
    currency: Array  # the same for crab that count towards status, and 0 for the rest
    fishery_time: Array  # group
    mating_time: Array  # group
    retained: Array  # draw, group, size: mortality from landing, per unit of directed F
    discarded: Array  # the same from directed discards
    bycatch: dict[str, Array]  # by fleet; draw, group, size: mortality at recent effort
    molt: Array  # draw, group, size
    growth: Array  # draw, group, size, size
    maturing: Array  # draw, group, size
    entry: Array  # draw, group, size: where recruits go
    sizes: Array
    landed_weight: Array | None = None  # as `weight`, where landed crab weigh something else
    surveyed: Array | None = None  # draw, group, size: the main survey's q times selectivity

    ofl_ratio: float = 1.0  # the biomass that the OFL is taken from, over the currency

    def select(self, groups: list[int]) -> Self:
        changes: dict = {"bycatch": {name: rate[:, groups] for name, rate in self.bycatch.items()}}
        for name in (f.name for f in fields(self) if f.name not in ("bycatch", "sizes", "ofl_ratio")):
            if (value := getattr(self, name)) is not None:
                by_draw = name not in ("weight", "currency", "fishery_time", "mating_time", "landed_weight")
                changes[name] = value[:, groups] if by_draw else value[groups]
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

    def _after(self, time: Array) -> Array:
        return self.numbers * np.exp(-self.M * time[:, None, None])

    @cached_property
    def at_fishery(self) -> Array:
        return self._after(self.fishery_time)

    @cached_property
    def _mating_if_unfished(self) -> Array:
        return (self._after(self.mating_time) * self.currency).sum(axis=2)

    @cached_property
    def _rates(self) -> tuple[Array, Array]:
        return self.retained + self.discarded, sum(self.bycatch.values(), np.zeros(1))

    def fishing_mortality(self, f: Array) -> Array:
        directed, bycatch = self._rates
        return f[:, None, None] * directed + bycatch

    def biomass(self) -> Array:
        """The currency at survey time."""
        return (self.numbers * self.currency).sum(axis=(1, 2, 3))

    def mmb(self, f: Array) -> Array:
        """The currency at mating, after directed fishing at `f` and the usual bycatch."""
        stock = self.counted
        return (stock._mating_if_unfished * np.exp(-stock.fishing_mortality(f))).sum(axis=(1, 2))

    @cached_property
    def _biomass_at_fishery(self) -> tuple[Array, Array]:
        landed = self.weight if self.landed_weight is None else self.landed_weight
        return (self.at_fishery * self.weight).sum(axis=2), (self.at_fishery * landed).sum(axis=2)

    def catch(self, f: Array) -> dict[str, Array]:
        """Dead catch by source, each by draw and group."""
        exposure = dynamics.exposure(self.fishing_mortality(f))
        biomass, landed = self._biomass_at_fishery
        sources = {"retained": f[:, None] * (self.retained * landed * exposure).sum(axis=2)}
        sources["directed_discard"] = f[:, None] * (self.discarded * biomass * exposure).sum(axis=2)
        return sources | {name: (rate * biomass * exposure).sum(axis=2) for name, rate in self.bycatch.items()}

    def total_catch(self, f: Array) -> Array:
        return np.sum(list(self.catch(f).values()), axis=(0, 2))

    def _survival(self, f: Array) -> Array:
        return np.exp(-self.M) * np.exp(-self.fishing_mortality(f))[:, :, None]

    @property
    def _molt(self) -> dynamics.Molt[Array]:
        return dynamics.Molt(self.molt, self.growth, self.maturing, self.weight.shape[1])

    @cached_property
    def _equilibrium(self) -> dynamics.Equilibrium:
        return dynamics.Equilibrium(self._molt)

    def step(self, f: Array, recruits: Array) -> Self:
        """The stock a year later, given recruits by draw and group."""
        entering = recruits[:, :, None] * self.entry
        return replace(self, numbers=dynamics.step(self.numbers, self._survival(f), self._molt, entering))

    def equilibrium(self, f: Array, recruits: Array) -> Self:
        """The stock that constant fishing and recruitment settle at."""
        return replace(self, numbers=self._equilibrium(self._survival(f), recruits[:, :, None] * self.entry))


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
    legal_share: float | None = None  # or the share of it that is legal males
