from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import bayescrab
from bayescrab import InputError
from bayescrab.advice import projection, recruitment, reference_points, state_strategies
from bayescrab.advice.estimates import advise
from bayescrab.analyses.projection import world
from bayescrab.assessments.specification import override
from bayescrab.inputs.settings import Case, Recruitment, Reference, Strategy
from tests.conftest import table_of
from validation.replay import snow_crab_2010

STOCK, MMB, RECRUITS = snow_crab_2010()
F35, B35 = reference_points.tier3(STOCK, RECRUITS.mean().reshape(1, 1))
MANAGER = projection.Manager(F35, B35, np.array([0.29]), Reference(), None, "kt")


def settle(strategy, years=300, **settings):
    source = Recruitment(**{"model": "beverton-holt", "sigma": 0} | settings)
    future = recruitment.future(
        source, STOCK, RECRUITS[None, :, None], RECRUITS[-1:], F35, B35, years, np.random.default_rng(0)
    )
    return projection.simulate(STOCK, MMB[None], strategy, MANAGER, future, np.ones((1, years)))


@cache
def st_matthew_point():
    spec = bayescrab.load("st-matthew")
    return spec.kind.point(spec.data, spec.parameters)


def project(fit, strategies, **settings):
    overrides = {"projection.years": 3, "projection.strategies": strategies} | {
        key.replace("__", "."): x for key, x in settings.items()
    }
    spec = override(fit.spec, overrides)
    outcome = spec.outcome(fit.draws)
    quantities = advise(spec, outcome, brief=True).quantities
    chosen = spec.settings.projection
    worlds = [world(spec, outcome, quantities, case, 1) for case in (chosen.cases or {"": Case()}).values()]
    return [one.under(strategy) for one in worlds for strategy in chosen.strategies.values()], quantities


@pytest.mark.parametrize("model", ["resample", "beverton-holt", "ricker"])
def test_without_noise_f35_settles_at_b35(model):
    if model == "resample":
        future = recruitment.Future(np.full((1, 300, 1), RECRUITS.mean()), None, 5)
        path = projection.simulate(STOCK, MMB[None], Strategy(kind="f"), MANAGER, future, np.ones((1, 300)))
    else:
        path = settle(Strategy(kind="f"), model=model)
    assert path.mmb[0, -1] == pytest.approx(B35[0], rel=1e-5)


@pytest.mark.parametrize("model", ["beverton-holt", "ricker"])
def test_the_solved_steepness_makes_f35_give_the_most_yield(model):
    low, at, high = (
        settle(Strategy(kind="f", value=x * F35[0]), 600, model=model).retained[0, -1] for x in (0.9, 1, 1.1)
    )
    assert low < at > high


@pytest.mark.parametrize(("model", "steepness"), [("beverton-holt", 0.7), ("ricker", 1.5)])
def test_steepness_is_recruitment_at_a_fifth_of_unfished_biomass(model, steepness):
    curve = recruitment.fit_curve(Recruitment(model=model, steepness=steepness), STOCK, np.ones((1, 1)), F35, B35)
    per_recruit = reference_points.unfished_mmb(STOCK, np.ones((1, 1)))
    unfished = np.array([brentq(lambda mmb: (per_recruit * curve(mmb))[0] - mmb, 1, 1e5)])
    assert curve(0.2 * unfished) / curve(unfished) == pytest.approx(steepness, rel=1e-4)


@pytest.mark.parametrize(("model", "most"), [("beverton-holt", 1.0), ("ricker", np.inf)])
def test_a_curve_where_growth_outweighs_mortality(simulated_fit, model, most):
    def curve(growth, steepness=None):
        draws = simulated_fit.draws | {"growth": np.resize([0.05, growth], len(simulated_fit.draws["M"]))}
        stock = simulated_fit.spec.outcome(draws | {"M": np.full(len(draws["M"]), 0.2)}).stock
        f_msy, ones = np.full(len(draws["M"]), 0.2), np.ones((len(draws["M"]), 1))
        return recruitment.fit_curve(Recruitment(model=model, steepness=steepness), stock, ones, f_msy, 50 * ones[:, 0])

    solved = curve(0.3)  # exp(-0.2) x 1.3 is above 1, but exp(-0.4) x 1.3 is not
    assert solved.steepness[0] < solved.steepness[1] == most and solved.b_msy == pytest.approx(50)
    with pytest.raises(InputError, match="2,000 of 4,000 draws.*when unfished.*leave steepness out"):
        curve(0.3, steepness=0.9)
    with pytest.raises(InputError, match="no equilibrium at Fmsy"):
        curve(0.6)


