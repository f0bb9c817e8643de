"""How much a crab grows at a molt, and the sizes at which recruits enter."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.population.maths import Array


def mean_increment(intercept: TensorVariable, slope: TensorVariable, size: Array) -> TensorVariable:
    """Linear in size, but bent to stay above zero; within 0.01 of the line wherever that is above 1."""
    return pt.softplus(4 * (intercept + slope * size)) / 4


def gamma_bins(mean: TensorVariable, scale: TensorVariable, distances: Array) -> TensorVariable:
    """The share of a gamma in each bin, given the distance to each bin's upper edge. The last bin is a plus group."""
    inner = distances[..., :-1]
    shape = (mean / scale)[..., None]
    below = pt.gammainc(shape, np.maximum(inner, 1e-3) / scale[..., None]) * (inner > 0)
    ones = pt.ones_like(below[..., :1])
    return pt.concatenate([below, ones], axis=-1) - pt.concatenate([0 * ones, below], axis=-1)


def growth_matrix(
    intercept: TensorVariable, slope: TensorVariable, scale: TensorVariable, edges: Array
) -> TensorVariable:
    """By group, size before and size after: gamma increments from each bin's midpoint."""
    sizes = (edges[1:] + edges[:-1]) / 2
    mean = mean_increment(intercept[:, None], slope[:, None], sizes)
    return gamma_bins(mean, scale[:, None], edges[1:] - sizes[:, None])


def entry_sizes(mean: TensorVariable, scale: TensorVariable, edges: Array, bins: int) -> TensorVariable:
    """By group and size: a gamma above the first edge, cut to the first `bins` bins."""
    shares = gamma_bins(mean, scale, edges[1:] - edges[0]) * (np.arange(len(edges) - 1) < bins)
    return shares / shares.sum(axis=-1, keepdims=True)
