"""Each Numba kernel against its plain PyTensor twin, finite differences, and SciPy."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from bayescrab.population import data_kernels, kernels, ops, plain
from bayescrab.population.parameters import INTERPRETED
from bayescrab.population.terms import AT_SURVEY, IN_FISHERY

T, G, K = 5, 2, 2


def cases(S=4):
    u = np.random.default_rng(0).uniform

    def recursion(m):
        return [
            u(1, 2, (G, m, S)),
            u(1, 2, (T, G)),
            u(size=(G, S)),
            u(size=(T, G, m)),
            u(size=(T, G, S)),
            u(size=(T, G, S)),
            np.triu(u(size=(G, S, S))),
            u(size=(T, G, S)),
        ]

    terms = np.array(
        [
            [0, T, 0, 1, 0, 0, AT_SURVEY],
            [0, T, 1, 0, 2, 1, AT_SURVEY],
            [1, 2, 1, 1, 1, 0, 1],
            [2, 0, 0, 0, 1, 1, IN_FISHERY],
            [3, 3, 1, 1, 0, 0, AT_SURVEY],
            [3, 1, 0, 1, 2, 0, IN_FISHERY],
        ]
    )
    counts = np.array([np.resize([3.0, 0, 2.5, 1], S), np.resize([0, 0, 7, 1], S)])
    return [
        ("recursion", recursion(2)),
        ("recursion", recursion(1)),
        ("pulse", [u(size=(T, G, K)) * np.array([2, 1e-3, 0.02, 1e-5, 9])[:, None, None], u(size=(K, G, S))]),
        ("autoregress", [u(size=(T, G)), np.array([0.6])]),
        (
            "gamma_bins",
            [
                np.array([9.0, 1.2, 20]),
                np.array([0.75, 2, 0.3]),
                np.array([[2.5, 7.5, 12.5, 17.5], [-2.5, 2.5, 7.5, 12.5], [2.5, 17, 22, 60]]),
            ],
        ),
        (
            "observe",
            [
                u(size=(T + 1, G, 2, S)),
                u(size=(T, G, S)),
                u(size=(T, G, 2)),
                u(size=(T, G, K)),
                u(size=(3, G, S)),
                u(size=(2, S)),
                terms,
                np.array([2, 2]),
            ],
        ),
        ("shares", [u(size=(2, S)), np.array([1e-3]), np.array([S - 1, S // 3])]),
        ("multinomial", [u(size=(2, S)), counts]),
        ("dirichlet_multinomial", [u(size=(2, S)), np.array([3.0, 40]), counts]),
        ("censored_lognormal", [u(1, 2, 3), u(0.2, 0.5, 3), np.array([1.3, 0, 0]), np.array([0, 0.9, 0.01])]),
    ]


def value_and_gradient(function, op, arrays):
    """Of a fixed, uneven sum of the kernel's outputs."""
    inputs = [pt.tensor(dtype=str(array.dtype), shape=(None,) * array.ndim) for array in arrays]
    outputs = function(*inputs)
    outputs = (outputs if isinstance(outputs, list | tuple) else [outputs])[: len(op.output_axes) - op.saved]
    total = sum((output.ravel() * pt.cos(pt.arange(output.size))).sum() for output in outputs)
    return pytensor.function(
        inputs, [total, *pytensor.grad(total, inputs[: op.varying])], mode=INTERPRETED, on_unused_input="ignore"
    )


@pytest.mark.parametrize(("name", "arrays"), cases(), ids=[name for name, _ in cases()])
def test_a_kernel_agrees_with_plain_pytensor_and_finite_differences(name, arrays):
    op = getattr(ops, name)
    fast = value_and_gradient(op, op, arrays)
    results = fast(*arrays)
    for ours, theirs in zip(results, value_and_gradient(getattr(plain, name), op, arrays)(*arrays), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)
    for i, gradient in enumerate(results[1:]):
        for at in np.ndindex(gradient.shape):
            step = np.zeros(gradient.shape)
            step[at] = 1e-6
            up, down = (fast(*arrays[:i], arrays[i] + sign * step, *arrays[i + 1 :])[0] for sign in (1, -1))
            assert gradient[at] == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("case", range(len(cases())), ids=[name for name, _ in cases()])
