"""Everything that follows from draws of a model's free variables, in one vectorised pass and with no compiling."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import constant_fold
from pytensor.compile import SharedVariable
from pytensor.graph import clone_replace, vectorize_graph
from pytensor.graph.traversal import graph_inputs

from bayescrab.inference.graph import merged
from bayescrab.inputs.priors import Parameter
from bayescrab.population.parameters import INTERPRETED, PACKED

type Draws = dict[str, np.ndarray]

_CHUNK = 250  # draws at a time, to bound memory


def draw_prior(model: Any, count: int, seed: int) -> tuple[np.ndarray, list[tuple[int, ...]]]:
    """Points drawn from the prior on the unconstrained scale, one a row, and each free variable's shape."""
    unconstrained = []
    for variable in model.free_RVs:
        transform = model.rvs_to_transforms[variable]
        unconstrained.append(transform.forward(variable, *variable.owner.inputs) if transform else variable)
    with np.errstate(divide="ignore"):
        draws = pm.draw(unconstrained, draws=max(count, 2), random_seed=seed, mode="FAST_COMPILE")
    points = np.concatenate([draw.reshape(len(draw), -1) for draw in draws], axis=1)
    return np.clip(points[:count], -700, 700), [draw.shape[1:] for draw in draws]


def variance_centres(model: Any, shapes: list[tuple[int, ...]], parameters: Mapping[str, Parameter]) -> np.ndarray:
    """An unconstrained point with each variance parameter at its prior's centre, and NaN everywhere else."""
    centres = {
        key: prior.centre
        for name, entry in parameters.items()
        for key, prior in entry.elements(name).items()
        if entry.is_variance
    }
    pieces = []
    for variable, shape in zip(model.free_RVs, shapes):
        piece = np.full(shape, np.nan)
        if variable.name.endswith(PACKED):
            piece[:] = [centres.get(key, np.nan) for key in model.coords[model.named_vars_to_dims[variable.name][0]]]
            if transform := model.rvs_to_transforms[variable]:
                piece = transform.forward(pt.constant(piece), *variable.owner.inputs).eval(mode=INTERPRETED)
        pieces.append(piece.ravel())
    return np.concatenate(pieces)


@dataclass
class Evaluation:
    variables: Draws  # free and deterministic
    log_likelihood: Draws
    replicates: Draws  # simulated data


def is_per_datum(name: str) -> bool:
    return name.endswith(("_expected", "_sd")) and name.split("_")[0] in ("index", "catch", "composition", "increment")


class Evaluator:
    def __init__(self, model: Any, shapes: list[tuple[int, ...]]) -> None:
        self.shapes = shapes
        self.observed = list(model.observed_RVs)
        named = [variable for variable in model.free_RVs + model.deterministics if not variable.name.endswith(PACKED)]
        self.names = [variable.name for variable in named]
        arguments = [argument for rv in self.observed for argument in rv.owner.op.dist_params(rv.owner)]
        outputs = model.replace_rvs_by_values(named + arguments)
        outputs += model.logp(self.observed, sum=False) if self.observed else []

        # With the data as constants, every shape is known and the graph vectorises cleanly.
        shared = [
            v for v in graph_inputs(outputs) if isinstance(v, SharedVariable) and isinstance(v.type, pt.TensorType)
        ]
        single = [pt.tensor(shape=shape) for shape in shapes]
        frozen = {v: pt.constant(v.get_value()) for v in shared} | dict(zip(model.value_vars, single))
        outputs = constant_fold(clone_replace(outputs, frozen), raise_not_constant=False)
        outputs = [pt.as_tensor_variable(output) for output in outputs]
        self._ndims = [output.ndim for output in outputs]
        batches = [pt.tensor(shape=(None, *shape)) for shape in shapes]
        outputs = vectorize_graph(merged(outputs), dict(zip(single, batches)))
        self._function = pytensor.function(
            batches, outputs, mode=INTERPRETED, on_unused_input="ignore", accept_inplace=True
        )

    def __call__(self, points: np.ndarray, rng: np.random.Generator, thin: int = 1) -> Evaluation:
        """Replicates and expected values are kept for every `thin`-th point only."""
        chunk = thin * math.ceil(_CHUNK / thin)
        parts = [self._chunk(points[at : at + chunk], rng, thin) for at in range(0, len(points), chunk)]
        joined = [
            {name: np.concatenate([part[i].pop(name) for part in parts]) for name in list(parts[0][i])}
            for i in range(3)
        ]
        return Evaluation(*joined)

    def _chunk(self, points: np.ndarray, rng: np.random.Generator, thin: int) -> tuple[Draws, Draws, Draws]:
        pieces = np.split(points, np.cumsum([math.prod(shape) for shape in self.shapes])[:-1], axis=1)
        with np.errstate(all="ignore"):
            results = self._function(*(piece.reshape(-1, *shape) for piece, shape in zip(pieces, self.shapes)))
        arrays = (np.broadcast_to(r, (len(points), *r.shape[r.ndim - n :])) for r, n in zip(results, self._ndims))
        variables = {name: next(arrays)[:: thin if is_per_datum(name) else 1].copy() for name in self.names}
        replicates = {}
        for rv in self.observed:
            arguments = [next(arrays)[::thin] for _ in rv.owner.op.dist_params(rv.owner)]
            with np.errstate(over="ignore", invalid="ignore"):
                replicates[rv.name] = rv.owner.op.rng_fn(rng, *arguments, None)
        return variables, {rv.name: next(arrays) for rv in self.observed}, replicates
