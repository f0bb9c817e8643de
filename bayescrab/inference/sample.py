"""From a model to draws: find the modes, whiten, and run NUTS."""

import threading
import time
from dataclasses import dataclass, replace

import numpy as np

from bayescrab.inference import modes, nuts
from bayescrab.inference.engine import Engine
from bayescrab.inputs.settings import Sampler

_CURVATURE_POINTS = 20


@dataclass(frozen=True)
class Sample:
    points: np.ndarray  # unconstrained, chains end to end
    statistics: dict[str, np.ndarray]  # by chain and draw
    modes: list[modes.Mode]  # best first
    timing: dict[str, float]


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
    flat = points.reshape(-1, points.shape[-1])
    whitened = modes.whiten(target, flat[:: max(len(flat) // _CURVATURE_POINTS, 1)])
    starts = [modes.to_whitened(whitened, chain[-1]) for chain in points]

    rest = sampler.model_copy(update={"tune": max(sampler.tune - pilot.tune - pilot.draws, 10)})
    resumed, iterations = time.perf_counter(), rest.draws * rest.thin
    points, statistics = nuts.run_chains(whitened, starts, rest, rng, progress, stop)
    timing = {
        "compile_s": engine.compile_s,
        "sample_s": time.perf_counter() - started,
        "drawing_s": (time.perf_counter() - resumed) * iterations / (rest.tune + iterations),
        "gradient_us": 1e6 * replace(target, centre=found[0].point).seconds(),
        "whitened_gradient_us": 1e6 * whitened.seconds(),
    }
    return Sample(points.reshape(-1, points.shape[-1]), statistics, found, timing)
