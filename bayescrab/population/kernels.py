"""The models' inner loops in Numba, each with its hand-written adjoint.

An adjoint takes the kernel's inputs, its outputs and the gradients with respect to its outputs, and returns the
gradients with respect to the leading inputs. `plain.py` says the same things in ordinary PyTensor, and the tests
hold the two together. Axes: t year, g group (sex or area), m maturity, s size or stage, k fleet.
Sizes are taken in blocks: see `lanes.py`.
"""

import math

import numpy as np
from numba import njit

from bayescrab.population.lanes import any_above, blocks, exp, exprel, if_below, lane_sum, log, zeros

type Array = np.ndarray

# Reordering sums lets loops vectorise; NaN and infinity keep their meaning.
jit = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "arcp"})


@jit
def _upper(matrices: Array) -> Array:
    upper = matrices.copy()
    for g in range(upper.shape[0]):
        for row in range(upper.shape[1]):
            for s in blocks(row):
                upper[g, row, s] = zeros()
    return upper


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
    numbers, molting, growth = np.empty((years + 1, *initial.shape)), np.empty(sizes), _upper(growth)
    for g, m in np.ndindex(initial.shape[:2]):
        for s in blocks(sizes):
            numbers[0, g, m, s] = initial[g, m, s]
    for t in range(years):
        for g in range(groups):
            for s in blocks(sizes):
                alive, grown = numbers[t, g, 0, s] * natural[t, g, 0] * fishing[t, g, s], zeros()
                molting[s] = leaving = alive * molt[t, g, s]
                for before in range(s.stop):  # crab never shrink
                    grown += molting[before] * growth[g, before, s]
                matured = grown * maturing[t, g, s] if terminal else zeros()
                numbers[t + 1, g, 0, s] = alive - leaving + grown - matured + recruits[t, g] * entry[g, s]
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
    d, growth = d_numbers.copy(), _upper(growth)
    d_recruits, d_entry, d_natural = np.empty(recruits.shape), np.zeros(entry.shape), np.empty(natural.shape)
    d_fishing, d_molt, d_maturing = np.empty(fishing.shape), np.empty(molt.shape), np.empty(maturing.shape)
    molting, d_grown = np.empty(fishing.shape), np.empty(fishing.shape)
    arrivals, d_growth = growth.transpose(0, 2, 1).copy(), np.empty(growth.shape)
    for t in range(years - 1, -1, -1):
        for g in range(groups):
            d_recruit, d_first, d_second = zeros(), zeros(), zeros()
            for s in blocks(sizes):
                later, survival = d[t + 1, g, 0, s], fishing[t, g, s]
                d_recruit += later * entry[g, s]
                d_entry[g, s] += later * recruits[t, g]
                molting[t, g, s] = numbers[t, g, 0, s] * natural[t, g, 0] * survival * molt[t, g, s]
                d_grown[t, g, s] = later + maturing[t, g, s] * (d[t + 1, g, 1, s] - later) if terminal else later
            for s in blocks(sizes):
                later, survival, crab = d[t + 1, g, 0, s], fishing[t, g, s], numbers[t, g, 0, s]
                gain, grown, mature, d_survival = 0 - later, zeros(), later, zeros()
                for to in range(np.uint64(s.start), np.uint64(sizes)):  # unsigned, to spare a check for negatives
                    gain += d_grown[t, g, to] * arrivals[g, to, s]
                if terminal:
                    for before in range(s.stop):
                        grown += molting[t, g, before] * growth[g, before, s]
                    mature = d[t + 1, g, 1, s]
                    d[t, g, 1, s] += mature * natural[t, g, 1] * survival
                    d_second += mature * numbers[t, g, 1, s] * survival
                    d_survival = mature * numbers[t, g, 1, s] * natural[t, g, 1]
                d_alive = later + molt[t, g, s] * gain
                d[t, g, 0, s] += d_alive * natural[t, g, 0] * survival
                d_first += d_alive * crab * survival
                d_fishing[t, g, s] = d_survival + d_alive * crab * natural[t, g, 0]
                d_molt[t, g, s] = crab * natural[t, g, 0] * survival * gain
                d_maturing[t, g, s] = grown * (mature - later)
            d_recruits[t, g], d_natural[t, g, 0] = lane_sum(d_recruit), lane_sum(d_first)
            if terminal:
                d_natural[t, g, 1] = lane_sum(d_second)
    for g in range(groups):
        for s in blocks(sizes):
            for before in range(s.stop):
                total = zeros()
                for t in range(years):
                    total += molting[t, g, before] * d_grown[t, g, s]
                d_growth[g, before, s] = total
    return d[0].copy(), d_recruits, d_entry, d_natural, d_fishing, d_molt, _upper(d_growth), d_maturing


