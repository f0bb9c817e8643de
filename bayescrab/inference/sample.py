"""From a specification to draws: build, compile, find the modes, run NUTS, and evaluate the model at each draw."""

import math
import threading
import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from bayescrab.inference import modes, nuts
from bayescrab.inference.compile import Target, c_function
from bayescrab.inference.evaluate import Evaluation, Evaluator, draw_prior, variance_centres
from bayescrab.inference.graph import GRAPH_LOCK, density
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.settings import Sampler

if TYPE_CHECKING:
    from bayescrab.assessments.base import Specification

_STARTS = 4
_CURVATURE_POINTS = 20
_MOST_REPLICATED_CELLS = 5_000_000  # above this, predictive draws are thinned


@dataclass
class Sample:
    posterior: Evaluation  # chains end to end
    statistics: dict[str, np.ndarray]
    thin: int
    mode: Evaluation
    mode_heights: list[float]
    timing: dict[str, float]


class Engine:
    """A specification's model, ready to sample. `observed` replaces its data with simulated values."""

    def __init__(self, spec: "Specification", seed: int, observed: dict[str, np.ndarray] | None = None) -> None:
        started = time.perf_counter()
        self.origin, self.seed = spec.origin, seed
        with GRAPH_LOCK:
            self.model = spec.model()
            for name, values in (observed or {}).items():
                self.model[f"{name}_observed"].set_value(values)
            self.prior_points, shapes = draw_prior(self.model, 40, seed)
            self._held_at = variance_centres(self.model, shapes, spec.parameters)
            graph = density(self.model)
            self.target = Target(c_function(graph), shapes, graph.values, np.zeros(self.prior_points.shape[1]))
            self.evaluate = Evaluator(self.model, shapes)
        self.compile_s = time.perf_counter() - started

    def prior(self, count: int) -> Evaluation:
        with GRAPH_LOCK:
            points, _ = draw_prior(self.model, count, self.seed + 1)
        return self.evaluate(points, np.random.default_rng([self.seed, 1]))

    def find_modes(self) -> list[modes.Mode]:
        found = modes.find_modes(self.target, self.prior_points, self._held_at, _STARTS)
        if not found:
            raise InputError(
                f"{self.origin}: the data are impossible at every start that was tried. "
                "Look for data that the model must predict to be zero, such as a catch by a fleet that selects nothing."
            )
        return found

    def at(self, mode: modes.Mode) -> Evaluation:
        return self.evaluate(mode.point[None], np.random.default_rng(0))

    def sample(
        self, sampler: Sampler, progress: nuts.Progress | None = None, stop: threading.Event | None = None
    ) -> Sample:
        started = time.perf_counter()
        rng = np.random.default_rng([self.seed, 2])
        found = self.find_modes()
        whitened = modes.whiten(self.target, found[0].point[None])
        starts = modes.chain_starts(whitened, found, sampler.chains, rng)
        timing = {
            "compile_s": self.compile_s,
            "gradient_us": 1e6 * replace(self.target, centre=found[0].point).seconds(),
        }

        # Curvature at the mode misleads where the posterior is skewed, so the first part of the warm-up is a pilot
        # run, and the rest is whitened by the mean curvature along it.
        length = {"tune": max(sampler.tune // 5, 5), "draws": max(sampler.tune // 10, 5)}
        pilot = sampler.model_copy(update={**length, "thin": 1, "target_accept": 0.8})
        points, _ = nuts.run_chains(whitened, starts, pilot, rng, None, stop)
        flat = points.reshape(-1, points.shape[-1])
        whitened = modes.whiten(self.target, flat[:: max(len(flat) // _CURVATURE_POINTS, 1)])
        starts = [modes.to_whitened(whitened, chain[-1]) for chain in points]
        rest = sampler.model_copy(update={"tune": max(sampler.tune - pilot.tune - pilot.draws, 10)})
        points, statistics = nuts.run_chains(whitened, starts, rest, rng, progress, stop)
        timing["whitened_gradient_us"] = 1e6 * whitened.seconds()
        timing["sample_s"] = time.perf_counter() - started

        mode = self.at(found[0])
        cells = sum(values.size for values in mode.replicates.values()) * sampler.chains * sampler.draws
        most = math.ceil(cells / _MOST_REPLICATED_CELLS)
        thin = max(n for n in range(1, max(most, 1) + 1) if sampler.draws % n == 0)  # so every chain is thinned alike
        posterior = self.evaluate(points.reshape(-1, points.shape[-1]), rng, thin)
        return Sample(posterior, statistics, thin, mode, [found_mode.logp for found_mode in found], timing)


def single_threaded_blas() -> threadpool_limits:
    """Threads gain nothing on these small matrices, and their number would change the rounding, and so the draws."""
    return threadpool_limits(1)
