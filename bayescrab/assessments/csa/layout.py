"""Stages in one or more areas."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescrab.assessments.structured.layout import Layout
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.tables import Table


@dataclass(frozen=True, kw_only=True)
class Stages(Layout):
    group_dim = "area"
    catch_units = "numbers"

    legal: np.ndarray  # by stage

    def groups_of(self, table: Table) -> pd.Series:
        areas = table.column("area", self.groups[0] if len(self.groups) == 1 else "")
        for row, area in areas.items():
            if area not in self.groups and self.groups != ["all"]:
                table.fail(row, f"area '{area}' has no survey. {suggest(area, self.groups)}")
        table.reject(table.column("sex", "male") == "female", "a catch-survey analysis has one sex. Remove this row.")
        return pd.Series([(self.groups.index(a) if a in self.groups else 0,) for a in areas], areas.index, object)

    def streams(self, catches: pd.DataFrame) -> list[tuple[int, ...]]:
        return [(area,) for area in range(len(self.groups))]

    def size_range(self, low: float, high: float) -> np.ndarray:
        return np.full(len(self.bins), float(low == 0 and high == np.inf))  # stages have no sizes

    def selected_stages(self, fleet: str) -> list[str]:
        """The stages with a selectivity: sublegals or, if there are none, a survey's recruits."""
        sublegal = [stage for stage, legal in zip(self.bins, self.legal) if not legal]
        return sublegal or ([] if fleet in self.fleets.fisheries else self.bins[:1])
