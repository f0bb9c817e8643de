"""The sections of a specification that every assessment shares."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from bayescrab.inputs.errors import LIMITS
from bayescrab.inputs.priors import PriorSetting
from bayescrab.inputs.units import parse_unit
from bayescrab.inputs.years import FIRST, LAST, format_years, parse_years

SPECIFICATION_FORMAT = 1
MOST_THIN = 32


def _years(setting: Any) -> str:
    return format_years(parse_years(", ".join(map(str, setting)) if isinstance(setting, list) else str(setting)))


def listed(setting: Any) -> Any:
    return setting if isinstance(setting, list) else [setting]


type Unit = Annotated[str, AfterValidator(parse_unit)]
type Years = Annotated[str, BeforeValidator(_years)]
type Year = Annotated[int, Field(ge=FIRST, le=LAST)]
type Share = Annotated[float, Field(ge=0, le=1)]
type Amount = Annotated[float, Field(ge=0)]
type Positive = Annotated[float, Field(gt=0)]
type Equation = Literal["projected", "linear", "exploitation", "baranov", "decayed"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def key(default: Any, description: str, **limits: Any) -> Any:
    """A key with its default (`...` if it has none) and its line in the reference."""
    return Field(default, description=description, **limits)


class File(Section):
    file: str = key(..., "Path, from the specification's folder. A bare string means the same.")
    sheet: str | None = key(None, "The workbook's sheet. Left out, a visible one that has the table's columns.")
    unit: Unit | None = key(None, "Unit of the table's masses, if it is not the specification's.")
    where: dict[str, Any] = key({}, "By header, the value or values of the rows to read.")
    columns: dict[str, str] = key({}, "By column, the header that it has in this file.")


type Source = Annotated[File, BeforeValidator(lambda s: {"file": s} if isinstance(s, str) else s)]


class Data(Section):
    history: Source | None = key(None, "Adopted figures of past years, for the tables of status, basis and buffers.")
    earlier: Source | None = key(None, "MMB by year in earlier assessments, to plot beside this one's.")
    values: Source | None = key(None, "Stated values of the parameters, for `replay`, and where a search starts.")


class Observation(Section):
    zeros: Literal["censor", "drop"] = key("censor", "Treat a zero survey as below the detection limit, or as missing.")
    detection_limit: Positive | None = key(None, "Left out, half of the series' smallest positive value.")
    catch_cv: Positive = key(0.05, "CV of a catch that has none in its table.")
    weights: dict[str, Positive] = key(
        {},
        "Data weights by kind (`index`, `catch`, `composition`, `growth`, `tag`) or by fleet. 2 halves the variance.",
    )


class Dynamics(Section):
    first_year: Year | None = key(None, "Left out, the first year in the survey tables.")
    last_year: Year | None = key(None, "The crab year that advice is for. Left out, the last in the survey tables.")
    fishery_time: Share = key(0.625, "Years from the survey to the middle of the fishery.")
    mating_time: Share = key(0.625, "Years from the survey to mating. A later fishery moves mating to just after it.")
    calendar_year: bool = key(False, "True for a stock managed by calendar year, whose years read 2025, not 2025/26.")


class Reference(Section):
    years: Years | None = key(
        None,
        "Years that define Bmsy (Tier 4) or mean recruitment (Tier 3). Left out, all; in Tier 3, all but the last.",
    )
    equation: Equation = key("projected", "How the OFL follows from F_OFL.")
    b_msy: Positive | None = key(None, "An adopted Bmsy, to use instead of the estimate.")
    currency: str | None = key(None, "Name of the biomass that status is measured in, where it is not MMB.")
    alpha: float = key(0.1, "Status at which the control rule's slope would reach zero.", ge=0, lt=1)
    beta: float = key(0.25, "Status at or below which the directed fishery closes.", ge=0, lt=1)
    gamma: Positive = key(1.0, "Fmsy as a multiple of M, in Tier 4.")
    M: Positive | None = key(None, "An adopted M for that, to use instead of the estimate.", le=5)
    spr: float = key(0.35, "The share of unfished MMB per recruit that Fmsy leaves, in Tier 3.", gt=0, lt=1)
    most_f: Positive = key(100.0, "Tier 3's Fmsy, where no lower F brings MMB per recruit down that far.")
    p_star: float = key(0.49, "The maximum ABC is this quantile of the OFL.", gt=0, le=0.5)
    buffer: float = key(0.2, "The ABC is the OFL less this share, and at most the maximum ABC.", ge=0, lt=1)
    bycatch_allowance: Amount | None = key(
        None, "The OFL at level c, from the rebuilding plan. Left out, expected bycatch."
    )
    candidate_catches: list[Amount] = key([], "Catches to give the chance of overfishing for. Left out, a range.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.alpha > self.beta:
            raise ValueError("alpha must not be above beta.")
        return self

    def follows_gmacs(self, oddity: str) -> bool:
        """Only the size model can."""
        return False


class Sampler(Section):
    chains: int = key(4, "A run with fewer than 4 is never called converged.", ge=1, le=LIMITS["chains"])
    draws: int = key(1000, "Draws kept from each chain.", ge=10)
    thin: int = key(
        3,
        "Iterations for each draw kept, at first. It is 1 if `draws` is left out too. Every divergence is counted.",
        ge=1,
        le=100,
    )
    most_thin: int | None = key(
        None,
        f"Chains that have not converged run on, until `thin` is this. It is {MOST_THIN} if `draws` and `thin` are "
        "both left out.",
        ge=1,
        le=1000,
    )
    tune: int = key(1000, "Warm-up draws in each chain.", ge=10, le=LIMITS["draws over all chains"])
    seed: int = key(1, "The same seed repeats a run exactly.", ge=0, lt=2**63)
    target_accept: float = key(0.97, "Nearer 1 takes smaller steps: slower, with fewer divergences.", gt=0, lt=1)
    second_try: bool = key(
        True, "If a few transitions diverge, sample once more with smaller steps. The report then says so."
    )
    backend: Literal["tape", "nutpie"] = key(
        "tape", "What runs the model. `nutpie` compiles each model, which takes minutes and gives the same posterior."
    )

    @model_validator(mode="before")
    @classmethod
    def _until_converged(cls, stated: Any) -> Any:
        """With no length stated, chains start short and run on."""
        is_open = isinstance(stated, dict) and not {"draws", "thin"} & set(stated)
        return {"thin": 1, "most_thin": MOST_THIN} | stated if is_open else stated

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.chains * self.draws > (limit := LIMITS["draws over all chains"]):
            raise ValueError(f"{self.chains * self.draws:,} draws over all chains is more than the limit of {limit:,}.")
        return self


class Published(Section):
    quantity: str = key(..., "A name from the summary's quantities, components or series.")
    year: Year | None = key(None, "The year, for a series.")
    value: float = key(..., "The published figure.")
    why: str = key("", "Why the point estimate or the posterior differs from it.")


class Recruitment(Section):
    model: Literal["resample", "beverton-holt", "ricker"] = key("resample", "Where future recruits come from.")
    years: Years | None = key(None, "Years to resample and to estimate from. Left out, those of the fit's mean.")
    steepness: float | None = key(None, "Left out, it is solved so that the fit's Fmsy gives the most yield.", gt=0.2)
    max_recruits: Positive | None = key(None, "The curve's height. Left out, fishing at Fmsy settles at Bmsy.")
    lag: int = key(5, "Years from mating to recruitment.", ge=1, le=20)
    sigma: Amount | None = key(None, "SD of log deviations from the curve. Left out, each draw's own.")
    rho: float | None = key(
        None, "Autocorrelation of recruits, resampled or not. Left out, each draw's own.", gt=-1, lt=1
    )


class Disease(Section):
    min_size: Amount = key(0.0, "Smallest size affected.")
    max_size: Positive | None = key(None, "Crab of this size or more are not affected.")
    prevalence: PriorSetting | None = key(None, "Share infected, x; the extra mortality is -ln(1 - x).")
    rate: PriorSetting | None = key(None, "Or the extra mortality itself, per year.")

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.prevalence is None) == (self.rate is None):
            raise ValueError("give either prevalence or rate.")
        return self


class Strategy(Section):
    kind: Literal["none", "f", "catch", "rule", "state-snow", "state-st-matthew"] = key(
        ..., "No fishing at all, constant F, constant catch, the OFL rule, or a State harvest strategy."
    )
    value: Amount | list[Amount] | None = key(
        None,
        "The F (left out, Fmsy), the total catch, or the multiple of the rule (1). A list gives one for each year, "
        "and its last goes on.",
    )
    once_rebuilt: Amount | None = key(None, "The multiple of the rule to switch to once the stock has reached Bmsy.")
    tier: Literal[4] | None = key(None, "4 gives a Tier 3 stock the Tier 4 Fmsy, gamma M. Its Bmsy stays as it is.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind == "catch" and self.value is None:
            raise ValueError("a constant catch needs a value.")
        if self.value == []:
            raise ValueError("a list of values needs at least one.")
        return self

    def value_in(self, year: int) -> float | None:
        """The value in a projection's year, counted from 0."""
        return self.value[min(year, len(self.value) - 1)] if isinstance(self.value, list) else self.value


