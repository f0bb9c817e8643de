"""Kernels that take the population to its data: expected values and log-densities. Conventions as in `kernels.py`."""

import math

import numpy as np

from bayescrab.population.kernels import Array, digamma, jit
from bayescrab.population.terms import AT_SURVEY


@jit
def observe(
    numbers: Array, exposure: Array, before: Array, effort: Array, curves: Array, weights: Array, terms: Array,
    rows: Array,
) -> tuple[Array, Array]:  # fmt: skip
    """Add up `terms` (see `terms.py`) into `rows[0]` amounts and `rows[1]` compositions, not yet normalised."""
    sizes = numbers.shape[3]
    amounts, cells = np.zeros(rows[0]), np.zeros((rows[1], sizes))
    ones = np.ones(sizes)
    for i in range(terms.shape[0]):
        row, t, g, m, c, w, k = (
            terms[i, 0],
            terms[i, 1],
            terms[i, 2],
            terms[i, 3],
            terms[i, 4],
            terms[i, 5],
            terms[i, 6],
        )
        scale = 1.0 if k == AT_SURVEY else before[t, g, m] * (effort[t, g, k] if k >= 0 else 1.0)
        exposed = ones if k == AT_SURVEY else exposure[t, g]
        if row < rows[0]:
            total = 0.0
            for s in range(sizes):
                total += numbers[t, g, m, s] * exposed[s] * curves[c, g, s] * weights[w, s]
            amounts[row] += scale * total
        else:
            out = cells[row - rows[0]]
            for s in range(sizes):
                out[s] += scale * numbers[t, g, m, s] * exposed[s] * curves[c, g, s] * weights[w, s]
    return amounts, cells


@jit
def observe_adjoint(
    numbers: Array, exposure: Array, before: Array, effort: Array, curves: Array, weights: Array, terms: Array,
    rows: Array, amounts: Array, cells: Array, d_amounts: Array, d_cells: Array,
) -> tuple[Array, ...]:  # fmt: skip
    sizes = numbers.shape[3]
    d_numbers, d_exposure, d_before = np.zeros(numbers.shape), np.zeros(exposure.shape), np.zeros(before.shape)
    d_effort, d_curves, d = np.zeros(effort.shape), np.zeros(curves.shape), np.empty(sizes)
    for i in range(terms.shape[0]):
        row, t, g, m, c, w, k = (
            terms[i, 0],
            terms[i, 1],
            terms[i, 2],
            terms[i, 3],
            terms[i, 4],
            terms[i, 5],
            terms[i, 6],
        )
        if row < rows[0]:
            for s in range(sizes):
                d[s] = d_amounts[row] * weights[w, s]
        else:
            for s in range(sizes):
                d[s] = d_cells[row - rows[0], s] * weights[w, s]
        if k == AT_SURVEY:
            for s in range(sizes):
                d_numbers[t, g, m, s] += d[s] * curves[c, g, s]
                d_curves[c, g, s] += d[s] * numbers[t, g, m, s]
            continue
        fished = effort[t, g, k] if k >= 0 else 1.0
        scale, d_scale = before[t, g, m] * fished, 0.0
        for s in range(sizes):
            n, exposed, curve = numbers[t, g, m, s], exposure[t, g, s], curves[c, g, s]
            d_scale += d[s] * n * exposed * curve
            d_numbers[t, g, m, s] += scale * d[s] * exposed * curve
            d_exposure[t, g, s] += scale * d[s] * n * curve
            d_curves[c, g, s] += scale * d[s] * n * exposed
        d_before[t, g, m] += d_scale * fished
        if k >= 0:
            d_effort[t, g, k] += d_scale * before[t, g, m]
    return d_numbers, d_exposure, d_before, d_effort, d_curves


@jit
def shares(cells: Array, floor: Array, top: Array) -> Array:
    """Each row as proportions, with bins above `top[row]` pooled into it and `floor[0]` added to every bin in use."""
    rows, sizes = cells.shape
    out = np.zeros((rows, sizes))
    for row in range(rows):
        total = 0.0
        for s in range(sizes):
            total += cells[row, s]
        keep = 1 / (1 + floor[0] * (top[row] + 1))
        scale = keep / total
        for s in range(top[row] + 1):
            out[row, s] = cells[row, s] * scale + floor[0] * keep
        for s in range(top[row] + 1, sizes):
            out[row, top[row]] += cells[row, s] * scale
    return out


