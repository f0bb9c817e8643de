"""Curves over size, for selectivity, retention, molting and maturing.

A curve is a class with a name, default priors and a formula. One listed in `SELECTIVITY` can be any fleet's
`selectivity`, and its parameters take the fleet's name: `l50` becomes `l50_pot` and `l50_pot_female`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bayescrab.inputs.priors import POSITIVE, PROPORTION, REAL, Parameter, Prior, lognormal, or_zero, parameter, spread
from bayescrab.population.maths import Array, bin_labels, sigmoid

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

_ANY_SHARE = Prior(dist="uniform", lower=0, upper=1, source="default")


@dataclass(frozen=True)
class Use:
    """What a curve is for, from which it places its default priors."""

    what: str  # such as "selection by pot, males"
    edges: Array  # of the size bins
    position: float  # where such a curve usually rises, as a share of the bins' span
    by_bin: list[Prior] | None = None  # the user's prior for each bin, if there is a table of them
    free_bins: int = 0  # the first bins that have values of their own, in a curve that allows those

    def midpoint(self, what: str = "") -> Parameter:
        prior = spread("normal", round(self.edges[0] + self.position * self.span, 1), round(self.span / 8, 1))
        return parameter(what or f"size at 50% {self.what}", prior, REAL)

    def slope(self, what: str = "") -> Parameter:
        return parameter(f"logistic slope of {what or self.what}", lognormal(round(16 / self.span, 3), 0.6))

    @property
    def span(self) -> float:
        return float(self.edges[-1] - self.edges[0])


class Curve(ABC):
    name: ClassVar[str]
    formula: ClassVar[str] = ""  # at size z, for the report
    sets_height: ClassVar[bool] = False  # whether it has a height of its own, so that a survey's q is fixed at 1

    @abstractmethod
    def parameters(self, use: Use) -> dict[str, Parameter]:
        """Its parameters, with their default priors."""

    @abstractmethod
    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable | Array":
        """Its value at each size, given its parameters."""


class Logistic(Curve):
    name = "logistic"
    formula = "1 / (1 + exp(−slope (z − L_{50})))"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        return {"l50": use.midpoint(), "slope": use.slope()}

    def logit(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return p["slope"] * (size - p["l50"])

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return sigmoid(self.logit(size, p))


class LogisticWidth(Curve):
    name = "logistic-width"
    formula = "1 / (1 + exp(−(z − L_{50}) / width))"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        width = parameter(f"width of the logistic of {use.what}", lognormal(round(use.span / 16, 1), 0.6))
        return {"l50": use.midpoint(), "width": width}

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return sigmoid((size - p["l50"]) / p["width"])


class Logistic95(Curve):
    name = "logistic-95"
    formula = "1 / (1 + exp(−log(19) (z − L_{50}) / (L_{95} − L_{50})))"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        later = replace(use, position=use.position + 0.2)
        return {"l50": use.midpoint(), "l95": later.midpoint(f"size at 95% {use.what}")}

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return sigmoid(np.log(19) * (size - p["l50"]) / (p["l95"] - p["l50"]))


class LogisticCv(Curve):
    """Its width is a multiple of its midpoint."""

    name = "logistic-cv"
    formula = "1 / (1 + exp(−(z − L_{50}) / (CV L_{50})))"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        cv = parameter(f"width of the logistic of {use.what}, over its midpoint", lognormal(0.07, 0.6))
        return {"l50": use.midpoint(), "cv": cv}

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return sigmoid((size - p["l50"]) / (p["l50"] * p["cv"]))


class AnchoredLogistic(Curve):
    """It is 0.999 in the last bin, so it needs only a slope."""

    name = "anchored-logistic"
    formula = "1 / (1 + exp(slope (z_{last} − z)) / 999)"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        return {"slope": use.slope()}

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return sigmoid(np.log(999) - p["slope"] * (size[-1] - size))


class FallingLogistic(Curve):
    """The first `free_bins` bins have values of their own."""

    name = "falling-logistic"
    formula = "1 / (1 + exp(slope (z − L_{50}))), after any first bins that have values of their own"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        declared = {"l50": replace(use, position=0.8).midpoint(), "slope": use.slope(f"the fall in {use.what}")}
        if count := use.free_bins:
            meaning, labels = f"{use.what}, in the first bins", bin_labels(use.edges)[:count]
            declared["first_bins"] = parameter(meaning, _ANY_SHARE, POSITIVE, f"first_{count}_bins", labels)
        return declared

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        falling = sigmoid(p["slope"] * (p["l50"] - size))
        return falling[: p["first_bins"].shape[0]].set(p["first_bins"]) if "first_bins" in p else falling


class DoubleLogistic(Curve):
    """A dome: one logistic that rises, times another that falls. Its peak is below 1."""

    name = "double-logistic"
    formula = "1 / ((1 + exp(−slope (z − L_{50}))) (1 + exp(slope′ (z − L′_{50}))))"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        midpoint = spread("normal", round(float(use.edges[-1]), 1), round(use.span / 4, 1))
        return Logistic().parameters(use) | {
            "falling_l50": parameter(f"size at which {use.what} has fallen by half", midpoint, REAL),
            "falling_slope": use.slope(f"the fall in {use.what}"),
        }

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return Logistic().at(size, p) * sigmoid(p["falling_slope"] * (p["falling_l50"] - size))


class BySize(Curve):
    name = "by-size"
    sets_height = True

    def parameters(self, use: Use) -> dict[str, Parameter]:
        prior = use.by_bin or spread("beta", 0.5, 0.25)
        return {"selectivity": parameter(use.what, prior, PROPORTION, "bin", bin_labels(use.edges))}

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return p["selectivity"]


class Free(Curve):
    """As `by-size`, but a value may be above 1."""

    name = "free"
    sets_height = True

    def parameters(self, use: Use) -> dict[str, Parameter]:
        entry = parameter(use.what, use.by_bin or _ANY_SHARE, POSITIVE, "bin", bin_labels(use.edges))
        return {"by_size": or_zero(entry)}

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return p["by_size"]


class SkippingBySize(Curve):
    """The chance of skipping a molt, from a chance of molting for each bin."""

    name = "by-size"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        meaning = use.what.replace("skipping a molt", "chance of molting")
        return {"probability": parameter(meaning, _ANY_SHARE, PROPORTION, "bin", bin_labels(use.edges))}

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return 1 - p["probability"]


class Flat(Curve):
    name = "flat"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        return {}

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> Array:
        return np.ones(len(size))


class Nothing(Flat):
    name = "none"

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> Array:
        return np.zeros(len(size))


_RISING = (Logistic(), LogisticWidth(), Logistic95(), LogisticCv(), AnchoredLogistic())
SELECTIVITY: dict[str, Curve] = {
    curve.name: curve for curve in (*_RISING, FallingLogistic(), DoubleLogistic(), BySize(), Free(), Flat(), Nothing())
}
