"""Bytes on disk to text, or to a grid of cells."""

import codecs
import csv
import io
import re
import zipfile
from pathlib import Path
from typing import Any

from bayescrab.inputs.errors import LIMITS, InputError, check_limit, suggest

type Grid = list[tuple[int, list[Any]]]  # each row with the number that an editor shows beside it

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not a file. Give the path of a file.")
        check_limit("bytes in a file", path.stat().st_size, str(path))
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Close it in other programs.") from None


def _as_windows_1252(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")


def decode(raw: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end every line with a plain newline."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = raw.decode("utf-32", "replace")
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", "replace")
    elif raw.count(0) > len(raw) // 4:
        text = raw.decode("utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be", "replace")
    else:
        # Byte by byte, since a file edited in two programs can mix the two.
        text = re.sub("[\udc80-\udcff]", _as_windows_1252, raw.decode("utf-8", "surrogateescape"))
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(_WORKBOOK_SIGNATURES)


def sheet_grids(raw: bytes, name: str, sheet: str | None = None) -> list[Grid]:
    """The named sheet of a workbook, or all of its sheets in order."""
    from python_calamine import CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist())
            check_limit("bytes in a file", unpacked // 10, f"{name} (a tenth of its unpacked size)")
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{name}: there is no sheet '{sheet}'. {suggest(sheet, book.sheet_names)}")
        titles = [sheet] if sheet else book.sheet_names
        return [list(enumerate(book.get_sheet_by_name(t).to_python(skip_empty_area=False), 1)) for t in titles]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a damaged workbook can panic the Rust reader, and a panic is no Exception
        raise InputError(f"{name}: cannot be read as a workbook ({error}). Save it again from Excel.") from None


def text_grid(text: str, delimiter: str, name: str) -> Grid:
    if text.count("\n") > LIMITS["rows in a table"]:
        check_limit("rows in a table", text.count("\n"), name)
    if delimiter == " ":
        text = re.sub(r"(?m) +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    grid: Grid = []
    line = 1
    try:
        for row in reader:
            grid.append((line, row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {line}: {error}. Look for an unclosed quotation mark.") from None
    return grid
