"""What a size-model specification may say, and the columns of its tables."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import model_validator

from bayescrab.assessments.blocks import BlocksSetting
from bayescrab.assessments.size import sections
from bayescrab.assessments.structured import series
from bayescrab.assessments.structured import settings as structured
from bayescrab.inputs import settings as shared
from bayescrab.inputs.columns import CV, FLEET, SEX, YEAR, Column, Schema
from bayescrab.inputs.errors import LIMITS
from bayescrab.inputs.settings import Amount, Positive, Source, Unit, key

type Class = Literal["male", "female", "mature_male", "mature_female"]
type Oddity = Literal["capture-rate", "idle-discards", "fishing-seasons", "ten-steps"]


class DieOff(structured.DieOff):
    sex: Literal["male", "female"] | None = key(None, "Left out, both.")
    maturity: Literal["immature", "mature"] | None = key(None, "Left out, both.")

    def strikes(self, year: int, group: str, maturity: str) -> bool:
        return year == self.year and self.sex in (None, group) and self.maturity in (None, maturity)


class Data(structured.Data):
    growth: Source | None = key(None, "Observed molt increments.")
    tags: Source | None = key(None, "Tagged crab, by their sizes at release and at recapture.")
    maturation: Source | None = key(None, "The chance that a molt to each size is the terminal one.")
    selectivity: Source | None = key(None, "Normal priors for `by-size` selectivity.")
    curves: Source | None = key(None, "Selectivity or retention that is `given`.")
    growth_matrix: Source | None = key(None, "Growth that is `given`.")
    seasons: Source | None = key(None, "The seasons' shares of M, by year.")
    gmacs: Source | None = key(None, "GMACS's own results, which are only ever set beside ours.")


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
    immature_M: Literal["ratio", "own"] = key(
        "ratio", "Immature crab have `immature_M_ratio` times M, or `M_immature`."
    )
    M_from_size: dict[str, list[Positive]] = key({}, "By rate, such as `M`: sizes from which it has another value.")
    fishing: Literal["lognormal", "deviations"] = key(
        "lognormal", "Each year's F is lognormal about a typical one, or has bounded deviations from a mean log."
    )
    initial: Literal["near-equilibrium", "unfished", "free", "scaled"] = key(
        "near-equilibrium", "First-year numbers. The last two have a parameter for each class: numbers, or shares."
    )
    initial_old_shell: bool = key(False, "Whether old-shell crab have such parameters of their own.")
    die_offs: list[DieOff] = key([], "Years of extra mortality. Each has its own parameter.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(high <= low for low, high in pairwise(self.bins)):
            raise ValueError("bins must rise from each edge to the next.")
        if self.sexes not in (["male"], ["male", "female"]):
            raise ValueError('sexes is ["male"] or ["male", "female"].')
        if not self.terminal_molt and any(event.maturity for event in self.die_offs):
            raise ValueError("with no terminal molt, a die-off cannot be by maturity.")
        if self.mature_size and self.mature_size >= self.bins[-1]:
            raise ValueError("mature_size is beyond the last bin.")
        return self


class Reference(structured.Reference):
    tier: Literal[3, 4] = key(3, "Tier 3 uses F35% and B35%. Tier 4 uses M and mean biomass.")
    ofl_from: Literal["currency", "legal"] = key(
        "currency", "The biomass that a survey-time equation takes the OFL from. `legal` is weighted by retention."
    )
    as_in_gmacs: list[Oddity] = key([], "The ways in which advice follows GMACS's, where that is not consistent.")

    def follows_gmacs(self, oddity: str) -> bool:
        return oddity in self.as_in_gmacs

    @model_validator(mode="after")
    def _tier_has_equation(self) -> Self:
        if self.tier == 3 and self.equation != "projected":
            raise ValueError(f"the {self.equation} equation is for Tier 4. Set tier = 4.")
        if self.ofl_from == "legal" and self.equation == "projected":
            raise ValueError("ofl_from is for the survey-time equations. The projected one follows the gear.")
        return self


class Observation(structured.Observation):
    tag_floor: float = key(1e-5, "Added to the expected share of recaptures in each bin.", gt=0, le=0.01)


class Sampler(shared.Sampler):
    """Gradients cost more here, and compositions make the posterior nearer to normal."""

    thin: int = key(4, "As for the other models, with this default.", ge=1, le=100)
    tune: int = key(600, "Warm-up draws in each chain.", ge=10, le=LIMITS["draws over all chains"])


class Settings(structured.Settings):
    data: Data = key(Data(), "The tables. Each is optional.")
    dynamics: Dynamics = key(..., "Years, timing, bins and life history.")
    seasons: structured.Seasons | None = key(None, "Seasons, in place of `fishery_time` and `mating_time`.")
    biology: sections.Sexes = key(sections.Sexes(), "By sex.")
    recruitment: sections.Recruits = key(sections.Recruits(), "How recruitment varies.")
    fleets: dict[str, sections.Fleet] = key(..., "By name. The first survey is the one whose catchability is `q`.")
    indices: dict[str, series.Series] = key({}, "Named series, each with a q and an extra CV. The first has `q`.")
    catches: dict[str, series.CatchSeries] = key({}, "Named series.")
    compositions: dict[str, series.CompositionSeries] = key({}, "Named series.")
    observation: Observation = key(Observation(), "How data are fitted.")
    relative: dict[str, str] = key({}, "By parameter, another that it is a multiple of. `log_ratio_NAME` replaces it.")
    blocks: dict[str, BlocksSetting] = key({}, "By parameter, years in which it has other values.")
    penalties: sections.Penalties = key(sections.Penalties(), "Terms that come off the log-density.")
    reference: Reference = key(Reference(), "Reference points and the control rule.")
    averages: sections.Averages = key(sections.Averages(), "The years that advice takes the future from.")
    point: sections.Point = key(sections.Point(), "The point estimate.")
    gmacs: sections.Gmacs | None = key(None, "For a model imported from GMACS.")
    departures: dict[str, dict[str, Any]] = key(
        {}, "By name, `why` and keys to override for the posterior. `replay` and `point` are of the model without them."
    )
    use_departures: bool = key(True, "False samples the model as the rest of the file states it.")
    sampler: Sampler = key(Sampler(), "NUTS.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        dynamics, penalties = self.dynamics, self.penalties
        is_free = dynamics.initial in ("free", "scaled")
        faults = {
            "crab with no terminal molt need a dynamics.mature_size, or biology.male.mature": not dynamics.terminal_molt
            and not (dynamics.mature_size or self.biology.male.mature),
            "give dynamics.mature_size or biology.male.mature, and not both": dynamics.mature_size
            and self.biology.male.mature,
            "[seasons] takes the place of dynamics.fishery_time and mating_time. Remove those": self.seasons
            and {"fishery_time", "mating_time"} & dynamics.model_fields_set,
            "data.seasons and reference.as_in_gmacs need [seasons]": not self.seasons
            and (self.data.seasons or self.reference.as_in_gmacs),
            'penalties.fishing needs dynamics.fishing = "deviations"': penalties.fishing
            and dynamics.fishing != "deviations",
            'penalties.recruitment_smoothness needs recruitment.form = "deviations"': penalties.recruitment_smoothness
            and self.recruitment.form != "deviations",
            'first-year penalties and initial_old_shell need dynamics.initial = "free" or "scaled"': not is_free
            and (penalties.initial_smoothness or penalties.initial_squares or dynamics.initial_old_shell),
            "point.from_starts needs data.values, and point.jitters needs point.from_starts": (
                not self.data.values if self.point.from_starts else self.point.jitters
            ),
            "with [indices], the extra error is each series' extra_cv_NAME. Remove extra_error": self.indices
            and any(fleet.extra_error for fleet in self.fleets.values()),
        }
        for message in (message for message, is_wrong in faults.items() if is_wrong):
            raise ValueError(f"{message}.")
        return self


def bin_columns(edges: list[float]) -> list[Column]:
    return [Column(f"{(a + b) / 2:g}", required=True, is_bin=True) for a, b in pairwise(edges)]


def _long_tables(settings: Settings, bins: list[Column]) -> dict[str, Schema]:
    """Columns for named series and for seasons are read only by a specification that has those."""
    tables = {"catch": structured.CATCH_TABLE, "index": structured.INDEX_TABLE}
    tables["composition"] = replace(
        structured.composition_table(bins), edges=tuple(settings.dynamics.bins), adds_bins=True
    )
    naming = [Column("series", "text", required=True), Column("sample", "text")]
    timing, sampled_as = Column("timing"), Column("sampled_as", "text", choices={"catch": "", "survey": ""})
    added = {
        "catch": naming * bool(settings.catches),
        "index": naming * bool(settings.indices) + [timing] * bool(settings.seasons),
        "composition": [*naming, Column("part", "text"), Column("index", "text")] * bool(settings.compositions)
        + [timing, sampled_as] * bool(settings.seasons),
    }
    return {
        name: replace(
            schema,
            columns=(*schema.columns, *added[name]),
            key=(*(["series"] if naming[0] in added[name] else []), *schema.key, "sample", "part"),
        )
        for name, schema in tables.items()
    }


def schemas(settings: Settings) -> dict[str, Schema]:
    size = Column("size", "number", "premolt premoltsize width length", required=True)
    masses = [
        Column(name, "mass", required=name == "male") for name in ("male", "female", "mature_male", "mature_female")
    ]
    year, bins = Column("year", "year", YEAR.synonyms), bin_columns(settings.dynamics.bins)
    edges = tuple(settings.dynamics.bins)
    increment = Column("increment", "number", "moltincrement moltinc", True)
    recapture = [Column(name, required=True) for name in ("recapture_size", "years_out")]
    tag_years = [Column(name, "year") for name in ("growth_year", "molt_year")]
    curve = Column("curve", "text", choices={"selectivity": "", "retention": ""})
    shares = [
        Column(f"season_{n + 1}", required=True, most=1)
        for n in range(settings.seasons.count if settings.seasons else 0)
    ]
    return _long_tables(settings, bins) | {
        "weights": Schema((size, *masses, year), ("year", "size")),
        "growth": Schema((size, SEX, increment, replace(CV, synonyms="incrementcv"), Column("log_sd"), year), ()),
        "tags": Schema(
            (replace(size, synonyms="releasesize"), *recapture, Column("count"), SEX, FLEET, YEAR, *tag_years), ()
        ),
        "maturation": Schema((size, SEX, year, Column("probability", required=True, most=1)), ("sex", "year", "size")),
        "selectivity": Schema(
            (size, FLEET, SEX, Column("mean", required=True, most=1), Column("sd", "number", "sigma", required=True)),
            ("fleet", "sex", "size"),
        ),
        "curves": Schema(
            (YEAR, replace(FLEET, required=True), SEX, curve, *bins), ("curve", "fleet", "sex", "year"), edges
        ),
        "growth_matrix": Schema((size, SEX, year, *bins), ("sex", "year", "size"), edges),
        "seasons": Schema((YEAR, *shares)),
        "gmacs": Schema(
            (Column("value", required=True, signed=True), Column("quantity", "text", required=True)), ("quantity",)
        ),
    }
