"""Estimates as the plain numbers of summary.json."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from bayescrab.advice import determinations
from bayescrab.advice.control_rule import Array
from bayescrab.advice.estimates import Estimates, public_name, years_of
from bayescrab.assessments.specification import Specification

SUMMARY_FORMAT = 1
_COMPONENTS = [
    "catch",
    "index",
    "composition",
    "recruitment",
    "growth",
    "penalties",
    "priors",
    "initial_size_structure",
]


def interval(draws: Array) -> dict[str, float]:
    median, low, high = np.quantile(draws, [0.5, 0.025, 0.975]).tolist()
    return {"median": median, "mean": float(draws.mean()), "q025": low, "q975": high}


def objective(parts: dict[str, float]) -> dict[str, Any]:
    """GMACS's, from its parts. The components add up to the total, and so do the parts."""
    components = dict.fromkeys(_COMPONENTS, 0.0)
    for name, term in parts.items():
        component = name.partition(":")[0]
        components[component] = components.get(component, 0.0) + term
    return {"total": sum(components.values()), "components": components, "parts": parts}


def summarise(spec: Specification, estimates: Estimates, plain: bool = False) -> dict[str, Any]:
    """The figures of summary.json. A `plain` estimate is a number, not an interval."""

    def describe(arrays: Mapping[Any, Array]) -> dict[str, Any]:
        known = {public_name(spec, str(name)): draws for name, draws in arrays.items() if np.isfinite(draws).all()}
        return {name: float(draws[0]) if plain else interval(draws) for name, draws in known.items()}

    def body(part: Estimates) -> dict[str, Any]:
        by_year = {name: dict(zip(years_of(spec, name, x), x.T)) for name, x in part.series.items()}
        if_open = determinations.ofl_if_open(spec, part)
        content = {
            "quantities": describe(part.quantities),
            "components": describe(part.components),
            "ofl_by_equation": describe(part.equations),
            "ofl_at_levels_a_b": None if if_open is None else interval(if_open),
            "series": {public_name(spec, name): describe(series) for name, series in by_year.items()},
            "advice": determinations.adopted(spec, part) if "ofl" in part.quantities else None,
            "probabilities": determinations.probabilities(spec, part),
            "areas": {name: body(area) for name, area in part.areas.items()},
        }
        return {key: value for key, value in content.items() if value}

    settings = spec.settings
    head = {"format": SUMMARY_FORMAT, "stock": settings.stock, "model": settings.model, "unit": settings.unit}
    head["year"] = spec.years[-1]
    if spec.data.gives_advice:
        head["tier"] = spec.data.tier
    if "status" in estimates.quantities:
        head |= {"equation": settings.reference.equation, "currency": spec.currency}
    if spec.data.numbers_unit:
        head["numbers_unit"] = spec.data.numbers_unit
    last_year = determinations.overfishing(spec)
    return (
        head
        | body(estimates)
        | ({"overfishing": asdict(last_year) | {"occurred": last_year.occurred}} if last_year else {})
    )
