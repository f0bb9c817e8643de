import contextlib
import datetime

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import bayescrab
from bayescrab import InputError
from bayescrab.inputs.importing import convert
from bayescrab.inputs.importing.gmacs.lone import specification as lone
from bayescrab.inputs.importing.gmacs.reading import stock_data
from tests.conftest import cli, needs_reference
from validation.reference import REFERENCE, imported


def dat(layout):
    """A small, invented stock in each numeric layout."""

    def since(first, text):
        return text if stock_data.LAYOUTS.index(layout) >= stock_data.LAYOUTS.index(first) else ""

    def index_row(year):
        return f"{since('B1', '1')} {year} 1 2 1 {since('B1', '0')} 900 0.2 1 {since('B2', '0')} {since('E', '1')}\n"

    return f"""# An invented stock
2001 2004 2 2 1 1 1 3 2 2 2 1 {since("B1", "3")}
80 95 110 125
1 0.4 0.6
{"Pot Trawl" if layout != "A" else "Pot:Trawl"}
1 1
{since("C", "0")} {since("F", "0")} 1 3
2001 2 1 1 50 0.05 1 1 2 0 0.2  # a multiplier of 2
2002 2 1 1 60 0.05 1 1 1 0 0.2
2004 2 1 1 0 0.05 1 1 1 300 0.2
{since("C", "0")} 1 {since("B2", "1")} 5
{"".join(map(index_row, range(2001, 2006)))} {since("E", "999")}
{since("C", "0")} 1 1 3
2002 1 2 1 0 0 0 50 1 2 3
1 2
85 1 14 0.1
90 1 140 0.1
{since("F", "0")} {since("D", "0")} {since("B2 with environment", "1 2001 2002 1 2001 0.5 1 2002 -0.5")}
9999
"""


@pytest.mark.parametrize("layout", stock_data.LAYOUTS)
def test_every_layout_gives_the_same_stock(layout, tmp_path):
    assert stock_data.parse(dat(layout), "x").layout == layout
    (tmp_path / "x.dat").write_text(dat(layout))
    spec = imported(tmp_path / "x.dat")
    assert spec.observations["catch"]["value"].tolist() == [100, 60]
    assert spec.data.fishing.effort["Pot", (0,)].tolist() == [
        True,
        True,
        False,
        True,
    ]  # 2003 has no row; 2004 has effort only
    assert spec.observations["index"]["year"].tolist() == spec.years == list(range(2001, 2006))
    assert spec.data.proportions.tolist() == [pytest.approx([1 / 6, 2 / 6, 3 / 6])]


def test_an_implausible_increment_is_kept_with_a_warning():
    files, warnings = lone.convert(stock_data.parse(dat("D"), "x.dat"), "x.dat")
    assert "x.dat, line 22: an increment of 140" in warnings[0] and "90,male,140" in files["growth.csv"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dat("D")[:250], "cut short"),
        (
            dat("D").replace(" 1 3\n2001 2", " 1 2000000000\n2001 2"),
            "line 7: the number of catch rows should be a whole number",
        ),
        (dat("D").replace("2001 2004 2", "2001 2004 1e9"), "line 2: the number of seasons"),
        (dat("D").replace("2002 2 1 1 60", "2002 2 1 7 60"), "line 9: a sex code"),
        ("# nothing", "holds no data"),
    ],
)
def test_a_broken_file_says_where(text, message):
    with pytest.raises(InputError, match=message):
        stock_data.parse(text, "x.dat")


@given(
    st.lists(
        st.tuples(
            st.integers(0, 140), st.sampled_from(["", "0", "1", "2", "3", "-1", "9999", "1e308", "nan", "x", "0.5"])
        ),
        min_size=1,
        max_size=3,
    )
)
def test_a_damaged_file_is_imported_or_refused_but_never_crashes(tmp_path_factory, edits):
    tokens = " ".join(line.partition("#")[0] for line in dat("E").splitlines()).split()
    for at, token in edits:
        tokens[at % len(tokens)] = token
    path = tmp_path_factory.mktemp("fuzz") / "x.dat"
    path.write_text(" ".join(tokens))
    with contextlib.suppress(InputError):
        assert len(imported(path).years) >= 3


