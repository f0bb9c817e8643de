import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import arviz
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescrab
from bayescrab import InputError
from bayescrab.analyses import calibration
from bayescrab.analyses.sensitivity import prior_scenarios
from bayescrab.assessments.peels import fisheries, until
from bayescrab.assessments.reading import is_fishery_data
from bayescrab.assessments.specification import override, specify
from bayescrab.inference import batch
from bayescrab.inference.convergence import median_error
from bayescrab.inputs.tables import Table
from bayescrab.report.analyses import refits
from bayescrab.report.analyses import retro as retro_section
from bayescrab.runs import fitting
from tests.conftest import cli, quiet_fit, simulated_stock, survey_stock, table_of

QUICK = {"draws": 60, "tune": 100, "progress": False}


def test_the_default_ladder_from_the_command_line(tanner_run, tmp_path):
    folder = shutil.copytree(tanner_run, tmp_path / "run")
    assert cli("sensitivity", folder, "--draws", 150, "--tune", 300).returncode == 3  # too short to converge
    table = pd.read_csv(folder / "tables" / "sensitivity.csv", index_col="scenario")
    assert list(table.index) == ["base", "M lower", "M higher", "M wider", "M fixed"] and table["M"]["M fixed"] == 0.23
    assert table["ofl"]["M lower"] < table["ofl"]["base"] < table["ofl"]["M higher"]
    assert table["converged"].tolist() == [True, False, False, False, False]
    assert "Not converged, so not to be relied on" in (folder / "report.html").read_text()
    assert list(bayescrab.load_fit(folder).analyses) == ["sensitivity"]


def test_reweighting_agrees_with_a_refit_and_is_refused_when_it_cannot(simulated_fit):
    grid = {"prior": "M", "median": [0.27, 0.9], "progress": False}
    fast, full = (bayescrab.sensitivity(simulated_fit, **grid, fast=fast).table for fast in (True, False))
    assert (
        fast["method"].tolist() == ["the run", "reweighted", "refit"]
        and fast["pareto_k"][1] < 0.7 < fast["pareto_k"][2]
    )
    for name in ("M", "ofl", "mmb"):
        error = median_error(simulated_fit.by_chain(simulated_fit.estimates.quantities[name]))
        assert abs(fast[name][1] - full[name][1]) < 4 * np.sqrt(2) * error
    assert abs(fast["M"][1] - fast["M"][0]) > 0.01


def test_a_change_of_gamma_acts_through_f_msy_alone_and_needs_no_refit(simulated_fit):
    scenarios = {"gamma": {"reference.gamma": 0.5}, "years": {"reference": {"b_msy": 200}}}
    table = bayescrab.sensitivity(simulated_fit, scenarios=scenarios, progress=False).table.set_index("scenario")
    assert table["method"].tolist()[1:] == ["same draws"] * 2
    assert table["through_biomass"]["gamma"] == pytest.approx(0, abs=1e-9) == table["through_f_msy"]["years"]
    with pytest.raises(InputError, match="scenario 'typo'.*Did you mean 'gamma'"):
        bayescrab.sensitivity(simulated_fit, scenarios={"typo": {"reference.gama": 1}})


def test_dask_gives_the_same_results(simulated_fit):
    from distributed import LocalCluster

    grid = {
        "median": [0.2],
        "cv": [0.1],
        "scenarios": {"a": {"priors.M": 0.18}, "b": {"priors.M": 0.3}},
        **QUICK,
    }
    local = bayescrab.sensitivity(simulated_fit, **grid).table
    assert len(local) == 4
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        pd.testing.assert_frame_equal(
            bayescrab.sensitivity(simulated_fit, **grid, scheduler=cluster.scheduler_address).table,
            local,
            check_exact=True,
        )


def test_every_parameter_has_a_valid_ladder():
    spec = bayescrab.load("st-matthew")
    for name in spec.parameters:
        for overrides in prior_scenarios(spec, name, None, None).values():
            assert override(spec, overrides).parameters["M" if name != "M" else "q"].priors[0].centre in (0.18, 1)


