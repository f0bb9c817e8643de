"""Likelihood profiles: one parameter is held at each of several values while all the others are fitted.

Variance parameters are held too, as in a point estimate. A profile of one of those integrates the rest out by
Laplace's approximation, since their peak alone always favours a variance of zero.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from bayescrab.assessments import values
from bayescrab.assessments.specification import Specification, anchored, before_departures, override
from bayescrab.diagnostics.data import AMOUNTS, by_series
from bayescrab.inference import modes
from bayescrab.inputs.errors import InputError, suggest
from bayescrab.inputs.priors import REAL, Parameter, Prior
from bayescrab.runs.optima import Optimiser, inside_bounds
from bayescrab.system.progress import Update

REST, TOTAL = "priors and penalties", "total"
RISE_95 = 1.92  # half the 95% point of a chi-square with one degree of freedom
_POINTS, _MOST_POINTS = 11, 200
_REACH = 3.5  # standard errors


def _element(spec: Specification, wanted: str) -> tuple[str, str, Prior]:
    """The parameter that holds this one's value, its element, and that one's prior."""
    name, bracket, label = wanted.partition("[")
    if name not in spec.parameters:
        raise InputError(f"--parameter {wanted}: this model has no such parameter. {suggest(name, spec.parameters)}")
    name = spec.parameters.owner(name)
    elements = spec.parameters[name].elements(name)
    if (element := name + bracket + label) not in elements:
        raise InputError(f"--parameter {wanted}: name one element. Choose from: {', '.join(elements)}.")
    return name, element, elements[element]


def _widest(entry: Parameter, prior: Prior, centre: float) -> tuple[float, float]:
    """The range of a profile that the data leave flat."""
    if entry.support == REAL:
        half = max(0.3 * abs(centre), 3 * min(prior.sigma or 0.5, max(abs(centre), 1)))
        return centre - half, centre + half
    if entry.support[1] <= 1:
        return max(centre - 0.4, entry.support[0] + 0.01), min(centre + 0.4, 0.99)
    return (centre / 3, 3 * centre) if centre else (0.01, 1.0)


class _Profiler:
    def __init__(self, spec: Specification, name: str, element: str, ends: tuple[float, float]) -> None:
        """The element's prior gives way to a flat one."""
        entry, margin = spec.parameters[name], (ends[1] - ends[0]) / 10
        flat = {"dist": "uniform", "lower": max(ends[0] - margin, (ends[0] + entry.support[0]) / 2)}
        flat["upper"] = min(ends[1] + margin, (ends[1] + entry.support[1]) / 2)
        priors = [
            flat if key == element else p.model_dump(exclude_none=True) for key, p in entry.elements(name).items()
        ]
        self.optimiser = Optimiser(anchored(override(spec, {f"priors.{name}": priors}), spec), scored=True)
        self.element, self.is_variance, search = element, entry.is_variance, self.optimiser.search
        self._own = search.point({element: ends[0]}) != search.point({element: ends[1]})
        self._held = self._own | ~np.isnan(search.engine.held_at)

    def at(self, value: float, start: dict[str, float]) -> tuple[dict[str, Any], dict[str, float]]:
        """The best fit with the element at this value: minus its log-density by series, and its values."""
        search, spec = self.optimiser.search, self.optimiser.spec
        engine, point = search.engine, search.point(inside_bounds(spec, start) | {self.element: value})
        point = np.where(self._held & ~self._own, engine.held_at, point)
        mode = modes.climb(engine.target, point, self._held, gain=1e-4)
        total, series = -mode.logp, []
        if self.is_variance:
            free = np.ix_(~self._held, ~self._held)
            total += np.linalg.slogdet(modes.curvature(engine.target, mode.point)[free])[1] / 2
        for kind, terms in engine.evaluate(mode.point[None]).log_likelihood.items():
            rows = spec.observations[kind]
            rows = (rows[rows["value"].notna()] if kind in AMOUNTS else rows).reset_index(drop=True)
            series += [(kind, name, -float(terms[0, at].sum())) for name, at in by_series(rows).items()]
        peak = search.at(mode.point)
        if not np.isfinite(total):
            raise InputError(f"{spec.origin}: the data are impossible with {self.element} at {value:g}. Try --values.")
        advice = self.optimiser.advice(peak).quantities
        figures = {name: float(advice[name][0]) for name in ("mmb", "ofl") if name in advice}
        return {"value": value, "total": total, "series": series, "figures": figures}, peak.values


