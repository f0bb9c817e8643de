"""Files as people save them give the same table as a clean file, or an error that says where and why."""

import contextlib
import datetime
import math

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import bayescrab
from bayescrab import InputError
from bayescrab.assessments.tier4.settings import SCHEMAS
from bayescrab.inputs import cells, units, years
from bayescrab.inputs.tables import Table, read_table

CLEAN = "year,biomass,cv\n2008,1234.5,0.2\n2009,987,0.25\n2010,12345,0.3\n"
EXPECTED = [[2008, 1234.5, 0.2], [2009, 987, 0.25], [2010, 12345, 0.3]]
NOTED = "Région côtière – survey\n\n" + CLEAN


@pytest.fixture
def read(tmp_path):
    def read(content, table="survey", **options):
        path = tmp_path / f"{table}.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, SCHEMAS[table], "t", **options)

    return read


FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": NOTED.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": NOTED.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "Excel's sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands commas": 'year,biomass,cv\n2008,"1,234.5",0.2\n2009,987,0.25\n2010,"12,345",0.3\n',
    "thousands points": "year;biomass;cv\n2008;1.234,5;0,2\n2009;987;0,25\n2010;12.345;0,3\n",
    "thousands spaces": "year;biomass;cv\n2008;1 234,5;0,2\n2009;987;0,25\n2010;12\u00a0345;0,3\n",
    "case and spacing": CLEAN.replace("year,biomass,cv", " YEAR , Biomass ,C.V."),
    "synonyms": CLEAN.replace("year,biomass,cv", "Survey Year,MMB,Survey CV"),
    "unit in the header": "year,Biomass (1000 t),cv\n2008,1.2345,0.2\n2009,0.987,0.25\n2010,12.345,0.3\n",
    "R's write.csv": '"","year","biomass","cv"\n"1",2008,1234.5,0.2\n"2",2009,987,0.25\n"3",2010,12345,0.3\n',
    "R's write.table": '"year" "biomass" "cv"\n"1" 2008 1234.5 0.2\n"2" 2009 987 0.25\n"3" 2010 12345 0.3\n',
    "titles, blanks and footnotes": "Table 5. Biomass, by year\n,,\n"
    + CLEAN
    + "\n,,\n2010 is preliminary,,\nTotal,14566.5,\n",
    "extra columns": "note,year,biomass,cv,tows\nx,2008,1234.5,0.2,3\n,2009,987,0.25,4\ny,2010,12345,0.3,5\n",
    "out of order": "cv,year,biomass\n0.3,2010,12345\n0.2,2008,1234.5\n0.25,2009,987\n",
    "seasons": CLEAN.replace("2008", "2008/09").replace("2009,", "2009-2010,").replace("2010,1", "201011,1"),
    "CVs in percent": "year,biomass,cv\n2008,1234.5,20\n2009,987,25\n2010,12345,30\n",
    "CVs with a percent sign": "year,biomass,cv\n2008,1234.5,20%\n2009,987,25%\n2010,12345*,30 %\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_as_the_clean_file(read, form):
    assert read(FORMS[form]).rows.to_numpy().tolist() == [pytest.approx(row) for row in EXPECTED]


def test_workbooks_and_frames_read_as_the_clean_file(tmp_path):
    grid = [["A title"], [], ["Year", "Biomass", "CV"], *EXPECTED]
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    new.active.append(["notes come first"])
    sheet, old_sheet = new.create_sheet("data"), old.add_sheet("data")
    for i, row in enumerate(grid):
        sheet.append(row)
        for j, value in enumerate(row):
            old_sheet.write(i, j, value)
    new.save(tmp_path / "a.xlsx")
    old.save(tmp_path / "a.xls")
    frame = pd.DataFrame(EXPECTED, columns=grid[2])
    for source in (tmp_path / "a.xlsx", tmp_path / "a.xls", frame, frame.set_index("Year")):
        assert read_table(source, SCHEMAS["survey"], name="x").rows.to_numpy().tolist() == EXPECTED
    with pytest.raises(InputError, match="no sheet 'dat'. Did you mean 'data'"):
        read_table(tmp_path / "a.xlsx", SCHEMAS["survey"], sheet="dat")


