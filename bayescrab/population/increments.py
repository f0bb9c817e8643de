"""The mean increment at a molt, as a function of size. Each form has a name, default priors and a formula."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bayescrab.inputs.priors import REAL, Parameter, fixed, parameter, spread
from bayescrab.population.maths import Array, bin_labels, exp, softplus

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

type Named = Mapping[str, "TensorVariable"]


def _scale(sex: str) -> dict[str, Parameter]:
    return {"growth_scale": parameter(f"scale of the spread of increments, {sex}s", fixed(0.75))}


def _intercept(sex: str) -> dict[str, Parameter]:
    return {"growth_intercept": parameter(f"mean increment at size zero, {sex}s", spread("normal", 8.0, 5.0), REAL)}


class Increment(ABC):
    name: ClassVar[str]
    formula: ClassVar[str]  # from size z, for the report

    @abstractmethod
    def parameters(self, sex: str, edges: Array) -> dict[str, Parameter]: ...

    @abstractmethod
    def mean(self, size: Array, edges: Array, p: Named) -> "TensorVariable": ...

    def scale(self, p: Named) -> "TensorVariable":
        """The gamma's scale, or the normal's SD."""
        return p["growth_scale"]


class Linear(Increment):
    """Bent to stay above zero; within 0.01 of the line wherever that is above 1."""

    name = "linear"
    formula = "increment = a + b z, kept above 0"

    def parameters(self, sex: str, edges: Array) -> dict[str, Parameter]:
        slope = parameter(f"rise of the mean increment with size, {sex}s", spread("normal", 0.1, 0.15), REAL)
        return _intercept(sex) | {"growth_slope": slope} | _scale(sex)

    def mean(self, size: Array, edges: Array, p: Named) -> "TensorVariable":
        return softplus(4 * (p["growth_intercept"] + p["growth_slope"] * size)) / 4


class Declining(Increment):
    """A straight line, with the sign that GMACS gives its slope."""

    name = "declining"
    formula = "increment = a − b z"

    def parameters(self, sex: str, edges: Array) -> dict[str, Parameter]:
        decline = parameter(f"fall of the mean increment with size, {sex}s", spread("normal", -0.1, 0.15), REAL)
        return _intercept(sex) | {"growth_decline": decline} | _scale(sex)

    def mean(self, size: Array, edges: Array, p: Named) -> "TensorVariable":
        return p["growth_intercept"] - p["growth_decline"] * size


class Power(Increment):
    """The log of the size after a molt is linear in the log of the size before it."""

    name = "power"
    formula = "increment = a z^{b} − z"

    def parameters(self, sex: str, edges: Array) -> dict[str, Parameter]:
        meanings = {
            "growth_log_factor": ("log of the factor in the size after a molt", spread("normal", 0.4, 0.2)),
            "growth_power": ("power of size in the size after a molt", spread("normal", 0.95, 0.05)),
            "growth_log_scale": ("log of the scale of the spread of increments", fixed(-0.3)),
        }
        return {name: parameter(f"{meaning}, {sex}s", prior, REAL) for name, (meaning, prior) in meanings.items()}

    def mean(self, size: Array, edges: Array, p: Named) -> "TensorVariable":
        return exp(p["growth_log_factor"] + p["growth_power"] * np.log(size)) - size

    def scale(self, p: Named) -> "TensorVariable":
        return exp(p["growth_log_scale"])


class BySize(Increment):
    name = "by-size"
    formula = "increment = a_{z}, a value for each bin"

    def parameters(self, sex: str, edges: Array) -> dict[str, Parameter]:
        meaning, prior = f"mean increment from each bin, {sex}s", spread("normal", 15.0, 5.0)
        return {"growth_increment": parameter(meaning, prior, REAL, "bin", bin_labels(edges))} | _scale(sex)

    def mean(self, size: Array, edges: Array, p: Named) -> "TensorVariable":
        return p["growth_increment"][np.searchsorted(edges[1:-1], size, side="right")]


INCREMENTS: dict[str, Increment] = {form.name: form for form in (Linear(), Declining(), Power(), BySize())}
