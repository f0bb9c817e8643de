"""A catch-survey analysis's tables, checked against each other."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from bayescrab.assessments.csa import tables
from bayescrab.assessments.csa.layout import Stages
from bayescrab.assessments.csa.settings import GROWTH, SPREADSHEET_GROWTH, Settings
from bayescrab.assessments.reading import MODE, Inputs, Remarks, reference_years
from bayescrab.assessments.structured import data as structured
from bayescrab.assessments.structured.layout import Fleets, read_fleets, read_years, to_biomass
from bayescrab.assessments.structured.settings import Fleet
from bayescrab.inputs.errors import check_limit, suggest
from bayescrab.inputs.years import parse_years
from bayescrab.population.blocks import Changes

_POINT_METHODS = {
    "two-stage": "the least-squares fit of Woodby (1994) and Zheng et al. (1997), with the catch subtracted",
    "three-stage": "the penalised least-squares fit of Zheng et al. (2006), with the catch subtracted",
    "spreadsheet": "the least-squares fit of the ADF&G spreadsheet, with the catch subtracted",
    "penalised": "the penalised likelihood of the 2010 St Matthew assessment, with its weights",
    "mode": MODE,
}


@dataclass(frozen=True, kw_only=True)
class CsaData(structured.StructuredData[Settings, Stages]):
    growth: np.ndarray  # stage before, stage after
    molts: np.ndarray  # by stage: whether it may skip a molt
    method: str  # of the point estimate

    @property
    def changes(self) -> dict[str, Changes]:
        return {name: blocks.changes(name) for name, blocks in self.settings.blocks.items()}

    @property
    def knows_maturity(self) -> bool:
        return self.default_currency == "MMB"

    @property
    def estimated_growth(self) -> np.ndarray:
        """The cells of the growth matrix that have a parameter. A row with one destination needs none."""
        return (self.growth > 0) & ((self.growth > 0).sum(axis=1, keepdims=True) > 1)


def _with_a_late_survey(inputs: Inputs[Settings], fleets: Fleets, year: int, remarks: Remarks) -> Fleets:
    """A catch that came before the last survey, and has no row, is unknown."""
    by_name, catch = dict(fleets.by_name), inputs.tables.get("catch")
    for name in fleets.fisheries if catch else ():
        assert catch
        own = catch.rows["year"][catch.column("fleet", fleets.directed) == name]
        if year not in {*own, *parse_years(by_name[name].closed), *parse_years(by_name[name].unknown)}:
            by_name[name] = by_name[name].model_copy(update={"unknown": f"{by_name[name].unknown},{year}"})
            remarks.cautions.append(
                f"The survey of {year} follows that year's fishery, so the advice is for {year + 1}. {catch.name} has "
                f"no catch by {name} for {year}, so it is taken as unknown. Add it."
            )
    return Fleets(by_name)


def _reject_misspelt_areas(inputs: Inputs[Settings], areas: list[str]) -> None:
    """A lone survey that fills a gap in another area's, under nearly its name."""
    table = inputs.tables.get("survey")
    for area, own in table.rows.groupby("area") if table and "area" in table.rows and not inputs.is_peel else ():
        assert table
        lacking = set(areas) - set(table.rows["area"][table.rows["year"].isin(own["year"])])
        if len(own) == 1 and (near := get_close_matches(str(area), lacking, n=1, cutoff=0.8)):
            table.fail(own.index[0], f"area '{area}' has only this row. Did you mean '{near[0]}'?")


def _layout(inputs: Inputs[Settings], mature: int | None, remarks: Remarks) -> Stages:
    settings, dynamics = inputs.settings, inputs.settings.dynamics
    default = {"survey": Fleet(role="survey")} | (
        {"fishery": Fleet(role="directed")} if "catch" in inputs.tables else {}
    )
    fleets = read_fleets(inputs, settings.fleets or default)
    if fleets.main_survey is None:
        inputs.fail('no fleet has role = "survey". A catch-survey analysis needs one.')
    named = [
        area for name in ("survey", "index") if name in inputs.tables for area in inputs.tables[name].column("area", "")
    ]
    areas = [area for area in dict.fromkeys(named) if area] or ["all"]
    check_limit("areas", len(areas), inputs.origin)
    _reject_misspelt_areas(inputs, areas)
    years, scale = read_years(inputs, fleets), to_biomass(dynamics, settings.unit)
    if not dynamics.last_year and tables.ends_after_fishery(inputs, years[-1]):
        fleets, years = _with_a_late_survey(inputs, fleets, years[-1], remarks), [*years, years[-1] + 1]
    from_end = np.arange(len(dynamics.stages), 0, -1)
    legal = from_end <= dynamics.legal
    return Stages(
        years=years,
        fleets=fleets,
        groups=areas,
        bins=list(dynamics.stages),
        bin_columns=list(dynamics.stages),
        weight=tables.weights(inputs, years, areas, legal, needed=fleets.directed is not None)[:, :, None] * scale,
        currency_mask=np.tile(from_end <= (mature or dynamics.legal), (len(areas), 1, 1)) * 1.0,
        landed_weight=dynamics.landed_weight and dynamics.landed_weight * scale,
        legal=legal,
    )


