"""Fits to size or stage compositions, and whether their sample sizes are believable."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection

from bayescrab import plotting
from bayescrab.diagnostics.data import Fitted, by_series, fitted
from bayescrab.diagnostics.finding import Finding, Listing, Plot
from bayescrab.formatting import listing
from bayescrab.result import Fit

_OVERWEIGHTED = 0.5  # implied over assumed sample size


def _draw_overall(data: Fitted, bins: np.ndarray) -> Any:
    series = by_series(data.rows)
    figure, axes = plotting.panels(len(series), 3, 1.9)
    for panel, (name, at) in zip(axes, series.items()):
        weights = data.rows["sample_size"].to_numpy()[at]
        x = np.arange(len(bins))
        panel.bar(x, np.average(data.observed[at], axis=0, weights=weights), color="#cccccc")
        plotting.band(panel, x, plotting.spread(np.average(data.replicates[:, at], axis=1, weights=weights)))
        step = math.ceil(len(bins) / 5)
        panel.set_xticks(x[::step], bins[::step], fontsize=7, rotation=0 if bins.dtype.kind == "f" else 20)
        panel.set_title(name, fontsize=8)
    return figure


def _draw_series(
    years: np.ndarray, observed: np.ndarray, mean: np.ndarray, pearson: np.ndarray, bins: np.ndarray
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
    tiles.set_axis_off()
    grid_year, grid_bin = np.meshgrid(years, range(len(bins)), indexing="ij")
    shades = np.where(pearson > 0, plotting.RED, plotting.BLUE).ravel()
    bubbles.scatter(grid_year, grid_bin, s=14 * np.minimum(np.abs(pearson), 6), c=shades, alpha=0.6, linewidths=0)
    step = math.ceil(len(bins) / 8)
    bubbles.set_yticks(range(len(bins))[::step], bins[::step])
    bubbles.set_ylim(-0.7, len(bins) - 0.3)
    plotting.whole_numbers(bubbles)
    return figure


def _misfit(proportions: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The Freeman-Tukey distance by draw, which nearly empty bins do not dominate."""
    return ((np.sqrt(proportions) - np.sqrt(expected)) ** 2).sum(axis=(-2, -1))


def check(fit: Fit) -> Finding | None:
    if (data := fitted(fit, "composition")) is None:
        return None
    bins = fit.idata["observed_data"]["size"].values
    mean, n = data.expected.mean(axis=0, dtype=float), data.rows["sample_size"].to_numpy()
    if "composition_theta" in fit.draws:  # the Dirichlet-multinomial's own effective sample size
        names = list(fit.spec.parameters["composition_theta"].labels)
        theta = np.median(fit.draws["composition_theta"], axis=0)[[names.index(name) for name in data.rows["series"]]]
        n = (1 + theta * n) / (1 + theta)
    variance = mean * (1 - mean)
    pearson = (data.observed - mean) / np.sqrt(np.maximum(variance, 1e-12) / n[:, None])
    implied = variance.sum(axis=1) / np.maximum(((data.observed - mean) ** 2).sum(axis=1), 1e-12)
    rows = []
    plots = [
        Plot(
            "compositions",
            "Compositions over all years (bars), with 95% predictive bands.",
            partial(_draw_overall, data, bins),
        )
    ]
    for i, (name, at) in enumerate(by_series(data.rows).items(), 1):
        expected = data.expected[:, at]
        chance = np.mean(_misfit(data.replicates[:, at], expected) >= _misfit(data.observed[at], expected))
        assumed_n, implied_n = 1 / np.mean(1 / n[at]), 1 / np.mean(1 / implied[at])
        rows.append(
            {"series": name, "years": len(at), "assumed": assumed_n, "implied": implied_n, "predictive_p": chance}
        )
        caption = (
            f"{name}: each year (bars) with its fit, and Pearson residuals (orange where more were seen than fitted)."
        )
        years = data.rows["year"].to_numpy()[at]
        plots.append(
            Plot(
                f"composition-{i}",
                caption,
                partial(_draw_series, years, data.observed[at], mean[at], pearson[at], bins),
            )
        )
    table = pd.DataFrame(rows)
    heavy = table["series"][table["implied"] < _OVERWEIGHTED * table["assumed"]].tolist()
    sentence = (
        f"The fit to {listing(heavy)} implies under half the assumed sample size, so intervals are too narrow. Lower "
        'observation.weights, or set observation.composition = "dirichlet-multinomial".'
        if heavy
        else "No composition series implies less than half of its assumed sample size."
    )
    caption = "Assumed and implied sample sizes (harmonic means), and the predictive chance of a worse fit."
    return Finding(
        "Compositions", "warn" if heavy else "pass", sentence, [Listing("sample-sizes", caption, table)], plots
    )
