"""The models are plain PyMC: its own tools give right answers on them, and a changed model can come back in."""

from functools import cache

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayescrab
from bayescrab import InputError
from bayescrab.assessments import catalog
from bayescrab.inference.convergence import median_error
from bayescrab.inputs.priors import log_sd
from bayescrab.runs.engines import engine_for
from bayescrab.system import machine_code
from bayescrab.system.interpreting import INTERPRETED
from tests.conftest import quiet_fit, survey_stock

STOCKS = ["tanner", "st-matthew", "snow-crab"]
UNCOMPILED = {"compile_kwargs": {"mode": INTERPRETED}, "progressbar": False}
WALK = survey_stock([10, 12, 9, 11, 10, 13], cv=0.2)


@cache
def short_fit(name):
    return quiet_fit(name, chains=1, draws=10, tune=40)


def on_draws(model, fit, *names):
    """Variables of a model at the first of a fit's draws."""
    function = pytensor.function(
        model.free_RVs, [model[name] for name in names], mode=INTERPRETED, on_unused_input="ignore"
    )
    return function(*(fit.draws[rv.name][0] for rv in model.free_RVs))


def is_slow(variable):
    """Uncompiled, PyTensor takes seconds over each gradient through the gamma distribution of a size model's growth."""
    return variable.name.startswith(("growth_intercept", "growth_slope", "growth_scale"))


@cache
def both_densities(name):
    engine = engine_for(bayescrab.load(name))
    return engine, sum(term.sum() for term in engine.model.logp(sum=False))


@cache
def pytensors_own(name, slow):
    engine, logp = both_densities(name)
    variables = engine.model.value_vars
    slopes = pytensor.grad(logp, [variable for variable in variables if is_slow(variable) == slow])
    return pytensor.function(variables, [logp, *slopes], mode=INTERPRETED, accept_inplace=True)


def assert_the_tape_agrees(name, draw, reach, slow):
    engine = both_densities(name)[0]
    centre, shapes = np.median(engine.prior_points, axis=0), engine.compiled.shapes
    point, sizes = centre + reach * (engine.prior_points[draw] - centre), [np.prod(x, dtype=int) for x in shapes]
    with np.errstate(all="ignore"):
        logp, *slopes = pytensors_own(name, slow)(*map(np.reshape, np.split(point, np.cumsum(sizes)[:-1]), shapes))
    gradient = np.concatenate([slope.ravel() for slope in slopes])
    ours = engine.target(point)[1][np.repeat([is_slow(x) == slow for x in engine.model.value_vars], sizes)]
    assert engine.compiled.backend == "tape" and engine.target(point)[0] == pytest.approx(logp, rel=1e-9)
    np.testing.assert_allclose(ours, gradient, rtol=1e-5, atol=1e-7 * np.abs(gradient).max())


@pytest.mark.parametrize("name", catalog.bundled())
@settings(max_examples=10)
@given(st.integers(0, 499), st.floats(0, 0.7))
def test_the_tape_gives_pytensors_own_value_and_gradient(name, draw, reach):
    assert_the_tape_agrees(name, draw, reach, slow=False)


@pytest.mark.parametrize("name", ["snow-crab", "snow-crab-simulated"])
def test_so_it_does_for_the_parameters_of_growth(name):
    assert_the_tape_agrees(name, 0, 0.5, slow=True)


@pytest.mark.parametrize("name", STOCKS)
def test_the_printed_model_shows_the_prior_on_m(name):
    spec = bayescrab.load(name)
    lines = [line.strip() for line in spec.model().str_repr().splitlines()]
    assert f"M ~ LogNormal({np.log(spec.parameters.centre('M')):.3g}, 0.149)" in lines


@pytest.mark.parametrize("name", STOCKS)
def test_do_on_m_is_the_same_as_fixing_it(name):
    """Its vague priors are placed by M's centre, so that is the value to fix it at."""
    fit, model = short_fit(name), short_fit(name).spec.model()
    centre = fit.spec.parameters.centre("M")
    (done,), (plain,) = (on_draws(m, fit, "index_expected") for m in (pm.do(model, {"M": centre}), model))
    (fixed,) = on_draws(bayescrab.load(name, {"priors.M": centre}).model(), fit, "index_expected")
    np.testing.assert_allclose(done, fixed, rtol=1e-10)
    np.testing.assert_allclose(plain, fit.idata["expected"]["index_expected"][0, 0], rtol=1e-9)
    assert np.abs(done / plain - 1).max() > 0.01
    (doubled,) = on_draws(pm.do(model, {"q": 2 * fit.draws["q"][0], "M": 0.9}), fit, "index_expected")
    assert doubled[-1] < done[-1]


