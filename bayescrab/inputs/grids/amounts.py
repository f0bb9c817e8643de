"""The unit of each amount in a table, wherever it is written. A unit is converted or refused, and never passed over."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayescrab.inputs import cells, units
from bayescrab.inputs.columns import Column, bare
from bayescrab.inputs.grids.account import Account, Grid, cell_at, quoted
from bayescrab.inputs.grids.headers import Hit
from bayescrab.inputs.grids.rows import Body

UNIT_HEADERS = ("unit", "units", "uom", "weightunit", "weightunits", "massunit")


@dataclass(frozen=True)
class Wanted:
    mass: str
    numbers: str | None = None  # the unit of numbers of crab, in a model that has them
    stated: str | None = None  # the table's unit of mass, if the specification gives one


def with_units_row(header: list[Any], grid: Grid, found: Mapping[str, list[Hit]], first: int) -> dict[int, str]:
    """By position, what a row of units just under the header says. Empty if that row is not one."""
    row = grid[0][1] if grid else []
    if cells.looks_numeric(cell_at(row, first)) or cells.as_text(cell_at(row, first))[:4].isdigit():
        return {}
    texts = {hit.position: cells.as_text(cell_at(row, hit.position)) for hits in found.values() for hit in hits}
    if any(cells.looks_numeric(text) and text != "1000" for text in texts.values()):
        return {}
    return {at: text.strip("()[] ") for at, text in texts.items() if text and at != first and at < len(header)}


def unit_columns(header: list[Any], column: Column, own: Hit) -> list[int]:
    """The positions of the columns that give this one's unit row by row."""
    stems = {bare(cells.as_text(header[own.position])), bare(column.name)}
    names = {stem + end for stem in stems for end in ("unit", "units")}
    names |= set(UNIT_HEADERS) if column.kind in ("mass", "catch") or column.counts else set()
    return [at for at, cell in enumerate(header) if bare(cells.as_text(cell)) in names]


def _understood(text: str, line: int, name: str, account: Account) -> units.Stated:
    if (stated := units.read(text)).is_unclear:
        known = ", ".join(units.KILOGRAMS)
        account.fail(
            line, f"the unit '{text}' is not understood. Write one of {known}; or crab, thousand or million.", name
        )
    return stated


def in_titles(titles: Grid, position: int, wanted: Wanted, account: Account) -> tuple[int, str]:
    """The row and the text of the unit that the titles and footnotes give a column, if they give one."""
    said = [(line, at, text) for line, row in titles for at, cell in enumerate(row) for text in units.in_prose(cell)]
    above = [(line, text) for line, at, text in said if at == position and at > 0]
    distinct = {units.read(text): (line, text) for line, text in above or [(line, text) for line, _, text in said]}
    if wanted.stated and distinct:
        if others := [text for own, (_, text) in distinct.items() if own.mass != wanted.stated]:
            account.notes.append(f"the specification's unit for it, {wanted.stated}, prevails over {quoted(others)}.")
        return 0, ""
    if len(distinct) > 1:
        account.fail(
            next(iter(distinct.values()))[0],
            f"its titles name several units: {quoted(text for _, text in distinct.values())}. Put each column's in its "
            "header, or give the table's in the specification.",
        )
    return next(iter(distinct.values()), (0, ""))


def _factor(stated: units.Stated, column: Column, row_has_units: bool, wanted: Wanted) -> float | None:
    """None if the column cannot be in that unit."""
    if stated.mass:
        return units.factor(stated.mass, wanted.mass) if column.kind in ("mass", "catch") else None
    if stated.count and wanted.numbers and (column.counts or row_has_units):
        return units.CRAB[stated.count] / units.CRAB[wanted.numbers]
    return None if stated.count else 1.0


def convert(
    column: Column,
    values: list[float],
    said: list[list[tuple[int, str]]],
    kinds: list[str] | None,
    wanted: Wanted,
    account: Account,
) -> list[float]:
    """`said` has, for each row, the units that apply to it, each with the row where it is written: the nearest first.

    `kinds` are the rows' `units`, biomass or numbers, in a table that can have both. Blank ones are filled in.
    """
    result, converted = [], dict[str, str]()
    for i, (value, texts) in enumerate(zip(values, said)):
        found = [(line, text, _understood(text, line, column.name, account)) for line, text in texts]
        kind = kinds[i] if kinds else ""
        fitting = [own for own in found if own[2].mass and kind != "numbers" or own[2].count and kind != "biomass"]
        if math.isnan(value) or not fitting:
            result.append(value)
            continue
        line, text, stated = fitting[0]
        for _, other, _ in (own for own in fitting if own[2] != stated and own[0]):
            account.fail(line, f"it is said to be in both '{text}' and '{other}'. Remove the wrong one.", column.name)
        if (factor := _factor(stated, column, kinds is not None, wanted)) is None:
            holds = "masses" if column.kind in ("mass", "catch") else "no masses" if stated.mass else "plain values"
            account.fail(line, f"it is in '{text}', but this column holds {holds}. Convert it.", column.name)
        if kinds is not None:
            kinds[i] = "biomass" if stated.mass else "numbers"
        if factor != 1:
            converted[stated.mass or str(stated.count)] = wanted.mass if stated.mass else str(wanted.numbers)
        result.append(value * factor)
    account.notes.extend(f"'{column.name}' was converted from {old} to {new}." for old, new in converted.items())
    return result


def one_of_several(hits: list[Hit], body: Body, wanted: Wanted) -> Hit | None:
    """Of columns that hold the same masses in different units, the one that needs the least converting."""
    stated = [units.read(hit.remark).mass for hit in hits]
    if None in stated or len(set(stated)) < len(hits):
        return None
    totals = [
        units.factor(str(unit), wanted.mass)
        * sum(cells.rough_number(cell_at(row, hit.position)) or 0 for row in body.values())
        for hit, unit in zip(hits, stated)
    ]
    if not math.isclose(min(totals), max(totals), rel_tol=0.01):
        return None
    return min(
        zip(hits, stated),
        key=lambda pair: (str(pair[1]).endswith("lb") != wanted.mass.endswith("lb"), pair[1] != wanted.mass),
    )[0]
