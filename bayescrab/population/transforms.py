"""Scales for NUTS to move on. Each changes how fast a posterior is sampled, and not the posterior."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

type Tensor = Any


class OwnScale(Transform):
    """Sample a lognormal as it is above a quarter of its median, and on the log scale only towards zero.

    Where data fix a sum, such as M less growth, this keeps that ridge straight.
    """

    name = "own"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        scaled = 4 * value * pt.exp(-inputs[-2])
        return scaled + pt.log(-pt.expm1(-scaled))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.exp(inputs[-2]) / 4 * pt.softplus(value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return inputs[-2] - np.log(4) - pt.softplus(-value)


class Probit(Transform):
    """Sample a uniform as a standard normal, whose tails NUTS leaves far sooner than those of a logit."""

    name = "probit"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return -np.sqrt(2) * pt.erfcinv(2 * (value - inputs[-2]) / (inputs[-1] - inputs[-2]))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return inputs[-2] + (inputs[-1] - inputs[-2]) * pt.erfc(-value / np.sqrt(2)) / 2

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log((inputs[-1] - inputs[-2]) / np.sqrt(2 * np.pi)) - value**2 / 2


class RootScale(Transform):
    """Sample a log abundance on its square root where it is large, and on the log itself where it is small.

    Data often tell only the sum of neighbouring year classes. That is a sharp corner on the log scale, and a gentle
    arc on this one. The abundance should be near 1 in a typical year.
    """

    name = "root"
    ndim_supp = 2

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        root = 2 * pt.exp(value / 2)
        return root + pt.log(-pt.expm1(-root))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return 2 * pt.log(pt.softplus(value) / 2)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return (np.log(2) - pt.softplus(-value) - pt.log(pt.softplus(value))).sum(axis=(-2, -1))


class RootAbove(RootScale):
    """The same for each element, with the bend at a value of its own: the log of that is the last input."""

    ndim_supp = 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().forward(value - inputs[-1])

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().backward(value) + inputs[-1]

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().log_jac_det(value[..., None, None])
