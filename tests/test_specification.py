import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescrab
from bayescrab import InputError
from bayescrab.assessments import catalog
from bayescrab.inputs.documents import parse_assignments
from bayescrab.inputs.priors import Prior


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


@pytest.mark.parametrize("name", catalog.bundled())
def test_a_copy_of_each_bundled_assessment_holds_the_same_data(name, tmp_path):
    original, copy = bayescrab.load(name), bayescrab.load(catalog.copy(name, tmp_path))
    assert {n: t.to_json() for n, t in copy.tables.items()} == {n: t.to_json() for n, t in original.tables.items()}
    assert copy.parameters == original.parameters
    assert ("simulated" in name) == ("simulated" in copy.settings.stock)


def test_the_minimal_specification_needs_only_a_survey():
    survey = pd.DataFrame({"year": [2000, 2001, 2002, 2003], "biomass": [10.0] * 4, "cv": 0.2})
    spec = bayescrab.load({"model": "tier4", "stock": "x", "unit": "t", "priors": {"M": 0.2}}, data={"survey": survey})
    at_mating = 10 * np.exp(-0.2 * 0.625)
    assert bayescrab.point(spec)["quantities"]["b_msy"] == pytest.approx(at_mating)


@pytest.mark.parametrize(
    ("name", "setting", "message"),
    [
        ("tanner", "dynamics.proces=x", "dynamics.proces is not a known key. Did you mean 'process'"),
        ("tanner", "priors.m=0.2", "priors.m is not a parameter of this model. Did you mean 'M'"),
        ("tanner", "priors.M.medain=0.2", "Did you mean 'median'"),
        ("tanner", "priors.M.median=-1", "priors.M.median cannot be -1"),
        ("tanner", "priors.M.cv=15", "priors.M.cv cannot be 15"),
        ("tanner", "priors.M=23", "between 0.001 and 5"),
        ("tanner", "priors.q=0", "priors.q"),
        ("tanner", "priors.q=-1", "impossible"),
        ("tanner", "priors.M.median=nan", "finite"),
        ("tanner", 'priors.q={dist="uniform", lower=2, upper=1}', "lower must be below upper"),
        ("tanner", 'priors.q={dist="beta", mean=0.5, sigma=0.6}', "a beta prior needs"),
        ("tanner", 'priors.q={dist="gamma", mean=1}', "a gamma prior takes mean and cv"),
        ("tanner", "reference.years=1950-1970", "has 1950-1968, outside the data. Choose among 1969-2009"),
        ("tanner", "reference.years=1980-1970", "not a year or a range"),
        ("tanner", "reference.alpha=0.5", "alpha must not be above beta"),
        ("tanner", "unit=tons", "not a unit of mass"),
        ("tanner", "model=teir4", "Did you mean 'tier4'"),
        ("tanner", "format=2", "format cannot be 2"),
        ("tanner", "data.survey=absent.csv", "absent.csv: there is no such file"),
        ("tanner", "sampler.draws=1000000", "more than the limit"),
        ("tanner", "observation.weights.survye=2", "Did you mean 'survey'"),
        ("st-matthew", "priors.handling_mortality={median=0.2, cv=0.3}", "allows values above 1"),
        ("st-matthew", "priors.selectivity=[1,1,1]", "give one prior, or 2"),
        ("st-matthew", "fleets.directed.closed=1999-2009", "row 23: there is a catch in 2009"),
        ("st-matthew", "fleets.trawl.unknown=1980", "gap: no catch by 'trawl' for 1978-1979, 1981-1991"),
        ("st-matthew", "fleets.trawl.role=directed", "are all directed"),
        ("st-matthew", "dynamics.growth=[[1,0],[0,1]]", "growth needs 4 rows"),
        ("st-matthew", "dynamics.die_offs=[{year=1950}]", "outside the data"),
        ("snow-crab", "reference.equation=linear", "is for Tier 4"),
        ("snow-crab", "dynamics.terminal_molt=false", "need a dynamics.mature_size"),
        ("snow-crab", f"dynamics.bins={list(range(300))}", "at most 201"),
        ("pribilof-golden-king", "reference.years=1993-2004", "retained is unknown for 2003"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(name, setting, message):
    with pytest.raises(InputError, match=message):
        bayescrab.load(name, parse_assignments([setting]))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("catch.csv", "1975,30.49", "1974,30.49", "catch.csv, row 8: year 1974 is a duplicate"),
        ("catch.csv", "1975,30.49", "1975,-30.49", "catch.csv, row 8, column 'catch': -30.49 is negative"),
        ("catch.csv", "1975,30.49", "#", "catch.csv, row 9: there is a gap: no catch for 1975"),
        ("catch.csv", "1975,30.49", "1975,30490", "catch.csv, row 8: the stock could not supply.*units"),
        ("assessment.toml", "equation =", "equasion =", r"assessment.toml, line \d+: reference.equasion"),
        ("assessment.toml", '"kt"', "“kt”", "line 3.*not valid TOML"),
    ],
)
def test_a_bad_file_is_refused_with_its_row(own_stock, file, old, new, message):
    edit(own_stock.with_name(file), old, new)
    with pytest.raises(InputError, match=message):
        bayescrab.load(own_stock)


def test_too_many_areas_are_refused():
    survey = pd.DataFrame({"year": 2000, "area": [f"a{i}" for i in range(101)], "recruit": 1.0, "postrecruit": 1.0})
    with pytest.raises(InputError, match="101 areas is more than the limit of 100"):
        bayescrab.load({"model": "csa", "stock": "x", "unit": "lb"}, data={"survey": survey})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_specification_from_notepad_with_windows_paths_loads(own_stock, encoding):
    (own_stock.parent / "tables").mkdir()
    own_stock.with_name("survey.csv").rename(own_stock.parent / "tables" / "new.csv")
    own_stock.with_name("catch.csv").rename(own_stock.parent / "tables" / "catch.csv")
    text = (
        own_stock.read_text()
        .replace('"survey.csv"', r'"tables\new.csv"')
        .replace('"catch.csv"', r"'.\tables\catch.csv'")
    )
    own_stock.write_bytes(text.replace("Eastern", "Côte").replace("\n", "\r\n").encode(encoding))
    summary = bayescrab.point(own_stock)
    assert summary["stock"].startswith("Côte") and summary["quantities"] == bayescrab.point("tanner")["quantities"]


def test_an_override_changes_one_number_of_a_prior():
    prior = bayescrab.load("tanner", {"priors.M.median": 0.3}).parameters["M"].priors[0]
    assert (prior.median, prior.cv, prior.source) == (0.3, 0.15, "changed for this run")


@given(st.sampled_from(["lognormal", "gamma", "beta"]), st.floats(0.05, 0.6), st.floats(0.05, 0.6))
def test_a_prior_has_the_moments_that_it_states(dist, centre, cv):
    stated = {"lognormal": {"median": centre, "cv": cv}, "gamma": {"mean": centre, "cv": cv}}
    frozen = Prior(dist=dist, **stated.get(dist, {"mean": centre, "sigma": cv * centre})).distribution()
    assert frozen.std() / frozen.mean() == pytest.approx(cv)
    assert (frozen.median() if dist == "lognormal" else frozen.mean()) == pytest.approx(centre)


def test_check_and_point_do_not_import_pymc():
    script = (
        "import sys, bayescrab, bayescrab.cli, bayescrab.report.terminal\n"
        "bayescrab.point('tanner'); bayescrab.point('st-matthew-legal'); bayescrab.load('snow-crab')\n"
        "print({'pymc', 'pytensor', 'numba', 'matplotlib', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