@jit
def pulse(effort: Array, lethal: Array) -> tuple[Array, Array]:
    """Survival exp(-F) of a pulse fishery, and (1 - exp(-F)) / F, where F sums effort[t, g, k] * lethal[k, g, s]."""
    years, groups, fleets = effort.shape
    sizes = lethal.shape[2]
    survival, exposure = np.empty((years, groups, sizes)), np.empty((years, groups, sizes))
    for t in range(years):
        for g in range(groups):
            for s in blocks(sizes):
                f = zeros()
                for k in range(fleets):
                    f += effort[t, g, k] * lethal[k, g, s]
                mean = exprel(0 - f)
                left = 1 - f * mean
                if any_above(f, 0.35):
                    left = exp(0 - f)
                    mean = if_below(f, 0.35, mean, (1 - left) / f)
                survival[t, g, s], exposure[t, g, s] = left, mean
    return survival, exposure


@jit
def pulse_adjoint(
    effort: Array, lethal: Array, survival: Array, exposure: Array, d_survival: Array, d_exposure: Array
) -> tuple[Array, Array]:
    years, groups, fleets = effort.shape
    d_effort, d_lethal = np.zeros(effort.shape), np.zeros(lethal.shape)
    for t in range(years):
        for g in range(groups):
            for s in blocks(lethal.shape[2]):
                f = zeros()
                for k in range(fleets):
                    f += effort[t, g, k] * lethal[k, g, s]
                series = -1 / 2 + f * (1 / 3 - f * (1 / 8 - f * (1 / 30 - f / 144)))
                slope = if_below(f, 0.01, series, (survival[t, g, s] - exposure[t, g, s]) / f)
                d_f = d_exposure[t, g, s] * slope - d_survival[t, g, s] * survival[t, g, s]
                for k in range(fleets):
                    d_effort[t, g, k] += lane_sum(d_f * lethal[k, g, s])
                    d_lethal[k, g, s] += d_f * effort[t, g, k]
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
def gamma_bins(mean: Array, scale: Array, edges: Array) -> tuple[Array, Array, Array]:
    """The mass of a gamma between successive upper `edges[row]`, the last bin taking the tail; and its derivatives.

    The distribution function, good to about 1e-12, is the sum over n of x^(a + n) e^-x / Gamma(a + n + 1).
    """
    rows, bins = edges.shape
    mass, by_mean, by_scale = np.empty((rows, bins)), np.empty((rows, bins)), np.empty((rows, bins))
    cdf, cdf_a, cdf_x = np.ones(bins), np.zeros(bins), np.zeros(bins)  # cdf_x is x times the density
    for row in range(rows):
        rate = 1 / scale[row]
        a = mean[row] * rate if 0 < mean[row] * rate < 1e5 else np.nan
        log_gamma, psi = math.lgamma(a + 1), digamma(a + 1)
        for s in blocks(bins - 1):
            x = edges[row, s] * rate
            log_x = log(if_below(0, x, x, 1))
            first = if_below(0, x, exp(a * log_x - x - log_gamma), 0)
            total = term = if_below(first, 1e-13, 0, first)
            cdf_x[s] = a * term
            weighted, harmonic, n = zeros(), 0.0, a + 1
            while any_above(term, 1e-15):
                term *= x * (1 / n)
                harmonic += 1 / n
                total, weighted, n = total + term, weighted + term * harmonic, n + 1
            cdf[s] = if_below(first, 1e-13, if_below(a, x, 1, 0), total)
            cdf_a[s] = total * (log_x - psi) - weighted
        below, below_a, below_x = 0.0, 0.0, 0.0
        for i in range(bins):
            mass[row, i] = max(cdf[i] - below, 0.0) + 0 * a  # keeps NaN
            by_mean[row, i] = (cdf_a[i] - below_a) * rate
            by_scale[row, i] = -(a * (cdf_a[i] - below_a) + cdf_x[i] - below_x) * rate
            below, below_a, below_x = cdf[i], cdf_a[i], cdf_x[i]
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
