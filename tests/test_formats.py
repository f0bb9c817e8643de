"""Saved fits open, whole, in every release. Never regenerate the files of a format: add a migration instead."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayescrab
from bayescrab import InputError
from bayescrab.assessments.tier4 import priors as tier4_priors
from bayescrab.assessments.tier4.settings import Settings
from bayescrab.inference.graphs import points_of
from bayescrab.inputs.priors import fixed, variance
from bayescrab.runs.engines import engine_for
from tests.conftest import quiet_fit

FORMAT_1 = Path(__file__).parent / "format-1"
SAVED = sorted(Path(__file__).parent.glob("format-*/*.nc"))


def test_a_saved_fit_comes_back_whole(simulated_fit, tmp_path):
    loaded = bayescrab.load_fit(simulated_fit.save(tmp_path / "saved.nc"))
    assert loaded.summary() == simulated_fit.summary() and loaded.spec.parameters == simulated_fit.spec.parameters
    assert loaded.spec.document == simulated_fit.spec.document


def test_a_damaged_or_later_fit_is_refused(tmp_path, monkeypatch):
    (tmp_path / "cut.nc").write_bytes((FORMAT_1 / "tier4.nc").read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        bayescrab.load_fit(tmp_path / "cut.nc")
    monkeypatch.setattr("bayescrab.runs.netcdf.FORMAT", 0)
    with pytest.raises(InputError, match="later bayescrab"):
        bayescrab.load_fit(FORMAT_1 / "tier4.nc")


@pytest.mark.parametrize("file", SAVED, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_saved_fits_still_open_and_report_with_the_draws_that_they_hold(file, tmp_path):
    fit, then = bayescrab.load_fit(file), json.loads(file.with_name("medians.json").read_text())[file.stem]
    assert {name: fit.summary()["quantities"][name]["median"] for name in then} == pytest.approx(then)
    assert "Executive summary" in fit.report(tmp_path / "report.html").read_text()
    again = bayescrab.load_fit(fit.save(tmp_path / "again.nc"))
    with xr.open_datatree(file, engine="h5netcdf") as stored:
        assert all(again.idata[group].equals(stored[group]) for group in stored.children)
    assert again.idata.attrs["format"] == 2 and again.summary() == fit.summary()


def test_a_format_1_fit_gains_what_it_lacked():
    summary = bayescrab.load_fit(FORMAT_1 / "csa.nc").summary()
    assert "recruits" in summary["series"] and "approaching_overfished" in summary["probabilities"]
    assert {"last_survey", "bias"} <= set(summary["checks"]) and summary["checks"]["earlier_advice"] == "pass"


def test_a_format_1_fit_whose_advice_has_been_corrected_says_so(tanner_fit):
    """As Tanner's was saved then: an OFL of zero at level c."""
    idata = tanner_fit.idata.copy(deep=True)
    idata["posterior"]["ofl"] = idata["posterior"]["ofl"].where(idata["posterior"]["status"] > 0.25, 0.0)
    summary = bayescrab.Fit(tanner_fit.spec, idata, tanner_fit.record | {"earlier_advice": True}).summary()
    assert summary["quantities"]["ofl"]["q025"] == 0 and summary["checks"]["earlier_advice"] == "warn"
    assert f"({tanner_fit.summary()['quantities']['ofl']['q025']:.3f} to" in summary["cautions"][0]


@pytest.mark.parametrize("model", ["tier4", "csa", "tier5"])
def test_todays_model_has_the_density_that_format_1_was_sampled_from(model):
    """That was computed by other code, with hand-written kernels."""
    fit = bayescrab.load_fit(FORMAT_1 / f"{model}.nc")
    engine = engine_for(fit.spec)
    today = [engine.target(point)[0] for point in points_of(engine.model, fit.draws)]
    assert np.ptp(today - fit.idata["sample_stats"]["lp"].values.ravel()) < 1e-6


@pytest.mark.parametrize("folder", ["format-1", "format-2"])
def test_a_later_change_of_default_does_not_alter_a_saved_fit(folder, monkeypatch):
    file = FORMAT_1.with_name(folder) / "tier4.nc"
    before = bayescrab.load_fit(file)
    monkeypatch.setitem(tier4_priors._BALANCE, "F_sd", variance("SD of log F among years", fixed(9.0)))
    validate = Settings.model_validate

    def with_later_defaults(document):
        return validate(document | {"reference": {"p_star": 0.3} | document.get("reference", {})})

    monkeypatch.setattr(Settings, "model_validate", with_later_defaults)
    fresh, after = bayescrab.load(FORMAT_1 / "assessment.toml"), bayescrab.load_fit(file)
    assert (fresh.parameters.centre("F_sd"), fresh.settings.reference.p_star) == (9, 0.3)
    assert after.spec.parameters == before.spec.parameters and after.summary() == before.summary()


def test_a_format_1_specification_still_runs():
    spec = bayescrab.load(FORMAT_1 / "assessment.toml")
    assert quiet_fit(spec, draws=20, tune=50).summary()["year"] == 2007
