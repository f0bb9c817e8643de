"""What rows of data are laid over: years, fleets, groups (sexes or areas) and bins (sizes or stages)."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayescrab.assessments.reading import Inputs, model_years
from bayescrab.assessments.structured.series import Named
from bayescrab.assessments.structured.settings import Dynamics, Fleet, Seasons, Settings
from bayescrab.inputs import units
from bayescrab.inputs.errors import check_limit
from bayescrab.inputs.tables import Table


@dataclass(frozen=True)
class Fleets:
    by_name: Mapping[str, Fleet]  # directed fisheries, then bycatch, then surveys

    def _with(self, *roles: str) -> list[str]:
        return [name for name, fleet in self.by_name.items() if fleet.role in roles]

    @property
    def names(self) -> list[str]:
        return list(self.by_name)

    @property
    def fisheries(self) -> list[str]:
        return self._with("directed", "bycatch")

    @property
    def surveys(self) -> list[str]:
        return self._with("survey")

    @property
    def all_directed(self) -> list[str]:
        return self._with("directed")

    @property
    def directed(self) -> str | None:
        return next(iter(self.all_directed), None)

    @property
    def main_survey(self) -> str | None:
        return next(iter(self.surveys), None)

    def named(self, stem: str, fleet: str, group: str = "") -> str:
        """A fleet's parameter: `q` for the first survey and `F` for the first directed fishery, else `q_pot`.

        `group` is what `Layout.suffix` gives.
        """
        first = self.main_survey if stem in ("q", "selectivity", "survey_sd") else self.directed
        return stem + ("" if fleet == first else f"_{fleet}") + group


def read_fleets[S: Settings](inputs: Inputs[S], stated: Mapping[str, Fleet], one_directed: bool = True) -> Fleets:
    check_limit("fleets", len(stated), inputs.origin)
    if len(directed := [name for name, fleet in stated.items() if fleet.role == "directed"]) > 1 and one_directed:
        inputs.fail(f'{" and ".join(directed)} are all directed. Keep one, and give the others role = "bycatch".')
    order = ["directed", "bycatch", "survey"]
    fleets = Fleets(dict(sorted(stated.items(), key=lambda item: order.index(item[1].role))))
    if fleets.fisheries and not directed:
        inputs.fail('no fleet has role = "directed". The OFL needs one.')
    return fleets


def read_years[S: Settings](inputs: Inputs[S], fleets: Fleets) -> list[int]:
    tables = [inputs.tables[name] for name in ("survey", "index", "composition") if name in inputs.tables]
    years = [table.rows["year"][~table.column("fleet", "").isin(fleets.fisheries)] for table in tables]
    if not any(map(len, years)):  # only CPUE: the model ends with the year after the last fishery
        years = [table.rows["year"] + shift for table in tables for shift in (0, 1)]
    return model_years(inputs, [int(year) for column in years for year in column])


def to_biomass(dynamics: Dynamics, unit: str) -> float:
    """From the weight of one crab to the biomass of one unit of numbers."""
    return units.factor(dynamics.weight_unit, unit) * units.CRAB[dynamics.numbers]


@dataclass(frozen=True, kw_only=True)
class Layout(ABC):
    group_dim: ClassVar[str]
    catch_units: ClassVar[str]  # of a catch whose row does not say

    years: list[int]
    fleets: Fleets
    groups: list[str]
    bins: list[Any]  # stages' names, or sizes
    bin_columns: list[str]
    weight: np.ndarray  # year, group, maturity, bin: biomass of one unit of numbers
    currency_mask: np.ndarray  # group, maturity, bin
    landed_weight: float | None = None  # as `weight`, for landed crab, where that differs
    mature_shares: Mapping[int, np.ndarray] = field(default_factory=dict)  # by group and bin, where they are stated
    seasons: Seasons | None = None
    named: Named = field(default_factory=Named)
    sorted_by: Collection[tuple[str, int]] = ()  # the fleets and groups that have a retention curve stated

    @property
    def maturities(self) -> list[str]:
        return ["immature", "mature"] if self.weight.shape[2] == 2 else ["all"]

    @abstractmethod
    def groups_of(self, table: Table) -> pd.Series:
        """For each row, a tuple of the positions of its groups."""

    @abstractmethod
    def streams(self, catches: pd.DataFrame) -> list[tuple[int, ...]]:
        """The sets of groups that share an F, given a fleet's catch rows."""

    @abstractmethod
    def size_range(self, low: float, high: float) -> np.ndarray:
        """The share of each bin that lies in a range of sizes."""

    def suffix(self, group: int) -> str:
        """What a group's own parameters add to their names."""
        return ""

    def event_label(self, year: int, season: int) -> str:
        return f"{year} season {season + 1}" if self.seasons else str(year)

    def row_weight(self, row: Any, group: int, state: int = 0) -> np.ndarray:
        """By bin, what one unit of numbers adds to a row of data."""
        if getattr(row, "units", "") != "biomass":
            return np.ones(len(self.bins))
        if self.landed_weight and row.type == "retained":
            return np.full(len(self.bins), self.landed_weight)
        return self.weight[row.year - self.years[0], group, state % len(self.maturities)]
