"""The size model's named parameters. Default priors are vague, and placed by the span of the bins."""

from dataclasses import replace

import numpy as np

from bayescrab.assessments import blocks, common_priors, values
from bayescrab.assessments.priors import Defaults, Priors
from bayescrab.assessments.reading import Remarks
from bayescrab.assessments.size import curves
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.size.review import review_tables
from bayescrab.assessments.structured import priors as structured
from bayescrab.assessments.structured.data import check_supply
from bayescrab.inputs.errors import suggest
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
    yearly,
)
from bayescrab.inputs.years import format_years
from bayescrab.population.increments import INCREMENTS
from bayescrab.population.maths import bin_labels

type Declared = dict[str, Parameter]


def mortality_names(data: SizeData, group: int) -> list[str]:
    """A sex's own rates: that of immature crab if they have one, and then `M`."""
    dynamics, end = data.settings.dynamics, data.layout.suffix(group)
    return [f"M_immature{end}"] * (dynamics.terminal_molt and dynamics.immature_M == "own") + [f"M{end}"]


def size_breaks(data: SizeData, name: str) -> dict[str, float]:
    """The parameters that take a rate's place from some size up, each with that size."""
    sizes = sorted(data.settings.dynamics.M_from_size.get(name, []))
    return {f"{name}_from_{size:g}".replace(".", "_"): size for size in sizes}


def initial_names(data: SizeData, group: int) -> dict[tuple[int, bool], str]:
    """By maturity, and whether they are old shell."""
    layout, shells = data.layout, [False, True][: 1 + data.settings.dynamics.initial_old_shell]
    return {
        (state, is_old): f"log_initial_{layout.groups[group]}" + f"_{maturity}" * (maturity != "all") + "_old" * is_old
        for state, maturity in enumerate(layout.maturities)
        for is_old in shells
    }


def _linear(meaning: str, prior: Prior, dim: str | None = None, labels: list[str] | tuple[()] = ()) -> Parameter:
    """A log, of which data tell a sum with others."""
    return replace(parameter(meaning, prior, REAL, dim, labels), acts_linearly=True)


def _mortality(data: SizeData, group: int) -> Declared:
    dynamics, sex, declared = data.settings.dynamics, data.layout.groups[group], {}
    for name in reversed(mortality_names(data, group)):
        entry = common_priors.natural_mortality(0.27 if dynamics.terminal_molt else 0.18)
        whose = "immature " * ("immature" in name) + f"{sex}s"
        declared[name] = entry if name == "M" else replace(entry, meaning=f"natural mortality of {whose}, per year")
        for own, size in size_breaks(data, name).items():
            declared[own] = replace(entry, meaning=f"natural mortality of {whose} from {size:g} mm up, per year")
    return declared


def _biology(data: SizeData, group: int) -> Declared:
    layout, dynamics = data.layout, data.settings.dynamics
    sex, end, declared = layout.groups[group], layout.suffix(group), _mortality(data, group)
    if form := INCREMENTS.get(data.settings.biology.of(group).increment):
        declared |= {name + end: entry for name, entry in form.parameters(sex, layout.edges).items()}
    declared |= curves.skipping(data, group).parameters()
    if dynamics.terminal_molt and dynamics.immature_M == "ratio":
        ratio = parameter(f"M of immature over mature {sex}s", fixed(1.0))
        declared[f"immature_M_ratio{end}"] = replace(ratio, acts_linearly=True)
    if dynamics.terminal_molt and data.maturation is None:
        declared |= curves.maturing(data, group).parameters()
    return yearly(declared)


def _gear(data: SizeData, fleet: str) -> Declared:
    layout, stated, declared = data.layout, data.settings.fleets[fleet], {}
    for group, sex in enumerate(layout.groups):
        curve = curves.of_fleet(data, "selectivity", fleet, group)
        if stated.role == "survey" and not layout.named.index:
            absolute = isinstance(curve, list) or curve.curve.sets_height or bool(stated.within)
            declared[layout.fleets.named("q", fleet, layout.suffix(group))] = parameter(
                f"catchability of {fleet}, {sex}s", fixed(1.0) if absolute else lognormal(0.8, 0.3)
            )
        declared |= {} if isinstance(curve, list) else curve.parameters()
    for group in range(len(layout.groups)):
        curve = curves.of_fleet(data, "retention", fleet, group)
        declared |= {} if isinstance(curve, list) else curve.parameters()
    return yearly(declared)


