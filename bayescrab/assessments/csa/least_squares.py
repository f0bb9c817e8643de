"""What the classical fits share: a least-squares solver over named blocks, and the form of an area's result."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

type Array = np.ndarray
type Blocks = dict[str, Array]  # each by trial, then element: many trials at once give the Jacobian in one pass


@dataclass(frozen=True)
class AreaFit:
    M: float
    q: float
    numbers: Array  # year, stage
    recruits: Array  # year from the second
    f: Array  # year, fishery
    at_mating: Array  # year, stage
    capture: Array  # fleet, stage
    molting: Array  # stage, in the last year
    others: dict[str, float] = field(default_factory=dict)


def minimise(residuals: Callable[[Blocks], Array], start: Blocks, upper: dict[str, float] | None = None) -> Blocks:
    """The blocks, as one trial, that minimise the sum of squared residuals."""
    cuts = np.cumsum([len(block) for block in start.values()])[:-1]

    def unpack(trials: Array) -> Blocks:
        return dict(zip(start, np.split(trials, cuts, axis=1)))

    def evaluate(trials: Array) -> Array:
        with np.errstate(all="ignore"):  # a negative abundance gives NaN, from which the solver steps back
            return residuals(unpack(trials))

    def jacobian(x: Array) -> Array:
        values = evaluate(np.vstack([x, x + 1e-7 * np.eye(len(x))]))
        return np.nan_to_num((values[1:] - values[0]).T / 1e-7)

    ceiling = np.concatenate([np.full(len(block), (upper or {}).get(name, np.inf)) for name, block in start.items()])
    x = np.minimum(np.concatenate(list(start.values())), ceiling - 1e-3)
    solution = least_squares(lambda x: evaluate(x[None])[0], x, jacobian, (-np.inf, ceiling), ftol=1e-12, max_nfev=500)
    return unpack(solution.x[None])
