"""The one reader of users' tables: CSV, TSV, .xlsx, .xls or a DataFrame."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from bayescrab.inputs import cells, files, units
from bayescrab.inputs.columns import USUAL_CV, Column, Schema, bare, match_headers
from bayescrab.inputs.errors import InputError, check_limit, suggest
from bayescrab.inputs.years import parse_year

_HEADER_SEARCH_ROWS = 50
_SUMMARY_ROW = r"(?i)(grand |sub)?(totals?|sum|mean|average|avg)\b.*"
_FLAGS = {"true": "1 yes y t x", "false": "0 no n f"}


@dataclass(frozen=True)
class Table:
    """Validated rows, indexed by their row numbers in the source so that any later check can name them."""

    source: str
    rows: pd.DataFrame
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return re.split(r"[/\\]", self.source)[-1]

    def fail(self, row: Any, message: str) -> NoReturn:
        raise InputError(f"{self.source}, row {row}: {message}")

    def reject(self, bad: pd.Series, message: str) -> None:
        """Fail at the first row that `bad` marks. The message may name that row's values: "{year}"."""
        if bad.any():
            row = bad.idxmax()
            self.fail(row, message.format(**{name: column[row] for name, column in self.rows.items()}))

    def column(self, name: str, default: Any = math.nan) -> pd.Series:
        """A column, with `default` where it is blank or absent."""
        if name not in self.rows:
            return pd.Series(default, index=self.rows.index)
        values = self.rows[name]
        return values.where(values.notna() & (values != ""), default)

    def keep(self, mask: pd.Series) -> "Table":
        return replace(self, rows=self.rows[mask])

    def to_json(self) -> dict[str, Any]:
        columns = {name: [None if v != v else v for v in column.tolist()] for name, column in self.rows.items()}
        return {"source": self.name, "notes": self.notes, "rows": self.rows.index.tolist(), "columns": columns}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Table":
        columns = {name: [math.nan if v is None else v for v in column] for name, column in stored["columns"].items()}
        return cls(stored["source"], pd.DataFrame(columns, index=stored["rows"]), stored["notes"])


def read_table(
    source: Path | pd.DataFrame,
    schema: Schema,
    unit: str = "t",
    *,
    name: str | None = None,
    sheet: str | None = None,
    source_unit: str | None = None,
) -> Table:
    """Read and validate a table. Masses come back in `unit`."""
    name = name or str(source)
    grid, delimiter = _best_grid(source, schema, name, sheet)
    return read_grid(grid, schema, unit, name, delimiter, source_unit)


def _best_grid(source: Path | pd.DataFrame, schema: Schema, name: str, sheet: str | None) -> tuple[files.Grid, str]:
    """Of a workbook's sheets, the first that has the table; of a text file's delimiters, the one that fits best."""
    if isinstance(source, pd.DataFrame):
        check_limit("rows in a table", len(source), name)
        frame = source.reset_index() if source.index.name and source.index.name not in source else source
        return [(0, list(frame.columns)), *enumerate(frame.astype(object).to_numpy().tolist(), 1)], ""
    raw = files.read_bytes(source)
    if files.is_workbook(raw):
        grids = files.sheet_grids(raw, name, sheet)
        return next((grid for grid in grids if not _absent(find_header(grid, schema)[1], schema)), grids[0]), ""
    text = files.decode(raw)
    head = "\n".join(line[:20_000] for line in text.split("\n", _HEADER_SEARCH_ROWS)[:_HEADER_SEARCH_ROWS])
    delimiter = max(",;\t| ", key=lambda d: _score(find_header(files.text_grid(head, d, name), schema)[1], schema))
    return files.text_grid(text, delimiter, name), delimiter


def _absent(found: dict[str, Any], schema: Schema) -> list[Column]:
    return [column for column in schema.columns if column.required and column.name not in found]


def _score(found: dict[str, Any], schema: Schema) -> tuple[int, int]:
    return -len(_absent(found, schema)), len(found)


def find_header(grid: files.Grid, schema: Schema) -> tuple[int, dict[str, list[tuple[int, str | None]]]]:
    """The position in the grid of the header row, and the columns found in it."""
    matches = [match_headers(row[:1000], schema) for _, row in grid[:_HEADER_SEARCH_ROWS]] or [{}]
    best = max(range(len(matches)), key=lambda at: _score(matches[at], schema))
    return best, matches[best]


