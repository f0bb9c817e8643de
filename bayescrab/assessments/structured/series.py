"""Named series: rows that a specification gives a weight, a likelihood or a catchability of their own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from bayescrab.assessments.reading import Remarks
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.settings import Amount, Positive, Section, key
from bayescrab.inputs.tables import Table

type Likelihood = Literal["multinomial", "dirichlet-multinomial", "robust"]

SECTIONS = {"index": "indices", "catch": "catches", "composition": "compositions"}


class Series(Section):
    weight: Amount = key(1.0, "Multiplies its log-likelihood. At 0 its rows are read, and not fitted.")


class CatchSeries(Series):
    from_effort: bool = key(False, "Where a row has effort and no catch, fit F as proportional to effort.")


class CompositionSeries(Series):
    likelihood: Likelihood | None = key(None, "Left out, `observation.composition`.")
    multiplier: Positive = key(1.0, "Multiplies its sample sizes.")
    joined: bool = key(False, "Rows with the same year and `sample` are one sample, whose shares add up to 1 over all.")
    floor: float | None = key(None, "Left out, `observation.composition_floor`.", ge=0, le=0.01)


@dataclass(frozen=True)
class Named:
    """If a kind of data has any named series, each of its rows must be in one."""

    index: Mapping[str, Series] = field(default_factory=dict)
    catch: Mapping[str, CatchSeries] = field(default_factory=dict)
    composition: Mapping[str, CompositionSeries] = field(default_factory=dict)

    def q(self, series: str) -> str:
        return "q" if series == next(iter(self.index)) else f"q_{series}"

    def of_rows(self, kind: str, table: Table) -> dict[str, pd.Series]:
        """Each row's series as `named`, or "", and that series' weight as `power`."""
        if not (stated := getattr(self, kind)):
            return {"named": pd.Series("", table.rows.index), "power": pd.Series(1.0, table.rows.index)}
        names = table.column("series", "")
        for row, name in names[~names.isin(stated)].items():
            table.fail(row, f"series '{name}' is not under [{SECTIONS[kind]}]. {suggest(name, stated)}")
        return {"named": names, "power": names.map(lambda name: stated[name].weight).astype(float)}


def with_weight(kind: str, rows: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    if len(idle := rows["named"][rows["power"] == 0].unique()):
        remarks.notes.append(f"These {SECTIONS[kind]} have a weight of 0, and are not fitted: {', '.join(idle)}.")
    return rows[rows["power"] > 0]
