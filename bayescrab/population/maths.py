"""The few functions that NumPy and PyTensor spell differently, for formulas that serve both.

PyTensor is imported only on meeting one of its tensors, so that commands which do not sample start quickly.
"""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

type Array = np.ndarray
Values = TypeVar("Values", np.ndarray, "TensorVariable")  # draws of a quantity, or the quantity in a model


def exp(x: Values) -> Values:
    return np.exp(x) if isinstance(x, np.ndarray | np.generic) else x.exp()


def expm1(x: Values) -> Values:
    return np.expm1(x) if isinstance(x, np.ndarray | np.generic) else x.expm1()


def sigmoid(x: Values) -> Values:
    if isinstance(x, np.ndarray | np.generic):
        return np.exp(-np.logaddexp(0, -x))
    import pytensor.tensor as pt

    return pt.sigmoid(x)


def softplus(x: Values) -> Values:
    if isinstance(x, np.ndarray | np.generic):
        return np.logaddexp(0, x)
    import pytensor.tensor as pt

    return pt.softplus(x)


def midpoints(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def bin_labels(edges: Array) -> list[str]:
    return [f"{size:g}" for size in midpoints(edges)]
