"""Where the size model's crab come from, in PyMC: each year's recruits, and those there in the first year."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments import values
from bayescrab.assessments.priors import Priors
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.size.priors import initial_names
from bayescrab.assessments.structured import years
from bayescrab.assessments.structured.baseline import Baseline
from bayescrab.assessments.structured.biology import Biology
from bayescrab.assessments.structured.years import FirstYear
from bayescrab.population import history, processes
from bayescrab.population.blocks import Yearly
from bayescrab.population.dynamics import Molt
from bayescrab.population.parameters import arrange
from bayescrab.population.seasons import Year
from bayescrab.population.transforms import RootScale

INITIAL_SMOOTHNESS = 0.8  # correlation between neighbouring bins, of first-year numbers' departures from equilibrium
# At equilibrium a maturity class can be all but empty at sizes where the first survey saw it. A prior centred there
# would give two modes, one that fits those crab and one that ignores them.
LEAST_INITIAL_SHARE = 0.02  # of a size's crab; two default SDs above it is a quarter


def _each_year(data: SizeData, p: Yearly, name: str) -> TensorVariable:
    """Recruits go by the year at whose start they are first seen."""
    return arrange(lambda year: p.at(name, year), data.years[1:])


def _autoregressive(data: SizeData, p: Yearly, base: Baseline) -> tuple[TensorVariable, TensorVariable]:
    """Log recruitment is an AR(1), shared by the sexes or with a yearly sex ratio."""
    level, sd, rho = (
        pt.log(_each_year(data, p, "recruitment_level"))[:, None],
        p["recruitment_sd"],
        p["recruitment_rho"],
    )
    logs = processes.autoregressive("log_recruits", level, sd, rho, ("recruit_year", "stock"), RootScale())[:, 0, None]
    if "sex_ratio" in p:
        mean = pt.log(_each_year(data, p, "sex_ratio"))
        log_ratio = pm.Normal("log_sex_ratio", mean, p["sex_ratio_sd"], dims="recruit_year")
        logs = logs + log_ratio[:, None] * np.array([-0.5, 0.5])
    scale = pm.Data("baseline_recruits", base.recruits, dims="sex")
    return pt.exp(logs) * scale, p["recruitment_level"] * scale


def _deviations(data: SizeData, priors: Priors, p: Yearly) -> tuple[TensorVariable, TensorVariable]:
    """Each year's recruits of both sexes are twice exp(mean + deviation), and males have a share of them."""
    stated, count, sd = data.settings.recruitment, len(data.years) - 1, p["recruitment_sd"]
    bias = np.array((stated.bias_correction + stated.bias_correction[-1:] * count)[:count])
    typical = values.stated(data.inputs.tables).get("log_mean_recruits", priors.centre("log_mean_recruits"))
    arguments = -bias * sd**2 / 2, sd, p["recruitment_rho"], p["log_mean_recruits"] - typical
    if "sex_logit_sd" in p and not stated.sum_to_zero:
        pm.modelcontext(None).add_coord("variable", names := ["recruitment_deviation", "sex_logit"])
        both = processes.deviations_by_sex("recruitment", *arguments, p["sex_logit_sd"], ("recruit_year", "variable"))
        deviation, logit = (pm.Deterministic(name, both[:, i], dims="recruit_year") for i, name in enumerate(names))
    else:
        deviation = processes.deviations("recruitment_deviation", *arguments, "recruit_year")
    of_a_sex = pt.exp(_each_year(data, p, "log_mean_recruits") + deviation)[:, None]
    usual = pt.exp(p["log_mean_recruits"])[None]
    if len(data.layout.groups) == 1:
        return of_a_sex, usual
    if "male_share" in p:
        male = _each_year(data, p, "male_share")
        return 2 * of_a_sex * pt.stack([male, 1 - male], axis=1), 2 * usual * pt.stack(
            [p["male_share"], 1 - p["male_share"]]
        )
    if stated.sum_to_zero:
        logit = pm.ZeroSumNormal("sex_logit", sigma=p["sex_logit_sd"], dims="recruit_year")
    return 2 * of_a_sex * pt.sigmoid(logit[:, None] * np.array([1, -1])), usual * np.ones(2)