@jit
def shares_adjoint(cells: Array, floor: Array, top: Array, out: Array, d_out: Array) -> Array:
    rows, sizes = cells.shape
    d_cells = np.empty((rows, sizes))
    for row in range(rows):
        for s in range(sizes):
            d_cells[row, s] = d_out[row, s]
        for s in range(top[row] + 1, sizes):
            d_cells[row, s] = d_out[row, top[row]]
        total, weighted = 0.0, 0.0
        for s in range(sizes):
            total += cells[row, s]
            weighted += cells[row, s] * d_cells[row, s]
        scale, mean = 1 / (total * (1 + floor[0] * (top[row] + 1))), weighted / total
        for s in range(sizes):
            d_cells[row, s] = (d_cells[row, s] - mean) * scale
    return d_cells


@jit
def multinomial(p: Array, counts: Array) -> Array:
    """The part of the multinomial log-density that depends on `p`. Empty bins cost nothing."""
    logp = np.empty(p.shape[0])
    for row in range(p.shape[0]):
        total = 0.0
        for s in range(p.shape[1]):
            if counts[row, s] > 0:
                total += counts[row, s] * math.log(p[row, s])
        logp[row] = total
    return logp


@jit
def multinomial_adjoint(p: Array, counts: Array, logp: Array, d_logp: Array) -> Array:
    d_p = np.empty(p.shape)
    for row in range(p.shape[0]):
        for s in range(p.shape[1]):
            d_p[row, s] = d_logp[row] * counts[row, s] / p[row, s] if counts[row, s] > 0 else 0.0
    return d_p


@jit
def dirichlet_multinomial(p: Array, concentration: Array, counts: Array) -> Array:
    """The part of the Dirichlet-multinomial log-density that depends on its parameters."""
    logp = np.empty(p.shape[0])
    for row in range(p.shape[0]):
        total, n, c = 0.0, 0.0, concentration[row]
        for s in range(p.shape[1]):
            if counts[row, s] > 0:
                n += counts[row, s]
                total += math.lgamma(counts[row, s] + c * p[row, s]) - math.lgamma(c * p[row, s])
        logp[row] = total + math.lgamma(c) - math.lgamma(n + c)
    return logp


@jit
def dirichlet_multinomial_adjoint(
    p: Array, concentration: Array, counts: Array, logp: Array, d_logp: Array
) -> tuple[Array, Array]:
    d_p, d_concentration = np.zeros(p.shape), np.empty(p.shape[0])
    for row in range(p.shape[0]):
        total, n, c = 0.0, 0.0, concentration[row]
        for s in range(p.shape[1]):
            if counts[row, s] > 0:
                n += counts[row, s]
                slope = digamma(counts[row, s] + c * p[row, s]) - digamma(c * p[row, s])
                d_p[row, s] = d_logp[row] * c * slope
                total += p[row, s] * slope
        d_concentration[row] = d_logp[row] * (total + digamma(c) - digamma(n + c))
    return d_p, d_concentration


@jit
def censored_lognormal(median: Array, sd: Array, value: Array, limit: Array) -> tuple[Array, Array, Array]:
    """The lognormal log-density, where a zero stands for anything below `limit`; and its two derivatives."""
    logp, by_median, by_sd = np.empty(value.shape), np.empty(value.shape), np.empty(value.shape)
    for i in range(value.shape[0]):
        z = math.log((value[i] if value[i] > 0 else limit[i]) / median[i]) / sd[i]
        log_density = -0.5 * (z * z + math.log(2 * math.pi))
        if value[i] > 0:
            logp[i], by_z = log_density - math.log(sd[i] * value[i]), -z
        else:
            far_tail = log_density - math.log(abs(z) + 1 / abs(z))  # where erfc underflows
            logp[i] = math.log(0.5 * math.erfc(-z / math.sqrt(2))) if z > -35 else far_tail
            by_z = math.exp(log_density - logp[i])
        by_median[i] = -by_z / (sd[i] * median[i])
        by_sd[i] = -(by_z * z + (value[i] > 0)) / sd[i]
    return logp, by_median, by_sd


@jit
def censored_lognormal_adjoint(
    median: Array, sd: Array, value: Array, limit: Array, logp: Array, by_median: Array, by_sd: Array, d_logp: Array
) -> tuple[Array, Array]:
    return by_median * d_logp, by_sd * d_logp
