"""Puts instructions in batches and gives their packs places in the workspace."""

from collections.abc import Sequence

import numpy as np

from bayescrab.tape.differentiation import Steps, sources
from bayescrab.tape.errors import Unsupported
from bayescrab.tape.interpreter import Program
from bayescrab.tape.packs import WIDTH
from bayescrab.tape.rules import MOVES, OPCODES, RUN_AS, WITH_PARTIALS
from bayescrab.tape.tracer import Indices, Tracer

_KEPT = -1  # the last use of a pack that is never overwritten


def _batches(steps: Steps, reads: dict[int, Sequence[int]], count: int) -> list[tuple[str, list[int]]]:
    """Each instruction joins the latest batch of its kind, if its operands are ready by then."""
    batches: list[tuple[str, list[int]]] = []
    latest: dict[str, int] = {}
    place = [0] * count
    for p, node in steps.items():
        name = RUN_AS.get(node[0], node[0])
        if latest.get(name, -1) < max(map(place.__getitem__, reads[p])):
            latest[name] = len(batches)
            batches.append((name, []))
        place[p] = latest[name]
        batches[latest[name]][1].append(p)
    return batches


def assemble(tracer: Tracer, steps: Steps, results: Indices) -> Program:
    """The program that fills the slots `results`. Places are reused at once, to keep the workspace in the CPU cache."""
    count = max(len(tracer.nodes), max(steps, default=0) + 1)
    reads = {p: sources(node) for p, node in steps.items()}
    batches = _batches(steps, reads, count)
    last_use = {q: p for _, batch in batches for p in batch for q in reads[p]}
    last_use |= dict.fromkeys(np.unique(results[results >= 0] // WIDTH).tolist(), _KEPT)

    inputs = -(-tracer.size // WIDTH)
    constants = [p for p in last_use if p not in steps and p >= inputs]
    offset = [0] * count
    for i, p in enumerate([*range(inputs), *constants]):
        offset[p], last_use[p] = WIDTH * i, _KEPT
    size = WIDTH * (inputs + len(constants))

    spare: list[int] = []
    code: list[int] = []
    table = []
    for name, batch in batches:
        if name == "Partial":
            for p in batch:
                source, which = divmod(steps[p][1:][0], WIDTH)
                offset[p], last_use[p] = offset[source] + WIDTH * which, _KEPT
            continue
        table.append((OPCODES[name], len(code), len(batch)))
        for p in batch:
            for q in reads[p]:
                if last_use[q] == p:
                    last_use[q] = _KEPT  # it may be read twice here, and must be freed once
                    spare.append(offset[q])
            if name in WITH_PARTIALS:
                offset[p], size = size, size + 3 * WIDTH
            elif spare:
                offset[p] = spare.pop()
            else:
                offset[p], size = size, size + WIDTH
            code.append(offset[p])
            if name in MOVES:
                code += [offset[slot // WIDTH] + slot % WIDTH for slot in steps[p][1:]]
            else:
                code += map(offset.__getitem__, reads[p])
    if size > np.iinfo(np.int32).max:
        raise Unsupported("The tape cannot address a workspace of over 16 GB")

    numbers, fixed = np.array(tracer.numbers), results < 0
    workspace = np.concatenate([np.zeros(size), numbers[~results[fixed]]])  # constant results come last
    values = numbers[~np.array([tracer.nodes[p][1:] for p in constants], np.int64)].ravel()
    workspace[WIDTH * inputs :][: len(values)] = values
    places = np.array(offset, np.int64)[np.maximum(results, 0) // WIDTH] + results % WIDTH
    places[fixed] = np.arange(size, len(workspace))
    return Program(tracer.size, np.array(table, np.int64).reshape(-1, 3), np.array(code, np.int32), places, workspace)
