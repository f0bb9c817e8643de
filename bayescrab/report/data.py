"""The data: which years each series has, the catches, the surveys, and what was assumed in reading them."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.assessments.specification import Specification
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.inputs.years import format_years
from bayescrab.report import plotting
from bayescrab.report.finding import Finding, Listing, Plot
from bayescrab.report.formatting import listing, number
from bayescrab.report.labels import KINDS, label, row_unit, unit_name

_MOST_COLUMNS = 7  # of series side by side; more are split among tables


def catches(spec: Specification) -> pd.DataFrame:
    """By series and year, with areas added up. An unknown catch is NaN."""
    table, data = spec.tables.get("catch"), spec.data
    if table is None:
        return pd.DataFrame(columns=["series", "unit", "year", "catch"])
    if isinstance(data, StructuredData):
        rows = data.fishing.catches
        rows = rows.assign(series=rows["stage"], unit=[row_unit(spec, "catch", row) for row in rows.itertuples()])
        rows = rows.assign(series=rows["series"].str.replace(r" \((biomass|numbers)\)", "", regex=True))
        rows = rows.sort_values("fleet", key=lambda x: x.map(data.layout.fleets.names.index), kind="stable")
        totals = rows.groupby(["series", "unit", "year"], sort=False)["value"].sum(skipna=False)
        return totals.rename("catch").reset_index()
    wide = table.rows[table.rows["year"].isin(spec.years[:-1])].drop(columns="cv", errors="ignore")
    long = wide.rename(columns={"catch": "Dead catch"}).melt("year", var_name="series", value_name="value")
    long = long.assign(series=[label(spec, name) for name in long["series"]], unit=unit_name(spec), catch=long["value"])
    return long[["series", "unit", "year", "catch"]]


def _sources(spec: Specification) -> pd.DataFrame:
    """A row for each datum that was used."""
    parts = [catches(spec).dropna().assign(kind="catch")[["kind", "series", "year"]]]
    for kind, rows in spec.observations.items():
        if kind != "catch":
            rows = rows[rows["value"].notna()] if "value" in rows else rows
            parts.append(rows.reindex(columns=["series", "year"]).assign(kind=kind))
    found = pd.concat(parts, ignore_index=True)
    return found.assign(series=found["series"].str.replace(r" \((biomass|numbers)\)", "", regex=True))


def _draw_coverage(sources: pd.DataFrame) -> Any:
    groups = list(sources.groupby(["kind", "series"], sort=False)["year"])
    figure, (axes,) = plotting.panels()
    figure.set_figheight(1.3 + 0.17 * len(groups))
    kinds = list(sources["kind"].unique())
    for at, ((kind, _), years) in enumerate(groups):
        name = KINDS[kind] if at == 0 or groups[at - 1][0][0] != kind else None
        axes.plot(
            years, np.full(len(years), -at), "s", markersize=4, color=plotting.colour(kinds.index(kind)), label=name
        )
    axes.set_yticks(-np.arange(len(groups)), [series[:45] for (_, series), _ in groups], fontsize=7.5)
    axes.set(xlabel="Year", ylabel="Series", ylim=(0.3 - len(groups), 0.7))
    plotting.whole_numbers(axes)
    axes.legend(ncols=len(kinds), loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=8, columnspacing=0.8)
    return figure


def overview(spec: Specification) -> Finding:
    if (sources := _sources(spec)).empty:
        return Finding("Data sources", "", "This model is fitted to no data.")
    parts = []
    for kind, own in sources.groupby("kind", sort=False):
        span = f", {own['year'].min():.0f}-{own['year'].max():.0f}" if own["year"].notna().any() else ""
        parts.append(f"{KINDS[str(kind)].lower()} ({own['series'].nunique()} series{span})")
    sentence, dated = f"The data are {listing(parts, 9)}.", sources.dropna()
    alt = f"A row of marks for each series, in the years that it has data. {sentence}"
    plots = [Plot("data-coverage", "The years in which each series has data.", partial(_draw_coverage, dated), alt)]
    return Finding("Data sources", "", sentence, plots=plots * bool(len(dated)), see=["Table data-sources"])


def _side_by_side(name: str, caption: str, long: pd.DataFrame, cells: pd.DataFrame) -> list[Listing]:
    """`cells` has year, heading and cell. The CSV is `long`, and only the first of these tables has one."""
    headings = list(cells["heading"].unique())
    wide = cells.drop_duplicates(["year", "heading"]).pivot(index="year", columns="heading", values="cell")
    pages = np.array_split(np.array(headings, object), -(-len(headings) // _MOST_COLUMNS))
    return [
        Listing(
            name + f"-{at + 1}" * bool(at),
            caption + " Continued, for other series." * bool(at),
            long,
            page=wide[list(own)].dropna(how="all").rename_axis(index="Year", columns=None).reset_index(),
            own_headers=True,
            has_file=not at,
        )
        for at, own in enumerate(pages)
    ]


def _draw_catches(rows: pd.DataFrame) -> Any:
    groups = list(rows.groupby(["series", "unit"], sort=False))
    figure, axes = plotting.panels(len(groups), 2 if len(groups) < 7 else 3, 1.9, sharex=True)
    for panel, ((name, unit), own) in zip(axes, groups):
        panel.bar(own["year"], own["catch"], color=plotting.BLUE)
        plotting.name_panel(panel, name)
        plotting.whole_numbers(panel)
        panel.set_ylabel(f"Catch ({unit})")
        panel.tick_params(labelbottom=True)
    return plotting.labelled(figure, "Year")


def _catch_section(spec: Specification) -> Finding | None:
    if (rows := catches(spec)).empty:
        return None
    cells = rows.assign(heading=rows["series"] + " (" + rows["unit"] + ")", cell=rows["catch"])
    names = listing(list(rows["series"].unique()), 20)
    sentence = "Catches are as they were supplied. A year that is blank is unknown, or has no row."
    if isinstance(spec.data, StructuredData):
        sentence += " Discards and totals are before any handling mortality is applied."
    plot = Plot(
        "catches", "Catches by fleet and year.", partial(_draw_catches, rows), f"Bars of the yearly catch of {names}."
    )
    return Finding("Catches", "", sentence, _side_by_side("catches", "Catches by fleet.", rows, cells), [plot])


def _survey_section(spec: Specification) -> Finding | None:
    if (rows := spec.observations.get("index")) is None:
        return None
    rows = rows[rows["value"].notna()]
    units = [row_unit(spec, "index", row) for row in rows.itertuples()]
    cells = pd.DataFrame(
        {"year": rows["year"], "heading": rows["series"].str.replace(r" \((biomass|numbers)\)", "", regex=True)}
    )
    cells["heading"] += [f" ({unit})" for unit in units]
    cells["cell"] = [number(row.value) + f" ({row.cv:.2f})" * (row.cv > 0) for row in rows.itertuples()]
    caption = "The indices that were fitted" + ", each with any CV in brackets" * bool((rows["cv"] > 0).any()) + "."
    long = rows[["series", "year", "value", "cv"]].assign(unit=units)
    return Finding("Indices of abundance", "", "", _side_by_side("surveys", caption, long, cells))


def sections(spec: Specification) -> list[Finding]:
    table = pd.DataFrame(
        {"data": KINDS[kind], "series": series, "years": format_years(own["year"].dropna()), "rows": len(own)}
        for (kind, series), own in _sources(spec).groupby(["kind", "series"], sort=False)
    )
    notes = Listing(
        "assumptions", "What was assumed or left out in reading the data.", pd.DataFrame({"note": spec.notes})
    )
    parts = [
        Finding("Sources", "", "", [Listing("data-sources", "The series, and the years that each has.", table)])
        if len(table)
        else None,
        _catch_section(spec),
        _survey_section(spec),
        Finding("Assumed or left out", "", "", [notes]) if spec.notes else None,
    ]
    return [part for part in parts if part]
