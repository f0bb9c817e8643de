"""Advice for every draw of an outcome. A point estimate takes the same road, as one draw."""

from dataclasses import dataclass, field

import numpy as np

from bayescrab.advice import components, control_rule, outlook, reference_points
from bayescrab.advice import ofl as limits
from bayescrab.advice.control_rule import Array, status_quantity, status_series, tier4_f_msy
from bayescrab.assessments.specification import Specification
from bayescrab.population.stock import Outcome

GROUPS = ("quantities", "components", "equations", "series", "outlook")
MASSES = {"ofl", "mmb", "b_msy", "msst", "ghl", "biomass", "legal_biomass", "decayed_biomass", "ofl_both_sexes"}
MASSES |= {"expanded_biomass", "expanded_ghl"}


@dataclass(frozen=True)
class Estimates:
    """Arrays by draw; a series is also by year, as `years_of` gives."""

    quantities: dict[str, Array]
    components: dict[str, Array] = field(default_factory=dict)  # of the OFL
    equations: dict[str, Array] = field(default_factory=dict)  # the Tier 4 OFL under each, at one F
    series: dict[str, Array] = field(default_factory=dict)
    outlook: dict[str, Array] = field(default_factory=dict)  # `expected_bycatch`, and `lowest_status` within two years
    areas: dict[str, "Estimates"] = field(default_factory=dict)
    averages: dict[str, float] = field(default_factory=dict)  # in Tier 5: the OFL and its components, as adopted

    def central(self, name: str) -> float:
        """The figure to adopt for a quantity or a component: its median, or in Tier 5 the average catch."""
        return self.averages[name] if self.averages else float(np.median((self.components | self.quantities)[name]))


def public_name(spec: Specification, name: str) -> str:
    """`mmb` is the name of mature male biomass only. Any other currency goes by `mating_biomass`."""
    return "mating_biomass" if name == "mmb" and spec.currency != "MMB" else name


def years_of(spec: Specification, name: str, series: Array) -> list[int]:
    """Recruits start in the second year. Other series start in the first, and those of the fishery end a year early."""
    return spec.years[1:] if name == "recruits" else spec.years[: series.shape[-1]]


def _mean_biomass(spec: Specification, outcome: Outcome, name: str) -> Array:
    series, positions = outcome.series[name], [year - spec.years[0] for year in spec.data.reference_years]
    return np.maximum(reference_points.mean_over(series, [at for at in positions if at < series.shape[1]]), 1e-30)


def _reference_points(spec: Specification, outcome: Outcome) -> tuple[Array, Array]:
    """Fmsy, and Bmsy as estimated."""
    rule = spec.settings.reference
    if spec.data.tier == 4:
        return tier4_f_msy(rule, outcome.quantities["M"]), _mean_biomass(spec, outcome, status_series(rule))
    assert outcome.stock and outcome.recruits is not None
    recruits = outcome.recruits[:, [year - spec.years[1] for year in spec.data.reference_years]]
    f_msy, b_msy = reference_points.tier3(
        outcome.per_recruit_stock or outcome.stock, recruits.mean(axis=1), rule.spr, rule.most_f
    )
    return f_msy, np.maximum(b_msy, 1e-30)


def _by_equation(spec: Specification, outcome: Outcome, limit: limits.Limit) -> dict[str, Array]:
    """Each equation at one F: the run's own in Tier 4. In Tier 3, that of the Tier 4 rule on biomass at the survey."""
    stock, rule, M = outcome.stock, spec.settings.reference, outcome.quantities["M"]
    assert stock
    if spec.data.tier == 3:
        b_msy = _mean_biomass(spec, outcome, "biomass")
        limit = limits.overfishing_limit(stock, tier4_f_msy(rule, M), b_msy, M, rule, "linear", outcome.allowance)
    return {
        name: np.where(limit.closed, limit.ofl, limits.catch_at(stock, name, limit.f_ofl, M))
        for name in limits.EQUATIONS
    }


