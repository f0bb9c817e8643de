"""The sections of a specification that only the size model has."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from bayescrab.assessments.structured import settings as structured
from bayescrab.inputs.settings import Amount, Positive, Section, Share, Years, key, listed
from bayescrab.population.curves import SELECTIVITY
from bayescrab.population.increments import INCREMENTS

type CurveName = Literal[*SELECTIVITY, "given"]  # type: ignore[valid-type]


class Curves(Section):
    selectivity: CurveName = key(
        "logistic", "Its curve over size. `by-size` has a parameter for each bin, and `given` is from `data.curves`."
    )
    selectivity_like: str | None = key(None, "Or another fleet, whose curve for the same sex this one shares.")
    scaled: bool = key(False, "Divide selectivity by its value in the last bin.")
    scaled_at: int | None = key(None, "Or in the bin of this number, if it is `scaled`.", ge=1)
    free_bins: int = key(0, "How many of the first bins have values of their own, in a `falling-logistic`.", ge=0)
    retention: CurveName | None = key(
        None, "Left out, `logistic` for the males of a fleet that lands crab, else `none`."
    )
    retention_like: str | None = key(None, "Or another fleet, whose curve for the same sex this one shares.")
    lands: bool = key(True, "If false, retention only sorts the catch into its types, and every crab is put back.")


class Fleet(Curves, structured.Fleet):
    by_sex: bool | None = key(None, "Whether females have their own selectivity. Left out, yes except for bycatch.")
    retention_by_sex: bool = key(True, "If false, females have the males' retention.")
    female: Curves | None = key(None, "The keys above, from `selectivity` to `lands`, where females' differ.")
    within: list[str] = key([], "Fleets whose q and selectivity multiply this one's, as in a side-by-side study.")

    def curves(self, group: int) -> Curves:
        """Females have the males' kind of selectivity, and no retention, unless `female` says otherwise."""
        if not group:
            return self
        own = self.female.model_dump(exclude_unset=True) if self.female else {}
        unshared = {"retention": None, "retention_like": None} | (
            {"selectivity_like": None} if "selectivity" in own else {}
        )
        return self.model_copy(update=unshared | own)


class Biology(Section):
    increment: Literal[*INCREMENTS, "given"] = key(  # type: ignore[valid-type]
        "linear", "The mean increment at a molt, by size. `given` takes the whole matrix from `data.growth_matrix`."
    )
    spread: Literal["gamma", "normal", "gamma-size"] = key(
        "gamma", "The distribution of the increment or, for the third, of the size after the molt."
    )
    molting: Literal["always", "logistic", "logistic-cv", "by-size"] | None = key(
        None, "The chance of molting, which falls with size. Left out, `always` with a terminal molt, else `logistic`."
    )
    recruit_sizes: Literal["above-first-edge", "from-zero", "by-size"] = key(
        "above-first-edge", "Where the gamma of recruits' sizes starts. `by-size` has a share for each bin instead."
    )
    recruit_bins: int | None = key(None, "Left out, `dynamics.recruit_bins`.", ge=1)
    last_bin: int | None = key(
        None, "The number of the largest bin that this sex grows into. Left out, the last.", ge=2
    )
    mature: list[Share] | None = key(None, "The share mature in each bin, where there is no terminal molt.")


class Sexes(Section):
    male: Biology = key(Biology(), "Growth, molting and recruits' sizes.")
    female: Biology | None = key(None, "The same keys, where females' differ from males'.")

    def of(self, group: int) -> Biology:
        if not group:
            return self.male
        own = self.female.model_dump(exclude_unset=True) if self.female else {}
        return self.male.model_copy(update={"mature": None} | own)


class Averages(Section):
    F: Years | None = key(None, "Years of each fleet's usual F. Left out, the last `reference.bycatch_years`.")
    M: Years | None = key(None, "Years of M. Left out, its value outside every block and die-off.")
    selectivity: Years | None = key(None, "Years of selectivity, retention and handling. Left out, the last fished.")
    growth: Years | None = key(
        None, "Years of growth, molting, maturing and weights. Left out, the last, and for maturing all."
    )
    seasons: Years | None = key(None, "Years of the seasons' shares of M. Left out, the last fished.")


class FishingPenalties(Section):
    mean_deviation: Amount = key(0.0, "Weight on the square of the mean of its deviations of log F.")
    squares: Amount = key(0.0, "Weight on the sum of their squares.")
    female_mean_deviation: Amount = key(0.0, "The same for its females' deviations.")
    female_squares: Amount = key(0.0, "The same for its females' deviations.")
    target: Positive | None = key(None, "The mean over all years of each season's F is lognormal about this.")
    female_target: Positive | None = key(None, "The same for females.")
    target_sd: Positive = key(1.0, "The SD of that, on the log scale.")
    target_weight: Amount = key(1.0, "Multiplies that log-density.")


class Penalties(Section):
    recruitment_smoothness: Amount = key(0.0, "Weight on a standard normal for each step in recruitment's deviations.")
    sex_ratio: Amount = key(0.0, "Weight on the squared log of all female recruits over all male ones.")
    selectivity_smoothness: Amount = key(
        0.0, "The first again, for steps in the log of each curve that is free by bin."
    )
    initial_smoothness: Amount = key(0.0, "The first again, for steps from bin to bin in log first-year numbers.")
    initial_squares: Amount = key(0.0, "Weight on the sum of squares of those logs that are estimated.")
    fishing: dict[str, FishingPenalties] = key({}, "By fleet.")


class Point(Section):
    from_starts: bool = key(
        False, "Find the peak on the parameters' own scales, from the starts and by the phases in `data.values`."
    )
    jitters: int = key(0, "More searches from scattered starts, to look for other optima.", ge=0, le=1000)


class Gmacs(Section):
    version: str = key(..., "The version whose objective `replay` counts.")
    notes: list[str] = key([], "What the import found of the source model, for the report.")
    constants: dict[str, float] = key({}, "Terms of that objective that nothing here can change, as `PART: what`.")


type ByYear = Annotated[list[Share], BeforeValidator(listed)]


class Recruits(Section):
    form: Literal["autoregressive", "deviations", "by-year"] = key(
        "autoregressive",
        "A stationary AR(1) about a level scaled to the surveys, deviations from a stated mean, or a prior for each "
        "year.",
    )
    bias_correction: ByYear = key(
        [0.0], "The share of half the variance that comes off each deviation. In a list by year, the last goes on."
    )
    sum_to_zero: bool = key(True, "Whether the logits of the yearly sex ratio add up to zero, with deviations.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.bias_correction or (self.form != "deviations" and any(self.bias_correction)):
            raise ValueError('bias_correction needs a value, and form = "deviations".')
        return self
