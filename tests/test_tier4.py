import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescrab
from bayescrab.advice.estimates import advise
from bayescrab.inference.convergence import median_error
from bayescrab.runs.engines import engine_for
from tests.conftest import quiet_fit, simulated_stock

SURVEY = pd.DataFrame(
    {
        "year": range(2000, 2012),
        "biomass": [50, 80, 45, np.nan, np.nan, 20, 26, 12, 30, 41, 38, 60],
        "cv": [0.5, 0.2, 0.3] * 4,
    }
)


def walk(survey=SURVEY, **overrides):
    document = {"model": "tier4", "stock": "x", "unit": "t", "priors": {"M": {"median": 0.2, "cv": 0.15}}}
    return bayescrab.load(
        document, {key.replace("__", "."): value for key, value in overrides.items()}, data={"survey": survey}
    )


def kalman_smoother(y, variance, step):
    mean, spread = [0.0], [1e8]
    for value, noise in zip(y, variance):
        predicted = spread[-1] + step
        gain = 0 if np.isnan(value) else predicted / (predicted + noise)
        mean.append(mean[-1] + gain * np.nan_to_num(value - mean[-1]))
        spread.append(predicted * (1 - gain))
    for t in range(len(y) - 1, 0, -1):
        gain = spread[t] / (spread[t] + step)
        mean[t] += gain * (mean[t + 1] - mean[t])
        spread[t] += gain**2 * (spread[t + 1] - spread[t] - step)
    return np.array(mean[1:]), np.sqrt(spread[1:])


def test_the_random_walk_matches_an_exact_smoother():
    fit = quiet_fit(walk(priors__process_sd=0.3))
    mean, sd = kalman_smoother(np.log(SURVEY["biomass"]), np.log1p(SURVEY["cv"] ** 2), 0.3**2)
    logs = np.log(fit.estimates.series["biomass"])
    errors = np.array([median_error(fit.by_chain(column)) for column in logs.T])
    assert fit.converged and (np.abs(np.median(logs, axis=0) - mean) < 3.5 * errors).all()
    np.testing.assert_allclose(logs.std(axis=0), sd, rtol=0.05)
    assert stats.kstest(fit.draws["M"], fit.spec.parameters["M"].priors[0].distribution().cdf).pvalue > 0.001


def test_a_short_flat_series_converges():
    assert quiet_fit(
        walk(pd.DataFrame({"year": range(2000, 2006), "biomass": [10, 11, 9, 10, 11, 10], "cv": 0.3}))
    ).converged


def test_a_censored_zero_pulls_biomass_down_and_a_dropped_one_does_not():
    survey = SURVEY.assign(biomass=[*SURVEY["biomass"][:-1], 0])
    censored, dropped = (quiet_fit(walk(survey, observation__zeros=zeros), draws=300) for zeros in ("censor", "drop"))
    last = [np.median(fit.estimates.series["biomass"][:, -1]) for fit in (censored, dropped)]
    assert last[0] < 12 and 30 < last[1] < 45
    assert "censored, as somewhere below 6" in " ".join(censored.spec.notes) and "dropped" in " ".join(
        dropped.spec.notes
    )


def test_the_mass_balance_follows_its_equation(simulated_fit):
    draws = simulated_fit.draws
    biomass, survival = draws["relative_biomass"], np.exp(-draws["M"][:, None] - draws["F_by_year"])
    expected = biomass[:, :-1] * survival * (1 + draws["growth"][:, None]) + draws["relative_recruits"]
    np.testing.assert_allclose(biomass[:, 1:], expected)


def test_a_closed_year_has_no_f_and_an_unknown_catch_has_some():
    spec = simulated_stock()
    catch = spec.tables["catch"].rows.astype(object)
    catch.loc[catch["year"] == 1995, "catch"], catch.loc[catch["year"] == 2000, "catch"] = "closed", "confidential"
    fit = quiet_fit(
        bayescrab.load(spec.document, data={"survey": spec.tables["survey"].rows, "catch": catch}), draws=200
    )
    f = fit.draws["F_by_year"]
    assert (f[:, 5] == 0).all() and 0.01 < np.median(f[:, 10]) < 0.5 and f[:, 10].std() > 3 * f[:, 11].std()


def test_a_seed_repeats_exactly():
    first, again, other = (quiet_fit("tanner", seed=seed, draws=50, tune=100).draws["ofl"] for seed in (7, 7, 8))
    assert np.array_equal(again, first) and not np.array_equal(other, first)


def test_the_unit_does_not_matter():
    """The same points have the same density, but for a constant, and give the same advice."""
    in_tonnes = {"unit": "t", "components.other_pot_catch": 33300}
    in_tonnes |= {f"data.{table}.unit": "kt" for table in ("survey", "catch", "bycatch", "history")}
    specs = bayescrab.load("tanner"), bayescrab.load("tanner", in_tonnes)
    engines = [engine_for(spec) for spec in specs]
    points = engines[0].find_modes()[0].point + np.random.default_rng(0).normal(
        0, 0.2, (20, len(engines[0].target.centre))
    )
    assert np.ptp([engines[0].target(point)[0] - engines[1].target(point)[0] for point in points]) < 1e-8
    kt, tonnes = (advise(spec, spec.outcome(engine.evaluate(points).variables)) for spec, engine in zip(specs, engines))
    np.testing.assert_allclose(tonnes.quantities["ofl"], 1000 * kt.quantities["ofl"], rtol=1e-7)
    np.testing.assert_allclose(tonnes.components["retained"], 1000 * kt.components["retained"], rtol=1e-7, atol=1e-5)


def test_tier_5_uncertainty_is_that_of_a_mean():
    fit = quiet_fit("pribilof-golden-king")
    catch = np.array([67458, 88985, 341908, 329009, 179249, 35722]) / 1e6
    ofl = fit.estimates.quantities["ofl"]
    assert fit.converged and ofl.mean() == pytest.approx(1.05 * catch.mean() + 0.006, rel=0.02)
    assert ofl.std() == pytest.approx(1.05 * catch.std() / np.sqrt(7), rel=0.05)  # Rubin's variance, s^2 / (n + 1)
    assert "status" not in fit.summary()["quantities"]
