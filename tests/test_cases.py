"""Each input in tests/cases gives its right result, or a message that names the cause.

The GMACS cases are in test_gmacs_guesses.py, and those about losing work in test_keeping.py.
"""

import shutil
from pathlib import Path

import pytest

import bayescrab
from bayescrab import InputError
from tests.conftest import quiet_fit, table_of

CASES = Path(__file__).parent / "cases"
TIER_4, CSA = {"ofl": 2687.6, "b_msy": 8939.0}, {"ofl": 58074, "ghl": 60454}
EXPORT = {"ofl": 642.54, "status": 0.929}
MATURE_MALES = {"file": "survey.csv", "where": {"CATEGORY": "mature_male"}}


def load(case, file="", **overrides):
    return bayescrab.load(CASES / case / file, {key.replace("__", "."): x for key, x in overrides.items()})


def in_kt(survey):
    return {"data__survey": survey, "data__catch": "catch-kilotons.csv"}


@pytest.mark.parametrize(
    ("case", "overrides", "right", "note"),
    [
        ("clean-tier4", {}, TIER_4 | {"status": 1.1626}, ""),
        ("clean-csa", {}, CSA, ""),
        ("area-spelt-twice", {}, CSA, "survey.csv: row 11: area 'North bay' was read as 'North Bay'"),
        ("csa-total-rows", {}, {"ghl": 60127}, "rows 22-31: skipped, since 'Total' would count the other rows twice"),
        ("footnotes", {}, TIER_4, "row 5: a footnote's mark"),
        ("footnotes", {"data__catch": "catch-letter.csv"}, TIER_4, "row 5: a footnote's mark"),
        ("footnotes", {"data__catch": "catch-value.csv"}, TIER_4, "row 5: a footnote's mark"),
        ("footnotes", {"data__catch": "catch-average.csv"}, TIER_4, "row 9: skipped, as a total or an average"),
        ("footnotes", {"data__catch": "catch-unlabelled-total.csv"}, TIER_4, "row 9: skipped, as a total"),
        ("multiline-note", {}, TIER_4, "'notes'"),
        ("multiline-note", {"data__survey": "survey-note.csv"}, TIER_4, "'notes'"),
        ("unit-in-header-dropped", {}, TIER_4, "converted from kt to t"),
        ("unit-in-header-dropped", {"data__catch": "catch-remark.csv"}, TIER_4, "converted from kt to t"),
        ("unit-in-header-dropped", in_kt("survey-klb.csv"), TIER_4, "converted from 1000 lb to t"),
        ("unit-in-header-dropped", in_kt("survey-thousand-lb.csv"), TIER_4, "converted from 1000 lb to t"),
        ("unit-in-header-dropped", in_kt("survey-remark.csv"), TIER_4, "converted from lb to t"),
        ("xlsx-hidden-sheet", {}, TIER_4, "sheet 'current' was read. Not read for this table: 'old'"),
        ("xlsx-stray-cell", {}, TIER_4, "row 5000"),
        ("survey-export", {"data__survey": "plain.csv"}, EXPORT, ""),
        ("survey-export", {"data__survey": "three-columns.csv"}, EXPORT, ""),
        ("survey-export", {"data__survey": MATURE_MALES}, EXPORT, "leaves out the 8 rows whose CATEGORY is 'legal"),
        ("strata", {}, {"ofl": 269.87, "b_msy": 1305.28}, ""),
        ("tier5-separate-periods", {}, {"ofl": 77.5}, ""),
        (
            "ofl-after-decay",
            {"reference__equation": "decayed"},
            {"b_msy": 785.64, "decayed_biomass": 702.05, "status": 0.8936, "f_ofl": 0.15872, "ofl": 103.04},
            "",
        ),
    ],
)
def test_the_right_result(case, overrides, right, note):
    spec = load(case, **overrides)
    summary = bayescrab.point(spec)
    assert {name: summary["quantities"][name] for name in right} == pytest.approx(right, rel=6e-4)
    assert note in " ".join(summary["notes"]) and not spec.cautions


@pytest.mark.parametrize(
    ("case", "overrides", "caution"),
    [
        ("catch-above-biomass", {}, "the catch exceeds the stock that the survey shows in 2017-2023"),
        ("catch-in-smaller-numbers", {}, "harvest rate is only 0.0099%. Unless the fishery has been closed"),
        ("catch-in-smaller-numbers", {"data__survey": "survey-lb.csv", "data__catch": "catch-t.csv"}, "only 0.0045%"),
        ("catch-versus-total-catch", {}, "'catch' was read as catch, and not 'total catch'"),
        ("csa-date-year-slip", {}, "survey.csv, row 6: 2018-07-15 is 12 months from the usual date"),
        ("one-survey-in-other-unit", {}, "row 9: Survey biomass in 2024 is 33,295,"),
        ("one-survey-in-other-unit", {"data__survey": "survey-kt.csv"}, "1/741 of its neighbours"),
        ("thousands-into-notes", {}, "rows 2-3, 7-8: 'catch' was read as 1, but 410.2"),
        ("xlsx-two-sheets", {}, "sheet '2023 (old)' was read, but '2024' could be the table too"),
        ("clean-tier4", {"priors__M__median": 2.3}, "priors.M is centred on 2.3 a year"),
        ("clean-tier4", {"priors__M__cv": 10}, "If you mean 10%, write 0.1"),
        ("clean-tier4", {"observation__catch_cv": 5}, "If you mean 5%, write 0.05"),
        ("clean-tier4", {"reference__b_msy": 11}, "reference.b_msy is 11 t, but the surveys run from"),
        ("clean-tier4", {"reference__years": [2017, 2023]}, "those two years alone"),
    ],
)
def test_a_slip_is_cautioned_before_sampling(case, overrides, caution):
    assert caution in " ".join(load(case, **overrides).cautions)


