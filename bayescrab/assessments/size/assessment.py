"""A size-structured assessment: its sexes, bins and gear, and its draws turned into a stock for advice."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayescrab.assessments.base import Draws
from bayescrab.assessments.size import priors, tables
from bayescrab.assessments.size import settings as size_settings
from bayescrab.assessments.structured.assessment import Structured
from bayescrab.inputs.columns import Schema
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.tables import Table
from bayescrab.population.stock import Outcome

if TYPE_CHECKING:
    import pymc as pm


class SizeStructured(Structured):
    settings_type = size_settings.Settings
    title = "Size-structured model"
    catch_units = "biomass"
    group_dim = "sex"
    point_is_mode = True
    point_method = "the posterior mode with every variance parameter at its prior's centre: a penalised likelihood"
    settings: size_settings.Settings

    @classmethod
    def schemas(cls, settings: Any) -> dict[str, Schema]:
        return size_settings.schemas(settings.dynamics.bins)

    def prepare(self) -> None:
        dynamics = self.settings.dynamics
        self.tier = self.settings.reference.tier
        self.set_fleets(self.settings.fleets)
        if not self.directed:
            self.fail('no fleet has role = "directed". The OFL needs one.')
        for name, fleet in self.fleets.items():
            surveys = [other for other in self.fleets if other not in self.fisheries and other != name]
            for other in set(fleet.within) - set(surveys):
                self.fail(
                    f"fleets.{name}.within names '{other}', which is not another survey. {suggest(other, surveys)}"
                )
        self.groups, self.edges = list(dynamics.sexes), np.array(dynamics.bins)
        self.bins = ((self.edges[1:] + self.edges[:-1]) / 2).tolist()
        self.bin_columns = [column.name for column in size_settings.bin_columns(dynamics.bins)]
        self.maturities = 2 if dynamics.terminal_molt else 1
        self.set_years(self.surveyed_years())
        self.weight = np.tile(tables.weights(self) * self.to_biomass, (len(self.years), 1, 1, 1))
        self.currency_mask = np.zeros(self.weight.shape[1:])
        if dynamics.mature_size:
            self.currency_mask[0] = self.size_range(dynamics.mature_size, np.inf)
        else:
            self.currency_mask[0, 1] = 1

        self.read_data()
        if "growth" in self.tables and len(self.tables["growth"].rows):
            self.observations["increment"] = tables.increments(self, self.tables["growth"])
        uses_table = "maturation" in self.tables and self.maturities == 2
        self.maturation = tables.maturation(self, self.tables["maturation"]) if uses_table else None
        self.declare(priors.declared(self), unused=("increment_error", "sex_ratio", "sex_ratio_sd"))
        if self.main_survey:
            self.check_supply({0: self.centre("q") / 2}, self.weight[0, 0].mean())  # a survey misses many of the crab
        if self.observations and "composition" not in self.observations:
            self.cautions.append(
                "There are no size compositions, so selectivity, maturity and growth rest on their priors."
            )

    def suffix(self, sex: str) -> str:
        return "_female" if sex == "female" else ""

    def selects_by(self, fleet: str, group: int) -> int:
        """The sex whose selectivity parameters this sex uses."""
        by_sex = self.fleets[fleet].by_sex
        return group if (self.fleets[fleet].role != "bycatch" if by_sex is None else by_sex) else 0

    def logistic_names(self, fleet: str, group: int) -> tuple[str, str]:
        end = self.suffix(self.groups[self.selects_by(fleet, group)])
        return f"l50_{fleet}{end}", f"slope_{fleet}{end}"

    def by_size_name(self, fleet: str, group: int) -> str:
        return f"selectivity_{fleet}{self.suffix(self.groups[self.selects_by(fleet, group)])}"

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
        overlap = np.minimum(self.edges[1:], high) - np.maximum(self.edges[:-1], low)
        return np.clip(overlap / np.diff(self.edges), 0, 1)

    def model(self) -> "pm.Model":
        from bayescrab.assessments.size.model import build

        return build(self)

    def outcome(self, draws: Draws) -> Outcome:
        series = {"mmb": draws["mating_biomass_by_group"][..., 0], "biomass": draws["survey_biomass"][..., 0]}
        series["f"] = draws["fishing_mortality"][:, :, 0, 0]
        quantities: dict[str, np.ndarray] = {name: draws[name] for name in ("M", "q") if name in self.parameters}
        return Outcome(quantities, series, self.stock(draws), draws["recruits"])
