"""A year as a run of seasons. In each, crab die, then molt if it is the season for that, and then recruits enter.

Survival acts on each class alone and there is one molt, so any run of seasons is one `step`. As there, the arrays may
be NumPy's or PyTensor's, and any leading axes (year or draw, then group) are carried along.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from bayescrab.population.dynamics import Molt, entering, step
from bayescrab.population.maths import Array, Values, exp


@dataclass(frozen=True)
class Calendar:
    """Seasons count from 0. Mating is at the start of its season, and the molt and recruits at the end of theirs."""

    seasons: int
    molt: int
    recruits: int
    mating: int
    fished: tuple[int, ...]


# Without stated seasons there are four: up to the fishery, the fishery as a pulse, on to mating, and the rest.
ONE_PULSE = Calendar(seasons=4, molt=3, recruits=3, mating=3, fished=(1,))


def around_a_pulse(fishery_time: Values, mating_time: Values, length: Values | float = 1.0) -> list[Values]:
    """`Year.elapsed` for those four."""
    return [0 * fishery_time, fishery_time, fishery_time, mating_time, 0 * fishery_time + length]


@dataclass(frozen=True)
class Year(Generic[Values]):
    calendar: Calendar
    M: Values  # maturity, size
    elapsed: Sequence[Values | Array]  # the years of natural mortality before each season, and then in the whole year
    fishing: Mapping[int, Values]  # by fished season; 1, size: the death rate from all fleets
    molt: Molt[Values]

    def deaths(self, season: int) -> Values:
        """The season's total mortality, Z."""
        return self.M * (self.elapsed[season + 1] - self.elapsed[season]) + self.fishing.get(season, 0.0)

    def escaping(self, first: int, last: int) -> Values | float:
        """The share that fishing leaves, from the start of one season to the start of another."""
        share: Values | float = 1.0
        for rate in (rate for season, rate in self.fishing.items() if first <= season < last):
            share = exp(-rate) * share
        return share

    def survival(self, first: int, last: int) -> Values | float:
        if first >= last:
            return 1.0
        return exp(-self.M * (self.elapsed[last] - self.elapsed[first])) * self.escaping(first, last)

    def _advance(self, numbers: Values, first: int, last: int) -> Values:
        if not first < (molted := self.calendar.molt + 1) <= last:
            return numbers * self.survival(first, last)
        return step(numbers, self.survival(first, molted), self.molt, 0.0, self.survival(molted, last))

    def arrivals(self, recruits: Values, season: int) -> Values:
        """What has become of the year's recruits, which are by size, at the start of a season after they entered."""
        return self._advance(entering(recruits, self.molt.maturities), self.calendar.recruits + 1, season)

    def at(self, season: int, numbers: Values, recruits: Values) -> Values:
        """Numbers at the start of a season, from those at the start of the year. One past the last is next year's."""
        result = self._advance(numbers, 0, season)
        return result + self.arrivals(recruits, season) if season > self.calendar.recruits else result

    def unmolted(self, season: int, numbers: Values, recruits: Values) -> Values:
        """Those of them that did not molt, for a season after the molt. They are the old-shell crab."""
        molt, molting = self.calendar.molt, self.molt.chance[..., None, :] * np.eye(self.molt.maturities)[0, :, None]
        return self.at(molt, numbers, recruits) * self.survival(molt, season) * (1 - molting)
