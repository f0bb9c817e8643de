"""The size model's named parameters. Default priors are vague, and placed by the span of the bins."""

from dataclasses import dataclass, replace

from bayescrab.assessments import common_priors
from bayescrab.assessments.priors import Defaults, Priors
from bayescrab.assessments.reading import Remarks
from bayescrab.assessments.size import tables
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.structured import priors as structured
from bayescrab.assessments.structured.data import check_supply
from bayescrab.inputs.priors import REAL, Parameter, fixed, lognormal, or_zero, parameter, spread, variance
from bayescrab.population.curves import SELECTIVITY, Curve, Logistic, Use


@dataclass(frozen=True)
class NamedCurve:
    """A curve in one of its uses. Its parameter `l50` is the model's `prefix + "l50" + suffix`."""

    curve: Curve
    use: Use
    prefix: str = ""
    suffix: str = ""

    def names(self) -> dict[str, str]:
        return {own: self.prefix + own + self.suffix for own in self.curve.parameters(self.use)}

    def parameters(self) -> dict[str, Parameter]:
        return dict(zip(self.names().values(), self.curve.parameters(self.use).values()))


def skipping(data: SizeData, group: int) -> NamedCurve:
    use = Use(f"skipping a molt, {data.layout.groups[group]}s", data.layout.edges, 0.7)
    return NamedCurve(Logistic(), use, "molt_", data.layout.suffix(group))


def maturing(data: SizeData, group: int) -> NamedCurve:
    sex = data.layout.groups[group]
    use = Use(f"maturing, {sex}s", data.layout.edges, 0.6 if sex == "male" else 0.25)
    return NamedCurve(Logistic(), use, "maturity_", data.layout.suffix(group))


def selectivity(data: SizeData, fleet: str, group: int) -> NamedCurve:
    layout, stated, group = data.layout, data.settings.fleets[fleet], data.selects_by(fleet, group)
    sex, curve = layout.groups[group], SELECTIVITY[stated.selectivity]
    position = 0.15 if stated.role == "survey" else 0.7 if sex == "male" else 0.45
    by_bin = tables.selectivity_priors(data.inputs, layout, fleet, sex) if curve.sets_height else None
    use = Use(f"selection by {fleet}, {sex}s", layout.edges, position, by_bin)
    return NamedCurve(curve, use, suffix=f"_{fleet}{layout.suffix(group)}")


def retention(data: SizeData, fleet: str) -> NamedCurve:
    suffix = "" if fleet == data.layout.fleets.directed else f"_{fleet}"
    return NamedCurve(Logistic(), Use(f"retention by {fleet}", data.layout.edges, 0.65), "retention_", suffix)


def _biology(data: SizeData, group: int) -> dict[str, Parameter]:
    sex, end, terminal = data.layout.groups[group], data.layout.suffix(group), data.settings.dynamics.terminal_molt
    declared = {
        f"M{end}": common_priors.natural_mortality(0.27 if terminal else 0.18),
        f"growth_intercept{end}": parameter(f"mean increment at size zero, {sex}s", spread("normal", 8.0, 5.0), REAL),
        f"growth_slope{end}": parameter(f"its rise with size, {sex}s", spread("normal", 0.1, 0.15), REAL),
        f"growth_scale{end}": parameter(f"gamma scale of increments, {sex}s", fixed(0.75)),
    }
    if not terminal:
        return declared | skipping(data, group).parameters()
    ratio = parameter(f"M of immature over mature {sex}s", fixed(1.0))
    declared[f"immature_M_ratio{end}"] = replace(ratio, acts_linearly=True)
    return declared | (maturing(data, group).parameters() if data.maturation is None else {})


def _gear(data: SizeData, fleet: str) -> dict[str, Parameter]:
    layout, stated, declared = data.layout, data.settings.fleets[fleet], {}
    for group, sex in enumerate(layout.groups):
        if stated.role == "survey":
            absolute = SELECTIVITY[stated.selectivity].sets_height or bool(stated.within)
            declared[layout.fleets.named("q", fleet, layout.suffix(group))] = parameter(
                f"catchability of {fleet}, {sex}s", fixed(1.0) if absolute else lognormal(0.8, 0.3)
            )
        declared |= selectivity(data, fleet, group).parameters()
    return declared | (retention(data, fleet).parameters() if fleet in data.fishing.retains else {})


def _recruits(data: SizeData) -> dict[str, Parameter]:
    layout, dynamics, declared = data.layout, data.settings.dynamics, {}
    reach = layout.edges[min(dynamics.recruit_bins, len(layout.bins))] - layout.edges[0]
    for group, sex in enumerate(layout.groups):
        end, meaning = layout.suffix(group), f"mean size of {sex} recruits above the first edge"
        declared[f"recruit_size{end}"] = parameter(meaning, fixed(round(reach / 2.6, 1)))
        declared[f"recruit_size_scale{end}"] = parameter("its gamma scale", fixed(round(reach / 7.5, 1)))
    if dynamics.recruitment_by_sex and len(layout.groups) == 2:
        declared["sex_ratio"] = parameter("typical female recruits per male", lognormal(1, 0.5))
        declared["sex_ratio_sd"] = variance("SD of its log among years", lognormal(0.5, 0.35))
    return declared


def defaults(data: SizeData) -> Defaults:
    declared: dict[str, Parameter] = {}
    for group in range(len(data.layout.groups)):
        declared |= _biology(data, group)
    if data.settings.dynamics.terminal_molt:
        wobble = fixed(0.7 if data.maturation is None else 0.0)
        declared["maturity_sd"] = or_zero(
            variance("SD of smooth departures from the maturing curve, in logits", wobble)
        )
    for fleet in data.layout.fleets.names:
        declared |= _gear(data, fleet)
    declared |= structured.shared(data, directed_f=0.5, directed_handling=0.5) | _recruits(data)
    declared["initial_level"] = parameter("first-year numbers over their equilibrium", fixed(1.0))
    declared["initial_sd"] = variance("SD of log first-year numbers about that", fixed(1.25))
    if "increment" in data.observations:
        error = variance("log-scale error of an increment, beyond its CV", lognormal(0.1, 0.5))
        declared["increment_error"] = or_zero(error)
    return Defaults(declared, unused=("increment_error", "sex_ratio", "sex_ratio_sd"))


def review(data: SizeData, priors: Priors, remarks: Remarks) -> None:
    if data.layout.fleets.main_survey:  # a survey misses many of the crab, so half of its q is allowed for
        check_supply(data, {0: priors.centre("q") / 2}, data.layout.weight[0, 0].mean())
