"""The section on sensitivity."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.advice.control_rule import status_series
from bayescrab.advice.estimates import public_name
from bayescrab.analyses.sensitivity import BASE
from bayescrab.diagnostics.verdicts import Verdict
from bayescrab.report import plotting
from bayescrab.report.analyses.refits import trouble
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import largest_shift, listing, number
from bayescrab.report.labels import unit_name, with_unit
from bayescrab.report.source import LARGE_SHIFT
from bayescrab.runs.run import Run

_SHOWN = ("M", "mmb", "biomass", "b_msy", "status", "f_msy", "ofl")


def _table(run: Run, scenarios: dict[str, Any]) -> pd.DataFrame:
    rows, base = [], scenarios[BASE]["intervals"]
    shown = [q for q in _SHOWN if q in base and (q != "biomass" or status_series(run.spec.settings.reference) == q)]
    for name, result in scenarios.items():
        intervals = result.get("intervals", {})
        row: dict[str, Any] = {"scenario": name}
        row |= {public_name(run.spec, q): intervals.get(q, [math.nan] * 3)[1] for q in shown}
        row |= {
            "converged": bool(result.get("converged")),
            "method": "failed" if "failed" in result else result["method"],
        }
        if "ofl" in intervals:
            change = intervals["ofl"][1] - base["ofl"][1]
            through = result.get("through_f_msy", math.nan)
            row |= {"ofl_change": change, "through_f_msy": through, "through_biomass": change - through}
            row |= {
                "ofl_q025": intervals["ofl"][0],
                "ofl_q975": intervals["ofl"][2],
                "p_overfished": result.get("overfished"),
            }
        rows.append(row | {"pareto_k": result.get("pareto_k", math.nan), "settings": result.get("settings", "")})
    return pd.DataFrame(rows)


def _draw_densities(run: Run, scenarios: dict[str, Any]) -> Any:
    names = [name for name in ("mmb", "b_msy", "status", "ofl") if name in scenarios[BASE]["quantiles"]] or list(
        scenarios[BASE]["quantiles"]
    )[:1]
    figure, axes = plotting.panels(len(names), 2, 2.2)
    for panel, quantity in zip(axes, names):
        samples = {name: np.array(r["quantiles"][quantity]) for name, r in scenarios.items() if "quantiles" in r}
        plotting.densities(panel, samples, ["black", *plotting.PALETTE[:6]])
        panel.set_xlabel(with_unit(run.spec, quantity))
    axes[0].legend(fontsize=7)
    return plotting.labelled(figure, y="Density")


def _draw_tornado(run: Run, table: pd.DataFrame) -> Any:
    rows = table.iloc[1:].dropna(subset="ofl").sort_values("ofl_change", key=abs)
    figure, (axes,) = plotting.panels()
    figure.set_figheight(1.3 + 0.45 * len(rows))
    y = np.arange(len(rows))
    axes.barh(y, rows["ofl_change"], 0.8, color="#cccccc", label="In all")
    axes.barh(y + 0.17, rows["through_f_msy"], 0.28, color=plotting.BLUE, label="Through Fmsy")
    axes.barh(y - 0.17, rows["through_biomass"], 0.28, color=plotting.ORANGE, label="Through biomass and Bmsy")
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(
        y, [name + ("" if ok else " (not converged)") for name, ok in zip(rows["scenario"], rows["converged"])]
    )
    axes.set_xlabel(f"Change in the median OFL from {number(table['ofl'][0])} {unit_name(run.spec)}")
    axes.set_ylabel("Scenario")
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _large_shifts(run: Run, scenarios: dict[str, Any]) -> str:
    """For an import, whose own scenarios show what rests on its author's weights."""
    own = run.spec.settings.scenarios if run.record.get("approach") else {}
    last = {name: result["series"]["mmb"][1][-1] for name, result in scenarios.items() if own and "series" in result}
    moved = [
        f"{number(last[name])} with {name}"
        for name in own
        if abs(last.get(name, last[BASE]) / last[BASE] - 1) > LARGE_SHIFT
    ]
    return (
        f" Last year's median MMB is {number(last[BASE])} {unit_name(run.spec)}, but {listing(moved)}." if moved else ""
    )


def describe(run: Run, content: dict[str, Any]) -> Finding:
    scenarios, unit = content["scenarios"], unit_name(run.spec)
    table = _table(run, scenarios)
    plots = [
        Plot(
            "sensitivity",
            f"Posteriors by scenario. Masses are in {unit}.",
            lambda: _draw_densities(run, scenarios),
            f"A density curve for each of {listing(list(scenarios), 20)}.",
        )
    ]
    sentence = f"{len(table) - 1} scenarios were run."
    usable = table[table["converged"]] if table["converged"][1:].any() else table
    if "ofl" in table and len(usable := usable.dropna(subset="ofl")) > 1:
        most = usable.loc[usable["ofl_change"].abs().idxmax()]
        sentence = (
            f"The {'median ' * (run.spec.data.tier != 5)}OFL runs from {number(usable['ofl'].min())} to "
            f"{number(usable['ofl'].max())} {unit} over the "
            f"{'converged ' * (len(usable) < len(table))}scenarios, against {number(table['ofl'][0])} in the base run. "
            f"'{most['scenario']}' moves it most, by {most['ofl_change']:+,.3g}"
        )
        if math.isfinite(most["through_f_msy"]):
            sentence += (
                f": {most['through_f_msy']:+,.3g} through Fmsy and {most['through_biomass']:+,.3g} through biomass"
            )
        sentence += "."
        if (chance := usable["p_overfished"].dropna()).size and chance.min() < 0.5 < chance.max():
            sentence += " Whether the stock is more likely overfished than not depends on the scenario."
        plots.append(
            Plot(
                "tornado",
                "The change in the OFL, and its two parts.",
                lambda: _draw_tornado(run, table),
                f"A bar for each scenario. {sentence}",
            )
        )
    problems = trouble({name: result for name, result in scenarios.items() if name != BASE})
    main = list(table.columns[: table.columns.get_loc("method") + 1])
    rest = ["scenario", *(column for column in table if column not in main and table[column].notna().any())]
    tables = [
        Listing("sensitivity", f"Posterior medians by scenario. Masses are in {unit}.", table, columns=main),
        Listing("sensitivity-detail", "The change in the OFL, and each scenario's settings.", table[rest]),
    ]
    shifts = _large_shifts(run, scenarios)
    sentence += shifts
    verdict: Verdict = "fail" if problems else "warn" if shifts else "note"
    checks = [
        Check(
            "sensitivity",
            verdict,
            [sentence + problems],
            largest_shift(table["ofl"][0], table["ofl"].dropna()) if "ofl" in table else None,
        )
    ]
    return Finding("Sensitivity", verdict, sentence + problems, tables, plots, checks)
