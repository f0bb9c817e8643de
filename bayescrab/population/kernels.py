"""The models' inner loops in Numba, each with its hand-written adjoint.

An adjoint takes the kernel's inputs, its outputs and the gradients with respect to its outputs, and returns the
gradients with respect to the leading inputs. `plain.py` says the same things in ordinary PyTensor, and the tests
hold the two together. Axes: t year, g group (sex or area), m maturity, s size or stage, k fleet.
"""

import math

import numpy as np
from numba import njit

type Array = np.ndarray

# Reordering sums lets loops vectorise; NaN and infinity keep their meaning.
jit = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "arcp"})


@jit
def recursion(
    initial: Array, recruits: Array, entry: Array, natural: Array, fishing: Array, molt: Array, growth: Array,
    maturing: Array,
) -> Array:  # fmt: skip
    """N[t+1] = (S[t] * N[t]) @ A[t] + R[t+1], with S and A kept as their factors.

    S is `natural[t, g, m] * fishing[t, g, s]`. Under A, a share `molt[t, g, s]` of the first maturity class grows
    by the upper-triangular `growth[g]`; where there is a second class, a share `maturing[t, g, s]` of the grown
    joins it for good. R is `recruits[t, g] * entry[g, s]`.
    """
    years, groups, sizes = fishing.shape
    terminal = initial.shape[1] == 2
    numbers = np.empty((years + 1, groups, initial.shape[1], sizes))
    first = numbers.reshape(years + 1, -1)
    for i, value in enumerate(initial.ravel()):
        first[0, i] = value
    molting, arrivals = np.empty(sizes), np.ascontiguousarray(growth.transpose(0, 2, 1))
    for t in range(years):
        for g in range(groups):
            for s in range(sizes):
                alive = numbers[t, g, 0, s] * natural[t, g, 0] * fishing[t, g, s]
                molting[s] = alive * molt[t, g, s]
                grown = 0.0
                for before in range(s + 1):  # crab never shrink
                    grown += molting[before] * arrivals[g, s, before]
                matured = grown * maturing[t, g, s] if terminal else 0.0
                numbers[t + 1, g, 0, s] = alive - molting[s] + grown - matured + recruits[t, g] * entry[g, s]
                if terminal:
                    numbers[t + 1, g, 1, s] = numbers[t, g, 1, s] * natural[t, g, 1] * fishing[t, g, s] + matured
    return numbers


@jit
def recursion_adjoint(
    initial: Array, recruits: Array, entry: Array, natural: Array, fishing: Array, molt: Array, growth: Array,
    maturing: Array, numbers: Array, d_numbers: Array,
) -> tuple[Array, ...]:  # fmt: skip
    years, groups, sizes = fishing.shape
    terminal = initial.shape[1] == 2
    d = d_numbers.copy()
    d_recruits, d_entry, d_natural = np.zeros(recruits.shape), np.zeros(entry.shape), np.zeros(natural.shape)
    d_fishing, d_molt = np.zeros(fishing.shape), np.zeros(molt.shape)
    d_growth, d_maturing = np.zeros(growth.shape), np.zeros(maturing.shape)
    # Years last: the sums over them, at the end, are long enough to vectorise.
    molting, d_grown = np.empty((groups, sizes, years)), np.empty((groups, sizes, years))
    this_year = np.empty(sizes)
    for t in range(years - 1, -1, -1):
        for g in range(groups):
            d_first, d_second, d_recruit = 0.0, 0.0, 0.0
            for s in range(sizes - 1, -1, -1):
                later, survival = d[t + 1, g, 0, s], fishing[t, g, s]
                d_recruit += later * entry[g, s]
                d_entry[g, s] += later * recruits[t, g]
                this_year[s] = later
                if terminal:
                    mature = d[t + 1, g, 1, s]
                    this_year[s] += maturing[t, g, s] * (mature - later)
                    d[t, g, 1, s] += mature * natural[t, g, 1] * survival
                    d_second += mature * numbers[t, g, 1, s] * survival
                    d_fishing[t, g, s] = mature * numbers[t, g, 1, s] * natural[t, g, 1]
                gain = -later
                for to in range(np.uint64(s), np.uint64(sizes)):  # unsigned, to spare a check for negative indices
                    gain += growth[g, s, to] * this_year[to]
                before = numbers[t, g, 0, s]
                alive, d_alive = before * natural[t, g, 0] * survival, later + molt[t, g, s] * gain
                molting[g, s, t], d_grown[g, s, t], d_molt[t, g, s] = alive * molt[t, g, s], this_year[s], alive * gain
                d[t, g, 0, s] += d_alive * natural[t, g, 0] * survival
                d_first += d_alive * before * survival
                d_fishing[t, g, s] += d_alive * before * natural[t, g, 0]
            d_recruits[t, g], d_natural[t, g, 0] = d_recruit, d_first
            if terminal:
                d_natural[t, g, 1] = d_second
    grown = np.empty(years)
    for g in range(groups):
        for to in range(sizes):
            grown[:] = 0.0
            for s in range(to + 1):
                total, share = 0.0, growth[g, s, to]
                for t in range(years):
                    total += molting[g, s, t] * d_grown[g, to, t]
                    grown[t] += molting[g, s, t] * share
                d_growth[g, s, to] = total
            if terminal:
                for t in range(years):
                    d_maturing[t, g, to] = grown[t] * (d[t + 1, g, 1, to] - d[t + 1, g, 0, to])
    return d[0].copy(), d_recruits, d_entry, d_natural, d_fishing, d_molt, d_growth, d_maturing


