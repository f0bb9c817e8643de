"""Six accepted models against GMACS's own results. The files are other people's, so these skip without them."""

import shutil

import numpy as np
import pytest

import bayescrab
from bayescrab.report.replay import beside_gmacs
from bayescrab.runs.replay import replay
from tests.conftest import needs_reference
from validation import gmacs
from validation.reference import MODELS, REFERENCE, whole_model

pytestmark = needs_reference

# GMACS's objective, last MMB, Bmsy and OFL, and the OFL with the death rate in its catch equation.
PUBLISHED = {
    "st-matthew-2024": (-410.266839, 1405.664, 2934.661, 129.4555, 129.462),
    "bristol-bay-2025": (-27754.692550, 19737.61, 18524.41, 5851.791, 5912.7),
    "norton-sound-2024": (4182.608506, 6026.660, 4296.797, 576.6713, 578.24),
    "aleutian-east-2025": (3046.523156, 7927.668, 6734.457, 2400.937, 2420.9),
    "snow-2025": (-19173.784229, 137.4593, 180.0607, 44.29350, 56.972),
    "tanner-2024": (11468.935540, 66.16136, 33.31092, 23.65064, 30.167),
}


def figures(summary):
    return list(summary["series"]["mmb"].values())[-1], summary["quantities"]["b_msy"], summary["advice"]["ofl"]


def copy_of(name, folder, *without):
    return shutil.copytree(
        MODELS / name, folder / "model", ignore=shutil.ignore_patterns(*without), copy_function=shutil.copyfile
    )


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_replay_is_gmacs_in_every_figure(name):
    result, (objective, *advice, consistent) = replay(whole_model(MODELS / name)), PUBLISHED[name]
    ours = result.compared()
    assert ours["objective"] == pytest.approx(objective, abs=1e-3)
    assert [ours[f"mmb, {result.spec.years[-2]}"], ours["b_msy"], ours["ofl"]] == pytest.approx(advice, rel=1e-5)
    table = beside_gmacs(result.spec, ours)
    assert table["gmacs"].count() > 60 and not table["differs"].any()
    assert gmacs.numbers_error(name, result) < 1e-5
    assert result.consistent_ofl["capture-rate"] == pytest.approx(consistent, rel=3e-5)


@pytest.mark.parametrize("name", ["st-matthew-2024", "norton-sound-2024", "aleutian-east-2025", "bristol-bay-2025"])
def test_the_starts_lead_to_gmacs_optimum_with_no_results_at_hand(name, tmp_path):
    spec = whole_model(copy_of(name, tmp_path, "gmacs.par", "Gmacsall.out"), {"point.jitters": 0})
    assert figures(bayescrab.point(spec)) == pytest.approx(PUBLISHED[name][1:4], rel=5e-3)


@pytest.mark.parametrize("name", ["norton-sound-2024", "snow-2025"])
def test_the_log_density_is_minus_the_objective_and_a_constant(name):
    assert np.ptp(gmacs.offsets(whole_model(MODELS / name), count=3)) < 1e-4


@pytest.mark.parametrize("layout", ["st-matthew-2024/as-2.20.14", "bristol-bay-2025/as-2.20.34", "3"])
def test_other_layouts_give_the_same_model(layout, tmp_path):
    name = "st-matthew-2024" if layout == "3" else layout.partition("/")[0]
    folder = copy_of(name if layout == "3" else layout, tmp_path, "Gmacsall.out")
    folder.chmod(0o755)
    shutil.copyfile(MODELS / name / "gmacs.par", folder / "gmacs.par")
    for suffix in (".dat", ".ctl", ".prj") if layout == "3" else ():
        shutil.copyfile((REFERENCE / "gmacs" / name).with_suffix(suffix), (folder / "sm24").with_suffix(suffix))
    summary = bayescrab.replay(whole_model(folder))
    assert summary["objective"]["total"] == pytest.approx(PUBLISHED[name][0], abs=1e-3)
    assert figures(summary) == pytest.approx(PUBLISHED[name][1:4], rel=1e-5)


def test_estimates_come_from_the_output_where_there_is_no_par(tmp_path):
    summary = bayescrab.replay(whole_model(copy_of("st-matthew-2024", tmp_path, "gmacs.par")))
    assert summary["objective"]["total"] == pytest.approx(PUBLISHED["st-matthew-2024"][0], abs=1e-3)
    (caution,) = summary["cautions"]
    assert "idle-discards" in caution and summary["ofl_without_oddity"]["idle-discards"] == pytest.approx(
        129.4555 * 1.09, rel=0.01
    )


def test_a_par_alone_tells_how_compositions_were_joined(tmp_path):
    warnings = bayescrab.import_model(copy_of("tanner-2024", tmp_path, "Gmacsall.out"), tmp_path / "out")
    assert "One that gives the objective" in warnings[0] and not any("does not reproduce" in w for w in warnings)
    assert bayescrab.load(tmp_path / "out").settings.observation.joining == "sample-size"


def test_only_the_curve_that_no_sizes_inform_is_held_near_its_start():
    keys = whole_model(MODELS / "bristol-bay-2025").document["departures"]["uninformed-curves"]
    assert list(keys) == ["why", "priors.l50_Bairdi_Fishery_Bycatch", "priors.l50_Bairdi_Fishery_Bycatch_female"]
