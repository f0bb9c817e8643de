"""A table's rows of data to a frame of values, in the specification's units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.inputs import cells, units
from bayescrab.inputs.columns import Column, Schema, bare
from bayescrab.inputs.grids import amounts, parsing, rows
from bayescrab.inputs.grids.account import Account, Grid, cell_at
from bayescrab.inputs.grids.headers import Hit


@dataclass(frozen=True)
class Laid:
    """Where everything in a table lies."""

    line: int  # the header's
    header: list[Any]
    found: dict[str, list[Hit]]
    body: rows.Body
    prose: Grid  # titles and footnotes
    units_row: tuple[int, dict[int, str]]  # its number, and its text by position
    delimiter: str

    def typed(self, position: int) -> parsing.Typed:
        return {line: cell_at(row, position) for line, row in self.body.items()}

    def remarks(self, hit: Hit) -> list[tuple[int, str]]:
        """What the header and a row of units say of a column."""
        said = [(self.line, hit.remark), (self.units_row[0], self.units_row[1].get(hit.position, ""))]
        return [(line, text) for line, text in said if text]


def _decimal_marks(laid: Laid, numeric: list[Column]) -> set[str]:
    texts = {cell for c in numeric for hit in laid.found[c.name] for cell in laid.typed(hit.position).values()}
    if marks := cells.decimal_marks(texts):
        return marks
    # No locale with decimal commas separates its fields by commas.
    is_plain = laid.delimiter == "," or (laid.delimiter != ";" and not any("," in str(text) for text in texts))
    return {"."} if is_plain else set()


def _said(
    laid: Laid, column: Column, hit: Hit, in_cells: list[str], wanted: amounts.Wanted, account: Account
) -> list[list[tuple[int, str]]]:
    """For each row, the units that apply to it. The specification's own, which has no row, comes last."""
    shared, is_mass = laid.remarks(hit), column.kind in ("mass", "catch")
    for _, text in (own for own in shared if is_mass and units.read(own[1]).is_unknown and not wanted.stated):
        account.cautions.append(
            f"'{text}' was not taken for the unit of '{column.name}'. If it is one, convert the column. If not, give "
            "the table's `unit` in the specification."
        )
    by_row = [[(line, text)] * bool(text) for line, text in zip(laid.body, in_cells)]
    for at in amounts.unit_columns(laid.header, column, hit):
        for own, (line, cell) in zip(by_row, laid.typed(at).items()):
            if cells.is_missing(cell) or bare(cells.as_text(cell)).removesuffix(".0") in units.KINDS:
                continue
            if units.read(text := cells.as_text(cell)).is_unknown:
                account.fail(line, f"the unit '{text}' is not understood. Write one of {', '.join(units.KILOGRAMS)}.")
            own.append((line, text))
    has_own = any(units.read(text).is_given for _, text in shared) or all(by_row)
    if not has_own and (is_mass or column.counts):
        line, text = amounts.in_titles(laid.prose, hit.position, wanted, account)
        shared = [(line, text)] * bool(text and (is_mass or not units.read(text).mass))
    if is_mass and wanted.stated:
        for _, text in (own for own in shared if units.read(own[1]).mass not in (None, wanted.stated)):
            account.cautions.append(
                f"'{column.name}' is in '{text}' by its header, which prevails over {wanted.stated}."
            )
        shared = [*shared, (0, wanted.stated)]
    return [own + shared for own in by_row]


def _as_kinds(typed: parsing.Typed) -> parsing.Typed:
    """In a `units` column, a unit of mass means biomass, and one of crab means numbers."""
    found = {line: units.read(cells.as_text(cell)) for line, cell in typed.items()}
    return {line: "biomass" if own.mass else "numbers" if own.count else typed[line] for line, own in found.items()}


def frame(laid: Laid, schema: Schema, wanted: amounts.Wanted, account: Account) -> pd.DataFrame:
    present = [column for column in schema.columns if column.name in laid.found]
    marks, values = _decimal_marks(laid, [c for c in present if c.is_numeric]), dict[str, Any]()
    has_kinds = any(column.name == "units" for column in schema.columns)

    def as_typed(column: Column, hit: Hit) -> tuple[list[float], list[str]]:
        """The numbers, and any unit that follows each."""
        typed = parsing.without_footnotes(column.name, laid.typed(hit.position), account)
        numbers, in_cells = zip(*map(units.split, typed.values()))
        return list(parsing.numbers(column, dict(zip(typed, numbers)), marks).values()), list(in_cells)

    def amount(column: Column, hit: Hit) -> list[float]:
        numbers, in_cells = as_typed(column, hit)
        if column.any_unit or (column.is_bin and not any(in_cells)):
            return numbers
        said = _said(laid, column, hit, in_cells, wanted, account)
        kinds = values.get("units", [""] * len(numbers)) if has_kinds and column.kind != "number" else None
        result = amounts.convert(column, numbers, said, kinds, wanted, account)
        values.update({"units": kinds} if kinds and any(kinds) else {})
        return result

    def cv(column: Column, hit: Hit) -> list[float]:
        if not hit.is_error or (owner := schema.owner_of(column)) is None:
            typed = parsing.without_footnotes(column.name, laid.typed(hit.position), account)
            heading = f"{laid.header[hit.position]} {laid.units_row[1].get(hit.position, '')}"
            return parsing.fractions(parsing.numbers(column, typed, marks), typed, heading, account)
        account.notes.append(f"the CV is the standard error, '{laid.header[hit.position]}', over '{owner.name}'.")
        if units.read(hit.remark).is_given:
            errors, means = np.array(amount(owner, hit)), np.array(values[owner.name])
        else:  # it is in its value's unit, wherever that is written
            errors, means = np.array(as_typed(owner, hit)[0]), np.array(as_typed(owner, laid.found[owner.name][0])[0])
        return np.divide(errors, means, out=np.full(len(means), np.nan), where=means > 0).tolist()

    for column in sorted(present, key=lambda column: (column.is_numeric, column.kind == "cv")):
        hit, *others = laid.found[column.name]
        try:
            if column.kind == "cv":
                values[column.name] = cv(column, hit)
            elif others:  # finer size classes than the model's
                values[column.name] = (
                    pd.DataFrame([amount(column, own) for own in (hit, *others)]).sum(min_count=1).tolist()
                )
            elif column.is_numeric:
                values[column.name] = amount(column, hit)
            else:
                typed = laid.typed(hit.position)
                labels = parsing.labels(column, _as_kinds(typed) if column.name == "units" else typed)
                values[column.name] = rows.one_spelling(column.name, dict(zip(typed, labels)), account)
        except cells.CellError as error:
            account.fail(error.row, str(error), column.name)
    return pd.DataFrame({c.name: values[c.name] for c in schema.columns if c.name in values}, index=list(laid.body))
