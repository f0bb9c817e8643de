"""Long tables to checked rows that each say which crab they count: fleet, groups, maturity, shell and bins."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.tables import Table
from bayescrab.inputs.years import format_years, parse_years

if TYPE_CHECKING:
    from bayescrab.assessments.structured.assessment import Structured

type Effort = dict[tuple[str, tuple[int, ...]], np.ndarray]  # by fleet and the groups that share an F: open years


def identify(spec: "Structured", table: Table, default_fleet: str | None) -> pd.DataFrame:
    """The columns that every kind of row has. `groups` holds positions along the sex or area axis."""
    rows = pd.DataFrame({"year": table.rows["year"], "fleet": table.column("fleet", default_fleet or "")})
    for row, fleet in rows["fleet"].items():
        if fleet not in spec.fleets:
            table.fail(row, f"fleet '{fleet}' is not under [fleets]. {suggest(fleet, spec.fleets)}")
    rows["groups"] = spec.groups_of(table)
    rows["maturity"], rows["shell"] = table.column("maturity", "all"), table.column("shell", "all")
    roles = rows["fleet"].map(lambda fleet: spec.fleets[fleet].role)
    rows["type"] = table.column("type", "").where(lambda given: given != "", roles.map({"directed": "retained"}))
    rows["type"] = rows["type"].fillna("total").where(roles != "survey", "total")
    has_females = rows["groups"].map(lambda groups: spec.group_dim == "sex" and 1 in groups).astype(bool)
    only_females = has_females & (rows["groups"].map(len) == 1)
    table.reject(only_females & (rows["type"] == "retained"), "females are not retained. Set type to discard or total.")
    if spec.maturities == 1:
        by_maturity = has_females & (rows["maturity"] != "all")
        table.reject(by_maturity, "mature_size is for males. Leave maturity blank here, and use min_size for an index.")
    return rows.assign(is_survey=roles == "survey", sizes="")


def name_series(spec: "Structured", rows: pd.DataFrame) -> pd.DataFrame:
    """Name each row's series by whatever tells it from the others."""
    names = []
    for row in rows.itertuples():
        group = spec.groups[row.groups[0]] if len(row.groups) == 1 and len(spec.groups) > 1 else ""
        words = [row.fleet, "" if row.is_survey or row.type == "total" else row.type]
        words += [row.maturity.replace("all", ""), "" if row.shell == "all" else f"{row.shell} shell", group]
        words += [row.sizes, getattr(row, "block", "")]
        unit = getattr(row, "units", "")
        names.append(" ".join(filter(None, words)) + (f" ({unit})" if unit and row.sizes not in spec.bins else ""))
    return rows.assign(series=names)


def index_rows(spec: "Structured", table: Table) -> pd.DataFrame:
    table = spec.within(table, spec.is_fishery_data("index", table))
    observations.reject_zero_cv(table, table.rows["value"])
    rows = identify(spec, table, spec.main_survey)
    low, high = table.column("min_size", 0.0), table.column("max_size", np.inf)
    rows["mask"] = pd.Series([tuple(spec.size_range(*ends)) for ends in zip(low, high)], rows.index, object)
    table.reject(~rows["mask"].map(any).astype(bool), "min_size and max_size take in none of the model's bins.")
    rows["sizes"] = [f"{a:g}-{b:g}" if b < np.inf else f"{a:g}+" if a else "" for a, b in zip(low, high)]
    units, block = table.column("units", "biomass"), table.column("block", "")
    return rows.assign(units=units, value=table.rows["value"], cv=table.column("cv"), block=block)


def composition_rows(spec: "Structured", table: Table) -> tuple[pd.DataFrame, np.ndarray]:
    """Rows, and their proportions. Blank bins at the end of a row are pooled into the last one that is filled."""
    table = spec.within(table, spec.is_fishery_data("composition", table))
    cells = table.rows[spec.bin_columns]
    empty = ~(cells.sum(axis=1) > 0) | ~(table.rows["sample_size"] > 0)
    if empty.any():
        spec.notes.append(f"{table.name}: {empty.sum()} rows with no crab or no sample size are not fitted.")
    table, cells = table.keep(~empty), cells[~empty]
    top = cells.notna().sum(axis=1) - 1
    holes = (cells.isna().to_numpy() & (np.arange(cells.shape[1]) <= top.to_numpy()[:, None])).any(axis=1)
    table.reject(pd.Series(holes, cells.index) | (top < 1), "a bin is blank. Write 0 where no crab were seen.")
    rows = name_series(spec, identify(spec, table, spec.main_survey).assign(top=top))
    ragged = rows["top"] != rows.groupby("series")["top"].transform("max")
    table.reject(ragged, "its last bins are blank, unlike the rest of its series. Write 0 where no crab were seen.")
    for series, last in rows[top < len(spec.bins) - 1].groupby("series")["top"].first().items():
        spec.notes.append(f"In the compositions of {series}, bin {spec.bins[last]} holds every larger crab too.")
    rows["sample_size"] = table.rows["sample_size"] * observations.weights(spec, "composition", rows["fleet"])
    counts = cells.fillna(0).to_numpy()
    return rows.assign(mask=[(1.0,) * len(spec.bins)] * len(rows)), counts / counts.sum(axis=1, keepdims=True)


