"""The table of stated values: what `replay` runs a model at, and where a search for its optimum starts."""

from collections.abc import Mapping

import pandas as pd

from bayescrab.inputs.columns import Column, Schema
from bayescrab.inputs.tables import Table

VALUES = Schema(
    (
        Column("value", "number", "estimate", required=True, signed=True),
        Column("parameter", "text", "name variable", required=True),
        Column("start", signed=True),
        Column("phase"),
    ),
    ("parameter",),
)


def stated(tables: Mapping[str, Table], column: str = "value") -> dict[str, float]:
    """By element, such as `M` or `log_F[pot 1990]`. A blank start is the value itself."""
    if (table := tables.get("values")) is None:
        return {}
    found: pd.Series = table.column(column)
    if column == "start":
        found = found.fillna(table.rows["value"])
    return dict(zip(table.rows["parameter"][found.notna()], found.dropna()))