def _method(inputs: Inputs[Settings], layout: Stages, catches: pd.DataFrame, has_die_offs: bool) -> str:
    """The paper whose point estimate suits these data. Those that subtract the catch take only the simplest."""
    dynamics, fleets = inputs.settings.dynamics, layout.fleets
    by_stage = {name for stage in layout.bins for name in (f"M_{stage}", f"survey_sd_{stage}", f"{stage}_cv")}
    survey = inputs.tables.get("survey")
    if by_stage & {*inputs.settings.priors, *(survey.rows if survey else ())} or (
        survey and survey.column("timing").any()
    ):
        return "mode"  # no paper's method has these
    simple = (
        set(inputs.tables) <= {"survey", "catch", "weights", "history", "earlier"}
        and not has_die_offs
        and (len(fleets.surveys) == 1 and len(fleets.fisheries) <= 1)
        and (dynamics.legal == 2 and len(layout.bins) <= 3)
        and (catches["type"] == "retained").all()
    )
    if not simple:
        return "penalised"
    return "spreadsheet" if dynamics.spreadsheet else ["two-stage", "three-stage"][len(layout.bins) - 2]


def _described(method: str, settings: Settings) -> str:
    varies = settings.blocks or settings.dynamics.yearly_survival or settings.observation.year_effect
    return _POINT_METHODS[method] + ", and with M and q the same in every year" * bool(varies and method != "mode")


def _with_errors_by_stage(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    own = rows["error"] + "_" + rows["sizes"]
    return rows.assign(error=own.where(own.isin(list(settings.priors)) & (rows["error"] != ""), rows["error"]))


def read(inputs: Inputs[Settings], remarks: Remarks) -> CsaData:
    settings, dynamics = inputs.settings, inputs.settings.dynamics
    mature = dynamics.mature or (3 if len(dynamics.stages) > 2 else None)
    layout = _layout(inputs, mature, remarks)
    if settings.reference.harvest_basis == "mature" and not mature:
        inputs.fail('reference.harvest_basis is "mature", but no stages are known to be. Set dynamics.mature.')
    if isinstance(offsets := settings.point.offset, dict):
        for area in set(offsets) - set(layout.groups):
            inputs.fail(f"point.offset.{area} is not an area. {suggest(area, layout.groups)}")

    by_stage = [tables.stage_rows(inputs, layout, remarks)] if "survey" in inputs.tables else []
    observed, fishing, samples = structured.read_observations(inputs, layout, remarks, by_stage)
    if "index" not in observed:
        inputs.fail("there is no survey index. Add data.survey, or data.index.")
    if samples and len(rows := samples.rows):
        adjusted = (rows["is_survey"] & (rows["top"] == len(layout.bins) - 1)).to_numpy()
        samples.proportions[adjusted] = tables.reclassify(
            settings.observation.misclassified, samples.proportions[adjusted]
        )
    if layout.legal.all() and "catch" in inputs.tables:
        discards = (fishing.catches["type"] == "discard") & fishing.catches["fleet"].isin(fishing.retains)
        inputs.tables["catch"].reject(discards, "every stage is legal, so none is discarded. Remove the row.")

    die_offs = structured.read_die_offs(inputs, dynamics.die_offs, layout.years)
    fishery_time, interval = tables.timing(inputs, layout, structured.stated_timing(layout, fishing.catches), remarks)
    fishery_time = structured.fill_timing(settings, fishery_time)
    index = tables.in_seasons(observed["index"], layout, fishery_time, dynamics.mating_time, remarks)
    observed["index"] = _with_errors_by_stage(index, settings)
    method, gives_advice = _method(inputs, layout, fishing.catches, bool(die_offs)), layout.fleets.directed is not None
    growth = dynamics.growth or (SPREADSHEET_GROWTH if dynamics.spreadsheet else GROWTH[len(layout.bins)])
    return CsaData(
        inputs=inputs,
        years=layout.years,
        reference_years=reference_years(inputs, layout.years, tier=4) if gives_advice else [],
        observations=observed,
        point_method=_described(method, settings),
        point_is_mode=method == "mode",
        gives_advice=gives_advice,
        default_currency="MMB" if mature else "legal male biomass",
        areas=layout.groups,
        numbers_unit=dynamics.numbers,
        layout=layout,
        fishing=fishing,
        samples=samples,
        die_offs=die_offs,
        fishery_time=fishery_time,
        interval=interval,
        growth=np.array(growth, float),
        # Legal stages are defined by the years since recruitment, and always move on.
        molts=~layout.legal & (not dynamics.spreadsheet),
        method=method,
    )