def read_grid(
    grid: files.Grid, schema: Schema, unit: str, name: str, delimiter: str = "", source_unit: str | None = None
) -> Table:
    check_limit("rows in a table", len(grid), name)
    if not any(cell != "" for _, row in grid for cell in row):
        raise InputError(f"{name}: the table is empty. It needs a header row and rows of data.")
    at, found = find_header(grid, schema)
    line, header = grid[at]
    for column in _absent(found, schema):
        seen = ", ".join(f"'{cells.as_text(cell)[:30]}'" for cell in header[:30] if cell != "")
        raise InputError(f"{name}, row {line}: no '{column.name}' column among {seen}. Give one that header.")
    for column_name, hits in found.items():
        if len(hits) > 1:
            raise InputError(f"{name}, row {line}: two columns could be '{column_name}'. Rename or remove one.")
    notes: list[str] = []
    positions = {column_name: hits[0][0] for column_name, hits in found.items()}
    body = _data_rows(grid[at + 1 :], len(header), positions, schema, name, notes)

    present = [column for column in schema.columns if column.name in found]
    numeric = [column.name for column in present if column.kind in ("number", "mass", "catch", "cv")]
    marks = cells.decimal_marks(row[column] for row in body.values() for column in numeric)
    if not marks and delimiter == ",":
        marks = {"."}  # no locale with decimal commas separates its fields by commas
    elif not marks and delimiter != ";" and not any("," in str(row[c]) for row in body.values() for c in numeric):
        marks = {"."}
    frame = pd.DataFrame(index=list(body))
    for column in present:
        typed = {row: values[column.name] for row, values in body.items()}
        try:
            frame[column.name] = _parse(column, typed, marks, cells.as_text(header[positions[column.name]]), notes)
        except cells.CellError as error:
            raise InputError(f"{name}, row {error.row}, column '{column.name}': {error}") from None
    for column in present:
        stated = found[column.name][0][1] or source_unit
        if stated and column.kind in ("mass", "catch"):
            _convert(frame, column, stated, unit, schema, notes)
    return _ordered(Table(name, frame, [f"{Path(name).name}: {note}" for note in notes]), schema)


def _data_rows(
    grid: files.Grid, width: int, positions: dict[str, int], schema: Schema, name: str, notes: list[str]
) -> dict[int, dict[str, Any]]:
    """The rows that hold data. Blank rows, footnotes and totals go; a row with numbers is never dropped unsaid."""
    first = schema.columns[0]
    readable = (lambda cell: parse_year(cell) is not None) if first.kind == "year" else cells.looks_numeric
    # R's write.table gives the row names no header.
    long_rows = [row for _, row in grid if len(row) > 1]
    shift = int(bool(long_rows) and all(len(r) == width + 1 and cells.as_text(r[0]).isdigit() for r in long_rows))
    if shift and positions[first.name] == 0 and all(readable(row[0]) for row in long_rows) and first.kind == "year":
        shift = 0
    body = {}
    for line, row in grid:
        values = {column: row[at + shift] if at + shift < len(row) else "" for column, at in positions.items()}
        label = cells.as_text(values[first.name])
        if any("\n" in str(cell).strip() and str(cell).count("\n") > 1 and "," in str(cell) for cell in row[-1:]):
            raise InputError(f"{name}, row {line}: a quotation mark is never closed. Close it or remove it.")
        if readable(values[first.name]):
            if any(cells.looks_numeric(cell) for cell in row[width + shift :]):
                raise InputError(
                    f"{name}, row {line}: more values than headers. Remove thousands separators and decimal commas, "
                    "or give every column a header."
                )
            body[line] = values
        elif label.startswith("#") or re.fullmatch(_SUMMARY_ROW, label):
            notes.append(f"row {line} ('{label[:30]}') is not data and was skipped.")
        elif any(cells.looks_numeric(cell) for cell in values.values()) and not re.search(r"[^\W\d]{3,} ", label):
            example = " Write it like 2009 or 2009/10." if first.kind == "year" else ""
            raise InputError(f"{name}, row {line}: '{label}' is not a {first.name}.{example}")
        elif re.match(r"\d{4}", label) and any(cells.looks_numeric(cell) for cell in values.values()):
            raise InputError(f"{name}, row {line}: '{label}' is not a {first.name}. Move the remark to a new column.")
    if not body:
        raise InputError(f"{name}: there are no rows of data under the header. Add them.")
    return body