@jit
def pulse(effort: Array, lethal: Array) -> tuple[Array, Array]:
    """Survival exp(-F) of a pulse fishery, and (1 - exp(-F)) / F, where F sums effort[t, g, k] * lethal[k, g, s]."""
    years, groups, fleets = effort.shape
    sizes = lethal.shape[2]
    survival, exposure = np.empty((years, groups, sizes)), np.empty((years, groups, sizes))
    for t in range(years):
        for g in range(groups):
            for s in range(sizes):
                f = 0.0
                for k in range(fleets):
                    f += effort[t, g, k] * lethal[k, g, s]
                if f < 0.01:  # the series is exact to rounding here, and cheaper than exp
                    mean = 1 - f * (1 / 2 - f * (1 / 6 - f * (1 / 24 - f * (1 / 120 - f / 720))))
                    survival[t, g, s], exposure[t, g, s] = 1 - f * mean, mean
                else:
                    survival[t, g, s] = math.exp(-f)
                    exposure[t, g, s] = (1 - survival[t, g, s]) / f
    return survival, exposure


@jit
def pulse_adjoint(
    effort: Array, lethal: Array, survival: Array, exposure: Array, d_survival: Array, d_exposure: Array
) -> tuple[Array, Array]:
    years, groups, fleets = effort.shape
    sizes = lethal.shape[2]
    d_effort, d_lethal, d_f = np.zeros(effort.shape), np.zeros(lethal.shape), np.empty(sizes)
    for t in range(years):
        for g in range(groups):
            d_f[:] = 0.0
            for k in range(fleets):
                for s in range(sizes):
                    d_f[s] += effort[t, g, k] * lethal[k, g, s]
            for s in range(sizes):
                f = d_f[s]
                series = -1 / 2 + f * (1 / 3 - f * (1 / 8 - f * (1 / 30 - f / 144)))
                slope = series if f < 0.01 else (survival[t, g, s] - exposure[t, g, s]) / f
                d_f[s] = d_exposure[t, g, s] * slope - d_survival[t, g, s] * survival[t, g, s]
            for k in range(fleets):
                total = 0.0
                for s in range(sizes):
                    total += d_f[s] * lethal[k, g, s]
                    d_lethal[k, g, s] += d_f[s] * effort[t, g, k]
                d_effort[t, g, k] = total
    return d_effort, d_lethal


@jit
def autoregress(innovations: Array, rho: Array) -> Array:
    """A stationary AR(1) down each column, with the variance of the innovations."""
    series = innovations.copy()
    scale = math.sqrt(1 - rho[0] ** 2)
    for t in range(1, series.shape[0]):
        for g in range(series.shape[1]):
            series[t, g] = rho[0] * series[t - 1, g] + scale * innovations[t, g]
    return series


