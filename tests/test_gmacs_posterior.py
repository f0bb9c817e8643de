"""From an imported model to a posterior: the departures, the bridge, and the analyses. The model is simulated."""

import numpy as np
import pytest

import bayescrab
from bayescrab.assessments.specification import before_departures, override
from bayescrab.inputs import departures
from bayescrab.report import source
from tests.conftest import quiet_fit
from tests.test_gmacs_import import edited, simulated, written
from validation.reference import whole_model
from validation.simulated_king_crab import Design

QUICK = {"draws": 50, "tune": 100, "progress": False}
DIE_OFF = "log_ratio_M_2012"


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    return whole_model(written(tmp_path_factory.mktemp("model"), Design()), {"point.jitters": 1, "sampler.thin": 1})


@pytest.fixture(scope="module")
def folder(made_once, spec):
    return made_once("imported", lambda folder: quiet_fit(spec, draws=100, tune=200).save(folder))


@pytest.fixture
def fit(folder):
    opened = bayescrab.load_fit(folder)
    opened.folder = None
    return opened


def prior(spec, name=DIE_OFF):
    return spec.parameters[name].priors[0]


def test_departures_can_be_removed_and_never_touch_a_replay(spec):
    without = override(spec, {"use_departures": False})
    assert (prior(spec).dist, prior(without).dist) == ("normal", "uniform")
    assert prior(before_departures(spec)) == prior(without) and not departures.stated(without.document)
    assert bayescrab.replay(spec)["objective"] == bayescrab.replay(without)["objective"]


def test_a_users_setting_outranks_a_departure(spec):
    assert prior(override(spec, {f"priors.{DIE_OFF}": 0.5})).dist == "fixed"
    narrower = prior(override(spec, {f"priors.{DIE_OFF}.sigma": 0.3}))
    assert (narrower.dist, narrower.sigma, narrower.upper) == ("normal", 0.3, prior(spec).upper)


def test_the_bridge_goes_from_the_truth_by_each_departure_to_the_posterior(fit, spec):
    bridge, _, weights, _ = source.describe(fit)
    bridge, scenarios = bridge.table.set_index("step"), weights.table
    names = [f"The mode after {name}" for name in departures.stated(spec.document)]
    assert names and list(bridge.index[2 : 2 + len(names)]) == names
    assert bridge["last MMB"].iloc[0] == pytest.approx(bayescrab.replay(spec)["series"]["mmb"]["2024"], rel=1e-5)
    assert bridge["OFL"]["The nearest mode"] == pytest.approx(bayescrab.point(spec)["advice"]["ofl"], rel=1e-3)
    mmb = fit.estimates.series["mmb"][:, -1]
    assert bridge["last MMB"].iloc[-1] == pytest.approx(np.median(mmb), rel=1e-5)
    assert abs(np.log(simulated(Design())[1].mmb(2024)) - np.log(mmb).mean()) < 3 * np.log(mmb).std()
    assert list(scenarios["scenario"][1:]) == list(spec.settings.scenarios) and scenarios["OFL"].gt(0).all()


def test_a_prior_can_be_put_on_an_m_that_gmacs_fixed(tmp_path):
    control = edited("simulated.ctl", " # M", 6, -4, Design())[0]
    spec = whole_model(
        written(tmp_path, Design(), simulated_ctl=control), {"point.jitters": 0, "sampler.thin": 1, "scenarios": {}}
    )
    base = bayescrab.fit(spec, **QUICK)
    table = bayescrab.sensitivity(base, median=[0.3], cv=[0.02], **QUICK).table
    assert spec.parameters.is_fixed("M") and table["M"][0] == 0.2 and 0.22 < table["M"][1] < 0.32


def test_retro_project_and_compare_work_on_an_import(fit):
    assert np.isfinite(bayescrab.retro(fit, peels=1, **QUICK).table.select_dtypes(float).iloc[-1]).any()
    projected = bayescrab.project(fit, years=3, progress=False)
    assert projected.table["strategy"][0] == "No fishing" and len(projected.table) > 1
    assert len(bayescrab.compare({"one": fit, "the same": fit}).table) == 2
