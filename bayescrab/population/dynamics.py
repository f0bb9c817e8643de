"""One year in the life of a stock. Every fit, reference point and projection takes this `step`.

    N[t+1] = ((Sa[t] N[t]) @ A[t]) Sb[t] + R[t+1]

The last two axes of N are maturity and size. Any before them (draw, sex or area) are carried along. There are one or
two maturity classes. Only the first molts, and a terminal molt leads from it to the last.
"""

from dataclasses import dataclass
from typing import Generic

import numpy as np

from bayescrab.population.maths import Array, Values, expm1


@dataclass(frozen=True)
class Molt(Generic[Values]):
    """The matrix A, as its parts."""

    chance: Values  # size: of molting
    growth: Values  # size before, size after
    maturing: Values  # size after: the chance that the molt is the terminal one
    maturities: int

    @property
    def yearly_parts(self) -> list[str]:
        """In a model, the parts that have a year axis before that of the groups."""
        return [
            name for name, axes in (("chance", 3), ("growth", 4), ("maturing", 3)) if getattr(self, name).ndim == axes
        ]


def entering(recruits: Values, maturities: int) -> Values:
    """Recruits by size, as numbers by maturity and size. They are all immature."""
    return recruits[..., None, :] * np.eye(maturities)[0, :, None]


def step(
    numbers: Values,
    survival: Values | float,
    molt: Molt[Values],
    recruits: Values | float,
    survival_after: Values | float = 1.0,
) -> Values:
    """Numbers a year later. `survival` is up to the molt, and `survival_after` from then on."""
    first, last = np.eye(molt.maturities)[[0, -1], :, None]
    chance, maturing = molt.chance[..., None, :], molt.maturing[..., None, :]

    alive = numbers * survival
    grown = (alive[..., :1, :] * chance) @ molt.growth
    molted = alive * (1 - chance * first) + grown * ((1 - maturing) * first + maturing * last)
    return molted * survival_after + recruits


def exposure(mortality: Values) -> Values:
    """(1 - exp(-Z)) / Z: the mean share alive during a pulse, which turns a fleet's F into the share that it takes."""
    z = mortality + 1e-30  # so that a closed year gives 1
    return -expm1(-z) / z


class Equilibrium:
    """The numbers that `step` leaves as they are, for any survival and recruitment.

    `step` is linear, so stepping one crab from each class shows where all crab go. None shrinks or turns immature,
    so each class can then be solved in turn.
    """

    def __init__(self, molt: Molt[Array]) -> None:
        self._classes = (molt.maturities, molt.growth.shape[-1])
        self._moves = []
        for origin, crab in enumerate(np.eye(np.prod(self._classes))):
            later = self._by_class(step(crab.reshape(self._classes), 1.0, molt, 0.0))
            reached = [to for to in range(origin + 1, len(later)) if later[to].any()]
            self._moves.append((later[origin].copy(), reached, later[reached]))

    @staticmethod
    def _by_class(values: Array) -> Array:
        return np.moveaxis(values.reshape(*values.shape[:-2], -1), -1, 0).copy()

    def __call__(self, survival: Array | float, recruits: Array, survival_after: Array | float = 1.0) -> Array:
        """The arguments are those of `step`."""
        shapes = map(np.shape, (survival, recruits, survival_after))
        shape = np.broadcast_shapes(*shapes, (*self._moves[0][0].shape, 1, 1))
        # Counted just after the molt, crab meet both survivals before the next one.
        after = np.maximum(survival_after, 1e-100)
        alive, new = (self._by_class(np.broadcast_to(x, shape)) for x in (survival * after, recruits / after))
        for origin, (staying, reached, shares) in enumerate(self._moves):
            new[origin] /= 1 - alive[origin] * staying
            new[reached] += shares * (new[origin] * alive[origin])
        return np.moveaxis(new, 0, -1).reshape(shape) * after
