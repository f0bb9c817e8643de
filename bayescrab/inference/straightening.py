"""A model's density in coordinates in which the ridges that its request declares are straight.

Each such variable is sampled with its shift added. The shifts depend only on other variables, so the Jacobian is 1.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable, graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from bayescrab.inference import graphs, stated
from bayescrab.inference.backends import AtPoints
from bayescrab.inference.engine import Engine
from bayescrab.inference.target import Target
from bayescrab.tape import Recording, log_density


@dataclass(frozen=True)
class Straightened:
    target: Target
    shifts: AtPoints | None = None  # of every coordinate, and the same in either set of coordinates

    def from_model(self, points: np.ndarray) -> np.ndarray:
        return points + self.shifts(points)[0] if self.shifts else points

    def to_model(self, points: np.ndarray) -> np.ndarray:
        return points - self.shifts(points)[0] if self.shifts else points


def straighten(engine: Engine, mode: np.ndarray) -> Straightened:
    """Only the tape can, since it takes any graph. Without it the coordinates stay the model's own."""
    model, request = engine.model, engine.request
    if not request.shifts or engine.compiled.backend != "tape":
        return Straightened(engine.target)
    drawn, names = (
        engine.evaluate(mode[None]).variables,
        [rv.name for rv in model.free_RVs if rv.name in request.shifts],
    )
    with graphs.graph_work():
        at_mode = stated.at(model, {rv.name: drawn[rv.name][0] for rv in model.free_RVs}, request.held_in_shifts)
        held: dict[Variable, Variable] = {
            x: x.type.filter_variable(pt.constant(y)) for x, y in zip(request.held_in_shifts, at_mode)
        }
        shifts = model.replace_rvs_by_values(
            graph_replace([request.shifts[name] for name in names], held, strict=False)
        )
        by_value = {model.rvs_to_values[model[name]]: shift for name, shift in zip(names, shifts)}
        needed = set(ancestors(shifts))
        if needed & set(by_value) or not needed & set(model.value_vars):
            return Straightened(engine.target)
        free = dict(zip(model.value_vars, engine.compiled.shapes))
        every = pt.concatenate(
            [pt.broadcast_to(by_value.get(value, 0.0), shape).ravel() for value, shape in free.items()]
        )
        recording = Recording(free)
        from_zero = recording.outputs([every])(mode[None])[0][0]
        # The mode keeps its coordinates.
        sizes = np.cumsum([int(np.prod(shape)) for shape in free.values()])[:-1]
        there = {value: x.reshape(shape) for (value, shape), x in zip(free.items(), np.split(from_zero, sizes))}
        own = {value: value.type() for value in by_value}
        moved = {value: value.type.filter_variable(own[value] - by_value[value] + there[value]) for value in own}
        logp = cast(TensorVariable, graph_replace(log_density(model), moved))
        density = Recording({own.get(value, value): shape for value, shape in free.items()}).density(logp)
        return Straightened(Target(density, np.zeros(len(mode))), Recording(free).outputs([every - from_zero]))
