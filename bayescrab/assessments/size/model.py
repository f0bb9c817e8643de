"""The size-structured model in PyMC: priors, then growth, maturity and gear, then dynamics and observations."""

from functools import cache

import pymc as pm
import pytensor.tensor as pt

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.size import arrivals, gear, life, marked, penalties
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.structured import averages, years
from bayescrab.assessments.structured.baseline import baseline
from bayescrab.assessments.structured.biology import coords
from bayescrab.assessments.structured.observed import Observer
from bayescrab.population import parameters
from bayescrab.population.blocks import Yearly, log_ratio


def _parameters(data: SizeData, priors: Priors) -> Yearly:
    named = parameters.create(priors)
    for name, other in data.settings.relative.items():
        named[name] = pm.Deterministic(
            name, named[other] * pt.exp(named[log_ratio(name)]), dims=priors[log_ratio(name)].dim
        )
    return Yearly(named, data.changes)


def _record_numbers(history: years.History) -> None:
    seasons, count = range(history.year.calendar.seasons), len(pm.modelcontext(None).coords["fishery_year"])
    pm.modelcontext(None).add_coord("season", [season + 1 for season in seasons])
    for name, at in (("numbers_by_season", history.at), ("old_shell_by_season", history.old_shell)):
        by_season = pt.stack([at(season)[:count] for season in seasons], axis=1)
        pm.Deterministic(name, by_season, dims=("fishery_year", "season", "sex", "maturity", "size"))


def build(data: SizeData, priors: Priors) -> pm.Model:
    classes = [f"{sex} {maturity}" for sex in data.layout.groups for maturity in data.layout.maturities]
    with pm.Model(coords=coords(data.layout) | {"stock": ["stock"], "class": classes}) as model:
        p = _parameters(data, priors)
        crab, fleets, elapsed = life.biology(data, priors, p), gear.gear(data, p), years.elapsed(data)
        base = cache(lambda: baseline(data, priors, crab, fleets))  # only some forms are scaled to the surveys
        recruits, typical_recruits = arrivals.recruits(data, priors, p, base)
        first, F = arrivals.first_year(data, p, crab, elapsed, typical_recruits, base), gear.fishing(data, p)
        penalties.add(data, priors, p, F, recruits)

        history = years.run(data, p, crab, fleets, elapsed, F, first, recruits)
        averages.record(data, p, crab, fleets, history)
        if data.in_detail:
            _record_numbers(history)

        Observer(data, p, history, fleets).everything(1.0 if data.layout.named.index else base().row_q)
        if "increment" in data.observations:
            marked.increments(data, p, data.observations["increment"])
        if "tag" in data.observations:
            marked.tags(data, crab.molt, fleets, data.observations["tag"])
    return model
