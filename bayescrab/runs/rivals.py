"""The mode under each of a specification's scenarios, for the bridge of a model that has no stated starts."""

from typing import Any

from bayescrab.advice.estimates import advise
from bayescrab.assessments.specification import Specification, anchored, override
from bayescrab.inputs.documents import flatten
from bayescrab.inputs.errors import InputError
from bayescrab.runs.engines import engine_for

AS_SAMPLED = "As sampled"


def _at_mode(spec: Specification) -> dict[str, float]:
    engine = engine_for(spec, scored=False)
    draws = engine.evaluate(engine.find_modes()[0].point[None]).variables
    return {name: float(x[0]) for name, x in advise(spec, spec.outcome(draws), brief=True).quantities.items()}


def modes(spec: Specification) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {AS_SAMPLED: _at_mode(spec)}
    for name, overrides in spec.settings.scenarios.items():
        try:
            found[name] = _at_mode(anchored(override(spec, flatten(overrides)), spec))
        except InputError as error:  # the posterior stands without it
            found[name] = {"failed": str(error).removeprefix(f"{spec.origin}: ")}
    return found
