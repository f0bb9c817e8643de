"""The section on the retrospective."""

from typing import Any

import numpy as np
import pandas as pd

from bayescrab.analyses import retro
from bayescrab.report import plotting
from bayescrab.report.analyses.refits import trouble
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import listing
from bayescrab.report.labels import in_sentence, label, with_unit
from bayescrab.runs.run import Run


def _draw(run: Run, refits: dict[str, Any], name: str) -> Any:
    figure, (whole, relative) = plotting.panels(2, 2, 3.0)
    full = plotting.spread(run.estimates.series[name])
    peels = [result for result in refits.values() if not result["hindcast"] and "series" in result]
    years = np.array(run.spec.years[: full.shape[1]])
    recent = years > min([years[-1], *(result["year"] for result in peels)]) - 12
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
    whole.set(xlabel="Year", ylabel=with_unit(run.spec, name), ylim=(0, None))
    relative.set(xlabel="Year", ylabel="Difference from the full run (%)")
    whole.legend(fontsize=7, ncols=2)
    return figure


def _rho(run: Run, found: retro.Retrospective) -> str:
    used, (low, high) = retro.usable(found.peels), retro.RHO_LIMITS
    named = [
        f"{x:+.2f} for {'status' if name == 'status' else in_sentence(run.spec, name)}" for name, x in found.rho.items()
    ]
    if not named:
        return "No peel could be fitted."
    sentence = f"Over {len(used)} peel{'s' * (len(used) != 1)}, Mohn's rho is {listing(named)}"
    if found.outside:
        sentence += (
            f": estimates have been revised {'down' if found.rho[found.outside[0]] > 0 else 'up'} as data came in, by "
            f"more than the usual limits of {low} to {high}."
        )
    else:
        sentence += f". Biomass and status are within the usual limits of {low} to {high}."
    signs = set(np.sign(used["relative_difference"].dropna()))
    if len(used) >= retro.PATTERN and signs in ({1}, {-1}):
        sentence += f" Every peel is {'above' if 1 in signs else 'below'} the full run."
    return sentence


def _skill(found: retro.Retrospective) -> str:
    sentence, judged = "", found.judged
    if found.unskilled:
        sentence = (
            f" One-year forecasts do no better than repeating the last survey (MASE {judged['mase'].mean():.2f}), "
            f"though {judged['forecasts'].sum()} forecasts are weak evidence of that."
        )
    elif len(judged):
        worse = judged["series"][judged["mase"] >= 1].tolist()
        sentence = (
            f" One-year forecasts beat repeating the last survey (MASE below 1) for {len(judged) - len(worse)} of "
            f"{len(judged)} series"
        )
        sentence += f"; not for {listing(worse, 3)}." if worse else "."
    if few := found.skill["series"].drop(judged.index).tolist():
        sentence += f" There are too few forecasts to judge {listing(few, 3)}."
    return sentence


def describe(run: Run, content: dict[str, Any]) -> Finding:
    refits, found = content["refits"], retro.assess(run, content)
    sentence = _rho(run, found) + _skill(found)
    if any(prior.from_fit for entry in run.spec.parameters.values() for prior in entry.priors):
        sentence += (
            " Priors taken from a fit to all the data carry some of it into every peel, which flatters this test."
        )
    sentence += trouble(refits)
    year, compared = (int(found.peels[column][0]) for column in ("last_survey", "year_compared"))
    convention = (
        f"{label(run.spec, found.series)} in each peel's last year. That whose last survey is {year} has catches to "
        f"{run.spec.year_label(year - 1)}, and is compared in {run.spec.year_label(compared)}."
    )
    rho = pd.DataFrame({"quantity": [label(run.spec, name) for name in found.rho], "rho": list(found.rho.values())})
    tables = [
        Listing("retro", convention, found.peels),
        Listing("hindcast-skill", "Mean absolute scaled error of one-year forecasts.", found.skill),
        Listing(
            "hindcasts", "Each forecast, made from earlier surveys and the catch between.", found.hindcasts, shown=12
        ),
        Listing("mohns-rho", "Mohn's rho. Biomass at the survey is compared at each peel's last survey.", rho),
    ]
    caption = "Posterior medians of the peels, and the full run's 95% interval."
    plot = Plot(
        "retro",
        caption,
        lambda: _draw(run, refits, found.series),
        f"A line for each peel beside the full run. {_rho(run, found)}",
    )
    checks = [
        Check(
            "retrospective",
            found.verdict,
            [sentence],
            max((abs(found.rho[name]) for name in found.outside), default=None),
        )
    ]
    return Finding(
        "Retrospective", found.verdict, sentence, [table for table in tables if len(table.frame)], [plot], checks
    )
