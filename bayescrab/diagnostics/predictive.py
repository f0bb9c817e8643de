"""Prior and posterior predictive checks: could the model have produced these data?"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bayescrab import plotting
from bayescrab.diagnostics.data import AMOUNTS, Fitted, by_series, fitted
from bayescrab.diagnostics.finding import Finding, Listing, Plot
from bayescrab.formatting import listing
from bayescrab.result import Fit

_PANELS = 12  # in one figure


def _inside(replicates: np.ndarray, observed: np.ndarray, mass: float) -> np.ndarray:
    low, high = np.nanquantile(np.minimum(replicates, 1e300), [(1 - mass) / 2, (1 + mass) / 2], axis=0)
    return (low <= observed) & (observed <= high)


def _draw(data: Fitted, replicates: np.ndarray, series: dict[str, np.ndarray], is_prior: bool) -> Any:
    figure, axes = plotting.panels(len(series), 2 if len(series) < 7 else 3, 2.1)
    for panel, (name, at) in zip(axes, series.items()):
        x = data.rows["year" if "year" in data.rows else "size"].to_numpy()[at]
        at, x = at[np.argsort(x, kind="stable")], np.sort(x)
        low, median, high = np.nanquantile(np.minimum(replicates[:, at], 1e300), [0.025, 0.5, 0.975], axis=0)
        panel.vlines(x, low, high, color=plotting.BLUE, alpha=0.3, linewidth=3)
        panel.plot(x, median if is_prior else np.median(data.expected[:, at], axis=0), "_", color=plotting.BLUE)
        panel.plot(x, data.observed[at], "o", color="black", markersize=2.5)
        panel.set_title(name)
        plotting.whole_numbers(panel)
        if is_prior:
            panel.set_yscale("log")
            panel.yaxis.set_major_formatter("{x:g}")
            panel.minorticks_off()
        else:
            panel.set_ylim(bottom=0)
    return figure


def _plots(name: str, caption: str, data: Fitted, replicates: np.ndarray, is_prior: bool = False) -> list[Plot]:
    series = list(by_series(data.rows).items())
    pages = [dict(series[at : at + _PANELS]) for at in range(0, len(series), _PANELS)]
    return [
        Plot(name + (f"-{i + 1}" if i else ""), caption, partial(_draw, data, replicates, page, is_prior))
        for i, page in enumerate(pages)
    ]


def check(fit: Fit) -> Finding | None:
    rows, plots, prior_plots = [], [], []
    for kind in AMOUNTS:
        if (data := fitted(fit, kind)) is None:
            continue
        prior = fit.idata["prior_predictive"][kind].values[0]
        inside = {
            "in posterior 50%": _inside(data.replicates, data.observed, 0.5),
            "in posterior 95%": _inside(data.replicates, data.observed, 0.95),
            "in prior 95%": _inside(prior, data.observed, 0.95),
        }
        for name, at in by_series(data.rows).items():
            rows.append({"data": kind, "series": name, "n": len(at)} | {k: int(v[at].sum()) for k, v in inside.items()})
        what = {"index": "Surveys", "catch": "Catches", "increment": "Molt increments by size"}[kind]
        plots += _plots(
            f"fit-{kind}",
            f"{what} (dots), with fitted medians and 95% posterior predictive intervals.",
            data,
            data.replicates,
        )
        if kind == "index":
            caption = "Surveys (dots) against what the priors alone predict: medians and 95% intervals, on a log scale."
            prior_plots = _plots("prior-predictive", caption, data, prior, is_prior=True)
    if not rows:
        return None
    table = pd.DataFrame(rows)
    poor = table["series"][stats.binom.cdf(table["in posterior 95%"], table["n"], 0.95) < 0.01 / len(table)].tolist()
    unexpected = table["series"][table["in prior 95%"] < table["n"] / 2].tolist()
    counted = table.query("data == 'index'") if (table["data"] == "index").any() else table
    total = counted.sum(numeric_only=True)
    sentence = (
        f"Of {total['n']} {'survey values' if counted is not table else 'data'}, {total['in posterior 95%']} lie "
        f"in their 95% posterior predictive interval and {total['in posterior 50%']} in their 50% interval; "
        f"{total['in prior 95%']} lie in their 95% prior predictive interval."
    )
    if poor:
        sentence += f" Too many fall outside for {listing(poor)}: the model misses something, or the CVs are too small."
    if unexpected:
        sentence += f" The priors did not expect {listing(unexpected)}: check its units and its q."
    coverage = Listing("coverage", "Observations inside their predictive intervals.", table)
    return Finding(
        "Fits to the data", "warn" if poor or unexpected else "pass", sentence, [coverage], plots + prior_plots
    )