@pytest.mark.parametrize("name", STOCKS)
def test_observing_m_adds_its_prior_density_to_the_likelihood(name):
    fit = short_fit(name)
    model, M = pm.observe(fit.spec.model(), {"M": fit.draws["M"][0]}), fit.draws["M"][0]
    found = pm.compute_log_likelihood(fit.idata.isel(draw=[0]), model=model, extend_inferencedata=False, **UNCOMPILED)
    assert found["M"].item() == pytest.approx(
        stats.lognorm.logpdf(M, log_sd(0.15), scale=fit.spec.parameters.centre("M"))
    )
    np.testing.assert_allclose(found["index"][0, 0], fit.idata["log_likelihood"]["index"][0, 0], rtol=1e-8)


@pytest.mark.parametrize("name", STOCKS)
def test_pymcs_log_likelihood_and_log_prior_are_ours_and_scipys(name):
    fit = short_fit(name)
    options = {"model": fit.spec.model(), "extend_inferencedata": False} | UNCOMPILED
    likelihood, prior = (
        pm.compute_log_likelihood(fit.idata, **options),
        pm.stats.compute_log_prior(fit.idata, **options),
    )
    for kind in fit.spec.observations:
        np.testing.assert_allclose(likelihood[kind], fit.idata["log_likelihood"][kind], rtol=1e-8, atol=1e-9)
    rows = fit.spec.observations["index"].reset_index(drop=True).dropna(subset="value")
    median, sd = (fit.idata["expected"][f"index_{part}"].values[..., rows.index] for part in ("expected", "sd"))
    np.testing.assert_allclose(likelihood["index"], stats.lognorm.logpdf(rows["value"], sd, scale=median), rtol=1e-8)
    for parameter, expected in fit.idata["log_prior"].data_vars.items():  # which SciPy worked out
        np.testing.assert_allclose(
            prior[parameter].values.reshape(1, 10, -1).sum(axis=2), expected, rtol=1e-8, atol=1e-9
        )


@pytest.mark.filterwarnings("error:.*implicitly frozen")
@pytest.mark.parametrize("name", STOCKS)
def test_posterior_predictive_draws_scatter_about_each_draws_own_fit(name):
    fit = short_fit(name)
    drawn = pm.sample_posterior_predictive(fit.idata, fit.spec.model(), random_seed=1, **UNCOMPILED)[
        "posterior_predictive"
    ]
    for kind in ("index", "catch"):
        median, sd = (
            fit.idata["expected"][f"{kind}_{part}"].values[..., drawn[f"{kind}_datum"]] for part in ("expected", "sd")
        )
        assert stats.kstest((np.log(drawn[kind].values / median) / sd).ravel(), "norm").pvalue > 0.001


def test_other_priors_data_and_models_compile_nothing(monkeypatch):
    quiet_fit(WALK, draws=10, tune=20)
    before = machine_code.counts.copy()
    monkeypatch.setattr("numba.core.compiler.compile_extra", lambda *_, **__: pytest.fail("Numba compiled something"))
    monkeypatch.setattr(
        "pytensor.link.c.cmodule.GCC_compiler.compile_str", lambda *_, **__: pytest.fail("C was compiled")
    )
    priors = {
        "priors.M": {"dist": "gamma", "mean": 0.2, "cv": 0.2},
        "priors.q": {"dist": "normal", "mean": 1, "sigma": 0.2},
    }
    priors |= {"priors.selectivity": [{"dist": "uniform", "lower": 0.1, "upper": 1}, 0.9]}
    fit = quiet_fit(bayescrab.load("st-matthew", priors), chains=1, draws=10, tune=20)
    assert machine_code.counts == before and fit.summary()["quantities"]["ofl"]["median"] > 0
    assert (fit.draws["selectivity"][:, 1] == 0.9).all() and np.ptp(fit.draws["selectivity"][:, 0]) > 0


def test_the_prior_is_drawn_from_when_a_mean_is_fixed_and_its_spread_is_not():
    spec = bayescrab.load("tanner", {"priors.F": 0.1, "priors.F_sd": {"median": 1.0, "cv": 0.5}})
    engine = engine_for(spec)
    drawn = engine.evaluate(engine.prior_points).variables
    scores = (drawn["log_F"] - np.log(0.1)) / drawn["F_sd"][:, None]
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.001 and np.ptp(scores, axis=0).min() > 2


