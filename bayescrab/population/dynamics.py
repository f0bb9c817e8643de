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


def step(
    numbers: Values, survival: Values, molt: Molt[Values], recruits: Values, survival_after: Values | float = 1.0
) -> Values:
    """Numbers a year later. `survival` is up to the molt, and `survival_after` from then on. `recruits` are by size."""
    first, last = np.eye(molt.maturities)[[0, -1], :, None]
    chance, maturing = molt.chance[..., None, :], molt.maturing[..., None, :]

    alive = numbers * survival
    grown = (alive[..., :1, :] * chance) @ molt.growth
    molted = alive * (1 - chance * first) + grown * ((1 - maturing) * first + maturing * last)
    return molted * survival_after + recruits[..., None, :] * first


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
            later = self._by_class(step(crab.reshape(self._classes), np.ones(1), molt, np.zeros(1)))
            reached = [to for to in range(origin + 1, len(later)) if later[to].any()]
            self._moves.append((later[origin].copy(), reached, later[reached]))

    @staticmethod
    def _by_class(values: Array) -> Array:
        return np.moveaxis(values.reshape(*values.shape[:-2], -1), -1, 0).copy()

    def __call__(self, survival: Array, recruits: Array) -> Array:
        """`survival` is by maturity and size, and `recruits` by size."""
        entering = recruits[..., None, :] * np.eye(self._classes[0])[0, :, None]
        shape = np.broadcast_shapes(survival.shape, entering.shape, (*self._moves[0][0].shape, 1, 1))
        alive, numbers = (self._by_class(np.broadcast_to(x, shape)) for x in (survival, entering))
        for origin, (staying, reached, shares) in enumerate(self._moves):
            numbers[origin] /= 1 - alive[origin] * staying
            numbers[reached] += shares * (numbers[origin] * alive[origin])
        return np.moveaxis(numbers, 0, -1).reshape(shape)
