"""Data on single crab, in PyMC: the increments of those that were seen to molt, and the sizes of recaptured ones."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.size import life
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.structured.biology import Gear
from bayescrab.population import observing
from bayescrab.population.blocks import Yearly
from bayescrab.population.dynamics import Molt, step
from bayescrab.population.likelihoods import Lognormal, observe_shares
from bayescrab.population.parameters import Variables, constant


def increments(data: SizeData, p: Yearly, rows: pd.DataFrame) -> None:
    """Lognormal about the mean increment. A crab with no year grows as crab do outside any block."""
    sexes, sizes = rows["sex"].map(data.layout.groups.index).to_numpy(int), rows["size"].to_numpy(float)
    years = rows["molt_year"].to_numpy(int)
    expected = constant(np.zeros(len(rows)))

    def mean_increment(sex: int, sizes: np.ndarray, values: Variables) -> TensorVariable:
        return life.increments(data, sex, values, sizes)[0]

    for sex in np.unique(sexes).tolist():
        own = np.flatnonzero(sexes == sex)
        means = p.by_year(partial(mean_increment, sex, sizes[own]), years[own].tolist())
        for mean in dict.fromkeys(means):
            same = np.array([other is mean for other in means]).nonzero()[0]
            expected = expected[own[same]].set(mean[same])
    Lognormal.observe("increment", rows, expected, p["increment_error"])


def tags(data: SizeData, molt: Molt[TensorVariable], gear: Gear, rows: pd.DataFrame) -> None:
    """Multinomial, about where the years' molts take a crab, times the selectivity of the fleet that recaptured it."""
    layout, first, bins = data.layout, data.years[0], len(data.layout.bins)
    rows = rows.assign(group=rows["sex"].map(layout.groups.index))
    for column, part in (("growth_year", "growth"), ("molt_year", "chance")):
        rows[column] = rows[column] - first if part in molt.yearly_parts else -1

    @cache
    def moved(group: int, growth_year: int, molt_year: int, years: int) -> TensorVariable:
        """By size at release, maturity and size now."""
        if not years:
            return constant(np.eye(bins)[:, None])
        matrix = (molt.growth if growth_year < 0 else molt.growth[growth_year])[group]
        chance = (molt.chance if molt_year < 0 else molt.chance[molt_year])[group]
        return step(moved(group, growth_year, molt_year, years - 1), 1.0, Molt(chance, matrix, 0 * chance, 1), 0.0)

    which, distinct = pd.MultiIndex.from_frame(rows[["group", "growth_year", "molt_year", "years_out"]]).factorize()
    reached = pt.stack([moved(*map(int, key))[:, 0] for key in distinct])[which, rows["release"].to_numpy(int)]
    fleet = rows["fleet"].map(layout.fleets.names.index).to_numpy(int)
    caught = reached * gear.capture[gear.period[rows["year"].to_numpy(int) - first], fleet, rows["group"].to_numpy(int)]
    expected = observing.shares(caught, rows["floor"].to_numpy(float), np.ones((len(rows), bins)))
    observe_shares("tag", rows, np.array(rows["shares"].tolist()), expected, constant(np.ones(len(rows))))
