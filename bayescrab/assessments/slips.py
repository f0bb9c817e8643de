"""Survey values that call for a second look before anything is fitted to them."""

import numpy as np
import pandas as pd

from bayescrab.assessments.reading import Data
from bayescrab.inputs.settings import Settings
from bayescrab.inputs.years import format_years

FAR = 100.0  # times its neighbours, or a hundredth of them: for any value
FAR_IF_LAST = 4.0  # the same for the last one, on which advice rests most, if its series is steady enough to tell
UNUSUAL = 5.0  # robust SDs of the series' other departures from their neighbours
NEIGHBOURS = 4
RECENT = 3  # surveys; a zero before these has little say in the stock's size today


def _departures(years: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Each log value less the median of the nearest others."""
    nearest = np.argsort(np.abs(years[:, None] - years), axis=1, kind="stable")[:, 1 : NEIGHBOURS + 1]
    return logs - np.median(logs[nearest], axis=1)


def _far_from_neighbours(series: str, rows: pd.DataFrame) -> list[str]:
    if len(rows := rows[rows["value"] > 0]) < 3:
        return []
    years, logs = rows["year"].to_numpy(), np.log(rows["value"].to_numpy(float))
    departures, limits = _departures(years, logs), np.full(len(rows), np.log(FAR))
    if len(rows) == 3:  # the median of two would blame the sound values for the other
        departures = logs - np.median(logs)
    usual = 1.48 * np.median(np.abs(departures[:-1]))
    limits[-1] = np.clip(UNUSUAL * usual, np.log(FAR_IF_LAST), np.log(FAR))
    found = []
    for at in np.flatnonzero(np.abs(departures) > limits):
        row, times = rows.iloc[at], np.exp(abs(departures[at]))
        size = f"{times:,.0f} times" if departures[at] > 0 else f"1/{times:,.0f} of"
        weight = " It is the last survey, so the advice rests on it." * bool(at == len(rows) - 1)
        found.append(
            f"{row['source']}, row {row['row']}: {series} in {row['year']} is {row['value']:,.6g}, which is {size} "
            f"its neighbours.{weight} Check the value and its unit."
        )
    return found


def recent_zeros(rows: pd.DataFrame) -> dict[str, list[int]]:
    """By series, which of the last few surveys caught nothing."""
    surveyed = np.unique(rows["year"][rows["value"].notna() | rows["is_zero"]])
    last = rows[rows["year"].isin(surveyed[-RECENT:])]
    return {str(series): own["year"].tolist() for series, own in last[last["is_zero"]].groupby("series", sort=False)}


def in_surveys(data: Data[Settings]) -> list[str]:
    if (rows := data.observations.get("index")) is None:
        return []
    found = []
    for series, own in rows.sort_values("year", kind="stable").groupby("series", sort=False):
        found += _far_from_neighbours(str(series), own)
    if zeros := recent_zeros(rows):
        named = "; ".join(f"{series} in {format_years(years)}" for series, years in zeros.items())
        treated = (
            "The posterior leaves them out, which may overstate the stock."
            if data.settings.observation.zeros == "drop"
            else "The posterior takes them as below a detection limit, which pulls the stock down."
        )
        found.append(f"Recent surveys caught nothing ({named}). {treated} The point estimate is {data.point_method}.")
    return found
