"""Columns that are headed by a size, and the model's bins that they fall in."""

import re
from typing import Any

import numpy as np

from bayescrab.inputs.cells import as_text
from bayescrab.inputs.columns import Schema
from bayescrab.inputs.grids.account import Account, quoted

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e\+?\d\d?)?)"
_BEFORE, _AFTER = r"(?:x|size|len(?:gth)?|width|cl|cw|l|bin)?[ _.]?", r" ?(?:mm)?"
_RANGE = re.compile(rf"{_BEFORE}[\[(]?{_NUMBER}(?: ?(?:[-–—_]|to) ?|, |,(?=.*[\])]))<?{_NUMBER}[\])]?{_AFTER}")
_OPEN = re.compile(rf"(?:>=?|≥) ?{_NUMBER}{_AFTER}|{_BEFORE}{_NUMBER}{_AFTER} ?(?:\+|plus|and up|\.)")
_ONE = re.compile(rf"{_BEFORE}{_NUMBER}{_AFTER}")
_SLACK = 0.51  # 45-59 is the bin from 45 to 60, and 52 is its middle, where crab are measured to the mm


def _sizes(cell: Any) -> tuple[float, float | None] | None:
    """A header's size, and where its range ends if it gives one."""
    text = as_text(cell).lower()
    for pattern in (_ONE, _RANGE, _OPEN):
        if found := pattern.fullmatch(text):
            low, *high = (float(number.replace(",", ".")) for number in found.groups() if number)
            return low, high[0] if high else None if pattern is _ONE else np.inf
    return None


def _headed(cells: list[Any]) -> dict[int, tuple[float, float | None]]:
    return {at: sizes for at, cell in enumerate(cells) if cell != "" and (sizes := _sizes(cell))}


def locate(cells: list[Any], schema: Schema) -> dict[str, list[int]]:
    """For each bin, the positions of the columns in it. The last bin is a plus group."""
    names, found = [column.name for column in schema.columns if column.is_bin], dict[str, list[int]]()
    for at, (low, high) in _headed(cells).items() if names else ():
        # A hair above, so that an edge which was written to a few digits stays in its own bin.
        size = low * (1 + 1e-5) if high is None else low + _SLACK * min(high - low, 1)
        if size >= schema.edges[0]:
            found.setdefault(names[np.searchsorted(schema.edges[1:-1], size, side="right")], []).append(at)
    return found


def _fits(low: np.ndarray, high: np.ndarray, edges: np.ndarray) -> bool:
    """Whether these ranges start by the first edge, and none lies across an edge."""
    across = (low[:, None] < edges[:-1] - _SLACK) & (high[:, None] > edges[:-1] + _SLACK)
    return bool(low.min() <= edges[0] + _SLACK and not across.any())


def check(line: int, cells: list[Any], schema: Schema, account: Account) -> None:
    """Refuse columns that cannot be put whole into the bins, and say which are added together."""
    headed, edges, located = _headed(cells), np.array(schema.edges), locate(cells, schema)
    ordered = sorted(headed, key=lambda at: headed[at][0])
    sizes, highs = (np.array([headed[at][end] for at in ordered], float) for end in (0, 1))
    if len(repeated := np.flatnonzero(np.diff(sizes) == 0)):
        account.fail(line, f"two columns are for size {sizes[repeated[0]]:g}. Remove one.")
    gaps = np.diff(sizes, prepend=2 * sizes[0] - sizes[1], append=2 * sizes[-1] - sizes[-2])
    is_range, inside = ~np.isnan(highs), sizes[sizes >= edges[0]]
    as_edges = _fits(sizes, np.where(is_range, highs, sizes + gaps[1:]), edges)
    as_middles = _fits(
        np.where(is_range, sizes, sizes - gaps[:-1] / 2), np.where(is_range, highs, sizes + gaps[1:] / 2), edges
    )
    middles = (edges[1:] + edges[:-1]) / 2
    are_own = len(inside) >= len(middles) and np.allclose(
        inside[: len(middles) - 1], middles[:-1], rtol=1e-5, atol=_SLACK
    )
    if not (as_edges or as_middles or are_own):
        account.fail(
            line,
            f"the size columns {quoted((cells[at] for at in ordered), 8)} do not fit whole into the bins, as middles "
            "or as lower edges. Make dynamics.bins agree with them.",
        )
    if added := [cells[at] for positions in located.values() if len(positions) > 1 for at in positions]:
        if not schema.adds_bins:
            account.fail(line, f"{quoted(added, 8)} share bins, and this table takes one column for each. Remove some.")
        account.notes.append(f"the size columns {quoted(added, 60)} were added up within the model's bins.")
    if below := [cells[at] for at in ordered if not any(at in positions for positions in located.values())]:
        account.notes.append(f"the size columns {quoted(below)} are below the first bin, and are not fitted.")


def is_size(cell: Any) -> bool:
    return _sizes(cell) is not None
