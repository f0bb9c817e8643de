"""The manual says what the code does."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import nbclient
import nbformat
import pytest

import bayescrab
from bayescrab.inputs.errors import LIMITS
from validation import schema

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"


def test_the_reference_is_that_of_the_schema():
    """If this fails, run `python -m validation reference`."""
    tables = (DOCS / "tables.md").read_text("utf-8")
    assert schema.keys() in (DOCS / "specification.md").read_text("utf-8") and schema.columns() in tables
    assert all(f"| {what} | {most:,} |" in tables for what, most in LIMITS.items())


def test_every_public_function_is_in_the_python_reference():
    page = (DOCS / "python.md").read_text("utf-8")
    assert schema.functions() in page
    assert {name for name in bayescrab.__all__ if f"### {name}\n" not in page} == {"Fit", "InputError"}


def has_r():
    wanted = ["Rscript", "-e", "library(jsonlite); library(posterior)"]
    return bool(shutil.which("Rscript")) and subprocess.run(wanted, capture_output=True).returncode == 0


def test_the_r_script_runs_and_reads_the_runs_own_figures(tmp_path):
    if not has_r():
        pytest.skip("needs R, with jsonlite and posterior")
    (script,) = re.findall(r"```r\n(.*?)```", (DOCS / "r.md").read_text("utf-8"), re.S)
    (tmp_path / "run.R").write_text(script + 'cat("\\n", median(draws$ofl), posterior::nchains(draws), nrow(mmb))')
    path = {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    finished = subprocess.run(["Rscript", "run.R"], cwd=tmp_path, env=os.environ | path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    summary = json.loads((tmp_path / "tanner-run" / "summary.json").read_text())
    expected = [summary["advice"]["ofl"], 4, len(summary["series"]["mmb"])]
    assert [float(x) for x in finished.stdout.split()[-3:]] == pytest.approx(expected, rel=1e-6)
    assert (tmp_path / "mmb.png").stat().st_size > 1000


def test_the_walkthroughs_files_load(tmp_path):
    blocks = re.findall(r"```(?:csv|toml)\n(.*?)```", (DOCS / "your-stock.md").read_text("utf-8"), re.S)
    for name, text in zip(["survey.csv", "catch.csv", "assessment.toml"], blocks, strict=True):
        (tmp_path / name).write_text(text)
    assert bayescrab.point(tmp_path)["year"] == 2024


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", *DOCS.glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")  # so that figures are shown in the notebook, as they are for a user
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, timeout=900, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert notebook.cells[-1].outputs
