"""The few drawing steps that every figure shares."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

BLUE, ORANGE, GREEN, GREY, RED = "#0072b2", "#e69f00", "#009e73", "#666666", "#d55e00"
PALETTE = [BLUE, ORANGE, GREEN, RED, "#cc79a7", "#56b4e9", "#000000", "#999999"]  # safe for colour-blind readers
WIDTH = 8.5
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.labelsize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 8),
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a stock's name is a dollar sign
}


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def panels(count: int = 1, columns: int = 2, height: float = 2.6, **shared: Any) -> tuple[Figure, list[Any]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, 3.4 if count == 1 else height * rows + 0.3))
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def labelled(figure: Figure, x: str = "", y: str = "") -> Figure:
    """Name the axes that all panels share: under each column, and beside each row. A panel's own name stays."""
    places = {
        (spec.rowspan.start, spec.colspan.start): axes for axes in figure.axes if (spec := axes.get_subplotspec())
    }
    for (row, column), axes in places.items():
        if not axes.get_xlabel() and ((row + 1, column) not in places or places[row + 1, column].get_xlabel()):
            axes.set_xlabel(x)
        if not axes.get_ylabel() and column == 0:
            axes.set_ylabel(y)
    return figure


def name_panel(axes: Any, name: str, **style: Any) -> None:
    """A title from the user's data, wrapped so that it does not run into its neighbour's."""
    axes.set_title(textwrap.fill(str(name), 96 // axes.get_gridspec().ncols), **style)


def whole_numbers(axes: Any) -> None:
    columns = axes.get_gridspec().ncols
    most: Literal["auto"] | int = "auto" if columns == 1 else 6 if columns == 2 else 4
    axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))


def band(axes: Any, x: Any, quantiles: Any, shade: str = BLUE, label: str | None = None, marker: str = "") -> None:
    """A median between its lower and upper bounds, given in the order low, median, high."""
    low, median, high = quantiles
    axes.fill_between(x, low, high, color=shade, alpha=0.2, linewidth=0)
    axes.plot(x, median, color=shade, label=label, marker=marker)
    whole_numbers(axes)


def normal_quantiles(axes: Any, residuals: np.ndarray) -> None:
    """Residuals in order, against where standard normals would lie."""
    from scipy.special import ndtri

    expected = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    axes.plot(expected, np.sort(residuals), ".", color=BLUE, markersize=4)
    axes.set(title="All, against normal quantiles", xlabel="Normal quantile (SDs)", ylabel="Residual (SDs)")


def spread(draws: np.ndarray) -> np.ndarray:
    return np.quantile(draws, [0.025, 0.5, 0.975], axis=0)


def densities(axes: Any, samples: dict[str, np.ndarray], shades: Sequence[str] = PALETTE) -> None:
    """Smoothed densities on one scale. A sample that does not vary is a vertical line."""
    from arviz_stats.base import array_stats

    ranges = np.array([np.quantile(draws, [0.001, 0.995]) for draws in samples.values()])
    low, high = ranges.min(), ranges.max()
    for i, (name, draws) in enumerate(samples.items()):
        style = {"color": shades[i % len(shades)], "label": name, "linestyle": "-" if i < len(shades) else "--"}
        if np.ptp(draws) <= 1e-9 * abs(draws[0]):
            axes.axvline(draws[0], **style)
            continue
        grid, heights, _ = array_stats.kde(draws[draws <= high] if np.ptp(draws[draws <= high]) else draws)
        axes.plot(grid[grid >= low], heights[grid >= low], **style)
    axes.set(yticks=[], ylim=(0, None))
    axes.spines["left"].set_visible(False)
