"""Likelihood profiles. Those of Zheng et al. (1997) are with the other published figures."""

import shutil

import numpy as np
import pandas as pd
import pytest

import bayescrab
from tests.conftest import cli
from tests.test_strata import marginal_log_likelihood, simulated, stock


def test_the_profile_of_a_process_sd_is_the_exact_marginal_likelihood():
    survey, values = simulated()[1], [0.15, 0.25, 0.35, 0.5, 0.7]
    spec = stock(survey, dynamics__shared_process_sd=True, priors__level={"median": 1, "cv": 10})
    table = bayescrab.profile(spec, parameter="process_sd", values=values, progress=False).table
    exact = -np.array([marginal_log_likelihood(survey, sd) for sd in values])
    np.testing.assert_allclose(table["total"], exact - exact.min(), atol=0.01)


def test_a_random_walk_says_nothing_of_m():
    finding = bayescrab.profile(stock(simulated()[1]), values=[0.1, 0.2, 0.4], progress=False)
    assert "the data say nothing" in finding.sentence and finding.table["ofl"].is_monotonic_increasing


def test_a_runs_report_gains_the_profile_by_kind_of_data(tanner_run, tmp_path):
    folder = shutil.copytree(tanner_run, tmp_path / "run")
    assert cli("profile", folder, "--parameter", "M").returncode == 0
    table = pd.read_csv(folder / "tables" / "profile-M.csv")
    assert {"index", "catch", "total"} <= set(table) and table["total"].min() == 0 and table["total"].max() > 2
    assert "Likelihood profile of" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameter": "process_s"}, "Did you mean 'process_sd'"),
        ({"parameter": "process_sd"}, r"name one element.*process_sd\[Middle\]"),
        ({"values": [0.1, 0.2]}, "3 to 200 different values"),
        ({"values": [-0.1, 0.2, 0.3]}, "above 0"),
    ],
)
def test_what_cannot_be_profiled_is_refused(arguments, message):
    with pytest.raises(bayescrab.InputError, match=message):
        bayescrab.profile(stock(simulated()[1]), progress=False, **arguments)