def test_closed_is_zero_and_confidential_is_unknown(read):
    catch = read("year,catch\n2001,closed\n2002,Confidential\n2003,NA\n2004,\n2005,3\n", "catch").rows["catch"]
    assert catch.fillna(-1).tolist() == [0, -1, -1, -1, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "2009,5,0.2\n", "survey.csv, row 5: year 2009 is a duplicate of row 3. Keep one"),
        (CLEAN.replace("987", "-987"), "survey.csv, row 3, column 'biomass': -987 is negative"),
        (CLEAN.replace("987", "98o"), "row 3, column 'biomass': '98o' is not a number"),
        (CLEAN.replace("987", "inf"), "row 3.*not a number"),
        (CLEAN.replace("987", "closed"), "row 3.*not a number"),
        (CLEAN.replace("2009", "20O9"), "row 3: '20O9' is not a year"),
        (CLEAN.replace("2009", "2009/11"), "row 3: '2009/11' is not a year"),
        (CLEAN.replace("2009", "2009 revised value"), "row 3: .* is not a year"),
        (CLEAN.replace("2009", ""), "row 3: '' is not a year"),
        (CLEAN.replace("0.25", "25"), "row 3, column 'cv': a CV of 25 does not fit its column"),
        (CLEAN.replace("1234.5", "1,234.5"), "row 2: more values than headers"),
        (CLEAN.replace("987", '"987'), "row 3"),
        ("year;biomass\n2008;1,234\n2009;987\n", "row 2, column 'biomass': '1,234' could be 1.234 or 1234"),
        (CLEAN.replace("biomass", "weight"), "row 1: no 'biomass' column among 'year', 'weight', 'cv'"),
        (CLEAN.replace("biomass", "biomass (short tons)"), "the unit 'short tons' is not understood"),
        (CLEAN.replace("cv", "Biomass"), "two columns could be 'biomass'"),
        ("year,biomass\n", "no rows of data"),
        ("", "empty"),
        (b"PK\x03\x04 not a workbook", "cannot be read as a workbook"),
        (CLEAN + "2900,1,0.1\n", "893 years is more than the limit"),
        pytest.param("year,biomass\n" + "2000,1\n" * 100_001, "rows in a table is more than the limit", id="rows"),
        pytest.param(b"0" * 20_000_001, "bytes in a file is more than the limit", id="bytes"),
    ],
)
def test_a_bad_table_names_file_row_and_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "spelling",
    ["2009-07-31", "2009/7/31", "7/31/2009", "31/07/2009", "31.07.09", "31-Jul-09", "July 31, 2009", "31st July 2009",
     "20090731", "2009-07-31T14:33:00", "7/31/09 2:33 PM", 40025.0, datetime.datetime(2009, 7, 31, 14)],
)  # fmt: skip
def test_dates(spelling):
    assert cells.read_dates({2: spelling, 3: "NA"}) == ["2009-07-31", ""]


def test_an_ambiguous_date_is_settled_by_its_column_or_refused():
    assert cells.read_dates({2: "03/04/2009", 3: "13/04/2010"}) == ["2009-04-03", "2010-04-13"]
    assert cells.read_dates({2: "03/04/2009", 3: "04/13/2010"}) == ["2009-03-04", "2010-04-13"]
    with pytest.raises(cells.CellError, match="could be 2009-03-04 or 2009-04-03"):
        cells.read_dates({2: "03/04/2009"})
    with pytest.raises(cells.CellError, match="not a date like the rest"):
        cells.read_dates({2: "13/04/2009", 3: "04/13/2010"})


def test_units(read):
    assert units.factor("kt", "million lb") == pytest.approx(2.20462262)
    assert units.factor("million lb", "t") == pytest.approx(453.59237)
    assert read(CLEAN, source_unit="lb").rows["biomass"].iloc[1] == pytest.approx(987 * 0.00045359237)


@given(st.sets(st.integers(1900, 2100), min_size=1))
def test_year_ranges_round_trip(chosen):
    assert years.parse_years(years.format_years(chosen)) == sorted(chosen)


@given(st.lists(st.floats(0, 1e9).map(lambda x: round(x, 2)), min_size=1, max_size=8), st.booleans(), st.booleans())
def test_numbers_survive_any_locale(values, grouped, decimal_comma):
    typed = [f"{value:,.2f}" if grouped else f"{value:.2f}" for value in values]
    typed = [text.translate(str.maketrans(",.", ".,")) if decimal_comma else text for text in typed]
    assert cells.read_numbers(dict(enumerate(typed)), set()) == values


@given(
    st.lists(
        st.tuples(
            st.integers(0, len(CLEAN)), st.binary(max_size=3) | st.sampled_from([b'"', b",", b";", b"\n", b"e9"])
        ),
        max_size=6,
    )
)
def test_a_damaged_table_is_read_or_refused_but_never_crashes(tmp_path_factory, edits):
    raw = CLEAN.encode()
    for at, inserted in edits:
        raw = raw[:at] + inserted + raw[at + 1 :]
    path = tmp_path_factory.mktemp("fuzz") / "survey.csv"
    path.write_bytes(raw)
    with contextlib.suppress(InputError):
        rows = read_table(path, SCHEMAS["survey"]).rows
        assert rows["year"].is_unique and not (rows["biomass"] < 0).any() and rows["biomass"].max() != math.inf


def test_a_table_survives_being_stored(read):
    table = read(CLEAN.replace("987", "NA"))
    pd.testing.assert_frame_equal(Table.from_json(table.to_json()).rows, table.rows)


@pytest.mark.parametrize("form", ["{middle:.3E}", "X{middle}", "{low:g}", "{low:g}-{last:g}", "[{low:g}, {high:g})"])
def test_sizes_are_known_however_their_headers_are_written(form):
    rows = bayescrab.load("snow-crab-simulated").tables["composition"].rows
    middles = {name: float(name) for name in rows if name[0].isdigit()}
    headers = {name: form.format(middle=x, low=x - 2.5, last=x + 1.5, high=x + 2.5) for name, x in middles.items()}
    again = bayescrab.load("snow-crab-simulated", data={"composition": rows.rename(columns=headers)})
    assert (again.tables["composition"].rows[list(middles)].to_numpy() == rows[list(middles)].to_numpy()).all()
