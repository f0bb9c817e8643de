"""The size model's crab in PyMC: natural mortality, molting, growth, maturing and the sizes of recruits."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.size import curves
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.size.priors import mortality_names, size_breaks
from bayescrab.assessments.structured.biology import Biology
from bayescrab.population import growth
from bayescrab.population.blocks import Yearly
from bayescrab.population.curves import Logistic
from bayescrab.population.dynamics import Molt
from bayescrab.population.increments import INCREMENTS
from bayescrab.population.maths import Array, midpoints
from bayescrab.population.parameters import Cell, Variables, arrange, constant, over_years
from bayescrab.population.processes import autoregressive, smoothing_matrix

SMOOTHNESS = 0.9  # correlation between neighbouring bins, of departures from the maturing curve


def _mortality(data: SizeData, sex: int, p: Variables) -> TensorVariable:
    """By maturity and size. If M is nowhere by size, that axis has length 1."""
    sizes = np.array(data.layout.bins) if data.settings.dynamics.M_from_size else np.zeros(1)

    def by_size(name: str) -> TensorVariable:
        steps = {name: -np.inf} | size_breaks(data, name)
        return arrange(lambda size: p[[own for own, start in steps.items() if start <= size][-1]], sizes.tolist())

    rates = [by_size(name) for name in mortality_names(data, sex)]
    if len(rates) < len(data.layout.maturities):
        rates.insert(0, rates[0] * p[f"immature_M_ratio{data.layout.suffix(sex)}"])
    return pt.stack(rates)


def increments(data: SizeData, sex: int, p: Variables, sizes: Array) -> tuple[TensorVariable, TensorVariable]:
    """The mean increment from each of these sizes, and the scale of the spread about it."""
    layout, form = data.layout, INCREMENTS[data.settings.biology.of(sex).increment]
    own = {name: p[name + layout.suffix(sex)] for name in form.parameters("", layout.edges)}
    return form.mean(sizes, layout.edges, own), form.scale(own)


def _growth(data: SizeData, sex: int, p: Variables) -> TensorVariable:
    """No crab grows beyond its sex's last bin, and none that is beyond it survives a molt."""
    stated, bins = data.settings.biology.of(sex), len(data.layout.bins)
    edges = data.layout.edges[: (last := stated.last_bin or bins) + 1]
    matrix = growth.growth_matrix(*increments(data, sex, p, midpoints(edges)), edges, stated.spread)
    return matrix if last == bins else constant(np.zeros((bins, bins)))[:last, :last].set(matrix)


def _entry(data: SizeData, sex: int, p: Variables) -> TensorVariable:
    stated, end = data.settings.biology.of(sex), data.layout.suffix(sex)
    if stated.recruit_sizes == "by-size":
        return p[f"recruit_share{end}"] / p[f"recruit_share{end}"].sum()
    bins, from_zero = stated.recruit_bins or data.settings.dynamics.recruit_bins, stated.recruit_sizes == "from-zero"
    return growth.entry_sizes(
        p[f"recruit_size{end}"], p[f"recruit_size_scale{end}"], data.layout.edges, bins, from_zero
    )


def _maturing(data: SizeData, priors: Priors, p: Yearly) -> TensorVariable:
    """The chance that a molt is the terminal one: a logistic or the user's table, with smooth departures."""
    sizes, sexes = np.array(data.layout.bins), range(len(data.layout.groups))
    is_smooth = priors["maturity_sd"].priors[0].value != 0
    if data.maturation is None:

        def logit(sex: int, values: Variables) -> TensorVariable:
            return Logistic().logit(sizes, curves.maturing(data, sex).own(values))

        logits = over_years([p.by_year(partial(logit, sex), data.years[:-1]) for sex in sexes])
        if is_smooth and "composition" in data.observations:
            # Compositions fix these logits. Sampled as departures, they would leave L50 and slope on a curved ridge.
            base = logits if logits.ndim == 2 else arrange(lambda sex: logit(sex, p), sexes)
            smooth = autoregressive("maturity_logit", base.T, p["maturity_sd"], SMOOTHNESS, ("size", "sex")).T
            return pt.sigmoid(smooth if logits is base else smooth + logits - base)
    else:
        stated = np.clip(data.maturation, 1e-9, 1 - 1e-9) if is_smooth else data.maturation
        given = pm.Data("maturation", stated, dims=("fishery_year", "sex", "size"))
        if not is_smooth:
            return given
        logits = pt.log(given / (1 - given))
    if is_smooth:
        departures = (
            pm.Normal("maturity_deviation", dims=("size", "sex")).T @ smoothing_matrix(len(sizes), SMOOTHNESS).T
        )
        logits = logits + p["maturity_sd"] * departures
    return pt.sigmoid(logits)


def biology(data: SizeData, priors: Priors, p: Yearly) -> Biology:
    layout, years, sexes = data.layout, data.years[:-1], range(len(data.layout.groups))

    def molting(sex: int, values: Variables) -> Cell:
        return 1 - curves.skipping(data, sex).at(values)

    def growing(sex: int) -> Sequence[Cell]:
        return data.given_growth[sex] if sex in data.given_growth else p.by_year(partial(_growth, data, sex), years)

    M = over_years([p.by_year(partial(_mortality, data, sex), years) for sex in sexes])
    chance = over_years([p.by_year(partial(molting, sex), years) for sex in sexes])
    matrix = over_years([growing(sex) for sex in sexes])
    entry = over_years([p.by_year(partial(_entry, data, sex), years) for sex in sexes])
    never = constant(np.zeros((len(sexes), len(layout.bins))))
    maturing = _maturing(data, priors, p) if data.settings.dynamics.terminal_molt else never
    base_M = arrange(lambda sex: _mortality(data, sex, p), sexes)
    return Biology(M, base_M, Molt(chance, matrix, maturing, len(layout.maturities)), entry)
