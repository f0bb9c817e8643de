"""What every assessment starts from, what it makes of that, and the rules about years that all share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import pandas as pd

from bayescrab.inputs.errors import InputError, check_limit
from bayescrab.inputs.settings import Settings
from bayescrab.inputs.tables import Table
from bayescrab.inputs.years import crab_year, format_years, parse_years

MODE = "the posterior mode with every variance parameter at its prior's centre: a penalised likelihood"


@dataclass(frozen=True)
class Inputs[S: Settings]:
    """A specification's settings and tables, each valid alone."""

    settings: S
    tables: Mapping[str, Table]
    origin: str  # what messages call the specification
    is_peel: bool = False  # cut short for a retrospective, so that settings may name years and data that it lacks

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.origin}: {message}")

    def years_among(self, key: str, stated: str | None, available: list[int]) -> list[int]:
        years = parse_years(stated) if stated else available
        if self.is_peel:
            return [year for year in years if year in available] or available
        if outside := set(years) - set(available):
            self.fail(f"{key} has {format_years(outside)}, outside the data. Choose among {format_years(available)}.")
        return years


@dataclass(frozen=True)
class Remarks:
    """What reading has to tell the user."""

    notes: list[str] = field(default_factory=list)  # what was assumed or left out
    cautions: list[str] = field(default_factory=list)  # why the result may mislead


@dataclass(frozen=True, kw_only=True)
class Data[S: Settings]:
    """Tables checked against each other. Each assessment adds what its own model needs."""

    inputs: Inputs[S]
    years: list[int]
    reference_years: list[int]  # whose biomass (Tier 4), recruitment (Tier 3) or catch (Tier 5) sets the reference
    observations: Mapping[str, pd.DataFrame]  # by kind, a row for each datum: series, fleet, year, and so on
    point_method: str  # what the classical estimate is
    point_is_mode: bool = False  # though the kind has a classical estimate, it does not suit these data
    tier: int = 4
    gives_advice: bool = True
    default_currency: str = "MMB"
    areas: Sequence[str] = ()
    numbers_unit: str | None = None
    dead_catch: Mapping[int, float] = field(default_factory=dict)  # by year, where a table gives the total
    from_starts: bool = False  # searches start from data.values, since priors that are only bounds offer no start
    jitters: int = 0  # how many more searches there then are
    in_detail: bool = False  # for a replay: the model also records what would be too large to keep for each draw

    @property
    def settings(self) -> S:
        return self.inputs.settings


def model_years[S: Settings](inputs: Inputs[S], surveyed: list[int]) -> list[int]:
    dynamics = inputs.settings.dynamics
    if not surveyed and not (dynamics.first_year and dynamics.last_year):
        inputs.fail("there are no survey data. Name a table under [data], or set dynamics.first_year and last_year.")
    first, last = dynamics.first_year or min(surveyed), dynamics.last_year or max(surveyed)
    check_limit("years", last - first + 1, inputs.origin)
    if last - first < 2:
        inputs.fail(f"the model would run from {first} to {last}. It needs at least three years.")
    return list(range(first, last + 1))


def reference_years[S: Settings](inputs: Inputs[S], years: list[int], tier: int) -> list[int]:
    reference = inputs.settings.reference
    available = years[1:] if tier == 3 else years[:-1] if reference.equation == "projected" else years
    default = format_years(available[:-1] if tier == 3 else available)  # the last recruits are barely seen
    if tier == 4 and years[-1] in set(parse_years(reference.years or "")) - set(available) and not inputs.is_peel:
        inputs.fail(
            f"reference.years has {years[-1]}, but the projected equation averages biomass at mating, and "
            f"{crab_year(years[-1])} is not complete: it is the year that the advice is for. End the years at "
            f"{years[-2]}, set dynamics.last_year for advice for a later year, or choose another reference.equation."
        )
    return inputs.years_among("reference.years", reference.years or default, available)


def within(table: Table, years: list[int], remarks: Remarks, fishery: bool | pd.Series = False) -> Table:
    """A table's rows in the model's years. A fishery's data end a year before the last survey."""
    inside = table.rows["year"].between(years[0], years[-1] - fishery * 1)
    if not inside.all():
        outside = format_years(table.rows["year"][~inside])
        remarks.notes.append(f"{table.name}: rows for {outside} are outside the model's years and are not fitted.")
    return table.keep(inside)


def is_fishery_data(name: str, table: Table, fisheries: Sequence[str]) -> bool | pd.Series:
    """Whether rows are known only after their crab year's fishery, and not at its survey."""
    if name in ("index", "composition"):
        return table.column("fleet", "").isin(list(fisheries))
    return name not in ("survey", "curves")
