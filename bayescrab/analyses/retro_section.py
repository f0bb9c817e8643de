"""Mohn's rho and hindcast skill, and the report's section on them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayescrab import plotting
from bayescrab.analyses.refits import trouble
from bayescrab.diagnostics.finding import Finding, Listing, Plot, Verdict
from bayescrab.estimates import label
from bayescrab.formatting import listing
from bayescrab.inputs.years import crab_year
from bayescrab.result import Fit

RHO_LIMITS = (-0.15, 0.20)  # a common rule of thumb for long-lived stocks
_PATTERN = 3  # peels or forecasts; fewer show nothing


def _usable(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["converged"]] if table["converged"].any() else table


def peel_table(fit: Fit, refits: dict[str, Any], name: str) -> pd.DataFrame:
    """Each peel's last value of a series against the full run's for the same year."""
    full, rows = np.median(fit.estimates.series[name], axis=0), []
    for result in refits.values():
        if not result["hindcast"]:
            at = result["year"] - fit.spec.years[0] - (len(fit.spec.years) - len(full))
            peel = result["series"][name][1][at] if "series" in result else math.nan
            rows.append(
                {"last_survey": result["year"], "year_compared": fit.spec.years[at], "peel": peel, "full": full[at]}
                | {
                    "relative_difference": peel / full[at] - 1 if full[at] else math.nan,
                    "converged": bool(result.get("converged")),
                }
            )
    return pd.DataFrame(rows)


def hindcast_table(fit: Fit, refits: dict[str, Any]) -> pd.DataFrame:
    index, rows = fit.spec.observations["index"], []
    index = index[index["value"] > 0].sort_values("year")
    for result in (result for result in refits.values() if result["hindcast"]):
        for series, forecast in result.get("forecasts", {}).items():
            own = index[(index["series"] == series) & (index["year"] <= result["year"])]
            if len(own) > 1 and own["year"].iloc[-1] == result["year"]:
                previous, observed = own["value"].iloc[-2:]
                rows.append((series, result["year"], observed, forecast, previous, result["converged"]))
    return pd.DataFrame(rows, columns=["series", "year", "observed", "forecast", "previous", "converged"]).astype(
        {"converged": bool}
    )


def skill_table(hindcasts: pd.DataFrame) -> pd.DataFrame:
    """MASE: the forecasts' mean absolute log error, over that of repeating the previous survey."""
    rows = []
    for series, own in _usable(hindcasts).groupby("series", sort=False):
        ours, naive = (np.abs(np.log(own[column] / own["observed"])).mean() for column in ("forecast", "previous"))
        rows.append((series, len(own), ours / naive if naive else math.nan))
    return pd.DataFrame(rows, columns=["series", "forecasts", "mase"])


def _draw(fit: Fit, refits: dict[str, Any], name: str) -> Any:
    figure, (whole, relative) = plotting.panels(2, 2, 3.0)
    full = plotting.spread(fit.estimates.series[name])
    peels = [result for result in refits.values() if not result["hindcast"] and "series" in result]
    years = np.array(fit.spec.years[: full.shape[1]])
    recent = years > years[-1] - len(peels) - 12
    plotting.band(whole, years[recent], full[:, recent], "black", "All data")
    for i, result in enumerate(peels):
        median = np.array(result["series"][name][1])
        at = np.flatnonzero(recent[: len(median)])
        style = {"color": plotting.colour(i), "marker": "o", "markevery": [-1], "markersize": 4}
        whole.plot(
            years[at], median[at], label=f"To {result['year']}", linestyle="-" if result["converged"] else ":", **style
        )
        relative.plot(years[at], 100 * (median[at] / full[1, at] - 1), **style)
    relative.axhline(0, color="black", linewidth=0.8)
    plotting.whole_numbers(relative)
    whole.set(title=label(fit.spec, name), ylim=(0, None))
    relative.set_title("Difference from the full run (%)")
    whole.legend(fontsize=7, ncols=2)
    return figure


def describe(fit: Fit, content: dict[str, Any]) -> Finding:
    refits, name = content["refits"], next(iter(fit.estimates.series))
    peels, hindcasts = peel_table(fit, refits, name), hindcast_table(fit, refits)
    skill, used = skill_table(hindcasts), _usable(peels)
    rho = used["relative_difference"].mean()
    biased = not RHO_LIMITS[0] <= rho <= RHO_LIMITS[1]
    sentence = f"Mohn's rho for {label(fit.spec, name)} is {rho:+.2f} over {len(used)} peels: "
    sentence += (
        f"estimates have been revised {'down' if rho > 0 else 'up'} as data came in, by more than the usual limits "
        f"of {RHO_LIMITS[0]} to {RHO_LIMITS[1]}."
        if biased
        else f"within the usual limits of {RHO_LIMITS[0]} to {RHO_LIMITS[1]}."
    )
    signs = set(np.sign(used["relative_difference"].dropna()))
    if len(used) >= _PATTERN and signs in ({1}, {-1}):
        sentence += f" Every peel is {'above' if 1 in signs else 'below'} the full run."
    if len(skill):
        worse = skill["series"][skill["mase"] >= 1].tolist()
        sentence += " One-year forecasts beat repeating the last survey (MASE below 1)"
        sentence += f" for {len(skill) - len(worse)} of {len(skill)} series"
        sentence += f"; not for {listing(worse, 3)}." if worse else "."
        if few := skill["series"][skill["forecasts"] < _PATTERN].tolist():
            sentence += f" There are too few forecasts to judge {listing(few, 3)}."
    if any(prior.from_fit for entry in fit.spec.parameters.values() for prior in entry.priors):
        sentence += (
            " Priors taken from a fit to all the data carry some of it into every peel, which flatters this test."
        )
    problems = trouble(refits)
    year = fit.spec.years[-2]
    convention = (
        f"Each peel in its last year. That whose last survey is {year} has catches to {crab_year(year - 1)}, and is "
        f"compared in {crab_year(int(peels['year_compared'][0]))}."
    )
    tables = [
        Listing("retro", convention, peels),
        Listing("hindcast-skill", "Mean absolute scaled error of one-year forecasts.", skill),
        Listing("hindcasts", "Each forecast, made from earlier surveys and the catch between.", hindcasts, shown=6),
    ]
    plot = Plot(
        "retro", "Posterior medians of the peels, and the full run's 95% interval.", lambda: _draw(fit, refits, name)
    )
    verdict: Verdict = "fail" if problems else "warn" if biased else "pass"
    return Finding(
        "Retrospective", verdict, sentence + problems, [table for table in tables if len(table.frame)], [plot]
    )
