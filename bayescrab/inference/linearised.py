"""A model as a linear, normal one about its posterior mean, from which each datum can be forecast from earlier ones.

This is the approximation behind TMB's Gaussian one-step predictions (Thygesen et al. 2017). As there, the parameters
of other parameters' priors, such as the SD of recruitment, are held at their estimates. Everything else starts from
its prior and learns from the data in turn.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import graph_replace
from scipy import linalg

from bayescrab.inference import backends, graphs
from bayescrab.inference.engine import Draws, Engine
from bayescrab.tape.models import log_densities

type Array = np.ndarray

_STEP = 1e-5
_FLATTEST = 1 / 100  # precision given to a direction in which the prior is not concave
_BLOCK = 128  # data at a time


@dataclass(frozen=True)
class Linearised:
    """Coordinates are departures from the posterior mean."""

    prior_mean: Array
    prior_covariance: Array
    slopes: Array  # datum, coordinate


def linearise(engine: Engine, points: Array, draws: Draws, predictors: Callable[[Draws], Array]) -> Linearised:
    """`predictors` takes the expected values at many points, and gives what is to be forecast, by point and datum.

    `points` and `draws` are the same posterior sample, unconstrained and by name.
    """
    model, shapes = engine.model, engine.compiled.shapes
    pieces = np.split(points, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=1)
    with graphs.graph_work():
        held = set().union(*(graphs.parents(model, rv) for rv in model.free_RVs))
        # A scale that suits NUTS may leave a normal prior far from normal. Those variables keep their own scale.
        own = [rv for rv in model.free_RVs if getattr(model.rvs_to_transforms[rv], "normal_without", False)]
        inputs = [value.type() for value in model.value_vars]
        values = [graphs.unconstrained(model, rv, x) if rv in own else x for rv, x in zip(model.free_RVs, inputs)]
        # Such a scale may depend on other variables, which are not among those.
        values = graph_replace(model.replace_rvs_by_values(values), dict(zip(model.value_vars, inputs)), strict=False)
        moved = [rv for rv in model.free_RVs if rv not in held]
        prior = _log_prior(model, [rv for rv in moved if rv not in own], jacobian=True)
        prior += _log_prior(model, [rv for rv in moved if rv in own], jacobian=False)
        penalties = [potential for potential in model.potentials if potential.name.startswith("penalty_")]
        prior = sum(model.replace_rvs_by_values(penalties) if penalties else [], prior)
        prior = graph_replace(prior, dict(zip(model.value_vars, values)), strict=False)
        density, to_values = backends.function(dict(zip(inputs, shapes)), prior, values)

    means = [(draws[rv.name] if rv in own else piece).mean(axis=0).ravel() for rv, piece in zip(model.free_RVs, pieces)]
    moving = np.concatenate([np.full(len(mean), rv not in held) for rv, mean in zip(model.free_RVs, means)])
    centre = np.concatenate(means)
    trials = np.vstack([centre, centre + _STEP * np.eye(len(centre))[moving]])

    gradients = np.array([density(trial)[1][moving] for trial in trials])
    curvature = (gradients[0] - gradients[1:]) / _STEP
    precisions, axes = linalg.eigh((curvature + curvature.T) / 2)
    covariance = axes / np.maximum(precisions, _FLATTEST) @ axes.T
    unconstrained = np.concatenate([value.reshape(len(trials), -1) for value in to_values(trials)], axis=1)
    predicted = predictors(engine.evaluate(unconstrained).expected)
    return Linearised(covariance @ gradients[0], covariance, ((predicted[1:] - predicted[0]) / _STEP).T)


def _log_prior(model: pm.Model, rvs: list[pt.TensorVariable], jacobian: bool) -> pt.TensorVariable:
    terms = log_densities(model, rvs, jacobian)
    return sum((term.sum() for term in terms), pt.constant(0.0, dtype="float64"))


def forecasts(model: Linearised, order: Array, observed: Array, noise: Array) -> tuple[Array, Array]:
    """The mean and variance of each predictor, given the data before it in `order`: a Kalman filter.

    Datum i is `observed[i]`, normal about its predictor with variance `noise[i]`. Both the data and the means are
    departures from the predictors' values at the posterior mean.
    """
    mean, covariance = model.prior_mean, model.prior_covariance
    means, variances = np.full(len(observed), np.nan), np.full(len(observed), np.nan)
    for at in (order[start : start + _BLOCK] for start in range(0, len(order), _BLOCK)):
        slopes = model.slopes[at]
        shared = slopes @ covariance
        # The rows of a Cholesky factor condition each datum of the block on those before it.
        root = linalg.cholesky(shared @ slopes.T + np.diag(noise[at]), lower=True)
        surprises = linalg.solve_triangular(root, observed[at] - slopes @ mean, lower=True)
        means[at] = slopes @ mean + np.tril(root, -1) @ surprises
        variances[at] = np.maximum(np.diag(root) ** 2 - noise[at], 0)
        gain = linalg.solve_triangular(root, shared, lower=True)
        mean, covariance = mean + surprises @ gain, covariance - gain.T @ gain
    return means, variances
