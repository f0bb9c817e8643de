"""Future recruitment for each draw: resampled, or about a Beverton-Holt or Ricker curve."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayescrab.advice.control_rule import Array
from bayescrab.advice.reference_points import unfished_mmb
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.settings import Recruitment
from bayescrab.population.stock import Stock


def _scores(rng: np.random.Generator, shape: tuple[int, int], rho: Array | float, last: Array | None = None) -> Array:
    """Standard normals by year and draw, from an AR(1) that is stationary or carries on from `last`."""
    z = rng.standard_normal(shape[::-1])  # year first, so that a longer projection starts as a shorter one does
    for t in range(len(z)):
        if (before := z[t - 1] if t else last) is not None:
            z[t] = rho * before + np.sqrt(1 - np.square(rho)) * z[t]
    return z


def autocorrelated(rng: np.random.Generator, shape: tuple[int, int], sigma: Array | float, rho: Array | float) -> Array:
    """Lognormal multipliers with mean 1, by draw and year, from a stationary AR(1)."""
    return np.exp(sigma * _scores(rng, shape, rho) - np.square(sigma) / 2).T


def _resample(past: Array, latest: Array, rho: Array | float, years: int, rng: np.random.Generator) -> Array:
    """Past years, each as likely as any other in the long run, with good and poor ones in runs.

    An AR(1) picks each year's rank. It carries on from the rank that the `latest` recruitment would have.
    """
    totals, draws, count = past.sum(axis=2), np.arange(len(past))[:, None], past.shape[1]
    rank = ((totals < latest[:, None]).sum(axis=1) + (totals <= latest[:, None]).sum(axis=1) + 1) / 2
    z = _scores(rng, (len(past), years), rho, special.ndtri(rank / (count + 1)))
    ranks = np.minimum(special.ndtr(z.T) * count, count - 1).astype(int)
    return past[draws, totals.argsort(axis=1)[draws, ranks]]


@dataclass(frozen=True)
class Curve:
    """R = a S / (1 + b S), or Ricker's R = a S exp(-b S)."""

    ricker: bool
    a: Array
    b: Array
    steepness: Array
    b_msy: Array  # the MMB at which fishing at Fmsy settles

    def __call__(self, mmb: Array) -> Array:
        return self.a * mmb * (np.exp(-self.b * mmb) if self.ricker else 1 / (1 + self.b * mmb))


def fit_curve(settings: Recruitment, stock: Stock, shares: Array, f_msy: Array, b_msy: Array) -> Curve:
    """The curve that the settings imply. `shares` divides one recruit among the groups."""
    ricker = settings.model == "ricker"

    def per_recruit(f: Array) -> tuple[Array, Array]:
        settled = stock.equilibrium(f, shares)
        return settled.mmb(f), settled.catch(f)["retained"].sum(axis=1)

    unfished, (spawning, landed) = unfished_mmb(stock, shares), per_recruit(f_msy)
    # Where survivors gain more weight than dies, the stock has no equilibrium, and the algebra gives a negative one.
    if (is_endless := (spawning if settings.steepness is None else unfished) <= 0).any():
        when = "at Fmsy" if settings.steepness is None else "when unfished, which is where steepness is defined"
        raise InputError(
            f"projection.recruitment: in {is_endless.sum():,} of {len(is_endless):,} draws, growth outweighs "
            f"mortality, so the stock has no equilibrium {when}. Use model = 'resample', "
            f"{'leave steepness out, ' * bool((spawning > 0).all())}or fit again with a lower prior on growth."
        )
    if settings.steepness is None:
        # Yield is flat at Fmsy where the loss of recruits just offsets the gain in yield per recruit.
        more_spawning, more_landed = per_recruit(f_msy * 1.0001)
        ratio = -np.log(more_spawning / spawning) / np.maximum(np.log(more_landed / landed), 1e-12)
        ratio = np.clip(ratio, 1e-6, 1e4)
        a = (np.exp(ratio / (1 + ratio)) if ricker else 1 + ratio) / spawning
    elif ricker:
        a = (5 * settings.steepness) ** 1.25 / unfished
    elif settings.steepness < 1:
        a = 4 * settings.steepness / (1 - settings.steepness) / unfished
    else:
        raise InputError("projection.recruitment.steepness must be below 1 for a Beverton-Holt curve.")
    room = np.log(a * spawning) if ricker else a * spawning - 1  # b times the equilibrium MMB at Fmsy
    if (room <= 0).any():
        raise InputError(
            f"projection.recruitment.steepness is too low: in {np.mean(room <= 0):.1%} of draws, fishing at Fmsy would "
            "drive the stock to zero. Raise it, or leave it out to have it solved."
        )
    b = room / b_msy if settings.max_recruits is None else a / settings.max_recruits / (np.e if ricker else 1)
    compensation = np.where(unfished > 0, a * unfished, np.inf)
    steepness = compensation**0.8 / 5 if ricker else 1 / (1 + 4 / compensation)
    return Curve(ricker, a, b, steepness, room / b)


@dataclass(frozen=True)
class Future:
    """Recruitment with its random numbers already drawn, so that every strategy meets the same years."""

    by_group: Array  # draw, year, group: the recruits, or their multiple of the curve
    curve: Curve | None
    lag: int
    rho: Array | float = 0.0  # the autocorrelation of its log

    def recruits(self, year: int, mmb: Array) -> Array:
        """Those that enter after projected `year`, given MMB by draw up to and including that year."""
        if self.curve is None:
            return self.by_group[:, year]
        return self.by_group[:, year] * self.curve(mmb[:, max(mmb.shape[1] - self.lag, 0)])[:, None]


def future(
    settings: Recruitment,
    stock: Stock,
    past: Array,
    latest: Array,
    f_msy: Array,
    b_msy: Array,
    years: int,
    rng: np.random.Generator,
) -> Future:
    """`past` is recruitment by draw, year and group, over the years to resample or to estimate from.

    `latest` is the total in the fit's last year.
    """
    logs = np.log(np.maximum(past.sum(axis=2), 1e-300))
    logs -= logs.mean(axis=1, keepdims=True)
    own_rho = (logs[:, 1:] * logs[:, :-1]).sum(axis=1) / np.maximum((logs**2).sum(axis=1), 1e-300)
    rho = own_rho if settings.rho is None else settings.rho
    if settings.model == "resample":
        return Future(_resample(past, latest, rho, years, rng), None, settings.lag, rho)
    shares = past.mean(axis=1) / past.mean(axis=1).sum(axis=1, keepdims=True)
    noise = autocorrelated(rng, (len(past), years), logs.std(axis=1) if settings.sigma is None else settings.sigma, rho)
    curve = fit_curve(settings, stock, shares, f_msy, b_msy)
    return Future(noise[:, :, None] * shares[:, None], curve, settings.lag, rho)
