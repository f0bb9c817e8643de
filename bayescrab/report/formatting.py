"""Numbers as people read them."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd


def number(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return ""
    if value == 0 or not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    return number(float(value), 4) if isinstance(value, Real) else "" if value is None or value is pd.NA else str(value)


def percent(share: float) -> str:
    """Draws cannot show a chance to be exactly 0 or 1, so the ends are rounded inwards."""
    return "<1%" if share < 0.005 else ">99%" if share > 0.995 else f"{share:.0%}"


def with_interval(draws: np.ndarray) -> str:
    median, low, high = np.quantile(draws, [0.5, 0.025, 0.975])
    return number(median) if low == high else f"{number(median)} ({number(low)} to {number(high)})"


def listing(names: Sequence[Any], most: int = 6, between: str = ", ") -> str:
    """`between` parts names that have commas of their own."""
    words = [str(name) for name in names[:most]] + ([f"{len(names) - most} more"] if len(names) > most else [])
    between = between if any(", " in word for word in words) else ", "
    last = f"{between}and " if between != ", " else " and "
    return last.join(filter(None, [between.join(words[:-1]), *words[-1:]]))


def largest_shift(base: float, others: Iterable[float]) -> float | None:
    return max((abs(other / base - 1) for other in others), default=None) if base else None