@needs_reference
@pytest.mark.parametrize(
    ("name", "model", "counts"),
    [
        ("snow-2025", "size", [166, 86, 343, 294]),
        ("st-matthew-2024", "csa", [111, 58, 73, 0]),
        ("layout-a", "csa", [100, 52, 67, 0]),
        ("layout-b1", "csa", [101, 53, 68, 0]),
        ("layout-b2", "csa", [103, 53, 68, 0]),
        ("layout-c-worded", "size", [62, 41, 85, 0]),
        ("layout-f", "size", [112, 44, 74, 222]),
    ],
)
def test_real_files_import_row_for_row(name, model, counts, tmp_path):
    assert cli("import", REFERENCE / "gmacs" / f"{name}.dat", tmp_path).returncode == 0
    files = [tmp_path / f"{table}.csv" for table in ("catch", "index", "composition", "growth")]
    assert [len(pd.read_csv(file)) if file.exists() else 0 for file in files] == counts
    assert bayescrab.load(tmp_path).settings.model == model


def department_sheet():
    """An invented area, with the quirks of the department's workbooks."""
    header = [
        "Survey Year",
        "Catch Year",
        "Pre-recruit",
        "Recruit",
        "Post-recruit",
        "",
        "Catch (Number)",
        "Catch Mid-Date",
    ]
    header += ["Survey Mid-Date", "Legal Weight", "Prerecruit Weight", "Catch=>Survey Tau", "Survey Tau", "", "Recruit"]
    rows = [
        ["Area", "Invented Bay", "", "Survival/Nat Mort", -0.32],
        *[[]] * 6,
        header,
        ["", "", "", "", "", "", "", "", "", "lb"],
    ]
    rows += [[year, "", "", "", "", "", 900] for year in (2008, 2009)]
    for i, year in enumerate(range(2010, 2016)):
        catch = ["", ""] if year == 2015 else [[700.5, 0, 650, 900, 400][i], datetime.datetime(year + 1, 2, 20)]
        taus = ["#DIV/0!", 110.5] if i == 0 else [0.38, 1.01]
        rows.append(
            [
                year,
                int(f"{year}{(year + 1) % 100}"),
                4 + i % 3,
                3 + i % 2,
                2,
                "",
                *catch,
                datetime.datetime(year, 7, 9, 14),
                2.5,
                1.3,
                *taus,
                "",
                "#DIV/0!",
            ]
        )
    return [*rows, [], [2010, "scratch", 75, 3, 1]]


@pytest.mark.parametrize("suffix", [".xlsx", ".xls"])
def test_a_department_workbook(suffix, tmp_path):
    path = tmp_path / f"area{suffix}"
    if suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in department_sheet():
            book.active.append(row)
        book.create_sheet("old").append(["Survey Year", "Recruit"])
    else:
        book = xlwt.Workbook()
        sheet = book.add_sheet("Estimates")
        for i, row in enumerate(department_sheet()):
            for j, value in enumerate(row):
                sheet.write(i, j, value)
    book.save(path)
    spec = imported(path)
    assert (spec.settings.stock, spec.parameters.centre("M"), spec.years) == (
        "Invented Bay",
        0.32,
        list(range(2010, 2016)),
    )
    assert spec.data.fishing.catches["value"].tolist() == [700.5, 0, 650, 900, 400]
    assert spec.data.fishery_time[:, 0] == pytest.approx(0.63) and spec.data.interval[:, 0] == pytest.approx(1.01)
    assert bayescrab.point(spec)["quantities"]["s"] == pytest.approx(0.7, abs=0.15)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_blank_catch_is_zero_with_a_warning_and_a_confidential_one_stays_unknown(suffix, tmp_path):
    sheet = pd.DataFrame({"year": range(2010, 2015), "catch": [700, "", "confidential", "NA", 500]})
    sheet = sheet.assign(prerecruit=4, recruit=3, postrecruit=2, legal_weight=2.5, prerecruit_weight=1.3)
    path = tmp_path / f"area{suffix}"
    (sheet.to_csv if suffix == ".csv" else sheet.to_excel)(path, index=False)
    (warning,) = (text for text in convert(path)[1] if "taken as 0" in text)
    assert "row 3: the catch of 2011 is blank" in warning
    spec = imported(path)
    assert spec.data.fishing.catches["value"].fillna(-1).tolist() == [700, 0, -1, -1]
    assert next(iter(spec.data.fishing.effort.values())).tolist() == [True, False, True, True]
