"""For a model with stated starts: the bridge to its posterior, its optima, and what rests on its author's choices."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.diagnostics.verdicts import warn_if
from bayescrab.inputs import departures
from bayescrab.report import optima, plotting, replay
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import largest_shift, listing, number
from bayescrab.report.labels import capital, parameter_words, unit_name
from bayescrab.runs.run import Run

LARGE_SHIFT = 0.15  # in MMB or the OFL
_FIGURES = {"mmb": "last MMB", "b_msy": "Bmsy", "ofl": "OFL"}
_POSTERIOR = "Posterior median"


def _posterior(run: Run) -> dict[str, np.ndarray]:
    estimates = run.estimates
    return {
        "mmb": estimates.series["mmb"][:, -1],
        "b_msy": estimates.quantities["b_msy"],
        "ofl": estimates.quantities["ofl"],
    }


def _steps(run: Run, found: dict[str, Any]) -> pd.DataFrame:
    theirs, steps = replay.theirs(run.spec), {}
    if (last := f"mmb, {run.spec.years[-2]}") in theirs:
        steps["GMACS's estimate"] = theirs | {"mmb": theirs[last]}
    steps |= {"Our replay of the stated values": found["replay"], "The nearest mode": found["source_mode"]}
    steps |= {f"The mode after {name}": own for name, own in found["departures"].items()}
    steps["The mode on the sampler's scales"] = found["sampler_mode"]
    steps[_POSTERIOR] = {name: float(np.median(draws)) for name, draws in _posterior(run).items()}
    table = pd.DataFrame(
        {"step": name} | {title: own.get(key, math.nan) for key, title in _FIGURES.items()}
        for name, own in steps.items()
    )
    for title in ("last MMB", "OFL"):
        table[f"change in {title.removeprefix('last ')}, %"] = (100 * table[title].pct_change()).round(1) + 0.0
    return table


def _draw_steps(run: Run, table: pd.DataFrame) -> Any:
    figure, axes = plotting.panels(3, 3, 0.9 + 0.3 * len(table))
    y = -np.arange(len(table))
    for panel, (key, title) in zip(axes, _FIGURES.items()):
        low, _, high = plotting.spread(_posterior(run)[key])
        panel.hlines(y[-1], low, high, color=plotting.BLUE, alpha=0.35, linewidth=5)
        panel.plot(table[title], y, "o-", color=plotting.BLUE, markersize=4, linewidth=0.8)
        panel.set_yticks(y, table["step"] if panel is axes[0] else [""] * len(y), fontsize=7.5)
        panel.locator_params(axis="x", nbins=3)
        panel.set_xlabel(f"{title[0].upper()}{title[1:]} ({unit_name(run.spec)})")
    return plotting.labelled(figure, y="Step")


def _draw_series(run: Run, theirs: dict[int, float]) -> Any:
    figure, (axes,) = plotting.panels()
    plotting.band(axes, run.spec.years[:-1], plotting.spread(run.estimates.series["mmb"]), plotting.BLUE, "Posterior")
    axes.plot(list(theirs), list(theirs.values()), "x", color="black", markersize=4, label="GMACS")
    axes.set(xlabel="Year", ylabel=f"MMB at mating ({unit_name(run.spec)})", ylim=(0, None))
    axes.legend()
    return figure


def _bridge(run: Run, found: dict[str, Any]) -> Finding:
    spec, table, stated = run.spec, _steps(run, found), departures.stated(run.spec.document)
    first, last, changes = table.iloc[0], table.iloc[-1], table.set_index("step")["change in MMB, %"].iloc[1:]
    sentence = (
        f"MMB in {run.spec.year_label(spec.years[-2])} goes from {number(first['last MMB'])} to "
        f"{number(last['last MMB'])} {unit_name(spec)}, and the OFL from {number(first['OFL'])} to "
        f"{number(last['OFL'])}. The largest step in MMB is {changes[changes.abs().idxmax()]:+.1f}%, at "
        f"'{changes.abs().idxmax()}'. The sampler's scales weigh each value by the room around it, which moves a mode "
        "off its bounds. The last step is from one peak to the whole posterior."
    )
    caption = (
        f"From the stated values to the posterior. Masses are in {unit_name(spec)}; each change is from the row above."
    )
    tables = [Listing("bridge", caption, table)]
    if stated:
        rows = [
            (name, spec.document["departures"][name].get("why", ""), listing(list(keys), 5))
            for name, keys in stated.items()
        ]
        caption = (
            "The departures, in order. Remove one from the specification to undo it, or set use_departures = false."
        )
        tables.append(Listing("departures", caption, pd.DataFrame(rows, columns=["departure", "why", "what it sets"])))
    plots = [
        Plot(
            "bridge",
            "The steps from the stated values to the posterior, with its 95% interval.",
            partial(_draw_steps, run, table),
            f"A point for each step. {sentence.partition(' The sampler')[0]}",
        )
    ]
    if theirs := {int(name[5:]): x for name, x in replay.theirs(spec).items() if name.startswith("mmb, ")}:
        low, _, high = plotting.spread(run.estimates.series["mmb"])
        inside = sum(a <= theirs.get(year, math.nan) <= b for year, a, b in zip(spec.years, low, high))
        plots.append(
            Plot(
                "against-gmacs",
                "GMACS's MMB, and the posterior's median and 95% interval.",
                partial(_draw_series, run, theirs),
                f"GMACS's MMB by year over the posterior's band. It lies inside in {inside} of {len(theirs)} years.",
            )
        )
    faults = replay.mismatch(spec, found["replay"]["compared"])
    checks = [Check("gmacs", warn_if(faults), faults)] * bool(replay.theirs(spec))
    note = (
        f"The posterior departs from the source model by {listing(list(stated))}. The bridge gives the effect of each."
    )
    return Finding(
        "Bridge", "warn" if faults else "", " ".join([*faults, sentence]), tables, plots, checks, note * bool(stated)
    )


def _modes(run: Run, found: dict[str, Any]) -> Finding:
    spec, sampled, has_departures = run.spec, found["optima"], bool(found["departures"])
    checks = [optima.check(spec, found["source_optima"], "The source model" if has_departures else "The model")]
    caption = f"Masses are in {unit_name(spec)}. The estimate is where the stated starts lead."
    tables = [Listing("optima", f"The optima of the source model. {caption}", optima.table(found["source_optima"]))]
    if has_departures:
        checks.append(optima.check(spec, sampled, "With its departures, the model", "modes"))
        tables.append(Listing("modes", "The advice at each mode of the model that was sampled.", optima.table(sampled)))
    moved = [
        f"A chain stayed in a mode where the median OFL is {number(own['ofl'])} {unit_name(spec)}. That mode holds "
        f"roughly {number(100 * own['share'], 1)}% of the posterior, so the chain was moved, and the intervals leave "
        "it out."
        for own in found["left"]
    ]
    checks.append(Check("minor_modes", warn_if(moved), moved))
    sentences = [sentence for check in checks for sentence in check.raised] or [
        "No other optimum that fits nearly as well gives other advice."
    ]
    if len(sampled) > 1:
        agreed = "agree" if run.converged else "have not converged"
        since = ", since that move," * bool(moved)
        sentences.append(f"The chains started from the best mode and from its close rivals, and{since} {agreed}.")
    return Finding("Optima", warn_if(any(check.raised for check in checks)), " ".join(sentences), tables, [], checks)


def _scenarios(run: Run, found: dict[str, Any]) -> Finding | None:
    if not found["scenarios"]:
        return None
    base, unit = [found["source_mode"], *found["departures"].values()][-1], unit_name(run.spec)
    rows = {"As sampled": base} | found["scenarios"]
    table = pd.DataFrame(
        {"scenario": name} | {title: own.get(key, math.nan) for key, title in _FIGURES.items()}
        for name, own in rows.items()
    )
    shifts = [
        f"with {name}, MMB is {number(own['mmb'])} and the OFL {number(own['ofl'])}"
        for name, own in found["scenarios"].items()
        if "failed" not in own and any(abs(own[key] - base[key]) > LARGE_SHIFT * base[key] for key in ("mmb", "ofl"))
    ]
    sentence = f"No scenario moves the mode's MMB or OFL by over {LARGE_SHIFT:.0%}."
    if shifts:
        sentence = (
            "The advice rests on the author's likelihoods and weights. At the mode, last year's MMB is "
            f"{number(base['mmb'])} "
            f"{unit} and the OFL {number(base['ofl'])}; {'; '.join(shifts)}."
        )
    failures = [f"'{name}' could not be fitted: {own['failed']}" for name, own in rows.items() if "failed" in own]
    listed = Listing("scenario-modes", f"The mode under each scenario. Masses are in {unit}.", table)
    text = " ".join([sentence, *failures, "`bayescrab sensitivity` gives each scenario's posterior."])
    return Finding(
        "What rests on the weights",
        warn_if(shifts),
        text,
        [listed],
        [],
        [Check("weights", warn_if(shifts), [sentence], largest_shift(base["ofl"], table["OFL"].dropna()))],
    )


def _review(run: Run, found: dict[str, Any]) -> Finding:
    rows = [
        ("on a bound", f"{capital(parameter_words(run.spec, name))} is {value:.6g}")
        for name, value in found["on_bounds"].items()
    ]
    idle = [note for note in run.spec.notes if "not fit" in note or "nothing uses" in note]
    rows += [("no weight" if "weight of 0" in note else "not fitted", note) for note in idle]
    parts = [f"At its mode the source model has {len(found['on_bounds'])} of its parameters on a bound."] * bool(
        found["on_bounds"]
    )
    sentence = " ".join(parts + idle) or "No parameter is on a bound, and all of its data are fitted."
    note = " ".join(parts + ["Some of its data are read but not fitted, or have no weight."] * bool(idle))
    tables = [
        Listing("source-model", "What a reviewer would ask of it.", pd.DataFrame(rows, columns=["finding", "what"]))
    ]
    return Finding("The source model", "note" if rows else "pass", sentence, tables * bool(rows), note=note)


def describe(run: Run) -> list[Finding]:
    if not (found := run.record.get("approach")):
        return []
    return [finding for part in (_bridge, _modes, _scenarios, _review) if (finding := part(run, found))]
