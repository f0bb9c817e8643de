"""The section on simulation-based calibration."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bayescrab.analyses.calibration import MIXED, Calibration
from bayescrab.assessments.specification import Specification
from bayescrab.report import plotting
from bayescrab.report.finding import Finding, Listing, Plot
from bayescrab.report.formatting import listing
from bayescrab.report.labels import label


def _draw(spec: Specification, ranks: pd.DataFrame) -> Any:
    figure, axes = plotting.panels(ranks.shape[1], 2, 2.0)
    bins = 10
    for panel, (name, column) in zip(axes, ranks.items()):
        panel.axhspan(*stats.binom.ppf([0.025, 0.975], len(column), 1 / bins), color="#e4e4e4")
        panel.hist(column, np.linspace(0, 1, bins + 1), color=plotting.BLUE, alpha=0.7, rwidth=0.9)
        panel.set_title(label(spec, str(name)))
    return plotting.labelled(figure, "The truth's rank, as a share of the draws", "Simulations")


def describe(spec: Specification, found: Calibration) -> Finding:
    count, coverage = len(found.ranks), found.table["in 90% interval"]
    low, high = stats.binom.ppf([0.025, 0.975], count, 0.9) / count
    off = listing([label(spec, name) for name in found.off])
    sentence = (
        f"90% intervals held the truth in {coverage.min():.1%} to {coverage.max():.1%} of {count} simulations; chance "
        f"alone gives {low:.1%} to {high:.1%} for any one quantity. "
        + (f"The posterior is miscalibrated for {off}." if off else "No quantity is miscalibrated.")
        + f" {len(found.each) - count} fits failed. {found.each['mixed'].eq(False).sum()} had an R-hat above {MIXED} "
        "and "
        f"{(found.each['divergences'] > 0).sum()} had divergences; those are counted, since dropping them would "
        "flatter the result."
    )
    table = found.table.assign(quantity=[label(spec, name) for name in found.table["quantity"]])
    tables = [
        Listing("calibration", "Coverage, with exact binomial and Kolmogorov-Smirnov tests.", table),
        Listing("ranks", "The truth's rank in each simulation.", found.each, shown=0),
    ]
    caption = "The truth's rank among the draws. Bars should lie in the grey 95% band."
    return Finding(
        "Calibration",
        found.verdict,
        sentence,
        tables,
        [
            Plot(
                "ranks",
                caption,
                lambda: _draw(spec, found.ranks),
                f"A histogram of ranks for each quantity. {sentence}",
            )
        ],
    )
