import numpy as np
import pandas as pd
import pytest

import bayescrab
from bayescrab.assessments.csa import subtraction
from bayescrab.assessments.peels import until
from bayescrab.assessments.structured.terms import terms
from bayescrab.population.dynamics import Molt, step
from tests.conftest import quiet_fit
from validation import posteriors

STAGES = ["prerecruit", "recruit", "postrecruit"]


def test_st_matthew_converges_and_holds_the_published_figures(st_matthew_fit):
    assert [row.cells() for row in posteriors.against_published("st-matthew", st_matthew_fit) if not row.met] == []
    assert st_matthew_fit.converged


def test_st_matthew_fishing_is_zero_when_closed_and_estimated_when_confidential(st_matthew_fit):
    f = st_matthew_fit.idata["posterior"]["f_by_year"]
    assert (f.sel(fishery_year=slice(1999, 2008)) == 0).all() and f.sel(fishery_year=1980).min() > 0
    parts = st_matthew_fit.estimates.components
    assert set(parts) == {"retained", "directed_discard", "bycatch_trawl", "bycatch_fixed_gear"}
    np.testing.assert_allclose(sum(parts.values()), st_matthew_fit.estimates.quantities["ofl"])


def test_the_penalised_fit_is_near_the_safes():
    """Not exact: the SAFE does not print its trawl survey's sample sizes."""
    found = bayescrab.point("st-matthew")["quantities"]
    assert [found[name] for name in ("b_msy", "mmb", "ofl")] == pytest.approx([6.861, 15.292, 2.293], rel=0.1)


def test_misclassified_recruits_move_to_postrecruits():
    np.testing.assert_allclose(
        bayescrab.load("st-matthew").data.proportions[
            bayescrab.load("st-matthew").observations["composition"]["series"] == "trawl_survey"
        ][0],
        np.array([2.384, 2.268, 0.8 * 1.182, 0.582 + 0.2 * 1.182]) / 6.416,
    )


def test_the_simulated_areas_recover_their_truth_and_add_up():
    fit = quiet_fit("southeast-tanner-simulated", draws=200, tune=500)
    assert [row.cells() for row in posteriors.southeast_recovery(fit) if not row.met] == []
    areas = fit.estimates.areas.values()
    np.testing.assert_allclose(sum(area.series["legal"] for area in areas), fit.estimates.series["legal"])
    np.testing.assert_allclose(fit.estimates.quantities["ghl"], 0.2 * fit.estimates.series["biomass"][:, -1])
    assert set(fit.summary()["areas"]["Simulated A"]) >= {"quantities", "series"}


def test_females_get_an_index_and_no_advice(tmp_path):
    fit = quiet_fit("southeast-tanner-female-simulated", draws=300)
    assert "ofl" not in fit.summary()["quantities"] and list(fit.summary()["series"]) == ["abundance", "recruits"]
    assert "gives no catch advice" in fit.report(tmp_path / "report.html").read_text()


def test_interpolated_surveys_are_missing_to_the_posterior_only():
    index = bayescrab.load("southeast-red-king").observations["index"]
    in_1992 = index[index["year"] == 1992]
    assert len(in_1992) == 14 and in_1992["value"].isna().all() and in_1992["reported"].notna().all()
    assert index[index["year"] == 1987]["value"].isna().sum() == 4  # Seymour Canal and district 12


def test_legal_biomass_is_not_called_mmb():
    summary = bayescrab.point("southeast-red-king")
    assert summary["currency"] == "legal male biomass" and "mmb" not in summary["quantities"] | summary["series"]


