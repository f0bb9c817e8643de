"""A model run forward at stated values, with nothing fitted."""

from dataclasses import dataclass, replace

import numpy as np

from bayescrab.advice import summary
from bayescrab.advice.estimates import Estimates, advise, years_of
from bayescrab.advice.oddities import consistent_ofl
from bayescrab.assessments import values
from bayescrab.assessments.specification import Specification, before_departures
from bayescrab.inference import stated
from bayescrab.inference.graphs import graph_work
from bayescrab.population.parameters import variable_names


@dataclass(frozen=True)
class Replay:
    spec: Specification
    draws: dict[str, np.ndarray]  # every variable of the model, as one draw
    estimates: Estimates
    objective: dict[str, float] | None  # GMACS's, by part
    unstated: list[str]  # elements that took their priors' centres
    unknown: list[str]  # stated, but not of this model
    overruled: list[str]  # stated, but fixed elsewhere by the priors
    moved: list[str]  # fixed by the priors, but stated with phase 0, which prevails

    @property
    def consistent_ofl(self) -> dict[str, float]:
        return consistent_ofl(self.spec, self.draws)

    def compared(self) -> dict[str, float]:
        """The figures that GMACS has too, under the names of data.gmacs."""
        found, quantities, mmb = {}, self.estimates.quantities, self.estimates.series.get("mmb")
        if self.objective is not None:
            counted = summary.objective(self.objective)
            found["objective"] = counted["total"]
            for component, total in counted["components"].items():
                found[f"objective, {component}"] = total
                found |= {
                    f"objective, {name}": x for name, x in self.objective.items() if name.startswith(f"{component}:")
                }
        if mmb is not None:
            found |= {f"mmb, {year}": float(x) for year, x in zip(years_of(self.spec, "mmb", mmb), mmb[0])}
        stems = ("b_msy", "status", "f_msy", "f_ofl", "ofl")
        return found | {
            name: float(quantities[name][0]) for stem in stems for name in quantities if name.startswith(stem)
        }


def _fixed(spec: Specification) -> tuple[dict[str, np.ndarray], list[str], list[str]]:
    given, phases, arrays = values.stated(spec.tables), values.stated(spec.tables, "phase"), {}
    overruled, moved = list[str](), list[str]()
    for name, entry in spec.parameters.items():
        elements, variables = entry.elements(name), variable_names(name, entry)
        taken = {key: prior.value for key, prior in elements.items()}
        for key in (
            key for key, prior in elements.items() if prior.fixed and given.get(key, prior.value) != prior.value
        ):
            (moved if phases.get(key) == 0 and not entry.same_as else overruled).append(key)
            if key in moved:
                taken[key] = given[key]
                is_whole = variables == [name]
                own = name if is_whole else variables[list(elements).index(key)]
                arrays[own] = (
                    np.reshape(list(taken.values()), entry.centres.shape) if is_whole else np.array(given[key])
                )
    return arrays, overruled, moved


def _at_values(
    spec: Specification, given: dict[str, float], fixed: dict[str, np.ndarray]
) -> tuple[dict[str, np.ndarray], list[str], list[str]]:
    """Every variable's value, with the elements that were not given, and those that are not the model's."""
    with graph_work():
        model = replace(spec, data=replace(spec.data, in_detail=True)).model()
        free, unstated = stated.complete(model, given, spec.parameters.centres())
        names = [
            *(variable.name for variable in model.free_RVs + model.deterministics + model.potentials),
            *spec.parameters,
        ]
        arrays = stated.at(model, free | fixed, [model[name] for name in names])
    return dict(zip(names, map(np.asarray, arrays))), unstated, stated.unknown(model, given, spec.parameters)


def objective_at(spec: Specification, given: dict[str, float]) -> dict[str, float] | None:
    return spec.kind.objective and spec.kind.objective(spec.data, spec.parameters, _at_values(spec, given, {})[0])


def replay(spec: Specification) -> Replay:
    spec = before_departures(spec)
    fixed, overruled, moved = _fixed(spec)
    one, unstated, unknown = _at_values(spec, values.stated(spec.tables), fixed)
    if not all(np.isfinite(x).all() for name, x in one.items() if not name.endswith("_expected")):
        spec.data.inputs.fail(
            "the model's numbers are not finite at the stated values. Check data.values and the priors."
        )
    draws = {name: x[None] for name, x in one.items()}
    with np.errstate(all="ignore"):
        objective = spec.kind.objective and spec.kind.objective(spec.data, spec.parameters, one)
    return Replay(spec, draws, advise(spec, spec.outcome(draws)), objective, unstated, unknown, overruled, moved)
