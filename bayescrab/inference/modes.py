"""Modes of a log-density from dispersed starts, and whitening by its curvature.

The joint density of a hierarchical model peaks, meaninglessly, where its SDs vanish. So a search holds those
coordinates (`held`) at their priors' centres, as a penalised likelihood would.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import linalg, optimize

from bayescrab.inference.target import Target
from bayescrab.system.processors import cores

type Array = np.ndarray

DENSE_LIMIT = 1000  # parameters; a dense whitening costs their square on every gradient
NEGLIGIBLE = 25.0  # a mode this far below the best in log-density holds no mass worth a chain


@dataclass(frozen=True)
class Mode:
    point: Array
    logp: float


def _on_all_cores[T](function: Callable[[Array], T], points: Iterable[Array]) -> Iterator[T]:
    """A target runs without Python's lock."""
    with ThreadPoolExecutor(cores()) as pool:
        yield from pool.map(function, points)


def curvature(target: Target, point: Array) -> Array:
    """The negative Hessian, by differences of the gradient."""
    plain = replace(target, centre=point.copy(), factor=np.empty((0, 0), np.float32))
    step = 1e-6
    slope = plain(np.zeros(len(point)))[1]
    hessian = np.array([(slope - plain(shift)[1]) / step for shift in step * np.eye(len(point))])
    return (hessian + hessian.T) / 2


def _root(precision: Array) -> Array:
    """A lower-triangular square root of the inverse."""
    values, axes = linalg.eigh(precision)
    # Priors bound every direction, so one that looks flat or concave here is given an SD of at most 3.
    return linalg.qr((axes / np.sqrt(np.maximum(np.abs(values), 1 / 9))).T, mode="r")[0].T


def whiten(target: Target, points: Array, held: Array | None = None) -> Target:
    """The target about the mean of `points`, scaled by its mean curvature over them. `held` coordinates cannot move."""
    centre = points.mean(axis=0)
    if len(centre) > DENSE_LIMIT:
        return replace(target, centre=centre)
    moving = np.ix_(*[np.arange(len(centre)) if held is None else np.flatnonzero(~held)] * 2)
    factor = np.zeros((len(centre), len(centre)), np.float32)
    total = sum(_on_all_cores(lambda point: curvature(target, point)[moving], points), np.zeros(1))
    factor[moving] = _root(total / len(points))
    return replace(target, centre=centre, factor=factor)


def _ascend(target: Target, held: Array) -> Mode:
    def loss(z: Array) -> tuple[float, Array]:
        logp, gradient = target(z)
        return min(-logp, 1e100), -gradient * ~held

    options = {"maxiter": 200, "maxfun": 400, "ftol": 1e-12, "gtol": 1e-4, "maxls": 40}
    z = optimize.minimize(loss, np.zeros(len(held)), jac=True, method="L-BFGS-B", options=options).x
    return Mode(target.point(z), target(z)[0])


def climb(target: Target, start: Array, held: Array, gain: float = 0.01) -> Mode:
    """Quasi-Newton steps, whitened afresh each time that they stall: these posteriors are long, thin ridges."""
    mode = _ascend(replace(target, centre=start.copy()), held)
    for _ in range(20):
        previous, mode = mode, _ascend(whiten(target, mode.point[None], held), held)
        if not mode.logp > previous.logp + gain:
            break
    return mode


def find_modes(target: Target, starts: Array, held_at: Array, count: int) -> list[Mode]:
    """Climb from the first `count` starts at which the data are possible. Best first.

    `held_at` is NaN for every coordinate that is free to move.
    """
    held = ~np.isnan(held_at)
    starts = np.where(held, held_at, starts)
    usable = list(islice((start for start in starts if np.isfinite(target(start - target.centre)[0])), count))
    return sorted(_on_all_cores(lambda start: climb(target, start, held), usable), key=lambda mode: -mode.logp)


def to_whitened(whitened: Target, point: Array) -> Array:
    offset = point - whitened.centre
    return (
        linalg.solve_triangular(whitened.factor.astype(float), offset, lower=True) if whitened.factor.size else offset
    )


def chain_starts(whitened: Target, modes: list[Mode], count: int, rng: np.random.Generator) -> list[Array]:
    """A start for each chain: by the mode that its own search found, scattered twice as widely as the posterior."""
    starts = []
    for chain in range(count):
        mode = modes[chain % len(modes)]
        z = to_whitened(whitened, (mode if mode.logp > modes[0].logp - NEGLIGIBLE else modes[0]).point)
        noise = rng.standard_normal(len(z)) * (2.0 if whitened.factor.size else 0.1)
        # Far from the mode the normal approximation can fail badly; draw in until the density is of a sane order.
        while whitened(z + noise)[0] < modes[0].logp - NEGLIGIBLE - 20 * len(z) and np.abs(noise).max() > 1e-6:
            noise *= 0.7
        starts.append(z + noise)
    return starts
