"""Coordinates for logs that data hold only loosely, and that meet a wall when they grow large.

A bycatch with a CV over 1 lets log F roam until F is large enough to show in the surveys, where NUTS diverges. Above
that point such a log is sampled on its square root. It is the sum of a level and a deviation, and the mean deviation is
held tightly, so the bend leaves that mean as it is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.population.ridges import Wall
from bayescrab.population.transforms import RootScale

type Values = dict[str, TensorVariable]

_LOOSE = 0.7  # the SD of a log; one that is held more tightly has no long tail
_REACH = 4.0  # SDs


@dataclass(frozen=True)
class Bend:
    wall: Wall
    at: np.ndarray  # for each sum, in the sampler's coordinates
    is_bent: np.ndarray

    def _sums(self, values: Values) -> TensorVariable:
        return values[self.wall.level] + values[self.wall.deviations]

    def _moved(self, values: Values, sums: TensorVariable) -> Values:
        change = pt.where(self.is_bent, sums - self._sums(values), 0.0)
        level, deviations = self.wall.level, self.wall.deviations
        return {level: values[level] + change.mean(), deviations: values[deviations] + change - change.mean()}

    def _root(self, values: Values) -> TensorVariable:
        """Scaled so that, far below the bend, nothing moves."""
        return (self._sums(values) - self.at) / 2 + np.log(2)

    def bent(self, values: Values) -> Values:
        return self._moved(values, self.at + 2 * (RootScale().forward(self._sums(values) - self.at) - np.log(2)))

    def unbent(self, values: Values) -> Values:
        return self._moved(values, self.at + RootScale().backward(self._root(values)))

    def log_jacobian(self, values: Values) -> TensorVariable:
        """Of `unbent`."""
        root = self._root(values)[np.flatnonzero(self.is_bent)]
        return RootScale().log_jac_det(root[None]) - np.log(2) * self.is_bent.sum()


def within_reach(walls: Sequence[Wall], drawn: Mapping[str, np.ndarray], mode: Mapping[str, np.ndarray]) -> list[Bend]:
    """`drawn` has the values at the mode, and `mode` their coordinates. A wall out of reach needs no bend."""
    bends = []
    for wall in (wall for wall in walls if wall.level in mode and wall.deviations in mode):
        room = wall.at - drawn[wall.level] - drawn[wall.deviations]
        if (is_bent := (wall.sd > _LOOSE) & (room < _REACH * wall.sd)).any():
            bends.append(Bend(wall, mode[wall.level] + mode[wall.deviations] + room, is_bent))
    return bends
