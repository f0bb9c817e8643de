"""Each check stays quiet on data from the model, and fires on a planted fault of the size met in practice.

These are single cases. `python -m validation checks` measures how often each check fires.
"""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import bayescrab
from bayescrab.diagnostics import bias, compositions, last_survey, power_scaling, residuals, scatter, year_effects
from bayescrab.diagnostics.importance import efficiency, smoothed_weights
from bayescrab.inference import convergence, linearised, nuts
from tests.conftest import cli, quiet_fit, simulated_stock, survey_stock
from validation import planted

STEADY = [14210.5, 12875.2, 9630.8, 8120.4, 10455.9, 11980.3, 13544.1]
SHORT = {"draws": 200, "tune": 400}


def raised(fit):
    """The checks that fired, but for those of convergence, which short chains fail; and their sentences."""
    summary = fit.summary()
    fired = {name for name, verdict in summary["checks"].items() if verdict != "pass"}
    return fired - {"convergence", "chains"}, " ".join(summary["cautions"])


def with_survey(name, edit, overrides=None):
    return bayescrab.load(name, overrides, data={"survey": edit(bayescrab.load(name).tables["survey"].rows)})


def test_every_check_is_quiet_on_a_right_model(simulated_fit, tmp_path):
    assert raised(simulated_fit) == (set(), "")
    html = simulated_fit.report(tmp_path / "report.html").read_text()
    assert "Converged, and no check found a fault" in html and "cannot show a series in the wrong unit" in html


@pytest.mark.parametrize(("last", "size"), [(33295534, "2,975 times"), (15.1026, "1/741 of"), (75000, "7 times")])
def test_a_last_survey_far_from_its_neighbours_is_a_caution_before_sampling(last, size):
    summary = bayescrab.point(survey_stock([*STEADY, last], first_year=2017, point__method="survey"))
    assert (
        "row 8: Survey biomass in 2024" in summary["cautions"][0] and f"{size} its neighbours" in summary["cautions"][0]
    )
    assert summary["checks"]["inputs"] == "warn"
    assert bayescrab.point(survey_stock([*STEADY, 15102.6]))["cautions"] == []


def test_check_names_the_row_of_such_a_survey(own_stock):
    survey = own_stock.with_name("survey.csv")
    survey.write_text(survey.read_text().replace("2010,32.08", "2010,32080"))
    printed = cli("check", own_stock).stdout
    assert "survey.csv, row 43: Survey biomass in 2010 is 32,080" in printed and "read the cautions" in printed


@pytest.mark.parametrize("times", [1000, 1 / 3])
def test_it_is_a_surprise_after_sampling_too(times):
    spec = with_survey("tanner", lambda x: x.assign(biomass=x["biomass"] * np.where(x["year"] == 2010, times, 1)))
    fired, cautions = raised(quiet_fit(spec, **SHORT))
    assert "last_survey" in fired and "The last survey, of 2010, is a surprise" in cautions


def test_recent_zeros_are_a_caution_with_the_figure_that_leaves_them_out():
    biomass = [900, 520, 60, 480, 270, 610, 150, 260, 390, 140, 0, 0]
    cv, rule = (
        [0.5, 0.5, 1, 0.6, 0.7, 0.45, 0.6, 0.55, 0.5, 0.7, 0, 0],
        {"reference__b_msy": 4000, "reference__bycatch_allowance": 1},
    )
    spec = survey_stock(biomass, cv, 2013, priors__M=0.18, **rule)
    assert "Recent surveys caught nothing (Survey biomass in 2023-2024)" in bayescrab.point(spec)["cautions"][0]
    fit, dropped = (
        quiet_fit(spec),
        quiet_fit(survey_stock(biomass, cv, 2013, priors__M=0.18, observation__zeros="drop", **rule)),
    )
    (fired, cautions), mmb = raised(fit), dropped.summary()["quantities"]["mmb"]["median"]
    assert "zeros" in fired and f"With the zero surveys dropped, MMB at mating is {mmb:.0f} (" in cautions
    assert mmb > 5 * fit.summary()["quantities"]["mmb"]["median"]


def test_southeasts_bias_by_stage_and_its_year_effect_are_found():
    constant = {"dynamics.yearly_survival": False, "observation.year_effect": False, "scenarios": None}
    constant["priors.M_1984_1990"] = [{"same_as": "M"}]
    woodbys = bayescrab.load(
        "southeast-red-king", constant | {"priors.M": 0.32, "priors.selectivity": 1.0, "sampler.thin": 1}
    )
    fired, cautions = raised(quiet_fit(woodbys, chains=2, **SHORT))
    assert {"bias", "year_effects"} <= fired and "survey postrecruit in 1986-1991" in cautions


