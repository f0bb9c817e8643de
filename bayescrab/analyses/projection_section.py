"""The report's section on projections."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayescrab import plotting
from bayescrab.analyses.projection import FAN
from bayescrab.diagnostics.finding import Finding, Listing, Plot
from bayescrab.estimates import public_name
from bayescrab.formatting import listing, percent
from bayescrab.inputs.years import crab_year
from bayescrab.result import Fit


def _years(fit: Fit, run: dict[str, Any]) -> np.ndarray:
    return fit.spec.years[-1] + np.arange(len(run["rebuilt_by"]))


def _draw(fit: Fit, runs: list[dict[str, Any]]) -> Any:
    figure, axes = plotting.panels(len(runs) + 2, 3 if len(runs) != 2 else 2, 2.1)
    top = max(max(run["fans"]["status"][3]) for run in runs)
    for i, (panel, run) in enumerate(zip(axes, runs)):
        years, fan, shade = _years(fit, run), np.array(run["fans"]["status"]), plotting.colour(i)
        plotting.band(panel, years, fan[[0, 2, 4]], shade)
        plotting.band(panel, years, fan[1:4], shade)
        panel.axhline(1, color="black", linestyle="--", linewidth=0.8)
        panel.set(title=run["strategy"], ylabel="B/Bmsy", ylim=(0, max(1.25 * top, 1.1)))
        axes[-2].plot(years, run["rebuilt_by"], color=shade)
        axes[-1].plot(years, run["fans"]["retained"][2], color=shade)
    axes[-2].set(title="Chance of having reached Bmsy", ylim=(-0.02, 1.02))
    axes[-1].set(title=f"Median retained catch ({fit.spec.settings.unit})")
    for panel in axes:
        panel.locator_params(axis="x", nbins=4, integer=True)
    return figure


def _finding(fit: Fit, runs: list[dict[str, Any]]) -> str:
    waits = {run["strategy"]: run["statistics"]["years_to_rebuild"] for run in runs}
    if set(waits.values()) == {1}:
        final = [run["statistics"]["final_status"] for run in runs]
        return f"the stock starts above Bmsy, and ends at a median of {min(final):.2f} to {max(final):.2f} times it"
    reached = [
        f"{crab_year(fit.spec.years[-1] + int(wait) - 1)} under '{name}'" for name, wait in waits.items() if wait
    ]
    missed = [f"'{name}'" for name, wait in waits.items() if not wait]
    parts = [f"half of the draws reach Bmsy by {listing(reached)}"] * bool(reached)
    return "; ".join(
        parts + [f"most draws never reach Bmsy under {listing(missed) if reached else 'any strategy'}"] * bool(missed)
    )


def describe(fit: Fit, content: dict[str, Any]) -> Finding:
    runs, settings = content["runs"], content["settings"]
    cases = {run["case"]: [other for other in runs if other["case"] == run["case"]] for run in runs}
    sentence = " ".join(
        f"{name + ': ' if len(cases) > 1 else 'Over ' + str(settings['years']) + ' years, '}{_finding(fit, members)}."
        for name, members in cases.items()
    )
    table = pd.DataFrame(
        {"case": r["case"], "strategy": r["strategy"], **r["statistics"], "steepness": r["steepness"]} for r in runs
    )
    table = table.astype(
        dict.fromkeys(table.columns[2:], float) | dict.fromkeys(["years_to_rebuild", "years_q25", "years_q75"], "Int64")
    )
    if capped := table["share_capped"].max():
        sentence += (
            f" The stock could not supply the catch asked of it, at some time, in up to {percent(capped)} of draws."
        )
    by_year = pd.DataFrame(
        {"case": run["case"], "strategy": run["strategy"], "year": year, "p_rebuilt_by": run["rebuilt_by"][t]}
        | {
            public_name(fit.spec, name) + ("" if p == 0.5 else f"_q{p * 100:02.0f}"): fan[FAN.index(p)][t]
            for name, fan in run["fans"].items()
            for p in (0.5, 0.05, 0.95)
        }
        for run in runs
        for t, year in enumerate(_years(fit, run))
    )
    names = ["case"] * (len(cases) > 1) + ["strategy"]
    caption = (
        "Decision table. Years to rebuild count the coming year as 1, and are blank if never. Shares are "
        f"of all years and draws; yields are mean retained catch ({fit.spec.settings.unit}) in years 1-10 and 11-20."
    )
    shown = [
        "years_to_rebuild",
        "p_rebuilt",
        "share_overfished",
        "share_closed",
        "final_status",
        "yield_1_10",
        "yield_11_20",
    ]
    tables = [
        Listing("projection", caption, table, columns=names + shown),
        Listing(
            "projection-by-year", "Medians, 90% intervals and the chance of being rebuilt, by year.", by_year, shown=0
        ),
    ]
    plots = []
    for i, (name, members) in enumerate(cases.items()):
        source = (settings["cases"].get(name, {}).get("recruitment") or settings["recruitment"])["model"]
        steepness = f", median steepness {members[0]['steepness']:.2f}" if members[0]["steepness"] else ""
        caption = (
            f"{name + '. ' if len(cases) > 1 else ''}Medians with 50% and 90% intervals. "
            f"Recruitment: {source}{steepness}. "
            f"Error in the biomass that the manager sees: {settings['biomass_error']:g}."
        )
        plots.append(Plot("projection" + (f"-{i + 1}" if i else ""), caption, partial(_draw, fit, members)))
    return Finding("Projections", "note", sentence, tables, plots)
