"""The way to the posterior of a model with stated starts: its optima, and its mode after each departure in turn."""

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
from bayescrab.runs import datatree, point, replay
from bayescrab.runs.optima import Optimiser, Optimum, figures, inside_bounds, on_bounds
from bayescrab.runs.run import Run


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


def search(spec: Specification) -> tuple[list[dict[str, float]], list[dict[str, float]]]:
    """Of the model to be sampled: where the sampler's own searches start, and the figures of each optimum."""
    optimiser = Optimiser(spec)
    nearest = optimiser.near(inside_bounds(spec, values.stated(spec.tables)))
    optima = optimiser.distinct([nearest, optimiser.from_starts(), *optimiser.jittered(spec.data.jitters)])
    found = [optimum.figures() | {"below_best": optima[0].peak.logp - optimum.peak.logp} for optimum in optima]
    return _origins(spec, optima), found


def bridge(spec: Specification) -> tuple[dict[str, Any], dict[str, Any]]:
    """The steps from the stated values to the last departure, and the point estimate's summary."""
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
        optimiser = Optimiser(before_departures(spec, count))
        peak = optimiser.near(inside_bounds(optimiser.spec, peak.values))
        record["departures"][name] = figures(optimiser.advice(peak))
    record["scenarios"] = {name: _scenario(spec, own, peak) for name, own in spec.settings.scenarios.items()}
    return record, summarise(source, estimate.estimates, plain=True)


def from_draws(run: Run) -> list[dict[str, float]]:
    """The last draw of each chain, by element: where a refit's searches start."""
    posterior = run.idata["posterior"].isel(draw=[-1])
    sampled = {name.partition("[")[0] for name in (*values.stated(run.spec.tables), *run.spec.parameters)}
    found = {
        element: by_chain[:, 0]
        for name, variable in posterior.data_vars.items()
        if name in sampled
        for element, by_chain in datatree.elements(variable, name_all=True).items()
    }
    return [{element: float(x[chain]) for element, x in found.items()} for chain in range(posterior.sizes["chain"])]
