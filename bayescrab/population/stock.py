"""A fitted stock at its last survey, draw by draw, in the one form that advice and projections work on."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

type Array = np.ndarray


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

    def exposure(self, f: Array) -> Array:
        """What turns a source's mortality into the share of crab that it kills: (1 - exp(-Z)) / Z."""
        z = np.maximum(self.fishing_mortality(f), 1e-300)
        return -np.expm1(-z) / z

    def catch(self, f: Array) -> dict[str, Array]:
        """Dead catch by source, each by draw and group."""
        exposure = self.exposure(f)
        biomass, landed = self._biomass_at_fishery
        sources = {"retained": f[:, None] * (self.retained * landed * exposure).sum(axis=2)}
        sources["directed_discard"] = f[:, None] * (self.discarded * biomass * exposure).sum(axis=2)
        return sources | {name: (rate * biomass * exposure).sum(axis=2) for name, rate in self.bycatch.items()}

    def total_catch(self, f: Array) -> Array:
        return np.sum(list(self.catch(f).values()), axis=(0, 2))

    def _survival(self, f: Array) -> Array:
        return np.exp(-self.M) * np.exp(-self.fishing_mortality(f))[:, :, None]

    def step(self, f: Array, recruits: Array) -> Self:
        """The stock a year later, given recruits by draw and group."""
        numbers = self.numbers * self._survival(f)
        molting = numbers[:, :, 0] * self.molt
        grown = (molting[:, :, None] @ self.growth)[:, :, 0]
        numbers[:, :, 0] += grown * (1 - self.maturing) - molting + recruits[:, :, None] * self.entry
        numbers[:, :, -1] += grown * self.maturing
        return replace(self, numbers=numbers)

    def equilibrium(self, f: Array, recruits: Array) -> Self:
        """The stock that constant fishing and recruitment settle at. Crab never shrink, so solve size by size."""
        survival = self._survival(f)
        terminal = survival.shape[2] == 2
        numbers = np.zeros(np.broadcast_shapes(survival.shape, (len(recruits), 1, 1, 1), (len(self.growth), 1, 1, 1)))
        molting = np.zeros_like(numbers[:, :, 0])
        for s in range(len(self.sizes)):
            arriving = (molting[..., :s] * self.growth[..., :s, s]).sum(axis=-1)
            maturing = self.maturing[..., s] if terminal else 0.0
            molt, same, alive = self.molt[..., s], self.growth[..., s, s], survival[:, :, 0, s]
            staying = alive * (1 - molt + molt * same * (1 - maturing))
            numbers[:, :, 0, s] = (recruits * self.entry[..., s] + arriving * (1 - maturing)) / (1 - staying)
            molting[..., s] = numbers[:, :, 0, s] * alive * molt
            if terminal:
                numbers[:, :, 1, s] = (arriving + molting[..., s] * same) * maturing / (1 - survival[:, :, 1, s])
        return replace(self, numbers=numbers)


@dataclass(frozen=True)
class Outcome:
    """What an assessment hands to advice, for one area or for the whole stock. Every array starts with draws."""

    quantities: dict[str, Array]  # M, q and whatever else belongs in the summary
    series: dict[str, Array] = field(default_factory=dict)  # by year from the first; those of the fishery end sooner
    stock: Stock | None = None
    recruits: Array | None = None  # draw, year from the second, group
    areas: dict[str, "Outcome"] = field(default_factory=dict)
    components: dict[str, Array] = field(default_factory=dict)  # of an OFL that needs no stock
