"""The machine code that runs every tape. It allocates nothing, calls nothing and cannot raise."""

import ctypes
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from llvmlite import ir

from bayescrab.system.machine_code import Library
from bayescrab.tape import convention, packs, rules, special
from bayescrab.tape.convention import NOT_FINITE, SIGNATURE, SUCCESS, Entry, Floats, aligned, define, field
from bayescrab.tape.packs import DOUBLE, INT32, INT64, WIDTH, Pack, loop

_SIZE, _BATCH_COUNT, _RESULT_COUNT, _BATCHES, _CODE, _RESULTS, _WORKSPACE = range(7)  # the table's fields
_MANY = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 3)


@dataclass(frozen=True)
class Program:
    """A tape, ready to run. An offset counts doubles from the start of the workspace, which is where the point goes."""

    size: int  # of the point
    batches: npt.NDArray[np.int64]  # rows of an opcode, a start in the code and a count of instructions
    code: npt.NDArray[np.int32]  # for each instruction, the offset of its result and then its operands'
    results: npt.NDArray[np.int64]  # offsets
    workspace: Floats  # as it starts, holding the constants

    def entry(self) -> Entry:
        """With a workspace of its own. The results must be a gradient and then a value."""
        table, workspace = self._table()
        return Entry(LIBRARY.address("density"), table, (self, workspace))

    def run(self, points: Floats) -> Floats:
        """A row of results for each row of `points`."""
        points = np.ascontiguousarray(points, np.float64)
        if points.ndim != 2 or points.shape[1] != self.size:
            raise ValueError(f"The points must have shape (n, {self.size}), not {points.shape}")
        table, _workspace = self._table()
        found = np.empty((len(points), len(self.results)))
        _MANY(LIBRARY.address("many"))(len(points), points.ctypes.data, found.ctypes.data, table.ctypes.data)
        return found

    def _table(self) -> tuple[npt.NDArray[np.int64], npt.NDArray[np.floating]]:
        workspace = aligned(self.workspace)
        addresses = [array.ctypes.data for array in (self.batches, self.code, self.results, workspace)]
        return np.array([self.size, len(self.batches), len(self.results), *addresses], np.int64), workspace


def _instruction(b: ir.IRBuilder, name: str, out: ir.Value, places: list[ir.Value]) -> None:
    if name in rules.MOVES:
        Pack.of(b, [b.load(place) for place in places]).store(out)
        return
    operands = [Pack.load(b, place) for place in places]
    results = rules.WITH_PARTIALS[name](*operands) if name in rules.WITH_PARTIALS else [rules.FORMULAS[name](*operands)]
    for i, result in enumerate(results):
        result.store(b.gep(out, [INT64(i * WIDTH)]))


def _sweep(module: ir.Module) -> ir.Function:
    """sweep(point, table) runs the tape, choosing the kind of instruction once for each batch."""
    signature = ir.FunctionType(ir.VoidType(), [DOUBLE.as_pointer(), INT64.as_pointer()])
    b, (point, table) = define(module, "sweep", signature)
    b.function.attributes.add("noinline")
    batches, code = field(b, table, _BATCHES, INT64), field(b, table, _CODE, INT32)
    work = field(b, table, _WORKSPACE, DOUBLE)
    with loop(b, field(b, table, _SIZE)) as i:
        b.store(b.load(b.gep(point, [i])), b.gep(work, [i]))
    with loop(b, field(b, table, _BATCH_COUNT)) as k:
        opcode, start, count = (field(b, b.gep(batches, [b.mul(k, INT64(3))]), i) for i in range(3))
        done = b.append_basic_block()
        switch = b.switch(opcode, done)
        for name, operands in rules.OPERAND_COUNTS.items():
            switch.add_case(rules.OPCODES[name], block := b.append_basic_block())
            b.position_at_end(block)
            with loop(b, count) as i:
                row = b.gep(code, [b.add(start, b.mul(i, INT64(1 + operands)))])
                out, *places = (b.gep(work, [field(b, row, column)]) for column in range(1 + operands))
                _instruction(b, name, out, places)
            b.branch(done)
        b.position_at_end(done)
    b.ret_void()
    return b.function


def _density(module: ir.Module, sweep: ir.Function) -> None:
    b, (size, point, gradient, logp, table) = define(module, "density", SIGNATURE)
    convention.require_size(b, size, field(b, table, _SIZE))
    status = b.alloca(INT64)
    b.store(INT64(SUCCESS), status)
    b.call(sweep, [point, table])
    results, work = field(b, table, _RESULTS, INT64), field(b, table, _WORKSPACE, DOUBLE)

    def deliver(i: ir.Value, place: ir.Value) -> None:
        x = b.load(b.gep(work, [b.load(b.gep(results, [i]))]))
        b.store(x, place)
        finite = b.fcmp_ordered("==", b.fsub(x, x), DOUBLE(0))
        b.store(b.select(finite, b.load(status), INT64(NOT_FINITE)), status)

    with loop(b, size) as i:
        deliver(i, b.gep(gradient, [i]))
    deliver(size, logp)
    b.ret(b.load(status))


def _many(module: ir.Module, sweep: ir.Function) -> None:
    signature = ir.FunctionType(ir.VoidType(), [INT64, DOUBLE.as_pointer(), DOUBLE.as_pointer(), INT64.as_pointer()])
    b, (count, points, found, table) = define(module, "many", signature)
    size, width = field(b, table, _SIZE), field(b, table, _RESULT_COUNT)
    results, work = field(b, table, _RESULTS, INT64), field(b, table, _WORKSPACE, DOUBLE)
    with loop(b, count) as row:
        b.call(sweep, [b.gep(points, [b.mul(row, size)]), table])
        with loop(b, width) as i:
            x = b.load(b.gep(work, [b.load(b.gep(results, [i]))]))
            b.store(x, b.gep(found, [b.add(b.mul(row, width), i)]))
    b.ret_void()


def _build() -> ir.Module:
    module = ir.Module("interpreter")
    sweep = _sweep(module)
    _density(module, sweep)
    _many(module, sweep)
    return module


LIBRARY = Library("interpreter", _build, [__file__, *(m.__file__ or "" for m in (convention, packs, rules, special))])
