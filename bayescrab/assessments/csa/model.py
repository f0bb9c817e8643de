"""The catch-survey analysis as a PyMC model: priors, then dynamics, then observations."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.csa.data import CsaData
from bayescrab.assessments.priors import Priors
from bayescrab.assessments.structured import averages, fishing_mortality, years
from bayescrab.assessments.structured.baseline import baseline
from bayescrab.assessments.structured.biology import Biology, Gear, coords
from bayescrab.assessments.structured.observed import Observer
from bayescrab.population import parameters
from bayescrab.population.blocks import Yearly
from bayescrab.population.dynamics import Molt
from bayescrab.population.parameters import Variables, arrange, constant
from bayescrab.population.processes import autoregressive
from bayescrab.population.transforms import RootScale


def _gear(data: CsaData, p: Variables) -> Gear:
    """Capture is q (1 for a fishery) times selectivity relative to the last stage. Legal crab are kept."""
    layout, fleets = data.layout, data.layout.fleets
    areas, stages = np.ones(len(layout.groups)), np.ones(len(layout.bins))

    def selectivity(fleet: str) -> TensorVariable | np.ndarray:
        count = len(layout.selected_stages(fleet))
        return constant(stages)[:count].set(p[fleets.named("selectivity", fleet)]) if count else stages

    q = arrange(lambda fleet: p[fleets.named("q", fleet)] * areas if fleet in fleets.surveys else areas, fleets.names)
    kept = arrange(lambda fleet, area: layout.legal * (fleet in data.fishing.retains), fleets.names, layout.groups)
    capture = q[:, :, None] * arrange(selectivity, fleets.names)[:, None, :]
    return Gear(capture[None], kept[None], np.zeros(len(data.years), int), np.ones((len(fleets.names), len(areas))))


def _molting(data: CsaData, priors: Priors, p: Variables) -> TensorVariable:
    """By area and stage, and by year if it varies: a random walk on the logit scale, about its typical value."""
    always = constant(np.tile(~data.molts, (len(data.layout.groups), 1)))
    if not data.molts.any():
        return always
    typical = constant(0 * data.molts)[np.flatnonzero(data.molts)].set(p["molting_probability"])
    if priors["molting_sd"].priors[0].value == 0:
        return always + typical
    walk = pt.cumsum(pm.Normal("molting_step", dims=("fishery_year", "area")), axis=0) * p["molting_sd"]
    odds = pt.exp(walk - walk.mean(axis=0))[:, :, None] * typical
    by_year = always + odds / (odds + 1 - typical)
    return pm.Deterministic("molting_by_year", by_year, dims=("fishery_year", "area", "size"))


def _biology(data: CsaData, priors: Priors, p: Variables) -> Biology:
    areas, stages = len(data.layout.groups), len(data.layout.bins)
    growth = constant(data.growth > 0)
    if "growth" in p:
        growth = growth[np.nonzero(data.estimated_growth)].set(p["growth"])
    growth = growth / growth.sum(axis=1, keepdims=True) * np.ones((areas, 1, 1))
    molt = Molt(_molting(data, priors, p), growth, maturing=constant(np.zeros((areas, stages))), maturities=1)
    M = p["M"] * np.ones((areas, 1, 1))
    return Biology(M, M, molt, entry=constant(np.eye(stages)[[0] * areas]))


def _pooled(name: str, sd: TensorVariable) -> TensorVariable:
    """A multiplier for each area, drawn towards 1."""
    return pt.exp(sd * pm.Normal(f"{name}_by_area", dims="area"))


def build(data: CsaData, priors: Priors) -> pm.Model:
    each_area, several = np.ones(len(data.layout.groups)), len(data.layout.groups) > 1
    with pm.Model(coords=coords(data.layout)) as model:
        p = Yearly(parameters.create(priors))
        life, gear = _biology(data, priors, p), _gear(data, p)
        base = baseline(data, priors, life, gear)

        # Log recruitment is an AR(1) in each area, and first-year numbers are lognormal about equilibrium. Both are
        # stated in survey units, so that their priors say nothing about q.
        per_q = priors.centre_arrays()[priors.owner("q")] / p["q"] * each_area
        level = pt.log(p["recruitment_level"]) * each_area
        sd = p["recruitment_sd"] * (_pooled("recruitment_sd", p["recruitment_pooling"]) if several else 1)
        log_recruits = autoregressive(
            "log_recruits", level, sd, p["recruitment_rho"], ("recruit_year", "area"), RootScale()
        )
        recruits = pt.exp(log_recruits) * per_q * pm.Data("baseline_recruits", base.recruits, dims="area")
        log_initial = pm.Normal("log_initial", level[:, None], p["initial_sd"], dims=("area", "size"))
        typical = pm.Data("baseline_numbers", base.numbers, dims=("area", "maturity", "size"))
        initial = (pt.exp(log_initial) * per_q[:, None])[:, None] * typical

        F, s = fishing_mortality.about_typical(data, p), p["s"] * each_area if "s" in p else None
        history = years.run(data, p, life, gear, years.elapsed(data), F, years.FirstYear(initial), recruits, s)
        averages.record(data, p, life, gear, history)
        pm.Deterministic("stage_numbers", history.numbers[:, :, 0], dims=("year", "area", "size"))

        error_by_area = _pooled("survey_sd", p["error_pooling"]) if several else None
        Observer(data, p, history, gear).everything(base.row_q, error_by_area)
    return model
