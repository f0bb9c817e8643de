"""The stock's history: biomass, recruitment, fishing against the control rule, and areas."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps

from bayescrab.advice import control_rule
from bayescrab.advice.control_rule import fishing_rate
from bayescrab.advice.determinations import probabilities
from bayescrab.advice.estimates import MASSES, Estimates, public_name, years_of
from bayescrab.advice.summary import interval
from bayescrab.report import plotting
from bayescrab.report.finding import Finding, Listing, Plot
from bayescrab.report.formatting import listing, number, with_interval
from bayescrab.report.labels import capital, in_sentence, label, unit_of, with_unit
from bayescrab.runs.run import Run


def status_series(run: Run) -> str:
    if "mmb" not in run.estimates.series:
        return next(iter(run.estimates.series))
    return control_rule.status_series(run.spec.settings.reference)


def as_shown(run: Run, name: str) -> tuple[np.ndarray, str]:
    """A series and its unit. Tens of millions of crab are shown as millions; files keep the specification's unit."""
    draws, unit = run.estimates.series[name], unit_of(run.spec, name)
    is_large = name == "recruits" and unit == "crab" and np.median(draws, axis=0).max() >= 1e7
    return (draws / 1e6, "million crab") if is_large else (draws, unit)


def _series_panel(axes: Any, run: Run, estimates: Estimates, name: str) -> None:
    draws, quantities = estimates.series[name], estimates.quantities
    plotting.band(axes, years_of(run.spec, name, draws), plotting.spread(draws))
    if name == status_series(run) and "b_msy" in quantities:
        axes.axhline(np.median(quantities["b_msy"]), color=plotting.GREEN, linestyle="--", label="Bmsy")
        axes.axhline(np.median(quantities["msst"]), color=plotting.RED, linestyle=":", label="MSST")
        if name == "mmb":
            low, median, high = plotting.spread(quantities["mmb"])
            bars = [[median - low], [high - median]]
            axes.errorbar(run.spec.years[-1], median, bars, fmt="o", color="black", markersize=3, label="After the OFL")
    axes.set_ylim(bottom=0)


def _draw_status(run: Run) -> Any:
    figure, (axes,) = plotting.panels()
    name = status_series(run)
    _series_panel(axes, run, run.estimates, name)
    if estimate := run.record["point"].get("series", {}).get(public_name(run.spec, name)):
        axes.plot(
            list(map(int, estimate)),
            list(estimate.values()),
            "x",
            color=plotting.GREY,
            markersize=4,
            label="Point estimate",
        )
    axes.set(xlabel="Year", ylabel=with_unit(run.spec, name))
    axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _draw_others(run: Run, names: list[str]) -> Any:
    figure, axes = plotting.panels(len(names), 2, 2.1)
    for panel, name in zip(axes, names):
        _series_panel(panel, run, run.estimates, name)
        panel.set(
            title=label(run.spec, name),
            ylabel=capital(unit_of(run.spec, name)) if name not in MASSES else unit_of(run.spec, name),
        )
    return plotting.labelled(figure, "Year")


def _draw_recruits(run: Run) -> Any:
    figure, (axes,) = plotting.panels()
    draws, unit = as_shown(run, "recruits")
    low, median, high = plotting.spread(draws)
    axes.bar(run.spec.years[1:], median, color=plotting.BLUE, alpha=0.6)
    axes.vlines(run.spec.years[1:], low, high, color="black", linewidth=0.7)
    axes.set(xlabel="Year", ylabel=f"{label(run.spec, 'recruits')} ({unit})")
    plotting.whole_numbers(axes)
    return figure


def _draw_earlier(run: Run, earlier: pd.DataFrame) -> Any:
    figure, (axes,) = plotting.panels()
    groups = list(earlier.groupby("assessment"))
    for (name, own), shade in zip(groups, colormaps["viridis"](np.linspace(0.9, 0.1, len(groups)))):
        axes.plot(
            own["year"], own["mmb"], color=shade, linewidth=1, marker="o", markevery=[-1], markersize=3, label=name
        )
    plotting.band(axes, run.spec.years[:-1], plotting.spread(run.estimates.series["mmb"]), "black", "This one")
    axes.set(xlabel="Year", ylabel=with_unit(run.spec, "mmb"), ylim=(0, None))
    axes.legend(title="Assessment", loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8)
    return figure