def _series(outcome: Outcome) -> dict[str, Array]:
    return outcome.series | ({} if outcome.recruits is None else {"recruits": outcome.recruits.sum(axis=2)})


def _for_stock(spec: Specification, outcome: Outcome, region: Outcome) -> tuple[Estimates, limits.Limit]:
    """An area takes its share of what is adopted for its region: the share that it has of the estimated Bmsy."""
    stock, rule = outcome.stock, spec.settings.reference
    assert stock
    f_msy, b_msy = _reference_points(spec, outcome)
    share = np.ones(len(b_msy)) if outcome is region else b_msy / _reference_points(spec, region)[1]
    b_msy = rule.b_msy * share if rule.b_msy else b_msy
    stated = limits.closed_limit(region)
    allowance = None if stated is None else stated * share
    limit = limits.overfishing_limit(stock, f_msy, b_msy, outcome.quantities["M"], rule, rule.equation, allowance)

    fished, f = limits.taking(stock, limit, rule.equation)
    biomass = {"mmb": fished.mmb(f), "biomass": stock.biomass()}
    biomass |= {"decayed_biomass": stock.decayed_biomass()} if rule.equation == "decayed" else {}
    quantities = {"ofl": limit.ofl, **biomass, "b_msy": b_msy, "msst": b_msy / 2}
    # Taking an allowance can lower a status at level c, and a closed draw never rises out of that level.
    status = np.minimum(biomass[status_quantity(rule)] / b_msy, np.where(limit.closed, rule.beta, np.inf))
    quantities |= {"status": status, "f_msy": f_msy, "f_ofl": limit.f_ofl} | outcome.quantities
    quantities |= {f"f_ofl_{fleet}": limit.f_ofl * share for fleet, share in outcome.directed_shares.items()}
    parts = components.of_ofl(outcome, fished, f, limit.ofl, limit.closed)
    if np.any(parts.get("females", 0)):
        quantities["ofl_both_sexes"] = limit.ofl + parts["females"]
    return Estimates(quantities, parts, series=_series(outcome)), limit


def _reject_zero_b_msy(spec: Specification, estimates: Estimates) -> None:
    if np.mean(estimates.quantities["b_msy"] <= 1e-29) > 0.025:
        spec.data.inputs.fail(
            "Bmsy comes out as zero, so there is no advice to give: in the reference years the catch takes all of the "
            "stock that the survey shows. Check that both tables are in the specification's units, and check q."
        )


def advise(spec: Specification, outcome: Outcome, brief: bool = False) -> Estimates:
    """`brief` leaves out the other equations and the outlook, which only a report needs."""
    if outcome.stock is None:
        areas = {name: advise(spec, area) for name, area in outcome.areas.items()}
        plain = outcome.average and outcome.average.quantities | outcome.average.components
        averages = {name: float(value[0]) for name, value in (plain or {}).items()}
        return Estimates(
            outcome.quantities, outcome.components, series=_series(outcome), areas=areas, averages=averages
        )
    estimates, limit = _for_stock(spec, outcome, outcome)
    for name, area in outcome.areas.items():  # a stratum has no advice of its own
        estimates.areas[name] = _for_stock(spec, area, outcome)[0] if area.stock else advise(spec, area)
    if not brief:
        _reject_zero_b_msy(spec, estimates)
        estimates.equations.update(_by_equation(spec, outcome, limit))
        estimates.outlook["expected_bycatch"] = components.expected_bycatch(outcome)
        if (lowest := outlook.lowest_status(spec, outcome, estimates.quantities)) is not None:
            estimates.outlook["lowest_status"] = lowest
    return estimates


def levels(spec: Specification, estimates: Estimates) -> Array:
    """For each draw: 0, 1 or 2, for levels a, b and c."""
    return control_rule.level(estimates.quantities["status"], spec.settings.reference)
