"""The classical estimate, without sampling."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from bayescrab.advice.estimates import Estimates, advise
from bayescrab.advice.oddities import consistent_ofl
from bayescrab.assessments.specification import Specification, before_departures
from bayescrab.system.processors import single_threaded_blas

if TYPE_CHECKING:
    import numpy as np

    from bayescrab.inference.engine import Engine
    from bayescrab.runs.optima import Optimiser


@dataclass(frozen=True)
class Point:
    spec: Specification  # without any departures
    estimates: Estimates
    consistent_ofl: dict[str, float] = field(default_factory=dict)
    objective: dict[str, float] | None = None  # GMACS's, by part
    optima: list[dict[str, Any]] = field(default_factory=list)  # of a search from starts, highest first


def from_starts(optimiser: "Optimiser") -> Point:
    """The estimate is where the stated starts lead, as in GMACS, even if a jittered search finds better."""
    from bayescrab.runs import replay

    spec, peak = optimiser.spec, optimiser.from_starts()
    parts = replay.objective_at(spec, peak.values)
    optima = []
    for optimum in optimiser.distinct([peak, *optimiser.jittered(spec.data.jitters)]):
        below = peak.logp - optimum.peak.logp
        found = optimum.figures() | {"below_estimate": below, "is_estimate": any(own is peak for own in optimum.peaks)}
        optima.append(found | ({"objective": sum(parts.values()) + below} if parts else {}))
    return Point(spec, optimiser.advice(peak, brief=False), consistent_ofl(spec, peak.variables), parts, optima)


def at_mode(spec: Specification, engine: "Engine", mode: "np.ndarray") -> Point:
    draws = engine.evaluate(mode[None]).variables
    return Point(spec, advise(spec, spec.outcome(draws)), consistent_ofl(spec, draws))


def estimate(spec: Specification) -> Point:
    spec = before_departures(spec)
    if spec.classical:
        return Point(spec, advise(spec, spec.classical(spec.data, spec.parameters)))
    from bayescrab.runs.engines import engine_for  # only these need PyMC
    from bayescrab.runs.optima import Optimiser

    with single_threaded_blas():
        if spec.data.from_starts:
            return from_starts(Optimiser(spec))
        engine = engine_for(spec)
        return at_mode(spec, engine, engine.find_modes()[0].point)
