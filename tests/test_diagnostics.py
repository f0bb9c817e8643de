"""Each check stays quiet on data from the model, and fires on a planted fault."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayescrab.diagnostics import CHECKS, compositions, learning, power_scaling, predictive, residuals
from bayescrab.diagnostics.importance import smoothed_weights
from bayescrab.inference import convergence
from tests.conftest import quiet_fit, simulated_stock


def test_every_check_is_quiet_on_a_right_model(simulated_fit):
    findings = [finding for check in CHECKS if (finding := check(simulated_fit))]
    assert [finding.sentence for finding in findings if finding.verdict in ("warn", "fail")] == []


def test_a_wrong_prior_is_a_conflict():
    fit = quiet_fit(simulated_stock(overrides={"priors.recruitment_sd": {"median": 0.02, "cv": 0.3}}, cv=0.03))
    finding = power_scaling.check(fit)
    assert finding.verdict == "warn" and "recruitment_sd (+" in finding.sentence


def test_an_outlying_survey_is_named():
    def spike(survey):
        survey.loc[15, "biomass"] *= 3

    finding = residuals.check(quiet_fit(simulated_stock(edit=spike)))
    assert finding.verdict == "warn" and "outliers: Survey biomass in 2005" in finding.sentence


def test_a_drift_in_q_gives_runs():
    assert (
        "come in runs"
        in residuals.check(quiet_fit(simulated_stock(q_drift=-0.2, overrides={"priors.recruitment_sd": 0.1}))).sentence
    )


def test_understated_cvs_fail_the_predictive_check():
    def understate(survey):
        survey["cv"] = 0.08

    assert (
        predictive.check(quiet_fit(simulated_stock(cv=0.4, edit=understate, overrides={"priors.M": 0.25}))).verdict
        == "warn"
    )


def test_overweighted_compositions_are_found(size_fit):
    assert compositions.check(size_fit).verdict == "pass"
    heavy = size_fit.spec.override({"observation.weights.composition": 5})
    assert compositions.check(type(size_fit)(heavy, size_fit.idata, size_fit.record)).verdict == "warn"


def test_a_random_walk_says_that_it_learned_nothing_of_m():
    fit = quiet_fit(simulated_stock(overrides={"dynamics.process": "random-walk"}))
    assert "taught us nothing about M and q" in learning.check(fit).sentence


def test_the_runs_test_is_exact():
    def runs(signs):
        return 1 + np.sum(signs[1:] != signs[:-1])

    orders = [np.isin(range(9), above) for above in combinations(range(9), 4)]
    for signs in orders[::7]:
        assert residuals.runs_test(signs - 0.5) == pytest.approx(
            np.mean([runs(other) <= runs(signs) for other in orders])
        )


def test_weights_move_a_normal_and_pareto_k_says_when_they_cannot():
    draws = np.random.default_rng(1).standard_normal(4000)
    near, k_near = smoothed_weights(stats.norm.logpdf(draws, 0.5) - stats.norm.logpdf(draws))
    assert near @ draws == pytest.approx(0.5, abs=0.06) and k_near < 0.5
    assert smoothed_weights(stats.norm.logpdf(draws, 5) - stats.norm.logpdf(draws))[1] > 0.7


@pytest.mark.parametrize(
    ("change", "converged"),
    [
        ({}, True),
        ({"rhat": 1.011}, False),
        ({"ess_bulk": 399}, False),
        ({"ess_tail": 399}, False),
        ({"divergences": 1}, False),
        ({"chains": 3}, False),
    ],
)
def test_the_rule_for_converged(change, converged):
    run = {"rhat": 1.01, "ess_bulk": 400, "ess_tail": 400, "divergences": 0, "chains": 4} | change
    assert convergence.verdict(pd.DataFrame([run]), run["divergences"], run["chains"])["converged"] is converged
