"""A density in whitened coordinates, as one C function that nutpie's chains call without Python or its lock."""

import math
import timeit
from dataclasses import dataclass, field
from functools import partial
from types import SimpleNamespace
from typing import Protocol

import numpy as np
import numpy.typing as npt
from llvmlite import ir
from nutpie.compile_pymc import CompiledPyMCModel

from bayescrab.system.machine_code import Library
from bayescrab.tape import convention, packs
from bayescrab.tape.convention import NOT_FINITE, PROTOTYPE, SIGNATURE, SUCCESS, Caller, Entry, Floats, aligned, define
from bayescrab.tape.packs import DOUBLE, DOUBLES, INT32, INT64, WIDTH, Pack, Variables, loop, total

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)


class CompiledDensity(Protocol):
    """A value and its gradient, which both Python and C can call."""

    @property
    def size(self) -> int: ...

    def __call__(self, x: npt.ArrayLike) -> tuple[float, Floats]: ...

    def entry(self) -> Entry: ...


@dataclass(frozen=True, eq=False)
class Target:
    """A density as a function of z, where the point is centre + factor @ z. Any number of threads may call it.

    The factor is lower triangular, and is rounded to single precision so that it fits the CPU's cache. An empty one
    is the identity.
    """

    density: CompiledDensity
    centre: Floats
    factor: npt.NDArray[np.floating] = field(default_factory=lambda: np.empty((0, 0), np.float32))
    _entry: partial[Entry] = field(init=False, repr=False)
    _call: Caller = field(init=False, repr=False)

    def __post_init__(self) -> None:
        size = self.density.size
        centre, factor = np.array(self.centre, np.float64), np.array(self.factor, np.float32)
        if centre.shape != (size,):
            raise ValueError(f"The centre must have shape ({size},), not {centre.shape}")
        if factor.size and factor.shape != (size, size):
            raise ValueError(f"The factor must be empty or have shape ({size}, {size}), not {factor.shape}")
        if factor.size and np.triu(factor, 1).any():
            raise ValueError("The factor must be lower triangular")
        centre.flags.writeable = factor.flags.writeable = False  # compiled code reads copies, which would go stale
        entry = partial(_whitened_entry, self.density, centre, _tiles(factor) if factor.size else None)
        for name, value in {"centre": centre, "factor": factor, "_entry": entry, "_call": Caller(size, entry)}.items():
            object.__setattr__(self, name, value)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Target, (self.density, self.centre, self.factor)

    def __call__(self, z: npt.ArrayLike) -> tuple[float, Floats]:
        """The log-density and its gradient in z; minus infinity and zeros where either is not finite."""
        status, logp, gradient = self._call(z)
        return (logp, gradient) if status == SUCCESS else (-math.inf, np.zeros(len(gradient)))

    def point(self, z: Floats) -> Floats:
        """The density's own coordinates, for one z or for many along the leading axes."""
        return self.centre + (z @ self.factor.T.astype(float) if self.factor.size else z)

    def seconds(self, repeats: int = 200) -> float:
        """The median time of one call, as the sampler makes it."""
        entry, size = self._entry(), self.density.size
        arrays = np.zeros(size), np.empty(size), np.empty(1), entry.user_data
        call = partial(PROTOTYPE(entry.address), size, *(array.ctypes.data for array in arrays))
        return float(np.median(timeit.repeat(call, number=1, repeat=repeats)))

    def for_nutpie(self, start: Floats) -> CompiledPyMCModel:
        """A model for ONE chain, which starts at z = `start`. Its trace has the one variable "z"."""
        size, start, entry = self.density.size, np.array(start, np.float64), self._entry()
        if start.shape != (size,):
            raise ValueError(f"The start must have shape ({size},), not {start.shape}")
        return CompiledPyMCModel(
            compiled_logp_func=entry,  # nutpie reads only its address, and keeps it alive
            compiled_expand_func=SimpleNamespace(address=LIBRARY.address("store")),
            initial_point_func=lambda seed: start.copy(),
            user_data=entry.user_data,
            shared_data={},
            n_expanded=size,
            shape_info=(["z"], [slice(0, size)], [(size,)]),
            _n_dim=size,
            _shapes={"z": (size,)},
            _coords={},
            dims={},
            reparameterized_names=[],
            shared_var_keys={},
            logp_func=None,
            expand_func=None,
        )


def _tiles(factor: npt.NDArray[np.floating]) -> npt.NDArray[np.floating]:
    """The lower triangle as square tiles, a row of tiles at a time. Each column of a tile is one pack."""
    padded = np.pad(factor, (0, -len(factor) % WIDTH))
    blocks = len(padded) // WIDTH
    return aligned(padded.reshape(blocks, WIDTH, blocks, WIDTH).transpose(0, 2, 3, 1)[np.tril_indices(blocks)])


