"""What the catch table says of the fisheries: its rows, and the years and seasons in which each has an F."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.reading import Inputs, Remarks
from bayescrab.assessments.structured import series, timing
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.rows import identify, name_series
from bayescrab.assessments.structured.settings import Settings
from bayescrab.inputs.tables import Table
from bayescrab.inputs.years import format_years, parse_years

type Effort = dict[tuple[str, tuple[int, ...]], np.ndarray]  # by fleet and the groups that share an F: open years
type Event = tuple[int, int]  # a year, and a season from 0

_COLUMNS = ["year", "season", "fleet", "groups", "type", "units", "value", "timing", "named", "power", "effort"]


@dataclass(frozen=True)
class Fishing:
    catches: pd.DataFrame  # every row in the model's years, with zeros and unknowns
    effort: Effort
    events: dict[str, list[Event]]  # by fleet: when it fished, in time order
    retains: set[str]  # the fleets that land crab

    @property
    def seasons(self) -> tuple[int, ...]:
        return tuple(sorted({season for events in self.events.values() for _, season in events}))

    def female_events(self, fleet: str) -> list[Event]:
        """Those with a row for females alone."""
        own = self.catches[(self.catches["fleet"] == fleet) & (self.catches["value"] != 0)]
        marked = {(row.year, row.season) for row in own.itertuples() if row.groups == (1,)}
        return [event for event in self.events[fleet] if event in marked]


def _catch_rows(layout: Layout, whole: Table, remarks: Remarks) -> pd.DataFrame:
    table, when = timing.place(layout, "catch", whole, remarks)
    rows = identify(layout, "catch", table, layout.fleets.directed).join(when)
    table.reject(
        rows["is_survey"], "a survey takes no catch in this model. Change the fleet's role, or remove the row."
    )
    effort = table.column("effort")
    unobserved = (table.rows["catch"] == 0) & (effort > 0)  # GMACS's code for that
    rows = rows.assign(value=table.rows["catch"].mask(unobserved), cv=table.column("cv"), effort=effort)
    rows = rows.assign(units=table.column("units", layout.catch_units), mask=[(1.0,) * len(layout.bins)] * len(rows))
    rows = name_series(layout, rows)
    if layout.seasons:
        return rows.assign(timing=np.nan)
    # The model has one fishery a year, so a fleet's seasons add up, at their catch-weighted mean time.
    time, seasons = table.column("timing"), [rows["series"], rows["year"]]
    share = rows["value"].where(time.notna())
    mean_time = (time * share).groupby(seasons).transform("sum") / share.groupby(seasons).transform("sum")
    rows["timing"] = mean_time.fillna(time)
    for column in ("value", "effort"):
        rows[column] = rows.groupby(["series", "year"])[column].transform(lambda parts: parts.sum(skipna=False))
    return rows.drop_duplicates(["series", "year"])


def _from_effort(layout: Layout, rows: pd.DataFrame) -> pd.Series:
    """Marks the rows whose F is told by their effort."""
    tied = [name for name, stated in layout.named.catch.items() if stated.from_effort and stated.weight]
    return rows["named"].isin(tied) & rows["value"].isna() & (rows["effort"] > 0)


def _open_years[S: Settings](inputs: Inputs[S], layout: Layout, rows: pd.DataFrame, remarks: Remarks) -> Effort:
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
            told = set(stream["year"][(stream["value"] > 0) | _from_effort(layout, stream)])
            if unobserved := (fished - nothing - told) & set(years):
                who = name + (f" ({layout.groups[groups[0]]})" if len(groups) < len(layout.groups) else "")
                remarks.notes.append(
                    f"The catch by {who} in {format_years(unobserved)} is unknown: F comes from its prior."
                )
    return effort


def _events(layout: Layout, fleet: str, rows: pd.DataFrame, effort: Effort) -> list[Event]:
    """An open year with no rows is fished in the fleet's most usual season."""
    is_open = np.any([years for (name, _), years in effort.items() if name == fleet], axis=0)
    own = rows[(rows["fleet"] == fleet) & (rows["value"] != 0)]
    usual = next(iter([*own["season"].mode(), *rows["season"].mode(), 0 if layout.seasons else 1]))
    seasons = own.groupby("year")["season"].unique()
    years = np.array(layout.years[:-1])[is_open].tolist()
    return [(year, int(season)) for year in years for season in sorted(seasons.get(year, [usual]))]


def _is_fished(layout: Layout, effort: Effort, rows: pd.DataFrame) -> pd.Series:
    """Whether each row's fleet has an F in its year, for any of its groups."""
    marks = [
        any(fleet == row.fleet and set(groups) & set(row.groups) and is_open[row.year - layout.years[0]]
            for (fleet, groups), is_open in effort.items())
        for row in rows.itertuples()
    ]  # fmt: skip
    return pd.Series(marks, rows.index, bool)


def read[S: Settings](inputs: Inputs[S], layout: Layout, remarks: Remarks) -> tuple[Fishing, dict[str, pd.DataFrame]]:
    """With the rows to fit: catches, and the effort of rows that have no catch."""
    table, observed = inputs.tables.get("catch"), {}
    catches = pd.DataFrame(columns=_COLUMNS) if table is None else _catch_rows(layout, table, remarks)
    effort = _open_years(inputs, layout, catches, remarks)
    caught = catches[(catches["value"] > 0) | _from_effort(layout, catches)]
    if len(idle := caught[~_is_fished(layout, effort, caught)]):
        remarks.notes.append(f"Discards in the closed years {format_years(idle['year'])} are not fitted.")
    if table and len(caught := series.with_weight("catch", caught.drop(idle.index), remarks)):
        rows = observations.catch_rows(inputs.settings.observation, caught)
        rows["weight"] *= rows["power"]
        if (is_known := rows["value"].notna()).any():
            observed["catch"] = rows[is_known]
        if not is_known.all():
            lacking = ~is_known & ~rows["named"].isin(rows["named"][is_known & (rows["effort"] > 0)])
            table.reject(lacking, "no row of this series has both a catch and an effort, so effort cannot tell F.")
            observed["effort"] = rows[~is_known].assign(value=rows["effort"], series=rows["series"] + ", effort")
    events = {fleet: _events(layout, fleet, catches, effort) for fleet in layout.fleets.fisheries}
    retains = {*layout.fleets.all_directed, *catches["fleet"][catches["type"] == "retained"]}
    return Fishing(catches, effort, events, retains), observed
