"""A model as fast functions: from the tape where it can, and otherwise from PyTensor's compiler."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np
import numpy.typing as npt
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pytensor.tensor import TensorVariable

from bayescrab.inference.target import CompiledDensity
from bayescrab.tape import Entry, Recording, Unsupported, free_shapes, log_density
from bayescrab.tape.convention import Caller, Floats

type Backend = Literal["tape", "nutpie"]
type Free = Mapping[TensorVariable, tuple[int, ...]]
type ValueAndGradient = Callable[[npt.ArrayLike], tuple[float, Floats]]
type AtPoints = Callable[[npt.ArrayLike], list[np.ndarray]]


@dataclass(frozen=True)
class Compiled:
    """Functions of a model's value variables, laid end to end in the order of `model.value_vars`."""

    density: CompiledDensity  # with the transforms' Jacobians
    outputs: AtPoints  # from points of shape (n, size) to an array (n, *shape) for each output
    shapes: list[tuple[int, ...]]  # of the value variables
    backend: Backend  # the one that was used
    reason: str | None = None  # why the tape was not, if it was asked for


def prepare(model: pm.Model, outputs: Sequence[TensorVariable], backend: Backend = "tape") -> Compiled:
    """The model's log-density, and `outputs`, which are graphs of `model.value_vars`. Data are frozen as they are."""
    if backend not in ("tape", "nutpie"):
        raise ValueError(f'The backend must be "tape" or "nutpie", not {backend!r}')
    if discrete := [value.name for value in model.discrete_value_vars]:
        raise ValueError(f"NUTS cannot sample the discrete variables {', '.join(discrete)}")
    free, reason = free_shapes(model), None
    shapes = list(free.values())
    if backend == "tape":
        try:
            recording = Recording(free)
            return Compiled(recording.density(log_density(model)), recording.outputs(outputs), shapes, "tape")
        except Unsupported as error:
            reason = str(error)
    return Compiled(_NutpieDensity(model, free), _Function(free, outputs).at_points, shapes, "nutpie", reason)


def function(
    free: Free, scalar: TensorVariable, outputs: Sequence[TensorVariable]
) -> tuple[ValueAndGradient, AtPoints]:
    """The value and gradient of `scalar`, and `outputs`, for graphs of the variables `free` laid end to end."""
    try:
        recording = Recording(free)
        return recording.density(scalar), recording.outputs(outputs)
    except Unsupported:
        slopes = cast(list[TensorVariable], pytensor.grad(scalar, list(free), disconnected_inputs="ignore"))
        both = _Function(free, [scalar, pt.concatenate([slope.ravel() for slope in slopes])])

    def density(x: npt.ArrayLike) -> tuple[float, Floats]:
        values, gradients = both.at_points(np.asarray(x)[None])
        return float(values[0]), gradients[0]

    return density, _Function(free, outputs).at_points


class _NutpieDensity:
    """nutpie's own C function. It allocates as it goes, so every chain can share one entry."""

    def __init__(self, model: pm.Model, free: Free) -> None:
        compiled = nutpie.compile_pymc_model(model, backend="numba", var_names=[])
        names, _, shapes = compiled.shape_info
        ours = [(value.name, shape) for value, shape in free.items()]
        if list(zip(names, map(tuple, shapes)))[: len(ours)] != ours:
            raise RuntimeError(f"nutpie lays out the variables as {names}, which is not the model's order")
        self.size = int(compiled.n_dim)
        entry = self._entry = Entry(compiled.compiled_logp_func.address, compiled.user_data, compiled)
        self._call = Caller(self.size, lambda: entry)

    def __call__(self, x: npt.ArrayLike) -> tuple[float, Floats]:
        _, value, gradient = self._call(x)
        return value, gradient

    def entry(self) -> Entry:
        return self._entry


class _Function:
    """A compiled PyTensor function, called a point at a time."""

    def __init__(self, free: Free, outputs: Sequence[TensorVariable]) -> None:
        self._free = dict(free)
        self._ends = np.cumsum([0, *map(math.prod, free.values())]).tolist()
        # The tape freezes data, and so must this, or pm.set_data would change the outputs and not the density.
        shared = [v for v in pytensor.graph.ancestors(outputs) if isinstance(v, pt.sharedvar.TensorSharedVariable)]
        frozen = {v: pt.constant(v.get_value()) for v in shared}
        self._function = (
            compile_graph(list(free), list(outputs), givens=frozen, on_unused_input="ignore") if outputs else None
        )
        self._lock = threading.Lock()  # a PyTensor function keeps its inputs and outputs in itself

    def at_points(self, points: npt.ArrayLike) -> list[np.ndarray]:
        points, size = np.asarray(points, float), self._ends[-1]
        if points.ndim != 2 or points.shape[1] != size:
            raise ValueError(f"The points must have shape (n, {size}), not {points.shape}")
        # Without any points, one call is still needed to learn the shapes.
        rows = [self._at(point) for point in (points if len(points) else np.zeros((1, size)))]
        arrays = [np.array(column)[: len(points)] for column in zip(*rows)]
        return [array.astype(float, copy=False) if array.dtype.kind == "f" else array for array in arrays]

    def _at(self, point: Floats) -> list[np.ndarray]:
        pieces = zip(self._free.items(), self._ends, self._ends[1:])
        inputs = [point[start:stop].reshape(shape).astype(v.dtype) for (v, shape), start, stop in pieces]
        with self._lock:
            return [np.array(x) for x in self._function(*inputs)] if self._function else []