def _whitened_entry(density: CompiledDensity, centre: Floats, tiles: npt.NDArray[np.floating] | None) -> Entry:
    inner, blocks = density.entry(), -(-density.size // WIDTH)
    vectors = aligned(np.zeros((4, blocks * WIDTH)))  # the centre, then room for z, the point and its gradient
    vectors[: density.size] = centre
    addresses = [inner.address, inner.user_data.ctypes.data, 0 if tiles is None else tiles.ctypes.data]
    table = np.array([density.size, blocks, *addresses, vectors.ctypes.data], np.int64)
    return Entry(LIBRARY.address("whitened"), table, (inner, tiles, vectors))


def _block(b: ir.IRBuilder, vector: ir.Value, index: ir.Value) -> ir.Value:
    return b.gep(vector, [b.mul(index, INT64(WIDTH))])


def _tile(b: ir.IRBuilder, tiles: ir.Value, row: ir.Value, column: ir.Value) -> list[Pack]:
    index = b.add(b.lshr(b.mul(row, b.add(row, INT64(1))), INT64(1)), column)
    first = _block(b, tiles, index)
    return [Pack(b, b.fpext(b.load(b.gep(first, [INT64(j)]), align=4), DOUBLES)) for j in range(WIDTH)]


def _multiply(b: ir.IRBuilder, tiles: ir.Value, blocks: ir.Value, z: ir.Value, out: ir.Value) -> None:
    """out = factor @ z. A sum for each column of a tile keeps the additions from waiting on each other."""
    with loop(b, blocks) as row:
        sums = Variables(b, *[0.0] * WIDTH)
        with loop(b, b.add(row, INT64(1))) as column:
            lanes = [Pack.of(b, [convention.field(b, _block(b, z, column), j)]) for j in range(WIDTH)]
            sums.set(*(s + f * x for s, f, x in zip(sums.get(), _tile(b, tiles, row, column), lanes)))
        first, *others = sums.get()
        sum(others, first).store(_block(b, out, row))


def _multiply_transposed(b: ir.IRBuilder, tiles: ir.Value, blocks: ir.Value, slope: ir.Value, out: ir.Value) -> None:
    """out = factor.T @ slope."""
    with loop(b, blocks) as column:
        sums = Variables(b, *[0.0] * WIDTH)
        with loop(b, blocks, start=column) as row:
            g = Pack.load(b, _block(b, slope, row))
            sums.set(*(s + f * g for s, f in zip(sums.get(), _tile(b, tiles, row, column))))
        Pack.of(b, [b.extract_element(total(s).value, INT32(0)) for s in sums.get()]).store(_block(b, out, column))


def _copy(b: ir.IRBuilder, size: ir.Value, source: ir.Value, to: ir.Value) -> None:
    with loop(b, size) as i:
        b.store(b.load(b.gep(source, [i])), b.gep(to, [i]))


def _whitened(module: ir.Module) -> None:
    b, (size, given, gradient, logp, table) = define(module, "whitened", SIGNATURE)
    kinds = [None, None, SIGNATURE, INT64, _FLOATS, DOUBLE]
    expected, blocks, density, data, tiles, vectors = (convention.field(b, table, *each) for each in enumerate(kinds))
    convention.require_size(b, size, expected)
    centre, z, point, slope = (_block(b, vectors, b.mul(blocks, INT64(i))) for i in range(4))
    has_factor = b.icmp_unsigned("!=", b.ptrtoint(tiles, INT64), INT64(0))

    with b.if_else(has_factor) as (whitened, plain):
        with whitened:
            _copy(b, size, given, z)
            _multiply(b, tiles, blocks, z, point)
        with plain:
            _copy(b, size, given, point)
    # A C function that Numba compiled returns 0 when it raises. What it has left unwritten gives it away.
    b.store(DOUBLE(math.nan), logp)
    with loop(b, size) as i:
        place = b.gep(point, [i])
        b.store(b.fadd(b.load(place), b.load(b.gep(centre, [i]))), place)
        b.store(DOUBLE(math.nan), b.gep(slope, [i]))
    status = b.call(density, [size, point, slope, logp, data])
    with b.if_then(b.icmp_signed("!=", status, INT64(SUCCESS)), likely=False):
        b.ret(status)

    with b.if_then(has_factor):
        _multiply_transposed(b, tiles, blocks, slope, point)
    result = b.select(has_factor, point, slope)
    _copy(b, size, result, gradient)
    zeros = Variables(b, 0 * Pack.of(b, [b.load(logp)]))  # zero times anything that is not finite is NaN
    with loop(b, blocks) as i:
        zeros.set(zeros.get()[0] + 0 * Pack.load(b, _block(b, result, i)))
    b.ret(b.select(zeros.get()[0].differs(0).any(), INT64(NOT_FINITE), INT64(SUCCESS)))


def _store(module: ir.Module) -> None:
    """What nutpie calls to turn a draw into a row of the trace."""
    signature = ir.FunctionType(INT64, [INT64, INT64, DOUBLE.as_pointer(), DOUBLE.as_pointer(), INT64.as_pointer()])
    b, (size, room, z, out, _) = define(module, "store", signature)
    convention.require_size(b, room, size)
    _copy(b, size, z, out)
    b.ret(INT64(SUCCESS))


def _build() -> ir.Module:
    module = ir.Module("whitening")
    _whitened(module)
    _store(module)
    return module


LIBRARY = Library("whitening", _build, [__file__, convention.__file__, packs.__file__])
