"""Eight numbers at a time in Numba, for loops over sizes, which are too short for its compiler to vectorise.

    total = zeros()
    for s in blocks(sizes):
        total += 2 * numbers[year, s]
    lane_sum(total)

A block indexes the last axis of a C-ordered array. Its lanes past the end read as zero and are never written.
Numba's cache does not notice edits to this file: touch the kernels' files after one.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    register_model,
    type_callable,
)

type Lanes = Any

WIDTH = 8
_ALIGN = ir.IntType(32)(8)
_DOUBLES, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)


class _LanesType(types.Type):
    pass


class _BlockType(types.Type):
    pass


class _BlocksType(types.SimpleIteratorType):
    pass


_LANES, _BLOCK = _LanesType("lanes"), _BlockType("block")
_BLOCKS = _BlocksType("blocks", _BLOCK)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
for _kind, _start in (_BlockType, types.intp), (_BlocksType, types.EphemeralPointer(types.intp)):
    register_model(_kind)(
        lambda manager, kind, start=_start: models.StructModel(manager, kind, [("start", start), ("stop", types.intp)])
    )
make_attribute_wrapper(_BlockType, "start", "start")
make_attribute_wrapper(_BlockType, "stop", "stop")


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _repeat(builder: Any, value: Any) -> Any:
    empty, first = ir.VectorType(value.type, WIDTH)(None), ir.VectorType(ir.IntType(32), WIDTH)(None)
    return builder.shuffle_vector(builder.insert_element(empty, value, ir.IntType(32)(0)), empty, first)


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return value if kind == _LANES else _repeat(builder, context.cast(builder, value, kind, types.float64))


def _elementwise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's lowering of an operation whose arguments are lanes, or numbers that stand in every lane."""
    return lambda context, builder, signature, values: emit(
        builder, *(_as_lanes(context, builder, *pair) for pair in zip(signature.args, values))
    )


@intrinsic
def blocks(_: Any, count: Any) -> Any:
    """Like `range(count)`. Each block has a `start` and a `stop`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        state = cgutils.create_struct_proxy(_BLOCKS)(context, builder)
        state.start, state.stop = cgutils.alloca_once_value(builder, values[0].type(0)), values[0]
        return state._getvalue()

    return _BLOCKS(types.intp), lower


@lower_builtin("iternext", _BlocksType)
@iternext_impl(RefType.UNTRACKED)
def _next_block(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    state = cgutils.create_struct_proxy(_BLOCKS)(context, builder, value=values[0])
    block = cgutils.create_struct_proxy(_BLOCK)(context, builder)
    start = builder.load(state.start)
    end = builder.add(start, start.type(WIDTH))
    block.start, block.stop = start, builder.select(builder.icmp_signed("<", end, state.stop), end, state.stop)
    builder.store(end, state.start)
    result.set_valid(builder.icmp_signed("<", start, state.stop))
    result.yield_(block._getvalue())


def _place(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any, Any]:
    """The address of an array's block, which of its lanes exist, and whether all do: some CPUs are slow at masks."""
    (kind, index_kind), index = signature.args[:2], values[1]
    parts = [(index_kind, index)] if index_kind == _BLOCK else [*zip(index_kind, cgutils.unpack_tuple(builder, index))]
    block = cgutils.create_struct_proxy(_BLOCK)(context, builder, value=parts[-1][1])
    at = [context.cast(builder, value, part, types.intp) for part, value in parts[:-1]] + [block.start]
    address = cgutils.get_item_pointer(
        context, builder, kind, context.make_array(kind)(context, builder, values[0]), at
    )
    count = builder.sub(block.stop, block.start)
    mask = builder.icmp_signed("<", _INTEGERS(list(range(WIDTH))), _repeat(builder, count))
    return builder.bitcast(address, _DOUBLES.as_pointer()), mask, builder.icmp_signed("==", count, count.type(WIDTH))


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, mask, is_whole = _place(context, builder, signature, values)
        lanes = cgutils.alloca_once(builder, _DOUBLES)
        with builder.if_else(is_whole, likely=True) as (whole, part):
            with whole:
                builder.store(builder.load(address, align=8), lanes)
            with part:
                masked = _call(builder, "llvm.masked.load.v8f64.p0", _DOUBLES, address, _ALIGN, mask, _DOUBLES(None))
                builder.store(masked, lanes)
        return builder.load(lanes)

    return _LANES(array, index), lower


@intrinsic
def _store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, mask, is_whole = _place(context, builder, signature, values)
        with builder.if_else(is_whole, likely=True) as (whole, part):
            with whole:
                builder.store(values[2], address, align=8)
            with part:
                _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), values[2], address, _ALIGN, mask)
        return context.get_dummy_value()

    return types.none(array, index, _LANES), lower


