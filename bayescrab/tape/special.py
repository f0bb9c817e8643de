"""Elementary and special functions on packs, so that none of them leaves the vector registers."""

import math
from functools import cache

import scipy.special
from numpy.polynomial import chebyshev

from bayescrab.tape.packs import Operand, Pack, Variables, patched, polynomial, repeat, where

_BERNOULLI = {2: 1 / 6, 4: -1 / 30, 6: 1 / 42, 8: -1 / 30, 10: 5 / 66, 12: -691 / 2730, 14: 7 / 6}
_ERFCX_MIDDLE = 3.75  # the x that is mapped to the middle of the polynomial's range
_MOST_TERMS = 1_000_000  # enough for the incomplete gamma function up to a shape of 1e10
ERF_SLOPE = 2 / math.sqrt(math.pi)


def exp(x: Pack, minus: float = 0.0) -> Pack:
    """exp(x) - minus, which keeps its precision near x = 0 when `minus` is 1."""
    shifted = x * (1 / math.log(2)) + (1.5 * 2**52 + 1023)  # the low bits now hold the exponent of 2**k
    k, scale = shifted - (1.5 * 2**52 + 1023), shifted.bits("shl", 52)
    r = x - k * 6.93147180369123816490e-01 - k * 1.90821492927058770002e-10  # log(2), in two parts
    result = scale * (r * polynomial(r, [1 / math.factorial(i) for i in range(1, 14)])) + (scale - minus)
    return where(x < -708, 0 - minus, where(x > 709.4, math.inf, result))


def log(x: Pack) -> Pack:
    subnormal = x < 2.0**-1022
    y = where(subnormal, x * 2.0**54, x)
    exponent = y.bits("add", 0x3FF0000000000000 - 0x3FE6A09E667F3BCD).bits("lshr", 52)
    m = y.bits("sub", exponent.bits("sub", 1023).bits("shl", 52))  # between sqrt(1/2) and sqrt(2)
    k = exponent.bits("or_", 0x4330000000000000) - where(subnormal, 2.0**52 + 1023 + 54, 2.0**52 + 1023)
    s = (m - 1) / (m + 1)
    result = k * math.log(2) + s * polynomial(s * s, [2 / i for i in range(1, 22, 2)])
    return where(x > 0, where(x < math.inf, result, x), where(x.equals(0), -math.inf, math.nan))


def log1p(x: Pack) -> Pack:
    u = 1 + x
    return log(u) + where(abs(x) < 0.5, (x - (u - 1)) / u, 0)


def sigmoid(x: Pack) -> Pack:
    return 1 / (1 + exp(-x))


def softplus(x: Pack) -> Pack:
    return where(x > 0, x, 0) + log1p(exp(-abs(x)))


def tanh(x: Pack) -> Pack:
    e = exp(-2 * abs(x), minus=1.0)
    return where(x < 0, e, -e) / (2 + e)


def _is_whole(x: Pack) -> Pack:
    return x.equals(x.call("floor"))


def power(x: Pack, y: Pack) -> Pack:
    size = where(y.equals(0) | abs(x).equals(1), 1, exp(y * log(abs(x))))
    of_negative = where(_is_whole(y), where(_is_whole(0.5 * y), size, -size), where(x > -math.inf, math.nan, size))
    return where(x < 0, of_negative, size)


def _raised(x: Pack) -> tuple[Pack, Pack, Pack]:
    """x + 8, the product x (x + 1) ... (x + 7) and its derivative. A large x is left as it is."""
    product = x
    slope: Operand = 1.0
    for i in range(1, 8):
        product, slope = product * (x + i), slope * (x + i) + product
    return where(x < 8, x + 8, x), where(x < 8, product, 1), where(x < 8, slope, 0)


def _positive_gammaln(x: Pack) -> Pack:
    z, product, _ = _raised(x)
    w = 1 / z
    series = w * polynomial(w * w, [b / (k * (k - 1)) for k, b in _BERNOULLI.items()])
    return (z - 0.5) * (log(z) - 1) + (0.5 * math.log(2 * math.pi) - 0.5) + series - log(product)


def _positive_digamma(x: Pack) -> Pack:
    z, product, slope = _raised(x)
    w = 1 / z
    return log(z) - 0.5 * w - w * w * polynomial(w * w, [b / k for k, b in _BERNOULLI.items()]) - slope / product