def test_a_batch_resumes_and_a_failure_spoils_nothing(tmp_path):
    calls = []

    def job(x, stop):
        calls.append(x)
        return {"value": 1 / x}

    jobs = {str(x): batch.Job(f"key{x}", job, (x,)) for x in (1, 0, 2)}
    first = batch.run(jobs, tmp_path, None, False)
    assert first["2"] == {"value": 0.5} and "ZeroDivisionError" in refits.trouble(first)
    calls.clear()
    assert batch.run(jobs, tmp_path, None, False) == first and calls == [0]


@pytest.mark.parametrize("name", ["tanner", "st-matthew", "snow-crab", "snow-crab-simulated", "southeast-red-king"])
@pytest.mark.parametrize("hindcast", [False, True])
def test_a_peel_sees_no_later_data(name, hindcast):
    spec = bayescrab.load(name)
    year, tables = spec.years[-5], {}
    for key, table in spec.tables.items():
        rows = table.rows.copy()
        if key in ("survey", "index", "composition", "catch"):
            later = rows["year"] > year - (is_fishery_data(key, table, fisheries(spec)) | hindcast)
            values = rows.select_dtypes(float).columns.difference(["cv", "timing", "min_size"])
            rows.loc[later, values] *= np.linspace(1.2, 1.5, len(values))
        tables[key] = Table(table.source, rows)
    changed = specify(spec.document, tables, name)
    assert fitting.fingerprint(changed) != fitting.fingerprint(spec)
    peel = until(spec, year, hindcast)
    assert fitting.fingerprint(until(changed, year, hindcast)) == fitting.fingerprint(peel)
    assert peel.years[-1] == year and max(peel.data.reference_years) <= year


def test_mohns_rho_is_quiet_on_a_right_model_and_fires_on_a_drift_in_q(simulated_fit):
    quiet = bayescrab.retro(simulated_fit, peels=3, progress=False)
    peel = quiet_fit(until(simulated_fit.spec, 2018)).estimates.series["mmb"]
    assert quiet.table["year_compared"].tolist() == [2017, 2016, 2015] and quiet.table["peel"][0] == pytest.approx(
        np.median(peel[:, -1])
    )
    rho = quiet.table.query("converged")["relative_difference"].mean()
    assert f"is {rho:+.2f} for MMB at mating" in quiet.sentence and "within the usual limits" in quiet.sentence
    hindcasts = quiet.tables[2].frame.query("converged")
    errors = [np.abs(np.log(hindcasts[column] / hindcasts["observed"])).mean() for column in ("forecast", "previous")]
    assert quiet.tables[1].frame["mase"][0] == pytest.approx(errors[0] / errors[1]) and len(quiet.tables[2].frame) == 3
    drifting = quiet_fit(simulated_stock(q_drift=-0.3, cv=0.5), chains=2, draws=500)
    assert "revised down" in bayescrab.retro(drifting, peels=3, progress=False).sentence


def test_peels_that_all_err_one_way_are_pointed_out(simulated_fit):
    full = np.median(simulated_fit.estimates.series["mmb"], axis=0)

    def sentence(*factors):
        peels = {
            str(i): {"year": 2018 - i, "hindcast": False, "converged": True, "series": {"mmb": [factor * full] * 3}}
            for i, factor in enumerate(factors)
        }
        return retro_section.describe(simulated_fit, {"refits": peels}).sentence

    assert "Every peel is above" in sentence(1.1, 1.02, 1.05) and "Every peel is below" in sentence(0.9, 0.99, 0.95)
    assert "Every peel" not in sentence(1.1, 0.98, 1.05) + sentence(1.1, 1.1)


