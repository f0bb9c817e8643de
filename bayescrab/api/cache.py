"""The cache of machine code."""

from pathlib import Path

from bayescrab.system import cache as stored


def cache(*, clear: bool = False) -> Path:
    """The cache's folder, which BAYESCRAB_CACHE moves. `clear` empties it, which costs the next run a second or so."""
    if clear:
        stored.clear()
    return stored.folder()
