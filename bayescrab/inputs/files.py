"""Bytes on disk to text."""

import codecs
import hashlib
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from bayescrab.inputs.errors import InputError, check_limit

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


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    return {str(path.resolve()): hashlib.sha256(read_bytes(path)).hexdigest()[:16] for path in paths}


def changed(earlier: Mapping[str, str]) -> list[str]:
    """The names of those files that differ now. One that has gone, as when a fit is sent to someone, does not."""
    found = []
    for path, checksum in earlier.items():
        with suppress(InputError):
            found += [Path(path).name] * (checksum not in checksums([Path(path)]).values())
    return found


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
