"""The ridges along which catches tie F to selectivity and retention."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.fishing_mortality import NOTICEABLE_F
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.population.ridges import Wall, ridges_of

type Stream = tuple[str, tuple[int, ...]]  # a fleet, and the groups that share an F


def _best_rows(rows: pd.DataFrame, fleet: str, events: list[tuple[int, int]], is_own: pd.Series) -> np.ndarray:
    """By event and row: 1 for the most precise row of each event."""
    picks, precision = np.zeros((len(events), len(rows))), (rows["weight"] / rows["sd"] ** 2).to_numpy(float)
    for at, (year, season) in enumerate(events):
        if (alike := (is_own & (rows["fleet"] == fleet) & (rows["year"] == year) & (rows["season"] == season))).any():
            picks[at, np.argmax(precision * alike.to_numpy())] = 1
    return picks


def _or_mean(picks: np.ndarray) -> np.ndarray:
    """An event with no row goes with the others, as it does if its F comes from effort."""
    known = picks.any(axis=1)
    return np.where(known[:, None], picks, picks.sum(axis=0) / max(known.sum(), 1))


def declare[S: Settings, L: Layout](data: StructuredData[S, L], rows: pd.DataFrame, available: TensorVariable) -> None:
    """`available` is what each catch row's gear would take at an F of 1."""
    model, weights = pm.modelcontext(None), dict[str, np.ndarray]()
    if "log_F" in model.named_vars:
        by_stream = []
        for (fleet, groups), is_open in data.fishing.effort.items():
            events = [event for event in data.fishing.events[fleet] if is_open[event[0] - data.years[0]]]
            by_stream.append(_best_rows(rows, fleet, events, rows["groups"].map(lambda of, g=groups: of[0] in g)))
        weights["log_F"] = np.concatenate(by_stream)
    for fleet in (fleet for fleet in data.layout.fleets.fisheries if f"log_F_{fleet}" in model.named_vars):
        events, of_females = data.fishing.events[fleet], rows["groups"].map(lambda groups: groups == (1,))
        best = _best_rows(rows, fleet, events, ~of_females)
        both, sd = (
            _or_mean(best),
            best @ np.nan_to_num((rows["sd"] / np.sqrt(rows["weight"])).to_numpy(float), posinf=0),
        )
        ridges_of(model).walls.append(Wall(f"log_F_{fleet}", f"F_deviation_{fleet}", sd, np.log(NOTICEABLE_F)))
        weights |= {f"log_F_{fleet}": both.mean(axis=0), f"F_deviation_{fleet}": both - both.mean(axis=0)}
        if own := data.fishing.female_events(fleet):
            extra = _or_mean(_best_rows(rows, fleet, own, of_females)) - both[[events.index(event) for event in own]]
            weights |= {
                f"log_F_ratio_{fleet}": extra.mean(axis=0),
                f"F_deviation_{fleet}_female": extra - extra.mean(axis=0),
            }
    logs = pt.log(available)
    for name, matrix in weights.items():
        ridges_of(model).shifts[name] = _product(matrix, logs)


def _product(matrix: np.ndarray, vector: TensorVariable) -> TensorVariable:
    """Nearly every row of the matrix is one pick less what all rows share, which is far cheaper taken apart."""
    if matrix.ndim == 1:
        used = np.flatnonzero(matrix)
        return (matrix[used] * vector[used]).sum()
    common = np.median(matrix, axis=0)
    rest = matrix - common
    is_pick = (np.abs(rest) > 1e-12).sum(axis=1) <= 2
    order = np.argsort(-np.abs(rest), axis=1)[:, :2]
    result = (np.take_along_axis(rest, order, 1).T * is_pick * vector[order.T]).sum(axis=0) + _product(common, vector)
    for row in np.flatnonzero(~is_pick):
        result = result[row].inc(_product(rest[row], vector))
    return result
