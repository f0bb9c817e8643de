"""What a catch-survey analysis may vary by stage, year and block, checked by arithmetic on draws of the prior."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescrab
from bayescrab.advice.estimates import advise
from bayescrab.runs.engines import engine_for

YEARS = np.arange(2000, 2008)


def drawn(survey_columns=None, **settings):
    """An invented stock that is never fished, and five draws of it."""
    survey = pd.DataFrame({"year": YEARS, "recruit": 2.0, "postrecruit": 5.0} | (survey_columns or {}))
    catch = pd.DataFrame({"year": YEARS[:-1], "catch": "closed"})
    document = {"model": "csa", "stock": "Invented", "unit": "lb", "dynamics": {"weights": [3, 5]}}
    document["priors"] = {"q": {"median": 1e-3, "cv": 0.3}, "selectivity": 1.0}
    overrides = {key.replace("__", "."): value for key, value in settings.items()}
    spec = bayescrab.load(document, overrides, data={"survey": survey, "catch": catch})
    engine = engine_for(spec)
    return spec, engine.evaluate(engine.prior_points[:5])


def mortality(draws):
    """By draw and year, from the crab that are postrecruits a year later."""
    numbers = draws["stage_numbers"][:, :, 0]
    return -np.log(numbers[:, 1:, 1] / numbers[:, :-1].sum(axis=2))


def test_each_stage_dies_at_its_own_rate():
    numbers = drawn(priors__M=0.2, priors__M_recruit=0.6)[1].variables["stage_numbers"][:, :, 0]
    np.testing.assert_allclose(numbers[:, 1:, 1], numbers[:, :-1] @ np.exp([-0.6, -0.2]))


def test_a_block_changes_m_in_its_years_alone():
    draws = drawn(priors__M=0.2, blocks__M=["2002-2004"], priors__M_2002_2004=0.9)[1].variables
    np.testing.assert_allclose(mortality(draws), [[0.2, 0.2, 0.9, 0.9, 0.9, 0.2, 0.2]] * 5)


def test_yearly_survival_multiplies_m():
    draws = drawn(priors__M=0.2, dynamics__yearly_survival=True)[1].variables
    np.testing.assert_allclose(mortality(draws), 0.2 * np.exp(draws["M_deviation"]))
    assert draws["M_deviation"].std(axis=1).min() > 0


def seen_over_true(spec, evaluated):
    """By draw, year and stage."""
    rows, draws = spec.observations["index"], evaluated.variables
    at = rows["year"].to_numpy() - YEARS[0], 0, rows["stage"].str.contains("postrecruit").to_numpy(int)
    ratio = evaluated.expected["index_expected"] / draws["stage_numbers"][:, *at] / draws["q"].reshape(-1, 1)
    return ratio[:, np.lexsort((at[2], at[0]))].reshape(5, len(YEARS), 2)


def test_a_year_effect_is_shared_by_the_stages():
    spec, evaluated = drawn(observation__year_effect=True)
    effect = np.exp(evaluated.variables["q_deviation"])
    np.testing.assert_allclose(seen_over_true(spec, evaluated), np.stack([effect, effect], axis=2))


def test_a_later_survey_sees_fewer_crab():
    timing = np.array([0, 0, 0.25, 0, 0.5, 0, 0.1, 0])
    spec, evaluated = drawn({"timing": timing}, priors__M=0.4)
    np.testing.assert_allclose(seen_over_true(spec, evaluated)[0, :, 1], np.exp(-0.4 * timing))


def test_an_adopted_m_sets_fmsy_and_unsurveyed_areas_expand_the_total():
    spec, evaluated = drawn(reference__M=0.32, reference__unsurveyed=0.25, reference__harvest_rate=0.4)
    found = advise(spec, spec.outcome(evaluated.variables))
    assert np.ptp(found.quantities["M"]) > 0 and found.quantities["f_msy"] == pytest.approx(0.32)
    np.testing.assert_allclose(found.quantities["expanded_biomass"], 1.25 * found.series["biomass"][:, -1])
    np.testing.assert_allclose(found.quantities["expanded_ghl"], 1.25 * 0.4 * found.series["biomass"][:, -1])


def test_vague_priors_are_placed_at_the_shared_selectivity_and_molting():
    pooled, shared = (
        bayescrab.load("southeast-tanner-simulated", {"dynamics.by_area": by_area}).model()["baseline_numbers"]
        for by_area in (["selectivity", "molting"], [])
    )
    np.testing.assert_allclose(pooled.get_value(), shared.get_value())


@pytest.mark.parametrize("by_area", [["selectivity"], ["molting"], ["selectivity", "molting"]])
def test_an_areas_selectivity_is_lognormal_about_the_shared_one(by_area):
    engine = engine_for(bayescrab.load("southeast-tanner-simulated", {"dynamics.by_area": by_area}))
    draws = engine.evaluate(engine.prior_points).variables
    assert ("area_molting_probabilities" in draws) == ("molting" in by_area)
    if "selectivity" in by_area:
        logs = np.log(draws["area_selectivities"] / draws["selectivity"].reshape(-1, 1))
        assert stats.kstest((logs / draws["selectivity_pooling"][:, None]).ravel(), "norm").pvalue > 0.001
