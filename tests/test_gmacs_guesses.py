"""What an import of a lone GMACS data file has to guess, on small invented files."""

import io
from pathlib import Path

import pandas as pd
import pytest

import bayescrab
from bayescrab import InputError
from bayescrab.inputs.importing import convert
from validation.reference import imported

FILES = Path(__file__).parent / "gmacs"


def edited(name, folder, *changes):
    text = (FILES / f"{name}.dat").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "stock.dat").write_text(text)
    return folder / "stock.dat"


def warned(path):
    return " ".join(convert(path)[1])


@pytest.mark.parametrize(
    ("changes", "directed"),
    [
        ([], "Summer_Com"),
        ([(" 12 0.03 1 1 ", " 12 0.03 1 2 ")], "Summer_Com"),
        ([(" 12 0.03 1 1 ", " 400 0.03 1 2 ")], "Subsistence"),  # 400,000 crab of over 1.5 kg outweigh 520 t
    ],
)
def test_the_directed_fleet_is_the_one_that_landed_most(changes, directed, tmp_path):
    path = edited("directed-fleet", tmp_path, *changes)
    assert imported(path).data.layout.fleets.directed == directed
    assert "More than one fleet lands crab" in warned(path) and "relative" not in warned(path)


def test_a_very_large_cv_is_kept_in_a_catch_or_an_index(tmp_path):
    path = edited("large-catch-cv", tmp_path, ("2021 1 3 1 0 6000 0.2", "2021 1 3 1 0 6000 12"))
    tables = imported(path).tables
    assert sorted(set(tables["catch"].rows["cv"])) == [0.03, 0.2, 350] and set(tables["index"].rows["cv"]) == {0.2, 12}
    assert "line 24: a CV of 350 leaves this catch row little weight" in warned(path)


def test_a_relative_survey_gets_a_vague_q_on_its_own_scale():
    spec = imported(FILES / "relative-survey.dat")
    assert "Pot_Survey never shows as much" in warned(FILES / "relative-survey.dat")
    for name in ("q", "q_female"):  # 110 crab or so stand for a stock of about a million
        assert 5e-5 < spec.parameters.centre(name) < 5e-4 and spec.parameters[name].priors[0].cv == 1.5


def test_three_classes_with_a_pot_survey_are_a_catch_survey_analysis():
    spec = imported(FILES / "three-stage-cpue.dat")
    assert spec.settings.model == "csa" and spec.parameters.centre("q") == pytest.approx(4.06 * 0.3 / 3725, rel=0.01)


def test_a_count_that_is_too_large_is_named(tmp_path):
    with pytest.raises(InputError, match="line 27: .* This is index row 6 of the 6 declared"):
        convert(edited("three-stage-cpue", tmp_path, ("1\n5\n1 2019", "1\n6\n1 2019")))


def test_a_run_file_leads_to_the_data_file_and_its_labels_are_quoted(tmp_path):
    run = tmp_path / "GMACS.DAT"
    run.write_text("# data\nStock.dat\nstock.ctl\nstock.prj\n1000_lbs\n1000s\n")
    with pytest.raises(InputError, match="names Stock.dat as the stock's data. That file is not beside it"):
        convert(run)
    path = edited("directed-fleet", tmp_path)
    assert convert(run)[0]["catch.csv"] == convert(path)[0]["catch.csv"]
    assert all("labels weights as '1000_lbs' and numbers as '1000s'" in warned(file) for file in (run, path))
    assert imported(path, {"unit": "1000_lbs"}).settings.unit == "1000 lb"
    converted = bayescrab.load("tanner", {"unit": "1000 lb", "data.survey.unit": "kt"}).tables["survey"].rows
    assert converted["biomass"].iloc[-1] == pytest.approx(32.08e3 / 0.45359237)


def test_the_worded_layout_of_2026_gives_the_rows_of_the_older_one():
    new, old = (
        {name: pd.read_csv(io.StringIO(text)) for name, text in convert(FILES / file)[0].items() if ".csv" in name}
        for file in ("worded-2026.dat", "worded-2024.dat")
    )
    for name, rows in old.items():
        kept = rows.columns.drop("effort", errors="ignore")
        pd.testing.assert_frame_equal(new[name][kept], rows[kept])
    assert new["catch.csv"]["effort"].tolist() == [9000] * 3
    assert new["maturity.csv"]["share_mature"].tolist() == [0.3, 0.9]
    assert "2 rows of maturity data" in warned(FILES / "worded-2026.dat")
    assert imported(FILES / "worded-2026.dat").years[-1] == 2023
