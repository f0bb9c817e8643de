"""Crab years. A crab year is named by the calendar year in which it starts: 2009 is 2009/10."""

import re
from collections.abc import Iterable
from datetime import date
from itertools import groupby

from bayescrab.inputs.errors import LIMITS

FIRST, LAST = 1500, 2999


def parse_year(cell: object) -> int | None:
    """Read 2009, 2009/10, 2009-2010 or 200910. Anything else gives None."""
    if isinstance(cell, date):
        # Excel turns the season 2009/10 into October 2009.
        return cell.year if cell.day == 1 and cell.month == (cell.year + 1) % 100 else None
    match = re.fullmatch(r"(\d{4})(?:[.,]0+|\s*[-/–—_]?\s*(\d{4}|\d{2}))?\s*[*†‡]*", str(cell).strip())
    if not match:
        return None
    year, end = int(match[1]), match[2]
    follows = end is None or int(end) == (year + 1) % 10 ** len(end)
    return year if follows and FIRST <= year <= LAST else None


def parse_years(text: str) -> list[int]:
    """Read a list of years and ranges, such as "1980-1984, 1990-1997" or "1989/90-2009/10"."""
    years: set[int] = set()
    for part in filter(None, (part.strip() for part in re.split(r"[,;]", text))):
        ends = [parse_year(end) for end in re.split(r"\s*(?:[-–—:]|to)\s*", part)]
        first, last = ends[0], ends[-1]
        if len(ends) > 2 or first is None or last is None or not 0 <= last - first < LIMITS["years"]:
            raise ValueError(f"'{part}' is not a year or a range of years. Write it like \"1980-1984, 1990\".")
        years.update(range(first, last + 1))
    return sorted(years)


def format_years(years: Iterable[int]) -> str:
    """The inverse of `parse_years`."""
    ordered = sorted({int(year) for year in years})
    runs = [[year for _, year in run] for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def crab_year(year: int) -> str:
    return f"{year}/{(year + 1) % 100:02d}"


def block_label(years: list[int]) -> str:
    """What a block of years adds to its parameter's name."""
    return str(years[0]) if len(years) == 1 else f"{years[0]}_{years[-1]}"