def test_a_parameter_can_share_anothers_value():
    spec = bayescrab.load("snow-crab", {"priors.M_female": {"same_as": "M"}})
    engine = engine_for(spec)
    drawn = engine.evaluate(engine.prior_points[:5]).variables
    assert "M_female" not in [rv.name for rv in engine.model.free_RVs]
    np.testing.assert_array_equal(drawn["natural_mortality"][:, :, 1], np.column_stack([drawn["M"]] * 2))
    for other, message in (("Mm", "Did you mean 'M'"), ("M_female", "itself shared"), ("l50_pot", "another range")):
        with pytest.raises(InputError, match=message):
            bayescrab.load("snow-crab", {"priors.M_female": {"same_as": other}})


def test_pm_sample_gives_the_same_posterior():
    """This compiles the model, and samples it, with nothing of ours."""
    spec, fit = WALK, quiet_fit(WALK)
    theirs = pm.sample(700, tune=500, chains=2, cores=1, random_seed=1, progressbar=False, model=spec.model())
    for name in ("level", "process_sd"):
        ours, plain = fit.by_chain(fit.draws[name]), theirs["posterior"][name].values
        assert abs(np.median(ours) - np.median(plain)) < 4 * np.hypot(median_error(ours), median_error(plain))
        assert plain.std() == pytest.approx(ours.std(), rel=0.2)


def test_a_tagging_estimate_of_m_reaches_the_advice_and_the_saved_fit_reopens(tmp_path):
    """A random walk knows nothing of M, so the posterior of log M is the conjugate one."""
    with WALK.model() as model:
        pm.Normal("tagging", pt.log(model["M"]), 0.1, observed=np.log(0.3))
    fit = quiet_fit(WALK, model=model)
    precisions = np.array([log_sd(0.15), 0.1]) ** -2
    logs = np.log(fit.estimates.quantities["f_msy"])
    assert logs.mean() == pytest.approx(np.average(np.log([0.23, 0.3]), weights=precisions), abs=0.006)
    assert logs.std() == pytest.approx(precisions.sum() ** -0.5, rel=0.05)

    fit.save(tmp_path)
    loaded = bayescrab.load_fit(tmp_path)
    assert loaded.summary() == fit.summary() and loaded.idata["log_likelihood"]["tagging"].shape == (4, 1000)
    assert "extended model, which adds tagging" in loaded.report(tmp_path).read_text()
    with pytest.raises(InputError, match="extended model, which a refit would leave out"):
        bayescrab.sensitivity(loaded, progress=False)


def test_a_model_with_m_set_or_a_new_parameter_is_fitted_as_it_stands():
    with pm.do(WALK.model(), {"M": 0.4}) as model:
        pm.Poisson("recaptures", pm.Gamma("rate", 2, 1, shape=2), observed=[3, 5])
    fit = quiet_fit(WALK, model=model, draws=300)
    assert (fit.estimates.quantities["f_msy"] == 0.4).all() and fit.changed == {"M"}
    assert fit.draws["rate"].mean(axis=0) == pytest.approx([2.5, 3.5], abs=0.15)
    assert fit.summary()["checks"]["prior_conflict"] == "pass" and "rate[1]" in fit.convergence["variable"].tolist()


def test_a_model_of_other_data_is_refused():
    for other, message in (
        (survey_stock([10, 12, 9, 11, 10, 14], cv=0.2), "index data are not"),
        (survey_stock([1, 2, 3]), "year is not"),
    ):
        with pytest.raises(InputError, match=message):
            quiet_fit(WALK, model=other.model())


def test_an_operation_that_the_tape_lacks_goes_to_nutpie_which_the_summary_says():
    spec = bayescrab.load("pribilof-golden-king")
    with spec.model() as model:
        pm.Potential("wave", pt.sin(model["year_weight"]).sum())
    fit = quiet_fit(spec, model=model, draws=50, tune=50)
    assert "compiled by nutpie, because the tape could not run it" in fit.summary()["notes"][-1]
    asked = quiet_fit(bayescrab.load("pribilof-golden-king", {"sampler.backend": "nutpie"}), draws=50, tune=50)
    assert "sampler.backend asked" in asked.summary()["notes"][-1]
