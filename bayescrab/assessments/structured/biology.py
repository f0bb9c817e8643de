"""What the catch-survey analysis and the size model each say of their crab and their gear."""

from dataclasses import dataclass
from typing import Any

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.structured.layout import Layout
from bayescrab.population.dynamics import Molt


@dataclass(frozen=True)
class Biology:
    M: TensorVariable  # group, maturity
    molt: Molt[TensorVariable]  # by group; a part that changes over time starts with a year axis
    entry: TensorVariable  # group, size: where recruits go


@dataclass(frozen=True)
class Gear:
    capture: TensorVariable  # fleet, group, size; a survey's includes its q
    retention: TensorVariable  # fleet, group, size

    @property
    def curves(self) -> TensorVariable:
        """What is caught, kept and thrown back, in the order of `terms.CURVES`."""
        return pt.concatenate([self.capture, self.capture * self.retention, self.capture * (1 - self.retention)])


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
