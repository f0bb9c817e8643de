"""Blocks of lanes against NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from bayescrab.population.lanes import blocks, exp, lane_sum, log, zeros


@njit
def double_and_sum(x, row, count):
    total = zeros()
    for s in blocks(count):
        total += x[row, s]
        x[row, s] = 2 * x[row, s]
    return lane_sum(total)


@njit
def exp_and_log(x):
    out = np.empty((2, len(x)))
    for s in blocks(len(x)):
        out[0, s], out[1, s] = exp(x[s]), log(x[s])
    return out


@given(st.integers(0, 26), st.integers(0, 2))
def test_a_block_touches_nothing_past_its_end(count, row):
    x = np.arange(1.0, 79).reshape(3, 26)
    expected = x.copy()
    assert double_and_sum(x, row, count) == expected[row, :count].sum()
    expected[row, :count] *= 2
    np.testing.assert_array_equal(x, expected)


@given(st.floats(-700, 700))
def test_exp_is_numpys(x):
    np.testing.assert_allclose(exp_and_log(np.array([x]))[0], np.exp(x), rtol=1e-13)


@given(st.floats(1e-300, 1e299))
def test_log_is_numpys(x):
    np.testing.assert_allclose(exp_and_log(np.array([x]))[1], np.log(x), rtol=1e-14, atol=1e-15)


def test_the_ends_of_their_ranges():
    exps, logs = exp_and_log(np.array([0, np.nan, -1e4, -np.inf]))
    np.testing.assert_array_equal(exps, [1, np.nan, 0, 0])
    assert logs[0] < -700 and np.isnan(logs[1:]).all()
