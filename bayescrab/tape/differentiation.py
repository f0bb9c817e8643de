"""The instructions that a result needs, and the backward sweep that gives its gradient."""

from collections.abc import Iterable, Sequence

from bayescrab.tape.packs import WIDTH
from bayescrab.tape.rules import RULES, WITH_PARTIALS, arguments, same
from bayescrab.tape.tracer import Node, Tracer

type Steps = dict[int, Node]  # by the pack that each makes, in an order that can be run

BY_SLOT = ("Splat", "Gather", "Partial")  # a Partial names a derivative that its source has already written

# For each operand that has an adjoint: the instruction that adds to it, and its arguments' places in (g, r, x, y, z).
_SHARES = {
    name: [
        ("Add" if adjoint is same else f"{name}.{i}", ["grxyz".index(letter) for letter in arguments(adjoint)])
        for i, adjoint in enumerate(rule[1:])
    ]
    for name, rule in RULES.items()
}


def sources(node: Node) -> Sequence[int]:
    """The packs that an instruction reads."""
    return [slot // WIDTH for slot in node[1:]] if node[0] in BY_SLOT else node[1:]


def prune(nodes: list[Node], results: Iterable[int]) -> Steps:
    """The instructions that the results need, with each product that is only added folded into its sum."""
    uses, needed = [0] * len(nodes), []
    for p in results:
        uses[p] = 2  # so that it is not folded away
    for p in reversed(range(len(nodes))):
        if uses[p] and nodes[p][0] not in ("Input", "Constant"):
            needed.append(p)
            for q in sources(nodes[p]):
                uses[q] += 1
    steps: Steps = {}
    for p in reversed(needed):
        steps[p] = node = nodes[p]
        if node[0] == "Add":
            for x, y in (node[:0:-1], node[1:]):
                if uses[x] == 1 and nodes[x][0] == "Mul":
                    steps[p] = ("MulAdd", *steps.pop(x)[1:], y)
                    break
    return steps


def _active(inputs: int, steps: Steps) -> set[int]:
    """The packs through which a gradient can reach the inputs."""
    active = set(range(inputs))
    for p, node in steps.items():
        if not active.isdisjoint(node[1 : len(RULES[node[0]])] if node[0] in RULES else sources(node)):
            active.add(p)
    return active


def differentiate(tracer: Tracer, forward: Steps, result: int) -> tuple[Steps, dict[int, int]]:
    """The backward sweep for the slot `result`, and the pack that holds each pack's adjoint at the end of it."""
    zero, first, backward = tracer.zero, len(tracer.nodes), dict[int, Node]()
    active = _active(-(-tracer.size // WIDTH), forward)
    adjoints = {result // WIDTH: tracer.one_lane[result % WIDTH]}

    def write(node: Node) -> int:
        p = first + len(backward)
        backward[p] = node
        return p

    def add(q: int, name: str, g: int, *operands: int) -> None:
        reads = [adjoints.get(q, zero), g, *operands]
        adjoints[q] = g if name == "Add" and q not in adjoints else write((name, *reads))

    for p, node in reversed(forward.items()):
        if p not in adjoints or p not in active:
            continue
        g, name, operands = adjoints[p], node[0], node[1:]
        if name in _SHARES:
            known = (g, p, *operands)
            for q, (instruction, places) in zip(operands, _SHARES[name]):
                if q in active:
                    add(q, instruction, *[known[place] for place in places])
        elif name in WITH_PARTIALS:
            for i, q in enumerate(operands, 1):
                if q in active:
                    add(q, "Mul.0", g, write(("Partial", WIDTH * p + i)))
        elif name == "Splat":
            add(operands[0] // WIDTH, "Total.0", g, tracer.one_lane[operands[0] % WIDTH])
        else:  # a gather is gathered back, once for each source and each repeat of a slot
            back: dict[tuple[int, int], list[int]] = {}
            for lane, slot in enumerate(operands):
                if slot // WIDTH in active:
                    key = slot // WIDTH, operands[:lane].count(slot)
                    back.setdefault(key, [WIDTH * zero] * WIDTH)[slot % WIDTH] = WIDTH * g + lane
            for (q, _), slots in back.items():
                add(q, "Add", write(("Gather", *slots)))
    return backward, adjoints
