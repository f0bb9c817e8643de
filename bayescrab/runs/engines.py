"""A specification's model, or a user's extension of it, made ready to sample."""

import pymc as pm

from bayescrab.assessments.specification import Specification
from bayescrab.inference.engine import Engine, Request
from bayescrab.inference.graphs import graph_work


def engine_for(spec: Specification, model: pm.Model | None = None, seed: int | None = None) -> Engine:
    sampler, priors = spec.settings.sampler, spec.parameters
    if model is None:
        with graph_work():
            model = spec.model()
    request = Request(
        origin=spec.origin,
        fixed=list(priors),
        held={name: entry.centres for name, entry in priors.items() if entry.is_variance},
        simulated=list(spec.observations),
    )
    return Engine(model, request, sampler.seed if seed is None else seed, sampler.backend)
