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
from bayescrab.population.parameters import Variables, arrange, constant, over_years
from bayescrab.population.processes import autoregressive
from bayescrab.population.transforms import RootScale

_WELL_TOLD = 10  # survey values a year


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
    if "selectivity_pooling" in p:
        own, survey = _pooled("selectivity", p["selectivity_pooling"]), fleets.names.index(str(fleets.main_survey))
        count = len(layout.selected_stages(fleets.names[survey]))
        pm.Deterministic("area_selectivities", own * selectivity(fleets.names[survey])[0], dims="area")
        capture = capture[survey, :, :count].set(capture[survey, :, :count] * own[:, None])
    return Gear(capture[None], kept[None], np.zeros(len(data.years), int), np.ones((len(fleets.names), len(areas))))


def _molting(data: CsaData, priors: Priors, p: Variables) -> TensorVariable:
    """By area and stage, and by year if it varies: a random walk on the logit scale, about its typical value."""
    always = constant(np.tile(~data.molts, (len(data.layout.groups), 1)))
    if not data.molts.any():
        return always
    typical = constant(0 * data.molts)[np.flatnonzero(data.molts)].set(p["molting_probability"])
    if "molting_pooling" in p:
        odds = _pooled("molting", p["molting_pooling"])[:, None] * typical
        typical = odds / (odds + 1 - typical)
        pm.Deterministic("area_molting_probabilities", typical[:, np.argmax(data.molts)], dims="area")
    if priors["molting_sd"].priors[0].value == 0:
        return always + typical
    walk = pt.cumsum(pm.Normal("molting_step", dims=("fishery_year", "area")), axis=0) * p["molting_sd"]
    odds = pt.exp(walk - walk.mean(axis=0))[:, :, None] * typical
    by_year = always + odds / (odds + 1 - typical)
    return pm.Deterministic("molting_by_year", by_year, dims=("fishery_year", "area", "size"))


def _yearly_effect(data: CsaData, name: str, sd: TensorVariable, dim: str) -> TensorVariable:
    """A lognormal multiplier for each year. With few values a year to tell it, NUTS moves better in units of its SD."""
    if len(data.observations["index"]) >= _WELL_TOLD * len(data.years):
        return pt.exp(pm.Normal(f"{name}_deviation", 0, sd, dims=dim))
    return pt.exp(pm.Deterministic(f"{name}_deviation", sd * pm.Normal(f"{name}_score", dims=dim), dims=dim))


def _mortality(data: CsaData, p: Yearly) -> tuple[TensorVariable, TensorVariable]:
    """By area, maturity and stage: in each year, and outside every block. A last axis of 1 serves all stages."""
    names = [f"M_{stage}" if f"M_{stage}" in p else "M" for stage in data.layout.bins]

    def by_stage(values: Variables) -> TensorVariable:
        return arrange(lambda name: values[name], names if set(names) != {"M"} else ["M"])[None]

    each_area = np.ones((len(data.layout.groups), 1, 1))
    M = over_years([p.by_year(by_stage, data.years[:-1])]) * each_area
    if "M_sd" in p:
        M = M * _yearly_effect(data, "M", p["M_sd"], "fishery_year")[:, None, None, None]
    return M, by_stage(p) * each_area


def _biology(data: CsaData, priors: Priors, p: Yearly) -> Biology:
    areas, stages = len(data.layout.groups), len(data.layout.bins)
    growth = constant(data.growth > 0)
    if "growth" in p:
        growth = growth[np.nonzero(data.estimated_growth)].set(p["growth"])
    growth = growth / growth.sum(axis=1, keepdims=True) * np.ones((areas, 1, 1))
    molt = Molt(_molting(data, priors, p), growth, maturing=constant(np.zeros((areas, stages))), maturities=1)
    return Biology(*_mortality(data, p), molt, entry=constant(np.eye(stages)[[0] * areas]))


def _pooled(name: str, sd: TensorVariable) -> TensorVariable:
    """A multiplier for each area, drawn towards 1."""
    return pt.exp(sd * pm.Normal(f"{name}_by_area", dims="area"))


def build(data: CsaData, priors: Priors) -> pm.Model:
    each_area, several = np.ones(len(data.layout.groups)), len(data.layout.groups) > 1
    with pm.Model(coords=coords(data.layout)) as model:
        p = Yearly(parameters.create(priors), data.changes)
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
        row_q, rows = constant(base.row_q), data.observations["index"]
        if "q_sd" in p:
            effect = _yearly_effect(data, "q", p["q_sd"], "year")[rows["year"].to_numpy() - data.years[0]]
            row_q = row_q * pt.where((rows["fleet"] == data.layout.fleets.main_survey).to_numpy(), effect, 1.0)
        Observer(data, p, history, gear).everything(row_q, error_by_area)
    return model
