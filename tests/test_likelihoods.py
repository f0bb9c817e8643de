"""Each observed or latent variable has the density that SciPy gives it, and simulates from that density."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from bayescrab.inputs.priors import Prior, parameter
from bayescrab.population import parameters
from bayescrab.population.likelihoods import DirichletMultinomial, Lognormal, Multinomial, observe_shares
from bayescrab.population.processes import autoregressive, smoothing_matrix
from bayescrab.system.interpreting import INTERPRETED

MODE = INTERPRETED


def logp(variable, value):
    return pm.logp(variable, np.asarray(value, float)).eval(mode=MODE)


@pytest.mark.parametrize("theta", [None, 0.5])
def test_compositions(theta):
    p, counts = np.array([[0.2, 0.3, 0.5]]), np.array([[3, 0, 17]])
    with pm.Model(coords={"size": range(3)}) as model:
        kind = "dirichlet-multinomial" if theta else "multinomial"
        rows = pd.DataFrame({"sample_size": [20], "likelihood": kind, "power": 1.0, "top": 2, "floor": 0.0})
        observe_shares("composition", rows, counts / 20, pt.constant(p), pt.constant([theta or 1.0]))
    reference = stats.dirichlet_multinomial(10 * p[0], 20) if theta else stats.multinomial(20, p[0])
    assert logp(model["composition"], counts / 20)[0] == pytest.approx(reference.logpmf(counts[0]))
    simulated = 20 * pm.draw(model["composition"], 4000, random_seed=1, mode=MODE)[:, 0]
    np.testing.assert_allclose(simulated.var(axis=0), np.diag(reference.cov()), rtol=0.1)
    np.testing.assert_allclose(simulated.mean(axis=0), reference.mean(), rtol=0.05)


def test_a_censored_index():
    rows = pd.DataFrame({"value": [3.0, 0, np.nan], "sd": 0.5, "weight": [4, 1, 1], "limit": 1.5})
    with pm.Model() as model:
        Lognormal.observe("index", rows, pt.constant([2.0, 2, 2]))
    below = stats.lognorm.cdf(1.5, 0.5, scale=2)
    np.testing.assert_allclose(logp(model["index"], [3, 0]), [stats.lognorm.logpdf(3, 0.25, scale=2), np.log(below)])
    assert (pm.draw(model["index"], 4000, random_seed=1, mode=MODE)[:, 1] == 0).mean() == pytest.approx(below, abs=0.03)


def test_autoregressive_is_a_multivariate_normal():
    with pm.Model(coords={"t": range(4), "g": range(2)}):
        series = autoregressive(
            "x", pt.constant([1.0, -1]), pt.constant([0.5, 2.0]), pt.constant(np.float64(0.6)), ("t", "g")
        )
    correlation, x = 0.6 ** np.abs(np.subtract.outer(range(4), range(4))), np.arange(8.0).reshape(4, 2) / 3
    expected = sum(
        stats.multivariate_normal([m] * 4, s**2 * correlation).logpdf(x[:, g])
        for g, (m, s) in enumerate([(1, 0.5), (-1, 2)])
    )
    assert logp(series, x) == pytest.approx(expected)
    np.testing.assert_allclose(
        np.cov(pm.draw(series, 4000, random_seed=1, mode=MODE)[:, :, 1].T), 4 * correlation, atol=0.3
    )


def test_named_priors_are_the_same_in_pymc_and_scipy():
    priors = [
        Prior(dist="lognormal", median=2, cv=0.3),
        Prior(dist="normal", mean=1, sigma=2),
        Prior(dist="normal", mean=0.9, sigma=0.2, lower=0, upper=1),
        Prior(dist="halfnormal", sigma=0.5),
        Prior(dist="beta", mean=0.3, sigma=0.1),
        Prior(dist="gamma", mean=2, cv=0.5),
        Prior(dist="uniform", lower=1, upper=3),
    ]
    with pm.Model():
        named = parameters.create({f"p{i}": parameter("", prior) for i, prior in enumerate(priors)})
    draws = pm.draw([named[f"p{i}"] for i in range(len(priors))], 1000, random_seed=1, mode=MODE)
    assert min(stats.kstest(x, prior.distribution().cdf).pvalue for x, prior in zip(draws, priors)) > 0.001


def test_a_composition_is_simulated_where_rounding_or_extinction_has_spoiled_its_shares():
    p, n, rng = np.array([[0.6, 0.4001, -1e-4], [np.nan] * 3]), np.array([50.0, 50]), np.random.default_rng(0)
    for drawn in (kind.random(p, n, np.ones(2), rng) for kind in (Multinomial, DirichletMultinomial)):
        assert drawn.sum(axis=1) == pytest.approx([1, 1]) and drawn[0, 2] == 0


@given(st.floats(-60, 8))
def test_a_censored_zero_has_the_mass_below_its_limit(z):
    one = parameters.constant(1.0)
    found = Lognormal.logp(0 * one, one, one, np.exp(z) * one).eval(mode=MODE)
    assert found == pytest.approx(special.log_ndtr(z), rel=1e-8, abs=1e-12)


def test_an_autoregression_sampled_directly_has_the_law_of_one_built_from_innovations():
    line, value = np.linspace(-3, 3, 5)[:, None], np.random.default_rng(0).normal(size=(5, 1))
    with pm.Model(coords={"size": range(5), "sex": ["male"]}):
        direct = autoregressive("x", line, 0.7, pt.constant(np.float64(0.9)), ("size", "sex"))
    root = 0.7 * smoothing_matrix(5, 0.9)
    expected = stats.multivariate_normal.logpdf(value[:, 0], line[:, 0], root @ root.T)
    assert pm.logp(direct, value).eval(mode=MODE) == pytest.approx(expected)
