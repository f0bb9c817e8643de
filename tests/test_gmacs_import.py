"""A whole GMACS model, on simulated files whose truth comes from a second implementation."""

import json
import re
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayescrab
from bayescrab import InputError
from bayescrab.assessments import catalog
from bayescrab.inputs import importing
from bayescrab.inputs.importing.gmacs.reading.tokens import is_number
from bayescrab.runs.replay import replay
from tests.conftest import cli
from validation import gmacs
from validation.reference import whole_model
from validation.simulated_gmacs import files
from validation.simulated_king_crab import YEARS, Design

simulated = cache(files)
INPUTS = ["gmacs.dat", "simulated.dat", "simulated.ctl", "simulated.prj"]
EXACT = Design(noise=False, extras=True)


def written(folder, design=EXACT, **changed):
    """`changed` replaces a file's text, by its name with `_` for the dot. None leaves it out."""
    for name, text in (simulated(design)[0] | {key.replace("_", "."): text for key, text in changed.items()}).items():
        if text is not None:
            (Path(folder) / name).write_text(text)
    return Path(folder)


def edited(name, marker, position, word, design=EXACT):
    """A file with one word changed on the first line that has `marker`, and that line's number."""
    lines = simulated(design)[0][name].split("\n")
    at = next(n for n, line in enumerate(lines) if marker in line)
    words = lines[at].split()
    words[position] = str(word)
    return "\n".join([*lines[:at], " ".join(words), *lines[at + 1 :]]), at + 1


def test_the_bundled_files_are_the_simulators():
    folder = catalog.import_source("gmacs-simulated")
    for name in INPUTS:
        for ours, theirs in zip((folder / name).read_text().split(), simulated(Design())[0][name].split(), strict=True):
            assert float(ours) == pytest.approx(float(theirs)) if is_number(ours) else ours == theirs