def test_compare_uses_loo_only_on_the_same_data(simulated_fit, tmp_path):
    rigid = quiet_fit(simulated_stock(overrides={"dynamics.process": "random-walk"}), draws=300)
    assert (
        "elpd_loo" in bayescrab.compare([simulated_fit, rigid], out=tmp_path).table
        and (tmp_path / "report.html").exists()
    )
    other = bayescrab.compare([simulated_fit, quiet_fit(simulated_stock(seed=1), draws=100)])
    assert "elpd_loo" not in other.table and "LOO cannot compare" in other.sentence


@pytest.mark.filterwarnings("ignore:Estimated shape")
def test_loo_is_arvizs_and_takes_a_datum_whose_likelihood_never_changes(simulated_fit):
    theirs = arviz.loo(simulated_fit.idata, var_name="index", pointwise=True)
    tree = simulated_fit.idata.copy(deep=True)
    tree["log_likelihood"]["index"].values[:, :, 0] = -1.0
    flat = bayescrab.Fit(simulated_fit.spec, tree, simulated_fit.record)
    expected = [theirs.elpd, theirs.elpd - float(theirs.elpd_i[0]) - 1]
    assert bayescrab.compare([simulated_fit, flat]).table["elpd_loo"].tolist() == pytest.approx(expected, abs=0.2)


def test_calibration_passes_a_right_likelihood_and_fails_a_wrong_one(tmp_path):
    def walk(weight):
        settings = {
            "dynamics.process": "random-walk",
            "priors.q": 1.0,
            "priors.M.cv": 0.01,
            "observation.weights.index": weight,
        }
        return simulated_stock(
            years=8, cv=0.4, overrides=settings | {"sampler.chains": 2, "sampler.draws": 100, "sampler.tune": 150}
        )

    assert bayescrab.calibrate(walk(1), out=tmp_path, simulations=40, progress=False).verdict == "pass"
    assert len(list((tmp_path / "simulations").iterdir())) == 40 and (tmp_path / "figures" / "ranks.png").exists()
    wrong = calibration.calibrate(walk(16), 40, None, None, False, generator=walk(1))  # a quarter of the true error
    assert wrong.verdict == "warn" and "mmb" in wrong.off


def test_calibration_fails_a_fit_that_ignores_the_data(monkeypatch):
    """Draws from the prior rank every parameter uniformly. Only the likelihood's rank gives them away."""

    def from_the_prior(engine, sampler, progress, stop):
        return SimpleNamespace(points=engine.prior_points, statistics={"divergences": np.zeros(1)})

    monkeypatch.setattr(calibration, "sample", from_the_prior)
    spec = survey_stock([10, 12, 9, 11, 10, 13], cv=0.2)
    finding = bayescrab.calibrate(spec, simulations=30, progress=False)
    assert finding.verdict == "warn" and "miscalibrated for Log-likelihood." in finding.sentence


def test_peels_go_by_survey():
    """The point estimate's peels differ from its full run by +0.032, +0.003 and -0.024."""
    surveys = dict(zip([*range(2004, 2020, 2), 2022], [1500, 1150, 1300, 820, 760, 1010, 1190, 1170, 700]))
    biomass = [surveys.get(year, np.nan) for year in range(2004, 2023)]
    spec = survey_stock(biomass, 0.14, 2004, priors__M=0.2, reference__equation="linear")
    finding = bayescrab.retro(quiet_fit(spec), peels=3, progress=False)
    assert finding.table["last_survey"].tolist() == [2018, 2016, 2014]
    assert finding.table["relative_difference"].mean() == pytest.approx(0.004, abs=0.02)
    assert table_of(finding, "hindcasts")["year"].tolist() == [2016, 2018, 2022]


