"""Values and settings that call for a second look before anything is fitted to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.reading import Data
from bayescrab.inputs.documents import flatten
from bayescrab.inputs.grids.account import rows_named
from bayescrab.inputs.settings import Settings
from bayescrab.inputs.years import format_years

FAR = 100.0  # times its neighbours, or a hundredth of them: for any value
USUAL_M, USUAL_CV = (0.03, 1.0), (0.005, 2.0)
FAR_B_MSY = 30.0  # times the surveys, or that share of them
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
            f"{row['source']}, row {row['row']}: {series} in {row['year']} is {row['value']:,.10g}, which is {size} "
            f"its neighbours.{weight} Check the value and its unit."
        )
    return found


def recent_zeros(rows: pd.DataFrame) -> dict[str, list[int]]:
    """By series, which of the last few surveys caught nothing."""
    surveyed = np.unique(rows["year"][rows["value"].notna() | rows["is_zero"]])
    last = rows[rows["year"].isin(surveyed[-RECENT:])]
    return {str(series): own["year"].tolist() for series, own in last[last["is_zero"]].groupby("series", sort=False)}


def in_settings(data: Data[Settings], priors: Priors, document: Mapping[str, Any]) -> list[str]:
    settings, found = data.settings, []
    if "M" in priors and not USUAL_M[0] <= (M := priors.centre("M")) <= USUAL_M[1]:
        found.append(f"priors.M is centred on {M:g} a year, which is unlike any crab's. Alaska's are about 0.1 to 0.5.")
    cvs = {"observation.catch_cv": settings.observation.catch_cv}
    cvs |= {"priors.M.cv": priors["M"].priors[0].cv or 0} if "M" in priors else {}
    # A vague prior on q is usual, so only one that looks like a percentage is questioned.
    if (q_cv := max((prior.cv or 0 for prior in settings.priors.get("q", ())), default=0)) >= 5:
        cvs["priors.q.cv"] = q_cv
    for key, cv in cvs.items():
        found += [f"{key} is {cv:g}, which is {cv:.0%}. If you mean {cv:g}%, write {cv / 100:g}."] * (cv > USUAL_CV[1])
    if (b_msy := settings.reference.b_msy) and (rows := data.observations.get("index")) is not None:
        is_mass = (rows["units"] == "biomass") & rows["is_survey"] if "units" in rows else rows["fleet"] == "survey"
        seen = rows["value"][is_mass & (rows["value"] > 0)]
        if (
            len(seen)
            and "q" in priors
            and priors.centre("q") > 0.1
            and not seen.min() / FAR_B_MSY < b_msy < seen.max() * FAR_B_MSY
        ):
            found.append(
                f"reference.b_msy is {b_msy:,g} {settings.unit}, but the surveys run from {seen.min():,.6g} to "
                f"{seen.max():,.6g}. Check its unit."
            )
    for key, value in flatten(document).items():
        is_pair = key.endswith("years") and isinstance(value, list) and [type(x) for x in value] == [int, int]
        if is_pair and value[1] > value[0] + 1:
            found.append(
                f'{key} = {value} is those two years alone. For every year between, write "{value[0]}-{value[1]}"; for '
                f'the two, "{value[0]}, {value[1]}".'
            )
    return found


def in_surveys(data: Data[Settings]) -> list[str]:
    if (rows := data.observations.get("index")) is None:
        return []
    found = []
    for series, own in rows.sort_values("year", kind="stable").groupby("series", sort=False):
        found += _far_from_neighbours(str(series), own)
    odd = rows[(rows["value"] > 0) & (rows["cv"] > 0) & ~rows["cv"].between(*USUAL_CV)]
    for source, own in odd.groupby("source"):
        found.append(
            f"{source}, {rows_named(own['row'].unique())}: a CV of {own['cv'].iloc[0]:g} is unlike any survey's. Write "
            "25% as 0.25."
        )
    if zeros := recent_zeros(rows):
        named = "; ".join(f"{series} in {format_years(years)}" for series, years in zeros.items())
        treated = (
            "The posterior leaves them out, which may overstate the stock."
            if data.settings.observation.zeros == "drop"
            else "The posterior takes them as below a detection limit, which pulls the stock down."
        )
        found.append(f"Recent surveys caught nothing ({named}). {treated} The point estimate is {data.point_method}.")
    return found
