"""An assessment as it stood in an earlier year. It is built afresh from the tables, so that it sees nothing later."""

from dataclasses import replace

import pandas as pd

from bayescrab.assessments.reading import is_fishery_data
from bayescrab.assessments.specification import Specification, specify
from bayescrab.inputs.documents import apply_overrides
from bayescrab.inputs.tables import Table


def fisheries(spec: Specification) -> list[str]:
    rows = [rows for rows in spec.observations.values() if "is_survey" in rows]
    return sorted({fleet for kind in rows for fleet in kind["fleet"][~kind["is_survey"]]})


def until(spec: Specification, year: int, hindcast: bool = False) -> Specification:
    """At the survey of `year`; for a hindcast, just before that survey."""
    tables = {}
    for name, table in spec.tables.items():
        if name == "weights" and "year" in table.rows:  # an area's first weights stay, however late they are
            first = table.rows["year"].groupby(table.column("area", "")).transform("min")
            table = table.keep((table.rows["year"] <= year - hindcast) | (table.rows["year"] == first))
        elif "year" in table.rows:
            table = table.keep(table.rows["year"] <= year - is_fishery_data(name, table, fisheries(spec)) * 1)
            if hindcast:
                table = _blank(spec, name, table, table.rows["year"] == year)
        tables[name] = replace(table, notes=[], cautions=[])
    overrides = {"dynamics.first_year": spec.years[0], "dynamics.last_year": year, "published": None}
    return specify(apply_overrides(spec.document, overrides), tables, spec.origin, whole=spec.parameters)


def _blank(spec: Specification, name: str, table: Table, rows: pd.Series) -> Table:
    """The table with these rows' survey values unknown, and so forecast. Other data of theirs go."""
    if name not in ("survey", "index"):
        return table.keep(~rows)
    columns = spec.kind.schemas(spec.settings)[name].columns
    values = [column.name for column in columns if column.required and column.kind in ("mass", "number")]
    return replace(table, rows=table.rows.assign(**{column: table.rows[column].mask(rows) for column in values}))