def test_noise_has_mean_one_and_the_stated_sd_and_autocorrelation():
    noise = recruitment.autocorrelated(np.random.default_rng(0), (20000, 6), 0.8, 0.6)
    logs = np.log(noise)
    assert (noise.mean(), logs[:, 5].std(), np.corrcoef(logs[:, 4], logs[:, 5])[0, 1]) == pytest.approx(
        (1, 0.8, 0.6), abs=0.02
    )


@pytest.mark.parametrize("rho", [None, 0.0])
def test_resampling_keeps_each_years_chance_and_the_autocorrelation(rho):
    past = recruitment.autocorrelated(np.random.default_rng(0), (1, 200), 0.8, 0.65)[0]
    logs, draws = np.log(past), np.tile(past, (4000, 1))[:, :, None]
    future = recruitment.future(
        Recruitment(rho=rho), STOCK, draws, draws.max(axis=(1, 2)), F35, B35, 30, np.random.default_rng(1)
    )
    picked = np.log(future.by_group[:, :, 0])
    expected = np.corrcoef(logs[1:], logs[:-1])[0, 1] if rho is None else 0
    assert np.corrcoef(picked[:, -1], picked[:, -2])[0, 1] == pytest.approx(expected, abs=0.05)
    assert set(picked.ravel()) == set(logs) and picked[:, -10:].mean() == pytest.approx(logs.mean(), abs=0.03)
    assert (picked[:, 0].mean() > logs.mean() + 0.5) == (rho is None)  # a good last year carries over


def test_tanners_rebuilding_is_said_to_rest_on_the_years_of_recruitment(tanner_fit):
    finding = bayescrab.project(tanner_fit, progress=False)
    logs = np.log(tanner_fit.estimates.series["recruits"])
    logs -= logs.mean(axis=1, keepdims=True)
    rho = np.median([np.correlate(x, x, "full")[len(x)] / (x @ x) for x in logs])
    assert f"resampled from 1970-2010, with an autocorrelation of {rho:.2f}" in finding.sentence
    assert finding.verdict == "warn"
    periods = table_of(finding, "projection-recruitment")
    assert periods["recruitment_years"].tolist() == ["1970-2010", "1983-2010", "1997-2010"]
    assert periods["p_rebuilt"].is_monotonic_decreasing and tanner_fit.summary()["checks"]["projection"] == "warn"


def test_a_strategy_takes_a_catch_for_each_year(simulated_fit):
    (path,), _ = project(simulated_fit, {"listed": {"kind": "catch", "value": [5, 2]}})
    np.testing.assert_allclose(path.catch, [[5, 2, 2]] * len(path.catch))


def test_a_tier_3_stock_can_be_fished_by_the_tier_4_rule(size_fit):
    strategies = {"Tier 4": {"kind": "f", "tier": 4}, "Tier 3": {"kind": "f"}}
    (four, three), quantities = project(size_fit, strategies)
    np.testing.assert_allclose(four.f[:, 0], quantities["M"])
    np.testing.assert_allclose(three.f[:, 0], quantities["f_msy"])


def test_recruits_come_from_the_mating_of_lag_years_before():
    curve = recruitment.Curve(False, np.ones(1), np.zeros(1), np.ones(1), np.ones(1))
    mmb_to_2010 = np.arange(2000.0, 2011)[None]
    assert recruitment.Future(np.ones((1, 1, 1)), curve, 4).recruits(0, mmb_to_2010)[0, 0] == 2011 - 4


@pytest.mark.parametrize("name", ["simulated_fit", "st_matthew_fit", "size_fit"])
def test_the_first_years_catch_under_the_rule_is_the_ofl(name, request):
    fit = request.getfixturevalue(name)
    (path,), _ = project(fit, {"rule": {"kind": "rule"}})
    np.testing.assert_allclose(path.catch[:, 0], fit.estimates.quantities["ofl"], rtol=1e-9)
    np.testing.assert_allclose(path.mmb[:, 0], fit.estimates.quantities["mmb"], rtol=1e-9)


