"""What a size-model specification may say, and the columns of its tables."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import model_validator

from bayescrab.assessments.structured import settings as structured
from bayescrab.inputs import settings as shared
from bayescrab.inputs.columns import CV, FLEET, SEX, YEAR, Column, Schema
from bayescrab.inputs.errors import LIMITS
from bayescrab.inputs.settings import Amount, Positive, Source, Unit, key
from bayescrab.population.curves import SELECTIVITY

type Class = Literal["male", "female", "mature_male", "mature_female"]


class Fleet(structured.Fleet):
    selectivity: Literal[*SELECTIVITY] = key(  # type: ignore[valid-type]
        "logistic", "Its curve over size. `by-size` has a parameter for each bin."
    )
    by_sex: bool | None = key(None, "Whether females have their own selectivity. Left out, yes except for bycatch.")
    within: list[str] = key([], "Surveys whose q and selectivity multiply this one's, as in a side-by-side study.")


class DieOff(structured.DieOff):
    sex: Literal["male", "female"] | None = key(None, "Left out, both.")
    maturity: Literal["immature", "mature"] | None = key(None, "Left out, both.")

    def strikes(self, year: int, group: str, maturity: str) -> bool:
        return year == self.year and self.sex in (None, group) and self.maturity in (None, maturity)


class Data(structured.Data):
    growth: Source | None = key(None, "Observed molt increments.")
    maturation: Source | None = key(None, "The chance that a molt to each size is the terminal one.")
    selectivity: Source | None = key(None, "Normal priors for `by-size` selectivity.")


class Dynamics(structured.Dynamics):
    bins: list[Amount] = key(
        ..., "Edges of the size bins. The last bin is a plus group.", min_length=3, max_length=LIMITS["size bins"] + 1
    )
    sexes: list[Literal["male", "female"]] = key(["male", "female"], "Males, or males and females.")
    numbers: Literal["crab", "thousand", "million"] = key("million", "Unit of every number of crab.")
    weight_unit: Unit = key("kg", "Unit of the weight of one crab.")
    weight_curves: dict[Class, tuple[Positive, Positive]] = key({}, "[a, b] of weight = a * size^b, without a table.")
    terminal_molt: bool = key(True, "True for snow and Tanner crab; false for king crab, which molt all their lives.")
    mature_size: Positive | None = key(
        None, "Count males of this size or more as mature, whether or not they still molt."
    )
    recruit_bins: int = key(6, "How many of the first bins recruits enter.", ge=1)
    recruitment_by_sex: bool = key(False, "Let the sex ratio of recruits vary from year to year.")
    die_offs: list[DieOff] = key([], "Years of extra mortality. Each has its own parameter.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(high <= low for low, high in pairwise(self.bins)):
            raise ValueError("bins must rise from each edge to the next.")
        if self.sexes not in (["male"], ["male", "female"]):
            raise ValueError('sexes is ["male"] or ["male", "female"].')
        if not self.terminal_molt and self.mature_size is None:
            raise ValueError("crab with no terminal molt need a mature_size.")
        if not self.terminal_molt and any(event.maturity for event in self.die_offs):
            raise ValueError("with no terminal molt, a die-off cannot be by maturity.")
        if self.mature_size and self.mature_size >= self.bins[-1]:
            raise ValueError("mature_size is beyond the last bin.")
        return self


class Reference(structured.Reference):
    tier: Literal[3, 4] = key(3, "Tier 3 uses F35% and B35%. Tier 4 uses M and mean biomass.")

    @model_validator(mode="after")
    def _tier_has_equation(self) -> Self:
        if self.tier == 3 and self.equation != "projected":
            raise ValueError(f"the {self.equation} equation is for Tier 4. Set tier = 4.")
        return self


class Sampler(shared.Sampler):
    """Gradients cost more here, and compositions make the posterior nearer to normal."""

    thin: int = key(4, "As for the other models, with this default.", ge=1, le=100)
    tune: int = key(600, "Warm-up draws in each chain.", ge=10, le=LIMITS["draws over all chains"])
    target_accept: float = key(0.9, "As for the other models, with this default.", gt=0, lt=1)


class Settings(structured.Settings):
    data: Data = key(Data(), "The tables. Each is optional.")
    dynamics: Dynamics = key(..., "Years, timing, bins and life history.")
    fleets: dict[str, Fleet] = key(..., "By name. The first survey is the one whose catchability is `q`.")
    observation: structured.Observation = key(structured.Observation(), "How data are fitted.")
    reference: Reference = key(Reference(), "Reference points and the control rule.")
    sampler: Sampler = key(Sampler(), "NUTS.")


def bin_columns(edges: list[float]) -> list[Column]:
    """A bin is headed by its midpoint, or by its lower edge."""
    return [
        Column(f"{(a + b) / 2:g}", "number", f"{a:g} size{(a + b) / 2:g} size{a:g}", True) for a, b in pairwise(edges)
    ]


def schemas(settings: Settings) -> dict[str, Schema]:
    size = Column("size", "number", "premolt premoltsize width length", required=True)
    classes = ("male", "female", "mature_male", "mature_female")
    year = Column("year", "year", YEAR.synonyms)
    return {
        "catch": structured.CATCH_TABLE,
        "index": structured.INDEX_TABLE,
        "composition": structured.composition_table(bin_columns(settings.dynamics.bins)),
        "weights": Schema((size, *(Column(name, "mass", required=name == "male") for name in classes)), ("size",)),
        "growth": Schema((size, SEX, Column("increment", "number", "moltincrement moltinc", True), CV, year), ()),
        "maturation": Schema((size, SEX, year, Column("probability", required=True, most=1)), ("sex", "year", "size")),
        "selectivity": Schema(
            (size, FLEET, SEX, Column("mean", required=True, most=1), Column("sd", "number", "sigma", required=True)),
            ("fleet", "sex", "size"),
        ),
    }