def _fishing_deviations(data: SizeData, fleet: str) -> Declared:
    """Deviations have only bounds, so the weights under `penalties.fishing` are all that draws them in."""
    layout, bounds, declared = data.layout, Prior(dist="uniform", lower=-10, upper=10, source="default"), {}
    if not data.fishing.events[fleet]:
        return {}
    declared[f"log_F_{fleet}"] = _linear(f"mean log F of {fleet}", spread("normal", -3, 3))
    if len(layout.groups) == 2:
        declared[f"log_F_ratio_{fleet}"] = _linear(
            f"log of {fleet}'s F on females over that on males", spread("normal", 0, 3)
        )
    for end, events in (("", data.fishing.events[fleet]), ("_female", data.fishing.female_events(fleet))):
        if labels := [layout.event_label(*event) for event in events]:
            meaning = f"deviations of {fleet}'s log F" + ", for females alone" * bool(end)
            entry = _linear(meaning, bounds, f"fished_by_{fleet}{end}", labels)
            declared[f"F_deviation_{fleet}{end}"] = replace(entry, is_deviation=True)
    return declared


def _recruit_sizes(data: SizeData, group: int) -> Declared:
    layout, own, sex = data.layout, data.settings.biology.of(group), data.layout.groups[group]
    bins, end = min(own.recruit_bins or data.settings.dynamics.recruit_bins, len(layout.bins)), layout.suffix(group)
    if own.recruit_sizes == "by-size":
        shares = [fixed(float(at < bins)) for at in range(len(layout.bins))]
        meaning = f"share of {sex} recruits in each bin, before they are scaled to add up to 1"
        return {f"recruit_share{end}": or_zero(parameter(meaning, shares, dim="bin", labels=bin_labels(layout.edges)))}
    reach, meaning = layout.edges[bins] - layout.edges[0], f"mean size of {sex} recruits"
    mean, scale = reach / 2.6, reach / 7.5
    if own.recruit_sizes == "from-zero":  # with the same mean and variance
        mean, scale = layout.edges[0] + mean, max(mean * scale / (layout.edges[0] + mean), 0.1)
    meaning += " above the first edge" * (own.recruit_sizes != "from-zero")
    return {
        f"recruit_size{end}": parameter(meaning, fixed(round(mean, 1))),
        f"recruit_size_scale{end}": parameter(f"gamma scale of the sizes of {sex} recruits", fixed(round(scale, 1))),
    }


def _recruitment(data: SizeData) -> Declared:
    has_sexes, by_sex = len(data.layout.groups) == 2, data.settings.dynamics.recruitment_by_sex
    declared = common_priors.recruitment()
    if data.settings.recruitment.form == "autoregressive":
        declared |= yearly({"recruitment_level": declared["recruitment_level"]})
        if has_sexes and by_sex:
            declared |= yearly({"sex_ratio": parameter("typical female recruits per male", lognormal(1, 0.5))})
            declared["sex_ratio_sd"] = variance("SD of the log sex ratio among years", lognormal(0.5, 0.35))
        return declared
    if data.settings.recruitment.form == "by-year":
        if by_sex:
            data.inputs.fail('recruitment.form = "by-year" has one sex ratio. Remove dynamics.recruitment_by_sex.')
        labels = [str(year) for year in data.years[1:]]
        meaning = "log recruits of a sex, by the year at whose start they are first seen"
        declared = {"log_recruits": _linear(meaning, spread("normal", 5, 6), "year_of_recruits", labels)}
        share = parameter("males' share of recruits", fixed(0.5), PROPORTION)
        return declared | (yearly({"male_share": share}) if has_sexes else {})
    del declared["recruitment_level"]
    declared["recruitment_rho"] = replace(declared["recruitment_rho"], priors=(fixed(0),))
    declared |= yearly({"log_mean_recruits": _linear("mean log recruitment of a sex", spread("normal", 5, 6))})
    if has_sexes and by_sex:
        declared["sex_logit_sd"] = variance("SD of the logit of males' share of recruits", fixed(2))
    elif has_sexes:
        declared |= yearly({"male_share": parameter("males' share of recruits", fixed(0.5), PROPORTION)})
    return declared


