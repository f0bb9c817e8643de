"""From a model to draws: find the modes, whiten, and run NUTS."""

import threading
import time
from dataclasses import dataclass, replace

import numpy as np

from bayescrab.inference import modes, nuts
from bayescrab.inference.convergence import CHAINS, ESS_FLOOR, stricter
from bayescrab.inference.engine import Engine
from bayescrab.inference.target import Target
from bayescrab.inputs.settings import Sampler

_CURVATURE_POINTS = 20
_FEW = 0.01  # of transitions; more divergences than this point to the model, and not to the size of the steps


@dataclass(frozen=True)
class Sample:
    points: np.ndarray  # unconstrained, chains end to end
    statistics: dict[str, np.ndarray]  # by chain and draw
    modes: list[modes.Mode]  # best first
    timing: dict[str, float]
    first_divergences: int  # those of a first try, if these draws are from a second with smaller steps; or else 0


def _deserves_second_try(sampler: Sampler, divergences: int) -> bool:
    """A run with too few chains or draws to stand much chance of converging gets none."""
    draws = sampler.chains * sampler.draws
    long_enough = sampler.chains >= CHAINS and draws >= 2 * ESS_FLOOR
    return sampler.second_try and long_enough and 0 < divergences <= _FEW * draws * sampler.thin


def _carry_on(target: Target, points: np.ndarray) -> tuple[Target, list[np.ndarray]]:
    """The target whitened by its mean curvature along these chains, and their ends as starts."""
    flat = points.reshape(-1, points.shape[-1])
    whitened = modes.whiten(target, flat[:: max(len(flat) // _CURVATURE_POINTS, 1)])
    return whitened, [modes.to_whitened(whitened, chain[-1]) for chain in points]


def sample(
    engine: Engine, sampler: Sampler, progress: nuts.Progress | None = None, stop: threading.Event | None = None
) -> Sample:
    started, rng, target = time.perf_counter(), np.random.default_rng([engine.seed, 2]), engine.target
    found = engine.find_modes()
    whitened = modes.whiten(target, found[0].point[None])
    starts = modes.chain_starts(whitened, found, sampler.chains, rng)

    # Curvature at the mode misleads where the posterior is skewed, so the first part of the warm-up is a pilot run,
    # and the rest is whitened by the mean curvature along it.
    length = {"tune": max(sampler.tune // 5, 5), "draws": max(sampler.tune // 10, 5)}
    pilot = sampler.model_copy(update={**length, "thin": 1, "target_accept": 0.8})
    points, _ = nuts.run_chains(whitened, starts, pilot, rng, None, stop)
    whitened, starts = _carry_on(target, points)

    rest = sampler.model_copy(update={"tune": max(sampler.tune - pilot.tune - pilot.draws, 10)})
    resumed, iterations = time.perf_counter(), rest.draws * rest.thin
    points, statistics = nuts.run_chains(whitened, starts, rest, rng, progress, stop)
    first_divergences, divergences = 0, int(statistics["divergences"].sum())
    if _deserves_second_try(sampler, divergences):
        first_divergences, (whitened, starts) = divergences, _carry_on(target, points)
        resumed, careful = time.perf_counter(), rest.model_copy(update={"target_accept": stricter(rest.target_accept)})
        points, statistics = nuts.run_chains(whitened, starts, careful, rng, progress, stop)
    timing = {
        "compile_s": engine.compile_s,
        "sample_s": time.perf_counter() - started,
        "drawing_s": (time.perf_counter() - resumed) * iterations / (rest.tune + iterations),
        "gradient_us": 1e6 * replace(target, centre=found[0].point).seconds(),
        "whitened_gradient_us": 1e6 * whitened.seconds(),
    }
    return Sample(points.reshape(-1, points.shape[-1]), statistics, found, timing, first_divergences)
