"""The data of an assessment with groups, bins and fleets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayescrab.assessments import observations
from bayescrab.assessments.reading import Data, Inputs, Remarks
from bayescrab.assessments.structured import compositions, fishing
from bayescrab.assessments.structured import rows as tidy
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import DieOff, Settings
from bayescrab.population.seasons import ONE_PULSE, Calendar


@dataclass(frozen=True, kw_only=True)
class StructuredData[S: Settings, L: Layout](Data[S]):
    layout: L
    fishing: fishing.Fishing
    samples: compositions.Samples | None
    die_offs: Sequence[DieOff]
    fishery_time: np.ndarray  # year (with the coming one), group: years from the survey to the fishery
    interval: np.ndarray  # year, group: years to the next survey
    season_shares: np.ndarray | None = None  # year, season: of M. They take the place of those two.
    averages: Mapping[str, list[int]] = field(default_factory=dict)  # the years that advice takes each thing from

    @property
    def proportions(self) -> np.ndarray:
        return self.samples.proportions if self.samples else np.empty((0, len(self.layout.bins)))

    @property
    def calendar(self) -> Calendar:
        if (stated := self.layout.seasons) is None:
            return ONE_PULSE
        molt, recruits = ((season or stated.count) - 1 for season in (stated.molt, stated.recruits))
        return Calendar(stated.count, molt, recruits, stated.mating - 1, self.fishing.seasons or (0,))

    @property
    def elapsed_by_season(self) -> np.ndarray:
        assert self.season_shares is not None
        return np.pad(self.season_shares.cumsum(axis=1), ((0, 0), (1, 0)))

    def averaged(self, what: str) -> list[int]:
        """The positions of those years. Unless they are stated, the last fished one, or for F the last few."""
        recent = self.years[:-1][-(self.settings.reference.bycatch_years if what == "F" else 1) :]
        return [year - self.years[0] for year in self.averages.get(what, recent)]


def read_observations[S: Settings](
    inputs: Inputs[S], layout: Layout, remarks: Remarks, other_indices: Sequence[pd.DataFrame] = ()
) -> tuple[dict[str, pd.DataFrame], fishing.Fishing, compositions.Samples | None]:
    """The rows to fit by kind, what the fisheries did, and the compositions."""
    tables, observed, samples = inputs.tables, {}, None
    indices = [*other_indices, *([tidy.index_rows(layout, tables["index"], remarks)] if "index" in tables else [])]
    if indices and len(index := pd.concat(indices, ignore_index=True)):
        index = observations.index_rows(inputs, tidy.name_series(layout, index), remarks)
        observed["index"] = tidy.name_parameters(layout, index.assign(weight=index["weight"] * index["power"]))
    fisheries, caught = fishing.read(inputs, layout, remarks)
    observed |= caught
    if "composition" in tables:
        samples = compositions.read(inputs.settings.observation, layout, tables["composition"], remarks)
        if len(samples.rows):
            observed["composition"] = samples.rows
    if not observed:
        remarks.cautions.append("No data were fitted: every result comes from the priors.")
    return observed, fisheries, samples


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


def check_supply[S: Settings, L: Layout](
    data: StructuredData[S, L], q: dict[int, float], mean_weight: float, remarks: Remarks
) -> None:
    """Set landings against what the main survey shows, given its catchability in each group."""
    if "catch" not in data.observations or "index" not in data.observations:
        return
    index, catch = data.observations["index"], data.observations["catch"]
    for group, catchability in q.items():
        own = [rows[np.array([group in groups for groups in rows["groups"]])] for rows in (index, catch)]
        masses = [rows["value"] * np.where(rows["units"] == "biomass", 1, mean_weight) for rows in own]
        seen = own[0]["fleet"] == data.layout.fleets.main_survey
        stock = masses[0][seen].groupby(own[0]["year"][seen]).sum() / catchability
        observations.check_harvest_rates(data.inputs.tables["catch"], masses[1], stock, data.settings.unit, remarks)
