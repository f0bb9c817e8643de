"""Priors as a specification states them, and the named parameters that they belong to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AliasChoices, BaseModel, BeforeValidator, ConfigDict, Field

from bayescrab.inputs.errors import InputError, suggest

type Family = Literal["lognormal", "normal", "halfnormal", "beta", "gamma", "uniform", "fixed"]

ARGUMENTS: dict[str, tuple[str, ...]] = {
    "lognormal": ("median", "cv"),
    "normal": ("mean", "sigma"),
    "halfnormal": ("sigma",),
    "beta": ("mean", "sigma"),
    "gamma": ("mean", "cv"),
    "uniform": ("lower", "upper"),
    "fixed": ("value",),
}
TYPICAL_HARVEST_RATE = 0.3  # centres the vague prior on a relative survey's q
_NUMBERS = ("median", "cv", "mean", "sigma", "lower", "upper", "value")

POSITIVE, PROPORTION, REAL = (0.0, math.inf), (0.0, 1.0), (-math.inf, math.inf)
CORRELATION = (-0.9999, 1.0)


def log_sd(cv: Any) -> Any:
    """The SD on the log scale of a lognormal with this CV."""

    return np.sqrt(np.log1p(np.square(cv)))


class _CutLognormal:
    """What is used of a SciPy distribution, for one that SciPy lacks."""

    def __init__(self, mu: float, sigma: float, lower: float, upper: float) -> None:
        from scipy import stats

        low, high = ((math.log(max(bound, 1e-300)) - mu) / sigma for bound in (lower, upper))
        self._log, self._bounds = stats.truncnorm(low, high, mu, sigma), (lower, upper)

    def _on_logs(self, method: str, x: Any) -> Any:
        return getattr(self._log, method)(np.log(np.maximum(x, 1e-300)))

    def support(self) -> tuple[float, float]:
        return self._bounds

    def logpdf(self, x: Any) -> Any:
        return self._on_logs("logpdf", x) - np.log(np.maximum(x, 1e-300))

    def pdf(self, x: Any) -> Any:
        return np.exp(self.logpdf(x))

    def cdf(self, x: Any) -> Any:
        return self._on_logs("cdf", x)

    def sf(self, x: Any) -> Any:
        return self._on_logs("sf", x)

    def ppf(self, chance: Any) -> Any:
        return np.exp(self._log.ppf(chance))

    def median(self) -> float:
        return self.ppf(0.5)

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        return self.ppf(random_state.random(size))


class Prior(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    dist: Family | None = Field(default=None, description="The family. Left out, it is lognormal.")
    median: float | None = Field(default=None, gt=0, description="Of a lognormal.")
    cv: float | None = Field(default=None, gt=0, le=10, description="Of a lognormal or a gamma, as a fraction.")
    log_sd: float | None = Field(default=None, gt=0, le=25, description="Or a lognormal's SD on the log scale.")
    mean: float | None = Field(default=None, description="Of a normal (before truncation), a beta or a gamma.")
    sigma: float | None = Field(
        default=None,
        gt=0,
        validation_alias=AliasChoices("sigma", "sd"),
        description="SD of a normal, half-normal or beta.",
    )
    lower: float | None = Field(default=None, description="Bound of a uniform, a normal or a lognormal.")
    upper: float | None = Field(default=None, description="Bound of a uniform, a normal or a lognormal.")
    value: float | None = Field(default=None, description="Of a fixed parameter. A bare number means the same.")
    same_as: str | None = Field(default=None, description="Or the name of another parameter, whose value this shares.")
    source: str = Field(default="", description="Where the prior comes from. The report prints it.")
    from_fit: bool = Field(
        default=False, description="True if it comes from a fit to the same data. The report warns of it."
    )

    @property
    def fixed(self) -> bool:
        return self.dist == "fixed"

    def arguments(self) -> tuple[float, ...]:
        """The arguments of the PyMC distribution of the same name; with bounds there are four."""
        a, b = ([getattr(self, name) for name in ARGUMENTS[str(self.dist)]] * 2)[:2]
        match self.dist:
            case "lognormal" if self.lower is not None or self.upper is not None:
                sigma = float(log_sd(b))
                return math.log(a), sigma, self.lower or 0.0, self.upper or a * math.exp(min(8 * sigma, 50))
            case "lognormal":
                return math.log(a), float(log_sd(b))
            case "beta":
                size = a * (1 - a) / b**2 - 1
                return a * size, (1 - a) * size
            case "gamma":
                return 1 / b**2, 1 / (a * b**2)
            case "normal" if self.lower is not None or self.upper is not None:
                # A bound 12 SDs out stands for none: it cuts off less than rounding error does.
                lower = self.lower if self.lower is not None else a - 12 * b
                return a, b, lower, self.upper if self.upper is not None else a + 12 * b
            case "halfnormal" | "fixed":
                return (a,)
        return a, b

    def distribution(self) -> Any:
        """The same prior as a frozen SciPy distribution."""
        from scipy import stats

        match self.dist, self.arguments():
            case "lognormal", (mu, sigma):
                return stats.lognorm(sigma, scale=math.exp(mu))
            case "lognormal", (mu, sigma, lower, upper):
                return _CutLognormal(mu, sigma, lower, upper)
            case "normal", (mu, sigma):
                return stats.norm(mu, sigma)
            case "normal", (mu, sigma, lower, upper):
                return stats.truncnorm((lower - mu) / sigma, (upper - mu) / sigma, mu, sigma)
            case "halfnormal", (sigma,):
                return stats.halfnorm(scale=sigma)
            case "beta", (alpha, beta):
                return stats.beta(alpha, beta)
            case "gamma", (shape, rate):
                return stats.gamma(shape, scale=1 / rate)
            case "uniform", (lower, upper):
                return stats.uniform(lower, upper - lower)
        raise ValueError("A fixed parameter has no distribution.")

    @property
    def centre(self) -> float:
        """The typical value, which a point estimate uses: the stated value, median or mean, if bounds allow."""
        stated = next((x for x in (self.value, self.median, self.mean) if x is not None), None)
        if stated is not None:
            is_inside = (self.lower is None or self.lower <= stated) and (self.upper is None or stated <= self.upper)
            return stated if is_inside else float(self.distribution().median())
        return 0.6745 * self.arguments()[0] if self.dist == "halfnormal" else sum(self.arguments()) / 2

    def __str__(self) -> str:
        if self.fixed:
            return f"fixed at {self.value:g}"
        given = ", ".join(f"{name} {getattr(self, name):.4g}" for name in _NUMBERS if getattr(self, name) is not None)
        return f"{self.dist}({given})"


def _bare_number(setting: Any) -> Any:
    return {"dist": "fixed", "value": setting} if isinstance(setting, int | float) else setting


type PriorSetting = Annotated[Prior, BeforeValidator(_bare_number)]


def fixed(value: float) -> Prior:
    return Prior(dist="fixed", value=value, source="default")


def lognormal(median: float, cv: float, source: str = "default") -> Prior:
    return Prior(dist="lognormal", median=median, cv=cv, source=source)


def spread(dist: Family, mean: float | None, sigma: float, source: str = "default") -> Prior:
    return Prior(dist=dist, mean=mean, sigma=sigma, source=source)


@dataclass(frozen=True)
class Parameter:
    """A named parameter: one number, or one for each label along `dim`."""

    meaning: str
    priors: tuple[Prior, ...]
    support: tuple[float, float] = POSITIVE
    dim: str | None = None
    labels: tuple[str, ...] = ()
    is_variance: bool = False  # an SD, a correlation or a weight, which a search for the mode leaves alone
    acts_linearly: bool = False  # better sampled on its own scale, if its prior is bounded or a narrow lognormal
    typical_log: float | None = (
        None  # of an abundance that is this parameter's exp, if it is better sampled on its root
    )
    is_yearly: bool = False  # it acts year by year, and so may have blocks
    is_deviation: bool = False  # its elements are yearly states, whose prior is no more than their bounds
    may_be_zero: bool = False  # for a positive parameter whose effect can be switched off
    same_as: str | None = None  # the parameter whose value, and so whose priors, this one shares

    @property
    def centres(self) -> np.ndarray:
        return np.array([prior.centre for prior in self.priors] if self.dim else self.priors[0].centre)

    def elements(self, name: str) -> dict[str, Prior]:
        return dict(zip([f"{name}[{label}]" for label in self.labels] or [name], self.priors))


def parameter(
    meaning: str,
    prior: Prior | list[Prior],
    support: tuple[float, float] = POSITIVE,
    dim: str | None = None,
    labels: Any = (),
) -> Parameter:
    priors = prior if isinstance(prior, list) else [prior] * max(len(labels), 1)
    return Parameter(meaning, tuple(priors), support, dim, tuple(labels))


def variance(meaning: str, prior: Prior, support: tuple[float, float] = POSITIVE) -> Parameter:
    return Parameter(meaning, (prior,), support, is_variance=True)


def yearly(declared: Mapping[str, Parameter]) -> dict[str, Parameter]:
    return {name: replace(entry, is_yearly=True) for name, entry in declared.items()}


def or_zero(entry: Parameter) -> Parameter:
    return replace(entry, may_be_zero=True)


def resolve(declared: dict[str, Parameter], stated: dict[str, list[Prior]], origin: str) -> dict[str, Parameter]:
    """Put a specification's priors in place of a model's defaults, and refuse any that is impossible."""
    for name in stated:
        if name not in declared:
            raise InputError(f"{origin}: priors.{name} is not a parameter of this model. {suggest(name, declared)}")
    resolved = {}
    shared = {name: given for name, given in stated.items() if any(prior.same_as for prior in given)}
    for name, default in declared.items():
        given = list(default.priors) if name in shared else stated.get(name, list(default.priors))
        count = len(default.priors)
        try:
            if len(given) not in (1, count):
                raise ValueError(f"give one prior, or {count}: one each for {', '.join(default.labels) or name}.")
            pairs = zip(given * (count // len(given)), default.priors)
            resolved[name] = replace(default, priors=tuple(_complete(a, b, default.support) for a, b in pairs))
            if default.support == POSITIVE and not default.may_be_zero and any(p.value == 0 for p in given):
                raise ValueError("it cannot be fixed at 0.")
        except ValueError as error:
            raise InputError(f"{origin}: priors.{name}: {error}") from None
    return resolved | {name: _shared(name, shared, resolved, origin) for name in shared}


def _shared(name: str, shared: Mapping[str, list[Prior]], resolved: Mapping[str, Parameter], origin: str) -> Parameter:
    (prior, *others), entry, where = shared[name], resolved[name], f"{origin}: priors.{name}"
    other = str(prior.same_as)
    if others or prior.dist or any(getattr(prior, number) is not None for number in _NUMBERS):
        raise InputError(f"{where}: same_as stands alone, for the whole parameter. Remove the rest.")
    if other not in resolved:
        raise InputError(f"{where}: same_as names '{other}', which is not a parameter. {suggest(other, resolved)}")
    if other in shared:
        raise InputError(f"{where}: same_as names '{other}', which is itself shared. Name the one that has the prior.")
    if (entry.labels, entry.support) != (resolved[other].labels, resolved[other].support):
        raise InputError(f"{where}: it cannot share '{other}', which has other elements or another range.")
    if entry.support == POSITIVE and not entry.may_be_zero and any(p.value == 0 for p in resolved[other].priors):
        raise InputError(f"{where}: it cannot share '{other}', which is fixed at 0.")
    return replace(entry, priors=resolved[other].priors, same_as=other)


def _complete(prior: Prior, default: Prior, support: tuple[float, float]) -> Prior:
    if prior.log_sd:
        if prior.cv or prior.dist not in (None, "lognormal"):
            raise ValueError("log_sd is for a lognormal prior, in place of its cv.")
        prior = prior.model_copy(update={"cv": math.sqrt(math.expm1(prior.log_sd**2)), "log_sd": None})
    given = {name: getattr(prior, name) for name in _NUMBERS if getattr(prior, name) is not None}
    fits_default = set(given) <= set(ARGUMENTS[str(default.dist)])
    dist = prior.dist or (default.dist if fits_default else "fixed" if "value" in given else "lognormal")
    needed, stated = ARGUMENTS[str(dist)], list(given)
    if dist == default.dist:
        given = {name: getattr(default, name) for name in needed} | given
    if dist == "lognormal" and "mean" in given:
        raise ValueError(
            'a lognormal prior takes a median, and not a mean. Write median for mean, or add dist = "gamma" to keep it.'
        )
    if set(given) - ({"lower", "upper"} if dist in ("normal", "lognormal") else set()) != set(needed):
        raise ValueError(f"a {dist} prior takes {' and '.join(needed)}, but this has {', '.join(stated) or 'neither'}.")
    low, high = support
    if dist == "normal":  # truncated to what the parameter can be, where that cuts anything off
        reach = 12 * given["sigma"]
        if given["mean"] - reach < low:
            given.setdefault("lower", low)
        if given["mean"] + reach > high:
            given.setdefault("upper", high)
    complete = prior.model_copy(update={"dist": dist, **given})
    if given.get("lower", -math.inf) >= given.get("upper", math.inf):
        raise ValueError("lower must be below upper.")
    if not low <= complete.centre <= high or given.get("lower", low) < low or given.get("upper", high) > high:
        raise ValueError(f"{complete} is impossible: this parameter lies between {low:g} and {high:g}.")
    if dist in ("lognormal", "halfnormal", "gamma") and high <= 1 and "upper" not in given:
        raise ValueError(f'a {dist} prior allows values above 1. Use dist = "beta", with mean and sigma.')
    if dist == "beta" and given["sigma"] ** 2 >= given["mean"] * (1 - given["mean"]):
        raise ValueError("a beta prior needs a mean between 0 and 1, and sigma below sqrt(mean * (1 - mean)).")
    if dist == "lognormal" and given.get("lower", 0) < 0:
        raise ValueError("a lognormal prior's lower bound cannot be below 0.")
    if dist == "gamma" and given["mean"] <= 0:
        raise ValueError("a gamma prior needs a positive mean.")
    return complete
