"""PyTensor's operations on tensors, where some input depends on the parameters."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from pytensor.graph.basic import Apply
from pytensor.tensor.subtensor import unflatten_index_variables

from bayescrab.tape.elementwise import elementwise, shape_of
from bayescrab.tape.errors import Unsupported
from bayescrab.tape.tracer import ONE, Indices, Slots, Tracer, Value

type Operation = Callable[[Tracer, Apply, list[Value]], Value | list[Value]]


def perform(node: Apply, inputs: Sequence[Value]) -> list[Value]:
    """A node's outputs from its Python implementation, which needs no compiler."""
    storage: list[list[Value | None]] = [[None] for _ in node.outputs]
    try:
        with np.errstate(all="ignore"):
            node.op.perform(node, list(inputs), storage)
    except NotImplementedError as error:
        raise Unsupported(f"The tape cannot trace {node.op}, which has no Python implementation") from error
    return [cast(Value, cell[0]) for cell in storage]


def _fixed(node: Apply, xs: Sequence[Value]) -> list[np.ndarray]:
    if any(isinstance(x, Slots) for x in xs):
        raise Unsupported(f"The tape cannot trace {node.op} with an index or a shape that depends on a parameter")
    return list(xs)  # type: ignore[arg-type]


def _move(t: Tracer, node: Apply, xs: list[Value]) -> list[Value]:
    """An operation that only rearranges its first input can rearrange the slots instead."""
    return [Slots(at) for at in perform(node, [t.slots(xs[0]), *_fixed(node, xs[1:])])]  # type: ignore[arg-type]


def _alloc(t: Tracer, node: Apply, xs: list[Value]) -> Value:
    return Slots(np.broadcast_to(t.slots(xs[0]), [int(size) for size in _fixed(node, xs[1:])]))


def _update(t: Tracer, node: Apply, xs: list[Value]) -> Value:
    """set_subtensor and inc_subtensor."""
    index = tuple(unflatten_index_variables(_fixed(node, xs[2:]), node.op.idx_list))
    out = t.slots(xs[0]).copy()
    if node.op.set_instead_of_inc:
        out[index] = t.slots(xs[1])
        return Slots(out)
    flat, to = out.reshape(-1), np.arange(out.size).reshape(out.shape)[index]
    if getattr(node.op, "ignore_duplicates", False) or len(np.unique(to)) == to.size:
        flat[to] = t.emit("Add", Slots(flat[to]), xs[1]).at
        return Slots(out)
    # An index repeats, so add in rounds. Whole rows stay together where they can, which keeps their packs.
    to, terms = np.atleast_1d(to, np.broadcast_to(t.slots(xs[1]), to.shape))
    rows = to.reshape(-1, to.shape[-1])
    by_row = (rows == rows[:, :1] + np.arange(rows.shape[1])).all() and not (rows[:, 0] % rows.shape[1]).any()
    to = rows if by_row else to.reshape(-1, 1)
    terms = terms.reshape(to.shape)
    while len(to):
        first = np.unique(to[:, 0], return_index=True)[1]
        flat[to[first]] = t.emit("Add", Slots(flat[to[first]]), Slots(terms[first])).at
        to, terms = np.delete(to, first, axis=0), np.delete(terms, first, axis=0)
    return Slots(out)


def _axes(node: Apply) -> list[int]:
    ndim = node.inputs[0].type.ndim
    return list(range(ndim)) if node.op.axis is None else sorted(axis % ndim for axis in node.op.axis)


def _sum(t: Tracer, node: Apply, xs: list[Value]) -> Value:
    if node.inputs[0].type.dtype.startswith("float") and not node.outputs[0].type.dtype.startswith("float"):
        raise Unsupported(f"The tape cannot trace a Sum of real numbers as {node.outputs[0].type.dtype}")
    return t.sum(xs[0], _axes(node))


def _all(t: Tracer, node: Apply, xs: list[Value]) -> Value:
    if shape_of(xs[0]) == () and node.inputs[0].type.dtype == "bool":
        return xs[0]
    return t.emit("EQ", t.sum(t.emit("EQ", xs[0], 0.0), _axes(node)), 0.0)


def _any(t: Tracer, node: Apply, xs: list[Value]) -> Value:
    return t.emit("EQ", t.emit("EQ", t.sum(t.emit("Abs", xs[0]), _axes(node)), 0.0), 0.0)


def _by_halves(name: str) -> Operation:
    def reduction(t: Tracer, node: Apply, xs: list[Value]) -> Value:
        axes = _axes(node)
        at = np.moveaxis(t.slots(xs[0]), axes, range(len(axes)))
        count, kept = int(np.prod(at.shape[: len(axes)])), at.shape[len(axes) :]
        if not count and name != "Mul":
            raise Unsupported(f"The tape cannot trace {node.op} of nothing")
        at = at.reshape(count, *kept) if count else np.full((1, *kept), ONE)
        while half := len(at) // 2:
            at = np.concatenate([t.emit(name, Slots(at[:half]), Slots(at[half : 2 * half])).at, at[2 * half :]])
        return Slots(at[0])

    return reduction


def _cumulate(t: Tracer, node: Apply, xs: list[Value]) -> Value:
    at: Indices = np.moveaxis(t.slots(xs[0]), node.op.axis, 0).copy()
    for i in range(1, len(at)):
        at[i] = t.emit("Add" if node.op.mode == "add" else "Mul", Slots(at[i - 1]), Slots(at[i])).at
    return Slots(np.moveaxis(at, 0, node.op.axis))


def matmul(t: Tracer, node: Apply, xs: list[Value]) -> Value:
    """Packs of zeros cost nothing, so a triangular matrix is half the work."""
    x, y = map(t.slots, xs)
    if x.shape[-1] != y.shape[-2]:
        raise ValueError(f"Matrices of shapes {x.shape} and {y.shape} cannot be multiplied")
    terms = t.emit("Mul", Slots(x[..., None]), Slots(y[..., None, :, :]))
    return t.sum(terms, [terms.at.ndim - 2])


_MOVES = (
    "AdvancedSubtensor DimShuffle ExtractDiag JoinDims Repeat Reshape SpecifyShape Split SplitDims Subtensor ViewOp"
)

# By the exact name of the class: a subclass may mean something else, as those of ViewOp that alter a gradient do.
OPERATIONS: dict[str, Operation] = {
    **dict.fromkeys(_MOVES.split(), _move),
    "Shape": lambda t, node, xs: np.array(shape_of(xs[0]), np.int64),
    "Shape_i": lambda t, node, xs: np.array(shape_of(xs[0])[node.op.i], np.int64),
    "ScalarFromTensor": lambda t, node, xs: xs[0],
    "TensorFromScalar": lambda t, node, xs: xs[0],
    "Alloc": _alloc,
    "Join": lambda t, node, xs: Slots(np.concatenate([t.slots(x) for x in xs], node.op.axis)),
    "MakeVector": lambda t, node, xs: Slots([t.slots(x) for x in xs]),
    "IncSubtensor": _update,
    "AdvancedIncSubtensor": _update,
    "Elemwise": elementwise,
    "Sum": _sum,
    "All": _all,
    "Any": _any,
    "Prod": _by_halves("Mul"),
    "Max": _by_halves("Maximum"),
    "Min": _by_halves("Minimum"),
    "CumOp": _cumulate,
    "Dot": matmul,
}
