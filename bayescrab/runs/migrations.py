"""Saved fits of earlier formats, brought up to today's. No migration changes a draw."""

from collections.abc import Callable
from typing import Any

type Record = dict[str, Any]


def _from_format_1(record: Record) -> Record:
    """Format 1 has the resolved settings and priors too, though it was reopened without them.

    Its advice was worked out before corrections to the OFL at level c, to areas' Bmsy and to the table of equations.
    """
    backend = {"name": "kernels", "reason": None}
    lacked = {"extension": None, "without_zeros": None, "first_divergences": 0}
    return record | lacked | {"backend": backend, "earlier_advice": True}


_STEPS: list[Callable[[Record], Record]] = [_from_format_1]
FORMAT = len(_STEPS) + 1


def migrate(record: Record, version: int) -> Record:
    for step in _STEPS[version - 1 :]:
        record = step(record)
    return record
