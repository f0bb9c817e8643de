"""When in its year each row of data sees the stock."""

import numpy as np
import pandas as pd

from bayescrab.assessments.reading import Remarks, within
from bayescrab.assessments.structured.layout import Layout
from bayescrab.inputs.tables import Table


def _seasons(table: Table, count: int, is_fishery: pd.Series) -> pd.Series:
    stated = table.column("model_season", "")
    table.reject(is_fishery & (stated == ""), "model_season is blank. With [seasons], a fishery's rows need one.")
    seasons = pd.to_numeric(stated.where(stated != "", 1), errors="coerce")
    table.reject(~seasons.isin(range(1, count + 1)), f"model_season '{{model_season}}' is not from 1 to {count}.")
    return seasons.astype(int) - 1


def place(layout: Layout, kind: str, table: Table, remarks: Remarks) -> tuple[Table, pd.DataFrame]:
    """The rows in the model's years, and for each: its `season`, from 0, and how far into that it lies.

    It sees the mean numbers `during` the season, or those after `delay` times the season's mortality. One that sees the
    start of the year `is_early`. Only such a row can be in the last year, whose mortality is not known.
    """
    is_fishery = table.column("fleet", "").isin(layout.fleets.fisheries) | (kind == "catch")
    when = pd.DataFrame({"season": is_fishery.astype(int), "during": is_fishery, "delay": 0.0})
    if layout.seasons:
        delay = table.column("timing").mask(pd.Series(kind == "catch", table.rows.index))  # a catch's is another thing
        sampled_as = table.column("sampled_as", "")
        table.reject((sampled_as == "catch") & delay.notna(), "a row sampled as a catch has no timing. Remove one.")
        during = np.where(sampled_as == "", is_fishery & delay.isna(), sampled_as == "catch")
        when = when.assign(
            season=_seasons(table, layout.seasons.count, is_fishery), during=during, delay=delay.fillna(0)
        )
    when["is_early"] = (when["season"] == 0) & ~when["during"] & (when["delay"] == 0)
    table = within(table, layout.years, remarks, ~when["is_early"])
    return table, when.loc[table.rows.index]
