"""A finished tape as a Python function."""

import math
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from bayescrab.tape.convention import Caller, Entry, Floats
from bayescrab.tape.interpreter import Program

__all__ = ["Density", "Entry", "Outputs"]


class Density:
    """A scalar and its gradient, as a function of one vector of length `size`. Any number of threads may call it."""

    def __init__(self, program: Program) -> None:
        self.program, self.size = program, program.size
        self._call = Caller(program.size, program.entry)

    def __call__(self, x: npt.ArrayLike) -> tuple[float, Floats]:
        _, value, gradient = self._call(x)
        return value, gradient

    def entry(self) -> Entry:
        """The same as a C function with nutpie's signature, with a fresh workspace. Each chain needs its own."""
        return self.program.entry()

    def __reduce__(self) -> tuple[type, tuple[Program]]:
        return Density, (self.program,)


class Outputs:
    """Tensors as a function of many points. Any number of threads may call it."""

    def __init__(self, program: Program, shapes: Sequence[tuple[int, ...]], dtypes: Sequence[str]) -> None:
        self.program, self.size, self.shapes = program, program.size, list(shapes)
        self._dtypes = ["float64" if dtype.startswith("float") else dtype for dtype in dtypes]

    def __call__(self, points: npt.ArrayLike) -> list[np.ndarray]:
        """For points of shape (n, size), an array of shape (n, *shape) for each tensor."""
        found, arrays, start = self.program.run(np.asarray(points)), [], 0
        for shape, dtype in zip(self.shapes, self._dtypes):
            stop = start + math.prod(shape)
            arrays.append(found[:, start:stop].astype(dtype).reshape(len(found), *shape))
            start = stop
        return arrays
