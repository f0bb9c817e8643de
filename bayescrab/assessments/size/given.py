"""Tables that give a part of the model outright. A row holds from its year until the next that has one."""

from bisect import bisect_right

import numpy as np
import pandas as pd

from bayescrab.assessments.reading import Inputs
from bayescrab.assessments.size.layout import Sizes
from bayescrab.assessments.size.settings import Settings
from bayescrab.inputs.tables import Table

_SLACK = 0.02  # that shares may miss 1 by, as rounded ones do


def by_year[T](years: list[int], stated: dict[int, T]) -> list[T]:
    """Years before the first that is stated take that one."""
    starts = sorted(stated)
    return [stated[starts[max(bisect_right(starts, year) - 1, 0)]] for year in years]


def _rows(inputs: Inputs[Settings], name: str, sex: str, what: str, **others: tuple[str, str]) -> Table:
    """`others` are columns, each with the value wanted and the one that a blank stands for."""
    if (table := inputs.tables.get(name)) is None:
        inputs.fail(f"{what} is given, but there is no data.{name}. Add it.")
    table = table.keep(table.column("sex", "both").isin([sex, "both"]))
    for column, (wanted, blank) in others.items():
        table = table.keep(table.column(column, blank) == wanted)
    if table.rows.empty:
        inputs.fail(f"{what} is given, but data.{name} has no rows for it. Add them.")
    return table


def _cells(table: Table, columns: list[str]) -> pd.DataFrame:
    table.reject(table.rows[columns].isna().any(axis=1), "a value is blank. Write 0 where it is zero.")
    return table.rows[columns]


def curve(inputs: Inputs[Settings], layout: Sizes, kind: str, fleet: str, sex: str) -> list[np.ndarray]:
    what = f"the {kind} of {sex}s in {fleet}"
    table = _rows(inputs, "curves", sex, what, fleet=(fleet, ""), curve=(kind, "selectivity"))
    cells = _cells(table, layout.bin_columns)
    table.reject((cells > 1).any(axis=1) & (kind == "retention"), "retention cannot be above 1.")
    table.reject(table.rows["year"].duplicated(), f"an earlier row gives {what} in this year too. Keep one.")
    return by_year(layout.years, dict(zip(table.rows["year"], cells.to_numpy(float))))


def growth(inputs: Inputs[Settings], layout: Sizes, sex: str) -> list[np.ndarray]:
    """By year, size before and size after."""
    table, matrices = _rows(inputs, "growth_matrix", sex, f"the growth of {sex}s"), {}
    cells, years = _cells(table, layout.bin_columns), table.column("year", 0)
    origin = layout.bin_of(table, "size")
    shrinks = (cells.to_numpy() * (np.arange(len(layout.bins)) < origin.to_numpy()[:, None])).any(axis=1)
    table.reject(pd.Series(shrinks, cells.index), "crab cannot shrink. A row is a size before the molt.")
    total = cells.sum(axis=1)
    table.reject((total > 0) & ((total - 1).abs() > _SLACK), "the shares of a row must add up to 1.")
    for year, own in origin.groupby(years):
        if sorted(own) != list(range(len(layout.bins))):
            table.fail(own.index[0], f"the matrix for {sex}s needs one row for each bin. Check the sizes.")
        matrices[int(year)] = cells.loc[own.sort_values().index].to_numpy(float)
    return by_year(layout.years[:-1], matrices)


def season_shares(inputs: Inputs[Settings], years: list[int]) -> np.ndarray | None:
    """By fished year and season. Here a year without a row takes `seasons.shares`."""
    if (seasons := inputs.settings.seasons) is None:
        return None
    if abs(sum(seasons.shares) - 1) > _SLACK:
        inputs.fail(f"seasons.shares add up to {sum(seasons.shares):g}. They must add up to 1.")
    stated = {}
    if table := inputs.tables.get("seasons"):
        cells = _cells(table, [f"season_{n + 1}" for n in range(seasons.count)])
        table.reject((cells.sum(axis=1) - 1).abs() > _SLACK, "the shares of a year must add up to 1.")
        stated = dict(zip(table.rows["year"], cells.to_numpy(float)))
    return np.array([stated.get(year, seasons.shares) for year in years[:-1]])
