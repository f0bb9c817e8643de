"""Does the OFL depend on where a chain started?"""

from typing import Any

import numpy as np
import pandas as pd

from bayescrab import plotting
from bayescrab.diagnostics.finding import Finding, Listing, Plot
from bayescrab.estimates import interval
from bayescrab.formatting import number
from bayescrab.inference.convergence import RHAT_LIMIT
from bayescrab.result import Fit

_SAME_PEAK = 0.5  # in log-density


def check(fit: Fit) -> Finding | None:
    if "ofl" not in fit.estimates.quantities:
        return None
    ofl, unit = fit.by_chain(fit.estimates.quantities["ofl"]), fit.spec.settings.unit
    table = pd.DataFrame([{"chain": chain + 1, **interval(draws)} for chain, draws in enumerate(ofl)])
    heights = np.array(fit.record["modes"])
    gaps = heights.max() - heights[heights < heights.max() - _SAME_PEAK]
    sentence = (
        f"The chains' median OFLs run from {number(table['median'].min())} to {number(table['median'].max())} {unit}. "
        f"Of {len(heights)} searches from dispersed starts, {len(heights) - len(gaps)} reached the highest mode"
    )
    sentence += f"; the next was {number(gaps.min())} lower in log-density." if len(gaps) else "."
    disagree = (fit.convergence.query("variable == 'ofl'")["rhat"] > RHAT_LIMIT).any()

    def draw() -> Any:
        figure, (axes,) = plotting.panels()
        plotting.densities(axes, {f"Chain {chain + 1}": draws for chain, draws in enumerate(ofl)})
        axes.set_xlabel(f"OFL ({unit})")
        axes.legend()
        return figure

    return Finding(
        "OFL by chain",
        "warn" if disagree else "pass",
        sentence,
        [Listing("ofl-by-chain", f"The OFL ({unit}) by chain.", table)],
        [
            Plot(
                "ofl-by-chain",
                "The OFL by chain. Curves that differ would mean separate modes. A spike at the left is level c.",
                draw,
            )
        ],
    )
