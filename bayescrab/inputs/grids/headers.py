"""A table's header row, and its columns under the names that people give them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from bayescrab.inputs import units
from bayescrab.inputs.cells import as_text
from bayescrab.inputs.columns import Column, Schema, bare
from bayescrab.inputs.grids import bins
from bayescrab.inputs.grids.account import Grid

SEARCHED = 50  # rows
_CV = ("cv", "coefficientofvariation", "cvpercent", "cvpct", "percentcv", "pctcv")
_STANDARD_ERROR = ("se", "stderr", "stderror", "standarderror")


@dataclass(frozen=True)
class Hit:
    position: int
    remark: str = ""  # what its header says besides its name, such as a unit
    is_error: bool = False  # a standard error, which gives the CV


@dataclass(frozen=True)
class Header:
    at: int  # its position in the grid
    found: dict[str, list[Hit]]  # for each column, the headers that match it best
    absent: list[Column]  # the required ones that none does

    @property
    def score(self) -> tuple[int, int]:
        return -len(self.absent), len(self.found)


@lru_cache(maxsize=10_000)
def _readings(text: str) -> dict[str, str]:
    """The names that a header could have, each with its rest: "Biomass (kt)" and biomass_kt are biomass, in kt."""
    readings = {bare(text): ""}
    if bracket := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", text):
        readings.setdefault(bare(bracket[1]), bracket[2])
    words = re.split(r"[\s_.]+|,(?!000)", text.strip("._ "))
    for cut in range(1, min(len(words), 8)):
        if units.is_only_a_unit(rest := " ".join(words[cut:])):
            readings.setdefault(bare("".join(words[:cut])), rest)
            break
    return readings


def remark_of(cell: Any) -> str:
    return list(_readings(as_text(cell)).values())[-1]


def _spellings(column: Column) -> list[str]:
    return [bare(name) for name in (column.name, *column.synonyms.split())]


def _either_side(stems: list[str], marks: tuple[str, ...]) -> list[str]:
    return [name for stem in stems for mark in marks for name in (stem + mark, mark + stem)]


def match(cells: list[Any], schema: Schema, picked: Mapping[str, str]) -> dict[str, list[Hit]]:
    """`picked` gives columns their headers outright. A CV belongs to the value that it is named after."""
    named: dict[str, list[Hit]] = {}
    for at, cell in enumerate(cells):
        for name, remark in _readings(as_text(cell)).items() if cell != "" else ():
            named.setdefault(name, []).append(Hit(at, remark))
    found: dict[str, list[Hit]] = {}
    taken: set[int] = set()

    def take(column: str, hits: list[Hit]) -> None:
        if column not in found and (hits := [hit for hit in hits if hit.position not in taken]):
            found[column] = hits
            taken.update(hit.position for hit in hits)

    for name, header in picked.items():
        hits = [hit for hit in named.get(bare(header), []) if not hit.remark] or named.get(bare(header), [])
        is_error = bool(re.search(r"(?i)(^|[^a-z])(se|std.?err(or)?|standard.?error)($|[^a-z])", header))
        take(name, [Hit(hit.position, remark_of(cells[hit.position]), is_error) for hit in hits])
    free = [column for column in schema.columns if column.name not in picked]
    spellings = {column.name: _spellings(column) for column in free if column.kind != "cv" and not column.is_bin}
    for rank in range(max(map(len, spellings.values()), default=0)):
        for name, names in spellings.items():
            take(name, named.get(names[rank], []) if rank < len(names) else [])
    for name, positions in bins.locate(cells, schema).items():
        take(name, [Hit(at) for at in positions])
    for column in sorted((column for column in free if column.kind == "cv"), key=lambda column: not column.of):
        owner = schema.owner_of(column)
        own = [bare(as_text(cells[hit.position])) for hit in found.get(owner.name, [])] if owner else []
        # Another spelling of the owner may be a column of its own, whose CV this is not.
        own += [
            name
            for name in (_spellings(owner) if owner else [])
            if all(hit in found.get(owner.name, []) for hit in named.get(name, []) if owner)
        ]
        is_mass = bool(owner and owner.kind == "mass" and not owner.counts)  # so that cv_numbers is not its CV
        for marks in (_CV, _STANDARD_ERROR):
            plain = [] if column.of else [*marks, *(column.synonyms.split() if marks is _CV else [])]
            for name in [*_either_side(own, marks), *plain]:
                hits = [hit for hit in named.get(name, []) if not (is_mass and units.read(hit.remark).count)]
                take(column.name, [Hit(hit.position, hit.remark, marks is not _CV) for hit in hits])
    return found


def find(grid: Grid, schema: Schema, picked: Mapping[str, str] | None = None) -> Header:
    """The row that matches the most columns. One that is all data, with no word in it, is not tried."""
    rows = [(at, row[:2000]) for at, (_, row) in enumerate(grid[:SEARCHED])] or [(0, [])]
    best = None
    for at, row in rows:
        if best is None or any(isinstance(cell, str) and re.search("[a-zA-Z]", cell) for cell in row):
            found = match(row, schema, picked or {})
            header = Header(at, found, [c for c in schema.columns if c.required and c.name not in found])
            best = header if best is None or header.score > best.score else best
        if not best.absent and at > best.at + 2:
            break
    assert best
    return best
