"""What the tape needs from a PyMC model."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob_helper
from pymc.logprob.basic import transformed_conditional_logp
from pytensor.compile.mode import Mode
from pytensor.graph.rewriting.db import RewriteDatabaseQuery
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from bayescrab.tape.errors import Unsupported
from bayescrab.tape.tracer import Tracer
from bayescrab.tape.walker import Walker


def log_density(model: pm.Model, jacobian: bool = True) -> TensorVariable:
    """`model.logp()`, but with the dynamics once: PyMC rewrites its copies of them until they no longer match."""
    direct, others = list(model.potentials), list(model.free_RVs)
    nodes = [rv.owner for rv in model.basic_RVs]
    for rv in model.observed_RVs:
        if nodes.count(rv.owner) > 1:  # partly observed, so its density is a joint one
            others.append(rv)
            continue
        try:
            direct.append(_logprob_helper(rv, model.rvs_to_values[rv]))
        except NotImplementedError:  # PyMC has to derive it
            others.append(rv)
    terms = model.replace_rvs_by_values(direct) + log_densities(model, others, jacobian)
    return pt.sum([pt.as_tensor(term, allow_xtensor_conversion=True).sum() for term in terms])


def log_densities(model: pm.Model, rvs: list[TensorVariable], jacobian: bool) -> list[TensorVariable]:
    """`model.logp(rvs, sum=False)`, which spends most of its time on the terms of other variables, and drops them."""
    if not rvs:
        return []
    needed = set(ancestors(rvs))
    values = {rv: value for rv, value in model.rvs_to_values.items() if rv in needed}
    transforms = {rv: model.rvs_to_transforms[rv] for rv in values}
    return transformed_conditional_logp(rvs, rvs_to_values=values, rvs_to_transforms=transforms, jacobian=jacobian)


def free_shapes(model: pm.Model) -> dict[TensorVariable, tuple[int, ...]]:
    """The shape of each value variable, in the order of `model.value_vars`. Nothing is compiled."""
    walker = Walker(Tracer(0))
    shapes = {rv: _stated_shape(model, rv, walker) for rv in model.free_RVs}
    rest = [rv for rv, shape in shapes.items() if shape is None]
    inferred = dict(zip(rest, _inferred_shapes(model, rest))) if rest else {}
    return {model.rvs_to_values[rv]: inferred[rv] if shape is None else shape for rv, shape in shapes.items()}


def _stated_shape(model: pm.Model, rv: TensorVariable, walker: Walker) -> tuple[int, ...] | None:
    """The shape, if it can be read off the variable's type or its `size`, which is far quicker than inferring it."""
    static = model.rvs_to_values[rv].type.shape
    if None not in static:
        return tuple(static)
    op, transform = rv.owner.op, model.rvs_to_transforms[rv]
    elementwise = transform is None or getattr(transform, "ndim_supp", None) == 0
    if not (isinstance(op, RandomVariable) and op.ndim_supp == 0 and elementwise):
        return None
    try:
        (size,) = walker.run([op.size_param(rv.owner)], {})
    except Unsupported:
        return None
    return None if size is None else tuple(np.asarray(size).tolist())


def _inferred_shapes(model: pm.Model, rvs: list[TensorVariable]) -> list[tuple[int, ...]]:
    transforms = model.rvs_to_transforms
    images = [rv if transforms[rv] is None else transforms[rv].forward(rv, *rv.owner.inputs) for rv in rvs]
    shapes = [pt.as_tensor(image, allow_xtensor_conversion=True).shape for image in images]
    mode = Mode(linker="py", optimizer=RewriteDatabaseQuery(include=["fast_compile", "ShapeOpt", "canonicalize"]))
    return [tuple(shape.tolist()) for shape in pytensor.function([], shapes, mode=mode)()]
