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
    sexes_share_f: bool = False

    def bin_of(self, table: Table, column: str) -> pd.Series:
        """The last bin is a plus group."""
        sizes = table.rows[column]
        table.reject(~(sizes >= self.edges[0]), f"{column} is blank, or below the first bin.")
        return pd.Series(np.searchsorted(self.edges[1:-1], sizes, side="right"), sizes.index)

    def groups_of(self, table: Table) -> pd.Series:
        sex = table.column("sex", "both")
        table.reject(
            ~sex.isin([*self.groups, "both"]), "females are not in dynamics.sexes. Add them, or remove the row."
        )
        return pd.Series(
            [tuple(g for g, s in enumerate(self.groups) if one in (s, "both")) for one in sex], sex.index, object
        )

    def streams(self, catches: pd.DataFrame) -> list[tuple[int, ...]]:
        """Each sex with catches of its own has its own F. Catches of both together share one."""
        males_only = {fleet for fleet in catches["fleet"] if (fleet, 1) not in self.sorted_by}  # are landed
        apart = {
            (0,) if row.type == "retained" and row.fleet in males_only else row.groups for row in catches.itertuples()
        }
        everyone = tuple(range(len(self.groups)))
        return [everyone] if self.sexes_share_f or everyone in apart or not apart else sorted(apart)

    def size_range(self, low: float, high: float) -> np.ndarray:
        return share_between(self.edges, low, high)

    def suffix(self, group: int) -> str:
        return "_female" if self.groups[group] == "female" else ""
