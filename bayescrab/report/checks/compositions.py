"""Fits to size or stage compositions."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection

from bayescrab.diagnostics import compositions
from bayescrab.diagnostics.data import Fitted, by_series
from bayescrab.report import plotting
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import listing
from bayescrab.runs.run import Run


def _cells(run: Run, data: Fitted) -> dict[str, np.ndarray]:
    """The labels of each series' cells: its bins or, if its samples are joined, each part's in turn."""
    bins = run.idata["posterior"]["size"].values
    return {
        name: np.array(data.rows["labels"][at[0]]) if data.rows["joined"][at[0]] else bins[: data.observed.shape[1]]
        for name, at in by_series(data.rows).items()
    }


def _bin_axis(bins: np.ndarray) -> str:
    return (
        "Size (mm)"
        if bins.dtype.kind == "f"
        else "Part and size (mm)"
        if str(bins[0])[-1].isdigit() and " " in str(bins[0])
        else "Stage"
    )


def _draw_overall(data: Fitted, cells: dict[str, np.ndarray]) -> Any:
    series = by_series(data.rows)
    figure, axes = plotting.panels(len(series), 3, 1.9)
    for panel, (name, at) in zip(axes, series.items()):
        weights = data.rows["sample_size"].to_numpy()[at]
        x = np.arange(len(bins := cells[name]))
        panel.bar(x, np.average(data.observed[at], axis=0, weights=weights)[x], color="#cccccc")
        plotting.band(panel, x, plotting.spread(np.average(data.replicates[:, at], axis=1, weights=weights)[:, x]))
        step = math.ceil(len(bins) / (5 if bins.dtype.kind == "f" else 4))
        panel.set_xticks(x[::step], bins[::step], fontsize=7, rotation=0 if bins.dtype.kind == "f" else 20)
        plotting.name_panel(panel, name, fontsize=8)
        panel.set_xlabel(_bin_axis(bins))
    return plotting.labelled(figure, y="Proportion")


def _draw_series(
    years: np.ndarray, observed: np.ndarray, mean: np.ndarray, residuals: np.ndarray, bins: np.ndarray
) -> Any:
    """Every year's fit, tiled within one pair of axes (hundreds of axes are slow), over the residual bubbles."""
    figure, (tiles, bubbles) = plotting.panels(2, 1, 2.9)
    columns = min(len(years), 9)
    x = np.linspace(0, 0.88, len(bins) + 1)
    height = 0.75 / np.maximum(observed.max(axis=1), mean.max(axis=1))
    shapes, lines = [], []
    for i, year in enumerate(years):
        left, bottom = i % columns, -(i // columns)
        outline = np.r_[0, np.repeat(observed[i], 2), 0] * height[i]
        shapes.append(np.c_[left + np.repeat(x, 2), bottom + outline])
        lines.append(np.c_[left + (x[1:] + x[:-1]) / 2, bottom + mean[i] * height[i]])
        tiles.text(left, bottom + 0.76, year, fontsize=6.5)
    tiles.add_collection(PolyCollection(shapes, facecolors="#cccccc"))
    tiles.add_collection(LineCollection(lines, colors=plotting.BLUE, linewidths=1))
    tiles.autoscale()
    tiles.set(xticks=[], yticks=[], frame_on=False, ylabel="Proportion, scaled in each year")
    tiles.set_xlabel(f"{_bin_axis(bins)}, from {bins[0]} to {bins[-1]} in each year")
    bubbles.set(xlabel="Year", ylabel=_bin_axis(bins))
    grid_year, grid_bin = np.meshgrid(years, range(len(bins)), indexing="ij")
    shades = np.where(residuals > 0, plotting.RED, plotting.BLUE).ravel()
    bubbles.scatter(grid_year, grid_bin, s=14 * np.minimum(np.abs(residuals), 6), c=shades, alpha=0.6, linewidths=0)
    step = math.ceil(len(bins) / 8)
    bubbles.set_yticks(range(len(bins))[::step], bins[::step])
    bubbles.set_ylim(-0.7, len(bins) - 0.3)
    plotting.whole_numbers(bubbles)
    return figure


def _residual_table(found: compositions.Compositions, cells: dict[str, np.ndarray]) -> pd.DataFrame:
    series = found.data.rows["series"]
    used = np.arange(found.pearson.shape[1]) < series.map(lambda name: len(cells[name])).to_numpy()[:, None]
    table = found.data.rows.loc[np.nonzero(used)[0], ["series", "year"]]
    table = table.assign(bin=[label for name in series for label in cells[name].tolist()], pearson=found.pearson[used])
    return table if found.one_step is None else table.assign(one_step=found.one_step[used])


def describe(run: Run) -> Finding | None:
    if (found := compositions.check(run)) is None:
        return None
    data, cells = found.data, _cells(run, found.data)
    mean, years = data.expected.mean(axis=0, dtype=float), data.rows["year"].to_numpy()
    kind, residuals = (
        ("Pearson", found.pearson) if found.one_step is None else ("one-step-ahead", np.nan_to_num(found.one_step))
    )
    caption = "Compositions over all years (bars), with 95% predictive bands."
    plots = [
        Plot(
            "compositions",
            caption,
            partial(_draw_overall, data, cells),
            f"Bars of the observed shares, under the fitted curve, for {listing(list(cells), 30)}.",
        )
    ]
    for i, (name, at) in enumerate(by_series(data.rows).items(), 1):
        caption = (
            f"Compositions of {name}: each year (bars) with its fit, and {kind} residuals (orange where more were "
            "seen, and larger the further out)."
        )
        observed, fit, bubbles = (x[at, : len(cells[name])] for x in (data.observed, mean, residuals))
        alt = (
            f"A small chart of the shares of {name} in each of {len(at)} samples, and a bubble for each residual. "
            f"{np.mean(np.abs(bubbles) > 2):.0%} of those are beyond 2 SDs."
        )
        plots.append(
            Plot(
                f"composition-{i}", caption, partial(_draw_series, years[at], observed, fit, bubbles, cells[name]), alt
            )
        )

    cautions = []
    if found.overweighted:
        cautions.append(
            f"The compositions of {listing(found.overweighted, 3)} fit worse than their sample sizes allow, so "
            "intervals "
            'are too narrow. Lower observation.weights, or set observation.composition = "dirichlet-multinomial".'
        )
    if found.biased:
        named = [f"{series} (bin {cells[series][at]})" for series, at in found.biased.items()]
        cautions.append(
            f"Year after year, a bin lies to one side of its forecast in the compositions of {listing(named, 3)}. "
            "Question selectivity, growth and M."
        )
    sentence = " ".join(cautions) or "The compositions fit as well as their sample sizes imply, and no bin is biased."
    if (data.rows["likelihood"] == "robust").any():
        sentence += " The robust likelihood is not a density, so these checks take its replicates from the multinomial."
    caption = (
        "Assumed and implied sample sizes (harmonic means), the predictive chance of a worse fit, and tests of the "
        "one-step-ahead residuals' size and of their bias by bin."
    )
    tables = [
        Listing("sample-sizes", caption, found.table),
        Listing("composition-residuals", "Residuals by series, year and bin.", _residual_table(found, cells), shown=0),
    ]
    return Finding(
        "Compositions", found.verdict, sentence, tables, plots, [Check("compositions", found.verdict, cautions)]
    )