def _first_year(data: SizeData) -> Declared:
    form, bins = data.settings.dynamics.initial, bin_labels(data.layout.edges)
    if form == "near-equilibrium":
        return {
            "initial_level": parameter("first-year numbers over their equilibrium", fixed(1.0)),
            "initial_sd": variance("SD of log first-year numbers about that", fixed(1.25)),
        }
    if form == "unfished":
        return {}
    meaning, prior = ("numbers", spread("normal", 4, 6)) if form == "free" else ("shares", spread("normal", 0, 2))
    declared = {
        name: _linear(
            f"log first-year {meaning}: {name.removeprefix('log_initial_').replace('_', ' ')}", prior, "bin", bins
        )
        for group in range(len(data.layout.groups))
        for name in initial_names(data, group).values()
    }
    if logs := [x for name, x in values.stated(data.inputs.tables).items() if name.partition("[")[0] in declared]:
        typical = float(np.logaddexp.reduce(logs) - np.log(len(logs)))
        declared = {name: replace(entry, typical_log=typical) for name, entry in declared.items()}
    if form == "scaled":
        declared["log_initial_total"] = _linear("log of all crab in the first year", spread("normal", 6, 6))
    return declared


def defaults(data: SizeData) -> Defaults:
    declared: Declared = {}
    settings, groups = data.settings, range(len(data.layout.groups))
    for group in groups:
        declared |= _biology(data, group)
    rates = [name for group in groups for name in mortality_names(data, group)]
    for name in set(settings.dynamics.M_from_size) - set(rates):
        data.inputs.fail(f"dynamics.M_from_size.{name} is not a rate of this model. {suggest(name, rates)}")
    if settings.dynamics.terminal_molt:
        wobble = fixed(0.7 if data.maturation is None else 0.0)
        declared["maturity_sd"] = or_zero(
            variance("SD of smooth departures from the maturing curve, in logits", wobble)
        )
    for fleet in data.layout.fleets.names:
        declared |= _gear(data, fleet)
    declared |= _recruitment(data)
    if settings.dynamics.fishing == "lognormal":
        declared |= structured.typical_fishing(data, directed_f=0.5)
    for fleet in data.layout.fleets.fisheries if settings.dynamics.fishing == "deviations" else ():
        declared |= _fishing_deviations(data, fleet)
    declared |= structured.shared(data, directed_handling=0.5)
    for group in groups:
        declared |= yearly(_recruit_sizes(data, group))
    declared |= _first_year(data)
    if "increment" in data.observations:
        error = variance("log-scale error of an increment, beyond its CV", lognormal(0.1, 0.5))
        declared["increment_error"] = or_zero(error)
    unused = ("increment_error", "sex_ratio", "sex_ratio_sd", *(f"log_theta_{name}" for name in settings.compositions))
    return Defaults(blocks.extend(data.inputs, declared, settings.relative, data.changes), unused)


def review(data: SizeData, priors: Priors, remarks: Remarks) -> None:
    if data.layout.fleets.main_survey and "q" in priors and not data.layout.named.index:
        # A survey misses many of the crab, so half of its q is allowed for.
        check_supply(data, {0: priors.centre("q") / 2}, data.layout.weight[0, 0].mean(), remarks)
    review_tables(data, remarks)
    for own in data.changes.values():
        for block in set(own.blocks) - {own.block_in(year) for year in data.years}:
            remarks.notes.append(
                f"{block} is for {format_years(own.blocks[block])}, and holds in none of the model's years."
            )
