"""Scales for NUTS to move on. Each changes how fast a posterior is sampled, and not the posterior."""

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import IntervalTransform, Transform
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


class RootOfTotal(Transform):
    """`RootScale` for log deviations from a level, which is their distribution's last argument.

    It acts on the deviation and the level together, since their sum is what data tell.
    """

    name = "root"
    ndim_supp = 1
    normal_without = True

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return RootScale().forward(value + inputs[-1][..., None])

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return RootScale().backward(value) - inputs[-1][..., None]

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return _log_root_slope(value).sum(axis=-1)


class SoftWalls(Transform):
    """Sample a bounded value as it is, and bend the scale only near the bounds.

    Data often fix a sum of such values, such as a mean log F and its deviation. This keeps that ridge straight.
    """

    name = "walls"
    ndim_supp = 0

    @staticmethod
    def _walls(inputs: tuple[TensorVariable, ...]) -> tuple[TensorVariable, TensorVariable, TensorVariable]:
        lower, upper = inputs[-2:]
        return lower, upper, (upper - lower) / 40

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        lower, upper, bend = self._walls(inputs)
        return value + bend * (pt.log(-pt.expm1((lower - value) / bend)) - pt.log(-pt.expm1((value - upper) / bend)))

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        lower, upper, bend = self._walls(inputs)
        inside = lower + bend * (pt.softplus((value - lower) / bend) - pt.softplus((value - upper) / bend))
        return pt.minimum(inside, upper)  # against rounding

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        lower, upper, bend = self._walls(inputs)
        return -pt.softplus((lower - value) / bend) - pt.softplus((value - upper) / bend)


class Folded(Transform):
    """For a search, and not for sampling: a wave between the bounds, on which a peak at a bound is an ordinary peak.

    ADMB uses a sine in the same way.
    """

    name = "folded"
    ndim_supp = 0

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        share = pt.clip((value - inputs[-2]) / (inputs[-1] - inputs[-2]), 0, 1)
        return 4 * (0.5 - pt.sin(pt.arcsin(1 - 2 * share) / 3))

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        folded = pt.abs(value / 4 - 2 * pt.floor(value / 8 + 0.5))
        return pt.minimum(inputs[-2] + (inputs[-1] - inputs[-2]) * folded**2 * (3 - 2 * folded), inputs[-1])

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return 0 * value  # a search is for the peak on the parameters' own scales


class RootWithinWalls(SoftWalls):
    """For a bounded log abundance: `RootScale` about a typical one, and then `SoftWalls`."""

    def __init__(self, typical: float) -> None:
        self.typical = typical

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return RootScale().forward(super().forward(value, *inputs) - self.typical)

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return super().backward(RootScale().backward(value) + self.typical, *inputs)

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return _log_root_slope(value) + super().log_jac_det(RootScale().backward(value) + self.typical, *inputs)


class RootBySex(Transform):
    """`RootScale` for each sex's recruits, given columns of log deviations of both and of logits of males' share.

    From those to the logs of each sex the Jacobian is 1. The level is as in `RootOfTotal`.
    """

    name = "root"
    ndim_supp = 2
    normal_without = True

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        both = value[..., :1] + inputs[-1][..., None, None] + np.log(2)
        return RootScale().forward(both - pt.softplus(value[..., 1:] * np.array([-1, 1])))

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        male, female = (RootScale().backward(value[..., sex]) for sex in (0, 1))
        both = female + pt.softplus(male - female) - np.log(2) - inputs[-1][..., None]
        return pt.stack([both, male - female], axis=-1)

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return _log_root_slope(value).sum(axis=(-2, -1))


class _WithoutJacobian(Transform):
    def __init__(self, inner: Transform) -> None:
        self.inner, self.name, self.ndim_supp = inner, inner.name, getattr(inner, "ndim_supp", None)

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self.inner.forward(value, *inputs)

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self.inner.backward(value, *inputs)

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self.inner.log_jac_det(value, *inputs).zeros_like()


def for_a_search(transform: Transform | None) -> Transform | None:
    """What takes its place where the peak on the parameter's own scale is wanted."""
    if transform is None or getattr(transform, "normal_without", False):
        return None
    return Folded() if isinstance(transform, Probit | SoftWalls | IntervalTransform) else _WithoutJacobian(transform)
