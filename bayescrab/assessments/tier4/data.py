"""A Tier 4 stock's tables, checked against each other."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.reading import Data, Inputs, Remarks, model_years, reference_years, within
from bayescrab.assessments.tier4 import surveys
from bayescrab.assessments.tier4.components import catch_split
from bayescrab.assessments.tier4.settings import Settings
from bayescrab.inputs.years import format_years
from bayescrab.population.stock import CatchSplit


@dataclass(frozen=True, kw_only=True)
class Tier4Data(Data[Settings]):
    is_walk: bool  # a random walk, and not a mass balance
    smoothed_point: bool  # the point estimate is the smoother, and not the raw survey
    survey: pd.DataFrame  # by year, with NaN where there was none
    scales: np.ndarray  # by stratum: its surveys' geometric mean
    catch: np.ndarray  # by year; NaN where unknown
    split: CatchSplit | None
    allowance: float | None

    @property
    def scale(self) -> float:
        return float(self.scales.sum())

    @property
    def second_series(self) -> list[str]:
        """Those of the second index. Each has a q."""
        return list(self.observations["index"].query("fleet == 'index' and value > 0")["series"].unique())

    @property
    def mating_time(self) -> float:
        return max(self.settings.dynamics.mating_time, self.settings.dynamics.fishery_time)


def read(inputs: Inputs[Settings], remarks: Remarks) -> Tier4Data:
    settings, tables = inputs.settings, inputs.tables
    years = model_years(inputs, tables["survey"].rows["year"].tolist())
    survey = within(tables["survey"], years, remarks)
    strata = surveys.strata_of(survey) or [""]
    can_balance = "catch" in tables and len(strata) == 1
    is_walk = (settings.dynamics.process or ("mass-balance" if can_balance else "random-walk")) == "random-walk"
    if len(strata) > 1 and not is_walk:
        inputs.fail('a mass balance has one stock, and the survey has strata. Set dynamics.process = "random-walk".')
    smoothed = (settings.point.method or ("smoother" if is_walk else "survey")) == "smoother"
    observed = {"index": surveys.read(inputs, survey, strata, years, remarks)}
    catches = _catch_rows(inputs, years, is_walk, remarks)
    if not is_walk and (catches["value"] > 0).any():
        observed["catch"] = observations.catch_rows(settings.observation, catches[catches["value"] > 0])
    known = catches.set_index("year")["value"].dropna()
    if is_walk:
        remarks.notes.append("A random walk holds no information on M or q: their posteriors are their priors.")

    if len(strata) > 1:
        remarks.notes.append(f"Each stratum is a random walk of its own, and they are added: {', '.join(strata)}.")
    seen = observed["index"].query("fleet == 'survey' and value > 0")
    return Tier4Data(
        inputs=inputs,
        years=years,
        reference_years=reference_years(inputs, years, tier=4),
        observations=observed,
        point_method=(
            "the maximum-likelihood random-walk smoother, with zero surveys dropped"
            if smoothed
            else "the SAFE's arithmetic on the raw survey"
        ),
        dead_catch=known.to_dict() if "catch" in tables else {},
        is_walk=is_walk,
        smoothed_point=smoothed,
        survey=surveys.totals(survey, years),
        scales=np.exp(np.log(seen["value"]).groupby(seen["stratum"]).mean().to_numpy()),
        areas=strata if len(strata) > 1 else (),
        catch=catches["value"].to_numpy(),
        split=catch_split(tables.get("bycatch"), settings.components),
        allowance=_allowance(inputs, known),
    )


def _catch_rows(inputs: Inputs[Settings], years: list[int], is_walk: bool, remarks: Remarks) -> pd.DataFrame:
    """A row for each fished year."""
    if (whole := inputs.tables.get("catch")) is None:
        if not is_walk:
            inputs.fail('a mass balance needs data.catch. Add it, or set dynamics.process = "random-walk".')
        remarks.notes.append("There is no catch table, so past biomass at mating allows for natural mortality only.")
        return pd.DataFrame({"year": years[:-1], "value": 0.0})
    observations.reject_gaps(whole, whole.rows["year"], years[:-1])
    table = within(whole, years, remarks, fishery=True)
    rows = pd.DataFrame({"year": table.rows["year"], "value": table.rows["catch"], "cv": table.column("cv")})
    if unknown := format_years(rows["year"][rows["value"].isna()]):
        rule = "the median harvest rate of other years stands in" if is_walk else "F comes from its prior"
        remarks.notes.append(f"The catch of {unknown} is unknown: {rule}.")
    return rows.assign(series="Dead catch", fleet="catch")


def _allowance(inputs: Inputs[Settings], catch: pd.Series) -> float | None:
    reference = inputs.settings.reference
    if reference.bycatch_allowance is not None or not reference.allowance_years:
        return reference.bycatch_allowance
    years = inputs.years_among("reference.allowance_years", reference.allowance_years, list(catch.index))
    return float(catch[years].mean())
