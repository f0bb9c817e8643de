"""Tagged crab as samples: the sizes at recapture of all that were released alike and recaptured alike."""

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.reading import Inputs, Remarks, within
from bayescrab.assessments.size.layout import Sizes
from bayescrab.assessments.size.settings import Settings

_ALIKE = ["sex", "release", "years_out", "fleet", "year", "growth_year", "molt_year"]
_LONGEST = 50  # years at liberty


def read(inputs: Inputs[Settings], layout: Sizes, remarks: Remarks) -> pd.DataFrame:
    """A row for each sample. `shares` has its recaptures by bin."""
    observation, table = inputs.settings.observation, within(inputs.tables["tags"], layout.years, remarks)
    if inputs.settings.dynamics.terminal_molt:
        inputs.fail("data.tags is for crab that molt all their lives. With a terminal molt, give increments instead.")
    rows = pd.DataFrame({"sex": table.column("sex", "male"), "fleet": table.column("fleet", layout.fleets.directed)})
    table.reject(
        ~rows["sex"].isin(layout.groups), "this sex is not in dynamics.sexes. Each crab must be male or female."
    )
    table.reject(~rows["fleet"].isin(layout.fleets.names), "fleet '{fleet}' is not under [fleets].")
    out = table.rows["years_out"]
    table.reject(~out.isin(range(1, _LONGEST + 1)), f"years_out must be a whole number from 1 to {_LONGEST}.")
    rows = rows.assign(year=table.rows["year"], years_out=out.astype(int), release=layout.bin_of(table, "size"))
    rows["growth_year"] = table.column("growth_year", rows["year"] - rows["years_out"])
    rows["molt_year"] = table.column("molt_year", rows["growth_year"])
    rows[_ALIKE[-2:]] = rows[_ALIKE[-2:]].clip(layout.years[0], layout.years[-2]).astype(int)
    rows = rows.assign(recapture=layout.bin_of(table, "recapture_size"), count=table.column("count", 1.0))

    samples = []
    for alike, own in rows[rows["count"] > 0].groupby(_ALIKE):
        counts = np.bincount(own["recapture"], own["count"], len(layout.bins))
        samples.append(dict(zip(_ALIKE, alike)) | {"count": counts.sum(), "shares": tuple(counts / counts.sum())})
    found = pd.DataFrame(samples, columns=[*_ALIKE, "count", "shares"])
    weight = observations.weights(observation, "tag", pd.Series("tag", found.index))
    found = found.assign(sample_size=found["count"] * weight, likelihood="multinomial", power=1.0)
    return found.assign(series="Tags, " + found["sex"], top=len(layout.bins) - 1, floor=observation.tag_floor)
