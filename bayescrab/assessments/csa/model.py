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
from bayescrab.population.parameters import Cell, Variables, arrange, constant, over_years
from bayescrab.population.processes import autoregressive
from bayescrab.population.transforms import RootScale

_WELL_TOLD = 10  # survey values a year


def _area_selectivities(p: Variables, shared: TensorVariable, molting: TensorVariable) -> TensorVariable:
    """Of the first stage: lognormal about the shared value. Data tell its ratio to molting, so that is sampled."""
    log_ratio = pm.Normal("selectivity_by_area", pt.log(shared / molting), p["selectivity_pooling"], dims="area")
    return pm.Deterministic("area_selectivities", pt.exp(log_ratio) * molting, dims="area")


def _gear(data: CsaData, p: Variables, molting: TensorVariable) -> Gear:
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
        survey = fleets.names.index(main := str(fleets.main_survey))
        count, shared = len(layout.selected_stages(main)), selectivity(main)[0]
        own = _area_selectivities(p, shared, molting) / shared
        capture = capture[survey, :, :count].set(capture[survey, :, :count] * own[:, None])
    return Gear(capture[None], kept[None], np.zeros(len(data.years), int), np.ones((len(fleets.names), len(areas))))


def _typical_molting(data: CsaData, p: Variables) -> TensorVariable:
    """By area and stage. It is 0 for a stage that never skips a molt."""
    typical = constant(np.zeros((len(data.layout.groups), len(data.molts))))
    if data.molts.any():
        typical = typical[:, np.flatnonzero(data.molts)].set(p["molting_probability"])
    if "molting_pooling" in p:
        odds = _pooled("molting", p["molting_pooling"])[:, None] * typical
        typical = odds / (odds + 1 - typical)
        pm.Deterministic("area_molting_probabilities", typical[:, np.argmax(data.molts)], dims="area")
    return typical


def _molting(data: CsaData, priors: Priors, p: Variables, typical: TensorVariable) -> TensorVariable:
    """By area and stage, and by year if it varies: a random walk on the logit scale, about its typical value."""
    always = constant(np.tile(~data.molts, (len(data.layout.groups), 1)))
    if not data.molts.any():
        return always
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


def _biology(data: CsaData, priors: Priors, p: Yearly, typical: TensorVariable) -> Biology:
    areas, stages = len(data.layout.groups), len(data.layout.bins)
    growth = constant(data.growth > 0)
    if "growth" in p:
        growth = growth[np.nonzero(data.estimated_growth)].set(p["growth"])
    growth = growth / growth.sum(axis=1, keepdims=True) * np.ones((areas, 1, 1))
    molt = Molt(_molting(data, priors, p, typical), growth, maturing=constant(np.zeros((areas, stages))), maturities=1)
    return Biology(*_mortality(data, p), molt, entry=constant(np.eye(stages)[[0] * areas]))


def _pooled(name: str, sd: TensorVariable) -> TensorVariable:
    """A multiplier for each area, drawn towards 1."""
    return pt.exp(sd * pm.Normal(f"{name}_by_area", dims="area"))


def _first_stage(data: CsaData, priors: Priors, model: pm.Model, molting: TensorVariable) -> tuple[Cell, Cell]:
    """Multipliers that keep an area's index of its first stage the same, whatever its own selectivity and molting.

    The first is on that stage's numbers. Recruits take the second too, since fewer are needed where more stay.
    """
    if "selectivity_pooling" not in priors:
        return 1.0, 1.0
    survival, centre = np.exp(-priors.centre("M")), priors.centre("molting_probability") if data.molts[0] else 1.0
    staying = (1 - survival * (1 - molting)) / (1 - survival * (1 - centre))
    return priors.centre("selectivity") / model["area_selectivities"], staying


def build(data: CsaData, priors: Priors) -> pm.Model:
    each_area, several = np.ones(len(data.layout.groups)), len(data.layout.groups) > 1
    with pm.Model(coords=coords(data.layout)) as model:
        p = Yearly(parameters.create(priors), data.changes)
        typical = _typical_molting(data, p)
        molting = typical[:, 0] if data.molts[0] else constant(each_area)
        life, gear = _biology(data, priors, p, typical), _gear(data, p, molting)
        base = baseline(data, priors, life, gear)

        # Log recruitment is an AR(1) in each area, and first-year numbers are lognormal about equilibrium. Both are
        # stated in survey units, so that their priors say nothing about q.
        per_q = priors.centre_arrays()[priors.owner("q")] / p["q"] * each_area
        level = pt.log(p["recruitment_level"]) * each_area
        sd = p["recruitment_sd"] * (_pooled("recruitment_sd", p["recruitment_pooling"]) if several else 1)
        log_recruits = autoregressive(
            "log_recruits", level, sd, p["recruitment_rho"], ("recruit_year", "area"), RootScale()
        )
        unseen, staying = _first_stage(data, priors, model, molting)
        recruits = (
            pt.exp(log_recruits) * per_q * unseen * staying * pm.Data("baseline_recruits", base.recruits, dims="area")
        )
        log_initial = pm.Normal("log_initial", level[:, None], p["initial_sd"], dims=("area", "size"))
        usual = pm.Data("baseline_numbers", base.numbers, dims=("area", "maturity", "size"))
        initial = (pt.exp(log_initial) * per_q[:, None])[:, None] * usual
        initial = initial[:, 0, 0].set(initial[:, 0, 0] * unseen) if "selectivity_pooling" in p else initial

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
