"""Which rows under a header hold data. A row with numbers is never passed over without a word."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from bayescrab.inputs import cells
from bayescrab.inputs.columns import Schema, bare
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.grids import headers
from bayescrab.inputs.grids.account import Account, Grid, cell_at, quoted, rows_named
from bayescrab.inputs.years import parse_year

type Body = dict[int, list[Any]]  # by row number

_SUMMARY = re.compile(r"(?i)\b(grand |sub)?(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?)\b")
_ALL_PLACES = re.compile(
    r"(?i)((grand|region|regional) )?(sub)?totals?( .*)?|sum|all( (areas|strata|districts))?|combined"
)
_MARKED_YEAR = re.compile(r"(\d{4}(?:[-/–]\d{2,4})?) ?(\^?[a-f]/?|[(\[].*[)\]])")
_PLACES = ("area", "strata")


def _without_row_names(grid: Grid, width: int, first: int, schema: Schema) -> Grid:
    """R's write.table gives the row names no header."""
    rows = [row for _, row in grid if len(row) > 1]
    is_shifted = bool(rows) and all(len(row) == width + 1 and cells.as_text(row[0]).isdigit() for row in rows)
    if is_shifted and first == 0 and schema.columns[0].kind == "year" and all(parse_year(row[0]) for row in rows):
        return grid
    return [(line, row[1:] if len(row) > 1 else row) for line, row in grid] if is_shifted else grid


def _unmarked_year(cell: Any) -> str:
    """The year in a cell that has a footnote's mark or a remark too."""
    label = cells.as_text(cell)
    year = found[1] if (found := _MARKED_YEAR.fullmatch(label)) else label
    return year if parse_year(cell) is None and parse_year(year) and not _SUMMARY.search(label) else ""


def _is_unlabelled_total(row: list[Any], body: Body, amounts: list[int]) -> bool:
    def agrees(at: int) -> bool:
        above = [x for other in body.values() if (x := cells.rough_number(cell_at(other, at))) is not None]
        value = cells.rough_number(cell_at(row, at)) or 0.0
        return len(above) > 1 and any(math.isclose(value, sum(above) / n, rel_tol=0.002) for n in (1, len(above)))

    return any(agrees(at) for at in amounts if cells.looks_numeric(cell_at(row, at)))


def _reject_swallowed_rows(grid: Grid, delimiter: str, account: Account) -> None:
    """A note may run over several lines, but those do not look like data."""
    for line, row in grid if delimiter else ():
        for later in (later for cell in row if "\n" in cell for later in cell.split("\n")[1:]):
            if sum(map(cells.looks_numeric, later.split(delimiter))) >= 2 and delimiter != " ":
                account.fail(line, "a quotation mark is never closed. Close it or remove it.")


