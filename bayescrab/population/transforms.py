"""Scales for NUTS to move on. Each changes how fast a posterior is sampled, and not the posterior."""

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable


class OwnScale(Transform):
    """Sample a lognormal as it is above a quarter of its median, and on the log scale only towards zero.

    Where data fix a sum, such as M less growth, this keeps that ridge straight.
    """

    name = "own"

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        scaled = 4 * value * pt.exp(-inputs[-2])
        return scaled + pt.log(-pt.expm1(-scaled))

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return pt.exp(inputs[-2]) / 4 * pt.softplus(value)

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return inputs[-2] - np.log(4) - pt.softplus(-value)


class Probit(Transform):
    """Sample a uniform as a standard normal, whose tails NUTS leaves far sooner than those of a logit."""

    name = "probit"

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return -np.sqrt(2) * pt.erfcinv(2 * (value - inputs[-2]) / (inputs[-1] - inputs[-2]))

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return inputs[-2] + (inputs[-1] - inputs[-2]) * pt.erfc(-value / np.sqrt(2)) / 2

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return pt.log((inputs[-1] - inputs[-2]) / np.sqrt(2 * np.pi)) - value**2 / 2


def _log_root_slope(value: TensorVariable) -> TensorVariable:
    softplus = pt.softplus(value)
    return np.log(2) + value - softplus - pt.log(softplus)


class RootScale(Transform):
    """Sample a log abundance on its square root where it is large, and on the log itself where it is small.

    Data often tell only the sum of neighbouring year classes. That is a sharp corner on the log scale, and a gentle
    arc on this one. The abundance should be near 1 in a typical year.
    """

    name = "root"
    ndim_supp = 2
    normal_without = True  # the prior is normal on the variable's own scale, which one-step-ahead residuals then use

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        root = 2 * pt.exp(value / 2)
        return root + pt.log(-pt.expm1(-root))

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return 2 * pt.log(pt.softplus(value) / 2)

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return _log_root_slope(value).sum(axis=(-2, -1))


class RootAbove(Transform):
    """The same for the elements that `bent` marks, with the bend at `amount`. The others are sampled as they are."""

    name = "root"
    ndim_supp = 0
    normal_without = True

    def __init__(self, amount: float, bent: np.ndarray) -> None:
        self.bend, self.bent = np.log(amount), bent

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return pt.where(self.bent, RootScale().forward(value - self.bend), value)

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return pt.where(self.bent, RootScale().backward(value) + self.bend, value)

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return pt.where(self.bent, _log_root_slope(value), 0.0)