def _by_year(data: SizeData, p: Yearly) -> tuple[TensorVariable, TensorVariable]:
    """Each year's recruits have a prior of their own."""
    by_sex = pt.exp(p["log_recruits"])[:, None]
    if "male_share" in p:
        male = _each_year(data, p, "male_share")
        by_sex = 2 * by_sex * pt.stack([male, 1 - male], axis=1)
    return by_sex, by_sex.mean(axis=0)


def recruits(
    data: SizeData, priors: Priors, p: Yearly, base: Callable[[], Baseline]
) -> tuple[TensorVariable, TensorVariable]:
    """By year and sex, and then by sex in a typical year."""
    if data.settings.recruitment.form == "deviations":
        return _deviations(data, priors, p)
    return _by_year(data, p) if data.settings.recruitment.form == "by-year" else _autoregressive(data, p, base())


def _near_equilibrium(p: Yearly, base: Baseline) -> FirstYear:
    """An equilibrium, times lognormal departures that are smooth over size."""
    level = pt.log(p.get("recruitment_level", 1.0) * p["initial_level"])
    logs = processes.autoregressive("log_initial", level, p["initial_sd"], INITIAL_SMOOTHNESS, ("size", "class"))
    typical = np.maximum(base.numbers, LEAST_INITIAL_SHARE * base.numbers.sum(axis=1, keepdims=True))
    scale = pm.Data("baseline_numbers", typical, dims=("sex", "maturity", "size"))
    return FirstYear(pt.exp(logs.T.reshape(typical.shape)) * scale)


def _unfished(data: SizeData, life: Biology, elapsed: years.Elapsed, typical_recruits: TensorVariable) -> FirstYear:
    """The equilibrium under the first year's biology."""
    parts = {name: getattr(life.molt, name) for name in ("chance", "growth", "maturing")}
    parts |= {name: parts[name][0] for name in life.molt.yearly_parts}
    M, molt = life.M[0] if life.M.ndim == 4 else life.M, Molt(**parts, maturities=life.molt.maturities)
    year = Year(data.calendar, M, [by_year[0] for by_year in elapsed], {}, molt)
    entering = typical_recruits[:, None] * (life.entry[0] if life.entry.ndim == 3 else life.entry)
    numbers = history.settled(year, entering, data.layout.currency_mask.shape)
    return FirstYear(numbers, year.unmolted(data.calendar.seasons, numbers, entering))


def _free(data: SizeData, p: Yearly) -> FirstYear:
    """A parameter for each class: its log numbers, or its log share of a total."""
    sexes, states = range(len(data.layout.groups)), range(len(data.layout.maturities))
    shells = [False, True][: 1 + data.settings.dynamics.initial_old_shell]
    by_shell = pt.exp(arrange(lambda old, sex, state: p[initial_names(data, sex)[state, old]], shells, sexes, states))
    if "log_initial_total" in p:
        by_shell = by_shell * (pt.exp(p["log_initial_total"]) / by_shell.sum())
    numbers = pt.specify_shape(by_shell.sum(axis=0), data.layout.currency_mask.shape)
    return FirstYear(numbers, by_shell[1] if len(shells) == 2 else None)


def first_year(
    data: SizeData,
    p: Yearly,
    life: Biology,
    elapsed: years.Elapsed,
    typical_recruits: TensorVariable,
    base: Callable[[], Baseline],
) -> FirstYear:
    match data.settings.dynamics.initial:
        case "near-equilibrium":
            return _near_equilibrium(p, base())
        case "unfished":
            return _unfished(data, life, elapsed, typical_recruits)
    return _free(data, p)
