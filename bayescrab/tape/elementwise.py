"""PyTensor's elementwise operations in terms of the tape's instructions."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
import pytensor
from pytensor.graph.basic import Apply

from bayescrab.tape.errors import Unsupported
from bayescrab.tape.rules import RULES, WITH_PARTIALS
from bayescrab.tape.tracer import Slots, Tracer, Value


def shape_of(x: Value) -> tuple[int, ...]:
    return x.shape if isinstance(x, Slots) else np.shape(x)


def _not(t: Tracer, x: Value) -> Slots:
    return t.emit("EQ", x, 0.0)


def _switch(t: Tracer, test: Value, x: Value, y: Value) -> Slots:
    if isinstance(test, Slots):
        return t.emit("Select", x, y, test)
    return Slots(np.where(test, t.slots(x), t.slots(y)))


def _second(t: Tracer, x: Value, y: Value) -> Value:
    shape = np.broadcast_shapes(shape_of(x), shape_of(y))
    return Slots(np.broadcast_to(y.at, shape)) if isinstance(y, Slots) else np.broadcast_to(y, shape)


def _divide(t: Tracer, x: Value, y: Value) -> Slots:
    if isinstance(y, Slots) or (np.abs(np.asarray(y, float)) < 1e-300).any():
        return t.emit("TrueDiv", x, y)
    return t.emit("Mul", x, 1 / np.asarray(y, float))


def _power(t: Tracer, x: Value, y: Value) -> Value:
    match [] if isinstance(y, Slots) else np.unique(y).tolist():
        case [0.5]:
            return t.emit("Sqrt", _second(t, y, x))
        case [exponent] if exponent in (-4, -3, -2, -1, 1, 2, 3, 4):
            product = _chain("Mul")(t, *[_second(t, y, x)] * abs(int(exponent)))
            return product if exponent > 0 else t.emit("TrueDiv", 1.0, product)
    return t.emit("Pow", x, y)


def _log1mexp(t: Tracer, x: Value) -> Slots:
    far = t.emit("Log1p", t.emit("Neg", t.emit("Exp", x)))
    near = t.emit("Log", t.emit("Neg", t.emit("Expm1", x)))
    return _switch(t, t.emit("LT", x, -math.log(2)), far, near)


def _chain(name: str) -> Callable[..., Value]:
    return lambda t, *xs: reduce(lambda x, y: t.emit(name, x, y), xs)


# What is not simply an instruction of the same name. Truth is 1 and falsehood 0.
COMPOSED: dict[str, Callable[..., Value]] = {
    "Add": _chain("Add"),
    "Mul": _chain("Mul"),
    "Maximum": _chain("Maximum"),
    "Minimum": _chain("Minimum"),
    "TrueDiv": _divide,
    "Pow": _power,
    "Switch": _switch,
    "Second": _second,
    "Log1mexp": _log1mexp,
    "Identity": lambda t, x: x,
    "Sqr": lambda t, x: t.emit("Mul", x, x),
    "Reciprocal": lambda t, x: t.emit("TrueDiv", 1.0, x),
    "Log2": lambda t, x: t.emit("Mul", t.emit("Log", x), 1 / math.log(2)),
    "Log10": lambda t, x: t.emit("Mul", t.emit("Log", x), 1 / math.log(10)),
    "Ceil": lambda t, x: t.emit("Neg", t.emit("Floor", t.emit("Neg", x))),
    "Sign": lambda t, x: t.emit("Minimum", t.emit("Maximum", _away_from_zero(t, x), -1.0), 1.0),
    "Clip": lambda t, x, low, high: _switch(t, t.emit("LT", x, low), low, t.emit("Minimum", x, high)),
    "GT": lambda t, x, y: t.emit("LT", y, x),
    "GE": lambda t, x, y: t.emit("LE", y, x),
    "NEQ": lambda t, x, y: _not(t, t.emit("EQ", x, y)),
    "IsNan": lambda t, x: _not(t, t.emit("EQ", x, x)),
    "IsInf": lambda t, x: t.emit("EQ", t.emit("Abs", x), math.inf),
}
LOGICAL: dict[str, Callable[..., Value]] = {
    "AND": _chain("Mul"),
    "OR": _chain("Maximum"),
    "XOR": COMPOSED["NEQ"],
    "Invert": _not,
}


def _away_from_zero(t: Tracer, x: Value) -> Value:
    """Rounded outwards to a whole number, which keeps a NaN and has no gradient."""
    return _switch(t, t.emit("LT", x, 0.0), t.emit("Floor", x), COMPOSED["Ceil"](t, x))


def _cast(t: Tracer, x: Value, source: str, target: str) -> Value:
    if target == "bool":
        return x if source == "bool" else _not(t, _not(t, x))
    # Under floatX=float32 PyMC casts everything, meaning only "a real number".
    if target in ("float64", pytensor.config.floatX) or np.can_cast(source, target) and "complex" not in target:
        return x
    raise Unsupported(f"The tape cannot trace a Cast from {source} to {target}")


def elementwise(t: Tracer, node: Apply, xs: list[Value]) -> Value:
    """The result of an Elemwise node with an input that depends on the parameters."""
    kind, dtype = type(node.op.scalar_op), node.outputs[0].type.dtype
    name = kind.__name__
    if not kind.__module__.startswith("pytensor.") or "complex" in dtype:
        raise Unsupported(f"The tape cannot trace {name}, from {kind.__module__}, on {dtype}")
    if name == "Cast":
        return _cast(t, xs[0], node.inputs[0].type.dtype, dtype)
    if dtype == "bool" and (name in LOGICAL or name == "Add"):
        return LOGICAL["OR" if name == "Add" else name](t, *xs)
    if name in COMPOSED:
        return COMPOSED[name](t, *xs)
    if name in RULES or name in WITH_PARTIALS:
        return t.emit(name, *xs)
    raise Unsupported(f"The tape cannot trace {name}")
