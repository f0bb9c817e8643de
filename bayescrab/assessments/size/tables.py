"""The tables that only the size model has: weights, molt increments, maturation and selectivity priors."""

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.reading import Inputs
from bayescrab.assessments.size import given
from bayescrab.assessments.size.layout import Sizes
from bayescrab.assessments.size.settings import Settings
from bayescrab.inputs.priors import Prior, log_sd
from bayescrab.inputs.tables import Table


def _at_bins(sizes: np.ndarray | list[float], table: Table, column: str) -> np.ndarray:
    """A column at the bins' midpoints, by linear interpolation, and constant beyond the sizes given."""
    table.reject(table.rows[column].isna(), f"{column} is blank. Fill it in, or remove the row.")
    rows = table.rows.sort_values("size")
    return np.interp(sizes, rows["size"], rows[column])


def _of_sex(table: Table, sex: str) -> Table:
    return table.keep(table.column("sex", "both").isin([sex, "both"]))


def _weights(inputs: Inputs[Settings], sizes: np.ndarray, table: Table | None) -> np.ndarray:
    dynamics = inputs.settings.dynamics
    by_class: dict[str, np.ndarray] = {name: a * sizes**b for name, (a, b) in dynamics.weight_curves.items()}
    if table:
        by_class |= {name: _at_bins(sizes, table, name) for name in table.rows.columns.difference(["size", "year"])}
        if table.rows["size"].min() > dynamics.bins[1] or table.rows["size"].max() < dynamics.bins[-2]:
            table.fail(table.rows.index[-1], "the sizes do not span the model's bins. Give a weight for every bin.")
    for sex in dynamics.sexes:
        last = inputs.settings.biology.of(dynamics.sexes.index(sex)).last_bin
        if sex not in by_class or not (by_class[sex][:last] > 0).all():
            inputs.fail(
                f"there are no weights above zero for {sex}s. Add data.weights, or dynamics.weight_curves.{sex}."
            )
    both = np.array([[by_class[sex], by_class.get(f"mature_{sex}", by_class[sex])] for sex in dynamics.sexes])
    return both[:, : 2 if dynamics.terminal_molt else 1]


def weights(inputs: Inputs[Settings], sizes: np.ndarray, years: list[int]) -> np.ndarray:
    """The weight of one crab by year, sex, maturity and bin. A year's weights hold until the next that has any."""
    if (table := inputs.tables.get("weights")) is None:
        return np.array([_weights(inputs, sizes, None)] * len(years))
    stated = table.column("year", 0)
    return np.array(
        given.by_year(years, {y: _weights(inputs, sizes, table.keep(stated == y)) for y in stated.unique()})
    )


def increments(settings: Settings, layout: Sizes, table: Table) -> pd.DataFrame:
    sex = table.column("sex", "male")
    table.reject(~sex.isin(layout.groups), "this sex is not in dynamics.sexes. Each crab must be male or female.")
    table.reject(~(table.rows["increment"] > 0), "an increment must be above zero. Remove a crab that did not grow.")
    rows = pd.DataFrame({"size": table.rows["size"], "value": table.rows["increment"], "sex": sex, "fleet": "growth"})
    given_sexes = [name for group, name in enumerate(layout.groups) if settings.biology.of(group).increment == "given"]
    table.reject(sex.isin(given_sexes), "this sex's growth is given, so its increments cannot be fitted. Remove them.")
    rows["sd"], rows["molt_year"] = table.column("log_sd", log_sd(table.column("cv", 0.0))), table.column("year", 0)
    weight = observations.weights(settings.observation, "growth", rows["fleet"])
    return rows.assign(series="Molt increment, " + sex, weight=weight, limit=0.0)


def maturation(inputs: Inputs[Settings], layout: Sizes) -> np.ndarray:
    """By year, sex and size after the molt. A year without rows takes the mean of the others."""
    result = np.empty((len(layout.years) - 1, len(layout.groups), len(layout.bins)))
    for g, sex in enumerate(layout.groups):
        own = _of_sex(inputs.tables["maturation"], sex)
        if own.rows.empty:
            inputs.fail(f"data.maturation has no rows for {sex}s. Add them.")
        years = own.column("year", 0)
        curves = {year: _at_bins(layout.bins, own.keep(years == year), "probability") for year in years.unique()}
        used = [curve for year, curve in curves.items() if year in layout.years[:-1]] or list(curves.values())
        result[:, g] = [curves.get(year, np.mean(used, axis=0)) for year in layout.years[:-1]]
    return result


def selectivity_priors(inputs: Inputs[Settings], layout: Sizes, fleet: str, sex: str) -> list[Prior] | None:
    if (table := inputs.tables.get("selectivity")) is None:
        return None
    table.reject(~table.column("fleet", fleet).isin(layout.fleets.names), "fleet '{fleet}' is not under [fleets].")
    table.reject(table.rows["sd"] == 0, "an sd must be above zero.")
    own = _of_sex(table.keep(table.column("fleet", fleet) == fleet), sex)
    if own.rows.empty:
        return None
    pairs = zip(_at_bins(layout.bins, own, "mean"), _at_bins(layout.bins, own, "sd"))
    return [Prior(dist="normal", mean=mean, sigma=sd, lower=0, upper=1, source=table.name) for mean, sd in pairs]
