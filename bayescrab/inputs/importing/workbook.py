"""ADF&G's three-stage catch-survey workbooks, and CSV files of the same columns."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.inputs import cells, files, tables
from bayescrab.inputs.columns import Column, Schema, bare
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.grids import amounts, choosing, headers, sources
from bayescrab.inputs.grids.account import Account, Grid, cell_at, quoted, rows_named
from bayescrab.inputs.importing.text import csv, toml
from bayescrab.inputs.years import parse_year

STAGES = ["prerecruit", "recruit", "postrecruit"]
_BLANK = -1.0  # no catch can be negative. The spreadsheet takes a blank as zero, but NA or "confidential" is unknown
_SCHEMA = Schema(
    (
        Column("year", "year", "surveyyear catchyear season", required=True),
        *(
            Column(stage, "number", f"{stage}s {stage}cpue {stage}index", required=True, counts=True)
            for stage in STAGES
        ),
        Column(
            "catch",
            "number",
            "catchnumber catchnumbers catchno totalcatch harvest",
            required=True,
            empty=_BLANK,
            counts=True,
        ),
        Column("catch_date", "date", "catchmiddate"),
        Column("survey_date", "date", "surveymiddate"),
        Column("legal_weight", "mass", "legalwt", required=True),
        Column("prerecruit_weight", "mass", "prerecruitwt", required=True),
        Column("tau_catch", "number", "catchsurveytau taucatchtosurvey catchtosurveytau", signed=True),
        Column("tau_survey", "number", "surveytau", signed=True),
        Column("fit_weight", "number", "weighting weightingfactor weights weight"),
    )
)
_DEFAULT_M = 0.3


def _read_sheet(raw: bytes, name: str) -> tuple[tables.Table, Grid]:
    """The model's table, without the scratch work beside and below it; and the rows of titles above it."""
    # ADF&G keeps the current model first, with stale copies after it, so their number is no cause for caution.
    account, said = Account(name), Account(name)
    grid = choosing.sheet(sources.sheets(raw, name), None, "", _SCHEMA, {}, said)
    found = headers.find(grid, _SCHEMA)
    for column in found.absent:
        raise InputError(
            f"{name}: no sheet has a '{column.name}' column with the others, so it is not laid out as ADF&G's CSA "
            "workbooks are."
        )
    # Fitted columns to the right repeat the stages' names, so the leftmost of each name is the data.
    columns, (line, header) = {column: hits[0].position for column, hits in found.found.items()}, grid[found.at]
    body: Grid = []
    last, is_surveyed, has_gap, unread = 0, False, False, []
    for number, row in grid[found.at + 1 :]:
        values = {c: "NA" if str(cell_at(row, at)).startswith("#") else cell_at(row, at) for c, at in columns.items()}
        year, has_survey = parse_year(values["year"]), any(cells.looks_numeric(values[stage]) for stage in STAGES)
        has_gap = has_gap or (bool(body) and number > body[-1][0] + 1)
        if year is None and body and has_survey and cells.looks_numeric(values["catch"]) and not has_gap:
            account.fail(number, f"'{values['year']}' is not a year. Correct it.")
        # Past a gap, only later years are the model's. Earlier ones belong to a table of scratch work.
        if (
            year
            and (year > last or not has_gap)
            and (has_survey or cells.looks_numeric(values["catch"]) or (body and not has_gap))
        ):
            values |= {tau: "" for tau in ("tau_catch", "tau_survey") if tau in values and not is_surveyed}  # junk
            body.append((number, list(values.values())))
            last, is_surveyed, has_gap = year, is_surveyed or cells.looks_numeric(values["recruit"]), False
        else:
            unread.append(number)
    account.notes.extend(said.notes + [f"{rows_named(unread)}: not read, as remarks or scratch work."] * bool(unread))
    if others := [cell for at, cell in enumerate(header) if at not in columns.values() and cells.as_text(cell)]:
        account.notes.append(f"columns not read, as results or scratch work: {quoted(others, 60)}.")
    names = [header[at] for at in columns.values()]
    return tables.read_grid([(line, names), *body], _SCHEMA, amounts.Wanted("lb", "crab"), account), grid[: found.at]


