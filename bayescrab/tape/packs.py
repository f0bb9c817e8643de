"""Arithmetic on packs of eight doubles. Nothing here computes: Python's operators write LLVM's vector instructions.

LLVM splits a pack over as many registers as the processor needs, so the same code serves every machine.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from llvmlite import ir

WIDTH = 8
DOUBLE, INT32, INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
DOUBLES, INTEGERS = ir.VectorType(DOUBLE, WIDTH), ir.VectorType(INT64, WIDTH)

type Operand = Pack | float


def _operator(name: str, swap: bool = False) -> Callable[[Pack, Operand], Pack]:
    def method(self: Pack, other: Operand) -> Pack:
        operands = [self.value, self.lift(other)][:: -1 if swap else 1]
        return self.new(getattr(self.builder, name)(*operands, flags=["contract"]))

    return method


def _comparison(sign: str) -> Callable[[Pack, Operand], Pack]:
    def method(self: Pack, other: Operand) -> Pack:
        compare = self.builder.fcmp_unordered if sign == "!=" else self.builder.fcmp_ordered
        return self.new(compare(sign, self.value, self.lift(other)))

    return method


class Pack:
    """Eight doubles, or the eight truths that a comparison gives, in a function that is being written."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    @classmethod
    def load(cls, builder: ir.IRBuilder, pointer: ir.Value) -> Pack:
        return cls(builder, builder.load(builder.bitcast(pointer, DOUBLES.as_pointer()), align=8))

    @classmethod
    def of(cls, builder: ir.IRBuilder, lanes: Sequence[ir.Value]) -> Pack:
        """A pack of eight doubles, or of one double eight times."""
        value = DOUBLES(ir.Undefined)
        for lane in range(WIDTH):
            value = builder.insert_element(value, lanes[lane % len(lanes)], INT32(lane))
        return cls(builder, value)

    def store(self, pointer: ir.Value) -> None:
        self.builder.store(self.value, self.builder.bitcast(pointer, DOUBLES.as_pointer()), align=8)

    def new(self, value: ir.Value) -> Pack:
        return Pack(self.builder, value)

    def lift(self, x: Operand) -> ir.Value:
        return x.value if isinstance(x, Pack) else DOUBLES([float(x)] * WIDTH)

    def call(self, name: str) -> Pack:
        """One of LLVM's own functions, such as sqrt."""
        module, name = self.builder.module, f"llvm.{name}.v{WIDTH}f64"
        function = module.globals.get(name) or ir.Function(module, ir.FunctionType(DOUBLES, [DOUBLES]), name)
        return self.new(self.builder.call(function, [self.value]))

    def bits(self, name: str, number: Pack | int) -> Pack:
        """An integer operation on the bit patterns."""
        b = self.builder
        other = b.bitcast(number.value, INTEGERS) if isinstance(number, Pack) else INTEGERS([number] * WIDTH)
        return self.new(b.bitcast(getattr(b, name)(b.bitcast(self.value, INTEGERS), other), DOUBLES))

    def any(self) -> ir.Value:
        """Whether a comparison holds in any lane."""
        byte = ir.IntType(WIDTH)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(self.value, byte), byte(0))

    def __abs__(self) -> Pack:
        return self.call("fabs")

    def __neg__(self) -> Pack:
        return self.new(self.builder.fneg(self.value))

    def __and__(self, other: Pack) -> Pack:
        return self.new(self.builder.and_(self.value, other.value))

    def __or__(self, other: Pack) -> Pack:
        return self.new(self.builder.or_(self.value, other.value))

    __add__, __radd__ = _operator("fadd"), _operator("fadd", swap=True)
    __sub__, __rsub__ = _operator("fsub"), _operator("fsub", swap=True)
    __mul__, __rmul__ = _operator("fmul"), _operator("fmul", swap=True)
    __truediv__, __rtruediv__ = _operator("fdiv"), _operator("fdiv", swap=True)
    __lt__, __le__, __gt__, __ge__ = _comparison("<"), _comparison("<="), _comparison(">"), _comparison(">=")
    equals, differs = _comparison("=="), _comparison("!=")


def where(test: Pack, x: Operand, y: Operand) -> Pack:
    return test.new(test.builder.select(test.value, test.lift(x), test.lift(y)))


def total(x: Pack) -> Pack:
    """The sum of the lanes, in every lane."""
    for step in (4, 2, 1):
        order = ir.VectorType(INT32, WIDTH)([lane ^ step for lane in range(WIDTH)])
        x = x + x.new(x.builder.shuffle_vector(x.value, x.value, order))
    return x


def polynomial(x: Pack, coefficients: Sequence[float]) -> Pack:
    """Lowest power first. Even and odd powers are summed apart, which halves the chain of dependent steps."""
    square, halves = x * x, []
    for *rest, highest in (coefficients[::2], coefficients[1::2]):
        result = x.new(x.lift(highest))
        for coefficient in reversed(rest):
            result = result * square + coefficient
        halves.append(result)
    return halves[0] + x * halves[1]


class Variables:
    """Packs that a loop or a branch can change."""

    def __init__(self, builder: ir.IRBuilder, *initial: Operand) -> None:
        self.builder = builder
        block = builder.block
        builder.position_at_start(builder.function.entry_basic_block)  # only there are they turned into registers
        self.places = [builder.alloca(DOUBLES) for _ in initial]
        builder.position_at_end(block)
        self.set(*initial)

    def get(self) -> list[Pack]:
        return [Pack(self.builder, self.builder.load(place)) for place in self.places]

    def set(self, *values: Operand) -> None:
        for place, x in zip(self.places, values, strict=True):
            self.builder.store(Pack(self.builder, None).lift(x), place)


def patched(usual: Pack, test: Pack, rare: Callable[[], Pack]) -> Pack:
    """where(test, rare(), usual), with `rare` worked out only if some lane needs it."""
    result = Variables(usual.builder, usual)
    with usual.builder.if_then(test.any(), likely=False):
        result.set(where(test, rare(), usual))
    return result.get()[0]


@contextmanager
def loop(builder: ir.IRBuilder, stop: ir.Value, start: ir.Value | None = None) -> Iterator[ir.Value]:
    """The body of `for i in range(start, stop)`."""
    before = builder.block
    head, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(head)
    builder.position_at_end(head)
    index = builder.phi(INT64)
    index.add_incoming(start or INT64(0), before)
    builder.cbranch(builder.icmp_signed("<", index, stop), body, after)
    builder.position_at_end(body)
    yield index
    index.add_incoming(builder.add(index, INT64(1)), builder.block)
    builder.branch(head)
    builder.position_at_end(after)


def repeat(state: Variables, step: Callable[..., Pack]) -> None:
    """Call `step` on the state's packs, which it sets anew, until the test that it returns fails in every lane."""
    builder = state.builder
    body, after = builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    builder.cbranch(step(*state.get()).any(), body, after)
    builder.position_at_end(after)
