"""The one error that users' input raises, and the limits on that input."""

from collections.abc import Iterable
from difflib import get_close_matches

LIMITS = {
    "bytes in a file": 20_000_000,
    "rows in a table": 100_000,
    "years": 500,
    "size bins": 200,
    "areas": 100,
    "fleets": 50,
    "chains": 32,
    "draws over all chains": 200_000,
}


class InputError(ValueError):
    """A file, a setting or an argument cannot be used. The message says where, why and what to do."""


def suggest(name: str, options: Iterable[str]) -> str:
    """Name the nearest valid option, or list them all where none is near."""
    by_lower = {option.lower(): option for option in options}
    near = get_close_matches(name.lower(), by_lower, n=1)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    return f"Choose from: {', '.join(by_lower.values())}." if by_lower else "There are none to choose from."


def check_limit(what: str, count: int, where: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{where}: {count:,} {what} is more than the limit of {LIMITS[what]:,}.")
