"""The size-structured model in PyMC: growth, maturity and gear, then recruitment, dynamics and observations."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescrab.assessments.size.assessment import SizeStructured
from bayescrab.assessments.structured import graph
from bayescrab.population import likelihoods, ops
from bayescrab.population.parameters import Parameters, Tensor, autoregressive, data
from bayescrab.population.transforms import RootScale

SMOOTHNESS = 0.9  # correlation between neighbouring bins, of departures from the maturing curve
INITIAL_SMOOTHNESS = 0.8  # the same for first-year numbers
# At equilibrium a maturity class can be all but empty at sizes where the first survey saw it. A prior centred there
# would give two modes, one that fits those crab and one that ignores them.
LEAST_INITIAL_SHARE = 0.02  # of a size's crab; two default SDs above it is a quarter


def _by_sex(spec: SizeStructured, stem: str) -> list[str]:
    return [stem + spec.suffix(sex) for sex in spec.groups]


def mean_increment(intercept: Tensor, slope: Tensor, size: Tensor) -> Tensor:
    """Linear in size, but bent to stay above zero; within 0.01 of the line wherever that is above 1."""
    return pt.softplus(4 * (intercept + slope * size)) / 4


def _growth_and_entry(spec: SizeStructured, p: Parameters) -> tuple[Tensor, Tensor]:
    """Gamma increments from each bin's midpoint, and gamma recruit sizes from the first edge, in one kernel call."""
    sexes, bins = len(spec.groups), len(spec.bins)

    def each_bin(stem: str) -> list[str]:
        return list(np.repeat(_by_sex(spec, stem), bins))

    mean = mean_increment(
        p.take(each_bin("growth_intercept")), p.take(each_bin("growth_slope")), data("premolt_size", spec.bins * sexes)
    )
    mean = pt.concatenate([mean, p.take(_by_sex(spec, "recruit_size"))])
    scale = p.take(each_bin("growth_scale") + _by_sex(spec, "recruit_size_scale"))
    origins = np.array(spec.bins * sexes + [spec.edges[0]] * sexes)
    mass = ops.gamma_bins(mean, scale, data("distance_to_edge", spec.edges[1:] - origins[:, None]))[0]
    growth = mass[data("growth_rows", np.arange(sexes * bins).reshape(sexes, bins), True)]
    entry = mass[data("entry_rows", sexes * bins + np.arange(sexes), True)]
    entry = entry * data("recruit_bins", np.arange(bins) < spec.settings.dynamics.recruit_bins)
    return growth, entry / entry.sum(axis=1, keepdims=True)


def _logits(p: Parameters, names: list, size: Tensor) -> Tensor:
    """slope * (size - L50), from an array whose last axis holds the names of L50 and slope."""
    keys = np.array(names, object)
    return p.take(keys[..., 1])[..., None] * (size - p.take(keys[..., 0])[..., None])


def _molting_and_maturing(spec: SizeStructured, p: Parameters, size: Tensor) -> tuple[Tensor, Tensor]:
    ones = data("every_year", np.ones((len(spec.years) - 1, len(spec.groups), len(spec.bins))))
    if spec.maturities == 1:
        names = list(zip(_by_sex(spec, "molt_l50"), _by_sex(spec, "molt_slope")))
        return ones * pt.sigmoid(-_logits(p, names, size)), 0 * ones
    is_smooth = spec.parameters["maturity_sd"].priors[0].value != 0
    if spec.maturation is None:
        logits = _logits(p, list(zip(_by_sex(spec, "maturity_l50"), _by_sex(spec, "maturity_slope"))), size)
        if is_smooth and "composition" in spec.observations:
            # Compositions fix these logits. Sampled as departures, they would leave L50 and slope on a curved ridge.
            rho = pt.constant(np.float64(SMOOTHNESS))
            logits = autoregressive("maturity_logit", logits.T, p["maturity_sd"], rho, ("size", "sex")).T
            return ones, ones * pt.sigmoid(logits)
    else:
        given = data("maturation", np.clip(spec.maturation, 1e-9, 1 - 1e-9))
        if not is_smooth:
            return ones, given
        logits = pt.log(given / (1 - given))
    if is_smooth:
        wobble = pm.Normal("maturity_deviation", dims=("size", "sex"))
        logits = logits + p["maturity_sd"] * ops.autoregress(wobble, np.array([SMOOTHNESS])).T
    return ones, ones * pt.sigmoid(logits)


