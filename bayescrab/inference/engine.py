"""Any PyMC model, ready to sample: its log-density as a fast function, and all that follows from each draw."""

import math
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescrab.inference import backends, graphs, modes, stated
from bayescrab.inference.bending import Wall
from bayescrab.inference.target import Target
from bayescrab.inputs.errors import InputError

type Draws = dict[str, np.ndarray]

_STARTS = 4
_CHUNK = 250  # draws at a time, to bound memory
PRIOR_DRAWS = 500


@dataclass(frozen=True)
class Request:
    """What a caller knows of a model that its graph does not say."""

    origin: str  # what messages call it
    fixed: Sequence[str] = ()  # data to report beside the draws, as a fixed parameter is
    held: Mapping[str, np.ndarray] = field(default_factory=dict)  # variances, which a search for the mode leaves here
    simulated: Sequence[str] = ()  # the observed variables to replicate
    scored: bool = True  # whether draws need their log-likelihood and replicates; a search does not
    # By free variable, what data fix its sum with; and the parts of those that keep their values at the mode.
    shifts: Mapping[str, pt.TensorVariable] = field(default_factory=dict)
    held_in_shifts: Sequence[pt.TensorVariable] = ()
    walls: Sequence[Wall] = ()


@dataclass
class Evaluation:
    variables: Draws  # free, deterministic and fixed
    expected: Draws  # the deterministics that have a value for each row of data
    log_likelihood: Draws
    replicates: Draws  # simulated data


def _per_datum(model: pm.Model, observed: Collection[str]) -> set[str]:
    dims = {f"{name}_{axis}" for name in observed for axis in ("row", "datum")}
    return {name for name, own in model.named_vars_to_dims.items() if dims.intersection(own)}


class Engine:
    """The model's data are read once, here. Any number of threads may then use the engine."""

    def __init__(self, model: pm.Model, request: Request, seed: int, backend: backends.Backend = "tape") -> None:
        started = time.perf_counter()
        self.model, self.request, self.seed = model, request, seed
        if discrete := [value.name for value in model.discrete_value_vars]:
            raise InputError(f"{request.origin}: NUTS cannot sample the discrete {', '.join(discrete)}. Sum them out.")
        self._names = list(dict.fromkeys([*(v.name for v in model.free_RVs + model.deterministics), *request.fixed]))
        self._per_datum = _per_datum(model, request.simulated)
        self._simulated = {name: model[name].owner for name in request.simulated if request.scored}
        self._scored = model.observed_RVs if request.scored else []
        with graphs.graph_work():
            terms = [pm.logp(rv, pt.as_tensor_variable(model.rvs_to_values[rv])) for rv in self._scored]
            arguments = [x for node in self._simulated.values() for x in node.op.dist_params(node)]
            outputs = model.replace_rvs_by_values([*(model[name] for name in self._names), *terms, *arguments])
            self.compiled = backends.prepare(model, outputs, backend)
            self.held_at = graphs.partial_point(model, self.compiled.shapes, request.held)
        self.target = Target(self.compiled.density, np.zeros(self.compiled.density.size))
        self.compile_s = time.perf_counter() - started

    @cached_property
    def prior_points(self) -> np.ndarray:
        with graphs.graph_work():
            try:
                return graphs.prior_points(self.model, PRIOR_DRAWS, self.seed)
            except NotImplementedError as error:
                raise InputError(
                    f"{self.request.origin}: every prior must be one that can be drawn from. {error}"
                ) from None

    def point(self, values: Mapping[str, float], centres: Mapping[str, float]) -> np.ndarray:
        """The unconstrained point with these values by element. Any that is not stated takes its centre."""
        with graphs.graph_work():
            arrays = stated.complete(self.model, values, centres)[0]
            images = [graphs.unconstrained(self.model, rv, rv) for rv in self.model.free_RVs]
            return np.clip(np.concatenate([np.ravel(x) for x in stated.at(self.model, arrays, images)]), -700, 700)

    def find_modes(self, starts: np.ndarray | None = None) -> list[modes.Mode]:
        """From these starts, or else from a few that are each halfway between the prior's centre and a draw from it."""
        count = _STARTS if starts is None else len(starts)
        starts = (self.prior_points + np.median(self.prior_points, axis=0)) / 2 if starts is None else starts
        if not (found := modes.find_modes(self.target, starts, self.held_at, count)):
            raise InputError(
                f"{self.request.origin}: the data are impossible at every start that was tried. "
                "Look for data that the model must predict to be zero, such as a catch by a fleet that selects nothing."
            )
        return found

    def evaluate(self, points: np.ndarray, rng: np.random.Generator | None = None, thin: int = 1) -> Evaluation:
        """Expected values are kept for every `thin`-th point only. So are replicates, which need an `rng`."""
        chunk = thin * math.ceil(_CHUNK / thin)
        parts = [vars(self._chunk(points[at : at + chunk], rng, thin)) for at in range(0, len(points), chunk)]
        return Evaluation(
            **{
                group: {name: np.concatenate([part[group].pop(name) for part in parts]) for name in list(names)}
                for group, names in parts[0].items()
            }
        )

    def _chunk(self, points: np.ndarray, rng: np.random.Generator | None, thin: int) -> Evaluation:
        arrays = iter(self.compiled.outputs(points))
        named = {name: next(arrays) for name in self._names}
        result = Evaluation(
            variables={name: x.copy() for name, x in named.items() if name not in self._per_datum},
            expected={name: x[::thin].copy() for name, x in named.items() if name in self._per_datum},
            log_likelihood={rv.name: next(arrays).copy() for rv in self._scored},
            replicates={},
        )
        for name, node in self._simulated.items() if rng else ():
            arguments = [next(arrays)[::thin] for _ in node.op.dist_params(node)]
            with np.errstate(over="ignore", invalid="ignore"):
                result.replicates[name] = node.op.rng_fn(rng, *arguments, None)
        return result
