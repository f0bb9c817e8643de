"""Coordinates for logs that data hold only loosely, and that meet a wall when they grow large.

Such a log can roam until other data feel it, and there NUTS diverges. Above that it is sampled on its square root.
It is the sum of a level and a deviation, and the mean deviation may be held tightly, so the bend leaves that as it is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

type Values = dict[str, TensorVariable]
type Wall = tuple[str, str, np.ndarray, float]  # a level, its deviations, each sum's SD, and where the wall starts

_LOOSE = 0.7  # the SD of a log; one that is held more tightly has no long tail
_REACH = 4.0  # SDs


@dataclass(frozen=True)
class Bend:
    level: str
    deviations: str
    at: np.ndarray  # for each sum, in the sampler's coordinates
    is_bent: np.ndarray

    def _above(self, values: Values) -> TensorVariable:
        return values[self.level] + values[self.deviations] - self.at

    def _moved(self, values: Values, above: TensorVariable) -> Values:
        change = pt.where(self.is_bent, above - self._above(values), 0.0)
        shared = change.mean()
        return {self.level: values[self.level] + shared, self.deviations: values[self.deviations] + change - shared}

    def bent(self, values: Values) -> Values:
        """Far below the bend, nothing moves."""
        root = 2 * pt.exp(self._above(values) / 2)
        return self._moved(values, 2 * (root + pt.log(-pt.expm1(-root) / 2)))

    def unbent(self, values: Values) -> Values:
        return self._moved(values, 2 * pt.log(pt.softplus(self._above(values) / 2 + np.log(2)) / 2))

    def log_jacobian(self, values: Values) -> TensorVariable:
        """Of `unbent`."""
        x = self._above(values)[np.flatnonzero(self.is_bent)] / 2 + np.log(2)
        return (x - pt.softplus(x) - pt.log(pt.softplus(x))).sum()


def within_reach(walls: Sequence[Wall], drawn: Mapping[str, np.ndarray], mode: Mapping[str, np.ndarray]) -> list[Bend]:
    """`drawn` has the values at the mode, and `mode` their coordinates. A wall out of reach needs no bend."""
    bends = []
    for level, deviations, sd, at in (wall for wall in walls if wall[0] in mode and wall[1] in mode):
        room = at - drawn[level] - drawn[deviations]
        if (is_bent := (sd > _LOOSE) & (room < _REACH * sd)).any():
            bends.append(Bend(level, deviations, mode[level] + mode[deviations] + room, is_bent))
    return bends
