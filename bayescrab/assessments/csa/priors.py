"""The catch-survey analysis's named parameters, with their default priors."""

from dataclasses import replace

import numpy as np

from bayescrab.assessments import blocks, common_priors
from bayescrab.assessments.csa.data import CsaData
from bayescrab.assessments.priors import Defaults, Priors
from bayescrab.assessments.reading import Remarks
from bayescrab.assessments.structured import priors as structured
from bayescrab.assessments.structured.data import check_supply
from bayescrab.inputs.priors import (
    PROPORTION,
    TYPICAL_HARVEST_RATE,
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
from bayescrab.inputs.units import CRAB, factor

_CRAB_KG = (0.02, 12.0)


def _along(dim: str, labels: list[str], meaning: str, prior: Prior | list[Prior]) -> Parameter:
    """One number if there is one label, and otherwise an element for each."""
    return parameter(meaning, prior, dim=dim, labels=labels) if len(labels) > 1 else parameter(meaning, prior)


def _vague_q(data: CsaData, fleet: str, area: int) -> Prior:
    """Centred where the mean landing would be a typical share of the legal males that the survey shows."""
    if not data.gives_advice:
        return fixed(1.0)
    layout, name = data.layout, data.layout.fleets.named("q", fleet)
    weight = layout.weight[0, area, 0, -1]
    index, catch = (
        rows[np.array([groups == (area,) for groups in rows["groups"]], bool)]
        for rows in (data.observations["index"], data.fishing.catches)
    )
    index = index[(index["fleet"] == fleet) & ~index["sizes"].isin(np.array(layout.bins)[~layout.legal])]
    seen, landed = (rows["value"] / np.where(rows["units"] == "biomass", weight, 1) for rows in (index, catch))
    seen = seen.groupby(index["year"]).sum().pipe(lambda totals: totals[totals > 0].mean())
    landed = landed[(catch["type"] == "retained") & (landed > 0)].mean()
    if seen > 0 and landed > 0:
        centre = float(f"{seen * TYPICAL_HARVEST_RATE / landed:.3g}")
        return lognormal(centre, 1.5, "vague, centred on the data's scale")
    if name not in data.settings.priors and seen > 0 and not data.inputs.is_peel:
        data.inputs.fail(f"{layout.groups[area]} has no catch to give it a scale. Set priors.{name}.")
    return lognormal(1, 1.5)


def _gear(data: CsaData, has_discards: bool) -> dict[str, Parameter]:
    fleets, areas, declared = data.layout.fleets, data.layout.groups, {}
    for fleet in fleets.names:
        if fleet in fleets.surveys:
            priors = [_vague_q(data, fleet, area) for area in range(len(areas))]
            declared[fleets.named("q", fleet)] = _along("area", areas, f"catchability of {fleet}", priors)
        if stages := data.layout.selected_stages(fleet):
            prior = lognormal(0.7 if data.molts.any() else 1.0, 0.4)
            if data.settings.dynamics.spreadsheet or (fleet == fleets.directed and not has_discards):
                prior = fixed(1.0 if fleet in fleets.surveys else 0.5)
            meaning = f"selectivity of {fleet}" + f", {stages[0]}" * (len(stages) == 1)
            declared[fleets.named("selectivity", fleet)] = or_zero(_along("sublegal_stage", stages, meaning, prior))
    return declared


def _growth(data: CsaData) -> dict[str, Parameter]:
    dynamics, stages, declared = data.settings.dynamics, data.layout.bins, {}
    if dynamics.spreadsheet:
        declared["s"] = _along("area", data.layout.groups, "next year's recruits per prerecruit", lognormal(0.75, 0.4))
    if len(means := data.growth[data.estimated_growth]):
        # Independent gammas, each over its row's sum, are a Dirichlet.
        cvs = np.minimum((dynamics.growth_sample_size * means) ** -0.5, 10)
        priors = [Prior(dist="gamma", mean=mean, cv=cv, source="dynamics.growth") for mean, cv in zip(means, cvs)]
        labels = [f"{stages[start]} to {stages[end]}" for start, end in np.argwhere(data.estimated_growth)]
        meaning = "relative share of molts"
        declared["growth"] = parameter(meaning, priors, dim="move", labels=labels)
    if labels := [stage for stage, molts in zip(stages, data.molts) if molts]:
        typical = spread("beta", 0.75, 0.12)
        declared["molting_probability"] = parameter(
            "typical chance of molting", typical, PROPORTION, "molting_stage", labels
        )
        declared["molting_sd"] = or_zero(variance("SD of the yearly step in the logit of molting", lognormal(0.2, 0.4)))
    return declared


def _mortality(data: CsaData) -> dict[str, Parameter]:
    """A stage has an M of its own only if that is given a prior."""
    entry, stated = common_priors.natural_mortality(0.3), data.settings.priors
    if len(stated.get("M", ())) > 1:
        data.inputs.fail(
            "priors.M is one M for all stages, and sets Fmsy. For a stage with its own, add a prior such as "
            f"priors.M_{data.layout.bins[0]}."
        )
    by_stage = [stage for stage in data.layout.bins if f"M_{stage}" in stated]
    declared = yearly({"M": entry} | {f"M_{s}": replace(entry, meaning=f"{entry.meaning}, of {s}s") for s in by_stage})
    if data.settings.dynamics.yearly_survival:
        declared["M_sd"] = variance("SD of log M among years", lognormal(0.4, 0.5))
    return declared


def _pooling(data: CsaData) -> dict[str, Parameter]:
    """Zheng et al. (2006) found SDs among areas of about 0.35 in log selectivity, and 1.2 in the logit of molting."""
    wanted, declared = data.settings.dynamics.by_area, {}
    for name, pooled in (("error_pooling", "survey error"), ("recruitment_pooling", "recruitment SD")):
        declared[name] = or_zero(variance(f"SD among areas of log {pooled}", lognormal(0.15, 0.5)))
    if "molting" in wanted and not data.molts.any():
        data.inputs.fail("dynamics.by_area has molting, but no stage of this model skips a molt. Remove it.")
    for name, what, median in (("selectivity", "log selectivity", 0.3), ("molting", "the logit of molting", 1.0)):
        if name in wanted:
            declared[f"{name}_pooling"] = variance(f"SD among areas of {what}", lognormal(median, 0.4))
    return declared


def defaults(data: CsaData) -> Defaults:
    catches, areas = data.fishing.catches, data.layout.groups
    has_discards = (catches["type"][catches["fleet"] == data.layout.fleets.directed] != "retained").any()
    declared = _mortality(data) | _gear(data, has_discards) | _growth(data)
    declared |= common_priors.recruitment() | structured.typical_fishing(data, directed_f=0.4)
    declared |= structured.shared(data, directed_handling=0.2 if has_discards else 0.0)
    declared["initial_sd"] = variance("SD of log first-year numbers about equilibrium", fixed(1.5))
    if len(areas) > 1:
        level = declared["recruitment_level"]
        declared["recruitment_level"] = replace(
            level, priors=level.priors * len(areas), dim="area", labels=tuple(areas)
        )
        declared |= _pooling(data)
    elif data.settings.dynamics.by_area:
        data.inputs.fail("dynamics.by_area needs several areas. Remove it.")
    if data.settings.observation.year_effect:
        declared["q_sd"] = variance("SD of log q among years", lognormal(0.25, 0.5))
    unused = ("molting_sd", "error_pooling", "recruitment_pooling", "survey_sd", "M_sd", "q_sd")
    return Defaults(blocks.extend(data.inputs, declared, {}, data.changes), unused)


def review(data: CsaData, priors: Priors, remarks: Remarks) -> None:
    kilograms = data.layout.weight * factor(data.settings.unit, "kg") / CRAB[data.settings.dynamics.numbers]
    low, high = kilograms.min(), kilograms.max()
    if data.gives_advice and not _CRAB_KG[0] < low <= high < _CRAB_KG[1]:
        remarks.cautions.append(
            f"One crab weighs {high if high >= _CRAB_KG[1] else low:,.3g} kg by the weights given, which no crab of "
            f"these stages does. They were read in {data.settings.dynamics.weight_unit}: check dynamics.weight_unit."
        )
    if "q" in data.settings.priors:
        check_supply(
            data,
            dict(enumerate(prior.centre for prior in priors["q"].priors)),
            data.layout.weight[0, 0, 0, -1],
            remarks,
        )
    elif data.gives_advice:
        remarks.notes.append("q has a vague prior, so the stock's scale comes from how catches deplete the survey.")
