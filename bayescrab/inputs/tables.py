"""The one reader of users' tables: CSV, TSV, .xlsx, .xls or a DataFrame."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from bayescrab.inputs import cells, files
from bayescrab.inputs.columns import Schema, bare
from bayescrab.inputs.errors import InputError, check_limit, suggest
from bayescrab.inputs.grids import amounts, bins, choosing, filling, headers, rows, sources, unused
from bayescrab.inputs.grids.account import Account, Grid, quoted


@dataclass(frozen=True)
class Table:
    """Validated rows, indexed by their row numbers in the source so that any later check can name them."""

    source: str
    rows: pd.DataFrame
    notes: list[str] = field(default_factory=list)  # what was assumed or left out
    cautions: list[str] = field(default_factory=list)  # what may have been misread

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
        said = {"notes": self.notes, "cautions": self.cautions}
        return {"source": self.name, **said, "rows": self.rows.index.tolist(), "columns": columns}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Table":
        columns = {name: [math.nan if v is None else v for v in column] for name, column in stored["columns"].items()}
        return cls(
            stored["source"], pd.DataFrame(columns, index=stored["rows"]), stored["notes"], stored.get("cautions", [])
        )


def read_table(
    source: Path | pd.DataFrame,
    schema: Schema,
    unit: str = "t",
    *,
    name: str | None = None,
    table: str = "",
    sheet: str | None = None,
    source_unit: str | None = None,
    numbers: str | None = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
) -> Table:
    """Read and validate a table. Masses come back in `unit`, and numbers of crab in `numbers`.

    `name` is what messages call the source, and `table` is its name under [data].
    """
    account, picked, delimiter = Account(name or str(source)), dict(columns or {}), ""
    known = [column.name for column in schema.columns]
    for column in (column for column in picked if column not in known):
        raise InputError(
            f"{account.source}: `columns` names '{column}', which it has no place for. {suggest(column, known)}"
        )
    if isinstance(source, pd.DataFrame):
        check_limit("rows in a table", len(source), account.source)
        frame = source.reset_index() if source.index.name and source.index.name not in source else source
        grid = [(0, list(frame.columns)), *enumerate(frame.astype(object).to_numpy().tolist(), 1)]
    elif files.is_workbook(raw := files.read_bytes(source)):
        grid = choosing.sheet(sources.sheets(raw, account.source), sheet, table, schema, picked, account)
    else:
        account.notes.extend([f"it is not a workbook, so the sheet '{sheet}' plays no part."] * bool(sheet))
        delimiter = choosing.delimiter(text := files.decode(raw), schema, picked, account.source)
        grid = sources.text_grid(text, delimiter, account.source)
    return read_grid(grid, schema, amounts.Wanted(unit, numbers, source_unit), account, delimiter, where, picked)


def _find_columns(grid: Grid, schema: Schema, picked: Mapping[str, str], account: Account) -> headers.Header:
    found = headers.find(grid, schema, picked)
    line, header = grid[found.at]
    seen = quoted(cell for cell in header if cell != "")
    for name in (name for name in picked if name not in found.found):
        account.fail(line, f"`columns` names '{picked[name]}', which is not among {seen}.")
    for column in found.absent:
        remedy = f'Give one that header, or name it beside the file: columns = {{ {column.name} = "..." }}.'
        remedy = (
            "Each bin needs a column, headed by its middle, its lower edge or its range." if column.is_bin else remedy
        )
        account.fail(line, f"no '{column.name}' column among {seen}. {remedy}")
    if schema.edges:
        bins.check(line, header, schema, account)
    return found


def _one_each(
    laid: filling.Laid, schema: Schema, picked: Mapping[str, str], wanted: amounts.Wanted, account: Account
) -> dict[str, list[headers.Hit]]:
    """The columns again, with one chosen wherever an export repeats a mass in several units."""
    chosen = dict(picked)
    for column in (c for c in schema.columns if len(laid.found.get(c.name, ())) > 1 and not c.is_bin):
        hits = laid.found[column.name]
        if (hit := amounts.one_of_several(hits, laid.body, wanted)) is None:
            rivals = [laid.header[hit.position] for hit in hits]
            differ = len({bare(cells.as_text(cell)) for cell in rivals}) > 1
            remedy = (
                f'Choose one: columns = {{ {column.name} = "{rivals[0]}" }}.' if differ else "Rename or remove one."
            )
            account.fail(laid.line, f"two columns could be '{column.name}': {quoted(rivals)}. {remedy}")
        chosen[column.name] = cells.as_text(laid.header[hit.position])
    return laid.found if chosen == picked else headers.match(laid.header, schema, chosen)


def read_grid(
    grid: Grid,
    schema: Schema,
    wanted: amounts.Wanted,
    account: Account,
    delimiter: str = "",
    where: Mapping[str, Any] | None = None,
    picked: Mapping[str, str] | None = None,
) -> Table:
    check_limit("rows in a table", len(grid), account.source)
    if not any(row for _, row in grid):
        raise InputError(f"{account.source}: the table is empty. It needs a header row and rows of data.")
    found = _find_columns(grid, schema, picked or {}, account)
    titles, (line, header), below = grid[: found.at], grid[found.at], grid[found.at + 1 :]
    first = found.found[schema.columns[0].name][0].position
    units_row = amounts.with_units_row(header, below, found.found, first)
    body, remarks = rows.data_rows(below[bool(units_row) :], header, found.found, schema, delimiter, account)
    if not body:
        raise InputError(f"{account.source}: there are no rows of data under the header. Add them.")
    body = rows.without_regional_totals(rows.picked(body, line, header, where or {}, account), found.found, account)
    laid = filling.Laid(line, header, found.found, body, titles + remarks, (below[0][0], units_row), delimiter)
    laid = replace(laid, found=_one_each(laid, schema, picked or {}, wanted, account))
    frame = filling.frame(laid, schema, wanted, account)

    used = {hit.position for hits in laid.found.values() for hit in hits}
    used |= {at for at, cell in enumerate(header) if bare(cells.as_text(cell)) in map(bare, where or {})}
    for column in (c for c in schema.columns if c.name in laid.found and c.is_numeric and not c.is_bin):
        used |= set(amounts.unit_columns(header, column, laid.found[column.name][0]))
    others = unused.positions(header, body, used)
    unused.columns(header, body, laid.found, others, schema, picked or {}, delimiter, account)
    unused.text_rows(titles, remarks + below[: bool(units_row)], first, account)
    if "year" in frame:
        check_limit("years", int(frame["year"].max() - frame["year"].min() + 1), account.source)
    key, seen = [name for name in schema.key if name in frame], dict[tuple[str, ...], int]()
    for row, *values in frame[key].itertuples() if key else ():
        if (earlier := seen.setdefault(tuple(map(str, values)), row)) != row:
            what = ", ".join(f"{name} {value}" for name, value in zip(key, values) if value == value and value != "")
            remedy = unused.telling_apart(header, body, others, (earlier, row))
            account.fail(row, f"{what} is a duplicate of row {earlier}. {remedy}")
    name = Path(account.source).name
    notes, cautions = ([f"{name}: {text}" for text in dict.fromkeys(own)] for own in (account.notes, account.cautions))
    return Table(account.source, frame.sort_values(key, kind="stable") if key else frame, notes, cautions)
