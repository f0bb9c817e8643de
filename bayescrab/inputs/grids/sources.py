"""Text and workbooks as grids, in time and memory that go with the cells that hold anything."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bayescrab.inputs.errors import LIMITS, InputError, check_limit
from bayescrab.inputs.grids.account import Grid

_MOST_DENSE_CELLS = 3_000_000  # the quick reader holds every cell up to the furthest one
_NEAR_COLUMNS = 1000  # beyond these, empty columns are closed up


@dataclass(frozen=True)
class Sheet:
    title: str
    is_visible: bool
    grid: Grid


def _filled(rows: Iterable[tuple[int, Sequence[Any]]]) -> Grid:
    """One row over the limit is enough to refuse the table."""
    sparse = []
    for line, row in rows:
        if cells := {at: cell for at, cell in enumerate(row) if cell is not None and cell != ""}:
            sparse.append((line, cells))
        if len(sparse) > LIMITS["rows in a table"]:
            break
    far = sorted({at for _, cells in sparse for at in cells if at >= _NEAR_COLUMNS})
    places = {at: _NEAR_COLUMNS + i for i, at in enumerate(far)}
    moved = [(line, {places.get(at, at): cell for at, cell in cells.items()}) for line, cells in sparse]
    return [(line, [cells.get(at, "") for at in range(max(cells) + 1)]) for line, cells in moved]


def _is_sparse(book: zipfile.ZipFile) -> bool:
    for member in (name for name in book.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
        rows = columns = 0
        for found in re.finditer(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>', book.read(member)):
            rows = max(rows, int(found[2]))
            columns = max(columns, sum((letter - 64) * 26**i for i, letter in enumerate(reversed(found[1]))))
        if rows * columns > _MOST_DENSE_CELLS:
            return True
    return False


def _row_by_row(raw: bytes) -> Iterator[Sheet]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
        for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            grid = _filled(enumerate(sheet.iter_rows(values_only=True), 1))
            yield Sheet(sheet.title, sheet.sheet_state == "visible", grid)


def _whole(raw: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    for about in (about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet):
        rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
        yield Sheet(about.name, about.visible == SheetVisibleEnum.Visible, _filled(enumerate(rows, 1)))


def sheets(raw: bytes, name: str) -> list[Sheet]:
    try:
        read = _whole
        if raw.startswith(b"PK"):
            book = zipfile.ZipFile(io.BytesIO(raw))
            unpacked = sum(member.file_size for member in book.infolist())
            check_limit("bytes in a file", unpacked // 10, f"{name} (a tenth of its unpacked size)")
            read = _row_by_row if _is_sparse(book) else _whole
        return list(read(raw)) or [Sheet("", True, [])]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a damaged workbook can panic the Rust reader, and a panic is no Exception
        raise InputError(f"{name}: cannot be read as a workbook ({error}). Save it again from Excel.") from None


def text_grid(text: str, delimiter: str, name: str) -> Grid:
    if delimiter == " ":
        text = re.sub(r"(?m) +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    grid: Grid = []
    line = 1
    try:
        for row in reader:
            if "".join(row).strip():
                grid.append((line, row))
            if len(grid) > LIMITS["rows in a table"]:
                break
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {line}: {error}. Look for an unclosed quotation mark.") from None
    return grid