@pytest.mark.parametrize("layout", [1, 2, 3, 4, 5])
def test_each_layout_replays_the_truth(layout, tmp_path):
    design = Design(layout, noise=False, extras=True)
    result, stock = replay(whole_model(written(tmp_path, design))), simulated(design)[1]
    draws, observed = {name: x[0] for name, x in result.draws.items()}, result.spec.observations
    truth = [[stock.numbers[year, season] for season in range(4)] for year in YEARS]
    np.testing.assert_allclose(draws["numbers_by_season"][:, :, :, 0], truth, rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(result.estimates.series["mmb"][0], [stock.mmb(year) for year in YEARS], rtol=1e-8)
    for kind in ("catch", "effort", "index"):
        np.testing.assert_allclose(draws[f"{kind}_expected"], observed[kind]["value"], rtol=1e-7)
    np.testing.assert_allclose(draws["composition_expected"], result.spec.data.proportions, atol=2e-7)
    np.testing.assert_allclose(draws["tag_expected"], observed["tag"]["shares"].tolist(), atol=1e-4)
    assert not (result.unstated or result.unknown or result.moved)


def test_the_log_density_is_minus_the_objective_and_a_constant(tmp_path):
    control = edited("simulated.ctl", "composition likelihoods", 0, 2, design := Design(extras=True))[0]
    offsets = gmacs.offsets(whole_model(written(tmp_path, design, simulated_ctl=control)), spread=0.03)
    assert np.ptp(offsets) < 1e-5


def test_the_commands_import_replay_and_compute_their_own_figures(tmp_path):
    out = tmp_path / "out"
    par = "# Number of parameters = 9 Objective function value = 123.5\n" + simulated(EXACT)[0]["gmacs.par"]
    imported = cli("import", written(tmp_path, gmacs_par=par) / "gmacs.dat", out)
    assert imported.returncode == 0 and "does not reproduce" in imported.stderr and "environmental" in imported.stderr
    assert "SUPPLY" not in (out / "assessment.toml").read_text()
    summary = json.loads(cli("replay", out, "--json").stdout)
    assert summary["gmacs"] == {"objective": 123.5} and summary["checks"]["gmacs"] == "warn"
    assert summary["objective"]["total"] == pytest.approx(sum(summary["objective"]["components"].values())) != 123.5
    assert summary["series"]["mmb"]["2024"] == pytest.approx(simulated(EXACT)[1].mmb(2024))
    assert re.search(r"Objective +-?[\d.]+ +123.500000 +\S+  differs", cli("replay", out).stdout)


def test_a_pin_replaces_fixed_values_and_a_stale_par_is_named(tmp_path):
    par = simulated(EXACT)[0]["gmacs.par"].replace("\n1.5\n", "\n2.5\n", 1)
    assert whole_model(written(tmp_path, gmacs_pin=par, gmacs_par=None)).parameters.centre("growth_scale") == 2.5
    (tmp_path / "gmacs.pin").unlink()
    warnings = bayescrab.import_model(written(tmp_path, gmacs_par=par), tmp_path / "out")
    assert any("growth_scale is fixed at 1.5" in warning and "have 2.5" in warning for warning in warnings)
    result = replay(bayescrab.load(tmp_path / "out"))
    assert result.draws["growth_scale"] == 2.5 and result.moved == ["growth_scale"]
    assert replay(bayescrab.load(tmp_path / "out", {"priors.M": 0.3})).draws["M"] == 0.3


def test_a_start_on_its_bound_and_a_late_phase_are_taken_as_gmacs_takes_them(tmp_path):
    control, run = (
        edited("simulated.ctl", "# male increment at size 0", 0, 40)[0],
        edited("gmacs.dat", "last phase", 1, 3)[0],
    )
    spec = whole_model(written(tmp_path, simulated_ctl=control, gmacs_dat=run, gmacs_par=None))
    assert spec.parameters.is_fixed("growth_intercept") and spec.parameters.centre("growth_intercept") == (5 + 40) / 2


def test_a_lone_data_file_points_to_its_folder(tmp_path):
    warnings = bayescrab.import_model(written(tmp_path) / "simulated.dat", tmp_path / "out")
    assert "simulated.ctl lies beside this file" in warnings[0] and f"bayescrab import {tmp_path} DIR" in warnings[0]


@pytest.mark.parametrize(
    ("name", "marker", "position", "word", "option"),
    [
        ("gmacs.dat", "last phase", 0, 2, "a retrospective peel"),
        ("simulated.dat", "every season is continuous", 1, 0, "season type 0 (a pulse)"),
        ("simulated.dat", "# tags", 0, 2, "tags by size"),
        ("simulated.ctl", "general controls", 9, 1, "Beverton-Holt"),
        ("simulated.ctl", "general controls", 8, -1, "male weight"),
        ("simulated.ctl", "general controls", 1, 2020, "a run of recruitment deviations"),
        ("simulated.ctl", "general controls", 18, 1, "control 19"),
        ("simulated.ctl", "log sigmaR", 6, 3, "an estimated sigmaR"),
        ("simulated.ctl", "functional maturity", 2, 1, "functional maturity"),
        ("simulated.ctl", "pot midpoint", 11, 1, "a random walk"),
        ("simulated.ctl", "pot midpoint", 3, 4, "a beta or gamma prior"),
        ("simulated.ctl", "selectivity: by sex", 3, 14, "selectivity type 14 (ascending normal)"),
        ("simulated.ctl", "retention midpoint, later", 7, 1, "relative to the base"),
        ("simulated.ctl", "the survey's q", 0, 1, "an analytic q"),
        ("simulated.ctl", "the survey's q", 1, 2, "an index lambda"),
        ("simulated.ctl", "composition likelihoods", 0, 5, "composition likelihood 5"),
        ("simulated.ctl", "composition likelihoods", 6, 1, "tail compression"),
        ("simulated.prj", "SPR, tier", 1, 5, "Tier 5"),
    ],
)
def test_another_option_is_refused_by_its_name_file_and_line(name, marker, position, word, option, tmp_path):
    text, line = edited(name, marker, position, word)
    with pytest.raises(InputError, match=f"{name}, line {line}: .*{re.escape(option)}.* is not supported"):
        bayescrab.import_model(written(tmp_path, **{name: text}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def words_in(name):
    """The span of each word outside the comments."""
    text = simulated(EXACT)[0][name]
    return text, [m.span() for m in re.finditer(r"#.*|\S+", text) if not m[0].startswith("#")]


def failure(name, text):
    with tempfile.TemporaryDirectory() as folder, pytest.raises(InputError) as raised:
        importing.whole_model(written(folder, **{name: text}))
    return str(raised.value)


DAMAGE = given(st.sampled_from([*INPUTS, "gmacs.par"]), st.floats(0, 1, exclude_max=True))


@DAMAGE
def test_a_truncated_file_is_named(name, where):
    text, spans = words_in(name)
    assert name in failure(name, text[: spans[int(where * len(spans))][0]])


@pytest.mark.parametrize("copies", [0, 2])
@DAMAGE
def test_a_shifted_file_is_named(copies, name, where):
    text, spans = words_in(name)
    start, end = spans[int(where * (len(spans) - 1))]
    is_last_switch = re.match(r"( 0)? +# general controls", text[end:])
    if name != "gmacs.dat" and not is_last_switch:  # where one number more or less is another version's layout
        assert re.search(
            r"(gmacs|simulated)\.\w+", failure(name, text[:start] + " ".join([text[start:end]] * copies) + text[end:])
        )


@DAMAGE
def test_a_mistyped_number_is_named_with_its_line(name, where):
    text, spans = words_in(name)
    numbers = [span for span in spans if is_number(text[slice(*span)])]
    start, end = numbers[int(where * len(numbers))]
    assert f"{name}, line {text[:start].count(chr(10)) + 1}:" in failure(name, text[:end] + "O" + text[end:])


@settings(max_examples=40)
@given(
    st.sampled_from(INPUTS[1:]), st.floats(0, 1, exclude_max=True), st.sampled_from(["-1", "0", "2", "7", "0.5", "1e9"])
)
def test_a_wrong_number_is_imported_or_refused_clearly(name, where, word):
    text, spans = words_in(name)
    start, end = spans[int(where * len(spans))]
    with tempfile.TemporaryDirectory() as folder:
        source = written(folder, gmacs_par=None, **{name: text[:start] + word + text[end:]})
        try:
            bayescrab.import_model(source, source / "out")
        except InputError as error:
            assert folder in str(error) and not (source / "out").exists()
        else:
            assert (source / "out" / "assessment.toml").exists()
