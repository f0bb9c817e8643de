"""Every parameter of a model in the order of gmacs.par, and the values that this file or gmacs.pin gives them."""

import math
import re
from dataclasses import dataclass, replace

from bayescrab.inputs.errors import InputError
from bayescrab.inputs.importing.gmacs.reading.control import Control, SeriesParameter
from bayescrab.inputs.importing.gmacs.reading.parameters import UNIFORM, Row, in_reading_order
from bayescrab.inputs.importing.gmacs.reading.stock_data import StockData
from bayescrab.inputs.importing.gmacs.reading.tokens import is_number, words_of

type Event = tuple[int, int]  # a year, and a season from 1


@dataclass(frozen=True)
class Deviations:
    """A fleet's, for both sexes or for females. With no events there is still one row, which nothing uses."""

    events: list[Event]
    rows: list[Row]


@dataclass(frozen=True)
class Vector:
    """The parameters that have no rows in the control file, or have them on another scale; then all, in order."""

    mean_f: list[Row]
    f_deviations: list[Deviations]
    female_offsets: list[Row]
    female_deviations: list[Deviations]
    recruitment: list[Row]
    sex_logits: list[Row]
    log_multipliers: list[Row]
    with_priors: list[Row]
    rows: list[Row]

    @property
    def unused(self) -> list[Row]:
        return [own.rows[0] for own in (*self.f_deviations, *self.female_deviations) if not own.events]


def _deviations(data: StockData, fleet: int, female: bool, like: Row) -> Deviations:
    rows = [row for row in data.catch if row["fleet"] == data.fleets[fleet] and (row["sex"] == "female" or not female)]
    events = sorted({(row["year"], row["season"]) for row in rows if data.first_year <= row["year"] <= data.last_year})
    return Deviations(events, [replace(like) for _ in range(max(len(events), 1))])


def _on_logs(row: Row) -> Row:
    """A sample-size multiplier's prior is on its log, and so are that prior's numbers."""
    numbers = ("start", "lower", "upper") + ("p1", "p2") * (row.prior != UNIFORM)
    return replace(row, logged=False, **{name: math.log(max(getattr(row, name), 1e-300)) for name in numbers})  # type: ignore[arg-type]


def _series_rows(series: list[SeriesParameter]) -> list[Row]:
    return [row for one in series if one.row for row in (one.row, *one.row.blocks)]


def vector(data: StockData, control: Control, last_phase: int) -> Vector:
    """A row's phase is then 0 if it is fixed, and its start is the one that GMACS takes."""
    general, fishing = control.general, list(enumerate(control.fishing))
    mean_f = [Row(f.line, math.log(max(f.start, 0) + 1e-14), *f.mean_bounds, f.phase) for _, f in fishing]
    offsets = [
        Row(f.line, math.log(max(f.female_start, 0) + 1e-14), *f.female_bounds, f.female_phase) for _, f in fishing
    ]
    both = [_deviations(data, k, False, Row(f.line, math.inf, *f.deviation_bounds, f.phase)) for k, f in fishing]
    female = [_deviations(data, k, True, Row(f.line, 0.0, -10.0, 10.0, f.female_phase)) for k, f in fishing]
    for own in female if control.layout >= 3 else ():
        own.rows[0].phase *= len(own.events) > 1
    years, line = (
        range(general.first_deviation or data.first_year, general.last_deviation + 1),
        general.last_deviation.line,
    )
    recruitment = [Row(line, 0.0, -12.0, 12.0, general.recruitment_phase) for _ in years]
    logit = math.log(general.male_share / (1 - general.male_share)) if 0 < general.male_share < 1 else 0.0
    sex_logits = [Row(line, logit, -100.0, 100.0, general.sex_ratio_phase * (data.sexes == 2)) for _ in years]
    multipliers = [_on_logs(row) for row in control.multipliers]

    curves = [curve for table in (control.selectivity, control.retention) for sex in table for curve in sex]
    first = [*in_reading_order(control.core), *control.growth_rows]
    first += [row for state in control.mortality for row in (*state.rows, *state.blocks)]
    first += [row for curve in curves for row in in_reading_order(curve.rows)]
    last = [*multipliers, *_series_rows([index.q for index in control.indices]), *_series_rows(control.extra_cvs)]
    rows = [*first, *mean_f, *(row for own in both for row in own.rows), *offsets]
    rows += [
        *(row for own in female for row in own.rows),
        *recruitment,
        *sex_logits,
        *last,
        Row(line, 0.0, -12.0, 12.0, 0),
    ]
    for row in rows:
        row.phase = int(row.phase) if 0 < row.phase <= last_phase else 0
        row.settle_start()
    return Vector(mean_f, both, offsets, female, recruitment, sex_logits, multipliers, first + last, rows)


def unlogged(rows: list[Row], stored: list[float], name: str) -> list[float]:
    if len(stored) != len(rows):
        raise InputError(
            f"{name}: it has {len(stored)} parameters, where this model has {len(rows)}. It has been cut short or "
            "edited, or it is from another model. Replace it, or move it out of the folder."
        )
    return [math.exp(min(value, 700)) if row.logged else value for row, value in zip(rows, stored)]


def stored_values(text: str, name: str) -> list[float]:
    for line, word in (words := words_of(text)):
        if not is_number(word):
            raise InputError(f"{name}, line {line}: a parameter's value should be a number, not '{word[:30]}'.")
    return [float(word) for _, word in words]


def objective(text: str) -> float | None:
    """From the first line of gmacs.par."""
    found = re.search(r"Objective function value\s*=\s*(\S+)", text.partition("\n")[0])
    return float(found[1]) if found and is_number(found[1]) else None
