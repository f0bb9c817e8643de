"""The tables that only a catch-survey analysis has: indices by stage, weights by year, and dates."""

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.csa.layout import Stages
from bayescrab.assessments.csa.settings import Settings
from bayescrab.assessments.reading import Inputs, Remarks, within
from bayescrab.assessments.structured.rows import identify
from bayescrab.inputs.years import format_years

_MOST_DRIFT = 0.7  # years from the usual date; more is a slip in the year


def reclassify(misclassified: float, by_stage: np.ndarray) -> np.ndarray:
    """Move the misclassified share of the second-last stage into the last."""
    moved = misclassified * by_stage[:, -2]
    return np.column_stack([by_stage[:, :-2], by_stage[:, -2] - moved, by_stage[:, -1] + np.where(moved > 0, moved, 0)])


def stage_rows(inputs: Inputs[Settings], layout: Stages, remarks: Remarks) -> pd.DataFrame:
    """An index row for each stage of each survey. `reported` keeps the interpolated values that `value` drops."""
    table = within(inputs.tables["survey"], layout.years, remarks)
    shared = identify(layout, "index", table, layout.fleets.main_survey)
    shared = shared.assign(season=0, during=False, delay=0.0, is_early=True)
    table.reject(~shared["is_survey"], "this fleet is not a survey. Put a fishery's CPUE in data.index.")
    cvs = [table.column(f"{stage}_cv", table.column("cv")) for stage in layout.bins]
    for stage, cv in zip(layout.bins, cvs):
        observations.reject_zero_cv(table, table.rows[stage], cv)
    if "timing" in table.rows and {"date", "interval"} & set(table.rows):
        inputs.fail(f"{table.name} has timing as well as date or interval. Keep timing, or the others.")
    values = reclassify(inputs.settings.observation.misclassified, table.rows[layout.bins].to_numpy())
    interpolated = table.column("interpolated", False).astype(bool)
    if interpolated.any():
        remarks.notes.append(
            f"{interpolated.sum()} surveys, in {format_years(shared['year'][interpolated])}, were interpolated: "
            "the point estimate uses them, and the posterior treats them as missing."
        )
    fit_weight = table.column("fit_weight", 1.0)
    frames = [
        shared.assign(
            reported=values[:, i],
            value=np.where(interpolated | (fit_weight == 0), np.nan, values[:, i]),
            mask=[tuple(np.eye(len(layout.bins))[i])] * len(shared),
            sizes=stage,
            cv=cvs[i],
        )
        for i, stage in enumerate(layout.bins)
    ]
    rows = pd.concat(
        [f.assign(units="numbers", block="", fit_weight=fit_weight, time=table.column("timing", 0.0)) for f in frames]
    )
    return rows.sort_values("groups", kind="stable")


def ends_after_fishery(inputs: Inputs[Settings], year: int) -> bool:
    """Whether that year's survey follows its fishery, so that the advice is for the next."""
    if (survey := inputs.tables.get("survey")) is None or "timing" not in survey.rows:
        return False
    dynamics, catch = inputs.settings.dynamics, inputs.tables.get("catch")
    stated = (
        catch.column("timing").dropna().tolist() if catch and "fishery_time" not in dynamics.model_fields_set else []
    )
    fishery = stated[-1] if stated else dynamics.fishery_time
    return bool((survey.rows["timing"][survey.rows["year"] == year] > fishery).any())


def in_seasons(
    rows: pd.DataFrame, layout: Stages, fishery: np.ndarray, mating: float, remarks: Remarks
) -> pd.DataFrame:
    """Index rows with a `time` of year, each placed in its season: before the fishery, before mating, or after."""
    if "time" not in rows or not (is_timed := rows["time"] > 0).any():
        return rows
    time, year = rows["time"].to_numpy(), np.minimum(rows["year"].to_numpy() - layout.years[0], len(layout.years) - 2)
    fished = fishery[year, [groups[0] for groups in rows["groups"]]]
    mated = np.maximum(fished, mating)
    before = [time <= fished, time <= mated]
    start, end = np.select(before, [0, fished], mated), np.select(before, [fished, mated], 1)
    placed = rows.assign(season=np.select(before, [0, 2], 3), delay=(time - start) / np.maximum(end - start, 1e-12))
    rows = placed.assign(is_early=placed["season"] == 0).where(is_timed, rows)
    remarks.notes.append(
        "The survey sees the stock at its timing, which like the fishery's counts from the start of the model's year. "
        'Numbers and biomass "at the survey" are at that start.'
    )
    if (is_beyond := is_timed & (rows["season"] > 0) & (rows["year"] == layout.years[-1])).any():
        remarks.notes.append(f"The survey of {layout.years[-1]} follows the fishery that is advised on: not fitted.")
    return rows[~is_beyond].reset_index(drop=True)


