"""Tier 5: the OFL is an average catch. Its uncertainty is Rubin's Bayesian bootstrap of that average."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.kind import Draws, Kind
from bayescrab.assessments.priors import Defaults, Priors
from bayescrab.assessments.reading import Data, Inputs, Remarks
from bayescrab.assessments.tier5.settings import CATCH_TABLE, Bycatch, Settings
from bayescrab.inputs.tables import Table
from bayescrab.inputs.years import format_years
from bayescrab.population.stock import Outcome

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, kw_only=True)
class Tier5Data(Data[Settings]):
    averages: dict[str, pd.Series]  # each as the yearly values that go into it

    @property
    def averaged_years(self) -> list[int]:
        return sorted({year for values in self.averages.values() for year in values.index})


def _values(table: Table, column: str, years: list[int], remedy: str = "") -> pd.Series:
    observations.reject_gaps(table, table.rows["year"], years)
    unknown = table.rows["year"].isin(years) & table.column(column).isna()
    table.reject(
        unknown,
        f"{column} is unknown for {{year}}, and an average needs it. Supply it, or leave that year out{remedy}.",
    )
    return table.rows.set_index("year")[column][years]


def _bycatch(inputs: Inputs[Settings], bycatch: Bycatch, years: list[int], remarks: Remarks) -> dict[str, pd.Series]:
    """Each term has its own years."""
    table, averages = inputs.tables["catch"], {}
    shared = inputs.years_among("bycatch.years", bycatch.years, years) if bycatch.years else []
    if shared and bycatch.rate is None:
        closed = table.rows["year"].isin(shared) & (table.rows["retained"] == 0)
        table.reject(
            closed, "there is no retained catch to take a bycatch rate from. Leave {year} out of bycatch.years."
        )
        averages["rate"] = _values(table, "crab_bycatch", shared) / _values(table, "retained", shared)
    for term, stated in (("groundfish", bycatch.groundfish_years), ("other_crab", bycatch.other_crab_years)):
        column, key = f"{term}_bycatch", f"bycatch.{term}_years"
        known = table.rows["year"][table.column(column).notna() & table.rows["year"].isin(years)].tolist()
        is_wanted = bycatch.background is None and (term == "groundfish" or known)
        own = inputs.years_among(key, stated, years) if stated else shared if is_wanted else []
        if own and known and not stated and not set(own) & set(known):
            own = known
            remarks.notes.append(
                f"{column} is known in none of bycatch.years, so its mean is over the years that have it, "
                f"{format_years(known)}. Set {key} for others."
            )
        if own:
            averages[column] = _values(table, column, own, f", or give this term years of its own in {key}")
        elif known:
            remarks.notes.append(f"{table.name}: {column} is not part of the OFL. To add it, set {key}.")
    return averages


def read(inputs: Inputs[Settings], remarks: Remarks) -> Tier5Data:
    table, settings, bycatch = inputs.tables["catch"], inputs.settings, inputs.settings.bycatch
    catch = table.rows.set_index("year")
    years = list(range(catch.index.min(), (settings.dynamics.last_year or catch.index.max() + 1) + 1))
    chosen = inputs.years_among("reference.years", settings.reference.years or format_years(catch.index), years[:-1])

    averages = {"retained": _values(table, "retained", chosen)}
    if bycatch is None:
        averages |= {name: _values(table, name, chosen) for name in catch.columns.drop("retained")}
    else:
        averages |= _bycatch(inputs, bycatch, years[:-1], remarks)
    return Tier5Data(
        inputs=inputs,
        years=years,
        reference_years=chosen,
        observations={},
        point_method="the plain average",
        tier=5,
        dead_catch=catch.sum(axis=1, skipna=False).dropna().to_dict(),
        averages=averages,
    )


def build(data: Tier5Data, priors: Priors) -> "pm.Model":
    import pymc as pm

    # Exponential weights, scaled to add up to 1 over any set of years, are uniform Dirichlet weights.
    with pm.Model(coords={"averaged_year": data.averaged_years}) as model:
        pm.Exponential("year_weight", 1.0, dims="averaged_year")
    return model


def _weighted(data: Tier5Data, year_weight: np.ndarray) -> Outcome:
    means = {}
    for name, values in data.averages.items():
        weights = year_weight[:, np.searchsorted(data.averaged_years, values.index)]
        means[name] = weights @ values.to_numpy() / weights.sum(axis=1)
    if bycatch := data.settings.bycatch:
        means["crab_bycatch"] = means.pop("rate", bycatch.rate or 0.0) * means["retained"]
        if bycatch.background is not None:
            means["background_bycatch"] = np.full_like(means["retained"], bycatch.background)
    return Outcome({"ofl": np.sum(list(means.values()), axis=0)}, components=means)


def _plain(data: Tier5Data) -> Outcome:
    return _weighted(data, np.ones((1, len(data.averaged_years))))


def outcome(data: Tier5Data, draws: Draws) -> Outcome:
    return replace(_weighted(data, draws["year_weight"]), average=_plain(data))


KIND = Kind(
    title="Tier 5 average catch",
    settings=Settings,
    schemas=lambda _: {"catch": CATCH_TABLE},
    read=read,
    defaults=lambda _: Defaults({}),
    review=None,
    build=build,
    outcome=outcome,
    point=lambda data, _: _plain(data),
)
