"""Work on a model's PyTensor graph that is done once, and so is interpreted and never compiled."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph import Variable, vectorize_graph
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from bayescrab.system.interpreting import INTERPRETED

_LOCK = threading.RLock()


@contextmanager
def graph_work() -> Iterator[None]:
    """PyTensor's graphs and configuration are not safe across threads, and a user's `floatX` may be single."""
    with _LOCK, pytensor.config.change_flags(floatX="float64"):
        yield


def unconstrained(model: pm.Model, rv: TensorVariable, value: TensorVariable) -> TensorVariable:
    """A value of a free variable, on the scale that NUTS moves on."""
    transform = model.rvs_to_transforms[rv]
    return transform.forward(value, *rv.owner.inputs) if transform else value


def parents(model: pm.Model, rv: TensorVariable) -> set[TensorVariable]:
    """The free variables that this one's prior depends on."""
    return set(model.free_RVs).intersection(ancestors(rv.owner.inputs))


def _as_points(model: pm.Model, draws: Mapping[Variable, Variable], count: int, seed: int) -> np.ndarray:
    """Points, one a row, given many draws of some free variables. The others are drawn given those."""
    images = vectorize_graph([unconstrained(model, rv, rv) for rv in model.free_RVs], draws)
    with np.errstate(all="ignore"):
        values = pm.draw(images, random_seed=seed, mode=INTERPRETED)
    return np.clip(np.concatenate([value.reshape(count, -1) for value in values], axis=1), -700, 700)


def prior_points(model: pm.Model, count: int, seed: int) -> np.ndarray:
    """Draws from the prior, on the unconstrained scale."""
    many: dict[Variable, Variable] = {}
    for rv in model.free_RVs:
        if not parents(model, rv):
            many[rv] = change_dist_size(rv, (count,), expand=True)
            continue
        # PyTensor gives a variable one draw for each draw of its first parameter, and looks at no other.
        first = rv.owner.op.dist_params(rv.owner)[0]
        if set(model.free_RVs).isdisjoint(ancestors([first])):
            many[first] = pt.broadcast_to(first, (count, *first.shape))
    return _as_points(model, many, count, seed)


def points_of(model: pm.Model, draws: Mapping[str, np.ndarray]) -> np.ndarray:
    """Draws of every free variable, on the unconstrained scale."""
    given: dict[Variable, Variable] = {rv: pt.constant(np.asarray(draws[rv.name], np.float64)) for rv in model.free_RVs}
    return _as_points(model, given, len(draws[model.free_RVs[0].name]), seed=0)


def partial_point(model: pm.Model, shapes: list[tuple[int, ...]], values: Mapping[str, np.ndarray]) -> np.ndarray:
    """An unconstrained point with these values for the free variables that they name, and NaN everywhere else."""
    named = [rv for rv in model.free_RVs if rv.name in values and not parents(model, rv)]
    images = [unconstrained(model, rv, pt.constant(np.asarray(values[rv.name], np.float64))) for rv in named]
    known = dict(zip(named, pytensor.function([], images, mode=INTERPRETED, accept_inplace=True)()))
    return np.concatenate(
        [np.broadcast_to(known.get(rv, np.nan), shape).ravel() for rv, shape in zip(model.free_RVs, shapes)]
    )