def _draw_rule(run: Run) -> Any:
    estimates, rule, name = run.estimates, run.spec.settings.reference, status_series(run)
    median = {key: np.median(draws) for key, draws in estimates.quantities.items()}
    figure, (axes,) = plotting.panels()
    right = 1.5 * median["b_msy"]
    if "f" in estimates.series:
        f = np.median(estimates.series["f"], axis=0)
        biomass = np.median(estimates.series[name], axis=0)[: len(f)]
        axes.plot(biomass, f, ".-", color=plotting.GREY, linewidth=0.5, label="Past years")
        axes.plot(biomass[-1], f[-1], "s", color=plotting.RED, label=run.spec.year_label(run.spec.years[-2]))
        axes.annotate(
            run.spec.year_label(run.spec.years[0]), (biomass[0], f[0]), xytext=(3, 3), textcoords="offset points"
        )
        right = max(right, 1.05 * biomass.max())
    grid = np.linspace(0, right, 600)
    axes.plot(grid, fishing_rate(grid / median["b_msy"], median["f_msy"], rule), color="black", label="Control rule")
    status, f_ofl = estimates.quantities["status"], estimates.quantities["f_ofl"]
    every = slice(None, None, max(len(status) // 500, 1))
    now = (status * estimates.quantities["b_msy"])[every]
    axes.plot(now, f_ofl[every], ".", color=plotting.BLUE, alpha=0.3, markersize=3, zorder=0, label="F_OFL, by draw")
    axes.set(xlabel=with_unit(run.spec, name), ylabel="Fishing mortality (per year)", xlim=(0, None))
    axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _series_table(run: Run, estimates: Estimates) -> pd.DataFrame:
    return pd.DataFrame(
        {"series": public_name(run.spec, name), "year": year, **interval(draws)}
        for name, by_year in estimates.series.items()
        for year, draws in zip(years_of(run.spec, name, by_year), by_year.T)
    )


def _by_year(run: Run) -> pd.DataFrame:
    columns = {}
    for name in run.estimates.series:
        draws, unit = as_shown(run, name)
        header = label(run.spec, name) + f" ({unit})" * bool(unit)
        columns[header] = pd.Series(list(map(with_interval, draws.T)), years_of(run.spec, name, draws))
    return pd.DataFrame(columns).sort_index().rename_axis("Year")


def trend(run: Run, name: str) -> str:
    spec, (draws, unit) = run.spec, as_shown(run, name)
    years, median = years_of(spec, name, draws), np.median(draws, axis=0)
    return (
        f"{label(spec, name)} was highest in {spec.year_label(years[median.argmax()])}, at {number(median.max())} "
        f"{unit}, and lowest in {spec.year_label(years[median.argmin()])}, at {number(median.min())}. "
        f"In {spec.year_label(years[-1])} it was {with_interval(draws[:, -1])}."
    )


def _series_tables(run: Run) -> list[Listing]:
    table, page = _series_table(run, run.estimates), _by_year(run)
    main = table["series"] == public_name(run.spec, status_series(run))
    recent_first = table.assign(main=main).sort_values(["main", "year"], ascending=False).drop(columns="main")
    return [
        Listing(
            "series" + f"-{at + 1}" * bool(at),
            "Posterior medians and 95% intervals by year." + " Continued, for other series." * bool(at),
            recent_first,
            page=page[list(columns)].dropna(how="all").reset_index(),
            own_headers=True,
            has_file=not at,
        )
        for at, columns in enumerate(np.array_split(page.columns.to_numpy(), -(-len(page.columns) // 4)))
    ]


def history(run: Run) -> list[Finding]:
    spec, series = run.spec, run.estimates.series
    if not series:
        return []
    name, bands = status_series(run), "Lines are posterior medians, and bands are 95% intervals."
    sentence = trend(run, name)
    plots = [
        Plot(
            "biomass", f"{label(spec, name)}. {bands}", partial(_draw_status, run), f"A line over the years. {sentence}"
        )
    ]
    if "earlier" in spec.tables and "mmb" in series:
        earlier = spec.tables["earlier"].rows.dropna()
        alt = (
            "A line over the years for this assessment, and for those of "
            f"{listing(sorted(set(earlier['assessment'])), 20)}."
        )
        caption = f"{label(spec, 'mmb')} in earlier assessments, and in this one with its 95% interval."
        plots.append(Plot("earlier-assessments", caption, partial(_draw_earlier, run, earlier), alt))
    if others := [other for other in series if other not in (name, "recruits")]:
        names = listing([in_sentence(spec, other) for other in others], 9)
        alt = " ".join(["Lines over the years.", *(trend(run, other) for other in others)])
        plots.append(Plot("series", f"{capital(names)}. {bands}", partial(_draw_others, run, others), alt))
    if "recruits" in series:
        caption = "Recruitment, by the year at whose start it is first counted: posterior medians and 95% intervals."
        plots.append(
            Plot("recruitment", caption, partial(_draw_recruits, run), f"Bars by year. {trend(run, 'recruits')}")
        )
    if "status" in run.estimates.quantities:
        caption = "Median fishing mortality against biomass, with the control rule at the median Fmsy and Bmsy."
        alt = (
            f"The control rule rises with biomass to an F of {number(run.estimates.central('f_msy'))}. The draws for "
            f"the coming year lie about an F of {number(run.estimates.central('f_ofl'))}."
        )
        plots.append(Plot("control-rule", caption, partial(_draw_rule, run), alt))
    return [Finding("The stock over time", "", sentence, _series_tables(run), plots)]


def areas(run: Run) -> Finding | None:
    spec, by_area = run.spec, run.estimates.areas
    if not by_area:
        return None
    are_strata = "mmb" in run.estimates.series and "mmb" not in next(iter(by_area.values())).series
    name, rows = "biomass" if are_strata else status_series(run), list[dict[str, Any]]()
    shown = ("biomass", "process_sd") if are_strata else ("ghl", "ofl", "status", "selectivity", "molting_probability")
    for area, part in {**by_area, "Region": run.estimates}.items():
        latest: dict[str, np.ndarray] = {
            key: part.series[key][:, -1] for key in ("legal", "abundance") if key in part.series
        }
        latest |= {key: part.quantities[key] for key in shown if key in part.quantities}
        rows.append({"Area": area} | {_area_header(run, key): with_interval(x) for key, x in latest.items()})
        rows[-1] |= {} if are_strata else {"P(overfished)": probabilities(spec, part).get("overfished")}

    def draw() -> Any:
        figure, axes = plotting.panels(len(by_area), 3, 1.9)
        for panel, (area, part) in zip(axes, by_area.items()):
            _series_panel(panel, run, part, name)
            plotting.name_panel(panel, area)
        return plotting.labelled(
            figure, "Year", f"{'Biomass' if name in MASSES else 'Abundance'} ({unit_of(spec, name)})"
        )

    series = pd.concat({area: _series_table(run, part) for area, part in by_area.items()}, names=["area"])
    sentence = "The stock is the sum of its strata, and advice is for the whole."
    if not are_strata:
        sentence = (
            "Each area is judged against its own Bmsy, and the region against the sum, so their OFLs need not add up."
        )
        sentence += " Areas divide the adopted Bmsy in proportion to their own estimates." * bool(
            spec.settings.reference.b_msy
        )
    tables = [
        Listing(
            "areas", f"Medians and 95% intervals by area, for {spec.year_label(spec.years[-1])}.", pd.DataFrame(rows)
        ),
        Listing("area-series", "Every series by area and year.", series.reset_index(0), shown=0),
    ]
    caption = f"{label(spec, name)} by area" + (
        ", with Bmsy (dashed) and MSST (dotted)." if spec.data.gives_advice and not are_strata else "."
    )
    alt = f"A line over the years, with its 95% band, for each of {listing(list(by_area), 20)}."
    return Finding("Strata" if are_strata else "Areas", "", sentence, tables, [Plot("areas", caption, draw, alt)])


def _area_header(run: Run, name: str) -> str:
    counted = {"crab": "numbers", "thousand": "thousands", "million": "millions"}.get(run.spec.data.numbers_unit or "")
    unit = run.spec.settings.unit if name in MASSES else counted if name == "legal" else None
    return label(run.spec, name) + (f" ({unit})" if unit else "")
