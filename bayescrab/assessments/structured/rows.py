"""Long tables to checked rows that each say which crab they count: fleet, groups, maturity, shell and bins."""

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.reading import Inputs, Remarks, is_fishery_data, within
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Observation, Settings
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.tables import Table
from bayescrab.inputs.years import format_years, parse_years

type Effort = dict[tuple[str, tuple[int, ...]], np.ndarray]  # by fleet and the groups that share an F: open years


def identify(layout: Layout, table: Table, default_fleet: str | None) -> pd.DataFrame:
    """The columns that every kind of row has. `groups` holds positions along the sex or area axis."""
    rows = pd.DataFrame({"year": table.rows["year"], "fleet": table.column("fleet", default_fleet or "")})
    for row, fleet in rows["fleet"].items():
        if fleet not in layout.fleets.by_name:
            table.fail(row, f"fleet '{fleet}' is not under [fleets]. {suggest(fleet, layout.fleets.by_name)}")
    rows["groups"] = layout.groups_of(table)
    rows["maturity"], rows["shell"] = table.column("maturity", "all"), table.column("shell", "all")
    roles = rows["fleet"].map(lambda fleet: layout.fleets.by_name[fleet].role)
    rows["type"] = table.column("type", "").where(lambda given: given != "", roles.map({"directed": "retained"}))
    rows["type"] = rows["type"].fillna("total").where(roles != "survey", "total")
    has_females = rows["groups"].map(lambda groups: layout.group_dim == "sex" and 1 in groups).astype(bool)
    only_females = has_females & (rows["groups"].map(len) == 1)
    table.reject(only_females & (rows["type"] == "retained"), "females are not retained. Set type to discard or total.")
    if len(layout.maturities) == 1:
        by_maturity = has_females & (rows["maturity"] != "all")
        table.reject(by_maturity, "mature_size is for males. Leave maturity blank here, and use min_size for an index.")
    return rows.assign(is_survey=roles == "survey", sizes="", **observations.located(table))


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
    return rows.assign(series=names, stage=stages)


def name_parameters(layout: Layout, rows: pd.DataFrame) -> pd.DataFrame:
    """For each index row, the parameters for an error beyond its CV and a catchability beyond its fleet's, or ""."""
    fleets, errors, own_q = layout.fleets, [], []
    for row in rows.itertuples():
        has_extra = fleets.by_name[row.fleet].extra_error or not (row.cv > 0 or np.isnan(row.value))
        errors.append(fleets.named("survey_sd", row.fleet) if has_extra else "")
        own_q.append(f"q_{row.fleet}_{row.block}" if row.block else "" if row.is_survey else f"q_{row.fleet}")
    return rows.assign(error=errors, own_q=own_q)


def index_rows(layout: Layout, table: Table, remarks: Remarks) -> pd.DataFrame:
    table = within(table, layout.years, remarks, is_fishery_data("index", table, layout.fleets.fisheries))
    observations.reject_zero_cv(table, table.rows["value"])
    rows = identify(layout, table, layout.fleets.main_survey)
    low, high = table.column("min_size", 0.0), table.column("max_size", np.inf)
    rows["mask"] = pd.Series([tuple(layout.size_range(*ends)) for ends in zip(low, high)], rows.index, object)
    table.reject(~rows["mask"].map(any).astype(bool), "min_size and max_size take in none of the model's bins.")
    rows["sizes"] = [f"{a:g}-{b:g}" if b < np.inf else f"{a:g}+" if a else "" for a, b in zip(low, high)]
    units, block = table.column("units", "biomass"), table.column("block", "")
    return rows.assign(units=units, value=table.rows["value"], cv=table.column("cv"), block=block)


def composition_rows(
    observation: Observation, layout: Layout, table: Table, remarks: Remarks
) -> tuple[pd.DataFrame, np.ndarray]:
    """Rows, and their proportions. Blank bins at the end of a row are pooled into the last one that is filled."""
    table = within(table, layout.years, remarks, is_fishery_data("composition", table, layout.fleets.fisheries))
    cells = table.rows[layout.bin_columns]
    empty = ~(cells.sum(axis=1) > 0) | ~(table.rows["sample_size"] > 0)
    if empty.any():
        remarks.notes.append(f"{table.name}: {empty.sum()} rows with no crab or no sample size are not fitted.")
    table, cells = table.keep(~empty), cells[~empty]
    top = cells.notna().sum(axis=1) - 1
    holes = (cells.isna().to_numpy() & (np.arange(cells.shape[1]) <= top.to_numpy()[:, None])).any(axis=1)
    table.reject(pd.Series(holes, cells.index) | (top < 1), "a bin is blank. Write 0 where no crab were seen.")
    rows = name_series(layout, identify(layout, table, layout.fleets.main_survey).assign(top=top))
    ragged = rows["top"] != rows.groupby("series")["top"].transform("max")
    table.reject(ragged, "its last bins are blank, unlike the rest of its series. Write 0 where no crab were seen.")
    for series, last in rows[top < len(layout.bins) - 1].groupby("series")["top"].first().items():
        remarks.notes.append(f"In the compositions of {series}, bin {layout.bins[last]} holds every larger crab too.")
    rows["sample_size"] = table.rows["sample_size"] * observations.weights(observation, "composition", rows["fleet"])
    counts = cells.fillna(0).to_numpy()
    return rows.assign(mask=[(1.0,) * len(layout.bins)] * len(rows)), counts / counts.sum(axis=1, keepdims=True)