def _gear(spec: SizeStructured, p: Parameters, size: Tensor) -> tuple[Tensor, Tensor]:
    """Capture and retention by fleet, sex and size. Capture is q times a logistic or a value for each bin."""
    everywhere = ("always", "1")
    catchability, logistic, level, retention, lands = [], [], [], [], []
    for name, fleet in spec.fleets.items():
        for g in range(len(spec.groups)):
            q = "1" if name in spec.fisheries else spec.named("q", name, g)
            free = spec.by_size_name(name, g)
            by_size = list(spec.parameters[free].elements(free)) if free in spec.parameters else ["1"] * len(spec.bins)
            catchability.append(q)
            level.append(by_size)
            logistic.append(spec.logistic_names(name, g) if fleet.selectivity == "logistic" else everywhere)
            lands.append(name in spec.retains and g == 0)
            retention.append(
                (spec.named("retention_l50", name), spec.named("retention_slope", name)) if lands[-1] else everywhere
            )
    shape = len(spec.fleets), len(spec.groups)
    capture = p.take(np.reshape(catchability, shape))[..., None] * p.take(np.reshape(level, (*shape, -1)))
    capture = capture * pt.sigmoid(_logits(p, np.reshape(logistic, (*shape, 2)).tolist(), size))
    if any(fleet.within for fleet in spec.fleets.values()):
        nested = [
            [other == name or other in fleet.within for other in spec.fleets] for name, fleet in spec.fleets.items()
        ]
        capture = pt.exp((data("within", nested)[:, :, None, None] * pt.log(capture + 1e-300)).sum(axis=1))
    retained = pt.sigmoid(_logits(p, np.reshape(retention, (*shape, 2)).tolist(), size))
    return capture, retained * data("lands", np.reshape(lands, shape))[..., None]


def _mortality(spec: SizeStructured, p: Parameters) -> tuple[Tensor, np.ndarray]:
    ratios = [[name, "1"][-spec.maturities :] for name in _by_sex(spec, "immature_M_ratio")]
    die_offs = np.full((len(spec.years) - 1, len(spec.groups), spec.maturities), "1", object)
    for event in spec.die_offs:
        for g, sex in enumerate(spec.groups):
            for m, maturity in enumerate(["immature", "mature"][: spec.maturities]):
                if event.sex in (None, sex) and (event.maturity in (None, maturity) or spec.maturities == 1):
                    die_offs[event.year - spec.years[0], g, m] = f"die_off_survival[{spec.die_off_label(event)}]"
    return p.take(_by_sex(spec, "M"))[:, None] * p.take(ratios), die_offs


def build(spec: SizeStructured) -> pm.Model:
    classes = [f"{sex} {m}" for sex in spec.groups for m in graph.coords(spec)["maturity"]]
    with pm.Model(coords=graph.coords(spec) | {"stock": ["stock"], "class": classes}) as model:
        p = Parameters(spec.parameters)
        size = data("midpoints", spec.bins)
        growth, entry = _growth_and_entry(spec, p)
        molt, maturing = _molting_and_maturing(spec, p, size)
        life = graph.Biology(*_mortality(spec, p), molt, growth, maturing, entry, *_gear(spec, p, size))
        base = graph.baseline(spec, p, life)

        level = pt.log(p["recruitment_level"])
        log_recruits = autoregressive(
            "log_recruits",
            level,
            p["recruitment_sd"],
            p["recruitment_rho"],
            ("recruit_year", "stock"),
            default_transform=RootScale(),
        )
        log_recruits = log_recruits[:, 0, None]
        if "sex_ratio" in spec.parameters:
            log_ratio = pm.Normal("log_sex_ratio", pt.log(p["sex_ratio"]), p["sex_ratio_sd"], dims="recruit_year")
            log_recruits = log_recruits + log_ratio[:, None] * data("half_of_ratio", [-0.5, 0.5])
        recruits = pt.exp(log_recruits) * data("baseline_recruits", base.recruits)

        centre, smoothness = level + pt.log(p["initial_level"]), pt.constant(np.float64(INITIAL_SMOOTHNESS))
        log_initial = autoregressive("log_initial", centre, p["initial_sd"], smoothness, ("size", "class"))
        columns = data("class_columns", np.arange(len(classes)).reshape(-1, spec.maturities), True)
        typical = np.maximum(base.numbers, LEAST_INITIAL_SHARE * base.numbers.sum(axis=1, keepdims=True))
        initial = pt.exp(log_initial).T[columns] * data("baseline_numbers", typical)
        graph.run(spec, p, life, base, initial, recruits)

        if (rows := spec.observations.get("increment")) is not None:
            intercept, slope = (
                p.take([stem + spec.suffix(sex) for sex in rows["sex"]])
                for stem in ("growth_intercept", "growth_slope")
            )
            expected = mean_increment(intercept, slope, data("increment_size", rows["size"]))
            likelihoods.lognormal("increment", rows, expected, p["increment_error"])
    return model
