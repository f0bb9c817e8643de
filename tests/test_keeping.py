"""No work is lost: not the user's files, and not a finished fit."""

import json
import os
import shutil
from pathlib import Path

import pytest

import bayescrab
from bayescrab import cli as commands
from bayescrab.system import storage
from tests.conftest import cli, quiet_fit

CLEAN = Path(__file__).parent / "cases" / "clean-tier4"
WALK = {"dynamics.process": "random-walk"}


@pytest.fixture(scope="module")
def small_fit():
    return quiet_fit(bayescrab.load(CLEAN, WALK), draws=100, tune=200)


@pytest.fixture
def fit(small_fit):
    return bayescrab.Fit(small_fit.spec, small_fit.idata, small_fit.record)


@pytest.fixture
def held_open(monkeypatch):
    """Names that cannot be replaced, as on Windows while they are open, with the number of refusals left."""
    refusals, replace = {}, os.replace

    def as_on_windows(source, target):
        if refusals.get(Path(target).name, 0) > 0:
            refusals[Path(target).name] -= 1
            raise PermissionError(13, "Access is denied", str(target))
        replace(source, target)

    monkeypatch.setattr(storage.os, "replace", as_on_windows)
    monkeypatch.setattr(storage, "_PAUSE_S", 0)
    return refusals


def test_the_users_files_under_a_reports_names_stop_a_run_before_it_samples(tmp_path):
    mine = [tmp_path / "tables" / "series.csv", tmp_path / "figures" / "biomass.png"]
    for file in mine:
        storage.write(file, "mine")
    finished = cli("run", CLEAN, "--out", tmp_path)
    assert finished.returncode == 2 and "tables/series.csv, figures/biomass.png" in finished.stderr
    assert "Sampling" not in finished.stderr and [file.read_text() for file in mine] == ["mine", "mine"]


def test_a_second_run_into_a_folder_is_refused_before_it_samples(tmp_path):
    with storage.locked(tmp_path):
        finished = cli("run", CLEAN, "--out", tmp_path, "--force")
    assert finished.returncode == 2 and "in use by another run" in finished.stderr
    with storage.locked(tmp_path):
        assert not (tmp_path / "fit.nc").exists()


def test_an_edited_word_report_or_table_is_kept(fit, tmp_path):
    edited = [fit.report(tmp_path, "docx"), fit.report(tmp_path).parent / "tables" / "series.csv"]
    for file in edited:
        file.write_text("my edits")
    with pytest.warns(storage.SavedElsewhere):
        assert fit.report(tmp_path, "docx").name == "report (2).docx" and fit.report(tmp_path).name == "report.html"
    assert [file.read_text() for file in edited] == ["my edits"] * 2 and (tmp_path / "tables/series (2).csv").exists()


def test_a_file_held_for_a_moment_is_replaced_and_one_left_open_is_not(fit, tmp_path, held_open):
    held_open["fit.nc"] = 2
    first = fit.save(tmp_path)
    held_open["fit.nc"] = 99
    with pytest.warns(storage.SavedElsewhere, match="open in another program"):
        second = fit.save(tmp_path, force=True)
    assert (first.name, second.name) == ("fit.nc", "fit (2).nc")
    assert bayescrab.load_fit(second).summary() == fit.summary() and not list(tmp_path.glob("*.part"))


def test_a_fit_survives_the_loss_of_its_folder(fit, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "now-a-file").touch()
    with pytest.raises((bayescrab.InputError, OSError)):
        commands._keep(fit, tmp_path / "now-a-file" / "run", False)
    (rescued,) = tmp_path.glob("bayescrab-*/fit.nc")
    assert str(rescued) in capsys.readouterr().err and bayescrab.load_fit(rescued).summary() == fit.summary()


def test_a_report_says_that_the_inputs_have_changed_and_mends_a_stale_summary(tmp_path):
    stock, run = Path(shutil.copytree(CLEAN, tmp_path / "stock")), tmp_path / "run"
    fit = quiet_fit(bayescrab.load(stock, WALK), draws=100, tune=200)
    fit.save(run)
    assert not bayescrab.load_fit(run).changed_inputs
    (stock / "survey.csv").write_text((stock / "survey.csv").read_text().replace("15102", "15103"))
    (run / "summary.json").write_text('{"quantities": {"ofl": 1}}')
    assert "The inputs have changed since this fit: survey.csv" in " ".join(cli("report", run).stdout.split())
    assert json.loads((run / "summary.json").read_text())["quantities"] == fit.summary()["quantities"]
