from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

import bayescrab
from bayescrab.advice.estimates import advise
from bayescrab.assessments.specification import override
from bayescrab.runs.engines import engine_for
from validation import posteriors


def test_the_simulated_stock_recovers_its_truth(size_fit):
    assert [row.cells() for row in posteriors.snow_recovery(size_fit) if not row.met] == []


def test_a_size_cut_off_and_the_tier_4_rule(size_fit):
    tier4 = override(
        size_fit.spec, {"reference.tier": 4, "reference.equation": "linear", "reference.years": "1997-2019"}
    )
    estimates = advise(tier4, size_fit.outcome)
    np.testing.assert_allclose(
        estimates.quantities["ofl"], estimates.quantities["f_ofl"] * estimates.series["biomass"][:, -1]
    )
    np.testing.assert_allclose(estimates.quantities["ofl"], size_fit.estimates.equations["linear"])
    large = override(size_fit.spec, {"dynamics.mature_size": 101})
    np.testing.assert_allclose(large.data.layout.currency_mask[0, :, 14:17], [[0, 0.8, 1]] * 2)
    assert not large.data.layout.currency_mask[1].any()


@pytest.mark.parametrize(
    "overrides",
    [
        {"observation.composition": "dirichlet-multinomial", "fleets.survey.selectivity": "by-size"},
        {"dynamics.terminal_molt": False, "dynamics.mature_size": 70, "dynamics.die_offs": []},
    ],
    ids=["Dirichlet-multinomial, by-size selectivity", "no terminal molt"],
)
def test_other_structures_conserve_crab_and_simulate_their_data(overrides):
    tables = {name: table.rows for name, table in bayescrab.load("snow-crab-simulated").tables.items()}
    males_or_all = {name: tables[name].query("sex == 'male' or maturity == 'all'") for name in ("index", "composition")}
    spec = bayescrab.load("snow-crab-simulated", overrides, data=males_or_all)
    engine = engine_for(spec)
    drawn = engine.evaluate(engine.prior_points[:3], np.random.default_rng(0))
    np.testing.assert_allclose(drawn.replicates["composition"].sum(axis=-1), 1)
    stock = spec.outcome(drawn.variables).stock
    stock = replace(stock, bycatch={})
    later = stock.step(np.zeros(3), np.full((3, 2), 10.0))
    np.testing.assert_allclose(later.numbers.sum(axis=(2, 3)), (stock.numbers * np.exp(-stock.M)).sum(axis=(2, 3)) + 10)
    assert (
        stock.numbers.shape[2] == len(spec.data.layout.maturities)
        and np.isfinite(drawn.log_likelihood["composition"]).all()
    )


def test_the_report_has_the_size_models_figures(size_fit, tmp_path):
    size_fit.report(tmp_path)
    figures = {file.stem for file in (tmp_path / "figures").iterdir()}
    assert {"compositions", "composition-1", "selectivity", "growth-and-maturity", "series", "ofl-by-chain"} <= figures


def test_female_maturity_needs_a_terminal_molt():
    with pytest.raises(bayescrab.InputError, match="index.csv, row .*mature_size is for males"):
        bayescrab.load("snow-crab", {"dynamics.terminal_molt": False, "dynamics.mature_size": 70})


def test_snow_crab_says_that_it_leans_on_published_priors():
    assert "no size compositions" in " ".join(bayescrab.load("snow-crab").cautions)


def test_the_first_year_prior_leaves_no_maturity_class_empty(size_fit):
    """At equilibrium large females are all mature; a first survey that saw immature ones must not be ruled out."""
    centre = size_fit.spec.model()["baseline_numbers"].get_value()
    assert (centre / centre.sum(axis=1, keepdims=True)).min() == pytest.approx(0.02 / 1.02, rel=0.01)


def test_the_priors_are_centred_on_the_plain_maturing_curve():
    """Departures from the curve, however they are sampled, play no part in where the vague priors sit."""
    smooth, logistic = (bayescrab.load("snow-crab-simulated", {"priors.maturity_sd": sd}).model() for sd in (0.7, 0))
    np.testing.assert_allclose(smooth["baseline_numbers"].get_value(), logistic["baseline_numbers"].get_value())


def test_a_survey_within_others_takes_their_product(size_fit):
    capture = size_fit.idata["posterior"]["capture"]
    study, survey, both = (capture.sel(fleet=name) for name in ("study_net", "survey", "survey_in_study"))
    np.testing.assert_allclose(both, study * survey)


def test_a_dome_shaped_selectivity_is_the_product_of_two_logistics():
    overrides = {"fleets.trawl.selectivity": "double-logistic", "priors.falling_l50_trawl": 110}
    spec = bayescrab.load("snow-crab", overrides)
    engine = engine_for(spec)
    drawn = engine.evaluate(engine.prior_points[:3]).variables
    l50, slope, falling = (drawn[f"{name}_trawl"][:, None] for name in ("l50", "slope", "falling_slope"))
    size = (spec.data.layout.edges[1:] + spec.data.layout.edges[:-1]) / 2
    expected = expit(slope * (size - l50)) * expit(falling * (110 - size))
    np.testing.assert_allclose(drawn["capture"][:, engine.model.coords["fleet"].index("trawl"), 0], expected)
