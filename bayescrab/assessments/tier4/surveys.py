"""A Tier 4 stock's survey, by stratum, and its second index, as rows to fit."""

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.reading import Inputs, Remarks, within
from bayescrab.assessments.tier4.settings import Settings
from bayescrab.inputs.errors import check_limit, suggest
from bayescrab.inputs.tables import Table
from bayescrab.inputs.years import format_years, parse_years

WHOLE_STOCK = -1  # in place of a stratum's position


def strata_of(table: Table) -> list[str]:
    """One blank name if there are none."""
    names = table.column("strata", "")
    table.reject((names == "") & (names != "").any(), "strata is blank. Name the stratum in every row.")
    check_limit("areas", names.nunique(), table.source)
    return list(names.unique())


def totals(table: Table, years: list[int]) -> pd.DataFrame:
    """The masses by year, with NaN where any stratum lacks one."""
    count, masses = len(strata_of(table)), table.rows.drop(columns=["strata", "cv"], errors="ignore")
    return masses.groupby("year").sum(min_count=count).reindex(years)


def _rows(table: Table, column: str, fleet: str, title: str, strata: list[str]) -> pd.DataFrame:
    names = table.column("strata", "") if len(strata) > 1 else pd.Series("", table.rows.index)
    for row, name in names[~names.isin(["", *strata])].items():
        table.fail(row, f"stratum '{name}' has no survey. {suggest(name, strata)}")
    observations.reject_zero_cv(table, table.rows[column])
    rows = pd.DataFrame({"year": table.rows["year"], "value": table.rows[column], "cv": table.column("cv")})
    return rows.assign(
        series=(title + ", " + names).str.removesuffix(", "),
        stage=title,
        fleet=fleet,
        stratum=[strata.index(name) if name in strata else WHOLE_STOCK if len(strata) > 1 else 0 for name in names],
        **observations.located(table),
    )


def read(inputs: Inputs[Settings], table: Table, strata: list[str], years: list[int], remarks: Remarks) -> pd.DataFrame:
    """`error` names the parameter for each row's error, where it has no CV."""
    rows, last = _rows(table, "biomass", "survey", "Survey biomass", strata), inputs.tables["survey"].rows.index[-1]
    for at, name in enumerate(strata):
        own, where = rows[rows["stratum"] == at], f" in {name}" * (len(strata) > 1)
        if (own["value"] > 0).sum() < 3:
            table.fail(last, f"fewer than three surveys{where} are above zero. Add more years.")
        if missing := format_years(set(years) - set(own["year"][own["value"].notna()])):
            remarks.notes.append(f"There is no survey{where} for {missing}: the model fills those years.")
    if "index" in inputs.tables:
        second = _rows(within(inputs.tables["index"], years, remarks), "value", "index", "Second index", strata)
        rows = pd.concat([rows, second], ignore_index=True)
    rows = observations.index_rows(inputs, rows, remarks)
    early = rows["year"].isin(parse_years(inputs.settings.observation.early_years or ""))
    cases = [(rows["cv"] > 0) | rows["value"].isna(), rows["fleet"] == "index", early]
    rows["error"] = np.select(cases, ["", "second_index_sd", "early_survey_sd"], "survey_sd")
    for fleet, what in (("survey", "surveys"), ("index", "second index's values")):
        if without := format_years(rows["year"][(rows["error"] != "") & (rows["fleet"] == fleet)]):
            remarks.notes.append(f"The {what} of {without} have no CV: their error has a prior and is estimated.")
    return rows
