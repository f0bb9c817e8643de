"""The two Tier 4 PyMC models. Biomass is relative to the surveys' geometric mean, so that the unit cannot matter."""

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescrab.assessments.tier4.point import log_survey
from bayescrab.population import likelihoods, ops
from bayescrab.population.parameters import Parameters, Tensor, autoregressive, data
from bayescrab.population.transforms import RootScale

if TYPE_CHECKING:
    from bayescrab.assessments.tier4.assessment import Tier4

TYPICAL_RECRUITMENT = 0.25  # of typical biomass: about what M and a light fishery take


def mass_balance(spec: "Tier4") -> pm.Model:
    years, is_open = np.array(spec.years), spec.catch != 0
    coords = {"year": years, "fishery_year": years[:-1], "recruit_year": years[1:], "stock": ["stock"]}
    with pm.Model(coords=coords) as model:
        p = Parameters(spec.parameters)
        mean, sd, rho = pt.log(p["recruitment_level"]), p["recruitment_sd"], p["recruitment_rho"]
        recruits = (
            TYPICAL_RECRUITMENT
            * pt.exp(
                autoregressive("log_recruits", mean, sd, rho, ("recruit_year", "stock"), default_transform=RootScale())
            )
            / p["q"]
        )
        F = pt.zeros_like(recruits[:, 0])
        if is_open.any():
            model.add_coord("open_year", years[:-1][is_open])
            at = data("open_years", np.flatnonzero(is_open), integer=True)
            F = F[at].set(pt.exp(pm.Normal("log_F", pt.log(p["F"]), p["F_sd"], dims="open_year")))

        ones = pt.ones_like(recruits)[:, :, None]
        biomass = ops.recursion(
            initial := (p["initial_biomass"] / p["q"]).reshape((1, 1, 1)),
            recruits,
            np.ones((1, 1)),
            pt.exp(-p["M"]) * ones,
            pt.exp(-F)[:, None, None] * ones,
            ones,
            (1 + p["growth"]) * pt.ones_like(initial),
            0 * ones,
        )[:, 0, 0, 0]
        pm.Deterministic("relative_recruits", recruits[:, 0], dims="recruit_year")
        pm.Deterministic("F_by_year", F, dims="fishery_year")

        _observe_survey(spec, p, biomass)
        if (rows := spec.observations.get("catch")) is not None:
            at = data("catch_years", rows["year"] - years[0], integer=True)
            before = pt.exp(-p["M"] * data("fishery_time", spec.settings.dynamics.fishery_time))
            likelihoods.lognormal("catch", rows, biomass[at] * before * -pt.expm1(-F[at]))
    return model


def random_walk(spec: "Tier4") -> pm.Model:
    """Log biomass takes independent normal steps.

    The steps are rotated so that the surveys inform each one separately, and each is sampled as its distance from
    where the surveys would put it. That is only a change of variables, but it leaves no funnel at any process SD.
    """
    logs, precision = log_survey(spec)
    logs, precision = np.round(logs, 9), np.round(precision, 9)
    paths = np.tril(np.ones((len(logs), len(logs) - 1)), -1)
    paths -= precision @ paths / precision.sum()
    information, rotation = np.linalg.eigh(paths.T @ (precision[:, None] * paths))
    paths = paths @ rotation
    with pm.Model(coords={"year": spec.years, "step": range(len(logs) - 1)}) as model:
        p = Parameters(spec.parameters)
        sd = p["process_sd"]
        stretch = pt.sqrt(1 + data("step_information", np.maximum(information, 0)) * sd**2)
        shift = data("step_evidence", paths.T @ (precision * logs)) * sd / stretch
        steps = (pm.Normal("step_deviation", -shift, stretch, dims="step") + shift) * sd / stretch
        biomass = p["level"] / p["q"] * pt.exp((data("paths", paths) * steps).sum(axis=1))
        _observe_survey(spec, p, biomass)
    return model


def _observe_survey(spec: "Tier4", p: Parameters, biomass: Tensor) -> None:
    pm.Deterministic("relative_biomass", biomass, dims="year")
    rows = spec.observations["index"]
    at = data("survey_years", rows["year"] - spec.years[0], integer=True)
    likelihoods.lognormal("index", rows, p["q"] * biomass[at], p.take(rows["error"]))
