"""A model's density in coordinates in which the ridges that its request declares are straight.

Each such variable is sampled with its shift added. The shifts depend only on other variables, so the Jacobian is 1.
Any walls that are within reach are then bent away.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable, graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from bayescrab.inference import bending, graphs, stated
from bayescrab.inference.backends import AtPoints
from bayescrab.inference.engine import Engine
from bayescrab.inference.target import Target
from bayescrab.tape import Recording, log_density


@dataclass(frozen=True)
class Straightened:
    target: Target
    shifts: AtPoints | None = None  # of every coordinate, and the same in either set of coordinates
    bends: tuple[AtPoints, AtPoints] | None = None  # to the bent coordinates, and back

    def from_model(self, points: np.ndarray) -> np.ndarray:
        points = points + self.shifts(points)[0] if self.shifts else points
        return self.bends[0](points)[0] if self.bends else points

    def to_model(self, points: np.ndarray) -> np.ndarray:
        points = self.bends[1](points)[0] if self.bends else points
        return points - self.shifts(points)[0] if self.shifts else points


def _bend(
    logp: TensorVariable, values: bending.Values, shapes: list[tuple[int, ...]], bends: list[bending.Bend]
) -> tuple[TensorVariable, bending.Values, tuple[AtPoints, AtPoints]]:
    """The density in new variables, those variables, and the maps between the two."""
    new = {name: value.type() for name, value in values.items()}
    forward = new | {name: x for bend in bends for name, x in bend.bent(new).items()}
    backward = new | {name: x for bend in bends for name, x in bend.unbent(new).items()}
    old: dict[Variable, Variable] = {x: x.type.filter_variable(backward[name]) for name, x in values.items()}
    there, back = (
        Recording(dict(zip(new.values(), shapes))).outputs([pt.concatenate([x.ravel() for x in image.values()])])
        for image in (forward, backward)
    )
    jacobian = sum(bend.log_jacobian(new) for bend in bends)
    return cast(TensorVariable, graph_replace(logp, old, strict=False)) + jacobian, new, (there, back)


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
        values = {rv.name: own.get(value, value) for rv, value in zip(model.free_RVs, free)}
        coordinates = {name: x.reshape(shape) for name, x, shape in zip(values, np.split(mode, sizes), free.values())}
        maps, at_mode_by_name = None, {name: drawn[name][0] for name in values}
        if bends := bending.within_reach(request.walls, at_mode_by_name, coordinates):
            logp, values, maps = _bend(logp, values, list(free.values()), bends)
        target = Target(Recording(dict(zip(values.values(), free.values()))).density(logp), np.zeros(len(mode)))
        return Straightened(target, Recording(free).outputs([every - from_zero]), maps)
