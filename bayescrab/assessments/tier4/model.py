"""The two Tier 4 PyMC models. Vague priors are relative to the surveys' geometric mean, so the unit cannot matter."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.tier4.data import Tier4Data
from bayescrab.assessments.tier4.point import log_survey
from bayescrab.population import parameters
from bayescrab.population.dynamics import Molt
from bayescrab.population.history import numbers_by_year
from bayescrab.population.likelihoods import Lognormal
from bayescrab.population.parameters import Variables, arrange, constant
from bayescrab.population.processes import autoregressive
from bayescrab.population.transforms import RootScale

TYPICAL_RECRUITMENT = 0.25  # of typical biomass: about what M and a light fishery take


def mass_balance(data: Tier4Data, priors: Priors) -> pm.Model:
    years, is_open = np.array(data.years), data.catch != 0
    coords = {"year": years, "fishery_year": years[:-1], "recruit_year": years[1:], "stock": ["stock"]}
    with pm.Model(coords=coords) as model:
        p = parameters.create(priors)
        M, q = p["M"], p["q"]

        # Log recruitment is an AR(1). It is stated in survey units, so that its prior says nothing about q.
        level, sd, rho = pt.log(p["recruitment_level"]), p["recruitment_sd"], p["recruitment_rho"]
        log_recruits = autoregressive("log_recruits", level, sd, rho, ("recruit_year", "stock"), RootScale())
        recruits = TYPICAL_RECRUITMENT * pt.exp(log_recruits[:, 0]) / q
        pm.Deterministic("relative_recruits", recruits, dims="recruit_year")

        # F is lognormal in an open year, and zero in a closed one.
        F = constant(np.zeros(len(is_open)))
        if is_open.any():
            model.add_coord("open_year", years[:-1][is_open])
            F = F[np.flatnonzero(is_open)].set(pt.exp(pm.Normal("log_F", pt.log(p["F"]), p["F_sd"], dims="open_year")))
        pm.Deterministic("F_by_year", F, dims="fishery_year")

        # B[t+1] = B[t] exp(-M - F[t]) (1 + growth) + R[t+1]: one group of one size, which gains weight at each molt.
        one = constant(np.ones((1, 1, 1)))
        relative = numbers_by_year(
            initial=p["initial_biomass"] / q * one,
            survival=pt.exp(-M - F)[:, None, None, None],
            molt=Molt(chance=one[0], growth=(1 + p["growth"]) * one, maturing=0 * one[0], maturities=1),
            recruits=recruits[:, None, None, None],
        )[:, 0, 0, 0]
        biomass = data.scale * pm.Deterministic("relative_biomass", relative, dims="year")

        _observe_survey(data, p, biomass)
        if (rows := data.observations.get("catch")) is not None:
            at = rows["year"].to_numpy() - years[0]
            alive = pt.exp(-M * pm.Data("fishery_time", data.settings.dynamics.fishery_time))
            Lognormal.observe("catch", rows, biomass[at] * alive * -pt.expm1(-F[at]))
    return model


def random_walk(data: Tier4Data, priors: Priors) -> pm.Model:
    """Log biomass takes independent normal steps.

    The steps are rotated so that the surveys inform each one separately, and each is sampled as its distance from
    where the surveys would put it. That is only a change of variables, but it leaves no funnel at any process SD.
    """
    logs, precision = (np.round(values, 9) for values in log_survey(data, priors))
    paths = np.tril(np.ones((len(logs), len(logs) - 1)), -1)
    paths -= precision @ paths / precision.sum()
    information, rotation = np.linalg.eigh(paths.T @ (precision[:, None] * paths))
    paths = paths @ rotation
    with pm.Model(coords={"year": data.years, "step": range(len(logs) - 1)}) as model:
        p = parameters.create(priors)
        sd = p["process_sd"]
        stretch = pt.sqrt(1 + np.maximum(information, 0) * sd**2)
        shift = paths.T @ (precision * logs) * sd / stretch
        steps = (pm.Normal("step_deviation", -shift, stretch, dims="step") + shift) * sd / stretch
        relative = p["level"] / p["q"] * pt.exp(steps @ paths.T)
        _observe_survey(data, p, data.scale * pm.Deterministic("relative_biomass", relative, dims="year"))
    return model


def _observe_survey(data: Tier4Data, p: Variables, biomass: TensorVariable) -> None:
    rows = data.observations["index"]
    error = arrange(lambda name: p[name] if name else 0.0, rows["error"].tolist())
    Lognormal.observe("index", rows, p["q"] * biomass[rows["year"].to_numpy() - data.years[0]], error)