def data_rows(
    grid: Grid, header: list[Any], found: dict[str, list[headers.Hit]], schema: Schema, delimiter: str, account: Account
) -> tuple[Body, Grid]:
    """The rows of data, and the rows of text among and below them."""
    first, used = schema.columns[0], [hit.position for hits in found.values() for hit in hits]
    at = found[first.name][0].position
    amounts = [hit.position for c in schema.columns if c.required and c is not first for hit in found[c.name]]
    _reject_swallowed_rows(grid, delimiter, account)
    body, remarks, marked, summaries = dict[int, list[Any]](), list[tuple[int, list[Any]]](), [], []
    for line, row in _without_row_names(grid, len(header), at, schema):
        label = cells.as_text(cell := cell_at(row, at))
        has_numbers = any(cells.looks_numeric(cell_at(row, position)) for position in used)
        if first.kind == "year" and (year := _unmarked_year(cell)):
            marked.append(line)
            row, cell = [*row[:at], year, *row[at + 1 :]], year
        if parse_year(cell) is not None if first.kind == "year" else cells.looks_numeric(cell):
            if delimiter and any(cells.looks_numeric(extra) for extra in row[len(header) :]):
                account.fail(
                    line,
                    "more values than headers. Remove thousands separators and decimal commas, or give every column a "
                    "header.",
                )
            body[line] = row
        elif [bare(cells.as_text(own)) for own in row] == [
            bare(cells.as_text(own)) for own in header
        ] or not has_numbers:
            if row != header and not headers.find([(line, row)], schema).absent and body:
                account.fail(line, "a second table starts here, under other headers. Keep one table in a sheet.")
            remarks.append((line, row))
        elif any(_SUMMARY.search(cells.as_text(own)) for own in ([label] if label else row)) or (
            not label and _is_unlabelled_total(row, body, amounts)
        ):
            summaries.append(line)
        elif label.startswith("#") or (re.search(r"[^\W\d]{3,} ", label) and not re.match(r"\d{4}", label)):
            account.cautions.append(
                f"row {line} holds numbers, but '{label[:40]}' is not a {first.name}, so it was skipped. If it is "
                f"data, give it a {first.name}."
            )
        else:
            example = "Write it like 2009 or 2009/10." if first.kind == "year" else "Write a number."
            remedy = "Move the remark to a new column." if re.match(r"\d{4}\W.*[a-z]{3}", label) else example
            account.fail(line, f"'{label}' is not a {first.name}. {remedy}")
    for lines, what in (
        (marked, "a footnote's mark or a remark after the year was passed over"),
        (summaries, "skipped, as a total or an average"),
    ):
        account.notes.extend([f"{rows_named(lines)}: {what}."] * bool(lines))
    return body, remarks


def _same(cell: Any) -> str:
    return cells.as_text(cell).casefold().replace("_", " ")


def picked(body: Body, line: int, header: list[Any], where: Mapping[str, Any], account: Account) -> Body:
    """The rows that have these values under these headers."""
    names = {cells.as_text(cell): at for at, cell in enumerate(header) if cell != ""}
    for name, wanted in where.items():
        if (at := next((at for own, at in names.items() if bare(own) == bare(name)), None)) is None:
            account.fail(line, f"`where` names '{name}', which is not a column. {suggest(name, names)}")
        wanted = wanted if isinstance(wanted, list) else [wanted]
        present = {_same(cell_at(row, at)): cell_at(row, at) for row in body.values()}
        for value in (value for value in wanted if _same(value) not in present):
            account.fail(line, f"no row has {name} = '{value}'. That column holds {quoted(present.values())}.")
        keys = set(map(_same, wanted))
        kept = {number: row for number, row in body.items() if _same(cell_at(row, at)) in keys}
        if others := [cell for key, cell in present.items() if key not in keys]:
            count = len(body) - len(kept)
            account.notes.append(f"`where` leaves out the {count} rows whose {name} is {quoted(others)}.")
        body = kept
    return body


def without_regional_totals(body: Body, found: dict[str, list[headers.Hit]], account: Account) -> Body:
    for at in (found[name][0].position for name in _PLACES if name in found):
        totals = [line for line, row in body.items() if _ALL_PLACES.fullmatch(cells.as_text(cell_at(row, at)))]
        if 0 < len(totals) < len(body):
            label, skipped = cells.as_text(body[totals[0]][at]), set(totals)
            account.notes.append(f"{rows_named(totals)}: skipped, since '{label}' would count the other rows twice.")
            body = {line: row for line, row in body.items() if line not in skipped}
    return body


def one_spelling(column: str, labels: dict[int, str], account: Account) -> list[str]:
    """Places and fleets that differ only in case or spacing are one, under their most usual spelling."""
    if column not in (*_PLACES, "fleet"):
        return list(labels.values())
    usual: dict[str, str] = {}
    for label, _ in Counter(labels.values()).most_common():
        if (first := usual.setdefault("".join(_same(label).split()), label)) != label:
            lines = [line for line, own in labels.items() if own == label]
            account.notes.append(f"{rows_named(lines)}: {column} '{label}' was read as '{first}'.")
    return [usual["".join(_same(label).split())] for label in labels.values()]