def test_a_kernel_agrees_with_plain_pytensor_however_the_sizes_fall_into_blocks(case):
    name, arrays = cases()[case]
    op = getattr(ops, name)
    fast, clear = value_and_gradient(op, op, arrays), value_and_gradient(getattr(plain, name), op, arrays)
    for sizes in (2, 7, 8, 9, 16, 22):
        arrays = cases(sizes)[case][1]
        for ours, theirs in zip(fast(*arrays), clear(*arrays), strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)


@given(st.floats(0, 800))
def test_a_pulse_is_numpys_exponential(f):
    survival, exposure = kernels.pulse(np.full((1, 1, 1), f), np.ones((1, 1, 1)))
    assert survival.item() == pytest.approx(np.exp(-f), rel=1e-12, abs=1e-300)
    assert exposure.item() == pytest.approx(special.exprel(-f), rel=1e-13)


@given(st.lists(st.tuples(*[st.floats(1e-100, 1e100)] * 2, st.floats(0.01, 5)), min_size=1, max_size=20))
def test_the_lognormal_is_scipys(rows):
    median, value, sd = np.array(rows).T.copy()
    logp = data_kernels.censored_lognormal(median, sd, value, 0 * value)[0]
    np.testing.assert_allclose(logp, stats.norm.logpdf(np.log(value / median), 0, sd) - np.log(value), 1e-11, 1e-11)


@pytest.mark.parametrize("bad", [0.0, -1.0, np.inf, np.nan])
def test_an_impossible_parameter_never_gives_a_finite_result(bad):
    one = np.ones(1)
    assert not np.isfinite(data_kernels.censored_lognormal(bad * one, one, one, one)[0]).any()
    assert np.isnan(kernels.gamma_bins(bad * one, one, np.array([[1.0, 2, 3]]))[0]).all()


def test_the_recursion_is_the_matrix_product_that_it_claims():
    S = 11
    initial, recruits, entry, natural, fishing, molt, growth, maturing = arrays = cases(S)[0][1]
    numbers, state = kernels.recursion(*arrays), initial[0].ravel()
    for t in range(T):
        grown = molt[t, 0][:, None] * growth[0]
        A = np.block(
            [
                [np.diag(1 - molt[t, 0]) + grown * (1 - maturing[t, 0]), grown * maturing[t, 0]],
                [np.zeros((S, S)), np.eye(S)],
            ]
        )
        state = (np.outer(natural[t, 0], fishing[t, 0]).ravel() * state) @ A + np.r_[
            recruits[t, 0] * entry[0], np.zeros(S)
        ]
        np.testing.assert_allclose(numbers[t + 1, 0].ravel(), state)


@given(st.floats(0.1, 60), st.floats(0.05, 8))
def test_gamma_bins_are_scipys(mean, scale):
    edges = np.arange(-7.5, 100, 5)
    expected = np.diff(np.r_[0, stats.gamma.cdf(edges[:-1], mean / scale, scale=scale), 1])
    np.testing.assert_allclose(
        kernels.gamma_bins(np.array([mean]), np.array([scale]), edges[None])[0][0], expected, atol=1e-10
    )


@given(st.floats(1e-3, 1e4))
def test_digamma_is_scipys(x):
    assert kernels.digamma(x) == pytest.approx(special.digamma(x), abs=1e-10)


@given(st.floats(-60, 8))
def test_a_censored_zero_has_the_mass_below_its_limit(z):
    one = np.ones(1)
    assert data_kernels.censored_lognormal(one, one, 0 * one, np.exp(z) * one)[0][0] == pytest.approx(
        special.log_ndtr(z), rel=1e-8, abs=1e-12
    )