def _beside(titles: Grid, pattern: str) -> Any:
    """The cell to the right of the first label that matches."""
    pairs = ((label, value) for _, row in titles for label, value in zip(row, row[1:]))
    return next((value for label, value in pairs if re.fullmatch(pattern, bare(str(label))) and value != ""), None)


def convert(path: Path) -> tuple[dict[str, str], list[str]]:
    raw = files.read_bytes(path)
    titles: Grid = []
    if files.is_workbook(raw):
        table, titles = _read_sheet(raw, str(path))
    else:
        table = tables.read_table(path, _SCHEMA, "lb", numbers="crab")
    surveyed = table.rows["year"][table.rows[STAGES].notna().any(axis=1)]
    if len(surveyed) < 3:
        raise InputError(f"{path}: there are fewer than three years of survey data.")
    table = table.keep(table.rows["year"].between(surveyed.min(), surveyed.max()))
    warnings = [*table.cautions, *table.notes]
    rows = table.rows.assign(**{c.name: table.column(c.name) for c in _SCHEMA.columns if c.name not in table.rows})
    rows.loc[rows.index[0], ["tau_catch", "tau_survey"]] = np.nan
    blank = (rows["catch"] == _BLANK) & (rows["year"] < surveyed.max())
    for row, year in rows["year"][blank].items():
        warnings.append(
            f"{path.name}, row {row}: the catch of {year} is blank, and is taken as 0, as the spreadsheet does."
        )

    survey = rows[["year", *STAGES]].assign(
        date=rows["survey_date"], interval=rows["tau_survey"], fit_weight=rows["fit_weight"]
    )
    # A row's taus belong to the catch of the row above.
    timing = (rows["tau_survey"] - rows["tau_catch"]).shift(-1)
    catch = pd.DataFrame(
        {"year": rows["year"], "catch": rows["catch"].replace(_BLANK, 0), "date": rows["catch_date"], "timing": timing}
    )
    catch.loc[catch["catch"] == 0, ["date", "timing"]] = np.nan  # a closed season's date is often junk
    weights = rows[["year", "prerecruit_weight", "legal_weight"]].replace(0, np.nan)

    stated = _beside(titles, r"survivalnatmort|m|naturalmortality|natmort")
    M = abs(stated) if isinstance(stated, float) and 0.01 < abs(stated) < 2 else None
    if M is None:
        warnings.append(f"{path.name} does not state M, so {_DEFAULT_M} is assumed. ADF&G uses 0.32 for red king crab.")
    stock = cells.as_text(_beside(titles, "area") or path.stem)
    specification = f"""\
# Imported from {toml(path.name)}. Rows of catch before the first survey play no part and were left out.
model = "csa"
stock = {toml(stock)}
unit = "lb"

[data]
survey = "survey.csv"    # crab per pot; interval is years since the previous survey
catch = "catch.csv"      # crab; timing is years from that year's survey to its fishery
weights = "weights.csv"  # lb per crab

[dynamics]
stages = {toml(STAGES)}
spreadsheet = true  # next year's recruits are a free multiple, s, of this year's prerecruits

[priors]
# Assumed: the spreadsheet fixes M. Give it the CV that you believe, or write M = {M or _DEFAULT_M} to fix it.
M = {{ median = {M or _DEFAULT_M}, cv = 0.15, source = "ADF&G's value; the CV is assumed" }}

[reference]
# Assumed: the spreadsheet's guideline harvest level. Supply the rate in force.
harvest_rate = 0.2
harvest_basis = "mature"
# Supply the years that define Bmsy, if you will use status or the OFL. Left out, they are all years.
# years = "{surveyed.min()}-{surveyed.max() - 1}"
"""
    written = {"survey.csv": survey, "catch.csv": catch.iloc[:-1], "weights.csv": weights}
    texts = {name: csv(frame.dropna(axis=1, how="all")) for name, frame in written.items()}
    return {"assessment.toml": specification, **texts}, warnings
