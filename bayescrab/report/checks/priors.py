"""What the data added to the priors, and where the two conflict."""

from functools import partial
from typing import Any

import numpy as np

from bayescrab.diagnostics import learning, power_scaling
from bayescrab.inference.convergence import varies
from bayescrab.inputs.priors import Prior
from bayescrab.report import plotting
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import listing
from bayescrab.runs.run import Run

_PANELS = 20


def _draw(elements: dict[str, tuple[Prior, np.ndarray]]) -> Any:
    figure, axes = plotting.panels(len(elements), 4, 1.45)
    for panel, (name, (prior, draws)) in zip(axes, elements.items()):
        plotting.densities(panel, {"": draws})
        distribution, (low, high) = prior.distribution(), np.quantile(draws, [0.001, 0.995])
        reach = 2 * (high - low)
        x = np.linspace(
            max(min(distribution.ppf(0.005), low), low - reach),
            min(max(distribution.ppf(0.99), high), high + reach),
            200,
        )
        panel.fill_between(x, distribution.pdf(x), color="#cccccc")
        panel.set_ylim(0, 1.05 * max(panel.get_ylim()[1], np.quantile(distribution.pdf(x), 0.98)))
        plotting.name_panel(panel, name, fontsize=8)
        panel.tick_params(labelsize=7)
        panel.locator_params(axis="x", nbins=3)
    return figure


def _draw_pair(M: np.ndarray, q: np.ndarray) -> Any:
    figure, (axes,) = plotting.panels()
    axes.plot(M, q, ".", color=plotting.BLUE, alpha=0.25, markersize=3)
    axes.set(xlabel="M (per year)", ylabel="q", title=f"Correlation {np.corrcoef(M, q)[0, 1]:.2f}")
    return figure


def _learning(run: Run, found: learning.Learning) -> Finding:
    sentence = "The data moved or narrowed every named prior."
    if found.idle:
        sentence = (
            f"The data taught us nothing about {listing(found.idle, 10)}: there, the posterior is the prior, and the "
            "advice rests on that assumption."
        )
    if found.fixed:
        sentence += f" The intervals hold no uncertainty in {listing(found.fixed)}, which the model fixes."
    shown = dict(list(found.elements.items())[:_PANELS])
    caption = "Priors (grey) and posteriors (blue)" + (
        f", for the first {_PANELS} in the table." if len(found.elements) > _PANELS else "."
    )
    plots = [Plot("prior-posterior", caption, partial(_draw, shown))]
    area, estimates = next(iter(run.estimates.areas.items()), ("", run.estimates))
    pair = estimates.quantities
    if all(name in pair and varies(pair[name]) for name in ("M", "q")):
        caption = "The joint posterior of M and q" + (f" in {area}." if area else ".")
        plots.append(Plot("m-against-q", caption, partial(_draw_pair, pair["M"], pair["q"])))
    caption = "Prior against posterior. Shift is in prior SDs, and width is the posterior's SD over the prior's."
    table = Listing("prior-posterior", caption, found.table, 40)
    return Finding(
        "What the data taught us", found.verdict, sentence, [table], plots, note=sentence * (found.verdict == "note")
    )


def _conflict(found: power_scaling.Conflict) -> Finding:
    def named(shifts: dict[str, float]) -> str:
        return listing([f"{name} ({shift:+.1f} prior SDs)" for name, shift in shifts.items()])

    if found.far:
        sentence = (
            f"Prior and data conflict over {named(found.far)}. Question the prior, and the model, before using the "
            "advice."
        )
    elif found.harmless:
        sentence = (
            f"Prior and data conflict over {named(found.harmless)}, but the advice does not depend on those priors."
        )
    elif found.pulled:
        sentence = (
            f"Prior and data both pull on {listing(found.pulled)}, which power-scaling marks as a possible conflict. "
            "But no parameter has moved further than its prior allows."
        )
    else:
        sentence = "No parameter has moved further than its prior allows, and power-scaling finds no conflict."
    caption = (
        f"Sensitivity to power-scaling. It matters from {power_scaling.THRESHOLD}, if it is also above what Monte "
        "Carlo "
        "noise would give. A parameter is tested against its own prior, and advice against all named priors."
    )
    table = Listing("power-scaling", caption, found.table.round(3), 40)
    return Finding(
        "Prior-data conflict",
        found.verdict,
        sentence,
        [table],
        checks=[Check("prior_conflict", found.verdict, [sentence])],
    )


def describe(run: Run) -> list[Finding]:
    if (learned := learning.check(run)) is None:
        return []
    conflict = power_scaling.check(run, learned)
    return [_learning(run, learned), *([_conflict(conflict)] if conflict else [])]
