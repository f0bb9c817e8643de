"""The peak of a model's density on its parameters' own scales, found as ADMB finds it: from starts, and by phases."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from bayescrab.inference import modes, stated
from bayescrab.inference.engine import Engine
from bayescrab.system.processors import cores


@dataclass(frozen=True)
class Peak:
    logp: float
    variables: dict[str, np.ndarray]  # as one draw
    values: dict[str, float]  # of the free variables, by element
    point: np.ndarray


class Search:
    """The engine's model must have no Jacobians. The variances that its request holds do not move."""

    def __init__(self, engine: Engine, centres: Mapping[str, float]) -> None:
        self.model, self.engine, self._centres = engine.model, engine, centres

    def point(self, values: Mapping[str, float]) -> np.ndarray:
        return self.engine.point(values, self._centres)

    def phases(self, by_element: Mapping[str, float]) -> np.ndarray:
        """For each coordinate. One with none is in the first."""
        found = [stated.look_up(self.model, rv.name, by_element, 1.0) for rv in self.model.free_RVs]
        shapes = self.engine.compiled.shapes
        return np.concatenate(
            [(x if x.shape == shape else np.full(shape, x.max())).ravel() for x, shape in zip(found, shapes)]
        )

    def climb(self, start: np.ndarray, phases: np.ndarray | None = None) -> Peak | None:
        """None if the data are impossible at the start."""
        target, held = self.engine.target, ~np.isnan(self.engine.held_at)
        point, phases = np.where(held, self.engine.held_at, start), np.ones(len(start)) if phases is None else phases
        if not np.isfinite(target(point)[0]):
            return None
        for phase in np.unique(phases):
            is_last = phase == phases.max()
            point = modes.climb(target, point, held | (phases > phase), gain=1e-6 if is_last else 1.0).point
        return self.at(point)

    def at(self, point: np.ndarray) -> Peak:
        variables = self.engine.evaluate(point[None]).variables
        values = {
            element: float(value)
            for rv in self.model.free_RVs
            for element, value in zip(stated.elements(self.model, rv.name).ravel(), variables[rv.name].ravel())
        }
        return Peak(self.engine.target(point)[0], variables, values, point)

    def scattered(self, start: np.ndarray, phases: np.ndarray, count: int, spread: float) -> list[Peak]:
        noise = np.random.default_rng([self.engine.seed, 5]).normal(0, spread, (count, len(start)))
        with ThreadPoolExecutor(cores()) as pool:
            return [peak for peak in pool.map(lambda shift: self.climb(start + shift, phases), noise) if peak]
