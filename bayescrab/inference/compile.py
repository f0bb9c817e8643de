"""A log-density and its gradient as one C function, compiled once for each model structure and kept on disk.

The function has the signature that nutpie calls, so chains run without Python or its lock. It reads every array
through a table of addresses, which is how one compilation serves any data, priors and whitening.
"""

import ctypes
import hashlib
import inspect
import math
import sys
import timeit
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np
import pytensor
from numba import types
from nutpie.compile_pymc import address_as_void_pointer
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile import get_mode
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch import numba_funcify

from bayescrab.inference.graph import Density
from bayescrab.population.kernels import Array, jit

_DOUBLES = types.CPointer(types.double)
_SIGNATURE = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_NOT_FINITE = 4  # nutpie takes this code for a divergence and carries on
_LOADED: dict[str, Any] = {}
_as_c = numba.cfunc(_SIGNATURE, cache=True, error_model="numpy")

counts: Counter[str] = Counter()  # of functions "compiled", and "loaded" from disk, in this process


@jit
def _colour(z: Array, centre: Array, factor: Array) -> Array:
    """centre + factor @ z, for a lower-triangular factor; an empty factor is the identity."""
    x = centre + z
    for i in range(factor.shape[0]):
        total = 0.0
        for j in range(i + 1):
            total += factor[i, j] * z[j]
        x[i] = centre[i] + total
    return x


@jit
def _whiten_gradient(gradient: Array, factor: Array, out: Array) -> bool:
    """Write factor.T @ gradient to `out`, and say whether it is finite."""
    for i in range(len(out)):
        out[i] = 0.0 if factor.shape[0] else gradient[i]
    for i in range(factor.shape[0]):
        row, slope = factor[i], gradient[i]
        for j in range(i + 1):
            out[j] += row[j] * slope
    return math.isfinite(out.sum())


@jit
def _put(flat: Array, start: int, values: Array) -> None:
    for i in range(len(values)):
        flat[start + i] = values[i]


def _source(density: Density) -> str:
    """The wrapper's code. The table holds an address, or an offset into the point, then a shape, for each array."""
    lines, at = [], 0

    def unpack(name: str, dtype: str, ndim: int, base: str = "") -> None:
        nonlocal at
        shape = "".join(f"table[{at + 1 + axis}], " for axis in range(ndim))
        lines.append(f"{name} = carray(pointer({base}table[{at}]), ({shape}), np.dtype('{dtype}'))")
        if base:
            lines.append(f"{name}_start = table[{at}] // 8")
        at += 1 + ndim

    unpack("centre", "float64", 1)
    unpack("factor", "float32", 2)
    lines.append("x = colour(carray(z, (n,)), centre, factor)")
    free = [f"free{i}" for i in range(len(density.free))]
    inputs = [f"input{i}" for i in range(len(density.inputs))]
    for name, variable in zip(free, density.free):
        unpack(name, "float64", variable.ndim, base="np.int64(x.ctypes.data) + ")
    for name, variable in zip(inputs, density.inputs):
        unpack(name, variable.dtype, variable.ndim)
    lines.append(f"results = graph(({', '.join(free + inputs)},))")
    lines.append("logp[0] = results[0].item()")
    lines.append("flat = np.empty_like(x)")  # also keeps x alive until here, under the views into it
    lines += [f"put(flat, {name}_start, results[{i}].ravel())" for i, name in enumerate(free, 1)]
    lines.append("finite = whiten_gradient(flat, factor, carray(gradient, (n,))) and np.isfinite(logp[0] + x[0])")
    lines.append(f"return 0 if finite else {_NOT_FINITE}")
    head = ["def logp_and_gradient(n, z, gradient, logp, addresses):", f"table = carray(addresses, ({at},), np.int64)"]
    return "\n    ".join(head + lines)


def _graph_function(density: Density) -> Any:
    logp = rewrite_pregrad(density.logp)
    outputs = [logp, *pytensor.grad(logp, density.free)]
    # Transforms keep every parameter valid, and anything else gives NaN, so PyMC's checks are dead weight.
    mode = get_mode("NUMBA").including("local_remove_check_parameter", "local_remove_all_assert")
    function = pytensor.function(density.free + density.inputs, outputs, mode=mode, on_unused_input="ignore")
    code = numba_funcify(function.maker.fgraph).py_func
    # Inlined, the graph is optimised and turned into machine code once, and not again in its wrapper. Numba inlines
    # no call of over 30 arguments, so they go in one tuple.
    head = f"def graph(arguments):\n    {', '.join(inspect.signature(code).parameters)}, = arguments\n"
    graph = compile_numba_function_src(head + code.__source__.split("\n", 1)[1], "graph", code.__globals__)
    return numba.njit(graph, inline="always")


def c_function(density: Density) -> Any:
    key = hashlib.sha256((density.key + inspect.getsource(sys.modules[__name__])).encode()).hexdigest()
    if key not in _LOADED:
        scope: dict[str, Any] = {
            "__name__": __name__,
            "np": np,
            "carray": numba.carray,
            "pointer": address_as_void_pointer,
        }
        scope |= {"colour": _colour, "whiten_gradient": _whiten_gradient, "put": _put}
        wrapper = compile_numba_function_src(_source(density), "logp_and_gradient", scope, cache_key=key)
        try:
            # A cached function needs no `graph`, whose rewriting takes seconds. Only a miss reads that name.
            _LOADED[key] = _as_c(wrapper)
            counts["loaded"] += 1
        except numba.TypingError:
            scope["graph"] = _graph_function(density)
            _LOADED[key] = _as_c(wrapper)
            counts["compiled"] += 1
    return _LOADED[key]


@dataclass(frozen=True)
class Target:
    """A compiled density bound to its data, as a function of z. The unconstrained point is centre + factor @ z."""

    function: Any
    shapes: list[tuple[int, ...]]
    values: list[Array]
    centre: Array
    factor: Array = field(default_factory=lambda: np.empty((0, 0), np.float32))  # single precision fits the CPU cache
    table: Array = field(init=False)

    def __post_init__(self) -> None:
        starts = 8 * np.cumsum([0, *map(math.prod, self.shapes)])
        entries = [(array.ctypes.data, *array.shape) for array in (self.centre, self.factor)]
        entries += [(start, *shape) for start, shape in zip(starts, self.shapes)]
        entries += [(array.ctypes.data, *array.shape) for array in self.values]
        object.__setattr__(self, "table", np.array([number for entry in entries for number in entry], np.int64))

    def __call__(self, z: Array) -> tuple[float, Array]:
        """The log-density and its gradient; minus infinity where either is not finite."""
        z = np.ascontiguousarray(z, np.float64).reshape(self.centre.shape)
        gradient, logp = np.empty(len(z)), ctypes.c_double(math.nan)
        call = _PROTOTYPE(self.function.address)
        failed = call(len(z), z.ctypes.data, gradient.ctypes.data, ctypes.addressof(logp), self.table.ctypes.data)
        return (-math.inf, np.zeros(len(z))) if failed or math.isnan(logp.value) else (logp.value, gradient)

    def seconds(self, repeats: int = 200) -> float:
        """The median time of one call, as the sampler makes it."""
        z, gradient, logp = np.zeros(len(self.centre)), np.empty(len(self.centre)), np.empty(1)
        call, arguments = _PROTOTYPE(self.function.address), [x.ctypes.data for x in (z, gradient, logp, self.table)]
        return float(np.median(timeit.repeat(lambda: call(len(z), *arguments), number=1, repeat=repeats)))

    def point(self, z: Array) -> Array:
        return self.centre + (z @ self.factor.T.astype(float) if self.factor.size else z)