def _choose(typed: dict[int, Any], choices: dict[str, str]) -> list[str]:
    lookup = {bare(word): choice for choice, others in choices.items() for word in [choice, *others.split()]}
    values = []
    for row, cell in typed.items():
        text = cells.as_text(cell)
        if not cells.is_missing(cell) and bare(text) not in lookup:
            raise cells.CellError(row, f"'{text}' is not understood. {suggest(text, choices)}")
        values.append(lookup.get(bare(text), ""))
    return values


def _parse(column: Column, typed: dict[int, Any], marks: set[str], header: str, notes: list[str]) -> list[Any]:
    match column.kind:
        case "year":
            years = [parse_year(cell) for cell in typed.values()]
            for row, year in zip(typed, years):
                if year is None:
                    raise cells.CellError(row, f"'{typed[row]}' is not a year. Write it like 2009 or 2009/10.")
            return years
        case "date":
            return cells.read_dates(typed)
        case "flag":
            return [value == "true" for value in _choose(typed, _FLAGS)]
        case "text" if column.choices:
            return _choose(typed, column.choices)
        case "text":
            return ["" if cells.is_missing(cell) else cells.as_text(cell) for cell in typed.values()]
    values = dict(zip(typed, cells.read_numbers(typed, marks, closed_is_zero=column.kind == "catch")))
    for row, value in values.items():
        if value < 0 and not column.signed:
            raise cells.CellError(row, f"{value:g} is negative. Correct it, or write NA if the value is unknown.")
        if "%" in str(typed[row]) or (column.kind == "cv" and re.search(r"(?i)%|percent|pct", header)):
            if column.kind != "cv" and column.most != 1:
                raise cells.CellError(row, f"'{typed[row]}' is a percentage, but this column holds amounts.")
            values[row] = value / 100
        if column.most is not None and values[row] > column.most:
            raise cells.CellError(row, f"{value:g} is more than {column.most:g}, the most that it can be.")
        if column.empty is not None and not cells.as_text(typed[row]):
            values[row] = column.empty
    if column.kind != "cv":
        return list(values.values())
    return _fractions(values, {row for row in values if "%" in str(typed[row])}, notes)


def _fractions(cvs: dict[int, float], marked: set[int], notes: list[str]) -> list[float]:
    """CVs as fractions, where the column as a whole shows that they were typed as percentages.

    The `marked` rows had a percent sign, so they are beyond doubt.
    """
    given = {row: cv for row, cv in cvs.items() if cv > 0 and row not in marked}
    if not given or max(given.values()) <= USUAL_CV:
        return list(cvs.values())
    if not marked and min(given.values()) > 1 and max(given.values()) <= 100 * USUAL_CV:
        notes.append("every CV is above 1, so they were read as percentages.")
        return [cv / 100 for cv in cvs.values()]
    row = max(given, key=lambda row: given[row])
    raise cells.CellError(row, f"a CV of {given[row]:g} does not fit its column. Write 25% as 0.25 in every row.")


def _convert(frame: pd.DataFrame, column: Column, stated: str, unit: str, schema: Schema, notes: list[str]) -> None:
    if any(other.name == "units" for other in schema.columns):
        frame["units"] = frame["units"].replace("", "biomass") if "units" in frame else "biomass"
    if stated != unit:
        is_mass = frame["units"] == "biomass" if "units" in frame else slice(None)
        frame.loc[is_mass, column.name] *= units.factor(stated, unit)
        notes.append(f"'{column.name}' was converted from {stated} to {unit}.")


def _ordered(table: Table, schema: Schema) -> Table:
    rows = table.rows
    key = [name for name in schema.key if name in rows]
    if "year" in rows:
        check_limit("years", int(rows["year"].max() - rows["year"].min() + 1), table.source)
    if not key:
        return table
    seen: dict[tuple[str, ...], int] = {}
    for row, *values in rows[key].itertuples():
        if (earlier := seen.setdefault(tuple(map(str, values)), row)) != row:
            what = ", ".join(f"{name} {value}" for name, value in zip(key, values) if value == value and value != "")
            table.fail(row, f"{what} is a duplicate of row {earlier}. Keep one row, or combine the two.")
    return replace(table, rows=rows.sort_values(key, kind="stable"))
