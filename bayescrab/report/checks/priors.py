"""What the data added to the priors, and where the two conflict."""

import math
import re
import textwrap
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from bayescrab.diagnostics import learning, power_scaling
from bayescrab.inference.convergence import varies
from bayescrab.inputs.priors import Prior
from bayescrab.report import plotting
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import listing
from bayescrab.report.labels import as_parameters, capital, parameter_words
from bayescrab.runs.run import Run

_PANELS = 20  # in one figure
_FEW = 40  # with more elements than this, only single parameters are drawn


def _with_unit(run: Run, element: str) -> str:
    words = parameter_words(run.spec, element)
    if (
        re.match(r"(\w+_)?(l50|l95|width|recruit_size|growth_(intercept|increment|scale))", element)
        and "log" not in element
    ):
        return f"{words} (mm)"
    is_rate = re.match(r"(M|F)(\b|_(?!sd|dev))", element) and "per year" not in words
    return words + " (per year)" * bool(is_rate) + " (per mm)" * bool(re.match(r"(?!growth)(\w+_)?slope", element))


def _in_words(run: Run, names: list[str], most: int = 6) -> str:
    """Three or more elements of one parameter are counted, and not listed."""
    counts = Counter(stems := [name.partition("[")[0] for name in names])
    words = [
        parameter_words(run.spec, name)
        if counts[stem] < 3
        else f"{parameter_words(run.spec, stem)} ({counts[stem]} values)"
        for name, stem in zip(names, stems)
    ]
    return listing(list(dict.fromkeys(words)), most, "; ")


def _draw(run: Run, elements: dict[str, tuple[Prior, np.ndarray]]) -> Any:
    figure, axes = plotting.panels(len(elements), 4, 1.65)
    for panel, (name, (prior, draws)) in zip(axes, elements.items()):
        plotting.densities(panel, {"": draws})
        if 0 < np.abs(draws).max() < 0.01:  # a power of ten beside the axis would run into its label
            panel.xaxis.set_major_formatter("{x:g}")
            panel.locator_params(axis="x", nbins=2)
        distribution, (low, high) = prior.distribution(), np.quantile(draws, [0.001, 0.995])
        reach = 2 * (high - low)
        x = np.linspace(
            max(min(distribution.ppf(0.005), low), low - reach),
            min(max(distribution.ppf(0.99), high), high + reach),
            200,
        )
        panel.fill_between(x, distribution.pdf(x), color="#cccccc")
        panel.set_ylim(0, 1.05 * max(panel.get_ylim()[1], np.quantile(distribution.pdf(x), 0.98)))
        panel.set_xlabel(textwrap.fill(capital(_with_unit(run, name)), 32), fontsize=7.5)
        panel.tick_params(labelsize=7)
        panel.locator_params(axis="x", nbins=3)
    return plotting.labelled(figure, y="Density")


def _draw_pair(M: np.ndarray, q: np.ndarray) -> Any:
    figure, (axes,) = plotting.panels()
    axes.plot(M, q, ".", color=plotting.BLUE, alpha=0.25, markersize=3)
    axes.set(xlabel="M (per year)", ylabel="Catchability, q", title=f"Correlation {np.corrcoef(M, q)[0, 1]:.2f}")
    return figure


def _learning(run: Run, found: learning.Learning) -> Finding:
    sentence = "The data moved or narrowed every named prior."
    if found.idle:
        sentence = (
            f"The data taught us nothing about {_in_words(run, found.idle, 4)}: there, the posterior is the prior, "
            "and the advice rests on that assumption."
        )
    if found.fixed:
        sentence += f" The intervals hold no uncertainty in {listing(found.fixed)}, which the model fixes."
    shown = [item for item in found.elements.items() if len(found.elements) <= _FEW or "[" not in item[0]]
    caption = "Priors (grey) and posteriors (blue)."
    caption += " Parameters with many elements are in the table alone." * (len(shown) < len(found.elements))
    each = math.ceil(len(shown) / math.ceil(len(shown) / _PANELS)) if shown else 1  # shared evenly among figures
    plots = [
        Plot(
            "prior-posterior" + f"-{at // each + 1}" * bool(at),
            caption,
            partial(_draw, run, page := dict(shown[at : at + each])),
            f"The posterior's density over the prior's, for {_in_words(run, list(page), _PANELS)}.",
        )
        for at in range(0, len(shown), each)
    ]
    area, estimates = next(iter(run.estimates.areas.items()), ("", run.estimates))
    pair = estimates.quantities
    if all(name in pair and varies(pair[name]) for name in ("M", "q")):
        caption = "The joint posterior of M and q" + (f" in {area}." if area else ".")
        alt = f"A cloud of draws of M and q, whose correlation is {np.corrcoef(pair['M'], pair['q'])[0, 1]:.2f}."
        plots.append(Plot("m-against-q", caption, partial(_draw_pair, pair["M"], pair["q"]), alt))
    caption = "Prior against posterior. Shift is in prior SDs, and width is the posterior's SD over the prior's."
    table = Listing(
        "prior-posterior",
        caption,
        found.table,
        page=found.table.assign(parameter=as_parameters(run.spec, found.table["parameter"])),
    )
    return Finding(
        "What the data taught us", found.verdict, sentence, [table], plots, note=sentence * (found.verdict == "note")
    )


def _conflict(run: Run, found: power_scaling.Conflict) -> Finding:
    def named(shifts: dict[str, float]) -> str:
        return listing(
            [f"{parameter_words(run.spec, name)} ({shift:+.1f} prior SDs)" for name, shift in shifts.items()],
            between="; ",
        )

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
            f"Prior and data both pull on {_in_words(run, found.pulled)}, which power-scaling marks as a possible "
            "conflict. But no parameter has moved further than its prior allows."
        )
    else:
        sentence = "No parameter has moved further than its prior allows, and power-scaling finds no conflict."
    caption = (
        f"Sensitivity to power-scaling. It matters from {power_scaling.THRESHOLD}, if it is also above what Monte "
        "Carlo "
        "noise would give. A parameter is tested against its own prior, and advice against all named priors."
    )
    page = found.table.round(3).assign(quantity=as_parameters(run.spec, found.table["quantity"]))
    page = page.sort_values("prior", ascending=False, kind="stable").rename(
        columns={"prior": "to_prior", "likelihood": "to_likelihood"}
    )
    table = Listing("power-scaling", caption + " The most sensitive come first.", found.table.round(3), 20, page=page)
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
    return [_learning(run, learned), *([_conflict(run, conflict)] if conflict else [])]