def test_a_year_effect_shared_by_areas_is_found():
    """Good years and poor ones take turns, at 30% either way."""
    document, tables = planted.three_areas(np.random.default_rng(0), "sound")
    tables["survey"][["recruit", "postrecruit"]] *= np.exp(0.3 * (-1) ** tables["survey"][["year"]].to_numpy())
    spec = bayescrab.load(document | {"stock": "Simulated", "unit": "kt"}, {"sampler.thin": 1}, data=tables)
    assert "year_effects" in raised(quiet_fit(spec, chains=2, **SHORT))[0]


@pytest.mark.parametrize(
    ("planted_counts", "again", "accepts", "left"),
    [
        ([3, 0], True, [0.9, 0.98], 0),
        ([3, 1], True, [0.9, 0.98], 1),
        ([3], False, [0.9], 3),
        ([100], True, [0.9], 100),
    ],
    ids=["mended", "not mended", "turned off", "too many"],
)
def test_a_few_divergences_bring_one_second_try_which_is_admitted(planted_counts, again, accepts, left, monkeypatch):
    tried, run_chains = [], nuts.run_chains

    def diverging(target, starts, sampler, *others):
        points, statistics = run_chains(target, starts, sampler, *others)
        if sampler.draws == 300:  # and so not the pilot run
            statistics["divergences"][0, 0] = planted_counts[len(tried)]
            tried.append(sampler.target_accept)
        return points, statistics

    monkeypatch.setattr(nuts, "run_chains", diverging)
    spec = survey_stock(STEADY, priors__process_sd=0.2, sampler__target_accept=0.9, sampler__second_try=again)
    summary = quiet_fit(spec, draws=300).summary()
    assert tried == pytest.approx(accepts) and summary["diagnostics"]["divergences"] == left
    assert ("In a first try, 3 of the transitions diverged" in " ".join(summary["notes"])) == (len(tried) == 2)
    assert summary["diagnostics"]["converged"] == (left == 0)


@pytest.mark.filterwarnings("error:divide by zero")
def test_an_expected_value_that_underflows_leaves_the_residuals_finite(simulated_fit):
    tree = simulated_fit.idata.copy(deep=True)
    tree["expected"]["index_expected"].values[0, 0, 3] = 0
    table = residuals.of_surveys(bayescrab.Fit(simulated_fit.spec, tree, simulated_fit.record))
    usual = residuals.of_surveys(simulated_fit)
    assert table["standardised"].to_numpy() == pytest.approx(usual["standardised"].to_numpy(), abs=0.2)


def test_an_outlying_survey_is_named():
    def spike(survey):
        survey.loc[15, "biomass"] *= 3

    assert "outliers: Survey biomass in 2005" in raised(quiet_fit(simulated_stock(edit=spike)))[1]


def test_a_shift_in_q_of_30_percent_is_found_where_recruitment_cannot_explain_it():
    """Surveys are good, and recruitment steady. Otherwise it is seldom found, as docs/diagnostics.md shows."""

    def shift(survey):
        survey.loc[20:, "biomass"] *= 0.7

    sound, shifted = (simulated_stock(cv=0.05, recruitment_sd=0.1, edit=edit) for edit in (None, shift))
    assert not raised(quiet_fit(sound, **SHORT))[0] and raised(quiet_fit(shifted, **SHORT))[0] & {"outliers", "bias"}


def test_understated_cvs_are_found():
    def understate(survey):
        survey["cv"] = 0.15

    assert {"predictive", "scatter"} <= raised(
        quiet_fit(simulated_stock(cv=0.4, edit=understate, overrides={"priors.M": 0.25}))
    )[0]


def test_a_wrong_prior_is_a_conflict():
    fit = quiet_fit(simulated_stock(overrides={"priors.recruitment_sd": {"median": 0.02, "cv": 0.3}}, cv=0.03))
    assert "SD of log recruitment (+" in raised(fit)[1]


def test_each_element_of_a_parameter_is_tested():
    priors = [{"median": 1e-4, "cv": 0.5}] * 2 + [{"median": 6e-4, "cv": 0.3}]
    fit = quiet_fit(planted.stock("three areas", "sound", 0, {"priors.q": priors, "sampler.thin": 1}), **SHORT)
    assert "q, C (-" in raised(fit)[1]


def test_a_prior_that_the_data_left_alone_is_not_in_conflict(tanner_run):
    learned, scaled = (
        pd.read_csv(tanner_run / "tables" / f"{name}.csv", index_col=0) for name in ("prior-posterior", "power-scaling")
    )
    assert not learned["learned"]["q"] and scaled["diagnosis"]["q"] == "prior matters"


def test_noise_does_not_pass_for_sensitivity_to_a_large_likelihood():
    rng = np.random.default_rng(1)
    log_density = 15 * rng.standard_normal((4, 1000))
    draws = {str(i): rng.standard_normal((4, 1000)) for i in range(40)}
    found, noise = power_scaling.sensitivities(draws | {"real": draws["0"] + log_density / 100}, log_density)
    assert (
        (found[:-1] > power_scaling.THRESHOLD).sum() > 20
        and (found[:-1] > noise[:-1]).sum() <= 2
        and found[-1] > noise[-1]
    )


