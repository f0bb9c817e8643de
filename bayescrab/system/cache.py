"""The folder where machine code is kept between runs. Losing any of it costs a compilation and nothing more."""

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path

import platformdirs

# BAYESCRAB_CACHE may name a folder that holds other things, so ours are known by their ending.
_SUFFIX = ".bayescrab-cache"
_DIGEST_BYTES = hashlib.sha256().digest_size


def folder() -> Path:
    """Where the cache is: BAYESCRAB_CACHE if that is set, or else the user's cache folder. It may not exist yet."""
    chosen = os.environ.get("BAYESCRAB_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("bayescrab", appauthor=False)


def size() -> int:
    """The bytes that the cache holds."""
    total = 0
    for path in _files():
        with suppress(FileNotFoundError):  # another process may be clearing it
            total += path.stat().st_size
    return total


def clear() -> None:
    """Remove the cache's files, and leave anything else in the folder."""
    for path in _files():
        path.unlink(missing_ok=True)


def read(key: str) -> bytes | None:
    """What was stored under `key`, or None if it is missing or damaged."""
    try:
        stored = (folder() / (key + _SUFFIX)).read_bytes()
    except OSError:
        return None
    digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if digest == _digest(key, content) else None


def write(key: str, content: bytes) -> None:
    """Store `content` if the folder allows it. A reader sees all of the file or none of it."""
    draft = folder() / f"{key}.{uuid.uuid4().hex}{_SUFFIX}"
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_digest(key, content) + content)
        draft.replace(folder() / (key + _SUFFIX))
    except OSError:
        with suppress(OSError):
            draft.unlink()


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _files() -> list[Path]:
    return [path for path in folder().glob("*" + _SUFFIX) if path.is_file()]
