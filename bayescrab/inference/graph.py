"""A PyMC model's log-density as a graph of its free variables and of plain arrays."""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph import FunctionGraph, clone_replace
from pytensor.graph.basic import Constant
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.graph.traversal import graph_inputs, toposort

from bayescrab.population.ops import KERNEL_VERSION
from bayescrab.population.parameters import INTERPRETED, Tensor

GRAPH_LOCK = threading.RLock()  # PyTensor's rewriting and configuration are not safe across threads


@dataclass(frozen=True)
class Density:
    """`logp(free, inputs)`, and a key that any model of the same structure shares."""

    logp: Tensor
    free: list[Tensor]
    inputs: list[Tensor]
    values: Callable[[], list[np.ndarray]]  # of the inputs, from the data that the model holds when it is called
    key: str


def merged(outputs: list[Tensor]) -> list[Tensor]:
    """The same outputs with repeated work done once. PyMC copies the dynamics into each likelihood."""
    graph = FunctionGraph(outputs=outputs, clone=True, copy_inputs=False, copy_orphans=False)
    MergeOptimizer().rewrite(graph)
    return list(graph.outputs)


def density(model: Any) -> Density:
    """Whatever depends on the data alone is computed here, once, and becomes an input."""
    (logp,), free = merged([model.logp()]), list(model.value_vars)
    varying = set(free)
    settled: dict[Tensor, None] = {}  # an ordered set
    for node in toposort([logp]):
        if varying.intersection(node.inputs):
            varying.update(node.outputs)
            settled.update({array: None for v in node.inputs if v not in varying for array in _data_arrays(v)})
    inputs = [pt.TensorType(v.dtype, [1 if n == 1 else None for n in v.type.shape])() for v in settled]
    read = pytensor.function([], list(settled), mode=INTERPRETED, accept_inplace=True)
    logp = clone_replace(logp, dict(zip(settled, inputs)))
    key = _structure(logp, free + inputs)
    return Density(logp, free, inputs, lambda: [np.array(value, order="C") for value in read()], key)


def _data_arrays(variable: Tensor) -> list[Tensor]:
    """The variable, if it is an array that depends on data; for a scalar or a slice, the arrays that it is made of."""
    if all(isinstance(source, Constant) for source in graph_inputs([variable])):
        return []
    if isinstance(variable.type, pt.TensorType):
        return [variable]
    return [array for source in variable.owner.inputs for array in _data_arrays(source)]


def _structure(output: Tensor, inputs: list[Tensor]) -> str:
    labels = {variable: f"input {i} {variable.type}" for i, variable in enumerate(inputs)}
    lines = [KERNEL_VERSION, *map(version, ["pymc", "pytensor", "numba"]), *labels.values()]
    for number, node in enumerate(toposort([output])):
        arguments = [labels.get(v) or f"{v.type} {np.asarray(v.data).tolist()}" for v in node.inputs]
        properties = [str(getattr(node.op, name)) for name in getattr(node.op, "__props__", None) or ()]
        lines.append(f"{type(node.op).__name__} {node.op} {properties} {arguments}")
        labels.update({v: f"{number}.{i}" for i, v in enumerate(node.outputs)})
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()
