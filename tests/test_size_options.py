"""The size model's options in hand-written specifications, each against algebra or a plain loop."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import bayescrab
from bayescrab import InputError
from bayescrab.population.dynamics import Molt
from bayescrab.population.seasons import Calendar, Year
from bayescrab.runs.replay import replay

EDGES = np.array([60.0, 80, 100, 120, 140])
SIZES, YEARS, BINS = EDGES[:-1] + 10, np.arange(2000, 2005), ["70", "90", "110", "130"]
WEIGHT, FIRST = 1e-6 * SIZES**3, np.array([400.0, 300, 200, 100])


def stock(overrides=None, values=None, **tables):
    """Males, fished in the second of three seasons at an F of 0.3. Recruits are 500 a year."""
    document = {
        "model": "size",
        "stock": "Invented",
        "unit": "t",
        "dynamics": {
            "bins": EDGES.tolist(),
            "sexes": ["male"],
            "terminal_molt": False,
            "mature_size": 100,
            "numbers": "thousand",
        }
        | {"first_year": 2000, "last_year": 2005, "weight_curves": {"male": [1e-6, 3]}, "recruit_bins": 1}
        | {"fishing": "deviations", "initial": "free"},
        "seasons": {"shares": [0.3, 0.2, 0.5], "mating": 3},
        "recruitment": {"form": "deviations"},
        "fleets": {"pot": {"role": "directed", "selectivity": "flat", "retention": "flat"}},
        "priors": {
            "M": 0.2,
            "log_F_pot": np.log(0.3),
            "log_mean_recruits": np.log(500),
            "log_initial_male": np.log(FIRST).tolist(),
        },
    }
    catch = pd.DataFrame({"year": YEARS, "fleet": "pot", "model_season": 2, "catch": 100.0})
    if values:
        tables["values"] = pd.DataFrame({"parameter": list(values), "value": list(values.values())})
    return bayescrab.load(document, overrides, data={"catch": catch} | tables)


def run(overrides=None, values=None, **tables):
    return {name: x[0] for name, x in replay(stock(overrides, values, **tables)).draws.items()}


def priors(**stated):
    return {f"priors.{name}": value for name, value in stated.items()}


@given(st.integers(0, 2**32), st.integers(1, 2), st.integers(0, 3), st.integers(0, 3))
def test_any_run_of_seasons_is_the_plain_loop(seed, maturities, molt_season, recruit_season):
    rng, first = np.random.default_rng(seed), np.eye(maturities)[0, :, None]
    (numbers, M), (chance, maturing, recruits) = rng.uniform(size=(2, maturities, 3)), rng.uniform(size=(3, 3))
    growth, shares, fishing = (
        np.triu(rng.uniform(size=(3, 3))),
        rng.dirichlet(np.ones(4)),
        {1: rng.uniform(size=(1, 3))},
    )
    calendar, elapsed = Calendar(4, molt_season, recruit_season, 0, (1,)), list(np.r_[0, shares.cumsum()])
    year, crab, old = Year(calendar, M, elapsed, fishing, Molt(chance, growth, maturing, maturities)), numbers, 0
    for season in range(4):
        alive = np.exp(-M * shares[season] - fishing.get(season, 0))
        crab, old = crab * alive, old * alive
        if season == molt_season:
            grown, old = (crab[0] * chance) @ growth, crab * (1 - chance * first)
            crab = old + (np.array([grown * (1 - maturing), grown * maturing]) if maturities == 2 else grown)
        crab = crab + recruits * first * (season == recruit_season)
        np.testing.assert_allclose(year.at(season + 1, numbers, recruits), crab)
        if season >= molt_season:
            np.testing.assert_allclose(year.unmolted(season + 1, numbers, recruits), old)


def test_each_curve_is_its_formula():
    curves = {
        "logistic-width": ({"l50": 95, "width": 8}, 1 / (1 + np.exp(-(SIZES - 95) / 8))),
        "logistic-95": ({"l50": 90, "l95": 110}, [0.05, 0.5, 0.95, 361 / 362]),
        "logistic-cv": ({"l50": 100, "cv": 0.1}, special.expit([-3, -1, 1, 3])),
        "anchored-logistic": ({"slope": np.log(999) / 20}, [1 / (1 + 999**2), 0.001, 0.5, 0.999]),
        "falling-logistic": ({"l50": 110, "slope": 0.05, "first_bins": [0.2, 0.7]}, [0.2, 0.7, 0.5, special.expit(-1)]),
        "free": ({"by_size": [0.1, 1.4, 1, 0.5]}, [0.1, 1.4, 1, 0.5]),
        "none": ({}, [0, 0, 0, 0]),
    }
    overrides, names = {}, [name.replace("-", "") for name in curves]
    for name, (form, (own, _)) in zip(names, curves.items()):
        overrides |= {f"fleets.{name}": {"role": "survey", "selectivity": form, "free_bins": 2}}
        overrides |= priors(
            **{f"{key}_{name}": value for key, value in own.items()}, **{"q" + f"_{name}" * (name != names[0]): 1}
        )
    overrides |= {"fleets.scaled": {"role": "survey", "selectivity": "free", "scaled": True, "within": ["logistic95"]}}
    overrides |= {
        "fleets.copy": {"role": "survey", "selectivity_like": "scaled"},
        "priors.by_size_scaled": [1, 2, 3, 2],
    }
    overrides |= {"fleets.given": {"role": "survey", "selectivity": "given"}, "averages.selectivity": "2001-2004"}
    table = pd.DataFrame({"year": [2000, 2004], "fleet": "given"} | dict.fromkeys(BINS, [0.2, 0.6]))
    scaled = np.array([0.5, 1, 1.5, 1])
    expected = [*(values for _, values in curves.values()), scaled * curves["logistic-95"][1], scaled, [0.3] * 4]
    np.testing.assert_allclose(run(overrides, curves=table)["capture"][1:, 0], expected)


@pytest.mark.parametrize(
    ("biology", "stated", "increments"),
    [
        (
            {"increment": "declining", "spread": "normal"},
            {"growth_intercept": 30, "growth_decline": 0.1, "growth_scale": 5},
            30 - 0.1 * SIZES,
        ),
        (
            {"increment": "by-size", "spread": "gamma-size"},
            {"growth_increment": [20, 18, 15, 9], "growth_scale": 5},
            [20, 18, 15, 9],
        ),
        (
            {"increment": "power", "last_bin": 3},
            {"growth_log_factor": 0.5, "growth_power": 0.93, "growth_log_scale": np.log(5)},
            np.exp(0.5) * SIZES**0.93 - SIZES,
        ),
    ],
)
def test_growth_is_scipys(biology, stated, increments):
    expected, last = np.zeros((4, 4)), biology.get("last_bin", 4)
    for at, (size, mean) in enumerate(zip(SIZES[:last], increments)):
        if biology.get("spread") == "gamma-size":
            shares = np.diff(stats.gamma.cdf(EDGES[at:], (size + mean) / 5, scale=5))
        else:
            increment = stats.norm(mean, 5) if "spread" in biology else stats.gamma(mean / 5, scale=5)
            shares = np.diff([0, *increment.cdf(EDGES[at + 1 : last] - size), 1])
        expected[at, at:last] = shares / shares.sum()
    np.testing.assert_allclose(
        run({"biology.male": biology} | priors(**stated))["growth_matrix"][0], expected, atol=1e-12
    )


def test_given_growth_weights_and_seasons_go_by_year():
    still, all_up = np.eye(4), np.eye(4)[[1, 2, 3, 3]]
    matrix = pd.concat(
        pd.DataFrame(cells, columns=BINS).assign(size=SIZES, year=y) for y, cells in ((2000, still), (2001, all_up))
    )
    weights = pd.concat(pd.DataFrame({"year": y, "size": SIZES, "male": kg}) for y, kg in ((2000, 1.0), (2002, 2.0)))
    seasons = pd.DataFrame({"year": [2000], "season_1": 0.0, "season_2": 0.0, "season_3": 1.0})
    found = run(
        {"biology.male": {"increment": "given", "molting": "always"}},
        growth_matrix=matrix,
        weights=weights,
        seasons=seasons,
    )
    second = FIRST * np.exp(-0.5) + [500, 0, 0, 0]
    third = second * np.exp(-0.5) @ all_up + [500, 0, 0, 0]
    mmb = [300 * np.exp(-0.3), second[2:].sum() * np.exp(-0.4), 2 * third[2:].sum() * np.exp(-0.4)]
    np.testing.assert_allclose(found["mating_biomass_by_group"][:3, 0], mmb)


def test_blocks_ratios_and_sizes_of_m():
    overrides = {
        "dynamics.sexes": ["male", "female"],
        "dynamics.weight_curves.female": [1e-6, 3],
        "dynamics.M_from_size.M": [120],
    }
    overrides |= {
        "relative.M_female": "M",
        "blocks.M_female": {"follows": "M"},
        "blocks.M_from_120": ["2001-2002", "2002"],
    }
    overrides |= {"blocks.M": {"years": ["2003"], "log_ratio": True}, "averages.M": "2002-2003"}
    overrides |= priors(
        M_from_120=0.5,
        M_from_120_2001_2002=0.6,
        M_from_120_2002=0.7,
        log_ratio_M_2003=np.log(3),
        log_ratio_M_female=np.log(2),
    )
    found = run(overrides)
    M = -np.log(found["numbers_by_season"][:, 1] / found["numbers_by_season"][:, 0])[:, :, 0] / 0.3
    np.testing.assert_allclose(M[:, 0, [0, 3]].T, [[0.2, 0.2, 0.2, 0.6, 0.2], [0.5, 0.6, 0.7, 0.5, 0.5]])
    np.testing.assert_allclose(M[:, 1, 3], [0.4, 0.4, 0.4, 1.2, 0.4])
    np.testing.assert_allclose(found["natural_mortality_at_size"][:, 0, 3], [0.6, 0.8])


@settings(max_examples=4)
@given(st.integers(1, 3), st.integers(1, 3))
def test_an_unfished_start_stays_as_it_is_and_tier_3_finds_its_share_of_it(molt, recruits):
    overrides = {"dynamics.initial": "unfished", "priors.log_initial_male": None, "priors.log_F_pot": -40.0}
    result = replay(stock(overrides | {"seasons.molt": molt, "seasons.recruits": recruits, "reference.spr": 0.4}))
    numbers, advice = result.draws["numbers_by_season"][0], result.estimates
    np.testing.assert_allclose(numbers[1:], numbers[:-1], rtol=1e-9)
    np.testing.assert_allclose(*result.draws["old_shell_by_season"][0, :2], rtol=1e-9)
    assert advice.central("b_msy") == pytest.approx(0.4 * advice.series["mmb"][0, 0])


def test_scaled_first_year_numbers_and_their_old_shell():
    stated = priors(
        log_initial_total=np.log(50),
        log_initial_male=[0, 0, 0, np.log(2)],
        log_initial_male_old=[-99, -99, np.log(2), np.log(3)],
    )
    found = run({"dynamics.initial": "scaled", "dynamics.initial_old_shell": True} | stated)
    np.testing.assert_allclose(found["numbers_by_season"][0, 0, 0, 0], [5, 5, 15, 25])
    np.testing.assert_allclose(found["old_shell_by_season"][0, 0, 0, 0], [0, 0, 10, 15], atol=1e-9)


def test_two_directed_fleets_share_the_tier_4_f_as_they_have_fished():
    catch = pd.concat(
        pd.DataFrame({"year": YEARS, "fleet": f, "model_season": s, "catch": 9.0}) for f, s in (("pot", 2), ("ice", 1))
    )
    fleet = {"role": "directed", "selectivity": "flat", "retention": "flat"}
    overrides = {"fleets.ice": fleet, "priors.log_F_ice": np.log(0.1), "reference.tier": 4, "reference.b_msy": 1.0}
    result = replay(stock(overrides, catch=catch))
    advice, biomass = result.estimates, result.draws["terminal_numbers"].ravel() @ WEIGHT
    assert [advice.central(name) for name in ("f_ofl", "f_ofl_pot", "f_ofl_ice")] == pytest.approx([0.2, 0.15, 0.05])
    first, second = 0.06 + 0.05, 0.04 + 0.15
    assert advice.central("ofl") == pytest.approx(
        biomass * (0.05 * special.exprel(-first) + np.exp(-first) * 0.15 * special.exprel(-second))
    )


def test_each_oddity_of_gmacs_is_its_formula():
    """Half of the catch is put back, and a fifth of that dies. The fleet was idle in one of the two years averaged."""
    overrides = {
        "fleets.pot.retention": "free",
        "fleets.pot.closed": "2004",
        "averages.selectivity": "2003-2004",
        "reference.tier": 4,
    }
    overrides |= priors(retention_by_size=0.5, handling_mortality=0.2) | {
        "reference.gamma": 5.0,
        "reference.b_msy": 1.0,
    }
    catch = pd.DataFrame({"year": YEARS[:-1], "model_season": 2, "catch": 9.0})
    spec = stock(overrides | {"reference.as_in_gmacs": ["capture-rate", "idle-discards"]}, catch=catch)
    result, summary = replay(spec), bayescrab.replay(spec)
    biomass = result.draws["terminal_numbers"].ravel() @ WEIGHT * np.exp(-0.06)

    def ofl(lethal, lost):
        return pytest.approx(biomass * lethal * special.exprel(-0.04 - lost))

    assert summary["advice"]["ofl"] == ofl(0.55, 1.0)
    assert summary["ofl_without_oddity"] == {
        "capture-rate": ofl(0.55, 0.55),
        "idle-discards": ofl(0.6, 1.0),
        "all": ofl(0.6, 0.6),
    }
    assert sum("capture-rate" in caution or "idle-discards" in caution for caution in summary["cautions"]) == 2


def test_gmacs_ten_steps_end_near_the_rules_own_f():
    unfished = replay(stock({"reference.tier": 4})).draws["terminal_numbers"].ravel()[2:] @ WEIGHT[2:] * np.exp(-0.1)
    found = bayescrab.replay(stock({"reference": {"tier": 4, "b_msy": 2 * unfished, "as_in_gmacs": ["ten-steps"]}}))
    assert found["quantities"]["f_ofl"] == pytest.approx(
        optimize.brentq(lambda f: f - 0.2 * (np.exp(-f) / 2 - 0.1) / 0.9, 0, 1), rel=1e-7
    )


@pytest.mark.parametrize(("joining", "shares"), [("values", [10, 30]), ("sample-size", [60, 20]), ("both", [600, 600])])
def test_joined_parts_count_as_their_rule_says(joining, shares):
    parts = pd.DataFrame([[4, 3, 2, 1], [15, 15, np.nan, np.nan]], columns=BINS)
    parts = parts.assign(
        year=2001, model_season=2, fleet="pot", series="both", shell=["new", "old"], sample_size=[60, 20]
    )
    spec = stock(
        {"compositions.both": {"joined": True, "multiplier": 0.5}, "observation.joining": joining}, composition=parts
    )
    expected = np.r_[np.array([0.4, 0.3, 0.2, 0.1]) * shares[0], [shares[1] / 2] * 2] / sum(shares)
    np.testing.assert_allclose(spec.data.proportions, [expected])
    assert spec.observations["composition"]["sample_size"].tolist() == [40]


def test_the_robust_likelihood_penalties_and_a_cut_prior_are_their_formulas():
    observed, deviations = np.array([0.7, 0.1, 0.2, 0.0]), np.array([0.3, -0.1, 0.2, 0, 0])
    table = pd.DataFrame([observed], columns=BINS).assign(
        year=2000, model_season=2, fleet="pot", sample_size=50, series="s"
    )
    overrides = {"compositions.s": {"likelihood": "robust", "weight": 2, "floor": 0}, "penalties.initial_smoothness": 3}
    overrides |= {"penalties.fishing.pot": {"mean_deviation": 10, "squares": 2, "target": 0.2, "target_sd": 0.5}}
    overrides |= priors(M={"median": 0.2, "log_sd": 3.0, "lower": 0.1, "upper": 0.5})
    values = {f"F_deviation_pot[{year} season 2]": x for year, x in zip(YEARS, deviations)}
    spec, found = stock(overrides, values, composition=table), run(overrides, values, composition=table)
    assert found["penalty_mean_F_deviation"] == pytest.approx(-10 * 0.08**2)
    assert found["penalty_F_deviation_squares"] == pytest.approx(-2 * 0.14)
    assert found["penalty_mean_F"] == pytest.approx(
        stats.norm.logpdf(np.log(np.mean(0.3 * np.exp(deviations)) / 0.2), 0, 0.5)
    )
    assert found["penalty_initial_smoothness"] == pytest.approx(3 * stats.norm.logpdf(np.diff(np.log(FIRST))).sum())

    import pymc as pm

    from bayescrab.inference import stated

    model, variance = spec.model(), (observed * (1 - observed) + 0.1 / 4) / 50
    terms = [pm.logp(model["composition"], observed[None]), pm.logp(model["M"], 0.3)]
    robust, prior = stated.at(model, {rv.name: found[rv.name] for rv in model.free_RVs}, terms)
    cells = np.log(np.exp(-((FIRST / 1000 - observed) ** 2) / (2 * variance)) + 0.01) - np.log(variance) / 2
    whole = stats.lognorm(3.0, scale=0.2)
    assert robust[0] == pytest.approx(2 * cells.sum())
    assert prior == pytest.approx(whole.logpdf(0.3) - np.log(whole.cdf(0.5) - whole.cdf(0.1)))
    assert spec.parameters["M"].priors[0].distribution().logpdf(0.3) == pytest.approx(prior)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"blocks.m": ["2001"]}, "Did you mean 'M'"),
        ({"blocks.recruitment_sd": ["2001"]}, "does not act year by year"),
        ({"blocks.molt_l50": {"follows": "M"}}, "two positive parameters"),
        ({"relative.M": "growth_scale"}, "M is never relative"),
        ({"seasons.shares": [0.3, 0.3, 0.3]}, "must add up to 1"),
        ({"seasons.shares": [1.0], "seasons.mating": 1}, "row 1: model_season '2' is not from 1 to 1"),
        ({"dynamics.mating_time": 0.5}, "takes the place of"),
        ({"fleets.pot.selectivity": "given"}, "there is no data.curves"),
        ({"fleets.pot.selectivity_like": "trawl"}, "not another fleet"),
        ({"catches.pots": {}}, "no 'series' column"),
        ({"averages.F": "1990"}, "outside the data"),
        ({"point.from_starts": True}, "needs data.values"),
    ],
)
def test_a_slip_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        stock(overrides)
