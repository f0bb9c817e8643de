"""What users of `rema` expect of a random walk: strata, a second index and an extra CV. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import bayescrab
from bayescrab.runs.engines import engine_for
from tests.conftest import quiet_fit
from tests.test_tier4 import kalman_smoother

YEARS = np.arange(2000, 2020)
LEVELS = {"Middle": 900.0, "North": 40.0, "South": 300.0}


def simulated(seed=0, sds=(0.1, 0.3, 0.5), unstated_cv=0.0):
    """True biomass by stratum and year, and surveys of it with some years missing."""
    rng = np.random.default_rng(seed)
    steps = np.array(sds)[:, None] * rng.standard_normal((3, len(YEARS)))
    truth = np.array(list(LEVELS.values()))[:, None] * np.exp(steps.cumsum(axis=1))
    cv = rng.uniform(0.1, 0.4, truth.shape)
    seen = truth * rng.lognormal(0, np.sqrt(np.log1p(cv**2 + unstated_cv**2)))
    seen[:, 1:-1][rng.random((3, len(YEARS) - 2)) < 0.2] = np.nan
    rows = {"strata": np.repeat(list(LEVELS), len(YEARS)), "year": np.tile(YEARS, 3)}
    return truth, pd.DataFrame(rows | {"biomass": seen.ravel(), "cv": cv.ravel()})


def stock(survey, index=None, **overrides):
    document = {"model": "tier4", "stock": "Simulated", "unit": "t", "priors": {"M": 0.2}}
    data = {"survey": survey} | ({} if index is None else {"index": index})
    return bayescrab.load(document, {key.replace("__", "."): x for key, x in overrides.items()}, data=data)


def exact(survey, name, sd, extra_cv=0.0):
    own = survey[survey["strata"] == name]
    return kalman_smoother(np.log(own["biomass"]), np.log1p(own["cv"] ** 2 + extra_cv**2), sd**2)


def marginal_log_likelihood(survey, sd, extra_cv=0.0):
    """Of the differences between successive surveys, which do not depend on a stratum's level."""
    total = 0.0
    for _, own in survey.dropna().groupby("strata"):
        difference, time = np.diff(np.eye(len(own)), axis=0), own["year"].to_numpy() - YEARS[0]
        spread = sd**2 * np.minimum.outer(time, time) + np.diag(np.log1p(own["cv"] ** 2 + extra_cv**2))
        total += stats.multivariate_normal(cov=difference @ spread @ difference.T).logpdf(
            difference @ np.log(own["biomass"])
        )
    return total


def biomass(part):
    return np.array(list(part["series"]["biomass"].values()))


@settings(max_examples=10)
@given(st.integers(0, 1000), st.lists(st.floats(0.05, 1), min_size=3, max_size=3), st.floats(0, 0.5))
def test_strata_agree_with_an_exact_kalman_smoother(seed, sds, extra_cv):
    survey = simulated(seed)[1]
    found = bayescrab.point(stock(survey, priors__process_sd=sds, priors__extra_cv=extra_cv))
    expected = [np.exp(exact(survey, name, sd, extra_cv)[0]) for name, sd in zip(LEVELS, sds)]
    np.testing.assert_allclose([biomass(found["areas"][name]) for name in LEVELS], expected, rtol=1e-3)
    np.testing.assert_allclose(biomass(found), np.sum(expected, axis=0), rtol=1e-3)


def test_the_sampled_model_peaks_on_the_kalman_smoother_and_has_its_spread():
    survey, sds = simulated()[1], [0.1, 0.3, 0.5]
    spec = stock(survey, priors__process_sd=sds, priors__level={"median": 1, "cv": 10})
    engine, fit = engine_for(spec), quiet_fit(spec)
    peak = spec.outcome(engine.evaluate(engine.find_modes()[0].point[None]).variables)
    for name, sd in zip(LEVELS, sds):
        mean, spread = exact(survey, name, sd)
        np.testing.assert_allclose(peak.areas[name].series["biomass"][0], np.exp(mean), rtol=1e-3)
        np.testing.assert_allclose(np.log(fit.estimates.areas[name].series["biomass"]).std(axis=0), spread, rtol=0.06)


def test_a_list_of_priors_is_said_to_go_by_name_and_not_by_row():
    spec = stock(simulated()[1][::-1], priors__process_sd=[0.1, 0.3, 0.5])
    assert "The list in priors.process_sd is taken in this order: Middle, North, South." in spec.notes


def test_one_process_sd_and_an_extra_cv_are_those_of_greatest_likelihood():
    survey = simulated(sds=(0.2, 0.2, 0.2), unstated_cv=0.4)[1]
    spec = stock(survey, dynamics__shared_process_sd=True, priors__extra_cv={"median": 0.2, "cv": 1})
    best = optimize.minimize(lambda logs: -marginal_log_likelihood(survey, *np.exp(logs)), np.log([0.3, 0.3])).x
    found = bayescrab.point(spec)["quantities"]
    assert [found["process_sd"], found["extra_cv"]] == pytest.approx(np.exp(best), rel=1e-3)
    low, high = np.quantile(quiet_fit(spec, draws=400).draws["extra_cv"], [0.025, 0.975])
    assert low < np.exp(best[1]) < high and low < 0.4 < high


def test_each_stratum_has_its_own_process_sd_unless_one_is_shared():
    survey = simulated()[1]
    found = bayescrab.point(stock(survey))["areas"]
    for name, own in survey.groupby("strata"):
        best = optimize.minimize_scalar(lambda sd, own=own: -marginal_log_likelihood(own, sd), bounds=(0.001, 2)).x
        assert found[name]["quantities"]["process_sd"] == pytest.approx(best, abs=2e-3)


def test_a_second_index_gets_its_own_q_and_fills_the_years_without_a_survey():
    truth, survey = simulated()
    survey.loc[survey["year"].between(2008, 2013), "biomass"] = np.nan
    index = pd.DataFrame({"year": YEARS, "cpue": 0.004 * truth.sum(axis=0), "cv": 0.03})
    alone, helped = bayescrab.point(stock(survey)), bayescrab.point(stock(survey, index))
    errors = [np.log(biomass(found) / truth.sum(axis=0))[8:14].std() for found in (alone, helped)]
    assert helped["quantities"]["q_index"] == pytest.approx(0.004, rel=0.12) and errors[1] < errors[0] / 3
    fit = quiet_fit(stock(survey, index), draws=300)
    assert np.median(fit.draws["q_index"]) == pytest.approx(helped["quantities"]["q_index"], rel=0.05)


def test_a_stock_managed_by_calendar_year_has_no_split_years(tmp_path):
    survey = simulated()[1].query("strata == 'North'").drop(columns="strata")
    pages = [
        quiet_fit(stock(survey, dynamics__calendar_year=calendar), draws=100).report(tmp_path / f"{calendar}.html")
        for calendar in (False, True)
    ]
    assert ["2019/20" in page.read_text("utf-8") for page in pages] == [True, False]