def peeled(fit, forecast, count, terminal=1.0):
    """Refits as a retrospective saves them. `forecast` makes one from the survey and the one before it."""
    medians = {name: np.median(x, axis=0) for name, x in fit.estimates.series.items()}
    surveys, results = fit.spec.observations["index"].set_index("year")["value"], {}
    for year in range(2019, 2019 - count, -1):
        series = {"mmb": [medians["mmb"]] * 3, "biomass": [terminal * medians["biomass"]] * 3}
        shared = {
            "converged": True,
            "series": series,
            "intervals": {"b_msy": [1.1 * fit.estimates.central("b_msy")] * 3},
        }
        results[f"peel {year - 1}"] = shared | {"year": year - 1, "hindcast": False}
        forecasts = {"Survey biomass": forecast(surveys[year], surveys[year - 1])}
        results[f"hindcast {year}"] = shared | {"year": year, "hindcast": True, "forecasts": forecasts}
    return retro_section.describe(fit, {"refits": results})


def test_rho_is_also_taken_for_terminal_biomass_b_msy_and_status(simulated_fit):
    finding = peeled(simulated_fit, lambda seen, before: seen, 3, terminal=1.3)
    assert table_of(finding, "mohns-rho")["rho"].tolist() == pytest.approx([0, 0.3, 0.1, 1 / 1.1 - 1])
    assert finding.verdict == "warn"


def test_forecasts_without_skill_are_a_warning_and_too_few_are_no_success(simulated_fit):
    def doubly_wrong(seen, before):
        return before**2 / seen

    unskilled, skilled = peeled(simulated_fit, doubly_wrong, 3), peeled(simulated_fit, lambda seen, before: seen, 3)
    assert (unskilled.verdict, skilled.verdict) == ("warn", "pass") and "MASE 2.00" in unskilled.sentence
    few = peeled(simulated_fit, lambda seen, before: seen, 2).sentence
    assert "too few forecasts" in few and "beat" not in few


def test_loo_is_near_the_exact_value_of_a_conjugate_model():
    """With no process error and a vague level, each log survey is normal about the mean of the others."""
    logs, variance = np.random.default_rng(0).normal(0, 0.3, 12), np.log1p(0.3**2)
    fits = [quiet_fit(survey_stock(np.exp(logs), cv, priors__process_sd=0.0)) for cv in (0.3, 0.6)]
    others = (logs.sum() - logs) / 11
    exact = stats.norm.logpdf(logs, others, np.sqrt(variance * 12 / 11)) - logs
    table = bayescrab.compare(fits).table
    assert table["elpd_loo"][0] == pytest.approx(exact.sum(), abs=0.15)
    assert table["elpd_difference"].tolist() == pytest.approx([0, table["elpd_loo"][1] - table["elpd_loo"][0]])


def test_saved_refits_do_not_outlive_a_change_to_the_code(monkeypatch):
    spec = survey_stock([10, 12, 9])
    before = fitting.fingerprint(spec)
    monkeypatch.setattr(Path, "read_bytes", lambda file: b"another release")
    monkeypatch.setattr(fitting, "_software", fitting._software.__wrapped__)
    assert fitting.fingerprint(spec) != before


def test_an_analysis_of_a_replaced_run_is_left_out(simulated_fit, tmp_path):
    simulated_fit.save(tmp_path / "fit.nc")
    (tmp_path / "analyses").mkdir()
    (tmp_path / "analyses" / "retro.json").write_text(json.dumps({"fit": "another", "content": {}}))
    assert bayescrab.load_fit(tmp_path).analyses == {}


def test_an_unconverged_refit_is_given_its_own_reason_and_remedy():
    good = {"converged": False, "rhat_max": 1.004, "ess_bulk_min": 900, "ess_tail_min": 800, "divergences": 0}
    diverged, short = (
        refits.trouble({"a": good | {"divergences": 1}}),
        refits.trouble({"b": good | {"ess_tail_min": 90}}),
    )
    assert "a (1 divergence)" in diverged and "target_accept" in diverged and "--draws" not in diverged
    assert "c (ESS 0)" in refits.trouble({"c": good | {"ess_bulk_min": 0.0}})
    assert "b (ESS 90)" in short and "--draws" in short and "target_accept" not in short
