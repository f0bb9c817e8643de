"""The size model's named parameters. Default priors are vague, and placed by the span of the bins."""

from dataclasses import replace
from typing import TYPE_CHECKING

from bayescrab.assessments import common_priors
from bayescrab.assessments.size import tables
from bayescrab.inputs.priors import (
    PROPORTION,
    REAL,
    Parameter,
    Prior,
    fixed,
    lognormal,
    or_zero,
    parameter,
    spread,
    variance,
)

if TYPE_CHECKING:
    from bayescrab.assessments.size.assessment import SizeStructured


def _logistic(spec: "SizeStructured", names: tuple[str, str], what: str, position: float) -> dict[str, Parameter]:
    low, span = spec.edges[0], spec.edges[-1] - spec.edges[0]
    return {
        names[0]: parameter(
            f"size at 50% {what}", spread("normal", round(low + position * span, 1), round(span / 8, 1)), REAL
        ),
        names[1]: parameter(f"logistic slope of {what}", lognormal(round(16 / span, 3), 0.6)),
    }


def _biology(spec: "SizeStructured", sex: str) -> dict[str, Parameter]:
    end = spec.suffix(sex)
    declared = {
        f"M{end}": common_priors.natural_mortality(0.27 if spec.maturities == 2 else 0.18),
        f"growth_intercept{end}": parameter(f"mean increment at size zero, {sex}s", spread("normal", 8.0, 5.0), REAL),
        f"growth_slope{end}": parameter(f"its rise with size, {sex}s", spread("normal", 0.1, 0.15), REAL),
        f"growth_scale{end}": parameter(f"gamma scale of increments, {sex}s", fixed(0.75)),
    }
    if spec.maturities == 1:
        return declared | _logistic(spec, (f"molt_l50{end}", f"molt_slope{end}"), f"skipping a molt, {sex}s", 0.7)
    ratio = parameter(f"M of immature over mature {sex}s", fixed(1.0))
    declared[f"immature_M_ratio{end}"] = replace(ratio, acts_linearly=True)
    if "maturation" not in spec.tables:
        position = 0.6 if sex == "male" else 0.25
        declared |= _logistic(spec, (f"maturity_l50{end}", f"maturity_slope{end}"), f"maturing, {sex}s", position)
    return declared


def _gear(spec: "SizeStructured", name: str, group: int) -> dict[str, Parameter]:
    fleet, sex = spec.fleets[name], spec.groups[group]
    declared = {}
    if fleet.role == "survey":
        absolute = fleet.selectivity == "by-size" or bool(fleet.within)
        declared[spec.named("q", name, group)] = parameter(
            f"catchability of {name}, {sex}s", fixed(1.0) if absolute else lognormal(0.8, 0.3)
        )
    if spec.selects_by(name, group) != group:
        return declared
    if fleet.selectivity == "logistic":
        position = 0.15 if fleet.role == "survey" else 0.7 if sex == "male" else 0.45
        declared |= _logistic(spec, spec.logistic_names(name, group), f"selection by {name}, {sex}s", position)
    elif fleet.selectivity == "by-size":
        priors: Prior | list[Prior] = tables.selectivity_priors(spec, name, sex) or spread("beta", 0.5, 0.25)
        labels = spec.bin_columns
        declared[spec.by_size_name(name, group)] = parameter(
            f"selectivity of {name}, {sex}s", priors, PROPORTION, "bin", labels
        )
    return declared


def declared(spec: "SizeStructured") -> dict[str, Parameter]:
    dynamics = spec.settings.dynamics
    result: dict[str, Parameter] = {}
    for sex in spec.groups:
        result |= _biology(spec, sex)
    if spec.maturities == 2:
        wobble = 0.0 if "maturation" in spec.tables else 0.7
        result["maturity_sd"] = or_zero(
            variance("SD of smooth departures from the maturing curve, in logits", fixed(wobble))
        )
    for name in spec.fleets:
        for group in range(len(spec.groups)):
            result |= _gear(spec, name, group)
        if name in spec.retains:
            names = spec.named("retention_l50", name), spec.named("retention_slope", name)
            result |= _logistic(spec, names, f"retention by {name}", 0.65)
    result |= spec.shared_priors(directed_f=0.5)
    reach = spec.edges[min(dynamics.recruit_bins, len(spec.bins))] - spec.edges[0]
    for sex in spec.groups:
        end = spec.suffix(sex)
        result[f"recruit_size{end}"] = parameter(
            f"mean size of {sex} recruits above the first edge", fixed(round(reach / 2.6, 1))
        )
        result[f"recruit_size_scale{end}"] = parameter("its gamma scale", fixed(round(reach / 7.5, 1)))
    if dynamics.recruitment_by_sex and len(spec.groups) == 2:
        result["sex_ratio"] = parameter("typical female recruits per male", lognormal(1, 0.5))
        result["sex_ratio_sd"] = variance("SD of its log among years", lognormal(0.5, 0.35))
    result["initial_level"] = parameter("first-year numbers over their equilibrium", fixed(1.0))
    result["initial_sd"] = variance("SD of log first-year numbers about that", fixed(1.25))
    if "increment" in spec.observations:
        result["increment_error"] = or_zero(
            variance("log-scale error of an increment, beyond its CV", lognormal(0.1, 0.5))
        )
    return result
