"""Size bins for one or two sexes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescrab.assessments.structured.layout import Layout
from bayescrab.inputs.tables import Table


def share_between(edges: np.ndarray, low: float, high: float) -> np.ndarray:
    overlap = np.minimum(edges[1:], high) - np.maximum(edges[:-1], low)
    return np.clip(overlap / np.diff(edges), 0, 1)


@dataclass(frozen=True, kw_only=True)
class Sizes(Layout):
    group_dim = "sex"
    catch_units = "biomass"

    edges: np.ndarray

    def groups_of(self, table: Table) -> pd.Series:
        sex = table.column("sex", "both")
        table.reject(
            ~sex.isin([*self.groups, "both"]), "females are not in dynamics.sexes. Add them, or remove the row."
        )
        return pd.Series(
            [tuple(g for g, s in enumerate(self.groups) if one in (s, "both")) for one in sex], sex.index, object
        )

    def streams(self, catches: pd.DataFrame) -> list[tuple[int, ...]]:
        """Each sex with catches of its own has its own F. Catches of both together share one. Only males are landed."""
        apart = {(0,) if row.type == "retained" else row.groups for row in catches.itertuples()}
        everyone = tuple(range(len(self.groups)))
        return [everyone] if everyone in apart or not apart else sorted(apart)

    def size_range(self, low: float, high: float) -> np.ndarray:
        return share_between(self.edges, low, high)

    def suffix(self, group: int) -> str:
        return "_female" if self.groups[group] == "female" else ""
