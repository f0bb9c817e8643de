"""The classical estimate, without sampling."""

from bayescrab.advice.estimates import Estimates, advise
from bayescrab.assessments.specification import Specification
from bayescrab.system.processors import single_threaded_blas


def estimate(spec: Specification) -> Estimates:
    if spec.kind.point:
        return advise(spec, spec.kind.point(spec.data, spec.parameters))
    from bayescrab.runs.engines import engine_for  # only the posterior mode needs PyMC

    with single_threaded_blas():
        engine = engine_for(spec)
        return advise(spec, spec.outcome(engine.evaluate(engine.find_modes()[0].point[None]).variables))