def test_the_same_holds_for_a_survey_time_equation_and_an_allowance(simulated_fit):
    settings = {"reference__equation": "baranov", "reference__b_msy": 330, "reference__bycatch_allowance": 0.5}
    (path,), quantities = project(simulated_fit, {"rule": {"kind": "rule"}}, **settings)
    assert 0 < np.mean(quantities["ofl"] == 0.5) < 1
    np.testing.assert_allclose(path.catch[:, 0], quantities["ofl"], rtol=1e-8)


def test_strategies_share_random_numbers_and_an_impossible_catch_is_capped(simulated_fit):
    strategies = {
        "a": {"kind": "none"},
        "b": {"kind": "catch", "value": 0},
        "c": {"kind": "catch", "value": 5},
        "d": {"kind": "catch", "value": 500},
    }
    (none, zero, some, absurd), _ = project(simulated_fit, strategies)
    np.testing.assert_array_equal(none.mmb, zero.mmb)
    np.testing.assert_allclose(some.catch, 5)
    assert [projection.statistics(path)["share_capped"] for path in (some, absurd)] == [0, 1] and (absurd.mmb > 0).all()


def test_the_switch_acts_from_the_year_after_rebuilding():
    path = settle(Strategy(kind="rule", value=0.1, once_rebuilt=0), 20)
    rebuilt = np.argmax(path.status[0] >= 1)
    assert path.f[0, rebuilt] > 0 and not path.f[0, rebuilt + 1 :].any()
    assert projection.statistics(path)["years_to_rebuild"] == rebuilt + 1


def test_prevalence_is_an_extra_mortality(size_fit):
    cases = {"none": {}, "share": {"disease": [{"prevalence": 0.4}]}, "rate": {"disease": [{"rate": -np.log(0.6)}]}}
    cases["small"] = {"disease": [{"max_size": 30, "rate": {"median": 0.5, "cv": 0.2}}]}
    (healthy, share, rate, small), _ = project(size_fit, {"none": {"kind": "none"}}, projection__cases=cases)
    np.testing.assert_allclose(share.mmb, rate.mmb)
    np.testing.assert_allclose(share.mmb[:, 0], healthy.mmb[:, 0] * 0.6**0.62)
    np.testing.assert_allclose(small.mmb[:, 0], healthy.mmb[:, 0], rtol=1e-4)


@pytest.mark.parametrize(("mmb", "rate"), [(2.8, 0), (2.9001, 0.1), (7.25, 0.15), (20, 0.2)])
def test_the_states_st_matthew_strategy(mmb, rate):
    stock = st_matthew_point().stock
    shape = np.array([0, 1, 1, 1.0]) / (2.360 + 3.468 + 5.168)
    catch = state_strategies.st_matthew(replace(stock, numbers=mmb * shape[None, None, None]), np.ones(1), "million lb")
    assert catch[0] == pytest.approx(rate * mmb * shape.sum() * 4.5, rel=1e-4)


@pytest.mark.parametrize(("ratio", "rate"), [(0.24, 0), (0.2501, 0.1), (1.5, 0.225)])
def test_the_states_snow_crab_strategy(size_fit, ratio, rate):
    numbers = np.zeros((1, 2, 2, 22))
    stock = size_fit.outcome.stock
    numbers[0, 0, 1, -1] = ratio * 418.03 / stock.weight[0, 1, -1]
    catch = state_strategies.snow_crab(replace(stock, numbers=numbers, surveyed=np.ones((1, 2, 22))), np.ones(1), "kt")
    assert catch[0] == pytest.approx(rate * ratio * 418.03, rel=1e-3)


def test_project_adds_its_table_to_the_run(tanner_run, tmp_path):
    bayescrab.load_fit(tanner_run).save(tmp_path)
    bayescrab.project(tmp_path, years=25, progress=False)
    table = pd.read_csv(tmp_path / "tables" / "projection.csv")
    assert (
        len(table) == 4
        and table["final_status"].is_monotonic_decreasing
        and "Projections" in (tmp_path / "report.html").read_text()
    )
    with pytest.raises(InputError, match="needs a new run"):
        bayescrab.project(tmp_path, overrides={"priors.M": 0.1})