def catch_rows(layout: Layout, whole: Table, remarks: Remarks) -> pd.DataFrame:
    """Every row in the model's years, with zeros and unknowns, which `open_years` reads."""
    table = within(whole, layout.years, remarks, fishery=True)
    rows = identify(layout, table, layout.fleets.directed)
    table.reject(
        rows["is_survey"], "a survey takes no catch in this model. Change the fleet's role, or remove the row."
    )
    from_effort = (table.rows["catch"] == 0) & (table.column("effort") > 0)  # GMACS's code for an unobserved catch
    rows = rows.assign(value=table.rows["catch"].mask(from_effort), cv=table.column("cv"))
    rows = rows.assign(units=table.column("units", layout.catch_units), mask=[(1.0,) * len(layout.bins)] * len(rows))
    rows = name_series(layout, rows)
    # The model has one fishery a year, so a fleet's seasons add up, at their catch-weighted mean time.
    timing, seasons = table.column("timing"), [rows["series"], rows["year"]]
    share = rows["value"].where(timing.notna())
    mean_time = (timing * share).groupby(seasons).transform("sum") / share.groupby(seasons).transform("sum")
    rows["timing"] = mean_time.fillna(timing)
    rows["value"] = rows.groupby(["series", "year"])["value"].transform(lambda parts: parts.sum(skipna=False))
    return rows.drop_duplicates(["series", "year"])


def open_years[S: Settings](inputs: Inputs[S], layout: Layout, rows: pd.DataFrame, remarks: Remarks) -> Effort:
    """For each stream of F, the years in which it is estimated. In the others it is exactly zero."""
    years, effort = layout.years[:-1], {}
    for name in layout.fleets.fisheries:
        fleet, own = layout.fleets.by_name[name], rows[rows["fleet"] == name]
        closed, unknown = set(parse_years(fleet.closed)), set(parse_years(fleet.unknown))
        if own.empty and not (closed or unknown) and not inputs.is_peel:
            inputs.fail(f"fleets.{name} has no catches. Add them to data.catch, or list its closed or unknown years.")
        for groups in layout.streams(own):
            stream = own[np.array([bool(set(groups) & set(of)) for of in own["groups"]], bool)]
            # A fleet's sexes are fished together, so one sex's rows show that the fleet fished. Areas stand alone.
            evidence = stream if layout.group_dim == "area" else own
            if "catch" in inputs.tables and not inputs.is_peel:
                what = f"catch by '{name}'" + (
                    f" in {layout.groups[groups[0]]}" if layout.group_dim == "area" and len(layout.groups) > 1 else ""
                )
                remedy = f"; or list the years under fleets.{name}.closed or fleets.{name}.unknown"
                stated = [year for year in years if year not in closed | unknown]
                observations.reject_gaps(inputs.tables["catch"], evidence["year"], stated, what, remedy)
            landed = evidence[
                evidence["year"].isin(closed) & (evidence["value"] > 0) & (evidence["type"] == "retained")
            ]
            for row, year in landed["year"].items():
                inputs.tables["catch"].fail(row, f"there is a catch in {year}, which fleets.{name}.closed lists.")
            # No landings means no fishery: F could not take the discards without landing crab too.
            retained = evidence[evidence["type"] == "retained"]
            closed_here = closed | set(retained["year"]) - set(retained["year"][retained["value"] != 0])
            fished = (set(evidence["year"][evidence["value"] != 0]) | unknown) - closed_here
            nothing = set(stream["year"]) - set(stream["year"][stream["value"] != 0])
            effort[name, groups] = np.isin(years, list(fished - nothing))
            if unobserved := (fished - nothing - set(stream["year"][stream["value"] > 0])) & set(years):
                who = name + (f" ({layout.groups[groups[0]]})" if len(groups) < len(layout.groups) else "")
                remarks.notes.append(
                    f"The catch by {who} in {format_years(unobserved)} is unknown: F comes from its prior."
                )
    return effort


def is_fished(layout: Layout, effort: Effort, rows: pd.DataFrame) -> pd.Series:
    """Whether each row's fleet has an F in its year, for any of its groups."""
    marks = [
        any(fleet == row.fleet and set(groups) & set(row.groups) and is_open[row.year - layout.years[0]]
            for (fleet, groups), is_open in effort.items())
        for row in rows.itertuples()
    ]  # fmt: skip
    return pd.Series(marks, rows.index, bool)
