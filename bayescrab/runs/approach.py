"""The way to the posterior of a model with stated starts: its optima, and its mode after each departure in turn."""

from dataclasses import dataclass
from typing import Any

from bayescrab.advice.summary import summarise
from bayescrab.assessments import values
from bayescrab.assessments.specification import Specification, before_departures, override
from bayescrab.inference.convergence import CHAINS
from bayescrab.inference.modes import NEGLIGIBLE
from bayescrab.inference.peaks import Peak
from bayescrab.inputs import departures
from bayescrab.inputs.documents import flatten
from bayescrab.inputs.errors import InputError
from bayescrab.runs import point, replay
from bayescrab.runs.optima import Optimiser, Optimum, figures, inside_bounds, on_bounds
from bayescrab.system.progress import Update

_BRIEF_JITTERS = 3


@dataclass(frozen=True)
class Approach:
    origins: list[dict[str, float]]  # where the sampler's own searches start
    record: dict[str, Any] | None = None
    point: dict[str, Any] | None = None  # the point estimate's summary


def _origins(spec: Specification, optima: list[Optimum]) -> list[dict[str, float]]:
    """The highest optimum and, of those that could hold any mass, the ones whose advice is furthest from it.

    Chains that start in different modes agree only if they cross between them.
    """
    rivals = [optimum for optimum in optima if optimum.peak.logp > optima[0].peak.logp - NEGLIGIBLE]
    by_ofl = sorted(rivals, key=lambda optimum: optimum.estimates.central("ofl"))
    peaks = [optimum.peak for optimum in (rivals[0], by_ofl[0], by_ofl[-1], *rivals)]
    peaks += [peak for optimum in optima for peak in optimum.peaks]
    return [inside_bounds(spec, peak.values) for peak in {id(peak): peak for peak in peaks}.values()][:CHAINS]


def _scenario(spec: Specification, overrides: dict[str, Any], start: Peak) -> dict[str, Any]:
    try:
        optimiser = Optimiser(override(spec, flatten(overrides)))
        return figures(optimiser.advice(optimiser.near(start.values)))
    except InputError as error:  # the posterior stands without it
        return {"failed": str(error).removeprefix(f"{spec.origin}: ")}


def brief(spec: Specification) -> Approach:
    """For a refit."""
    optimiser = Optimiser(spec)
    peaks = [optimiser.near(values.stated(spec.tables)), *optimiser.jittered(min(spec.data.jitters, _BRIEF_JITTERS))]
    return Approach(_origins(spec, optimiser.distinct(peaks)))


def whole(spec: Specification, update: Update) -> Approach:
    update("Replaying the stated values, and finding the optima", None)
    source, names = before_departures(spec), list(departures.stated(spec.document))
    replayed, optimiser = replay.replay(source), Optimiser(source)
    estimate = point.from_starts(optimiser)
    peak = optimiser.near(values.stated(spec.tables))
    record: dict[str, Any] = {
        "replay": figures(replayed.estimates) | {"compared": replayed.compared()},
        "source_mode": figures(optimiser.advice(peak)),
        "source_optima": estimate.optima,
        "on_bounds": on_bounds(source, peak.values),
        "departures": {},
    }
    for count, name in enumerate(names, 1):
        update(f"Finding the mode after the departure '{name}'", None)
        optimiser = Optimiser(before_departures(spec, count))
        record["departures"][name] = figures(
            optimiser.advice(peak := optimiser.near(inside_bounds(optimiser.spec, peak.values)))
        )
    optima = optimiser.distinct([peak, optimiser.from_starts(), *optimiser.jittered(spec.data.jitters)])
    record["optima"] = [
        optimum.figures() | {"below_best": optima[0].peak.logp - optimum.peak.logp} for optimum in optima
    ]
    update("Finding the mode under each scenario", None)
    record["scenarios"] = {name: _scenario(spec, own, peak) for name, own in spec.settings.scenarios.items()}
    return Approach(_origins(spec, optima), record, summarise(source, estimate.estimates, plain=True))
