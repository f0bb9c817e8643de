"""The data of an assessment with groups, bins and fleets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.reading import Data, Inputs, Remarks
from bayescrab.assessments.structured import rows as tidy
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import DieOff, Settings
from bayescrab.inputs.years import format_years


@dataclass(frozen=True)
class Fishing:
    catches: pd.DataFrame  # every row in the model's years, with zeros and unknowns
    effort: tidy.Effort
    retains: set[str]  # the fleets that land crab


@dataclass(frozen=True, kw_only=True)
class StructuredData[S: Settings, L: Layout](Data[S]):
    layout: L
    fishing: Fishing
    proportions: np.ndarray  # composition row, bin
    die_offs: Sequence[DieOff]
    fishery_time: np.ndarray  # year (with the coming one), group: years from the survey to the fishery
    interval: np.ndarray  # year, group: years to the next survey


def read_observations[S: Settings](
    inputs: Inputs[S], layout: Layout, remarks: Remarks, other_indices: Sequence[pd.DataFrame] = ()
) -> tuple[dict[str, pd.DataFrame], Fishing, np.ndarray]:
    """The rows to fit by kind, what the fisheries did, and the compositions' proportions."""
    tables, observed, proportions = inputs.tables, {}, np.empty((0, len(layout.bins)))
    indices = [*other_indices, *([tidy.index_rows(layout, tables["index"], remarks)] if "index" in tables else [])]
    if indices and len(index := pd.concat(indices, ignore_index=True)):
        index = observations.index_rows(inputs, tidy.name_series(layout, index), remarks)
        observed["index"] = tidy.name_parameters(layout, index)

    catches = pd.DataFrame(columns=["year", "fleet", "groups", "type", "units", "value", "timing"])
    if "catch" in tables:
        catches = tidy.catch_rows(layout, tables["catch"], remarks)
    effort = tidy.open_years(inputs, layout, catches, remarks)
    caught = catches[catches["value"] > 0]
    if len(idle := caught[~tidy.is_fished(layout, effort, caught)]):
        remarks.notes.append(f"Discards in the closed years {format_years(idle['year'])} are not fitted.")
    if len(caught := caught.drop(idle.index)):
        observed["catch"] = observations.catch_rows(inputs.settings.observation, caught)

    if "composition" in tables:
        rows, proportions = tidy.composition_rows(inputs.settings.observation, layout, tables["composition"], remarks)
        if len(rows):
            observed["composition"] = rows
    if not observed:
        remarks.cautions.append("No data were fitted: every result comes from the priors.")
    retains = {*layout.fleets.fisheries[:1], *catches["fleet"][catches["type"] == "retained"]}
    return observed, Fishing(catches, effort, retains), proportions


def read_die_offs[S: Settings, E: DieOff](inputs: Inputs[S], stated: Sequence[E], years: list[int]) -> list[E]:
    for event in stated:
        inputs.years_among("dynamics.die_offs", str(event.year), years[:-1])
    if len(set(stated)) < len(stated):
        inputs.fail("dynamics.die_offs lists one die-off twice. Remove one.")
    return [event for event in stated if event.year in years[:-1]]


def stated_timing(layout: Layout, catches: pd.DataFrame) -> np.ndarray:
    """By year and group, the years from the survey to the directed fishery; NaN where no row says."""
    fishery = np.full((len(layout.years), len(layout.groups)), np.nan)
    own = catches[catches["fleet"] == layout.fleets.directed].dropna(subset="timing")
    for row in own.sort_values("type", key=lambda kind: kind == "retained", kind="stable").itertuples():
        fishery[row.year - layout.years[0], list(row.groups)] = row.timing  # landings come last, and so prevail
    return fishery


def fill_timing(settings: Settings, fishery: np.ndarray) -> np.ndarray:
    """A year with no timing takes `fishery_time` if that is set, and otherwise the nearest earlier year's."""
    if "fishery_time" not in settings.dynamics.model_fields_set:
        fishery = pd.DataFrame(fishery).ffill().bfill().to_numpy()
    return np.where(np.isnan(fishery), settings.dynamics.fishery_time, fishery)


def check_supply[S: Settings, L: Layout](data: StructuredData[S, L], q: dict[int, float], mean_weight: float) -> None:
    """Refuse a landing far above what the main survey shows, given its catchability in each group."""
    if "catch" not in data.observations or "index" not in data.observations:
        return
    index, catch = data.observations["index"], data.observations["catch"]
    for group, catchability in q.items():
        own = [rows[np.array([group in groups for groups in rows["groups"]])] for rows in (index, catch)]
        masses = [rows["value"] * np.where(rows["units"] == "biomass", 1, mean_weight) for rows in own]
        seen = own[0]["fleet"] == data.layout.fleets.main_survey
        stock = masses[0][seen].groupby(own[0]["year"][seen]).sum() / catchability
        observations.reject_oversupply(data.inputs.tables["catch"], masses[1], stock, data.settings.unit)