def test_the_three_stage_point_fit_recovers_exact_data():
    """Noise-free data from the PyMC model's own step, fitted by the independent least squares."""
    years, M, q = 14, 0.3, 1e-4
    rate = 0.2 + 0.3 * np.sin(np.arange(years)) ** 2
    fishing = np.stack([1 - 0.15 * rate, 1 - rate, 1 - rate], axis=1)[:, None]
    molt = Molt(np.array([0.8, 1, 1]), np.array([[0.041, 0.923, 0.036], [0, 0, 1], [0, 0, 1]]), np.zeros(3), 1)
    states = [np.full((1, 3), 4e4)]
    for t in range(years):
        states.append(step(states[t], np.exp(-M) * fishing[t], molt, 5e4 * np.exp(np.cos(2 * t)) * np.eye(3)[0]))
    numbers = np.concatenate(states)
    survey = pd.DataFrame(q * numbers * [0.6, 1, 1], columns=STAGES).assign(year=range(1990, 1991 + years))
    catch = pd.DataFrame(
        {"year": survey["year"][:-1], "catch": rate * numbers[:-1, 1:].sum(axis=1) * np.exp(-M * 0.625)}
    )
    settings = {"dynamics": {"stages": STAGES, "weights": [1, 2, 3]}, "point": {"recruitment_weight": 0}}
    settings["priors"] = {"M": M, "handling_mortality": 0.3, "selectivity_fishery": 0.5}
    settings["priors"]["selectivity"] = 0.6  # with constant molting, the data tell only its ratio to selectivity
    spec = bayescrab.load(
        {"model": "csa", "stock": "x", "unit": "lb", **settings}, data={"survey": survey, "catch": catch}
    )
    fit = subtraction.fit_area(spec.data, spec.parameters, 0)
    np.testing.assert_allclose(fit.numbers, numbers, rtol=1e-4)
    assert fit.molting[0] == pytest.approx(0.8, rel=1e-4)


def two_stage(catch=None, weights=None, **dynamics):
    survey = pd.DataFrame({"year": [2000, 2001, 2002], "area": "A", "recruit": 1, "postrecruit": 1})
    data = {"survey": survey, "catch": pd.DataFrame({"year": [2000, 2001], "catch": 10} | (catch or {}))}
    document = {"model": "csa", "stock": "x", "unit": "lb", "dynamics": {"weights": [3, 5]} | dynamics}
    return bayescrab.load(document, data=data | ({"weights": pd.DataFrame([weights])} if weights else {}))


def test_a_weights_table_is_converted_and_its_areas_are_checked():
    assert two_stage(weights={"year": 2000, "Legal weight (kg)": 2}).data.layout.weight == pytest.approx(4.40924524)
    with pytest.raises(bayescrab.InputError, match="area 'a' has no survey"):
        two_stage(weights={"year": 2000, "area": "a", "legal_weight": 2})


def test_landings_by_weight_use_the_landed_weight():
    by_weight = two_stage({"catch": 90, "units": "biomass"}, landed_weight=9)
    assert terms(by_weight.data.layout, by_weight.observations["catch"])[0][0].weight.tolist() == [9, 9]
    assert subtraction._Area(by_weight.data, by_weight.parameters, 0).catch.tolist() == [10, 10]


def test_seasons_add_up_at_their_mean_time():
    spec = two_stage(
        {"year": [2000, 2000, 2001], "catch": [1, 3, 5], "model_season": [1, 2, 1], "timing": [0.1, 0.9, 0.5]}
    )
    assert spec.data.fishing.catches["value"].tolist() == [4, 5] and spec.data.fishery_time[0, 0] == pytest.approx(0.7)


def test_discards_do_not_open_a_closed_fishery():
    catch = {"year": [2000, 2001, 2001], "catch": [10, "closed", 1], "type": ["retained", "retained", "total"]}
    assert two_stage(catch).data.fishing.effort["fishery", (0,)].tolist() == [True, False]
    with pytest.raises(bayescrab.InputError, match="none is discarded"):
        two_stage(catch | {"type": ["retained", "retained", "discard"]})


def test_a_peel_keeps_the_priors_of_the_die_offs_that_it_has():
    settings = {"dynamics.die_offs": [{"year": 1998}, {"year": 2008}], "priors.die_off_survival": [0.5, 0.3]}
    assert until(bayescrab.load("st-matthew", settings), 2005).parameters.centres()["die_off_survival[1998]"] == 0.5


def test_dates_give_the_timing():
    survey = pd.DataFrame(
        {"year": [2000, 2001, 2002], "recruit": 1, "postrecruit": 1, "date": ["2000-07-01", "2001-08-01", "2002-07-01"]}
    )
    catch = pd.DataFrame({"year": [2000, 2001], "catch": 10, "date": ["2/20/2001", "2/20/2002"]})
    spec = bayescrab.load(
        {"model": "csa", "stock": "x", "unit": "lb", "dynamics": {"weights": [1, 1]}},
        data={"survey": survey, "catch": catch},
    )
    fishery, interval = spec.data.fishery_time, spec.data.interval
    np.testing.assert_allclose(365 * fishery[:, 0], [234, 203, 203])
    np.testing.assert_allclose(365 * interval[:, 0], [396, 334])
