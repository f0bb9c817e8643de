"""What a catch-survey specification may say, and the columns of its tables."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import model_validator

from bayescrab.assessments.blocks import BlocksSetting
from bayescrab.assessments.structured import settings as structured
from bayescrab.inputs.columns import AREA, CV, FLEET, YEAR, Column, Schema
from bayescrab.inputs.errors import LIMITS
from bayescrab.inputs.settings import Amount, Positive, Section, Share, Source, key

# By number of stages: the identity of recruits and postrecruits, Zheng et al. (2006), and the 2010 St Matthew SAFE.
GROWTH: dict[int, list[list[float]]] = {
    2: [[0, 1], [0, 1]],
    3: [[0.041, 0.923, 0.036], [0, 0, 1], [0, 0, 1]],
    4: [[0.11, 0.83, 0.06, 0], [0, 0.11, 0.83, 0.06], [0, 0, 0, 1], [0, 0, 0, 1]],
}
SPREADSHEET_GROWTH: list[list[float]] = [[0, 1, 0], [0, 0, 1], [0, 0, 1]]


class Data(structured.Data):
    survey: Source | None = key(None, "A survey index for each stage.")


class Dynamics(structured.Dynamics):
    stages: list[str] = key(
        ["recruit", "postrecruit"],
        "Smallest first. Each is a column of the tables.",
        min_length=2,
        max_length=LIMITS["size bins"],
    )
    legal: int = key(2, "How many of the last stages are legal.", ge=1)
    mature: int | None = key(
        None, "How many of the last stages are mature. Left out, 3; with two stages, unknown.", ge=1
    )
    weights: list[Positive] | None = key(None, "Weight of one crab in each stage, if there is no table of them.")
    landed_weight: Positive | None = key(None, "Weight of one landed crab, if it differs from the stages' weights.")
    growth: list[list[Share]] | None = key(None, "Where molting crab of each stage go. Left out, the papers' matrix.")
    growth_sample_size: Positive = key(100.0, "Weight of the Dirichlet prior on each row of `growth`, in crab.")
    spreadsheet: bool = key(False, "ADF&G's three-stage model: a free share `s` of prerecruits become recruits.")
    by_area: list[Literal["selectivity", "molting"]] = key(
        [], "What each area has its own of, drawn towards a shared value. Selectivity is the first survey's."
    )
    yearly_survival: bool = key(False, "Let M vary from year to year, alike in all areas and stages.")
    die_offs: list[structured.DieOff] = key([], "Years of extra mortality.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count = len(self.stages)
        if len(set(self.stages)) < count or max(self.legal, self.mature or 0) > count:
            raise ValueError("stages need distinct names, and legal and mature cannot exceed their number.")
        if self.weights is not None and len(self.weights) != count:
            raise ValueError(f"weights needs {count} values, one for each stage.")
        if self.spreadsheet and (count != 3 or self.legal != 2 or self.growth):
            raise ValueError("the spreadsheet model has three stages, two of them legal, and no growth matrix.")
        if self.growth is None and count not in GROWTH:
            raise ValueError(f"{count} stages need a growth matrix.")
        for i, row in enumerate(matrix := self.growth or []):
            if len(matrix) != count or len(row) != count or abs(sum(row) - 1) > 0.005 or any(row[:i]):
                raise ValueError(f"growth needs {count} rows of {count} that add up to 1, with no crab shrinking.")
        return self


class Observation(structured.Observation):
    misclassified: Share = key(0.0, "Share of the surveys' recruits to count as postrecruits.")
    year_effect: bool = key(False, "Let the first survey's q vary from year to year, alike in all areas and stages.")


class Reference(structured.Reference):
    harvest_rate: Share | None = key(None, "The State's harvest rate, for a guideline harvest level.")
    harvest_basis: Literal["legal", "mature"] = key("legal", "The survey-time biomass that this rate applies to.")
    unsurveyed: Amount | None = key(
        None, "Biomass outside the surveyed areas, over that inside, for an expanded total."
    )


class Point(Section):
    estimate: list[Literal["q", "M", "selectivity"]] | None = key(
        None, "What least squares estimates, unless its prior is fixed. Left out, q, and a sublegal selectivity."
    )
    offset: Amount | dict[str, Amount] | None = key(
        None, "Added to an index before its log, for all areas or by area. Left out, 0.001; 0 for the spreadsheet."
    )
    recruitment_weight: Amount | None = key(None, "Penalty on log recruitment deviations. Left out, the paper's.")
    molting_weight: Positive | None = key(None, "Penalty on steps in molting probability. Left out, the paper's.")
    index_weights: dict[str, Positive] = key({}, "Likelihood weights by fleet, in the penalised fit.")


class Settings(structured.Settings):
    data: Data = key(..., "The tables.")
    dynamics: Dynamics = key(Dynamics(), "Years, timing and stages.")
    fleets: dict[str, structured.Fleet] = key(
        {}, "By name. Left out, one `survey`, and one `fishery` if there is catch."
    )
    observation: Observation = key(Observation(), "How data are fitted.")
    blocks: dict[str, BlocksSetting] = key({}, "By parameter, such as `M`, years in which it has other values.")
    reference: Reference = key(Reference(), "Reference points and the control rule.")
    point: Point = key(Point(), "The classical estimate.")


def schemas(settings: Settings) -> dict[str, Schema]:
    stages = settings.dynamics.stages

    def by_stage(required: bool) -> list[Column]:
        names = [stage.replace(" ", "") for stage in stages]
        return [Column(s, "number", f"{n}s {n}cpue {n}index", required, counts=True) for s, n in zip(stages, names)]

    survey = (
        Column("interpolated", "flag"),
        Column("date", "date", "surveydate surveymiddate"),
        Column("interval", most=5),
        Column("timing", most=1),
        Column("fit_weight"),
        *(Column(f"{stage}_cv", "cv", of=stage) for stage in stages),
    )
    weights = [Column(f"{stage}_weight", "mass", stage.replace(" ", "")) for stage in (*stages, "legal")]
    return {
        "survey": Schema((YEAR, AREA, FLEET, *by_stage(True), CV, *survey), ("area", "fleet", "year")),
        "catch": structured.CATCH_TABLE,
        "index": structured.INDEX_TABLE,
        "composition": structured.composition_table([replace(column, any_unit=True) for column in by_stage(True)]),
        "weights": Schema((YEAR, AREA, *weights), ("area", "year")),
    }
