"""Where a molt takes a crab, and the sizes at which recruits enter."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.population.maths import Array, midpoints


def _gamma_below(mean: TensorVariable, scale: TensorVariable, limits: Array) -> TensorVariable:
    return pt.gammainc((mean / scale)[..., None], np.maximum(limits, 1e-3) / scale) * (limits > 0)


def _with_plus_group(below: TensorVariable) -> TensorVariable:
    """The share in each bin, from the shares below each of the inner edges."""
    ones = pt.ones_like(below[..., :1])
    return pt.concatenate([below, ones], axis=-1) - pt.concatenate([0 * ones, below], axis=-1)


def growth_matrix(mean: TensorVariable, scale: TensorVariable, edges: Array, spread: str = "gamma") -> TensorVariable:
    """By size before and size after, given the mean increment from each bin's midpoint. No crab shrinks.

    `gamma` and `normal` are distributions of the increment, and the last bin is a plus group. `gamma-size` is one of
    the size after the molt, cut to the bins that can be reached.
    """
    sizes = midpoints(edges)
    if spread == "gamma-size":
        below = _gamma_below(sizes + mean, scale, edges)
        shares = (below[:, 1:] - below[:, :-1]) * np.triu(np.ones((len(sizes), len(sizes))))
        return shares / shares.sum(axis=1, keepdims=True)
    distances = edges[1:-1] - sizes[:, None]
    if spread == "normal":
        return _with_plus_group(pt.erfc((mean[:, None] - distances) / (scale * np.sqrt(2))) / 2 * (distances > 0))
    # The plus group keeps all of its crab, whatever its mean.
    means = pt.concatenate([mean[:-1], scale[None]])
    return _with_plus_group(_gamma_below(means, scale, distances))


def entry_sizes(
    mean: TensorVariable, scale: TensorVariable, edges: Array, bins: int, from_zero: bool = False
) -> TensorVariable:
    """By size: a gamma of size itself, or of size above the first edge, cut to the first `bins` bins."""
    if from_zero:
        below = _gamma_below(mean, scale, edges)
        shares = below[1:] - below[:-1]
    else:
        shares = _with_plus_group(_gamma_below(mean, scale, edges[1:-1] - edges[0]))
    shares = shares * (np.arange(len(edges) - 1) < bins)
    return shares / shares.sum()
