"""Kernels that take the population to its data: expected values and log-densities. Conventions as in `kernels.py`."""

import math

import numpy as np

from bayescrab.population.kernels import Array, digamma, jit
from bayescrab.population.terms import AT_SURVEY


@jit
def _fields(numbers: Array, exposure: Array, before: Array) -> Array:
    """Numbers at the survey, and mean numbers during the fishery."""
    fields = np.zeros((2, *numbers.shape))
    for t, g, m in np.ndindex(numbers.shape[:3]):
        for s in range(numbers.shape[3]):
            fields[0, t, g, m, s] = numbers[t, g, m, s]
        if t < exposure.shape[0]:
            for s in range(numbers.shape[3]):
                fields[1, t, g, m, s] = numbers[t, g, m, s] * before[t, g, m] * exposure[t, g, s]
    return fields


@jit
def _offsets(terms: Array, i: int, shape: tuple[int, ...], amounts: int) -> tuple[np.uint64, ...]:
    """Where a term's field, curve, weights and composition start in their flattened arrays.

    Flat arrays and unsigned offsets spare the short loops over sizes all index arithmetic, which halves their time.
    """
    years, groups, states, sizes = shape
    field = (((terms[i, 6] != AT_SURVEY) * years + terms[i, 1]) * groups + terms[i, 2]) * states + terms[i, 3]
    curve, out = terms[i, 4] * groups + terms[i, 2], max(terms[i, 0] - amounts, 0)
    return np.uint64(field * sizes), np.uint64(curve * sizes), np.uint64(terms[i, 5] * sizes), np.uint64(out * sizes)


@jit
def observe(
    numbers: Array, exposure: Array, before: Array, effort: Array, curves: Array, weights: Array, terms: Array,
    rows: Array,
) -> tuple[Array, Array]:  # fmt: skip
    """Add up `terms` (see `terms.py`) into `rows[0]` amounts and `rows[1]` compositions, not yet normalised."""
    sizes = np.uint64(numbers.shape[3])
    amounts, cells = np.zeros(rows[0]), np.zeros((rows[1], numbers.shape[3]))
    field, curve, weight, cell = (
        _fields(numbers, exposure, before).ravel(),
        curves.ravel(),
        weights.ravel(),
        cells.ravel(),
    )
    for i in range(terms.shape[0]):
        f, c, w, o = _offsets(terms, i, numbers.shape, rows[0])
        if terms[i, 0] < rows[0]:
            total = 0.0
            for s in range(sizes):
                total += field[f + s] * curve[c + s] * weight[w + s]
            amounts[terms[i, 0]] += total * (effort[terms[i, 1], terms[i, 2], terms[i, 6]] if terms[i, 6] >= 0 else 1.0)
        else:
            for s in range(sizes):
                cell[o + s] += field[f + s] * curve[c + s] * weight[w + s]
    return amounts, cells


@jit
def observe_adjoint(
    numbers: Array, exposure: Array, before: Array, effort: Array, curves: Array, weights: Array, terms: Array,
    rows: Array, amounts: Array, cells: Array, d_amounts: Array, d_cells: Array,
) -> tuple[Array, ...]:  # fmt: skip
    sizes, fields = np.uint64(numbers.shape[3]), _fields(numbers, exposure, before)
    d_fields, d_effort, d_curves = np.zeros(fields.shape), np.zeros(effort.shape), np.zeros(curves.shape)
    field, curve, weight = fields.ravel(), curves.ravel(), weights.ravel()
    d_field, d_curve, d_cell = d_fields.ravel(), d_curves.ravel(), d_cells.ravel()
    for i in range(terms.shape[0]):
        f, c, w, o = _offsets(terms, i, numbers.shape, rows[0])
        if terms[i, 0] < rows[0]:
            t, g, k, total = terms[i, 1], terms[i, 2], terms[i, 6], 0.0
            d = d_amounts[terms[i, 0]] * (effort[t, g, k] if k >= 0 else 1.0)
            for s in range(sizes):
                seen, crab = curve[c + s] * weight[w + s], field[f + s]
                total += crab * seen
                d_curve[c + s] += d * crab * weight[w + s]
                d_field[f + s] += d * seen
            if k >= 0:
                d_effort[t, g, k] += d_amounts[terms[i, 0]] * total
        else:
            for s in range(sizes):
                d, seen, crab = d_cell[o + s] * weight[w + s], curve[c + s], field[f + s]
                d_curve[c + s] += d * crab
                d_field[f + s] += d * seen
    d_numbers, d_exposure, d_before = d_fields[0].copy(), np.zeros(exposure.shape), np.empty(before.shape)
    for t, g, m in np.ndindex(before.shape):
        total, early = 0.0, before[t, g, m]
        for s in range(numbers.shape[3]):
            d, crab, exposed = d_fields[1, t, g, m, s], numbers[t, g, m, s], exposure[t, g, s]
            total += d * crab * exposed
            d_numbers[t, g, m, s] += d * early * exposed
            d_exposure[t, g, s] += d * early * crab
        d_before[t, g, m] = total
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
def logs(x: Array) -> Array:
    """Logs of positive numbers, to rounding. Unlike calls to `log`, this loop vectorises: it is four times as fast."""
    bits, mantissa, result = x.view(np.int64), np.empty(len(x), np.int64), np.empty(len(x))
    for i in range(len(x)):
        exponent = (bits[i] - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa between 1 / sqrt(2) and sqrt(2)
        mantissa[i], result[i] = bits[i] - (exponent << 52), exponent * math.log(2)
    m = mantissa.view(np.float64)
    for i in range(len(x)):
        z = (m[i] - 1) / (m[i] + 1)  # log(m) = 2 atanh(z)
        y = z * z
        tail = 1 / 11 + y * (1 / 13 + y * (1 / 15 + y * (1 / 17 + y / 19)))
        result[i] += (
            2 * z * (1 + y * (1 / 3 + y * (1 / 5 + y * (1 / 7 + y * (1 / 9 + y * tail))))) + 0 * x[i]
        )  # keeps NaN
    return result


@jit
def multinomial(p: Array, counts: Array) -> Array:
    """The part of the multinomial log-density that depends on `p`, which is zero only where the count is."""
    log_p, logp = logs(p.ravel()).reshape(p.shape), np.empty(p.shape[0])
    for row in range(p.shape[0]):
        total = 0.0
        for s in range(p.shape[1]):
            total += counts[row, s] * log_p[row, s]
        logp[row] = total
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
