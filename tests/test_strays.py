"""Something stray added to a clean table is named and changes nothing, or the table is refused."""

import csv

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayescrab import InputError
from bayescrab.assessments.tier4.settings import SCHEMAS
from bayescrab.inputs.tables import read_table

ROWS = [[2006, 2210.5, 0.21], [2007, 1890.0, 0.18], [2008, 1234.5, 0.2], [2009, 987.0, 0.25], [2010, 3345.0, 0.3]]
HEADERS = [
    "notes",
    "tows",
    "Female biomass",
    "biomass_ci",
    "cv_numbers",
    "abundance",
    "SD",
    "Total",
    "MMB",
    "depth (m)",
]
LABELS = ["Total", "mean", "Average 2006-2010", "source", "see note", "preliminary", "", "all years", "2006-2010", "#"]
TONNES_IN = {"t": 1, "mt": 1, "kt": 1000, "1,000 t": 1000, "kg": 0.001, "lb": 0.00045359237, "10³ t": 1000}
TONNES_IN |= {"1000 lb": 0.45359237, "million lbs": 453.59237, "thousands of pounds": 0.45359237}
UNCLEAR = ["tons", "short tons", "x100 t", "log t", "cwt"]
numbers = st.floats(1.5, 9999).map(lambda x: round(x, 1))


def clean():
    return [["year", "biomass", "cv"], *map(list, ROWS)]


def read(folder, grid, is_workbook, other_sheet=None):
    """The rows and all that was said of them. If the table was refused, there are no rows."""
    path = folder / ("survey.xlsx" if is_workbook else "survey.csv")
    if is_workbook:
        book = openpyxl.Workbook()
        book.active.title = "survey"
        for row in grid:
            book.active.append(row)
        if other_sheet:
            title, at, rows = other_sheet
            sheet = book.create_sheet(title, at)
            for row in rows:
                sheet.append(row)
        book.save(path)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(grid)
    try:
        table = read_table(path, SCHEMAS["survey"], "t", table="survey")
    except InputError as error:
        assert path.name in str(error)
        return None, str(error)
    return table.rows[["year", "biomass", "cv"]].to_numpy().tolist(), " ".join([*table.notes, *table.cautions])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("strays")


@given(st.sampled_from(HEADERS), st.integers(0, 3), st.lists(numbers, min_size=5, max_size=5), st.booleans())
def test_a_stray_column(folder, header, at, values, is_workbook):
    grid = [[*row[:at], cell, *row[at:]] for row, cell in zip(clean(), [header, *values])]
    rows, said = read(folder, grid, is_workbook)
    assert rows == ROWS and f"'{header}'" in said


@given(st.sampled_from(LABELS), numbers | st.just(""), st.integers(0, 6), st.booleans())
@settings(max_examples=150)
def test_a_stray_row(folder, label, value, at, is_workbook):
    grid = clean()
    grid.insert(at, [label, value, ""])
    rows, said = read(folder, grid, is_workbook)
    assert rows in (ROWS, None) and (f"row {at + 1}" in said or label == value == "")


@given(st.sampled_from(["old", "Sheet2", "notes", "catch"]), st.integers(0, 1), st.booleans(), numbers)
@settings(max_examples=20)
def test_a_stray_sheet(folder, title, at, has_the_columns, value):
    other = [["year", "biomass" if has_the_columns else "effort"], [2001, value], [2002, value]]
    rows, said = read(folder, clean(), True, (title, at, other))
    assert rows == ROWS and f"'{title}'" in said and "sheet 'survey' was read" in said


@given(
    st.sampled_from([*TONNES_IN, *UNCLEAR]),
    st.sampled_from(["header", "title", "row", "column", "cells", "footnote"]),
    st.booleans(),
)
@settings(max_examples=200)
def test_a_unit_is_understood_or_refused_wherever_it_is_written(folder, unit, place, is_workbook):
    grid = clean()
    for row in grid[1:]:
        row[1] /= TONNES_IN.get(unit, 1)
    match place:
        case "header":
            grid[0][1] = f"biomass ({unit})"
        case "title":
            grid.insert(0, [f"Survey biomass ({unit})"])
        case "row":
            grid.insert(1, ["", unit, ""])
        case "column":
            grid = [[*row, "units" if i == 0 else unit] for i, row in enumerate(grid)]
        case "cells":
            grid[1:] = [[year, f"{biomass} {unit}", cv] for year, biomass, cv in grid[1:]]
        case "footnote":
            grid.append([f"Biomass is in {unit}."])
    rows, said = read(folder, grid, is_workbook)
    if rows is None:
        assert unit in UNCLEAR or place == "cells", said
    else:
        assert unit not in UNCLEAR and rows == [pytest.approx(row) for row in ROWS]
        assert "converted" in said or TONNES_IN[unit] == 1