@jit
def autoregress_adjoint(innovations: Array, rho: Array, series: Array, d_series: Array) -> tuple[Array, Array]:
    d, d_rho = d_series.copy(), np.zeros(1)
    scale = math.sqrt(1 - rho[0] ** 2)
    for t in range(series.shape[0] - 1, 0, -1):
        for g in range(series.shape[1]):
            d[t - 1, g] += rho[0] * d[t, g]
            d_rho[0] += d[t, g] * (series[t - 1, g] - rho[0] / scale * innovations[t, g])
            d[t, g] *= scale
    return d, d_rho


@jit
def digamma(x: float) -> float:
    total = 0.0
    while x < 10:
        total -= 1 / x
        x += 1
    r = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))


@jit
def _incomplete_gamma(a: float, x: float, lead: float, d_lead: float) -> tuple[float, float]:
    """P(a, x) to about 1e-13, and its derivative by a. `lead` is x^a e^-x / Gamma(a + 1); `d_lead` is by a too."""
    upper_tail = x > a and x > 25  # where the asymptotic series for 1 - P is exact enough, and far shorter
    term, d_term = (lead * a / x, (d_lead * a + lead) / x) if upper_tail else (lead, d_lead)
    total, d_total, n = term, d_term, 1.0
    while abs(term) + abs(d_term) > 1e-13 or (not upper_tail and a + n < x):
        if upper_tail and n > a + x:
            break
        ratio = (a - n) / x if upper_tail else x / (a + n)
        d_ratio = 1 / x if upper_tail else -ratio * ratio / x
        term, d_term = term * ratio, d_term * ratio + term * d_ratio
        total, d_total, n = total + term, d_total + d_term, n + 1
    return (1 - total, -d_total) if upper_tail else (total, d_total)


@jit
def gamma_bins(mean: Array, scale: Array, edges: Array) -> tuple[Array, Array, Array]:
    """The mass of a gamma between successive upper `edges[row]`, the last bin taking the tail; and its derivatives."""
    rows, bins = edges.shape
    mass, by_mean, by_scale = np.zeros((rows, bins)), np.zeros((rows, bins)), np.zeros((rows, bins))
    for row in range(rows):
        a = mean[row] / scale[row]
        if not 0 < a < 1e5:
            mass[row] = np.nan
            continue
        log_gamma, psi = math.lgamma(a + 1), digamma(a + 1)
        below, below_a, below_x = 0.0, 0.0, 0.0
        for s in range(bins):
            x = edges[row, s] / scale[row]
            if x <= 0 and s < bins - 1:
                continue
            cdf, cdf_a, cdf_x = 1.0, 0.0, 0.0  # cdf_x is x times the density
            if s < bins - 1:
                log_x = math.log(x)
                lead = math.exp(a * log_x - x - log_gamma)
                if lead > 1e-13:
                    cdf, cdf_a = _incomplete_gamma(a, x, lead, lead * (log_x - psi))
                    cdf_x = lead * a
                elif x < a:
                    continue
            mass[row, s] = max(cdf - below, 0.0)
            by_mean[row, s] = (cdf_a - below_a) / scale[row]
            by_scale[row, s] = -(a * (cdf_a - below_a) + cdf_x - below_x) / scale[row]
            below, below_a, below_x = cdf, cdf_a, cdf_x
            if cdf_x == 0:
                break
    return mass, by_mean, by_scale


@jit
def gamma_bins_adjoint(
    mean: Array, scale: Array, edges: Array, mass: Array, by_mean: Array, by_scale: Array, d_mass: Array
) -> tuple[Array, Array]:
    d_mean, d_scale = np.zeros(mean.shape), np.zeros(scale.shape)
    for row in range(mass.shape[0]):
        for s in range(mass.shape[1]):
            d_mean[row] += by_mean[row, s] * d_mass[row, s]
            d_scale[row] += by_scale[row, s] * d_mass[row, s]
    return d_mean, d_scale
