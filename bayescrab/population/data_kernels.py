"""Kernels that take the population to its data: expected values and log-densities. Conventions as in `kernels.py`."""

import math

import numpy as np

from bayescrab.population.kernels import Array, digamma, jit
from bayescrab.population.lanes import blocks, if_below, lane_sum, log, zeros
from bayescrab.population.terms import AT_SURVEY


@jit
def _term(terms: Array, i: int) -> tuple[int, ...]:
    return terms[i, 0], terms[i, 1], terms[i, 2], terms[i, 3], terms[i, 4], terms[i, 5], terms[i, 6]


@jit
def observe(
    numbers: Array, exposure: Array, before: Array, effort: Array, curves: Array, weights: Array, terms: Array,
    rows: Array,
) -> tuple[Array, Array]:  # fmt: skip
    """Add up `terms` (see `terms.py`) into `rows[0]` amounts and `rows[1]` compositions, not yet normalised."""
    amounts, cells = np.zeros(rows[0]), np.zeros((rows[1], numbers.shape[3]))
    for i in range(terms.shape[0]):
        row, t, g, m, c, w, k = _term(terms, i)
        early, total = 1.0 if k == AT_SURVEY else before[t, g, m], zeros()
        for s in blocks(numbers.shape[3]):
            seen = numbers[t, g, m, s] * curves[c, g, s] * weights[w, s]
            if k != AT_SURVEY:
                seen *= early * exposure[t, g, s]
            if row < len(amounts):
                total += seen
            else:
                cells[row - len(amounts), s] += seen
        if row < len(amounts):
            amounts[row] += lane_sum(total) * (effort[t, g, k] if k >= 0 else 1.0)
    return amounts, cells


@jit
def observe_adjoint(
    numbers: Array, exposure: Array, before: Array, effort: Array, curves: Array, weights: Array, terms: Array,
    rows: Array, amounts: Array, cells: Array, d_amounts: Array, d_cells: Array,
) -> tuple[Array, ...]:  # fmt: skip
    d_numbers, d_exposure, d_before = np.zeros(numbers.shape), np.zeros(exposure.shape), np.zeros(before.shape)
    d_effort, d_curves = np.zeros(effort.shape), np.zeros(curves.shape)
    for i in range(terms.shape[0]):
        row, t, g, m, c, w, k = _term(terms, i)
        early, f, total = 1.0 if k == AT_SURVEY else before[t, g, m], effort[t, g, k] if k >= 0 else 1.0, zeros()
        for s in blocks(numbers.shape[3]):
            d = weights[w, s] * d_amounts[row] if row < len(amounts) else weights[w, s] * d_cells[row - len(amounts), s]
            crab, curve = numbers[t, g, m, s], curves[c, g, s]
            if k != AT_SURVEY:
                d_exposure[t, g, s] += d * crab * curve * (early * f)
                total += d * crab * curve * exposure[t, g, s]
                d *= exposure[t, g, s] * (early * f)
            d_numbers[t, g, m, s] += d * curve
            d_curves[c, g, s] += d * crab
        if k != AT_SURVEY:
            d_before[t, g, m] += lane_sum(total) * f
        if k >= 0:
            d_effort[t, g, k] += lane_sum(total) * early
    return d_numbers, d_exposure, d_before, d_effort, d_curves


@jit
def shares(cells: Array, floor: Array, top: Array) -> Array:
    """Each row as proportions, with bins above `top[row]` pooled into it and `floor[0]` added to every bin in use."""
    rows, sizes = cells.shape
    out = np.zeros((rows, sizes))
    for row in range(rows):
        total = zeros()
        for s in blocks(sizes):
            total += cells[row, s]
        keep = 1 / (1 + floor[0] * (top[row] + 1))
        scale = keep / lane_sum(total)
        for s in blocks(top[row] + 1):
            out[row, s] = cells[row, s] * scale + floor[0] * keep
        for above in range(top[row] + 1, sizes):
            out[row, top[row]] += cells[row, above] * scale
    return out


@jit
def shares_adjoint(cells: Array, floor: Array, top: Array, out: Array, d_out: Array) -> Array:
    rows, sizes = cells.shape
    d_cells = np.empty((rows, sizes))
    for row in range(rows):
        last, kept, weighted, pooled = top[row], zeros(), zeros(), 0.0
        for s in blocks(last + 1):
            kept += cells[row, s]
            weighted += cells[row, s] * d_out[row, s]
        for above in range(last + 1, sizes):
            pooled += cells[row, above]
        total = lane_sum(kept) + pooled
        scale = 1 / (total * (1 + floor[0] * (last + 1)))
        mean = (lane_sum(weighted) + pooled * d_out[row, last]) / total
        for s in blocks(last + 1):
            d_cells[row, s] = (d_out[row, s] - mean) * scale
        for above in range(last + 1, sizes):
            d_cells[row, above] = (d_out[row, last] - mean) * scale
    return d_cells


@jit
def multinomial(p: Array, counts: Array) -> Array:
    """The part of the multinomial log-density that depends on `p`, which is zero only where the count is."""
    logp = np.empty(p.shape[0])
    for row in range(p.shape[0]):
        total = zeros()
        for s in blocks(p.shape[1]):
            total += counts[row, s] * log(p[row, s])
        logp[row] = lane_sum(total)
    return logp


@jit
def multinomial_adjoint(p: Array, counts: Array, logp: Array, d_logp: Array) -> Array:
    d_p = np.empty(p.shape)
    flat, flat_p, flat_counts = d_p.ravel(), p.ravel(), counts.ravel()
    for i in range(p.size):
        flat[i] = flat_counts[i] / (flat_p[i] + 1e-300)
    for row in range(p.shape[0]):
        if d_logp[row] != 1:
            for s in range(p.shape[1]):
                d_p[row, s] *= d_logp[row]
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
    for s in blocks(len(value)):
        ratio, precision = value[s] / median[s], 1 / sd[s]
        z = if_below(0, ratio, log(ratio), np.nan) * precision
        logp[s] = -0.5 * (z * z + math.log(2 * math.pi)) - log(sd[s] * value[s])
        by_median[s], by_sd[s] = z * precision / median[s], (z * z - 1) * precision
    for i in range(len(value)):
        if not value[i] > 0:
            limit_z = math.log(limit[i] / median[i]) / sd[i]
            log_density = -0.5 * (limit_z**2 + math.log(2 * math.pi))
            far_tail = log_density - math.log(abs(limit_z) + 1 / abs(limit_z))  # where erfc underflows
            logp[i] = math.log(0.5 * math.erfc(-limit_z / math.sqrt(2))) if limit_z > -35 else far_tail
            slope = -math.exp(log_density - logp[i]) / sd[i]
            by_median[i], by_sd[i] = slope / median[i], slope * limit_z
    return logp, by_median, by_sd


@jit
def censored_lognormal_adjoint(
    median: Array, sd: Array, value: Array, limit: Array, logp: Array, by_median: Array, by_sd: Array, d_logp: Array
) -> tuple[Array, Array]:
    return by_median * d_logp, by_sd * d_logp
