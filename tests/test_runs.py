"""The command line, saved work, and what survives when things go wrong."""

import errno
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import arviz
import pandas as pd
import pytest

import bayescrab
from bayescrab import InputError
from bayescrab.system import storage
from tests.conftest import cli


def test_a_run_writes_the_contracted_summary(tanner_run):
    summary = json.loads((tanner_run / "summary.json").read_text())
    assert [summary[key] for key in ("format", "model", "unit", "year")] == [1, "tier4", "kt", 2010]
    for name in ("ofl", "mmb", "b_msy", "status", "f_msy", "f_ofl", "M", "q"):
        estimate = summary["quantities"][name]
        assert (
            set(estimate) == {"median", "mean", "q025", "q975"}
            and estimate["q025"] <= estimate["median"] <= estimate["q975"]
        )
    assert list(summary["series"]["mmb"])[-1] == "2009" and list(summary["series"]["biomass"])[-1] == "2010"
    assert list(summary["series"]["recruits"]) == [str(year) for year in range(1970, 2011)]
    assert set(summary["checks"].values()) == {"pass", "warn"}
    assert any("no survey for 1971-1972" in note for note in summary["notes"])
    assert summary["advice"]["ofl"] == summary["quantities"]["ofl"]["median"]
    assert summary["advice"]["abc"] <= summary["advice"]["max_abc"] <= summary["quantities"]["ofl"]["median"]
    assert sum(summary["probabilities"][f"level_{level}"] for level in "abc") == pytest.approx(1)
    assert summary["diagnostics"]["converged"] and set(summary["timing"]) >= {
        "compile_s",
        "sample_s",
        "total_s",
        "gradient_us",
    }


def test_plain_arviz_opens_the_fit_and_agrees(tanner_run):
    idata, summary = arviz.from_netcdf(tanner_run / "fit.nc"), json.loads((tanner_run / "summary.json").read_text())
    assert float(idata["posterior"]["ofl"].median()) == pytest.approx(summary["quantities"]["ofl"]["median"])
    assert float(idata["observed_data"]["index"][0]) == pytest.approx(274.40)
    assert float(arviz.rhat(idata, var_names=["M"])["M"]) <= summary["diagnostics"]["rhat_max"]
    assert idata.attrs["format"] == 2 and json.loads(idata.attrs["specification"])["model"] == "tier4"


def test_the_report_is_self_contained_and_every_exhibit_is_a_file(tanner_run):
    html = (tanner_run / "report.html").read_text()
    assert not re.search(r'(src|href)="(?!data:|#)', html) and "<script" not in html
    assert html.count("<img") == len(list((tanner_run / "figures").glob("*.png"))) > 10
    assert html.count("<table>") == len({file.stem for file in (tanner_run / "tables").iterdir()} - {"draws"}) > 10
    kt, pounds = (pd.read_csv(tanner_run / "tables" / f"status-{unit}.csv") for unit in ("kt", "million-lb"))
    assert kt["Year"].tolist()[-2:] == ["2009/10", "2010/11"] and pounds["OFL"][3] == pytest.approx(2.27 * 2.2046226)


def test_an_unconverged_run_exits_3_keeps_text_inert_and_reports_without_its_inputs(own_stock, tmp_path):
    name, out = '=<script>alert("$x$")</script>', tmp_path / "out"
    finished = cli(
        "run",
        own_stock,
        "--out",
        out,
        "--draws",
        30,
        "--tune",
        60,
        "--set",
        f"stock={name}",
        "--set",
        f"priors.M.source={name}",
    )
    assert finished.returncode == 3 and "Traceback" not in finished.stderr
    shutil.rmtree(own_stock.parent)
    (out / "report.html").unlink()
    (out / "tables" / "mine.csv").write_text("mine")
    assert cli("report", out).returncode == 3
    html = (out / "report.html").read_text()
    assert html.index("Not converged: do not use") < html.index("Try --draws") < html.index('class="card"')
    assert "<script" not in html and "&lt;script&gt;" in html and (out / "tables" / "mine.csv").exists()
    assert pd.read_csv(out / "tables" / "priors.csv")["source"][0] == f"'{name}"


def test_a_run_is_not_overwritten_and_a_bad_folder_is_found_before_sampling(tanner_run, tmp_path):
    (tmp_path / "file").touch()
    for out, message in ((tanner_run, "--force"), (tmp_path / "file" / "run", "cannot write")):
        finished = cli("run", "tanner", "--out", out)
        assert finished.returncode == 2 and message in finished.stderr and "Building" not in finished.stderr
    with pytest.raises(InputError, match="already holds fit.nc"):
        bayescrab.load_fit(tanner_run).save(tanner_run)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_earlier_one_whole(tanner_run, tmp_path, sent):
    folder = Path(shutil.copytree(tanner_run, tmp_path / "run"))
    command = [sys.executable, "-m", "bayescrab", "run", "tanner", "--out", str(folder), "--force", "--seed", "2"]
    reset = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}  # a background shell ignores it
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **reset) as process:
        next(line for line in process.stderr if "Sampling" in line)
        process.send_signal(sent)
        assert "Traceback" not in process.stderr.read() and process.wait() != 0
    for name in ("fit.nc", "summary.json", "report.html"):
        assert (folder / name).read_bytes() == (tanner_run / name).read_bytes()


def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    storage.write(tmp_path / "a", "old")
    monkeypatch.setattr(storage.os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        storage.write(tmp_path / "a", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.parametrize(
    "arguments",
    [
        ("check", "taner"),
        ("point", "tanner", "--set", "x"),
        ("report", "nowhere"),
        ("init", "x", "y"),
        ("import", "x.dat", "y"),
    ],
)
def test_bad_input_exits_2_with_one_line(arguments, tmp_path):
    finished = cli(*arguments, cwd=tmp_path)
    assert finished.returncode == 2 and finished.stderr.startswith("Error: ") and finished.stderr.count("\n") == 1


def test_list_init_check_and_point(tmp_path):
    assert "tanner" in cli("list").stdout.split()
    assert cli("init", "tanner", tmp_path).returncode == 0 and cli("init", "tanner", tmp_path).returncode == 2
    assert (
        "M: lognormal(median 0.3, cv 0.15)"
        in cli("check", tmp_path / "assessment.toml", "--set", "priors.M.median=0.3").stdout
    )
    assert json.loads(cli("point", tmp_path, "--json").stdout)["advice"]["ofl"] == pytest.approx(1.4455, abs=6e-4)


def test_the_cache_is_where_it_is_put_and_a_run_survives_its_damage_and_single_precision(tmp_path):
    flags = {"BAYESCRAB_CACHE": str(tmp_path / "cache"), "PYTENSOR_FLAGS": "floatX=float32,numba__cache=False"}
    options, arguments = {"env": os.environ | flags}, ("point", "tanner-rebuilding", "--json")
    first = cli(*arguments, **options)
    files = list((tmp_path / "cache").iterdir())
    assert files and json.loads(first.stdout)["advice"] == pytest.approx(bayescrab.point("tanner-rebuilding")["advice"])
    for file in files:
        file.write_bytes(file.read_bytes()[:100])
    assert cli(*arguments, **options).stdout == first.stdout
    assert cli("cache", "--clear", **options).stdout.strip() == str(tmp_path / "cache")
    assert not any(file.exists() for file in files)
