"""A specification's model, or a user's extension of it, made ready to sample."""

import pymc as pm

from bayescrab.assessments.specification import Specification
from bayescrab.inference.engine import Engine, Request
from bayescrab.inference.graphs import graph_work
from bayescrab.population.ridges import ridges_of


def request_for(spec: Specification, model: pm.Model, scored: bool = True) -> Request:
    return Request(
        origin=spec.origin,
        fixed=list(spec.parameters),
        held={name: entry.centres for name, entry in spec.parameters.items() if entry.is_variance},
        simulated=list(spec.observations),
        scored=scored,
        shifts=ridges_of(model).shifts,
        held_in_shifts=ridges_of(model).held,
        walls=ridges_of(model).walls,
    )


def engine_for(
    spec: Specification, model: pm.Model | None = None, seed: int | None = None, scored: bool = True
) -> Engine:
    sampler = spec.settings.sampler
    if model is None:
        with graph_work():
            model = spec.model()
    return Engine(model, request_for(spec, model, scored), sampler.seed if seed is None else seed, sampler.backend)
