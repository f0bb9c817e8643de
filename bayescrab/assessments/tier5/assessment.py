"""Tier 5: the OFL is an average catch. Its uncertainty is Rubin's Bayesian bootstrap of that average."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.base import Draws, Specification
from bayescrab.inputs import settings as shared
from bayescrab.inputs.columns import YEAR, Column, Schema
from bayescrab.inputs.settings import Amount, Section, Source, Years, key
from bayescrab.inputs.years import format_years
from bayescrab.population.stock import Outcome

if TYPE_CHECKING:
    import pymc as pm

_CATCH = Schema(
    (
        YEAR,
        Column("retained", "catch", "retainedcatch catch harvest landings", required=True),
        Column("crab_bycatch", "catch"),
        Column("groundfish_bycatch", "catch"),
    )
)


class Data(shared.Data):
    catch: Source = key(..., "Retained catch, and dead bycatch in crab and groundfish fisheries, by year.")


class Bycatch(Section):
    years: Years | None = key(
        None, "Years whose mean ratio of crab bycatch to retained catch, and mean groundfish bycatch, are used."
    )
    rate: Amount | None = key(None, "Or that ratio, as a fixed number.")
    background: Amount | None = key(None, "Or that background bycatch, as a fixed number.")


class Settings(shared.Settings):
    data: Data = key(..., "The tables.")
    bycatch: Bycatch | None = key(None, "Left out, any bycatch columns are averaged over `reference.years`.")


class Tier5(Specification):
    settings_type = Settings
    title = "Tier 5 average catch"
    tier = 5
    point_method = "the plain average"
    settings: Settings

    @classmethod
    def schemas(cls, settings: Any) -> dict[str, Schema]:
        return {"catch": _CATCH}

    def prepare(self) -> None:
        table, bycatch = self.tables["catch"], self.settings.bycatch
        self.catch = table.rows.set_index("year")
        first, last = self.catch.index.min(), self.catch.index.max()
        self.years = list(range(first, (self.settings.dynamics.last_year or last + 1) + 1))
        self.declare({})
        years = self.reference_years()
        observations.reject_gaps(table, table.rows["year"], years)
        # Each average, as the yearly values that go into it.
        self.averages = {"retained": self._values("retained", years)}
        if bycatch is None:
            present = self.catch.columns.intersection(["crab_bycatch", "groundfish_bycatch"])
            self.averages |= {name: self._values(name, years) for name in present}
        elif bycatch.years:
            recent = self.years_among("bycatch.years", bycatch.years, self.years[:-1])
            if bycatch.rate is None:
                closed = table.rows["year"].isin(recent) & (table.rows["retained"] == 0)
                table.reject(
                    closed, "there is no retained catch to take a bycatch rate from. Leave {year} out of bycatch.years."
                )
                self.averages["rate"] = self._values("crab_bycatch", recent) / self._values("retained", recent)
            if bycatch.background is None:
                self.averages["groundfish_bycatch"] = self._values("groundfish_bycatch", recent)
        self.averaged_years = sorted({year for values in self.averages.values() for year in values.index})

    def _values(self, column: str, years: list[int]) -> pd.Series:
        table = self.tables["catch"]
        observations.reject_gaps(table, table.rows["year"], years)
        unknown = table.rows["year"].isin(years) & table.column(column).isna()
        table.reject(
            unknown, f"{column} is unknown for {{year}}, and an average needs it. Supply it, or leave that year out."
        )
        return self.catch[column][years]

    def reference_years(self) -> list[int]:
        stated = self.settings.reference.years or format_years(self.catch.index)
        return self.years_among("reference.years", stated, self.years[:-1])

    def model(self) -> "pm.Model":
        import pymc as pm

        # Exponential weights, scaled to add up to 1 over any set of years, are uniform Dirichlet weights.
        with pm.Model(coords={"averaged_year": self.averaged_years}) as model:
            pm.Exponential("year_weight", 1.0, dims="averaged_year")
        return model

    def point_outcome(self) -> Outcome:
        return self.outcome({"year_weight": np.ones((1, len(self.averaged_years)))})

    def outcome(self, draws: Draws) -> Outcome:
        means = {}
        for name, values in self.averages.items():
            weights = draws["year_weight"][:, np.searchsorted(self.averaged_years, values.index)]
            means[name] = weights @ values.to_numpy() / weights.sum(axis=1)
        if bycatch := self.settings.bycatch:
            means["crab_bycatch"] = means.pop("rate", bycatch.rate or 0.0) * means["retained"]
            if bycatch.background is not None:
                means["background_bycatch"] = np.full_like(means["retained"], bycatch.background)
        return Outcome({"ofl": np.sum(list(means.values()), axis=0)}, components=means)
