"""Arithmetic on whole tensors, written down as instructions on packs.

A slot is WIDTH * pack + lane, or a negative number for a constant. A node says how a pack is made: a name, and then
packs, or slots if it is a constant, a splat or a gather.
"""

import math
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from bayescrab.tape.packs import WIDTH

type Indices = npt.NDArray[np.int64]
type Node = tuple[str, *tuple[int, ...]]
type Value = Slots | np.ndarray | float

ZERO, ONE = -1, -2  # slots
LANES = np.arange(WIDTH)
_UNUSED = np.iinfo(np.int64).min  # fills the last pack of a row


class Slots:
    """A tensor that depends on the parameters. Anything else is a plain NumPy array."""

    def __init__(self, at: npt.ArrayLike) -> None:
        self.at: Indices = np.asarray(at, np.int64)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.at.shape


def _layout(shape: Sequence[int]) -> tuple[int, int]:
    """Rows and their length: the last axis, joined with those before it while it is short."""
    length = 1
    for size in reversed(shape):
        if length > WIDTH // 2:
            break
        length *= size
    return math.prod(shape) // length, length


class Tracer:
    """The nodes traced so far, of which the first hold the `size` inputs. No node is written twice."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.nodes: list[Node] = []
        self.numbers = [0.0, 1.0]  # slot s holds numbers[~s]
        self._uniform: list[bool] = []  # whether all of a pack's lanes are equal
        self._known: dict[Node, int] = {}
        self._number_slots = {0.0: ZERO, 1.0: ONE}
        self._rows: dict[bytes, int] = {}
        for p in range(-(-size // WIDTH)):
            self._node(("Input", p), False)
        self.zero, self.one = self._constant([ZERO]), self._constant([ONE])
        self.one_lane = [self._constant(np.where(lane == LANES, ONE, ZERO).tolist()) for lane in LANES]

    def slots(self, x: Value) -> Indices:
        if isinstance(x, Slots):
            return x.at
        x = np.asarray(x, float)
        if x.size <= 4 * WIDTH:
            return np.array([self._number(value) for value in x.ravel().tolist()], np.int64).reshape(x.shape)
        values, inverse = np.unique(x, return_inverse=True)
        return np.array([self._number(value) for value in values.tolist()], np.int64)[inverse].reshape(x.shape)

    def emit(self, name: str, *operands: Value) -> Slots:
        """An instruction applied to each element, with NumPy's broadcasting."""
        ats = [self.slots(x) for x in operands]
        shape = np.broadcast(*ats).shape
        if 0 in shape:
            return Slots(np.empty(shape))
        layout = _layout(shape)
        columns = [self.packs((at if at.shape == shape else np.broadcast_to(at, shape)).reshape(layout)) for at in ats]
        packs = [self._instruction(name, *row) for row in zip(*columns)]
        return Slots(self._unpack(packs, *layout).reshape(shape))

    def sum(self, x: Value, axes: Sequence[int]) -> Slots:
        at = self.slots(x)
        kept = [size for axis, size in enumerate(at.shape) if axis not in axes]
        if not at.size:
            return Slots(np.full(kept, ZERO))
        last = max((axis for axis, size in enumerate(at.shape) if size > 1), default=-1)
        across = last in axes and at.shape[last] > WIDTH // 2  # whether lanes are added to each other
        outer = [axis for axis in axes if not (across and axis == last)]
        at = np.moveaxis(at, outer, range(len(outer)))
        at = at.reshape(-1, *at.shape[len(outer) :])
        rows, length = _layout(at.shape[1:])
        packs, *terms = np.reshape(self.packs(at.reshape(-1, length)), (len(at), -1)).tolist()
        for term in terms:
            packs = [self._instruction("Add", p, q) for p, q in zip(packs, term)]
        if not across:
            return Slots(self._unpack(packs, rows, length).reshape(kept))
        used, totals = self._constant(np.where((length - 1) % WIDTH >= LANES, ONE, ZERO).tolist()), []
        for *full, tail in np.reshape(packs, (rows, -1)).tolist():
            if full:
                tail = self._instruction("Select", tail, self.zero, used)
            for p in full:
                tail = self._instruction("Add", tail, p)
            totals.append(self._instruction("Total", tail, self.one if full else used))
        return Slots(self._unpack(totals, rows, 1).reshape(kept))

    def packs(self, at: Indices) -> list[int]:
        """The packs that hold these rows of slots, gathering only where no pack holds them already."""
        rows, length = at.shape
        padded = np.full((rows, length + -length % WIDTH), _UNUSED)
        padded[:, :length] = at
        known = self._rows  # broadcasting asks for the same few rows again and again
        keys = padded.view(f"V{8 * WIDTH}").ravel().tolist()
        return [known[key] if key in known else self._pack(key) for key in keys]

    def _pack(self, key: bytes) -> int:
        slots = memoryview(key).cast("q").tolist()
        if slots[-1] == _UNUSED:
            del slots[slots.index(_UNUSED) :]
        first = slots[0]
        pack = first // WIDTH
        if max(slots) < 0:
            pack = self._constant(slots)
        elif slots.count(first) == len(slots):
            pack = pack if self._uniform[pack] else self._node(("Splat", first), True)
        elif slots != list(range(WIDTH * pack, WIDTH * pack + len(slots))):
            slots += [ZERO] * (WIDTH - len(slots))
            pack = self._node(("Gather", *[s if s >= 0 else WIDTH * self._constant([s]) for s in slots]), False)
        self._rows[key] = pack
        return pack

    def _unpack(self, packs: list[int], rows: int, length: int) -> Indices:
        uniform, nodes = self._uniform, self.nodes
        at = np.array(packs)[:, None] * WIDTH + np.array([not uniform[p] for p in packs])[:, None] * LANES
        if constants := [i for i, p in enumerate(packs) if nodes[p][0] == "Constant"]:
            at[constants] = [nodes[packs[i]][1:] for i in constants]
        return at.reshape(rows, -1)[:, :length]

    def _number(self, value: float) -> int:
        if value not in self._number_slots:
            self._number_slots[value] = ~len(self.numbers)
            self.numbers.append(value)
        return self._number_slots[value]

    def _node(self, node: Node, uniform: bool) -> int:
        count = len(self.nodes)
        pack = self._known.setdefault(node, count)
        if pack == count:
            self.nodes.append(node)
            self._uniform.append(uniform)
        return pack

    def _constant(self, slots: list[int]) -> int:
        """The last slot fills the pack, so that a short row of zeros is the pack of zeros."""
        filled = slots + slots[-1:] * (WIDTH - len(slots))
        return self._node(("Constant", *filled), len(set(slots)) == 1)

    def _instruction(self, name: str, *packs: int) -> int:
        x, y, zero, one, uniform = packs[0], packs[-1], self.zero, self.one, self._uniform
        if name in ("Add", "Mul"):
            identity = zero if name == "Add" else one
            if identity in packs:
                return x + y - identity
            if zero in packs:
                return zero
            return self._node((name, x, y) if x < y else (name, y, x), uniform[x] and uniform[y])
        if name == "Select" and (y in (zero, one) or x == packs[1]):
            return packs[1] if y == zero else x
        if name == "Sub" and y == zero or name == "TrueDiv" and y == one:
            return x
        if name in ("TrueDiv", "Total", "Neg") and x == zero or name == "Log" and x == one:
            return zero
        if name == "Exp" and x == zero:
            return one
        if name in ("Log", "Log1p") and (stable := self._stable_log(name, x)) is not None:
            return stable
        return self._node((name, *packs), name == "Total" or all(uniform[p] for p in packs))

    def _stable_log(self, name: str, x: int) -> int | None:
        """PyMC's densities count on PyTensor to rewrite these logs, which would otherwise round or overflow."""
        inner, *operands = self.nodes[x]
        if inner == "Exp":
            return operands[0] if name == "Log" else self._instruction("Softplus", operands[0])
        if name == "Log" and inner == "Sigmoid":
            return self._instruction("Neg", self._instruction("Softplus", self._instruction("Neg", operands[0])))
        if (name, inner) == ("Log1p", "Neg") or (name, inner, operands[0]) == ("Log", "Sub", self.one):
            taken, *logit = self.nodes[operands[-1]]
            if taken == "Sigmoid":
                return self._instruction("Neg", self._instruction("Softplus", *logit))
        return None
