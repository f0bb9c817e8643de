"""Penalties, as GMACS and the SAFE's models have them. Each is a `pm.Potential` whose name starts with `penalty_`.

They act as priors with no constant of their own, so draws from the prior leave them out.
"""

from collections import defaultdict

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.size import curves
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.size.priors import initial_names
from bayescrab.population.blocks import Yearly

type Terms = dict[str, list[TensorVariable]]


def _normal(residuals: TensorVariable, sd: float = 1.0) -> TensorVariable:
    """Minus the log-density."""
    return ((residuals / sd) ** 2 / 2 + np.log(sd * np.sqrt(2 * np.pi))).sum()


def _steps(values: TensorVariable) -> TensorVariable:
    return _normal(values[1:] - values[:-1])


def _fishing(data: SizeData, p: Yearly, F: TensorVariable, terms: Terms) -> None:
    for fleet, stated in data.settings.penalties.fishing.items():
        k, seasons = data.layout.fleets.fisheries.index(fleet), {season for _, season in data.fishing.events[fleet]}
        by_sex = [("", stated.mean_deviation, stated.squares, stated.target)]
        by_sex.append(("_female", stated.female_mean_deviation, stated.female_squares, stated.female_target))
        for sex, (end, on_mean, on_squares, target) in enumerate(by_sex[: len(data.layout.groups)]):
            if (deviations := p.get(f"F_deviation_{fleet}{end}")) is not None:
                terms["mean_F_deviation"] += [on_mean * deviations.mean() ** 2] * bool(on_mean)
                terms[f"F_deviation_squares{end}"] += [on_squares * (deviations**2).sum()] * bool(on_squares)
            for season in sorted(seasons) if target and stated.target_weight else ():
                mean = F[:, data.calendar.fished.index(season), sex, k].mean()
                terms["mean_F"].append(stated.target_weight * _normal(pt.log(mean / target), stated.target_sd))


def _first_year(data: SizeData, priors: Priors, p: Yearly, terms: Terms) -> None:
    stated = data.settings.penalties
    for name in (name for sex in range(len(data.layout.groups)) for name in initial_names(data, sex).values()):
        if stated.initial_smoothness:
            terms["initial_smoothness"].append(stated.initial_smoothness * _steps(p[name]))
        if stated.initial_squares:
            is_estimated = np.array([not prior.fixed for prior in priors[name].priors])
            terms["initial_squares"].append(stated.initial_squares * (p[name] ** 2 * is_estimated).sum())


def add(data: SizeData, priors: Priors, p: Yearly, F: TensorVariable, recruits: TensorVariable) -> None:
    stated, terms = data.settings.penalties, defaultdict[str, list[TensorVariable]](list)
    _fishing(data, p, F, terms)
    _first_year(data, priors, p, terms)
    if weight := stated.recruitment_smoothness:
        terms["recruitment_smoothness"].append(weight * _steps(pm.modelcontext(None)["recruitment_deviation"]))
    if stated.sex_ratio and len(data.layout.groups) == 2:
        terms["sex_ratio"].append(stated.sex_ratio * pt.log(recruits[:, 1].sum() / recruits[:, 0].sum()) ** 2)
    for curve in curves.owned(data).values() if stated.selectivity_smoothness else ():
        if not isinstance(curve, list) and curve.curve.sets_height:
            periods = dict.fromkeys(p.by_year(curve.unscaled, data.years))
            terms["selectivity_smoothness"] += [stated.selectivity_smoothness * _steps(pt.log(x)) for x in periods]
    for name, own in terms.items():
        if own:
            pm.Potential(f"penalty_{name}", -pt.stack(own).sum())
