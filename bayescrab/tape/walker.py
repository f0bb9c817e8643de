"""Walks a PyTensor graph: works out what is constant, traces the rest, and unrolls the graphs inside other nodes."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.op import Op
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.scalar import Add, Mul
from pytensor.scan.op import Scan
from pytensor.tensor.basic import AllocEmpty
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.math import Dot
from pytensor.tensor.random.type import RandomType

from bayescrab.tape.elementwise import shape_of
from bayescrab.tape.errors import Unsupported
from bayescrab.tape.operations import OPERATIONS, matmul, perform
from bayescrab.tape.tracer import Slots, Tracer, Value


def _take(x: Value, index: int | tuple[int, ...]) -> Value:
    return Slots(x.at[index]) if isinstance(x, Slots) else np.asarray(np.asarray(x)[index])


def _varies(xs: Sequence[Value]) -> bool:
    return any(isinstance(x, Slots) for x in xs)


class Walker:
    """Gives each variable a value: its slots if it depends on the parameters, and otherwise its numbers."""

    def __init__(self, tracer: Tracer) -> None:
        self.tracer = tracer
        # PyMC copies graphs freely, so a node is known by the identity of its Op and of its inputs' values. Those are
        # kept with the result, or Python could give their identities to other objects.
        self._applied: dict[tuple[int, ...], tuple[list[Value], Op, list[Value]]] = {}
        self._shared: dict[Variable, Value] = {}

    def run(self, outputs: Sequence[Variable], values: dict[Variable, Value]) -> list[Value]:
        """The outputs' values, given those of some variables. Every value found on the way is added to `values`."""
        for node in toposort(outputs, blockers=list(values)):
            if any(isinstance(v.type, RandomType) for v in node.inputs):
                raise Unsupported(f"The tape cannot trace the random variable {node.outputs[-1].name or node.op}")
            values.update(zip(node.outputs, self._apply(node, [self._value(v, values) for v in node.inputs])))
        return [self._value(v, values) for v in outputs]

    def _value(self, variable: Variable, values: dict[Variable, Value]) -> Value:
        if variable in values:
            return values[variable]
        if isinstance(variable, Constant):
            return variable.data
        if not isinstance(variable, SharedVariable):
            raise ValueError(f"The graph needs {variable}, which is not among the free variables")
        if variable not in self._shared:
            self._shared[variable] = variable.get_value()
        return self._shared[variable]

    def _apply(self, node: Apply, xs: list[Value]) -> list[Value]:
        key = (id(node.op), *map(id, xs))
        if key not in self._applied:
            self._applied[key] = self._trace(node, xs), node.op, xs
        return self._applied[key][0]

    def _trace(self, node: Apply, xs: list[Value]) -> list[Value]:
        op = node.op
        if isinstance(op, OpFromGraph):
            return self.run(op.inner_outputs, dict(zip(op.inner_inputs, xs, strict=True)))
        if isinstance(op, Scan):
            return self._scan(node, xs)
        if isinstance(op, Blockwise):
            return self._blockwise(node, xs)
        if isinstance(op, CheckAndRaise):
            return [self._check(node, xs)]
        if not _varies(xs):
            return self._constant(node, xs)
        if isinstance(op, AllocEmpty):
            raise Unsupported("The tape cannot trace an array or a Scan whose length depends on a parameter")
        kind = type(op)
        if (
            kind.__name__ not in OPERATIONS
            or not kind.__module__.startswith("pytensor.")
            or "xtensor" in kind.__module__
        ):
            raise Unsupported(f"The tape cannot trace {op}")
        result = OPERATIONS[kind.__name__](self.tracer, node, xs)
        return result if isinstance(result, list) else [result]

    def _constant(self, node: Apply, xs: list[Value]) -> list[Value]:
        op = node.op
        if isinstance(op, AllocEmpty):
            return [np.zeros(np.array(xs, int), op.dtype)]
        if isinstance(op, Elemwise) and isinstance(op.scalar_op, Add | Mul):  # `perform` refuses over 32 operands
            with np.errstate(all="ignore"):
                terms = [np.asarray(x, node.outputs[0].type.dtype) for x in xs]
                return [np.asarray(reduce(np.add if isinstance(op.scalar_op, Add) else np.multiply, terms))]
        return perform(node, xs)

    def _check(self, node: Apply, xs: list[Value]) -> Value:
        """A failed check adds minus infinity where PyMC allows that, and otherwise NaN. Adding is free in reverse."""
        (value, *conditions), t = xs, self.tracer
        to_infinity = isinstance(node.op, CheckParameterValue) and node.op.can_be_replaced_by_ninf
        for condition in conditions:
            if isinstance(condition, Slots):
                value = t.emit("Add", value, t.emit("Select", 0.0, -math.inf if to_infinity else math.nan, condition))
            elif not condition and to_infinity:
                return np.full(shape_of(value), -math.inf)
            elif not condition:
                raise node.op.exc_type(node.op.msg)
        return value

    def _stack(self, xs: list[Value], shape: tuple[int, ...]) -> Value:
        shape += shape_of(xs[0])
        return (
            Slots(np.reshape([self.tracer.slots(x) for x in xs], shape)) if _varies(xs) else np.array(xs).reshape(shape)
        )

    def _blockwise(self, node: Apply, xs: list[Value]) -> list[Value]:
        if type(node.op.core_op) is Dot:
            return [matmul(self.tracer, node, xs) if _varies(xs) else np.asarray(xs[0]) @ np.asarray(xs[1])]
        ndim = node.op.batch_ndim(node)
        batch = np.broadcast_shapes(*(shape_of(x)[:ndim] for x in xs))
        if 0 in batch:
            raise Unsupported(f"The tape cannot trace {node.op} over an empty batch")
        core, results = node.op._create_dummy_core_node(node.inputs), []
        for index in np.ndindex(batch):
            inputs = [_take(x, tuple(i % size for i, size in zip(index, shape_of(x)))) for x in xs]
            results.append(self._trace(core, inputs))
        return [self._stack(list(result), batch) for result in zip(*results)]

    def _scan(self, node: Apply, xs: list[Value]) -> list[Value]:
        op, info = node.op, node.op.info
        if info.as_while or isinstance(xs[0], Slots):
            raise Unsupported("The tape cannot trace a Scan whose length depends on its values")
        if info.n_mit_mot or info.n_untraced_sit_sot or op.truncate_gradient != -1:
            raise Unsupported("The tape cannot trace a Scan that is a gradient, truncates one or updates a variable")
        steps, taps = int(xs[0]), info.tap_array
        sequences, rest = xs[1 : 1 + info.n_seqs], xs[1 + info.n_seqs :]
        buffers, fixed = rest[: len(taps)], rest[len(taps) + info.n_nit_sot :]
        if steps < 1 and info.n_nit_sot or any(shape_of(x)[0] != steps - min(back) for x, back in zip(buffers, taps)):
            raise Unsupported("The tape cannot trace a Scan that keeps only some of its steps, or has none")
        histories = [[_take(x, i) for i in range(-min(back))] for x, back in zip(buffers, taps)]
        histories += [[] for _ in range(info.n_nit_sot)]
        for step in range(steps):
            states = [history[tap] for history, back in zip(histories, taps) for tap in back]
            inputs = [_take(x, step) for x in sequences] + states + fixed
            results = self.run(op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)))
            for history, result in zip(histories, results, strict=True):
                history.append(result)
        return [self._stack(history, (len(history),)) for history in histories]