def weights(
    inputs: Inputs[Settings], years: list[int], areas: list[str], legal: np.ndarray, needed: bool
) -> np.ndarray:
    """The weight of one crab by year, area and stage. A year without one takes the nearest earlier, or else later."""
    dynamics = inputs.settings.dynamics
    result = np.full((len(years), len(areas), len(dynamics.stages)), np.nan)
    table = inputs.tables.get("weights")
    if table and areas != ["all"]:
        stray = ~table.column("area", areas[0]).isin(areas)
        table.reject(stray, "area '{area}' has no survey. Spell it as the survey table does.")
    for area, name in enumerate(areas) if table else ():
        assert table
        own = table.keep((table.column("area", name) == name) | (areas == ["all"]))
        for i, stage in enumerate(dynamics.stages):
            given = own.column(f"{stage}_weight")
            given = given.fillna(own.column("legal_weight")) if legal[i] else given
            own.reject(given == 0, "a weight cannot be 0. Leave it blank to take a neighbouring year's.")
            by_year = pd.Series(given.to_numpy(float), own.rows["year"]).groupby(level=0).mean()
            result[:, area, i] = by_year.reindex(sorted({*years, *by_year.index})).ffill().bfill()[years]
    result = np.where(np.isnan(result), dynamics.weights or (np.nan if needed else 1.0), result)
    if np.isnan(result).any():
        _, area, stage = np.argwhere(np.isnan(result))[0]
        where = f" in {areas[area]}" if len(areas) > 1 else ""
        inputs.fail(
            f"there is no weight for '{dynamics.stages[stage]}'{where}. Set dynamics.weights, or add data.weights."
        )
    return result


def timing(
    inputs: Inputs[Settings], layout: Stages, stated: np.ndarray, remarks: Remarks
) -> tuple[np.ndarray, np.ndarray]:
    """Years to the fishery and between surveys, by year and area: as stated, or else from the dates."""

    odd: list[str] = []

    def by_year(name: str, column: str, fleet: str | None) -> np.ndarray:
        result = np.full(stated.shape, np.nan)
        if (table := inputs.tables.get(name)) and column in table.rows:
            table = table.keep(table.rows["year"].isin(layout.years) & (table.column("fleet", fleet) == fleet))
            values = table.rows[column]
            if column == "date":
                dates = pd.to_datetime(values.where(values != ""))
                table.reject(
                    ~(dates.dt.year - table.rows["year"]).fillna(0).between(-1, 1), "{date} is not in crab year {year}."
                )
                values = (dates - pd.Timestamp(2000, 1, 1)).dt.days / 365
                in_year = values - table.rows["year"]
                drift = (in_year - in_year.groupby(table.column("area", "")).transform("median")).abs()
                odd.extend(
                    f"{table.name}, row {row}: {table.rows['date'][row]} is {12 * drift[row]:.0f} months from the "
                    f"usual date for crab year {table.rows['year'][row]}. Check its year."
                    for row in drift.index[drift > _MOST_DRIFT]
                )
            for year, groups, value in zip(table.rows["year"], layout.groups_of(table), values):
                if not np.isnan(value):
                    result[year - layout.years[0], list(groups)] = value
        return result

    surveyed = by_year("survey", "date", layout.fleets.main_survey)
    elapsed = np.arange(len(layout.years))[:, None]
    # A year without a survey date takes the time of year of the nearest one with.
    surveyed = pd.DataFrame(surveyed - elapsed).ffill().bfill().to_numpy() + elapsed
    interval = by_year("survey", "interval", layout.fleets.main_survey)[1:]
    interval = np.nan_to_num(np.where(np.isnan(interval), np.diff(surveyed, axis=0), interval), nan=1.0)
    fishery = np.where(np.isnan(stated), by_year("catch", "date", layout.fleets.directed) - surveyed, stated)
    fishery[-1] = np.nan
    for year, _ in np.argwhere((interval <= 0) | (fishery[:-1] < -0.5) | (fishery[:-1] > interval + 0.5)):
        inputs.fail(
            f"the fishery of {layout.years[year]} does not lie between its survey and the next. Check their dates. "
            + " ".join(odd)
        )
    remarks.cautions.extend(odd)
    return fishery, interval
