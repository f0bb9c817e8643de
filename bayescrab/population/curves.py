"""Curves over size, for selectivity, retention, molting and maturing.

A curve is a class with a name, default priors and a formula. One listed in `SELECTIVITY` can be any fleet's
`selectivity`, and its parameters take the fleet's name: `l50` becomes `l50_pot` and `l50_pot_female`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bayescrab.inputs.priors import PROPORTION, REAL, Parameter, Prior, lognormal, parameter, spread
from bayescrab.population.maths import Array, sigmoid

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable


@dataclass(frozen=True)
class Use:
    """What a curve is for, from which it places its default priors."""

    what: str  # such as "selection by pot, males"
    edges: Array  # of the size bins
    position: float  # where such a curve usually rises, as a share of the bins' span
    by_bin: list[Prior] | None = None  # the user's prior for each bin, if there is a table of them

    @property
    def span(self) -> float:
        return float(self.edges[-1] - self.edges[0])


class Curve(ABC):
    name: ClassVar[str]
    sets_height: ClassVar[bool] = False  # whether it has a height of its own, so that a survey's q is fixed at 1

    @abstractmethod
    def parameters(self, use: Use) -> dict[str, Parameter]:
        """Its parameters, with their default priors."""

    @abstractmethod
    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable | Array":
        """Its value at each size, given its parameters."""


class Logistic(Curve):
    name = "logistic"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        midpoint = spread("normal", round(use.edges[0] + use.position * use.span, 1), round(use.span / 8, 1))
        return {
            "l50": parameter(f"size at 50% {use.what}", midpoint, REAL),
            "slope": parameter(f"logistic slope of {use.what}", lognormal(round(16 / use.span, 3), 0.6)),
        }

    def logit(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return p["slope"] * (size - p["l50"])

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return sigmoid(self.logit(size, p))


class DoubleLogistic(Curve):
    """A dome: one logistic that rises, times another that falls. Its peak is below 1."""

    name = "double-logistic"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        midpoint = spread("normal", round(float(use.edges[-1]), 1), round(use.span / 4, 1))
        return Logistic().parameters(use) | {
            "falling_l50": parameter(f"size at which {use.what} has fallen by half", midpoint, REAL),
            "falling_slope": parameter(
                f"logistic slope of the fall in {use.what}", lognormal(round(16 / use.span, 3), 0.6)
            ),
        }

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return Logistic().at(size, p) * sigmoid(p["falling_slope"] * (p["falling_l50"] - size))


class BySize(Curve):
    name = "by-size"
    sets_height = True

    def parameters(self, use: Use) -> dict[str, Parameter]:
        bins = [f"{size:g}" for size in (use.edges[1:] + use.edges[:-1]) / 2]
        return {"selectivity": parameter(use.what, use.by_bin or spread("beta", 0.5, 0.25), PROPORTION, "bin", bins)}

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> "TensorVariable":
        return p["selectivity"]


class Flat(Curve):
    name = "flat"

    def parameters(self, use: Use) -> dict[str, Parameter]:
        return {}

    def at(self, size: Array, p: Mapping[str, "TensorVariable"]) -> Array:
        return np.ones(len(size))


SELECTIVITY: dict[str, Curve] = {curve.name: curve for curve in (Logistic(), DoubleLogistic(), BySize(), Flat())}
