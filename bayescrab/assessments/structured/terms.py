"""Rows of data as the terms that `population.observing` adds up."""

from typing import Any

import numpy as np
import pandas as pd

from bayescrab.assessments.structured.layout import Layout
from bayescrab.population.observing import Term

CURVES = ("total", "retained", "discard")  # each fleet has these three, in blocks


def _states(layout: Layout, row: Any, group: int) -> list[tuple[int, np.ndarray]]:
    """The states that a row counts, each with a multiplier by bin. New shell is all crab less old shell."""
    wanted, classes = {"all": [0, 1], "immature": [0], "mature": [1]}[row.maturity], len(layout.maturities)
    if classes == 2:
        states = [(state, np.ones(len(layout.bins))) for state in wanted]
    else:
        mature = layout.mature_shares.get(group, layout.currency_mask[0, 0])  # by size or stage
        states = [(0, np.array([1 - mature, mature])[wanted].sum(axis=0))]
    old = [(state + classes, share * (1 if row.shell == "old" else -1)) for state, share in states]
    return {"all": states, "old": old, "new": states + old}[row.shell]


def moments(rows: pd.DataFrame) -> list[tuple[int, bool]]:
    """The times of year that these rows see: a season, and whether it is the mean during that season."""
    return list(dict.fromkeys(zip(rows["season"].tolist(), rows["during"].tolist())))


def terms(layout: Layout, rows: pd.DataFrame, period: np.ndarray | None = None) -> list[list[Term]]:
    """Each of `moments` has every year in turn. `period` is the gear's, by year."""
    fleets, times, first = layout.fleets.names, moments(rows), layout.years[0]
    period = np.zeros(len(layout.years), int) if period is None else period
    periods = period.max() + 1
    return [
        [
            Term(
                moment=times.index((row.season, row.during)) * len(layout.years) + row.year - first,
                group=group,
                state=state,
                curve=(CURVES.index(row.type) * periods + period[row.year - first]) * len(fleets)
                + fleets.index(row.fleet),
                weight=share * np.array(row.mask) * layout.row_weight(row, group, state),
            )
            for group in row.groups
            for state, share in _states(layout, row, group)
        ]
        for row in rows.itertuples()
    ]
