"""What the catch-survey analysis and the size model each say of their crab and their gear."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.structured.layout import Layout
from bayescrab.population.dynamics import Molt


@dataclass(frozen=True)
class Biology:
    """A part that changes over time starts with a year axis."""

    M: TensorVariable  # group, maturity, size or 1
    base_M: TensorVariable  # the same outside every block
    molt: Molt[TensorVariable]  # by group
    entry: TensorVariable  # group, size: where recruits go


@dataclass(frozen=True)
class Gear:
    capture: TensorVariable  # period, fleet, group, size; a survey's includes its q, unless indices have their own
    retention: TensorVariable  # the same
    period: np.ndarray  # by year
    lands: np.ndarray  # fleet, group: 0 where even the crab that count as retained go back

    def curves(self, discard_floor: float = 0.0) -> TensorVariable:
        """What is caught, kept and thrown back, in the order of `terms.CURVES`: each by period and then fleet."""
        kinds = [self.capture, self.capture * self.retention, self.capture * (1 + discard_floor - self.retention)]
        return pt.join_dims(pt.stack(kinds), 0, 3)


def coords(layout: Layout) -> dict[str, list[Any]]:
    return {
        "year": layout.years,
        "fishery_year": layout.years[:-1],
        "recruit_year": layout.years[1:],
        layout.group_dim: layout.groups,
        "maturity": layout.maturities,
        "size": layout.bins,
        "size_after": layout.bins,
        "fleet": layout.fleets.names,
        "fishery": layout.fleets.fisheries or ["none"],
    }
