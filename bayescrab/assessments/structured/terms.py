"""Rows of data as the terms that `population.observing` adds up."""

from typing import Any

import numpy as np
import pandas as pd

from bayescrab.assessments.structured.layout import Layout
from bayescrab.population.observing import Term

CURVES = ("total", "retained", "discard")  # each fleet has these three, in blocks


def _states(layout: Layout, row: Any) -> list[tuple[int, np.ndarray]]:
    """The states that a row counts, each with a multiplier by bin. New shell is all crab less old shell."""
    wanted, classes = {"all": [0, 1], "immature": [0], "mature": [1]}[row.maturity], len(layout.maturities)
    if classes == 2:
        states = [(state, np.ones(len(layout.bins))) for state in wanted]
    else:
        mature = layout.currency_mask[0, 0]  # by size or stage, where there is no terminal molt
        states = [(0, np.array([1 - mature, mature])[wanted].sum(axis=0))]
    old = [(state + classes, share * (1 if row.shell == "old" else -1)) for state, share in states]
    return {"all": states, "old": old, "new": states + old}[row.shell]


def terms(layout: Layout, rows: pd.DataFrame) -> list[list[Term]]:
    """The moments are each year's survey, and then each year's fishery."""
    fleets = layout.fleets.names
    return [
        [
            Term(
                moment=row.year - layout.years[0] + (0 if row.is_survey else len(layout.years)),
                group=group,
                state=state,
                curve=CURVES.index(row.type) * len(fleets) + fleets.index(row.fleet),
                weight=share * np.array(row.mask) * layout.row_weight(row, group, state),
            )
            for group in row.groups
            for state, share in _states(layout, row)
        ]
        for row in rows.itertuples()
    ]
