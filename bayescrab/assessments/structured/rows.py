"""Long tables to checked rows that each say which crab they count: fleet, groups, maturity, shell and bins."""

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.reading import Remarks
from bayescrab.assessments.structured import series, timing
from bayescrab.assessments.structured.layout import Layout
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.tables import Table


def identify(layout: Layout, kind: str, table: Table, default_fleet: str | None) -> pd.DataFrame:
    """The columns that every kind of row has. `groups` holds positions along the sex or area axis."""
    rows = pd.DataFrame({"year": table.rows["year"], "fleet": table.column("fleet", default_fleet or "")})
    for row, fleet in rows["fleet"].items():
        if fleet not in layout.fleets.by_name:
            table.fail(row, f"fleet '{fleet}' is not under [fleets]. {suggest(fleet, layout.fleets.by_name)}")
    rows["groups"] = layout.groups_of(table)
    rows["maturity"], rows["shell"] = table.column("maturity", "all"), table.column("shell", "all")
    roles = rows["fleet"].map(lambda fleet: layout.fleets.by_name[fleet].role)
    rows["type"] = table.column("type", "").where(lambda given: given != "", roles.map({"directed": "retained"}))
    sorts = rows["fleet"].isin([fleet for fleet, _ in layout.sorted_by])
    rows["type"] = rows["type"].fillna("total").where((roles != "survey") | sorts, "total")
    has_females = rows["groups"].map(lambda groups: layout.group_dim == "sex" and 1 in groups).astype(bool)
    only_females = has_females & (rows["groups"].map(len) == 1)
    unsorted = ~rows["fleet"].isin([fleet for fleet, group in layout.sorted_by if group])
    message = "females are not retained. Set type to discard or total."
    table.reject(only_females & unsorted & (rows["type"] == "retained"), message)
    if len(layout.maturities) == 1 and 1 not in layout.mature_shares:
        by_maturity = has_females & (rows["maturity"] != "all")
        table.reject(by_maturity, "mature_size is for males. Leave maturity blank here, and use min_size for an index.")
    named = layout.named.of_rows(kind, table)
    return rows.assign(is_survey=roles == "survey", sizes="", **named, **observations.located(table))


def name_series(layout: Layout, rows: pd.DataFrame) -> pd.DataFrame:
    """Name each row's series by whatever tells it from the others. Its `stage` is the same, whatever its area."""
    names, stages = [], []
    for row in rows.itertuples():
        group = layout.groups[row.groups[0]] if len(row.groups) == 1 and len(layout.groups) > 1 else ""
        words = [row.fleet, "" if row.is_survey or row.type == "total" else row.type]
        words += [row.maturity.replace("all", ""), "" if row.shell == "all" else f"{row.shell} shell", group]
        words += [row.sizes, getattr(row, "block", "")]
        unit = getattr(row, "units", "")
        words.append(f"({unit})" if unit and row.sizes not in layout.bins else "")
        names.append(" ".join(filter(None, words)))
        stages.append(" ".join(filter(None, words[:4] + words[5:] if layout.group_dim == "area" else words)))
    rows = rows.assign(series=names, stage=stages)
    if len(rows) and rows["named"].all():  # a named series keeps its name, unless its rows are of several kinds
        kinds = rows.groupby("named")["series"].transform("nunique")
        details = [name.removeprefix(fleet) for name, fleet in zip(names, rows["fleet"])]
        rows["series"] = rows["stage"] = rows["named"].where(kinds == 1, rows["named"] + ":" + details)
    return rows


def name_parameters(layout: Layout, rows: pd.DataFrame) -> pd.DataFrame:
    """For each index row, the parameters for an error beyond its CV and a catchability beyond its fleet's, or ""."""
    if layout.named.index:
        return rows.assign(error="extra_cv_" + rows["named"], own_q=rows["named"].map(layout.named.q))
    fleets, errors, own_q = layout.fleets, [], []
    for row in rows.itertuples():
        has_extra = fleets.by_name[row.fleet].extra_error or not (row.cv > 0 or np.isnan(row.value))
        errors.append(fleets.named("survey_sd", row.fleet) if has_extra else "")
        own_q.append(f"q_{row.fleet}_{row.block}" if row.block else "" if row.is_survey else f"q_{row.fleet}")
    return rows.assign(error=errors, own_q=own_q)


def index_rows(layout: Layout, table: Table, remarks: Remarks) -> pd.DataFrame:
    table, when = timing.place(layout, "index", table, remarks)
    observations.reject_zero_cv(table, table.rows["value"])
    rows = identify(layout, "index", table, layout.fleets.main_survey).join(when)
    low, high = table.column("min_size", 0.0), table.column("max_size", np.inf)
    rows["mask"] = pd.Series([tuple(layout.size_range(*ends)) for ends in zip(low, high)], rows.index, object)
    table.reject(~rows["mask"].map(any).astype(bool), "min_size and max_size take in none of the model's bins.")
    rows["sizes"] = [f"{a:g}-{b:g}" if b < np.inf else f"{a:g}+" if a else "" for a, b in zip(low, high)]
    units, block = table.column("units", "biomass"), table.column("block", "")
    if layout.named.index:
        table.reject(block != "", "a named series has one q. Remove the block, and give that q years under [blocks].")
    rows = rows.assign(units=units, value=table.rows["value"], cv=table.column("cv"), block=block)
    return series.with_weight("index", rows, remarks)
