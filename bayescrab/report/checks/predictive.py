"""The data against their predictive intervals."""

from functools import partial
from typing import Any

import numpy as np

from bayescrab.diagnostics import predictive
from bayescrab.diagnostics.data import AMOUNTS, Fitted, by_series, fitted
from bayescrab.report import plotting
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import listing
from bayescrab.report.labels import KINDS, row_unit
from bayescrab.runs.run import Run

_PANELS = 12  # in one figure
_WHAT = {
    "index": "Surveys",
    "catch": "Catches",
    "effort": "Effort where the catch is unknown",
    "increment": "Molt increments by size",
}


def _draw(
    run: Run, kind: str, data: Fitted, replicates: np.ndarray, series: dict[str, np.ndarray], is_prior: bool
) -> Any:
    figure, axes = plotting.panels(len(series), 2 if len(series) < 7 else 3, 2.1)
    for panel, (name, at) in zip(axes, series.items()):
        x = data.rows["year" if "year" in data.rows else "size"].to_numpy()[at]
        at, x = at[np.argsort(x, kind="stable")], np.sort(x)
        low, median, high = np.nanquantile(np.minimum(replicates[:, at], 1e38), [0.025, 0.5, 0.975], axis=0)
        panel.vlines(x, low, high, color=plotting.BLUE, alpha=0.3, linewidth=3)
        panel.plot(x, median if is_prior else np.median(data.expected[:, at], axis=0), "_", color=plotting.BLUE)
        panel.plot(x, data.observed[at], "o", color="black", markersize=2.5)
        plotting.name_panel(panel, name.removesuffix(" (biomass)").removesuffix(" (numbers)"))
        panel.set_ylabel(f"{kind.title()} ({row_unit(run.spec, kind, next(data.rows.iloc[at].itertuples()))})")
        plotting.whole_numbers(panel)
        if is_prior:
            panel.set_yscale("log")
            panel.yaxis.set_major_formatter("{x:g}")
            panel.minorticks_off()
        else:
            panel.set_ylim(bottom=0)
    return plotting.labelled(figure, "Year" if "year" in data.rows else "Size before the molt (mm)")


def _plots(
    run: Run, kind: str, caption: str, data: Fitted, replicates: np.ndarray, is_prior: bool = False
) -> list[Plot]:
    series = list(by_series(data.rows).items())
    pages = [dict(series[at : at + _PANELS]) for at in range(0, len(series), _PANELS)]
    return [
        Plot(
            ("prior-predictive" if is_prior else f"fit-{kind}") + (f"-{i + 1}" if i else ""),
            caption,
            partial(_draw, run, kind, data, replicates, page, is_prior),
            f"Dots for the data, over bars for their {'prior' if is_prior else 'posterior'} predictive intervals, for "
            f"{listing(list(page), _PANELS)}.",
        )
        for i, page in enumerate(pages)
    ]


def _figures(run: Run) -> list[Plot]:
    plots = []
    for kind in AMOUNTS:
        if data := fitted(run, kind):
            caption = f"{_WHAT[kind]} (dots), with fitted medians and 95% posterior predictive intervals."
            plots += _plots(run, kind, caption, data, data.replicates)
    if "prior_predictive" in run.idata.children and (data := fitted(run, "index")):
        caption = (
            "Surveys (dots) against what the priors alone predict: medians and 95% intervals, on a log scale. The "
            "vague priors are centred on the surveys' own level, so this cannot show a series in the wrong unit."
        )
        plots += _plots(run, "index", caption, data, run.idata["prior_predictive"]["index"].values[0], is_prior=True)
    return plots


def describe(run: Run) -> Finding | None:
    if (found := predictive.check(run)) is None:
        return None
    surveys = found.table.query("data == 'index'")
    total = (surveys if len(surveys) else found.table).sum(numeric_only=True)
    sentence = (
        f"Of {total['n']} {'survey values' if len(surveys) else 'data'}, {total['in posterior 95%']} lie in their 95% "
        f"posterior predictive interval and {total['in posterior 50%']} in their 50% interval."
    )
    cautions = []
    if found.poor:
        sizes = [f"{name} (residuals {size:.1f} times their SD)" for name, size in found.poor.items()]
        cautions.append(
            f"Too many values of {listing(sizes)} lie outside their predictive intervals: the model misses "
            "something, or the CVs are too small."
        )
    if found.unexpected:
        cautions.append(f"The priors did not expect {listing(found.unexpected)}. Check it against the other series.")
    table = Listing(
        "coverage",
        "Observations inside their predictive intervals.",
        found.table,
        page=found.table.assign(data=found.table["data"].map(KINDS)),
    )
    checks = [Check("predictive", found.verdict, cautions)]
    return Finding("Fits to the data", found.verdict, " ".join([sentence, *cautions]), [table], _figures(run), checks)
