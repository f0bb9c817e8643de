"""One column's cells to its values."""

import re
import statistics
from typing import Any

from bayescrab.inputs import cells
from bayescrab.inputs.columns import USUAL_CV, Column, bare
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.grids.account import Account, rows_named
from bayescrab.inputs.years import parse_year

type Typed = dict[int, Any]  # cells by row number

_FLAGS = {"true": "1 yes y t x", "false": "0 no n f"}
_FOOTNOTE = re.compile(r"(.*\d) ?(\^?[a-f]/?|\([a-f]\)|\[\w{1,2}\])")


def _choose(typed: Typed, choices: dict[str, str]) -> list[str]:
    lookup = {bare(word): choice for choice, others in choices.items() for word in [choice, *others.split()]}
    values = []
    for row, cell in typed.items():
        text = re.sub(r"^(\d)\.0+$", r"\1", cells.as_text(cell))
        if not cells.is_missing(cell) and bare(text) not in lookup:
            raise cells.CellError(row, f"'{text}' is not understood. {suggest(text, choices)}")
        values.append(lookup.get(bare(text), ""))
    return values


def labels(column: Column, typed: Typed) -> list[Any]:
    """For a column of any kind but numbers."""
    match column.kind:
        case "year":
            for row in (row for row, cell in typed.items() if parse_year(cell) is None):
                raise cells.CellError(row, f"'{typed[row]}' is not a year. Write it like 2009 or 2009/10.")
            return [parse_year(cell) for cell in typed.values()]
        case "date":
            return cells.read_dates(typed)
        case "flag":
            return [value == "true" for value in _choose(typed, _FLAGS)]
    if column.choices:
        return _choose(typed, column.choices)
    return ["" if cells.is_missing(cell) else cells.as_text(cell) for cell in typed.values()]


def without_footnotes(name: str, typed: Typed, account: Account) -> Typed:
    marked = {
        row: found[1]
        for row, cell in typed.items()
        if isinstance(cell, str) and (found := _FOOTNOTE.fullmatch(cell.strip())) and cells.looks_numeric(found[1])
    }
    raised = {row for row, cell in typed.items() if cells.SUPERSCRIPT.search(str(cell)) and cells.looks_numeric(cell)}
    if marked or raised:
        account.notes.append(
            f"{rows_named(sorted({*marked, *raised}))}: a footnote's mark after '{name}' was passed over."
        )
    return typed | marked


def numbers(column: Column, typed: Typed, marks: set[str]) -> dict[int, float]:
    values = dict(zip(typed, cells.read_numbers(typed, marks, closed_is_zero=column.kind == "catch")))
    for row, value in values.items():
        if value < 0 and not column.signed:
            raise cells.CellError(row, f"{value:g} is negative. Correct it, or write NA if the value is unknown.")
        if "%" in str(typed[row]):
            if column.kind != "cv" and column.most != 1 and not column.is_bin:
                raise cells.CellError(row, f"'{typed[row]}' is a percentage, but this column holds amounts.")
            values[row] = value / 100
        if column.most is not None and values[row] > column.most:
            raise cells.CellError(row, f"{value:g} is more than {column.most:g}, the most that it can be.")
        if column.empty is not None and not cells.as_text(typed[row]):
            values[row] = column.empty
    return values


def fractions(cvs: dict[int, float], typed: Typed, heading: str, account: Account) -> list[float]:
    """CVs as fractions, where the header or the column as a whole shows that they were typed as percentages."""
    marked = {row for row in cvs if "%" in str(typed[row])}  # these are beyond doubt
    if not (given := {row: cv for row, cv in cvs.items() if cv > 0 and row not in marked}):
        return list(cvs.values())
    low, high, is_percent = min(given.values()), max(given.values()), re.search(r"(?i)%|percent|pct", heading)
    if is_percent and statistics.median(given.values()) >= 1:
        return [cv if row in marked else cv / 100 for row, cv in cvs.items()]
    if high <= USUAL_CV:
        if is_percent:
            account.notes.append(
                "the CVs are headed as percentages, but read as fractions, as Excel stores 22% as 0.22."
            )
        return list(cvs.values())
    if not marked and low > 1 and high <= 100 * USUAL_CV:
        account.notes.append("every CV is above 1, so they were read as percentages.")
        return [cv / 100 for cv in cvs.values()]
    row = max(given, key=lambda row: given[row])
    raise cells.CellError(row, f"a CV of {given[row]:g} does not fit its column. Write 25% as 0.25 in every row.")