def _grid(profiler: _Profiler, centre: float, ends: tuple[float, float], start: dict[str, float]) -> np.ndarray:
    """Three values give a parabola, and the grid spans a few of its standard errors about its lowest point."""
    step = (ends[1] - ends[0]) / 100
    centre = float(np.clip(centre, ends[0] + step, ends[1] - step))
    below, middle, above = (profiler.at(centre + shift, start)[0]["total"] for shift in (-step, 0, step))
    if (curvature := (below - 2 * middle + above) / step**2) > 0 and not profiler.is_variance:
        best, reach = np.clip(centre - (above - below) / (2 * step * curvature), *ends), _REACH / np.sqrt(curvature)
        ends = max(min(best - reach, centre), ends[0]), min(max(best + reach, centre), ends[1])
    digits = 1 - int(np.floor(np.log10((ends[1] - ends[0]) / _POINTS)))
    inward = 10.0**-digits / 2
    return np.unique(np.linspace(ends[0] + inward, ends[1] - inward, _POINTS).round(digits))


def compute(
    spec: Specification, wanted: str, grid: list[float] | None, update: Update, variances: dict[str, Any] | None = None
) -> dict[str, Any]:
    """`variances` are values to hold those parameters at, in place of their priors' centres."""
    if not spec.observations:
        raise InputError(f"{spec.origin}: this model fits no data, so it has no likelihood to profile.")
    spec = before_departures(spec)
    name, element, prior = _element(spec, wanted)
    if others := {f"priors.{other}": x for other, x in (variances or {}).items() if other != name}:
        spec = anchored(override(spec, others), spec)
    entry = spec.parameters[name]
    if grid is not None and not (
        3 <= len(set(grid)) <= _MOST_POINTS and all(entry.support[0] < x < entry.support[1] for x in grid)
    ):
        low, high = entry.support
        raise InputError(f"--values: give 3 to {_MOST_POINTS} different values, above {low:g} and below {high:g}.")
    update("Finding the mode", None)
    optimiser = Optimiser(spec)
    start = optimiser.near(inside_bounds(spec, values.stated(spec.tables)) if spec.data.from_starts else {}).values
    centre = start.get(element, prior.centre)
    ends = (min(grid), max(grid)) if grid else _widest(entry, prior, centre)
    profiler = _Profiler(spec, name, element, ends)
    points = np.unique(grid) if grid else _grid(profiler, centre, ends, start)
    found: list[dict[str, Any]] = []
    for side in (points[points >= centre], points[points < centre][::-1]):  # outwards, each from the last
        previous = start
        for value in side.tolist():
            update(f"Profiling {element}", len(found) / len(points))
            row, previous = profiler.at(value, previous)
            found.append(row)
    return {
        "parameter": name,
        "element": element,
        "prior": str(prior),
        "is_variance": entry.is_variance,
        "held_at_medians": bool(others),
        "points": sorted(found, key=lambda row: row["value"]),
    }


@dataclass(frozen=True)
class Profile:
    """Each column is minus the log-density, less its own least value."""

    by_kind: pd.DataFrame  # by value
    by_series: pd.DataFrame

    def _smooth(self, column: str) -> pd.Series:
        grid = np.linspace(self.by_kind.index[0], self.by_kind.index[-1], 2001)
        rise = CubicSpline(self.by_kind.index, self.by_kind[column])(grid)
        return pd.Series(rise - rise.min(), grid)

    def best(self, column: str = TOTAL) -> float:
        return float(self._smooth(column).idxmin())

    def interval(self, rise: float = RISE_95) -> tuple[float | None, float | None]:
        """Where the total is within `rise` of its least. An end is None if it lies beyond the values tried."""
        curve = self._smooth(TOTAL)
        inside = curve.index[curve <= rise]
        return tuple(None if inside[end] == curve.index[end] else float(inside[end]) for end in (0, -1))  # type: ignore[return-value]


def assess(content: dict[str, Any]) -> Profile:
    rows = [(point["value"], *own) for point in content["points"] for own in point["series"]]
    terms = pd.DataFrame(rows, columns=["value", "kind", "series", "term"])
    series = terms.pivot(index="value", columns=["kind", "series"], values="term")
    kinds = series.T.groupby("kind", sort=False).sum().T.rename_axis(columns=None)
    total = np.array([point["total"] for point in content["points"]])
    kinds = kinds.assign(**{REST: total - kinds.sum(axis=1), TOTAL: total})
    return Profile(kinds - kinds.min(), series - series.min())
