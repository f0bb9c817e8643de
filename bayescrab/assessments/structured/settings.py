"""Fleets, and the long tables of catches, indices and compositions."""

from typing import Literal, Self

from pydantic import model_validator

from bayescrab.assessments.structured.series import Likelihood
from bayescrab.inputs import settings as shared
from bayescrab.inputs.columns import AREA, CATCH, CV, FLEET, SEX, YEAR, Column, Schema
from bayescrab.inputs.settings import Section, Share, Source, Unit, Year, Years, key

MATURITY = Column("maturity", "text", choices={"all": "0 both undetermined", "mature": "mat", "immature": "imm"})
SHELL = Column("shell", "text", choices={"all": "0 both undetermined", "new": "newshell", "old": "oldshell"})
TYPE = Column("type", "text", choices={"total": "0", "retained": "1 landed", "discard": "2 discarded discards bycatch"})
UNITS = Column("units", "text", "unit", choices={"biomass": "1 weight", "numbers": "2 number abundance"})
SEASON = Column("model_season", "text")
_WHO = (AREA, FLEET, SEX, MATURITY, SHELL, TYPE, SEASON)
_KEY = ("area", "fleet", "sex", "maturity", "shell", "type", "year", "model_season")

CATCH_TABLE = Schema(
    (
        YEAR,
        *_WHO,
        UNITS,
        CATCH,
        CV,
        Column("effort", any_unit=True),
        Column("timing", signed=True, most=3),
        Column("date", "date", "catchdate catchmiddate middate"),
    ),
    _KEY,
)
INDEX_TABLE = Schema(
    (
        YEAR,
        *_WHO,
        UNITS,
        Column("value", "mass", "index biomass obs observed estimate cpue", required=True),
        CV,
        Column("min_size"),
        Column("max_size"),
        Column("block", "text"),
    ),
    (*_KEY[:-2], "units", "min_size", "max_size", "block", *_KEY[-2:]),
)


def composition_table(bins: list[Column]) -> Schema:
    return Schema(
        (YEAR, *_WHO, Column("sample_size", "number", "n nsamp neff", required=True, any_unit=True), *bins), _KEY
    )


class Fleet(Section):
    role: Literal["directed", "bycatch", "survey"] = key(
        ..., "The OFL sets the F of the `directed` fleets. Only the size model can have several."
    )
    closed: Years = key("", "Years with no catch, which then need no rows.")
    unknown: Years = key("", "Years with an unknown catch, which then need no rows.")
    extra_error: bool = key(False, "Estimate an error in this fleet's index beyond its CVs.")


class Seasons(Section):
    shares: list[Share] = key(
        ..., "Each season's share of a year's M, for the years that `data.seasons` lacks.", min_length=1, max_length=50
    )
    molt: int | None = key(None, "The season at whose end crab molt. Left out, the last.", ge=1)
    recruits: int | None = key(None, "The season at whose end recruits enter. Left out, the last.", ge=1)
    mating: int = key(..., "The season at whose start MMB is counted.", ge=1)

    @property
    def count(self) -> int:
        return len(self.shares)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if max(self.molt or 0, self.recruits or 0, self.mating) > self.count:
            raise ValueError(f"there are only {self.count} seasons, one for each of the shares.")
        return self


class DieOff(Section):
    year: Year = key(..., "The crab year in which extra mortality acts.")

    @property
    def label(self) -> str:
        return " ".join(str(value) for value in self.model_dump().values() if value is not None)

    def strikes(self, year: int, group: str, maturity: str) -> bool:
        return year == self.year


class Data(shared.Data):
    catch: Source | None = key(None, "Catches, before any handling mortality.")
    index: Source | None = key(None, "Survey totals and fishery CPUE.")
    composition: Source | None = key(None, "Counts or proportions by size or stage.")
    weights: Source | None = key(None, "Mean weights of one crab.")


class Dynamics(shared.Dynamics):
    numbers: Literal["crab", "thousand", "million"] = key("crab", "Unit of every number of crab.")
    weight_unit: Unit = key("lb", "Unit of the weight of one crab.")


class Observation(shared.Observation):
    composition: Likelihood = key(
        "multinomial", "The second estimates a weight for each series. The third caps what a badly fitted bin can cost."
    )
    composition_floor: float = key(1e-4, "Added to every expected proportion, against stray crab.", gt=0, le=0.01)
    discard_floor: float = key(0.0, "Added to the share discarded at each size, in compositions.", ge=0, le=0.01)
    joining: Literal["values", "sample-size", "both"] = key(
        "values", "What a joined part counts for: the sum of its values, its sample size, or their product."
    )
    exposure: Literal["own", "mature"] = key(
        "own", "Whose mortality in the season an index or a composition allows for. GMACS takes mature crab's for all."
    )


class Reference(shared.Reference):
    bycatch_years: int = key(5, "Bycatch goes on at its mean F over this many recent years.", ge=1)


class Settings(shared.Settings):
    """What the code in this folder relies on. Each model restates these sections with its own keys."""

    dynamics: Dynamics = key(Dynamics(), "Years, timing and structure.")
    observation: Observation = key(Observation(), "How data are fitted.")
    reference: Reference = key(Reference(), "Reference points and the control rule.")
