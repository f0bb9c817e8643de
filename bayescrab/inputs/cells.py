"""Columns of cells, as people type them, to numbers and dates. Ambiguity is settled by a whole column."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from numbers import Real
from typing import Any

MISSING = {"", "na", "n/a", "n.a.", "nan", "#n/a", "<na>", "nat", "null", "none", "-", "--", "–", "—", ".", "nd"}
MISSING |= {"confidential", "conf", "conf.", "missing", "unknown", "no survey", "no data"}
CLOSED = {"closed", "fishery closed", "no fishery", "no landings"}
PLAIN_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
SUPERSCRIPT = re.compile("[¹²³⁰-⁹ᵃ-ᶻªº]")
_POWER_OF_TEN = re.compile(r"(?<![\d.])10([³⁶])(?= ?[a-zA-Z)])")  # in a unit, where a superscript is no footnote


class CellError(ValueError):
    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


def as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, str) and cell.isascii() and cell.isprintable():
        return " ".join(cell.split())
    # Superscripts are footnote marks: normalising would turn them into digits.
    text = _POWER_OF_TEN.sub(lambda found: "10^" + unicodedata.normalize("NFKC", found[1]), str(cell))
    text = re.sub("[\u200b\0]|\x1b\\[[0-9;]*m", "", SUPERSCRIPT.sub("", text))
    return " ".join(unicodedata.normalize("NFKC", text).split())


def is_missing(cell: Any) -> bool:
    return as_text(cell).lower() in MISSING


def _digits(cell: Any) -> str:
    text = as_text(cell).replace("−", "-").lstrip("'").rstrip("*†‡% ")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)


def _read(text: str, decimal: str) -> float | None:
    if text.isdecimal():
        return float(text)
    grouping = "," if decimal == "." else "."
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{decimal}\d*)?", text):
        text = text.replace(grouping, "")
    if grouping in text:
        return None
    text = text.replace(",", ".")
    return float(text) if re.fullmatch(PLAIN_NUMBER, text) else None


def rough_number(cell: Any) -> float | None:
    """A cell's value with a decimal point if it can be read so, for a test that needs no certainty."""
    return next((value for mark in ".," if (value := _read(_digits(cell), mark)) is not None), None)


def looks_numeric(cell: Any) -> bool:
    return rough_number(cell) is not None


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks = set()
    for text in (_digits(cell) for cell in cells if isinstance(cell, str)):
        readable = [mark for mark in ".," if _read(text, mark) is not None]
        if len(readable) == 1:
            marks.add(readable[0])
    return marks


def read_numbers(cells: dict[int, Any], table_marks: set[str], closed_is_zero: bool = False) -> list[float]:
    """Read a column. `table_marks` are the decimal marks that the rest of the table allows."""
    marks = decimal_marks(cells.values()) or table_marks or {".", ","}
    values = []
    for row, cell in cells.items():
        text = _digits(cell)
        if is_missing(cell):
            readings = {math.nan}
        elif isinstance(cell, Real) and not isinstance(cell, bool):
            readings = {float(cell)}
        elif closed_is_zero and text.lower() in CLOSED:
            readings = {0.0}
        else:
            readings = {value for mark in marks if (value := _read(text, mark)) is not None}
        if len(readings) > 1:
            low, high = sorted(readings)
            raise CellError(row, f"'{cell}' could be {low:g} or {high:.0f}. Write it without a thousands separator.")
        if not readings or any(abs(value) > 1e30 for value in readings):
            raise CellError(row, f"'{cell}' is not a number. Correct it, or write NA if the value is unknown.")
        values.append(readings.pop())
    return values


_DATE_FORMATS = ["%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%d%b%Y", "%Y %b %d"]


def _strptime(text: str, formats: list[str]) -> date | None:
    for form in formats:
        try:
            return datetime.strptime(text, form).date()
        except ValueError:
            continue
    return None


def _date_readings(cell: Any) -> tuple[date | None, date | None]:
    """The cell read with the month first and with the day first."""
    if isinstance(cell, date):
        day = cell.date() if isinstance(cell, datetime) else cell
        return day, day
    text = as_text(cell)
    if re.fullmatch(r"\d{5}(\.\d*)?", text):
        day = date(1899, 12, 30) + timedelta(days=int(float(text)))  # Excel's day count
        return day, day
    text = re.sub(r"[T ]\d{1,2}:\d{2}.*$", "", text)
    text = " ".join(re.split(r"[-/.,\s]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))).strip()
    if plain := _strptime(text, _DATE_FORMATS):
        return plain, plain
    return _strptime(text, ["%m %d %Y", "%m %d %y"]), _strptime(text, ["%d %m %Y", "%d %m %y"])


def read_dates(cells: dict[int, Any]) -> list[str]:
    """Read a column to ISO dates, with "" for a missing one."""
    readings = {row: _date_readings(cell) for row, cell in cells.items() if not is_missing(cell)}
    orders = {0, 1}
    for row, pair in readings.items():
        orders &= {order for order in (0, 1) if pair[order]}
        if not orders:
            raise CellError(row, f"'{cells[row]}' is not a date like the rest of its column. Write it as 2009-07-31.")
    for row, pair in readings.items():
        if len(orders) == 2 and pair[0] != pair[1]:
            raise CellError(row, f"'{cells[row]}' could be {pair[0]} or {pair[1]}. Write dates as 2009-07-31.")
    return [str(readings[row][min(orders)]) if row in readings else "" for row in cells]