def test_compositions_pass_when_sound_and_fail_when_their_sample_sizes_are_overstated():
    sound, heavy = (
        compositions.check(
            quiet_fit(
                planted.stock("size model", "sound", 0, {"observation.weights.composition": weight}),
                draws=100,
                tune=300,
            )
        )
        for weight in (1, 2)
    )
    z = sound.one_step[np.isfinite(sound.one_step)]
    assert sound.verdict == "pass" and stats.kstest(z, "norm").pvalue > 0.01
    assert heavy.verdict == "warn" and (heavy.table["one_step_sd"] > 1.15).any()


def test_the_predictive_p_of_compositions_counts_in_their_verdict(size_fit):
    """Replicates that lie on the fit make the data look far too noisy, and change nothing else."""
    idata = size_fit.idata.copy()
    idata["posterior_predictive"]["composition"] = idata["expected"]["composition_expected"]
    assert size_fit.summary()["checks"]["compositions"] == "pass"
    assert bayescrab.Fit(size_fit.spec, idata, size_fit.record).summary()["checks"]["compositions"] == "warn"


def test_a_random_walk_says_that_it_learned_nothing_of_m(tmp_path):
    fit = quiet_fit(simulated_stock(overrides={"dynamics.process": "random-walk"}))
    assert "taught us nothing about M and q" in fit.report(tmp_path / "report.html").read_text()


def test_one_step_residuals_of_a_random_walk_are_the_kalman_filters():
    """A first survey with no error starts the filter where it starts the model, whatever the prior."""
    logs, cv = np.log([50, 80, 45, 20, 26, 12, 30, 41, 38, 60]), [0.001] + [0.25] * 9
    found = quiet_fit(survey_stock(np.exp(logs), cv, priors__process_sd=0.3)).one_step["index"]
    mean, variance, noise, expected = logs[0], 0.001**2, np.log1p(0.25**2), []
    for value in logs[1:]:
        variance += 0.3**2
        expected.append((value - mean) / np.sqrt(variance + noise))
        mean, variance = mean + variance / (variance + noise) * (value - mean), variance * noise / (variance + noise)
    np.testing.assert_allclose(found[1:], expected, atol=0.02)


@given(st.integers(0, 2**32), st.integers(1, 200), st.integers(1, 6))
def test_forecasts_are_the_conditionals_of_the_joint_normal(seed, count, size):
    rng = np.random.default_rng(seed)
    root, slopes, mean = rng.normal(size=(size, size)), rng.normal(size=(count, size)), rng.normal(size=size)
    observed, noise, order = rng.normal(size=count), rng.uniform(0.1, 2, count), rng.permutation(count)
    means, variances = linearised.forecasts(linearised.Linearised(mean, root @ root.T, slopes), order, observed, noise)
    joint = (slopes @ root @ root.T @ slopes.T + np.diag(noise))[np.ix_(order, order)]
    expected = linalg.solve_triangular(np.linalg.cholesky(joint), (observed - slopes @ mean)[order], lower=True)
    np.testing.assert_allclose(((observed - means) / np.sqrt(variances + noise))[order], expected, atol=1e-7)


@pytest.mark.parametrize(("check", "most"), [(bias, 8), (last_survey, 5), (year_effects, 5), (scatter, 7)])
def test_a_check_seldom_fires_on_pure_noise(check, most):
    """`most` is what its stated rate could give in 150 trials, with a chance of one in 200 of more."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        [(year, stage, area + stage) for year in range(12) for stage in "ab" for area in "xy"],
        columns=["year", "stage", "series"],
    )
    verdicts = [
        check.check(rows.assign(one_step=z, standardised=z)).verdict for z in rng.standard_normal((150, len(rows)))
    ]
    assert verdicts.count("warn") <= most


def test_one_draw_that_is_not_finite_fails_the_verdict():
    sound, broken = np.random.default_rng(0).standard_normal((2, 4, 1000))
    assert convergence.verdict(convergence.table({"a": sound, "b": broken}), 0, 4)["converged"]
    for bad in (np.inf, np.nan):
        broken[0, 0] = bad
        assert not convergence.verdict(convergence.table({"a": sound, "b": broken}), 0, 4)["converged"]


def test_repeated_draws_count_for_less():
    draws = 0.1 * np.random.default_rng(0).standard_normal(4000)
    assert efficiency(draws, 4) > 0.9 and efficiency(np.repeat(draws[:1000], 4), 4) == pytest.approx(0.25, abs=0.05)


def test_the_runs_test_is_exact():
    def runs(signs):
        return 1 + np.sum(signs[1:] != signs[:-1])

    orders = [np.isin(range(9), above) for above in combinations(range(9), 4)]
    for signs in orders[::7]:
        assert scatter.runs_test(signs - 0.5) == pytest.approx(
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
