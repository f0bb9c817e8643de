"""What every assessment is: settings and tables in; priors, observations, a PyMC model and an outcome out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

import numpy as np
import pandas as pd

from bayescrab.inputs import priors, specification
from bayescrab.inputs.columns import YEAR, Column, Schema
from bayescrab.inputs.errors import InputError, check_limit, suggest
from bayescrab.inputs.priors import Parameter
from bayescrab.inputs.settings import Settings
from bayescrab.inputs.tables import Table
from bayescrab.inputs.years import format_years, parse_years
from bayescrab.population.stock import Outcome

if TYPE_CHECKING:
    import pymc as pm

type Draws = Mapping[str, np.ndarray]

HISTORY = Schema(
    (YEAR, *(Column(name, "catch") for name in ("msst", "mmb", "tac", "retained", "total_catch", "ofl", "abc")))
)


class Specification(ABC):
    """A validated assessment with its data. `bayescrab.load` makes one."""

    settings_type: ClassVar[type[Settings]]
    title: ClassVar[str]

    tier = 4
    gives_advice = True
    areas: Sequence[str] = ()
    numbers_unit: str | None = None
    point_method = ""  # one sentence on what `point` is
    point_is_mode = False  # true where the point estimate needs the compiled model

    def __init__(
        self,
        document: Mapping[str, Any],
        tables: dict[str, Table],
        origin: str,
        *,
        whole: "Specification | None" = None,
    ) -> None:
        self.document, self.tables, self.origin = dict(document), tables, origin
        self.settings = specification.validate(self.settings_type, document, origin)
        self.notes = [note for table in tables.values() for note in table.notes]  # what was assumed
        self.cautions = list(self.settings.cautions)  # why the result may mislead
        self.years: list[int] = []
        # By kind, a row for each datum: series, fleet, year, and what its likelihood needs.
        self.observations: dict[str, pd.DataFrame] = {}
        self.parameters: dict[str, Parameter] = {}
        self.whole, self.is_peel = whole, whole is not None  # a peel knows the assessment that it was cut from
        # A scenario keeps its base run's prior centres here, so that vague priors placed by them do not move with it.
        self.anchors: dict[str, float] = {}
        self.prepare()
        if self.tier != 5 and self.gives_advice:
            self.reference_years()
        fleets = {fleet for rows in self.observations.values() for fleet in rows["fleet"]}
        known = [*(kind for kind in self.observations if kind != "increment"), *sorted(fleets)]
        for name in self.settings.observation.weights:
            if name not in known and not self.is_peel:
                self.fail(f"observation.weights.{name} names no data. {suggest(name, known)}")

    @classmethod
    @abstractmethod
    def schemas(cls, settings: Any) -> dict[str, Schema]:
        """The columns of each table under `[data]`."""

    @abstractmethod
    def prepare(self) -> None:
        """Check the tables against each other, set `years` and `observations`, and `declare` the parameters."""

    @abstractmethod
    def model(self) -> "pm.Model":
        """The PyMC model."""

    @abstractmethod
    def outcome(self, draws: Draws) -> Outcome:
        """The stock's history and present state, from draws of the model's variables."""

    def point_outcome(self) -> Outcome:
        """The classical estimate, as an outcome with one draw."""
        raise NotImplementedError

    def allocate(self, ofl: np.ndarray) -> dict[str, np.ndarray] | None:
        """The OFL's components, for a model that has no fleets to take them from."""
        return None

    def expected_bycatch(self) -> float:
        """Next year's dead bycatch, for a model that takes it as given."""
        return 0.0

    def bycatch_allowance(self) -> float | None:
        return self.settings.reference.bycatch_allowance

    def guideline(self, outcome: Outcome) -> np.ndarray | None:
        """The State's guideline harvest level, where the specification asks for one."""
        return None

    @property
    def currency(self) -> str:
        return self.settings.reference.currency or "MMB"

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.origin}: {message}")

    def declare(self, parameters: dict[str, Parameter], unused: tuple[str, ...] = ()) -> None:
        """Set `parameters` to these defaults under the specification's priors. Priors on `unused` are passed over."""
        stated = dict(self.settings.priors)
        for name, entry in parameters.items():  # a peel may lack some elements of a list, such as a later die-off
            if self.whole and len(stated.get(name, ())) > 1:
                by_label = dict(zip(self.whole.parameters[name].labels, stated[name]))
                stated[name] = [by_label[label] for label in entry.labels]
        idle = [name for name in stated if name not in parameters and (name in unused or self.is_peel)]
        if idle:
            self.notes.append(f"These priors play no part in the model as it is set: {', '.join(idle)}.")
        self.parameters = priors.resolve(parameters, {n: p for n, p in stated.items() if n not in idle}, self.origin)
        if "M" in parameters:
            if not 0.001 <= self.centre("M") <= 5:
                self.fail(f"priors.M is centred on {self.centre('M'):g} a year. It must be between 0.001 and 5.")
            if "M" not in stated:
                self.cautions.append("M has the default prior, not one chosen for this stock. Set priors.M.")

    def centre(self, name: str) -> float:
        return self.parameters[name].priors[0].centre

    def centres(self) -> dict[str, float]:
        """The centre of every prior, by element, as used to place vague priors."""
        own = {key: p.centre for name, entry in self.parameters.items() for key, p in entry.elements(name).items()}
        return {key: self.anchors.get(key, centre) for key, centre in own.items()}

    def set_years(self, surveyed: list[int]) -> None:
        dynamics = self.settings.dynamics
        if not surveyed and not (dynamics.first_year and dynamics.last_year):
            self.fail("there are no survey data. Name a table under [data], or set dynamics.first_year and last_year.")
        first, last = dynamics.first_year or min(surveyed), dynamics.last_year or max(surveyed)
        check_limit("years", last - first + 1, self.origin)
        if last - first < 2:
            self.fail(f"the model would run from {first} to {last}. It needs at least three years.")
        self.years = list(range(first, last + 1))

    def within(self, table: Table, fishery: bool | pd.Series = False) -> Table:
        """A table's rows in the model's years. A fishery's data end a year before the last survey."""
        inside = table.rows["year"].between(self.years[0], self.years[-1] - fishery * 1)
        if not inside.all():
            outside = format_years(table.rows["year"][~inside])
            self.notes.append(f"{table.name}: rows for {outside} are outside the model's years and are not fitted.")
        return table.keep(inside)

    def years_among(self, key: str, stated: str | None, available: list[int]) -> list[int]:
        years = parse_years(stated) if stated else available
        if self.is_peel:
            return [year for year in years if year in available] or available
        if outside := set(years) - set(available):
            self.fail(f"{key} has {format_years(outside)}, outside the data. Choose among {format_years(available)}.")
        return years

    def reference_years(self) -> list[int]:
        """The years whose biomass (Tier 4) or recruitment (Tier 3) defines Bmsy."""
        reference = self.settings.reference
        if self.tier == 3:
            available = self.years[1:]
        else:
            available = self.years[:-1] if reference.equation == "projected" else self.years
        default = format_years(available[:-1] if self.tier == 3 else available)  # the last recruits are barely seen
        return self.years_among("reference.years", reference.years or default, available)

    def override(self, overrides: Mapping[str, Any]) -> Self:
        """The same data under other settings, given as dotted keys."""
        document = specification.apply_overrides(self.document, overrides)
        new = specification.validate(self.settings_type, document, self.origin)
        old = self.settings
        if (new.model, new.unit, new.data, self.schemas(new)) != (old.model, old.unit, old.data, self.schemas(old)):
            self.fail("a scenario cannot change the model, its unit or its tables. Make a separate run for that.")
        return type(self)(document, self.tables, self.origin, whole=self.whole)

    def until(self, year: int, hindcast: bool = False) -> Self:
        """The assessment as it stood at the survey of `year`; for a hindcast, just before that survey."""
        tables = {}
        for name, table in self.tables.items():
            if name == "weights" and "year" in table.rows:  # an area's first weights stay, however late they are
                first = table.rows["year"].groupby(table.column("area", "")).transform("min")
                table = table.keep((table.rows["year"] <= year - hindcast) | (table.rows["year"] == first))
            elif "year" in table.rows:
                is_fishery = self.is_fishery_data(name, table)
                table = table.keep(table.rows["year"] <= year - is_fishery * 1)
                if hindcast:
                    table = self.blank(name, table, table.rows["year"] == year)
            tables[name] = replace(table, notes=[])
        overrides = {"dynamics.first_year": self.years[0], "dynamics.last_year": year, "published": None}
        document = specification.apply_overrides(self.document, overrides)
        return type(self)(document, tables, self.origin, whole=self)

    def is_fishery_data(self, name: str, table: Table) -> bool | pd.Series:
        """Whether rows are known only after their crab year's fishery, and not at its survey."""
        return name not in ("survey", "index")

    def blank(self, name: str, table: Table, rows: pd.Series) -> Table:
        """The table with these rows' survey values unknown, and so forecast. Other data of theirs go."""
        if name not in ("survey", "index"):
            return table.keep(~rows)
        values = [
            c.name for c in self.schemas(self.settings)[name].columns if c.required and c.kind in ("mass", "number")
        ]
        return replace(table, rows=table.rows.assign(**{column: table.rows[column].mask(rows) for column in values}))

    def __repr__(self) -> str:
        return f"<{self.title}: {self.settings.stock}, {format_years(self.years)}>"
