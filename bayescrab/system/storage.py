"""Writing that loses nothing: a file is replaced whole or not at all."""

import json
import os
import tempfile
import time
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayescrab.inputs.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


_TRIES, _PAUSE_S = 5, 0.2  # a virus scanner lets go of a file in a moment, and Excel does not
_LOCK = ".bayescrab.lock"


class SavedElsewhere(UserWarning):
    """A file could not, or must not, be replaced, so what was meant for it has another name."""


def free_name(path: Path) -> Path:
    return next(other for n in count(2) if not (other := path.with_stem(f"{path.stem} ({n})")).exists())


def _replace(scratch: Path, path: Path) -> Path:
    """Windows will not replace a file that is open."""
    for _ in range(_TRIES):
        try:
            os.replace(scratch, path)
            return path
        except PermissionError:
            time.sleep(_PAUSE_S)
    os.replace(scratch, other := free_name(path))
    message = f"{path} is open in another program, so the new one is {other.name}. Close it, and give that its name."
    warnings.warn(message, SavedElsewhere, stacklevel=2)
    return other


def write(path: Path, content: str | bytes | memoryview) -> Path:
    """Returns the path that was written, which is another if this one is in use."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        with scratch.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        return _replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    write(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def as_csv(table: "pd.DataFrame", digits: int | None = None) -> bytes:
    texts = [name for name, column in table.items() if column.dtype.kind not in "fiub"]
    inert = table.assign(**{name: table[name].map(_inert) for name in texts}).rename(columns=_inert)
    text = inert.to_csv(index=False, lineterminator="\n", float_format=digits and f"%.{digits}g")
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    return (text if text.isascii() else "\ufeff" + text).encode()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep any other run out of a folder. The lock ends with its process, however that ends."""
    from filelock import FileLock, Timeout

    claim_folder(folder, [], force=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder} is in use by another run. Wait for it to end, or choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


def claim_folder(folder: Path, results: list[str], force: bool) -> None:
    """Make sure, before any long work, that `folder` can be written and holds no results to lose."""
    try:
        for name in results:
            if (folder / name).exists() and not force:
                raise InputError(f"{folder} already holds {name}. Choose another folder, or add --force to replace it.")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"\0")
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder ({error.strerror}). Choose another.") from None