def catch_rows(spec: "Structured", whole: Table) -> pd.DataFrame:
    """Every row in the model's years, with zeros and unknowns, which `open_years` reads."""
    table = spec.within(whole, fishery=True)
    rows = identify(spec, table, spec.directed)
    table.reject(
        rows["is_survey"], "a survey takes no catch in this model. Change the fleet's role, or remove the row."
    )
    from_effort = (table.rows["catch"] == 0) & (table.column("effort") > 0)  # GMACS's code for an unobserved catch
    rows = rows.assign(value=table.rows["catch"].mask(from_effort), cv=table.column("cv"))
    rows = rows.assign(units=table.column("units", spec.catch_units), mask=[(1.0,) * len(spec.bins)] * len(rows))
    rows = name_series(spec, rows)
    # The model has one fishery a year, so a fleet's seasons add up, at their catch-weighted mean time.
    timing, seasons = table.column("timing"), [rows["series"], rows["year"]]
    share = rows["value"].where(timing.notna())
    mean_time = (timing * share).groupby(seasons).transform("sum") / share.groupby(seasons).transform("sum")
    rows["timing"] = mean_time.fillna(timing)
    rows["value"] = rows.groupby(["series", "year"])["value"].transform(lambda parts: parts.sum(skipna=False))
    return rows.drop_duplicates(["series", "year"])


def open_years(spec: "Structured", rows: pd.DataFrame) -> Effort:
    """For each stream of F, the years in which it is estimated. In the others it is exactly zero."""
    years, effort = spec.years[:-1], {}
    for name, fleet in spec.fisheries.items():
        own = rows[rows["fleet"] == name]
        closed, unknown = set(parse_years(fleet.closed)), set(parse_years(fleet.unknown))
        if own.empty and not (closed or unknown) and not spec.is_peel:
            spec.fail(f"fleets.{name} has no catches. Add them to data.catch, or list its closed or unknown years.")
        for groups in spec.streams(own):
            stream = own[np.array([bool(set(groups) & set(of)) for of in own["groups"]], bool)]
            # A fleet's sexes are fished together, so one sex's rows show that the fleet fished. Areas stand alone.
            evidence = stream if spec.areas else own
            if "catch" in spec.tables and not spec.is_peel:
                what = f"catch by '{name}'" + (f" in {spec.groups[groups[0]]}" if len(spec.areas) > 1 else "")
                remedy = f"; or list the years under fleets.{name}.closed or fleets.{name}.unknown"
                stated = [year for year in years if year not in closed | unknown]
                observations.reject_gaps(spec.tables["catch"], evidence["year"], stated, what, remedy)
            landed = evidence[
                evidence["year"].isin(closed) & (evidence["value"] > 0) & (evidence["type"] == "retained")
            ]
            for row, year in landed["year"].items():
                spec.tables["catch"].fail(row, f"there is a catch in {year}, which fleets.{name}.closed lists.")
            # No landings means no fishery: F could not take the discards without landing crab too.
            retained = evidence[evidence["type"] == "retained"]
            closed_here = closed | set(retained["year"]) - set(retained["year"][retained["value"] != 0])
            fished = (set(evidence["year"][evidence["value"] != 0]) | unknown) - closed_here
            nothing = set(stream["year"]) - set(stream["year"][stream["value"] != 0])
            effort[name, groups] = np.isin(years, list(fished - nothing))
            if unobserved := (fished - nothing - set(stream["year"][stream["value"] > 0])) & set(years):
                who = name + (f" ({spec.groups[groups[0]]})" if len(groups) < len(spec.groups) else "")
                spec.notes.append(
                    f"The catch by {who} in {format_years(unobserved)} is unknown: F comes from its prior."
                )
    return effort


def is_fished(spec: "Structured", rows: pd.DataFrame) -> pd.Series:
    """Whether each row's fleet has an F in its year, for any of its groups."""
    marks = [
        any(fleet == row.fleet and set(groups) & set(row.groups) and is_open[row.year - spec.years[0]]
            for (fleet, groups), is_open in spec.effort.items())
        for row in rows.itertuples()
    ]  # fmt: skip
    return pd.Series(marks, rows.index, bool)
