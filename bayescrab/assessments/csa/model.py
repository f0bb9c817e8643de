"""The catch-survey analysis as a PyMC model: priors, then dynamics and observations."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescrab.assessments.csa.assessment import CatchSurvey
from bayescrab.assessments.structured import graph
from bayescrab.population.parameters import Parameters, Tensor, autoregressive, data
from bayescrab.population.transforms import RootScale


def _by_area(spec: CatchSurvey, name: str) -> list[str]:
    return list(spec.parameters[name].elements(name))


def _capture(spec: CatchSurvey, p: Parameters) -> Tensor:
    """By fleet, area and stage: q (1 for a fishery) times selectivity relative to the last stage."""
    q, selectivity = [], []
    for fleet in spec.fleets:
        q.append(["1"] * len(spec.groups) if fleet in spec.fisheries else _by_area(spec, spec.named("q", fleet)))
        name = spec.named("selectivity", fleet)
        keys = list(spec.parameters[name].elements(name)) if name in spec.parameters else []
        selectivity.append(keys + ["1"] * (len(spec.bins) - len(keys)))
    return p.take(q)[:, :, None] * p.take(selectivity)[:, None, :]


def _molting(spec: CatchSurvey, p: Parameters) -> Tensor:
    """By year, area and stage. A random walk on the logit scale keeps the probability between 0 and 1."""
    always = data("always_molts", np.tile(~spec.molts, (len(spec.years) - 1, len(spec.groups), 1)))
    if not spec.molts.any():
        return always
    typical = p.take([f"molting_probability[{stage}]" if molts else "0" for stage, molts in zip(spec.bins, spec.molts)])
    if spec.parameters["molting_sd"].priors[0].value == 0:
        return always + typical
    walk = pt.cumsum(pm.Normal("molting_step", dims=("fishery_year", "area")), axis=0) * p["molting_sd"]
    odds = pt.exp(walk - walk.mean(axis=0))[:, :, None] * typical
    return pm.Deterministic(
        "molting_by_year", always + odds / (odds + 1 - typical), dims=("fishery_year", "area", "size")
    )


def _pooled(name: str, sd: Tensor) -> Tensor:
    """A multiplier for each area, drawn towards 1."""
    return pt.exp(sd * pm.Normal(f"{name}_by_area", dims="area"))


def build(spec: CatchSurvey) -> pm.Model:
    areas, stages, several = len(spec.groups), len(spec.bins), len(spec.groups) > 1
    die_offs = np.full((len(spec.years) - 1, areas, 1), "1", object)
    for event in spec.die_offs:
        die_offs[event.year - spec.years[0]] = f"die_off_survival[{spec.die_off_label(event)}]"
    retention = [[spec.legal * (fleet in spec.retains)] * areas for fleet in spec.fleets]

    with pm.Model(coords=graph.coords(spec)) as model:
        p = Parameters(spec.parameters)
        growth = p.take([spec.growth_keys()] * areas)
        life = graph.Biology(
            M=p.take([["M"]] * areas),
            die_off_keys=die_offs,
            molt=_molting(spec, p),
            growth=growth / growth.sum(axis=2, keepdims=True),
            maturing=data("no_terminal_molt", np.zeros((len(spec.years) - 1, areas, stages))),
            entry=data("entry_stage", np.eye(stages)[[0] * areas]),
            capture=_capture(spec, p),
            retention=data("legal_stages", retention),
        )
        base = graph.baseline(spec, p, life)

        # Recruitment is stated in survey units, so that its prior says nothing about q.
        q = data("q_centres", [spec.centres()[key] for key in _by_area(spec, "q")]) / p.take(_by_area(spec, "q"))
        level = pt.log(p.take(_by_area(spec, "recruitment_level")))
        sd = p["recruitment_sd"] * (_pooled("recruitment_sd", p["recruitment_pooling"]) if several else 1)
        log_recruits = autoregressive(
            "log_recruits", level, sd, p["recruitment_rho"], ("recruit_year", "area"), default_transform=RootScale()
        )
        log_initial = pm.Normal("log_initial", level[:, None], p["initial_sd"], dims=("area", "size"))
        numbers = graph.run(
            spec,
            p,
            life,
            base,
            initial=(pt.exp(log_initial) * q[:, None])[:, None] * data("baseline_numbers", base.numbers),
            recruits=pt.exp(log_recruits) * q * data("baseline_recruits", base.recruits),
            error_by_group=_pooled("survey_sd", p["error_pooling"]) if several else None,
            first_bin_survival=p.take(_by_area(spec, "s")) if spec.settings.dynamics.spreadsheet else None,
        )
        pm.Deterministic("stage_numbers", numbers[:, :, 0], dims=("year", "area", "size"))
    return model
