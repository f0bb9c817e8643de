"""The two Tier 4 PyMC models. Vague priors are relative to the surveys' geometric mean, so the unit cannot matter."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.tier4.data import Tier4Data
from bayescrab.assessments.tier4.priors import EXTRA_CVS
from bayescrab.assessments.tier4.smoother import precisions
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

        _observe_indices(data, p, biomass[None])
        if (rows := data.observations.get("catch")) is not None:
            at = rows["year"].to_numpy() - years[0]
            alive = pt.exp(-M * pm.Data("fishery_time", data.settings.dynamics.fishery_time))
            Lognormal.observe("catch", rows, biomass[at] * alive * -pt.expm1(-F[at]))
    return model


def _rotated_steps(data: Tier4Data, priors: Priors, stratum: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Paths that a stratum's surveys inform one by one; their information on each; and their pull on each."""
    rows, logs, precision = data.observations["index"], np.zeros(len(data.years)), np.zeros(len(data.years))
    own = ((rows["fleet"] == "survey") & (rows["stratum"] == stratum) & (rows["value"] > 0)).to_numpy()
    at = rows["year"][own].to_numpy() - data.years[0]
    logs[at] = np.log(rows["value"][own] / data.scales[stratum]).round(9)
    precision[at] = precisions(data, priors)[own].round(9)
    paths = np.tril(np.ones((len(logs), len(logs) - 1)), -1)
    paths -= precision @ paths / precision.sum()
    information, rotation = np.linalg.eigh(paths.T @ (precision[:, None] * paths))
    return paths @ rotation, np.maximum(information, 0), (paths @ rotation).T @ (precision * logs)


def random_walk(data: Tier4Data, priors: Priors) -> pm.Model:
    """In each stratum, log biomass takes independent normal steps.

    The steps are rotated so that the surveys inform each one separately, and each is sampled as its distance from
    where the surveys would put it. That is only a change of variables, but it leaves no funnel at any process SD.
    """
    each = np.ones(len(data.scales))
    paths, information, pull = map(np.array, zip(*(_rotated_steps(data, priors, at) for at in range(len(each)))))
    coords = {"year": data.years, "step": range(len(data.years) - 1)} | ({"area": data.areas} if data.areas else {})
    with pm.Model(coords=coords) as model:
        p = parameters.create(priors)
        sd = (p["process_sd"] * each)[:, None]
        stretch = pt.sqrt(1 + information * sd**2)
        shift = pull * sd / stretch
        if data.areas:
            deviations = pm.Normal("step_deviation", -shift, stretch, dims=("area", "step"))
        else:
            deviations = pm.Normal("step_deviation", -shift[0], stretch[0], dims="step")
        steps = (deviations + shift) * sd / stretch
        level = p["level"] / p["q"] * data.scales / data.scale
        relative = level[:, None] * pt.exp((paths * steps[:, None]).sum(axis=2))
        pm.Deterministic("relative_biomass", relative.sum(axis=0), dims="year")
        if data.areas:
            pm.Deterministic("relative_biomass_by_area", relative, dims=("area", "year"))
        _observe_indices(data, p, data.scale * relative)
    return model


def _observe_indices(data: Tier4Data, p: Variables, biomass: TensorVariable) -> None:
    """`biomass` is by stratum and year. A second index is in proportion to what the survey would see."""
    rows, second = data.observations["index"], data.second_series
    with_total = pt.concatenate([biomass, biomass.sum(axis=0, keepdims=True)])
    seen = (
        p["q"]
        * with_total[rows["stratum"].to_numpy() % (len(data.scales) + 1), rows["year"].to_numpy() - data.years[0]]
    )
    if second:
        q = p["q_index"] * np.ones(len(second))
        by_series = {name: q[at] for at, name in enumerate(second)}
        seen = seen * arrange(lambda series: by_series.get(series, 1.0), rows["series"].tolist())
    error = arrange(lambda name: p[name] if name else 0.0, rows["error"].tolist())
    if any(name in p for name in EXTRA_CVS.values()):  # the two CVs add as squares
        extra = arrange(lambda fleet: p.get(EXTRA_CVS[fleet], 0.0), rows["fleet"].tolist())
        error = pt.sqrt(error**2 + pt.log1p(extra**2 / (1 + rows["cv"].fillna(0).to_numpy(float) ** 2)) + 1e-300)
    Lognormal.observe("index", rows, seen, error)
