"""The size-structured model in PyMC: priors, then growth, maturity and gear, then dynamics and observations."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.size import priors as named
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.structured import observed, years
from bayescrab.assessments.structured.baseline import Baseline, baseline
from bayescrab.assessments.structured.biology import Biology, Gear, coords
from bayescrab.population import growth, parameters
from bayescrab.population.curves import Logistic
from bayescrab.population.dynamics import Molt
from bayescrab.population.likelihoods import Lognormal
from bayescrab.population.maths import Array
from bayescrab.population.parameters import Variables, arrange, constant
from bayescrab.population.processes import autoregressive, smoothing_matrix
from bayescrab.population.transforms import RootScale

SMOOTHNESS = 0.9  # correlation between neighbouring bins, of departures from the maturing curve
INITIAL_SMOOTHNESS = 0.8  # the same for first-year numbers
# At equilibrium a maturity class can be all but empty at sizes where the first survey saw it. A prior centred there
# would give two modes, one that fits those crab and one that ignores them.
LEAST_INITIAL_SHARE = 0.02  # of a size's crab; two default SDs above it is a quarter


def _by_sex(data: SizeData, p: Variables, name: str) -> TensorVariable:
    return arrange(lambda sex: p[name + data.layout.suffix(sex)], range(len(data.layout.groups)))


def _own(curve: named.NamedCurve, p: Variables) -> Variables:
    return {own: p[name] for own, name in curve.names().items()}


def _at_sizes(data: SizeData, curve: named.NamedCurve, p: Variables) -> TensorVariable | Array:
    return curve.curve.at(np.array(data.layout.bins), _own(curve, p))


def _maturing(data: SizeData, priors: Priors, p: Variables) -> TensorVariable:
    """The chance that a molt is the terminal one: a logistic or the user's table, with smooth departures."""
    sizes, sexes = np.array(data.layout.bins), range(len(data.layout.groups))
    is_smooth = priors["maturity_sd"].priors[0].value != 0
    if data.maturation is None:
        logits = arrange(lambda sex: Logistic().logit(sizes, _own(named.maturing(data, sex), p)), sexes)
        if is_smooth and "composition" in data.observations:
            # Compositions fix these logits. Sampled as departures, they would leave L50 and slope on a curved ridge.
            return pt.sigmoid(
                autoregressive("maturity_logit", logits.T, p["maturity_sd"], SMOOTHNESS, ("size", "sex")).T
            )
    else:
        given = pm.Data("maturation", np.clip(data.maturation, 1e-9, 1 - 1e-9), dims=("fishery_year", "sex", "size"))
        if not is_smooth:
            return given
        logits = pt.log(given / (1 - given))
    if is_smooth:
        departures = (
            pm.Normal("maturity_deviation", dims=("size", "sex")).T @ smoothing_matrix(len(sizes), SMOOTHNESS).T
        )
        logits = logits + p["maturity_sd"] * departures
    return pt.sigmoid(logits)


def _biology(data: SizeData, priors: Priors, p: Variables) -> Biology:
    layout, dynamics = data.layout, data.settings.dynamics
    intercept, slope, scale = (_by_sex(data, p, f"growth_{name}") for name in ("intercept", "slope", "scale"))
    matrix = growth.growth_matrix(intercept, slope, scale, layout.edges)
    mean_size, size_scale = _by_sex(data, p, "recruit_size"), _by_sex(data, p, "recruit_size_scale")
    entry = growth.entry_sizes(mean_size, size_scale, layout.edges, dynamics.recruit_bins)

    M, always = _by_sex(data, p, "M"), np.ones((len(layout.groups), len(layout.bins)))
    if dynamics.terminal_molt:  # immature crab molt every year, and mature ones never
        M = pt.stack([M * _by_sex(data, p, "immature_M_ratio"), M], axis=1)
        return Biology(M, Molt(constant(always), matrix, _maturing(data, priors, p), maturities=2), entry)
    skipping = arrange(lambda sex: _at_sizes(data, named.skipping(data, sex), p), range(len(layout.groups)))
    return Biology(M[:, None], Molt(1 - skipping, matrix, constant(0 * always), maturities=1), entry)


def _gear(data: SizeData, p: Variables) -> Gear:
    layout, fleets, sexes = data.layout, data.layout.fleets, range(len(data.layout.groups))

    def own_capture(fleet: str, sex: int) -> TensorVariable | Array:
        curve = _at_sizes(data, named.selectivity(data, fleet, sex), p)
        return p[fleets.named("q", fleet, layout.suffix(sex))] * curve if fleet in fleets.surveys else curve

    def capture(fleet: str, sex: int) -> TensorVariable | Array:
        """A survey `within` others meets only the crab that they would."""
        result = own_capture(fleet, sex)
        for other in dict.fromkeys(data.settings.fleets[fleet].within):
            result = result * own_capture(other, sex)
        return result

    def retention(fleet: str, sex: int) -> TensorVariable | Array:
        is_landed = fleet in data.fishing.retains and layout.groups[sex] == "male"
        return _at_sizes(data, named.retention(data, fleet), p) if is_landed else np.zeros(len(layout.bins))

    return Gear(arrange(capture, fleets.names, sexes), arrange(retention, fleets.names, sexes))


def _recruits(p: Variables, base: Baseline) -> TensorVariable:
    """By year and sex. Log recruitment is an AR(1), shared by the sexes or with a yearly sex ratio."""
    level, sd, rho = pt.log(p["recruitment_level"]), p["recruitment_sd"], p["recruitment_rho"]
    logs = autoregressive("log_recruits", level, sd, rho, ("recruit_year", "stock"), RootScale())[:, 0, None]
    if "sex_ratio" in p:
        log_ratio = pm.Normal("log_sex_ratio", pt.log(p["sex_ratio"]), p["sex_ratio_sd"], dims="recruit_year")
        logs = logs + log_ratio[:, None] * np.array([-0.5, 0.5])
    return pt.exp(logs) * pm.Data("baseline_recruits", base.recruits, dims="sex")


def _first_year(p: Variables, base: Baseline) -> TensorVariable:
    """An equilibrium, times lognormal departures that are smooth over size."""
    level = pt.log(p["recruitment_level"] * p["initial_level"])
    logs = autoregressive("log_initial", level, p["initial_sd"], INITIAL_SMOOTHNESS, ("size", "class"))
    typical = np.maximum(base.numbers, LEAST_INITIAL_SHARE * base.numbers.sum(axis=1, keepdims=True))
    return pt.exp(logs.T.reshape(typical.shape)) * pm.Data(
        "baseline_numbers", typical, dims=("sex", "maturity", "size")
    )


def build(data: SizeData, priors: Priors) -> pm.Model:
    classes = [f"{sex} {maturity}" for sex in data.layout.groups for maturity in data.layout.maturities]
    with pm.Model(coords=coords(data.layout) | {"stock": ["stock"], "class": classes}) as model:
        p = parameters.create(priors)
        life, gear = _biology(data, priors, p), _gear(data, p)
        base = baseline(data, priors, life, gear)
        recruits, initial = _recruits(p, base), _first_year(p, base)

        history = years.run(data, p, life, gear, initial, recruits)

        observed.observe(data, p, history, gear, base)
        if (rows := data.observations.get("increment")) is not None:
            sex = rows["sex"].map(data.layout.groups.index).to_numpy(int)
            intercept, slope = _by_sex(data, p, "growth_intercept")[sex], _by_sex(data, p, "growth_slope")[sex]
            expected = growth.mean_increment(intercept, slope, rows["size"].to_numpy())
            Lognormal.observe("increment", rows, expected, p["increment_error"])
    return model
