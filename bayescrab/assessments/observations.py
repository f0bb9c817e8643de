"""Survey and catch rows to the observations that a likelihood takes, by rules that all assessments share."""

import numpy as np
import pandas as pd

from bayescrab.assessments.reading import Inputs, Remarks
from bayescrab.inputs.priors import log_sd
from bayescrab.inputs.settings import Observation, Settings
from bayescrab.inputs.tables import Table
from bayescrab.inputs.years import format_years

MOST_SUPPLIED = 5.0  # times the largest nearby survey; a larger catch is a slip of units
LEAST_HARVEST_RATE = 0.001


def weights(observation: Observation, kind: str, fleets: pd.Series) -> pd.Series:
    stated = observation.weights
    return stated.get(kind, 1.0) * fleets.map(lambda fleet: stated.get(fleet, 1.0) if fleet != kind else 1.0)


def located(table: Table) -> dict[str, object]:
    """Columns that let a later message name each row's place."""
    return {"source": table.name, "row": table.rows.index}


def index_rows[S: Settings](inputs: Inputs[S], rows: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    """Complete rows of series, fleet, year, value and cv. Zeros are censored or dropped, and a note says which."""
    observation = inputs.settings.observation
    rows = rows.assign(
        sd=log_sd(rows["cv"].fillna(0.0)), weight=weights(observation, "index", rows["fleet"]), limit=0.0
    )
    rows["is_zero"] = rows["value"] == 0
    for series, members in rows.groupby("series", sort=False):
        positive, zeros = members["value"][members["value"] > 0], members["year"][members["value"] == 0]
        if zeros.empty:
            continue
        if observation.zeros == "drop" or positive.empty:
            rows.loc[zeros.index, "value"] = np.nan
            remarks.notes.append(f"{series} was zero in {format_years(zeros)}: dropped as missing.")
            continue
        limit = observation.detection_limit or positive.min() / 2
        if limit > positive.min():
            inputs.fail(f"observation.detection_limit is above {positive.min():g}, which {series} recorded. Lower it.")
        rows.loc[members.index, "limit"] = limit
        # A zero has no CV of its own; the noisiest in its series is the nearest thing.
        rows.loc[zeros.index, "sd"] = members["sd"].max()
        rows.loc[zeros.index, "cv"] = members["cv"].max()
        remarks.notes.append(f"{series} was zero in {format_years(zeros)}: censored, as somewhere below {limit:.3g}.")
    return rows


def catch_rows(observation: Observation, rows: pd.DataFrame) -> pd.DataFrame:
    """Complete rows of series, fleet, year, value and cv, for catches above zero."""
    cv = rows["cv"].where(rows["cv"] > 0, observation.catch_cv)
    weight = weights(observation, "catch", rows["fleet"])
    return rows.assign(sd=log_sd(cv), weight=weight, limit=0.0)


def reject_zero_cv(table: Table, value: pd.Series, cv: pd.Series | None = None) -> None:
    is_exact = (table.column("cv") if cv is None else cv) == 0
    table.reject(is_exact & (value > 0), "a CV of 0 claims a survey without error. Give its CV, or NA.")


def reject_gaps(table: Table, present: pd.Series, years: list[int], what: str = "catch", remedy: str = "") -> None:
    if absent := sorted(set(years) - set(present)):
        after = present[present > absent[0]]
        row = after.idxmin() if len(after) else present.idxmax() if len(present) else 1
        table.fail(
            row,
            f"there is a gap: no {what} for {format_years(absent)}. Add a row for each year, with 0 or "
            f'"closed" for no catch and NA or "confidential" for an unknown one{remedy}.',
        )


def check_harvest_rates(table: Table, catch: pd.Series, stock: pd.Series, unit: str, remarks: Remarks) -> None:
    """`catch` is by row of the table; `stock` is the surveys' estimate by year, in the same unit."""
    stock = stock[stock > 0]
    for row, amount in catch.items():
        nearby = stock[np.abs(stock.index - table.rows["year"][row]) <= 3]
        if len(nearby) and amount > MOST_SUPPLIED * nearby.max():
            table.fail(
                row,
                f"the stock could not supply a catch of {amount:,.4g} {unit}: the surveys near that year show at "
                f"most {nearby.max():,.4g}. Check that both tables are in the specification's units, and check q.",
            )
    rates = (catch.groupby(table.rows["year"]).sum() / stock).dropna()
    if len(above := rates[rates > 1]):
        remarks.cautions.append(
            f"{table.name}: the catch exceeds the stock that the survey shows in {format_years(above.index)}, by up to "
            f"{above.max():.2g} times. Check that both tables are in the specification's units, and check q."
        )
    if len(rates) and 0 < rates.max() < LEAST_HARVEST_RATE:
        remarks.cautions.append(
            f"{table.name}: the largest harvest rate is only {100 * rates.max():.2g}%. Unless the fishery has been "
            "closed throughout, check the units of the catch and of the survey."
        )
