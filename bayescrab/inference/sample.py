"""From a specification to draws: build, compile, find the modes, run NUTS, and evaluate the model at each draw."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayescrab.inference import modes, nuts
from bayescrab.inference.compile import Target, c_function
from bayescrab.inference.evaluate import Draws, Evaluation, Evaluator, draw_prior, variance_centres
from bayescrab.inference.graph import GRAPH_LOCK, density
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.settings import Sampler

if TYPE_CHECKING:
    from bayescrab.assessments.base import Specification

_STARTS = 4
_CURVATURE_POINTS = 20
_MOST_REPLICATED_CELLS = 5_000_000  # above this, predictive draws are thinned


@dataclass
class Chains:
    points: np.ndarray  # unconstrained, chains end to end
    statistics: dict[str, np.ndarray]
    found: list[modes.Mode]
    whitened: Target
    drawing_s: float  # the time after warm-up


@dataclass
class Sample:
    posterior: Evaluation  # chains end to end
    statistics: dict[str, np.ndarray]
    thin: int
    mode: Evaluation
    mode_heights: list[float]
    timing: dict[str, float]


class Engine:
    """A specification's model, ready to sample."""

    def __init__(self, spec: "Specification", seed: int) -> None:
        started = time.perf_counter()
        self.origin, self.seed = spec.origin, seed
        with GRAPH_LOCK:
            self.model = spec.model()
            self.prior_points, shapes = draw_prior(self.model, 40, seed)
            self._held_at = variance_centres(self.model, shapes, spec.parameters)
            self._density = density(self.model)
            centre = np.zeros(self.prior_points.shape[1])
            self.target = Target(c_function(self._density), shapes, self._density.values(), centre)
            self.evaluate = Evaluator(self.model, shapes)
        self.compile_s = time.perf_counter() - started

    def prior(self, count: int) -> Evaluation:
        with GRAPH_LOCK:
            points, _ = draw_prior(self.model, count, self.seed + 1)
            return self.evaluate(points, np.random.default_rng([self.seed, 1]))

    def find_modes(self, target: Target | None = None) -> list[modes.Mode]:
        found = modes.find_modes(target or self.target, self.prior_points, self._held_at, _STARTS)
        if not found:
            raise InputError(
                f"{self.origin}: the data are impossible at every start that was tried. "
                "Look for data that the model must predict to be zero, such as a catch by a fleet that selects nothing."
            )
        return found

    def at(self, mode: modes.Mode) -> Evaluation:
        return self.evaluate(mode.point[None], np.random.default_rng(0))

    def _chains(
        self,
        target: Target,
        sampler: Sampler,
        rng: np.random.Generator,
        progress: nuts.Progress | None,
        stop: threading.Event | None,
    ) -> Chains:
        found = self.find_modes(target)
        whitened = modes.whiten(target, found[0].point[None])
        starts = modes.chain_starts(whitened, found, sampler.chains, rng)

        # Curvature at the mode misleads where the posterior is skewed, so the first part of the warm-up is a pilot
        # run, and the rest is whitened by the mean curvature along it.
        length = {"tune": max(sampler.tune // 5, 5), "draws": max(sampler.tune // 10, 5)}
        pilot = sampler.model_copy(update={**length, "thin": 1, "target_accept": 0.8})
        points, _ = nuts.run_chains(whitened, starts, pilot, rng, None, stop)
        flat = points.reshape(-1, points.shape[-1])
        whitened = modes.whiten(target, flat[:: max(len(flat) // _CURVATURE_POINTS, 1)])
        starts = [modes.to_whitened(whitened, chain[-1]) for chain in points]
        rest = sampler.model_copy(update={"tune": max(sampler.tune - pilot.tune - pilot.draws, 10)})
        started, iterations = time.perf_counter(), rest.draws * rest.thin
        points, statistics = nuts.run_chains(whitened, starts, rest, rng, progress, stop)
        drawing_s = (time.perf_counter() - started) * iterations / (rest.tune + iterations)
        return Chains(points.reshape(-1, points.shape[-1]), statistics, found, whitened, drawing_s)

    def sample(
        self, sampler: Sampler, progress: nuts.Progress | None = None, stop: threading.Event | None = None
    ) -> Sample:
        started = time.perf_counter()
        rng = np.random.default_rng([self.seed, 2])
        chains = self._chains(self.target, sampler, rng, progress, stop)
        timing = {
            "compile_s": self.compile_s,
            "sample_s": time.perf_counter() - started,
            "drawing_s": chains.drawing_s,
            "gradient_us": 1e6 * replace(self.target, centre=chains.found[0].point).seconds(),
            "whitened_gradient_us": 1e6 * chains.whitened.seconds(),
        }
        mode = self.at(chains.found[0])
        cells = sum(values.size for values in mode.replicates.values()) * sampler.chains * sampler.draws
        most = math.ceil(cells / _MOST_REPLICATED_CELLS)
        thin = max(n for n in range(1, max(most, 1) + 1) if sampler.draws % n == 0)  # so every chain is thinned alike
        posterior = self.evaluate(chains.points, rng, thin)
        return Sample(posterior, chains.statistics, thin, mode, [found.logp for found in chains.found], timing)

    def refit(
        self, observed: Draws, sampler: Sampler, seed: int, stop: threading.Event | None = None
    ) -> tuple[Draws, int]:
        """Draws and a count of divergences, with `observed` in place of the data. Threads may call this together."""
        with GRAPH_LOCK, _observing(self.model, observed):
            target = replace(self.target, values=self._density.values())
        rng = np.random.default_rng([seed, 2])
        chains = self._chains(target, sampler, rng, None, stop)
        with GRAPH_LOCK:
            return self.evaluate(chains.points, rng).variables, int(chains.statistics["divergences"].sum())


@contextmanager
def _observing(model: Any, observed: Draws) -> Iterator[None]:
    own = {name: model[f"{name}_observed"].get_value() for name in observed}
    try:
        for name, values in observed.items():
            model[f"{name}_observed"].set_value(values)
        yield
    finally:
        for name, values in own.items():
            model[f"{name}_observed"].set_value(values)


def single_threaded_blas() -> threadpool_limits:
    """Threads gain nothing on these small matrices, and their number would change the rounding, and so the draws."""
    return threadpool_limits(1)