@pytest.mark.parametrize(
    ("case", "file", "message"),
    [
        ("catch-above-biomass", "", "Bmsy comes out as zero, so there is no advice"),
        ("survey-export", "", "They differ in CATEGORY, which holds 'legal_male', 'mature_male'"),
        ("reference-years-last-survey", "", "biomass at mating, and 2016/17 is not complete.*dynamics.last_year"),
        ("toml-messages", "", "line 10: .* cv = .15, .* Write 0.15"),
        ("toml-messages", "true.toml", "line 10: .* Write false"),
        ("toml-messages", "path.toml", "line 10: .* 'single quotes'"),
        ("toml-messages", "mean.toml", "Write median for mean"),
        ("toml-messages", "survey.csv", "`bayescrab import`.*`bayescrab init`"),
    ],
)
def test_a_refusal_names_the_cause_and_its_own_remedy(case, file, message):
    with pytest.raises(InputError, match=message):
        bayescrab.point(load(case, file))


def test_a_number_without_its_leading_zero_fixes_m():
    from bayescrab.inputs.documents import parse_assignments

    spec = bayescrab.load(CASES / "clean-tier4", parse_assignments(["priors.M=.3"]))
    assert bayescrab.point(spec)["quantities"]["M"] == 0.3


def test_blank_rows_do_not_count_and_deep_nesting_is_refused(tmp_path):
    folder = Path(shutil.copytree(CASES / "clean-tier4", tmp_path / "stock"))
    with (folder / "survey.csv").open("a") as file:
        file.write(",,\n" * 1_048_000)
    assert bayescrab.point(folder)["quantities"]["ofl"] == pytest.approx(2687.6, abs=0.1)
    with (folder / "assessment.toml").open("a") as file:
        file.write("x = " + "[" * 50_000 + "]" * 50_000)
    with pytest.raises(InputError, match="assessment.toml"):
        bayescrab.load(folder)


@pytest.mark.parametrize("survey", ["survey.xlsx", "survey-fractions.csv"])
def test_fractions_under_a_percent_header_stay_fractions(survey):
    assert load("xlsx-percent-cv", data__survey=survey).tables["survey"].rows["cv"].iloc[0] == pytest.approx(0.22)


@pytest.mark.parametrize(
    ("case", "file", "at", "crab"),
    [
        ("bin-range-headers", "composition.csv", 0, 28),
        ("size-bins-dropped", "composition.csv", -1, 34),
        ("size-bins-dropped", "composition-finer.csv", 0, 28),
    ],
)
def test_size_columns_are_matched_to_bins_and_none_is_dropped(case, file, at, crab):
    rows = load(case, data__composition=file).tables["composition"].rows
    sizes = [name for name in rows if name[0].isdigit()]
    assert len(sizes) == 6 and rows.loc[rows["year"] == 2019, sizes[at]].iloc[0] == pytest.approx(crab)


@pytest.mark.filterwarnings("error")
def test_two_hundred_bins_are_read_without_a_warning():
    assert sum(name[0].isdigit() for name in load("many-bins-slow").tables["composition"].rows) == 200


@pytest.mark.parametrize("book", ["clean", "blank", "remark"])
def test_a_workbook_is_read_past_a_gap(book, tmp_path):
    bayescrab.import_model(CASES / "workbook-blank-row" / f"{book}.xlsx", tmp_path)
    summary = bayescrab.point(tmp_path)
    assert summary["year"] == 2024 and summary["quantities"]["ghl"] == pytest.approx(14114, abs=1)


def test_each_stage_has_its_cv_and_a_survey_its_time():
    spec = load("csa-ignored-columns")
    assert not [note for note in spec.notes if "not used" in note] and spec.years[-1] == 2025
    last = spec.observations["index"].query("year == 2024")
    assert last["cv"].max() == 0.9 > last["cv"].min()
    assert "M_postrecruit" in load("csa-ignored-columns", priors__M_postrecruit=0.3).parameters
    with pytest.raises(InputError, match="M_recruit"):
        load("csa-ignored-columns", priors__M=[0.6, 0.3])


def test_peels_end_at_surveys():
    finding = bayescrab.retro(quiet_fit(load("retro-survey-gaps"), draws=400), peels=3, progress=False)
    assert finding.table["last_survey"].tolist() == [2018, 2016, 2014]
    assert table_of(finding, "mohns-rho")["rho"].iloc[0] == pytest.approx(0.004, abs=0.02)


def test_a_projection_is_overfished_as_its_run_is():
    fit = quiet_fit(load("projection-status"), draws=300, tune=400)
    finding = bayescrab.project(fit, progress=False)
    last = table_of(finding, "projection-by-year").iloc[-1]
    summary = fit.summary()
    b_msy, last_survey = summary["quantities"]["b_msy"]["median"], summary["quantities"]["biomass"]["median"]
    # Under this equation Bmsy is for the time of the survey, so both judge the biomass then, and not that at mating.
    assert summary["quantities"]["status"]["median"] == pytest.approx(last_survey / b_msy, rel=0.02)
    assert finding.table["final_status"].iloc[-1] == pytest.approx(last["biomass"] / b_msy, rel=0.02)
    assert last["mmb"] / b_msy < 0.2 < finding.table["final_status"].iloc[-1] < 0.5
    assert finding.table["share_overfished"].iloc[-1] == pytest.approx(0.47, abs=0.05)  # at mating it would be near 1


def test_zero_surveys_are_on_the_first_screen_with_the_figure_without_them():
    cautions = " ".join(quiet_fit(load("zero-surveys"), draws=500).summary()["cautions"])
    assert "With the zero surveys dropped, MMB at mating is 2" in cautions
