"""An assessment with groups (sexes or areas), bins (sizes or stages) and fleets."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.assessments import common_priors, observations
from bayescrab.assessments.base import Draws, Specification
from bayescrab.assessments.structured import rows as tidy
from bayescrab.inputs import units
from bayescrab.inputs.errors import check_limit
from bayescrab.inputs.priors import PROPORTION, Parameter, Prior, fixed, lognormal, parameter, variance
from bayescrab.inputs.tables import Table
from bayescrab.inputs.years import format_years
from bayescrab.population.stock import Stock


class Structured(Specification):
    settings: Any
    catch_units: str  # of a catch whose row does not say
    group_dim: str

    # Set by a subclass before it calls `read_data`.
    groups: list[str]
    bins: list[Any]
    bin_columns: list[str]
    maturities: int
    weight: np.ndarray  # year, group, maturity, bin: biomass of one unit of numbers
    currency_mask: np.ndarray  # group, maturity, bin
    landed_weight: float | None = None  # the same for landed crab, where that differs

    @abstractmethod
    def groups_of(self, table: Table) -> pd.Series:
        """For each row, a tuple of the positions of its groups."""

    @abstractmethod
    def streams(self, catches: pd.DataFrame) -> list[tuple[int, ...]]:
        """The sets of groups that share an F, given a fleet's catch rows."""

    @abstractmethod
    def size_range(self, low: float, high: float) -> np.ndarray:
        """The share of each bin that lies in a range of sizes."""

    def set_fleets(self, fleets: dict[str, Any]) -> None:
        check_limit("fleets", len(fleets), self.origin)
        directed = [name for name, fleet in fleets.items() if fleet.role == "directed"]
        if len(directed) > 1:
            self.fail(f'{" and ".join(directed)} are all directed. Keep one, and give the others role = "bycatch".')
        order = ["directed", "bycatch", "survey"]
        self.fleets = dict(sorted(fleets.items(), key=lambda item: order.index(item[1].role)))
        self.fisheries = {name: fleet for name, fleet in self.fleets.items() if fleet.role != "survey"}
        self.directed = next(iter(directed), None)
        self.main_survey = next((name for name in self.fleets if name not in self.fisheries), None)
        self.gives_advice = self.directed is not None
        self.numbers_unit = self.settings.dynamics.numbers
        if self.fisheries and not directed:
            self.fail('no fleet has role = "directed". The OFL needs one.')

    @property
    def to_biomass(self) -> float:
        """From the weight of one crab to the biomass of one unit of numbers."""
        dynamics = self.settings.dynamics
        return units.factor(dynamics.weight_unit, self.settings.unit) * units.CRAB[dynamics.numbers]

    def is_fishery_data(self, name: str, table: Table) -> bool | pd.Series:
        if name in ("index", "composition"):
            return table.column("fleet", "").isin(list(self.fisheries))
        return super().is_fishery_data(name, table)

    def surveyed_years(self) -> list[int]:
        tables = {name: self.tables[name] for name in ("survey", "index", "composition") if name in self.tables}
        years = [table.rows["year"][~table.column("fleet", "").isin(list(self.fisheries))] for table in tables.values()]
        if not any(map(len, years)):  # only CPUE: the model ends with the year after the last fishery
            years = [table.rows["year"] + shift for table in tables.values() for shift in (0, 1)]
        return [int(year) for column in years for year in column]

    def read_data(self, other_indices: Sequence[pd.DataFrame] = ()) -> None:
        indices = [*other_indices, *([tidy.index_rows(self, self.tables["index"])] if "index" in self.tables else [])]
        if indices and len(index := pd.concat(indices, ignore_index=True)):
            self.observations["index"] = observations.index_rows(self, tidy.name_series(self, index))
        if "catch" in self.tables:
            self.catches = tidy.catch_rows(self, self.tables["catch"])
        else:
            self.catches = pd.DataFrame(columns=["year", "fleet", "groups", "type", "units", "value", "timing"])
        self.effort = tidy.open_years(self, self.catches)
        caught = self.catches[self.catches["value"] > 0]
        if len(idle := caught[~tidy.is_fished(self, caught)]):
            self.notes.append(f"Discards in the closed years {format_years(idle['year'])} are not fitted.")
        if len(caught := caught.drop(idle.index)):
            self.observations["catch"] = observations.catch_rows(self, caught)
        if "composition" in self.tables:
            compositions, self.proportions = tidy.composition_rows(self, self.tables["composition"])
            if len(compositions):
                self.observations["composition"] = compositions
        if not self.observations:
            self.cautions.append("No data were fitted: every result comes from the priors.")
        self.retains = {self.directed, *self.catches["fleet"][self.catches["type"] == "retained"]} - {None}
        self.die_offs = [event for event in self.settings.dynamics.die_offs if event.year in self.years[:-1]]
        for event in self.settings.dynamics.die_offs:
            self.years_among("dynamics.die_offs", str(event.year), self.years[:-1])

    def row_weight(self, row: Any, group: int, state: int = 0) -> np.ndarray:
        """By bin, what one unit of numbers adds to a row of data."""
        if getattr(row, "units", "") != "biomass":
            return np.ones(len(self.bins))
        if self.landed_weight and row.type == "retained":
            return np.full(len(self.bins), self.landed_weight)
        return self.weight[row.year - self.years[0], group, state % self.maturities]

    def named(self, stem: str, fleet: str, group: int = 0) -> str:
        """A fleet's parameter: `q` for the first survey and `F` for the directed fishery, else `q_pot`."""
        first = self.main_survey if stem in ("q", "selectivity", "survey_sd") else self.directed
        female = self.groups[group] == "female" and group > 0 and self.group_dim == "sex"
        return stem + ("" if fleet == first else f"_{fleet}") + "_female" * female

    def q_key(self, row: Any) -> str:
        """The catchability that an index row has beyond its fleet's curve: that of a CPUE, or of a later block."""
        return f"q_{row.fleet}_{row.block}" if row.block else "1" if row.is_survey else f"q_{row.fleet}"

    def error_key(self, row: Any) -> str:
        has_extra = self.fleets[row.fleet].extra_error or not (row.cv > 0 or np.isnan(row.value))
        return self.named("survey_sd", row.fleet) if has_extra else "0"

    def die_off_label(self, event: Any) -> str:
        return " ".join(str(value) for value in event.model_dump().values() if value is not None)

    def shared_priors(self, directed_f: float) -> dict[str, Parameter]:
        """Those of recruitment, fishing, die-offs and observation error."""
        declared = common_priors.recruitment()
        for (fleet, groups), is_open in self.effort.items():
            if is_open.any():
                main = fleet == self.directed and self.named("F", fleet, groups[0]) == "F"
                typical = lognormal(directed_f, 2) if main else lognormal(0.003, 10)
                declared[self.named("F", fleet, groups[0])] = parameter(f"typical F of {fleet}", typical)
                spread = variance(f"SD of log F of {fleet}", lognormal(1.25, 0.25))
                declared[self.named("F_sd", fleet, groups[0])] = common_priors.fishing_spread() if main else spread
        for fleet in self.fisheries:
            prior = fixed(self.default_handling(fleet))
            declared[self.named("handling_mortality", fleet)] = parameter(
                f"share of {fleet}'s discards that die", prior, PROPORTION
            )
        for row in self.observations["index"].itertuples() if "index" in self.observations else ():
            if (name := self.error_key(row)) != "0" and name not in declared:
                median = 0.2 if self.fleets[row.fleet].extra_error else 0.4
                declared[name] = variance(f"log-scale error of {row.fleet}, beyond any CV", lognormal(median, 0.4))
            if (name := self.q_key(row)) != "1" and name not in declared:
                declared[name] = parameter(
                    f"catchability of {row.series}, over that which its scale suggests", lognormal(1, 3)
                )
        if self.die_offs:
            labels = [self.die_off_label(event) for event in self.die_offs]
            if len(set(labels)) < len(labels):
                self.fail("dynamics.die_offs lists one die-off twice. Remove one.")
            anything = Prior(dist="uniform", lower=0, upper=1, source="default")
            declared["die_off_survival"] = parameter(
                "share that survives a die-off", anything, PROPORTION, "die_off", labels
            )
        if "composition" in self.observations and self.settings.observation.composition == "dirichlet-multinomial":
            series = list(self.observations["composition"]["series"].unique())
            meaning = "Dirichlet-multinomial weight: the effective share of a sample is theta / (1 + theta)"
            declared["composition_theta"] = parameter(
                meaning, lognormal(1, 1.5), dim="composition_series_name", labels=series
            )
        return declared

    def default_handling(self, fleet: str) -> float:
        return 0.5 if fleet == self.directed else 0.8

    def check_supply(self, q: dict[int, float], mean_weight: float) -> None:
        """Refuse a landing far above what the main survey shows, given its catchability in each group."""
        if "catch" not in self.observations or "index" not in self.observations:
            return
        index, catch = self.observations["index"], self.observations["catch"]
        for group, catchability in q.items():
            own = [rows[np.array([group in groups for groups in rows["groups"]])] for rows in (index, catch)]
            masses = [rows["value"] * np.where(rows["units"] == "biomass", 1, mean_weight) for rows in own]
            seen = own[0]["fleet"] == self.main_survey
            stock = masses[0][seen].groupby(own[0]["year"][seen]).sum() / catchability
            observations.reject_oversupply(self.tables["catch"], masses[1], stock, self.settings.unit)

    def timing(self) -> tuple[np.ndarray, np.ndarray]:
        """By year and group: years to the fishery (one row more, for the coming year), and years to the next survey."""
        return self.fill_timing(self.stated_timing()), np.ones((len(self.years) - 1, len(self.groups)))

    def stated_timing(self) -> np.ndarray:
        fishery = np.full((len(self.years), len(self.groups)), np.nan)
        own = self.catches[self.catches["fleet"] == self.directed].dropna(subset="timing")
        for row in own.sort_values("type", key=lambda kind: kind == "retained", kind="stable").itertuples():
            fishery[row.year - self.years[0], list(row.groups)] = row.timing  # landings come last, and so prevail
        return fishery

    def fill_timing(self, fishery: np.ndarray) -> np.ndarray:
        """A year with no timing takes `fishery_time` if that is set, and otherwise the nearest earlier year's."""
        dynamics = self.settings.dynamics
        if "fishery_time" not in dynamics.model_fields_set:
            fishery = pd.DataFrame(fishery).ffill().bfill().to_numpy()
        return np.where(np.isnan(fishery), dynamics.fishery_time, fishery)

    def stock(self, draws: Draws) -> Stock:
        recent = draws["fishing_mortality"][:, -self.settings.reference.bycatch_years :].mean(axis=1)
        lethal, retained = draws["lethal"], draws["capture"][:, 0] * draws["retention_at_size"]
        # Directed F is set for males, or for every area alike. Females follow at their recent ratio to males.
        relative = np.ones(recent.shape[:2])
        if self.group_dim == "sex" and len(self.groups) > 1:
            directed = draws["fishing_mortality"][..., 0]
            fished = np.flatnonzero(directed[0, :, 0])[-self.settings.reference.bycatch_years :]
            if len(fished):
                relative = directed[:, fished].sum(axis=1) / directed[:, fished, :1].sum(axis=1)
            else:
                relative[:, 1:] = 0
        fishery_time = self.timing()[0][-1]
        names = list(self.fisheries)
        return Stock(
            numbers=draws["terminal_numbers"],
            M=draws["natural_mortality"][..., None],
            weight=self.weight[-1],
            currency=self.weight[-1] * self.currency_mask,
            fishery_time=fishery_time,
            mating_time=np.maximum(self.settings.dynamics.mating_time, fishery_time),
            retained=retained * relative[..., None],
            discarded=np.maximum(lethal[:, 0] - retained, 0) * relative[..., None],
            bycatch={f"bycatch_{name}": lethal[:, k] * recent[:, :, k, None] for k, name in enumerate(names) if k},
            molt=draws["molting"],
            growth=draws["growth_matrix"],
            maturing=draws["maturing"],
            entry=draws["entry"],
            sizes=np.array(self.bins, float) if self.group_dim == "sex" else np.zeros(len(self.bins)),
            landed_weight=np.full_like(self.weight[-1], self.landed_weight) if self.landed_weight else None,
            surveyed=draws["capture"][:, len(names)] if self.main_survey else None,
        )
