"""The tape's elementary and special functions against SciPy's, over their whole range."""

import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from tests.tape_reference import tabulate

pytestmark = pytest.mark.usefixtures("no_compilers")

WIDE = np.concatenate([-np.logspace(-12, 2.5, 59), np.logspace(-310, 300, 62), np.linspace(-9.05, 27, 200)])
EDGES = np.array([0, 1, -1, -2, np.inf, -np.inf, np.nan])


@pytest.mark.parametrize(
    ("function", "reference", "atol"),
    [
        (pt.exp, np.exp, 1e-307),
        (pt.expm1, np.expm1, 0),
        (pt.log, np.log, 0),
        (pt.log1p, np.log1p, 0),
        (pt.sigmoid, special.expit, 0),
        (pt.softplus, lambda x: np.logaddexp(0, x), 0),
        (pt.tanh, np.tanh, 0),
        (pt.sign, np.sign, 0),
        (pt.erf, special.erf, 0),
        (pt.erfc, special.erfc, 1e-307),
        (pt.erfcx, special.erfcx, 0),
        (lambda x: pt.maximum(1.0, x), lambda x: np.maximum(1, x), 0),
        (lambda x: pt.log(pt.sigmoid(x)), special.log_expit, 0),
    ],
)
def test_functions_over_their_whole_range(function, reference, atol):
    x = np.concatenate([WIDE, EDGES])
    with np.errstate(all="ignore"):
        assert_allclose(tabulate(function, x)[0], reference(x), rtol=2e-13, atol=atol)


def test_gammaln_on_both_sides_of_zero():
    x = WIDE[(abs(WIDE) > 1e-300) & ((WIDE > 0) | (WIDE % 1 != 0))]
    value, slope = tabulate(pt.gammaln, x)
    assert_allclose(value, special.gammaln(x), rtol=1e-13, atol=2e-14)
    assert_allclose(slope, special.digamma(x), rtol=1e-11)
    assert_array_equal(tabulate(pt.gammaln, np.array([0, -1, -2, np.inf]))[0], np.inf)


def test_powers_of_negative_numbers_and_of_zero():
    x, y = (a.ravel() for a in np.meshgrid([-2.5, -1, 0, 1, 2, np.inf, np.nan], [-3, -0.5, 0, 1, 2, 2.5, 7, np.inf]))
    with np.errstate(all="ignore"):
        assert_allclose(tabulate(pt.pow, x, y)[0], x**y, rtol=1e-14)
    _, dx, dy = tabulate(pt.pow, np.array([0.0, 0, 0, -2]), np.array([0, 1, 2.5, 5]))
    assert_allclose(dx, [0, 1, 0, 80])
    assert_array_equal(dy[:3], 0)


@pytest.mark.parametrize(
    ("function", "reference", "sign"), [(pt.gammainc, special.gammainc, 1), (pt.gammaincc, special.gammaincc, -1)]
)
def test_the_incomplete_gamma_function_into_its_tails(function, reference, sign):
    a, ratio = (v.ravel() for v in np.meshgrid(np.logspace(-2, 3.5, 23), np.logspace(-2, 1.5, 43)))
    x, h = a * ratio, 1e-5 * np.minimum(a, np.sqrt(a))
    value, da, dx = tabulate(function, a, x)
    assert_allclose(value, reference(a, x), rtol=1e-10, atol=1e-300)
    assert_allclose(da, (reference(a + h, x) - reference(a - h, x)) / (2 * h), rtol=1e-6, atol=1e-8)
    assert_allclose(dx, sign * stats.gamma.pdf(x, a), rtol=1e-10, atol=1e-300)
    a, x = np.array([2, 2, 2, -1, np.nan, 2, np.inf, 0]), np.array([0, np.inf, -1, 1, 1, np.nan, 1, 1])
    assert_array_equal(tabulate(function, a, x)[0], reference(a, x))