class Case(Section):
    recruitment: Recruitment | None = key(None, "Left out, `projection.recruitment`.")
    disease: list[Disease] = key([], "Extra mortality by size, which the reference points do not know of.")
    start: Positive | None = key(None, "Start at this multiple of Bmsy, not at the fitted numbers.")


class Projection(Section):
    years: int = key(30, "Years to project.", ge=1, le=LIMITS["years"])
    biomass_error: Amount = key(0.0, "SD of the log error in the biomass that the manager sees.")
    biomass_error_rho: float = key(0.0, "Autocorrelation of that error.", gt=-1, lt=1)
    recruitment: Recruitment = key(Recruitment(), "Future recruitment.")
    strategies: dict[str, Strategy] = key({}, "By name. Left out: no fishing, and 50%, 75% and 100% of the OFL rule.")
    cases: dict[str, Case] = key({}, "States of nature, by name. Each is run under every strategy.")


class Settings(Section):
    format: Literal[1] = key(SPECIFICATION_FORMAT, "Version of the specification format.")
    model: str = key(..., "`tier4`, `csa`, `size` or `tier5`.")
    stock: str = key(..., "The stock's name, for the report.")
    unit: Unit = key(..., "Unit of every biomass and catch: `kg`, `t`, `kt`, `lb`, `1000 lb` or `million lb`.")
    source: str = key("", "Where the data and the published figures come from.")
    cautions: list[str] = key([], "Warnings to print on the report's first screen.")
    data: Data = key(Data(), "The tables.")
    dynamics: Dynamics = key(Dynamics(), "Years, timing and structure.")
    observation: Observation = key(Observation(), "How data are fitted.")
    priors: dict[str, Annotated[list[PriorSetting], BeforeValidator(listed)]] = key(
        {}, "By parameter. One with several elements takes one prior for all, or a list in `check`'s order."
    )
    reference: Reference = key(Reference(), "Reference points and the control rule.")
    sampler: Sampler = key(Sampler(), "NUTS.")
    published: list[Published] = key([], "Published figures, for the bridge.")
    scenarios: dict[str, dict[str, Any]] = key({}, "For `sensitivity`: by name, keys to override as `--set` does.")
    projection: Projection = key(Projection(), "For `project`.")
