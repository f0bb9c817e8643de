"""The one step, growth and observation, against matrices and SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from bayescrab.population import growth, observing
from bayescrab.population.dynamics import Equilibrium, Molt, entering, exposure, step
from bayescrab.population.history import numbers_by_year
from bayescrab.population.parameters import constant
from bayescrab.system.interpreting import INTERPRETED

SHAPES = st.integers(0, 2**32), st.integers(1, 2), st.integers(1, 9)  # a seed, maturity classes and sizes


def random_molt(rng, maturities, sizes, *leading):
    matrix = np.triu(rng.uniform(0.1, 1, (*leading, sizes, sizes)))
    chance, maturing = rng.uniform(size=(2, *leading, sizes))
    return Molt(chance, matrix / matrix.sum(axis=-1, keepdims=True), maturing, maturities)


def as_matrix(molt):
    skipping, grown = np.diag(1 - molt.chance), molt.chance[:, None] * molt.growth
    if molt.maturities == 1:
        return skipping + grown
    return np.block([[skipping + grown * (1 - molt.maturing), grown * molt.maturing], [0 * grown, np.eye(len(grown))]])


@given(*SHAPES)
def test_the_step_is_the_matrix_product_that_it_claims(seed, maturities, sizes):
    rng = np.random.default_rng(seed)
    molt, (numbers, before, after) = random_molt(rng, maturities, sizes), rng.uniform(size=(3, maturities, sizes))
    recruits = rng.uniform(size=sizes)
    expected = (numbers * before).ravel() @ as_matrix(molt) * after.ravel() + np.pad(
        recruits, (0, sizes * (maturities - 1))
    )
    np.testing.assert_allclose(step(numbers, before, molt, entering(recruits, maturities), after).ravel(), expected)


@given(*SHAPES)
def test_a_step_leaves_the_equilibrium_as_it_is(seed, maturities, sizes):
    rng = np.random.default_rng(seed)
    molt = random_molt(rng, maturities, sizes, 3, 2)
    (before, after), recruits = (
        rng.uniform(0.1, 0.95, (2, 3, 2, maturities, sizes)),
        rng.uniform(size=(2, maturities, sizes)),
    )
    settled = Equilibrium(molt)(before, recruits, after)
    np.testing.assert_allclose(step(settled, before, molt, recruits, after), settled)


@settings(max_examples=8)
@given(*SHAPES, st.booleans())
def test_a_model_takes_the_same_steps_with_or_without_yearly_growth(seed, maturities, sizes, yearly):
    rng = np.random.default_rng(seed)
    molt = random_molt(rng, maturities, sizes, *[4] * yearly, 2)
    first, *survival = rng.uniform(size=(5, 2, maturities, sizes))
    recruits, expected, parts = (
        rng.uniform(size=(4, 2, maturities, sizes)),
        [first],
        (molt.chance, molt.growth, molt.maturing),
    )
    for t in range(4):
        own = Molt(*(part[t] if yearly else part for part in parts), maturities)
        expected.append(step(expected[t], survival[t], own, recruits[t]))
    found = numbers_by_year(
        constant(first), constant(survival), Molt(*map(constant, parts), maturities), constant(recruits)
    )
    np.testing.assert_allclose(found.eval(mode=INTERPRETED), expected)


@given(st.floats(0, 800))
def test_exposure_is_scipys(z):
    assert exposure(np.array(z)) == pytest.approx(special.exprel(-z), rel=1e-13)


@settings(max_examples=20)
@given(st.floats(0.1, 60), st.floats(0.05, 8))
def test_gamma_bins_are_scipys(mean, scale):
    edges = np.arange(25.0, 130, 5)
    expected = np.diff(np.r_[0, stats.gamma.cdf(edges[1:-1] - 27.5, mean / scale, scale=scale), 1])
    found = growth.growth_matrix(constant([mean] * 20), constant(scale), edges).eval(mode=INTERPRETED)
    np.testing.assert_allclose(found[0], expected, atol=1e-10)


def test_shares_pool_the_bins_above_a_rows_top_and_have_a_floor():
    top = np.array([3, 1])
    pooled = observing.pooled(constant([[1, 2, 3, 4]] * 2), top, 4)
    found = observing.shares(pooled, np.full(2, 0.01), np.arange(4) <= top[:, None]).eval(mode=INTERPRETED)
    np.testing.assert_allclose(found, [np.array([0.11, 0.21, 0.31, 0.41]) / 1.04, np.array([0.11, 0.91, 0, 0]) / 1.02])
