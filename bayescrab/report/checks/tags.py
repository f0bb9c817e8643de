"""The fit to the sizes of recaptured crab."""

from typing import Any

import numpy as np
import pandas as pd

from bayescrab.diagnostics import compositions
from bayescrab.diagnostics.data import fitted
from bayescrab.diagnostics.verdicts import ALPHA, warn_if
from bayescrab.report import plotting
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.runs.run import Run


def describe(run: Run) -> Finding | None:
    if (data := fitted(run, "tag")) is None:
        return None
    counts, sizes = data.rows["count"].to_numpy(), run.idata["observed_data"]["size"].values
    by_time = {
        f"{sex}s, {years} year{'s' if years > 1 else ''} out": at
        for (sex, years), at in data.rows.groupby(["sex", "years_out"]).indices.items()
    }
    table = pd.DataFrame(
        {"recaptures": name, "crab": round(counts[at].sum()), "predictive_p": compositions.chance_of_worse(data, at)}
        for name, at in by_time.items()
    )

    def draw() -> Any:
        figure, axes = plotting.panels(len(by_time), 3, 1.9)
        for panel, (name, at) in zip(axes, by_time.items()):
            panel.bar(sizes, counts[at] @ data.observed[at], 0.9 * np.diff(sizes).min(), color="#cccccc")
            plotting.band(panel, sizes, plotting.spread(counts[at] @ data.replicates[:, at]))
            plotting.name_panel(panel, name, fontsize=8)
        return plotting.labelled(figure, "Size at recapture (mm)", "Crab")

    verdict = warn_if((table["predictive_p"] < ALPHA / len(table)).any())
    sentence = f"The sizes of {round(counts.sum()):,} recaptured crab fit " + (
        "worse than their numbers allow, so growth is less certain than it looks."
        if verdict == "warn"
        else "as well as their numbers imply."
    )
    listed = Listing("tags", "The predictive chance of a worse fit, by time at liberty.", table)
    plot = Plot(
        "tags",
        "Recaptured crab by size (bars), with 95% predictive bands.",
        draw,
        f"Bars by size for each time at liberty, under the fitted curve. {sentence}",
    )
    return Finding("Tag recaptures", verdict, sentence, [listed], [plot], [Check("tags", verdict, [sentence])])
