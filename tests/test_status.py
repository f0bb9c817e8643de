"""Advice as the management plan has it, with both sides of every comparison on one footing."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescrab
from tests.conftest import quiet_fit, survey_stock, table_of

FALLEN = [100.0] * 15 + [62.0] * 3
SURVEY_TIME = ["linear", "exploitation", "baranov"]


def fallen(equation, **settings):
    settings |= {"priors__M": 0.27, "reference__equation": equation, "reference__years": "2000-2014"}
    return survey_stock(FALLEN, 0.02, catch=0.1 * np.array(FALLEN[:-1]), **settings)


@pytest.mark.parametrize("equation", SURVEY_TIME)
def test_a_stock_at_62_percent_of_a_survey_time_b_msy_is_not_overfished(equation):
    summary = bayescrab.point(fallen(equation))
    assert summary["probabilities"]["overfished"] == 0
    assert [summary["quantities"][name] for name in ("status", "biomass", "msst")] == pytest.approx([0.62, 62, 50])


def test_nor_is_it_in_a_run_or_its_refits_and_the_report_prints_that_biomass(tmp_path):
    fit = quiet_fit(fallen("linear", dynamics__process="random-walk"), draws=200)
    table = bayescrab.sensitivity(fit, median=[0.3], draws=200, progress=False).table
    assert fit.summary()["probabilities"]["overfished"] == 0 and table["p_overfished"].tolist() == [0, 0]
    assert "MMB at the survey<b>62." in fit.report(tmp_path / "report.html").read_text()


def test_a_projection_judges_the_stock_at_the_time_that_its_run_does():
    biomass, catch = [44, 50, 41, 38, 45, 52, 40, 36, 42, 47, 43, 45], [8, 9, 8, 7, 8, 10, 8, 6, 8, 9, 8]
    heavy = {"projection__years": 10, "projection__strategies__heavy": {"kind": "f", "value": 1.0}}
    fit = quiet_fit(survey_stock(biomass, 0.15, catch=catch, reference__equation="exploitation", **heavy), draws=300)
    finding, quantities = bayescrab.project(fit, progress=False), fit.summary()["quantities"]
    by_year = table_of(finding, "projection-by-year")
    assert by_year["biomass"][0] == pytest.approx(quantities["biomass"]["median"])
    np.testing.assert_allclose(by_year["status"], by_year["biomass"] / quantities["b_msy"]["median"], rtol=0.03)
    assert "rest on MMB at the survey" in finding.tables[0].caption and finding.sentence.count("0.4") <= 1
    assert "dead catch" in finding.tables[0].caption and by_year["retained"].isna().all()  # nothing says what is landed


def test_the_five_equations_are_at_one_f(tanner_fit):
    medians = [x["median"] for x in tanner_fit.summary()["ofl_by_equation"].values()]
    assert medians[:4] == pytest.approx([1.87, 2.33, 2.25, 1.97], rel=0.04)
    point = bayescrab.point("tanner")
    f, M = point["quantities"]["f_ofl"], 0.23
    by_hand = [np.exp(-M * 2 / 3) * (1 - np.exp(-f)), f, 1 - np.exp(-f), f / (f + M) * (1 - np.exp(-f - M))]
    by_hand.append(np.exp(-M * 2 / 3) * (1 - np.exp(-f)))  # decayed: Tanner's fishery is at mating
    assert list(point["ofl_by_equation"].values()) == pytest.approx(32.08 * np.array(by_hand))


def test_areas_take_their_shares_of_what_is_adopted_for_the_region():
    own = bayescrab.point("southeast-red-king")
    adopted = bayescrab.point(bayescrab.load("southeast-red-king", {"reference.b_msy": own["quantities"]["b_msy"]}))
    for name, area in own["areas"].items():
        assert adopted["areas"][name]["quantities"] == pytest.approx(area["quantities"])
    closed = bayescrab.point(
        bayescrab.load("southeast-red-king", {"reference.b_msy": 1e9, "reference.bycatch_allowance": 700})
    )
    assert sum(area["quantities"]["ofl"] for area in closed["areas"].values()) == pytest.approx(700)


def test_a_tier_4_projection_lands_what_the_run_does(tanner_fit):
    finding = bayescrab.project(tanner_fit, years=1, progress=False)
    rule, summary = table_of(finding, "projection-by-year").iloc[-1], tanner_fit.summary()
    assert (
        rule["retained"] == pytest.approx(summary["components"]["retained"]["median"]) == pytest.approx(0.37, abs=0.04)
    )
    assert rule["catch"] == pytest.approx(summary["advice"]["ofl"])


def test_at_level_c_tanners_ofl_is_its_expected_bycatch_and_the_first_screen_says_so(tanner_fit, tanner_run):
    summary, draws = json.loads((tanner_run / "summary.json").read_text()), tanner_fit.draws
    closed = draws["status"] <= 0.25
    assert draws["ofl"].min() > 0 and draws["ofl"][closed] == pytest.approx(1.3124, abs=1e-4)
    assert not draws["component_retained"][closed].any() and closed.mean() == pytest.approx(0.11, abs=0.03)
    at_a_b = summary["ofl_at_levels_a_b"]
    assert [at_a_b[key] for key in ("median", "q025", "q975")] == pytest.approx([2.0, 0.78, 4.0], rel=0.12)
    above = summary["probabilities"]["bycatch_above_ofl"]
    assert above + closed.mean() == pytest.approx(0.22, abs=0.03) and summary["checks"]["closure"] == "warn"
    first_screen = (tanner_run / "report.html").read_text().partition("<nav>")[0]
    assert f"Expected bycatch alone, 1.31 kt, exceeds the OFL in {above:.0%} of draws" in first_screen
    assert "the OFL is expected bycatch" in first_screen and "no check found a fault" not in first_screen


def test_an_allowance_is_not_landed_and_comes_off_the_stock():
    summary = bayescrab.point(bayescrab.load("tanner", {"reference.b_msy": 200, "reference.bycatch_allowance": 2}))
    assert summary["advice"]["ofl"] == 2 and summary["components"]["retained"] == 0
    assert summary["quantities"]["mmb"] == pytest.approx(32.08 * np.exp(-0.23 * 2 / 3) - 2)
    assert "at level c" in summary["cautions"][0] and summary["checks"]["closure"] == "warn"


def test_with_no_bycatch_known_an_ofl_of_zero_is_explained():
    summary = bayescrab.point(survey_stock([100, 100, 100, 90], reference__b_msy=1000))
    assert summary["advice"]["ofl"] == 0 and "only because no bycatch is known" in summary["cautions"][0]


@pytest.mark.parametrize("name", ["tanner", "st-matthew"])
def test_in_a_projection_level_c_closes_the_directed_fishery(name):
    settings = {"reference.b_msy": 1000, "reference.bycatch_allowance": 0.5, "projection.strategies.rule.kind": "rule"}
    finding = bayescrab.project(
        quiet_fit(bayescrab.load(name, settings), chains=1, draws=20, tune=60), years=3, progress=False
    )
    by_year = table_of(finding, "projection-by-year")
    assert finding.table["share_closed"][0] == 1 and finding.table["yield_1_10"][0] == 0
    assert by_year["f_q95"].tolist() == [0] * 3 and by_year["catch"].tolist() == pytest.approx([0.5] * 3)


def test_a_tier_5_ofl_is_the_average_catch(tmp_path):
    fit = quiet_fit("adak-red-king")
    advice, interval = fit.summary()["advice"], fit.summary()["quantities"]["ofl"]
    assert (advice["ofl"], advice["abc"]) == pytest.approx((0.1239, 0.8 * 0.1239), abs=5e-5)
    assert interval["q025"] < interval["median"] < 0.121 < interval["q975"]
    assert "OFL<b>0.124 million lb" in fit.report(tmp_path).read_text()
    assert pd.read_csv(tmp_path / "tables" / "status-million-lb.csv")["OFL"].iloc[-1] == pytest.approx(advice["ofl"])
    assert bayescrab.compare({"a": fit, "b": fit}).table["ofl"][0] == advice["ofl"]


def test_the_status_table_has_this_runs_last_year_and_both_determinations(tanner_run):
    last = pd.read_csv(tanner_run / "tables" / "status-kt.csv", index_col="Year").loc["2009/10"]
    assert [last["MMB at mating"], last["MSST"]] == pytest.approx([32.2, 40.9], rel=0.02) and last["OFL"] == 2.27
    html = (tanner_run / "report.html").read_text()
    assert "The stock was overfished in 2009/10" in html and "Overfishing did not occur in 2009/10" in html


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ({"ofl": [9], "total_catch": [9.5]}, (9.5, True, "history")),
        ({"ofl": [9], "total_catch": [9]}, (9, False, "history")),
        ({"ofl": [7]}, (8, True, "catch")),
        ({"total_catch": [9]}, None),
    ],
)
def test_overfishing_is_last_years_catch_above_last_years_ofl(history, expected):
    found = bayescrab.point(survey_stock([100] * 4, catch=[5, 5, 8], history={"year": [2002]} | history)).get(
        "overfishing"
    )
    assert (found and (found["catch"], found["occurred"], found["catch_from"])) == expected


def test_the_chances_of_being_and_of_becoming_overfished_are_those_of_a_known_posterior():
    """Steps of SD 0.2 between all but exact surveys, with the last two missed."""
    settings = {"priors__process_sd": 0.2, "reference__b_msy": 100, "reference__equation": "linear"}
    found = quiet_fit(survey_stock([60, 60, 60, np.nan, np.nan], 0.001, **settings)).summary()["probabilities"]
    limit = np.log(50 / 60) / 0.2
    assert found["overfished"] == pytest.approx(stats.norm.cdf(limit), abs=0.025)
    stays_above = stats.multivariate_normal.cdf([-limit] * 2, cov=[[2, 2], [2, 3]])
    assert found["approaching_overfished"] == pytest.approx(1 - stays_above, abs=0.025)


def test_yields_and_closures_are_those_of_the_paths(simulated_fit):
    catches = {"kind": "catch", "value": [4] * 5 + [0] * 5 + [1]}
    found = bayescrab.project(
        simulated_fit, years=20, overrides={"projection.strategies.listed": catches}, progress=False
    )
    simulated_fit.analyses.clear()
    assert found.table.loc[0, ["yield_1_10", "yield_11_20", "share_closed"]].tolist() == pytest.approx([2, 1, 0.25])
