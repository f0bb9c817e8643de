import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from hypothesis import settings

import bayescrab
from bayescrab.cli import prepare_process
from validation.reference import REFERENCE

prepare_process()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

pytest.register_assert_rewrite("tests.tape_reference")

needs_reference = pytest.mark.skipif(not REFERENCE.is_dir(), reason="no reference data: set BAYESCRAB_REFERENCE")


def cli(*arguments, **options):
    command = [sys.executable, "-m", "bayescrab", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def simulated_stock(seed=0, years=30, q_drift=0.0, cv=0.15, recruitment_sd=0.25, overrides=None, edit=None):
    """A mass-balance stock with M = 0.25 and q = 1, simulated in plain NumPy. `q_drift` acts in the last ten years."""
    rng = np.random.default_rng(seed)
    biomass, surveys, catches = 100.0, [], []
    for t in range(years):
        q = np.exp(q_drift * max(t - (years - 11), 0))
        surveys.append(q * biomass * rng.lognormal(0, np.sqrt(np.log1p(cv**2))))
        f = 0.15 * rng.lognormal(0, 0.3)
        catches.append(biomass * np.exp(-0.25 * 0.625) * -np.expm1(-f) * rng.lognormal(0, 0.05))
        biomass = biomass * np.exp(-0.25 - f) * 1.05 + 28 * rng.lognormal(0, recruitment_sd)
    survey = pd.DataFrame({"year": range(1990, 1990 + years), "biomass": surveys, "cv": cv})
    if edit:
        edit(survey)
    catch = pd.DataFrame({"year": survey["year"], "catch": catches})[:-1]
    document = {
        "model": "tier4",
        "stock": "Simulated",
        "unit": "kt",
        "priors": {
            "M": {"median": 0.25, "cv": 0.2},
            "q": {"median": 1.0, "cv": 0.1},
            "recruitment_sd": recruitment_sd,
            "recruitment_rho": {"dist": "beta", "mean": 0.1, "sigma": 0.05},
        },
        "sampler": {"thin": 1, "tune": 600},
    }
    return bayescrab.load(document, overrides, data={"survey": survey, "catch": catch})


def survey_stock(biomass, cv=0.1, first_year=2000, catch=None, history=None, **settings):
    """A Tier 4 stock in t, from a list of surveys. Settings are dotted keys, with `__` for the dots."""
    years = first_year + np.arange(len(biomass))
    data = {"survey": pd.DataFrame({"year": years, "biomass": biomass, "cv": cv})}
    data |= {} if catch is None else {"catch": pd.DataFrame({"year": years[:-1], "catch": catch})}
    data |= {} if history is None else {"history": pd.DataFrame(history)}
    document = {"model": "tier4", "stock": "Invented", "unit": "t", "priors": {"M": {"median": 0.23, "cv": 0.15}}}
    return bayescrab.load(document, {key.replace("__", "."): x for key, x in settings.items()}, data=data)


def table_of(finding, name):
    return next(table.frame for table in finding.tables if table.name == name)


def quiet_fit(spec, **sampler):
    return bayescrab.fit(spec, progress=False, **sampler)


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Gives a named folder, which `make` fills in whichever of pytest's processes asks first."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def folder(name, make):
        with FileLock(shared / f"{name}.lock"):
            if not (shared / name / "fit.nc").exists():
                make(shared / name)
        return shared / name

    return folder


def _reopened(folder):
    """With no folder, so that analyses leave the shared run as it is."""
    fit = bayescrab.load_fit(folder)
    fit.folder = None
    return fit


@pytest.fixture(scope="session")
def _simulated():
    return quiet_fit(simulated_stock(overrides={"sampler.thin": 4}))  # long enough to converge with room to spare


@pytest.fixture
def simulated_fit(_simulated):
    """Without the analyses that other tests have added."""
    return bayescrab.Fit(_simulated.spec, _simulated.idata, _simulated.record)


@pytest.fixture(scope="session")
def tanner_run(made_once):
    def run(folder):
        finished = cli("run", "tanner", "--out", folder)
        assert finished.returncode == 0, finished.stdout + finished.stderr

    return made_once("tanner", run)


@pytest.fixture
def tanner_fit(tanner_run):
    return _reopened(tanner_run)


@pytest.fixture(scope="session")
def st_matthew_fit(made_once):
    return _reopened(made_once("st-matthew", lambda folder: quiet_fit("st-matthew").save(folder)))


@pytest.fixture(scope="session")
def size_fit(made_once):
    return _reopened(
        made_once("size", lambda folder: quiet_fit("snow-crab-simulated", draws=150, tune=300).save(folder))
    )


@pytest.fixture
def own_stock(tmp_path):
    """An editable copy of Tanner crab."""
    from bayescrab.assessments import catalog

    return catalog.copy("tanner", tmp_path / "stock")


@pytest.fixture
def no_compilers(monkeypatch):
    """Neither the tape nor its reference may start a compiler."""
    started = []
    for compiler in ("numba.core.compiler.compile_extra", "pytensor.link.c.basic.CLinker.make_thunk"):
        monkeypatch.setattr(compiler, lambda *args, compiler=compiler, **kwargs: started.append(compiler))
    yield
    assert not started
