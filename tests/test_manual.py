"""The manual says what the code does."""

import re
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