def _takes_block(array: Any, index: Any) -> bool:
    parts = list(index) if isinstance(index, types.BaseTuple) else [index]
    if parts[-1:] != [_BLOCK] or not isinstance(array, types.Array):
        return False
    return (array.dtype, array.layout, array.ndim) == (types.float64, "C", len(parts))


@overload(operator.getitem, strict=False, jit_options={"forceinline": True})
def _get(array: Any, index: Any) -> Any:
    return (lambda array, index: _load(array, index)) if _takes_block(array, index) else None


@overload(operator.setitem, strict=False, jit_options={"forceinline": True})
def _set(array: Any, index: Any, lanes: Any) -> Any:
    return (lambda array, index, lanes: _store(array, index, lanes)) if _takes_block(array, index) else None


def _result(left: Any, right: Any) -> Any:
    return _LANES if _LANES in (left, right) else None


for _operator, _instruction in {
    **dict.fromkeys([operator.add, operator.iadd], ir.IRBuilder.fadd),
    **dict.fromkeys([operator.sub, operator.isub], ir.IRBuilder.fsub),
    **dict.fromkeys([operator.mul, operator.imul], ir.IRBuilder.fmul),
    operator.truediv: ir.IRBuilder.fdiv,
}.items():
    type_callable(_operator)(lambda context: _result)
    for _pair in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(_operator, *_pair)(_elementwise(_instruction))


@intrinsic
def zeros(_: Any) -> Any:
    return _LANES(), _elementwise(lambda builder: _DOUBLES(None))


@intrinsic
def lane_sum(_: Any, x: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        total = _call(builder, "llvm.vector.reduce.fadd.v8f64", ir.DoubleType(), ir.DoubleType()(-0.0), x)
        total.fastmath.add("reassoc")
        return total

    return types.float64(_LANES), _elementwise(emit)


@intrinsic
def if_below(_: Any, x: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where x < limit, and `otherwise` in the rest, those with a NaN among them."""
    return _LANES(x, limit, then, otherwise), _elementwise(
        lambda builder, x, limit, then, otherwise: builder.select(builder.fcmp_ordered("<", x, limit), then, otherwise)
    )


@intrinsic
def any_above(_: Any, x: Any, limit: Any) -> Any:
    return types.boolean(x, limit), _elementwise(
        lambda builder, x, limit: _call(
            builder, "llvm.vector.reduce.or.v8i1", ir.IntType(1), builder.fcmp_ordered(">", x, limit)
        )
    )


@intrinsic
def _nearest_log2(_: Any, x: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        above_root_half = builder.sub(builder.bitcast(x, _INTEGERS), _INTEGERS(0x3FE6A09E667F3BCD))
        return builder.sitofp(builder.ashr(above_root_half, _INTEGERS(52)), _DOUBLES)

    return _LANES(_LANES), _elementwise(emit)


@intrinsic
def _round(_: Any, x: Any) -> Any:
    return _LANES(_LANES), _elementwise(lambda builder, x: _call(builder, "llvm.rint.v8f64", _DOUBLES, x))


@intrinsic
def _power_of_two(_: Any, whole: Any) -> Any:
    def emit(builder: Any, whole: Any) -> Any:
        biased = builder.bitcast(builder.fadd(whole, _DOUBLES(2.0**52 + 1023)), _INTEGERS)  # now in the low bits
        return builder.bitcast(builder.shl(biased, _INTEGERS(52)), _DOUBLES)

    return _LANES(_LANES), _elementwise(emit)


_inlined = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, fastmath={"contract"})


@_inlined
def exprel(x: Lanes) -> Lanes:
    """(exp(x) - 1) / x, for x between -0.35 and 0.35."""
    series = zeros() + 1
    for n in range(13, 1, -1):
        series = 1 + series * (x * (1 / n))
    return series


@_inlined
def exp(x: Lanes) -> Lanes:
    """For x below 700. Results under 1e-304 are zero."""
    whole = _round(x * (1 / math.log(2)))
    rest = x - whole * math.log(2)
    return if_below(x, -700, 0, (1 + rest * exprel(rest)) * _power_of_two(whole))


@_inlined
def log(x: Lanes) -> Lanes:
    """Zero gives about -713, so a count of zero can multiply it. Below zero or above 1e300 gives NaN."""
    whole = _nearest_log2(x)
    mantissa = x * _power_of_two(0 - whole)
    z = (mantissa - 1) / (mantissa + 1)  # log(mantissa) = 2 atanh(z)
    series = zeros()
    for n in range(19, 0, -2):
        series = 1 / n + series * (z * z)
    return if_below(x, 0, math.nan, if_below(x, 1e300, 2 * z * series + whole * math.log(2), math.nan))
