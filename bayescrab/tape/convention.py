"""How nutpie calls a log-density: `status = function(size, point, gradient, logp, table)`.

The table is an array of 64-bit sizes and addresses, which is how one compiled function serves every model.
"""

import ctypes
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from llvmlite import ir

from bayescrab.tape.packs import DOUBLE, INT64

type Floats = npt.NDArray[np.float64]

SUCCESS = 0
NOT_FINITE = 4  # nutpie takes a positive status for a divergence, and carries on
WRONG_SIZE = -1  # and a negative one for an error

SIGNATURE = ir.FunctionType(INT64, [INT64, *[DOUBLE.as_pointer()] * 3, INT64.as_pointer()])
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)  # its calls release the GIL


@dataclass(frozen=True)
class Entry:
    """A C function with nutpie's signature, for one thread at a time. Keep this for as long as the function is used."""

    address: int
    user_data: npt.NDArray[np.generic]  # its address is the function's last argument
    owner: object  # keeps alive whatever the addresses point to

    def __reduce__(self) -> str:
        raise TypeError("An entry holds addresses, which a copy could outlive")


class Caller:
    """Calls a C density from any number of Python threads, giving an entry to each call that is under way."""

    def __init__(self, size: int, entry: Callable[[], Entry]) -> None:
        self._size, self._entry = size, entry
        self._idle: list[tuple[Callable[..., int], tuple[int, ...], Floats, Entry]] = []

    def __call__(self, point: npt.ArrayLike) -> tuple[int, float, Floats]:
        """The status, the value and the gradient."""
        size, point = self._size, np.asarray(point)
        if point.shape != (size,):
            raise ValueError(f"The density takes a vector of {size} numbers, not an array of shape {point.shape}")
        try:
            lent = self._idle.pop()
        except IndexError:
            # Asking NumPy for an address takes a microsecond, so one buffer holds point, gradient and value.
            entry, buffer = self._entry(), np.empty(2 * size + 1)
            addresses = [buffer.ctypes.data + buffer.itemsize * size * i for i in range(3)]
            lent = PROTOTYPE(entry.address), (size, *addresses, entry.user_data.ctypes.data), buffer, entry
        function, arguments, buffer, _ = lent
        buffer[:size], buffer[size:] = point, math.nan  # a function that fails may write nothing
        result = function(*arguments), buffer.item(-1), buffer[size:-1].copy()
        self._idle.append(lent)
        return result


def aligned(values: npt.NDArray[np.floating]) -> npt.NDArray[np.floating]:
    """A flat copy that starts on a cache line, so that no pack straddles two."""
    room = np.empty(values.nbytes + 64, np.uint8)
    copy = room[-room.ctypes.data % 64 :][: values.nbytes].view(values.dtype)
    copy[:] = values.ravel()
    return copy


def define(module: ir.Module, name: str, signature: ir.FunctionType) -> tuple[ir.IRBuilder, tuple[ir.Argument, ...]]:
    """Start writing a function."""
    function = ir.Function(module, signature, name)
    function.attributes.add("nounwind")
    return ir.IRBuilder(function.append_basic_block()), function.args


def field(builder: ir.IRBuilder, table: ir.Value, index: int, points_to: ir.Type | None = None) -> ir.Value:
    """A number from the table, or with `points_to` an address."""
    number = builder.load(builder.gep(table, [INT64(index)]))
    return number if points_to is None else builder.inttoptr(number, points_to.as_pointer())


def require_size(builder: ir.IRBuilder, given: ir.Value, expected: ir.Value) -> None:
    with builder.if_then(builder.icmp_signed("!=", given, expected), likely=False):
        builder.ret(INT64(WRONG_SIZE))
