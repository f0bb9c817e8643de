"""The fitted gear and biology, by size or stage."""

from functools import partial
from typing import Any

import numpy as np

from bayescrab.report import plotting
from bayescrab.report.finding import Finding, Plot
from bayescrab.report.formatting import listing
from bayescrab.runs.run import Run

_CAPPED = 0.05  # the share of molting crab that end in the plus group, above which their mean increment is understated


def increments(matrix: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """By draw, sex and size. NaN where the plus group hides how far crab grow."""
    mean, usual = (matrix * (sizes - sizes[:, None])).sum(axis=-1), matrix.mean(axis=0)
    for sex, own in enumerate(usual):
        last = np.flatnonzero(own.any(axis=0))[-1]
        mean[:, sex, (own[:, last] > _CAPPED) | (np.arange(len(sizes)) >= last)] = np.nan
    return mean


def _draw(panels: dict[str, tuple[str, np.ndarray]], bins: np.ndarray, groups: list[str]) -> Any:
    """Each panel has the name of its vertical axis, and draws by draw, group and bin."""
    by_size = bins.dtype.kind == "f"
    x = bins if by_size else np.arange(len(bins))
    figure, axes = plotting.panels(len(panels), 3 if len(panels) > 2 else 2, 2.2, sharex=True)
    for panel, (title, (name, draws)) in zip(axes, panels.items()):
        for at, group in enumerate(groups):
            plotting.band(panel, x, plotting.spread(draws[:, at]), plotting.colour(at), group, "." * (len(bins) < 8))
        plotting.name_panel(panel, title)
        panel.set(ylabel=name, ylim=(0, 1.03 * panel.get_ylim()[1]))
        panel.tick_params(labelbottom=True)
        if not by_size:
            panel.set_xticks(x, bins, fontsize=7, rotation=20)
    if len(groups) > 1:
        axes[0].legend(fontsize=7.5)
    return plotting.labelled(figure, "Size (mm)" if by_size else "Stage")


def describe(run: Run) -> Finding | None:
    posterior, draws = run.idata["posterior"], run.draws
    if "capture" not in posterior:
        return None
    bins, groups = posterior["size"].values, posterior["capture"][posterior["capture"].dims[3]].values.tolist()
    by_size, capture = bins.dtype.kind == "f", draws["capture"]
    caption = (
        "Selectivity of each fleet, as the OFL takes it. A survey's includes its q, unless its indices have their own."
    )
    if not by_size:
        capture, caption = capture / capture[..., -1:], "Selectivity of each fleet, relative to the last stage."
        groups = groups if "area_selectivities" in draws else groups[:1]
    gear = {str(fleet): ("Selectivity", capture[:, k]) for k, fleet in enumerate(posterior["fleet"].values)}
    alt = (
        f"Curves of selectivity against {'size' if by_size else 'stage'} for {listing(list(gear), 20)}, with 95% bands."
    )
    plots = [Plot("selectivity", caption, partial(_draw, gear, bins, groups), alt)]
    if by_size:
        growth = increments(draws["growth_matrix"], bins)
        life = {"Growth at a molt": ("Mean increment (mm)", growth)} if np.isfinite(growth).any() else {}
        if draws["maturing"].any():
            life["Maturing at a molt"] = "Chance", draws["maturing"]
        else:
            life["Molting"] = "Chance in a year", draws["molting"]
        life["Retention, directed fishery"] = "Share retained", draws["retention_at_size"]
        caption = (
            "Growth, molting or maturing, and retention. Growth is left out at sizes from which crab reach the last "
            "bin, since that bin hides how far they grow."
        )
        alt = f"Curves against size, with 95% bands, of {listing([title.lower() for title in life])}."
        plots.append(Plot("growth-and-maturity", caption, partial(_draw, life, bins, groups), alt))
    return Finding("Selectivity and biology", "", "Curves are posterior medians, with 95% intervals.", plots=plots)
