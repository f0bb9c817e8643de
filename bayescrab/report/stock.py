"""The stock's history: biomass, fishing against the control rule, areas, and the fitted biology."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.advice.control_rule import fishing_rate, status_series
from bayescrab.advice.determinations import probabilities
from bayescrab.advice.estimates import MASSES, Estimates, public_name, years_of
from bayescrab.advice.summary import interval
from bayescrab.inputs.years import crab_year
from bayescrab.report import plotting
from bayescrab.report.finding import Finding, Listing, Plot
from bayescrab.report.formatting import with_interval
from bayescrab.report.labels import label
from bayescrab.runs.run import Run


def _axis_label(run: Run, name: str) -> str:
    counted = {"crab": "numbers", "thousand": "thousands", "million": "millions"}.get(run.spec.data.numbers_unit or "")
    is_mass = name in MASSES or (name == "recruits" and not counted)
    unit = (
        run.spec.settings.unit
        if is_mass
        else counted
        if name in ("legal", "recruits") and run.spec.data.gives_advice
        else None
    )
    return label(run.spec, name) + (f" ({unit})" if unit else "")


def _status_series(run: Run) -> str:
    if "mmb" not in run.estimates.series:
        return next(iter(run.estimates.series))
    return status_series(run.spec.settings.reference)


def _series_panel(axes: Any, run: Run, estimates: Estimates, name: str) -> None:
    draws, quantities = estimates.series[name], estimates.quantities
    plotting.band(axes, years_of(run.spec, name, draws), plotting.spread(draws))
    if name == _status_series(run) and "b_msy" in quantities:
        axes.axhline(np.median(quantities["b_msy"]), color=plotting.GREEN, linestyle="--", label="Bmsy")
        axes.axhline(np.median(quantities["msst"]), color=plotting.RED, linestyle=":", label="MSST")
        if name == "mmb":
            low, median, high = plotting.spread(quantities["mmb"])
            bars = [[median - low], [high - median]]
            axes.errorbar(run.spec.years[-1], median, bars, fmt="o", color="black", markersize=3, label="After the OFL")
    axes.set_ylim(bottom=0)


def _draw_status(run: Run) -> Any:
    figure, (axes,) = plotting.panels()
    name = _status_series(run)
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
    axes.set_ylabel(_axis_label(run, name))
    axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _draw_others(run: Run, names: list[str]) -> Any:
    figure, axes = plotting.panels(len(names), 2, 2.1)
    for panel, name in zip(axes, names):
        _series_panel(panel, run, run.estimates, name)
        panel.set_title(_axis_label(run, name))
    return figure


def _draw_rule(run: Run) -> Any:
    estimates, rule, name = run.estimates, run.spec.settings.reference, _status_series(run)
    median = {key: np.median(draws) for key, draws in estimates.quantities.items()}
    figure, (axes,) = plotting.panels()
    right = 1.5 * median["b_msy"]
    if "f" in estimates.series:
        f = np.median(estimates.series["f"], axis=0)
        biomass = np.median(estimates.series[name], axis=0)[: len(f)]
        axes.plot(biomass, f, ".-", color=plotting.GREY, linewidth=0.5, label="Past years")
        axes.plot(biomass[-1], f[-1], "s", color=plotting.RED, label=crab_year(run.spec.years[-2]))
        axes.annotate(crab_year(run.spec.years[0]), (biomass[0], f[0]), xytext=(3, 3), textcoords="offset points")
        right = max(right, 1.05 * biomass.max())
    grid = np.linspace(0, right, 600)
    axes.plot(grid, fishing_rate(grid / median["b_msy"], median["f_msy"], rule), color="black", label="Control rule")
    status, f_ofl = estimates.quantities["status"], estimates.quantities["f_ofl"]
    every = slice(None, None, max(len(status) // 500, 1))
    now = (status * estimates.quantities["b_msy"])[every]
    axes.plot(now, f_ofl[every], ".", color=plotting.BLUE, alpha=0.3, markersize=3, zorder=0, label="F_OFL, by draw")
    axes.set(xlabel=_axis_label(run, name), ylabel="Fishing mortality", xlim=(0, None))
    axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _series_table(run: Run, estimates: Estimates) -> pd.DataFrame:
    return pd.DataFrame(
        {"series": public_name(run.spec, name), "year": year, **interval(draws)}
        for name, by_year in estimates.series.items()
        for year, draws in zip(years_of(run.spec, name, by_year), by_year.T)
    )


def history(run: Run) -> Finding | None:
    spec, series = run.spec, run.estimates.series
    if not series:
        return None
    name = _status_series(run)
    last = spec.years[series[name].shape[1] - 1]
    sentence = f"{_axis_label(run, name)} in {crab_year(last)} was {with_interval(series[name][:, -1])}."
    plots = [Plot("biomass", "Posterior median and 95% interval.", partial(_draw_status, run))]
    if others := [other for other in series if other != name]:
        plots.append(Plot("series", "Posterior medians and 95% intervals.", partial(_draw_others, run, others)))
    if "status" in run.estimates.quantities:
        caption = "Median fishing mortality against biomass, with the control rule at the median Fmsy and Bmsy."
        plots.append(Plot("control-rule", caption, partial(_draw_rule, run)))
    table = _series_table(run, run.estimates)
    recent_first = table.assign(main=table["series"] == public_name(spec, name)).sort_values(
        ["main", "year"], ascending=False
    )
    listed = Listing("series", "Every series by year.", recent_first.drop(columns="main"), shown=5)
    return Finding("The stock over time", "", sentence, [listed], plots)


def areas(run: Run) -> Finding | None:
    by_area, name = run.estimates.areas, _status_series(run) if run.estimates.series else ""
    if not by_area:
        return None
    rows = []
    for area, part in {**by_area, "Region": run.estimates}.items():
        latest: dict[str, np.ndarray] = {
            key: part.series[key][:, -1] for key in ("legal", "abundance") if key in part.series
        }
        latest |= {key: part.quantities[key] for key in ("ghl", "ofl", "status") if key in part.quantities}
        chance = probabilities(run.spec, part).get("overfished")
        rows.append(
            {"Area": area}
            | {_axis_label(run, k): with_interval(x) for k, x in latest.items()}
            | {"P(overfished)": chance}
        )

    def draw() -> Any:
        figure, axes = plotting.panels(len(by_area), 3, 1.9)
        for panel, (area, part) in zip(axes, by_area.items()):
            _series_panel(panel, run, part, name)
            plotting.name_panel(panel, area)
        return figure

    series = pd.concat({area: _series_table(run, part) for area, part in by_area.items()}, names=["area"]).reset_index(
        0
    )
    return Finding(
        "Areas",
        "",
        "Each area is judged against its own Bmsy, and the region against the sum, so their OFLs need not add up."
        + " Areas divide the adopted Bmsy in proportion to their own estimates."
        * bool(run.spec.settings.reference.b_msy),
        [
            Listing(
                "areas", f"Medians and 95% intervals for {crab_year(run.spec.years[-1])}.", pd.DataFrame(rows), 101
            ),
            Listing("area-series", "Every series by area and year.", series, shown=0),
        ],
        [Plot("areas", f"{_axis_label(run, name)} by area, with Bmsy (dashed) and MSST (dotted).", draw)],
    )


def biology(run: Run) -> Finding | None:
    posterior = run.idata["posterior"]
    if "capture" not in posterior:
        return None
    bins, groups = posterior["size"].values, posterior["capture"][posterior["capture"].dims[3]].values
    by_size = bins.dtype.kind == "f"
    x = bins if by_size else np.arange(len(bins))
    shown = range(len(groups)) if by_size else range(1)  # areas differ only by q

    def curves(panels: dict[str, np.ndarray]) -> Any:
        figure, axes = plotting.panels(len(panels), 3 if len(panels) > 2 else 2, 2.1)
        for panel, (title, draws) in zip(axes, panels.items()):
            for g in shown:
                plotting.band(panel, x, plotting.spread(draws[:, g]), plotting.colour(g), str(groups[g]))
            panel.set(title=title, ylim=(0, 1.03 * panel.get_ylim()[1]))
            if not by_size:
                panel.set_xticks(x, bins, fontsize=6.5)
        if len(shown) > 1:
            axes[0].legend()
        return figure

    draws = run.draws
    gear = {str(fleet): draws["capture"][:, k] for k, fleet in enumerate(posterior["fleet"].values)}
    plots = [Plot("selectivity", "Selectivity of each fleet; a survey's includes its q.", partial(curves, gear))]
    if by_size:
        life = {"Mean molt increment": (draws["growth_matrix"] * (bins - bins[:, None])).sum(axis=-1)}
        life |= (
            {"Chance of maturing at a molt": draws["maturing"]}
            if draws["maturing"].any()
            else {"Chance of molting": draws["molting"]}
        )
        life["Share retained, directed fishery"] = draws["retention_at_size"]
        caption = "Growth, maturity and retention by size. The last bin is a plus group, which caps increments near it."
        plots.append(Plot("growth-and-maturity", caption, partial(curves, life)))
    return Finding("Selectivity and biology", "", "Posterior medians and 95% intervals.", plots=plots)