def _sine_and_cosine(x: Pack) -> tuple[Pack, Pack]:
    """Of pi x, but for a sign that they share."""
    angle = math.pi * (x - (x + 0.5).call("floor"))
    series = [(-1) ** (i // 2) / math.factorial(i) for i in range(24)]
    return angle * polynomial(angle * angle, series[1::2]), polynomial(angle * angle, series[::2])


def gammaln(x: Pack) -> Pack:
    value = _positive_gammaln(where(x < 0, 1 - x, x))
    return patched(value, x < 0, lambda: math.log(math.pi) - log(abs(_sine_and_cosine(x)[0])) - value)


def digamma(x: Pack) -> Pack:
    value = _positive_digamma(where(x < 0, 1 - x, x))

    def reflected() -> Pack:
        sine, cosine = _sine_and_cosine(x)
        return value - math.pi * cosine / sine

    return patched(value, x < 0, reflected)


@cache
def _erfcx_coefficients() -> list[float]:
    """(1 + 2 x) erfcx(x) is smooth in (x - middle) / (x + middle), for all x >= 0."""
    t = chebyshev.chebpts1(24)
    x = _ERFCX_MIDDLE * (1 + t) / (1 - t)
    return chebyshev.cheb2poly(chebyshev.chebfit(t, (1 + 2 * x) * scipy.special.erfcx(x), len(t) - 1)).tolist()


def _positive_erfcx(x: Pack) -> Pack:
    return polynomial(1 - 2 * _ERFCX_MIDDLE / (x + _ERFCX_MIDDLE), _erfcx_coefficients()) / (1 + 2 * x)


def erfcx(x: Pack) -> Pack:
    value = _positive_erfcx(abs(x))
    return where(x < 0, 2 * exp(x * x) - value, value)


def erfcx_slope(x: Pack, value: Pack) -> Pack:
    w = 0.5 / (x * x)  # far out the exact form cancels, and the asymptotic series takes over
    return where(x < 25, 2 * x * value - ERF_SLOPE, ERF_SLOPE * w * polynomial(w, [-1, 3, -15, 105, -945, 10395]))


def erfc(x: Pack) -> Pack:
    tail = exp(-x * x) * _positive_erfcx(abs(x))
    return where(x < 0, 2 - tail, tail)


def erf(x: Pack) -> Pack:
    series = [ERF_SLOPE * (-1) ** i / (math.factorial(i) * (2 * i + 1)) for i in range(13)]
    body = 1 - erfc(abs(x))
    return where(abs(x) < 0.5, x * polynomial(x * x, series), where(x < 0, -body, body))


def _gamma_series(a: Pack, x: Pack, wanted: Pack) -> tuple[Pack, Pack]:
    """The sum of x**n / (a (a + 1) ... (a + n)), and its derivative in a, in the wanted lanes."""
    first = where(wanted, 1 / a, 0)
    a, x = where(wanted, a, 1), where(wanted, x, 0)
    state = Variables(a.builder, 0, first, first, first, first * first)

    def step(n: Pack, term: Pack, harmonic: Pack, value: Pack, slope: Pack) -> Pack:
        for _ in range(2):
            n = n + 1
            w = 1 / (a + n)
            term, harmonic = term * (x * w), harmonic + w
            value, slope = value + term, slope + term * harmonic
        going = term > 1e-16 * value
        state.set(n, where(going, term, 0), harmonic, value, slope)  # a finished lane must not sink into subnormals
        return going & (n < _MOST_TERMS)

    with a.builder.if_then(wanted.any()):
        repeat(state, step)
    _, term, _, value, slope = state.get()
    return where(term > 0, math.nan, value), -slope


def _gamma_fraction(a: Pack, x: Pack, wanted: Pack, tolerance: Pack) -> tuple[Pack, Pack]:
    """Legendre's continued fraction by Steed's method, and its derivative in a, which a leading d marks."""
    a, x = where(wanted, a, 1), where(wanted, x, 2)
    first = where(wanted, 1 / (x + 1 - a), 0)
    state = Variables(a.builder, 0, *[first, first * first] * 3)

    def step(n: Pack, q: Pack, dq: Pack, term: Pack, dterm: Pack, value: Pack, dvalue: Pack) -> Pack:
        n = n + 1
        top, bottom = n * (a - n), x + 2 * n + 1 - a
        u, du = top * q, n * q + top * dq
        q = 1 / (bottom + u)
        dq = (1 - du) * q * q
        term, dterm = -u * q * term, -(du * q + u * dq) * term - u * q * dterm
        going = abs(term) + abs(dterm) > tolerance
        state.set(n, q, dq, where(going, term, 0), where(going, dterm, 0), value + term, dvalue + dterm)
        return going & (n < _MOST_TERMS)

    with a.builder.if_then(wanted.any()):
        repeat(state, step)
    *_, term, _, value, dvalue = state.get()
    return where(term.differs(0), math.nan, value), dvalue


def incomplete_gamma(a: Pack, x: Pack, upper: bool) -> tuple[Pack, Pack, Pack]:
    """The regularised incomplete gamma function, lower or upper, and its derivatives in a and x."""
    valid = (a >= 0) & (x >= 0) & (a + x > 0) & ((a < math.inf) | (x < math.inf))
    inside = (a > 0) & (x > 0) & (a + x < math.inf)
    log_x = where(inside, log(x), 0)
    front = where(inside, exp(a * log_x - x - _positive_gammaln(a)), 0)
    left = (x < a + 1) & (a > 0)
    series, dseries = _gamma_series(a, x, left & (front > 0))
    # The lower function is 1 less the right tail, which therefore needs no digits beyond those of 1.
    negligible, tolerance = (0.0, 1e-16 / x) if upper else (1e-18, 1e-17 / front)
    fraction, dfraction = _gamma_fraction(a, x, (x >= a + 1) & (front > negligible), tolerance)
    ratio = where(left, series, fraction)
    tail = front * ratio
    dtail = tail * (log_x - _positive_digamma(a)) + front * where(left, dseries, dfraction)
    density = where(x > 0, front / x, where(a > 1, 0, where(a < 1, math.inf, 1)))
    if upper:
        return where(valid, where(left, 1 - tail, tail), math.nan), where(left, -dtail, dtail), -density
    return where(valid, where(left, tail, 1 - tail), math.nan), where(left, dtail, -dtail), density
