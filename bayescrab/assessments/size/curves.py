"""Which curve each fleet and sex has, and what its parameters are called."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from bayescrab.assessments.size import given, tables
from bayescrab.assessments.size.data import SizeData
from bayescrab.inputs.priors import Parameter
from bayescrab.population.curves import SELECTIVITY, Curve, Logistic, SkippingBySize, Use
from bayescrab.population.maths import Array

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

type Kind = Literal["selectivity", "retention"]


@dataclass(frozen=True)
class NamedCurve:
    """A curve in one of its uses. Its parameter `l50` is the model's `prefix + "l50" + suffix`."""

    curve: Curve
    use: Use
    prefix: str = ""
    suffix: str = ""
    scaled_at: int | None = None  # the position of the bin in which it is 1

    def parameters(self) -> dict[str, Parameter]:
        return {self.prefix + own + self.suffix: entry for own, entry in self.curve.parameters(self.use).items()}

    def own(self, p: Mapping[str, Any]) -> dict[str, Any]:
        return {own: p[self.prefix + own + self.suffix] for own in self.curve.parameters(self.use)}

    def unscaled(self, p: Mapping[str, Any]) -> "TensorVariable | Array":
        return self.curve.at((self.use.edges[1:] + self.use.edges[:-1]) / 2, self.own(p))

    def at(self, p: Mapping[str, Any]) -> "TensorVariable | Array":
        values = self.unscaled(p)
        return values if self.scaled_at is None else values / values[self.scaled_at]


def skipping(data: SizeData, group: int) -> NamedCurve:
    form = data.settings.biology.of(group).molting or ("always" if data.settings.dynamics.terminal_molt else "logistic")
    use = Use(f"skipping a molt, {data.layout.groups[group]}s", data.layout.edges, 0.7)
    curve = SkippingBySize() if form == "by-size" else SELECTIVITY["none" if form == "always" else form]
    return NamedCurve(curve, use, "molt_", data.layout.suffix(group))


def maturing(data: SizeData, group: int) -> NamedCurve:
    sex = data.layout.groups[group]
    use = Use(f"maturing, {sex}s", data.layout.edges, 0.6 if sex == "male" else 0.25)
    return NamedCurve(Logistic(), use, "maturity_", data.layout.suffix(group))


def owner(data: SizeData, kind: Kind, fleet: str, group: int) -> tuple[str, int]:
    """The fleet and sex whose curve this is, through any sharing."""
    for _ in range(2 * len(data.settings.fleets)):
        stated = data.settings.fleets[fleet]
        selects_by_sex = stated.role != "bycatch" if stated.by_sex is None else stated.by_sex
        group *= selects_by_sex if kind == "selectivity" else stated.retention_by_sex
        if (other := getattr(stated.curves(group), f"{kind}_like")) is None:
            return fleet, group
        fleet = other
    data.inputs.fail(f"fleets.{fleet}.{kind}_like leads round in a circle. Give one of those fleets a curve.")


def of_fleet(data: SizeData, kind: Kind, fleet: str, group: int) -> NamedCurve | list[Array]:
    """Or a given curve's values, by year."""
    fleet, group = owner(data, kind, fleet, group)
    layout, stated, sex = data.layout, data.settings.fleets[fleet].curves(group), data.layout.groups[group]
    is_landed = fleet in data.fishing.retains and not group
    form = stated.selectivity if kind == "selectivity" else stated.retention or ("logistic" if is_landed else "none")
    if form == "given":
        return given.curve(data.inputs, layout, kind, fleet, sex)
    curve, free_bins = SELECTIVITY[form], min(stated.free_bins, len(layout.bins))
    if kind == "retention":
        use = Use(f"retention by {fleet}" + ", females" * group, layout.edges, 0.65, None, free_bins)
        suffix = "" if fleet == layout.fleets.directed else f"_{fleet}"
        return NamedCurve(curve, use, "retention_", suffix + layout.suffix(group))
    position = 0.15 if fleet in layout.fleets.surveys else 0.7 if sex == "male" else 0.45
    by_bin = tables.selectivity_priors(data.inputs, layout, fleet, sex) if curve.sets_height else None
    use = Use(f"selection by {fleet}, {sex}s", layout.edges, position, by_bin, free_bins)
    if (last := stated.scaled_at or len(layout.bins)) > len(layout.bins):
        data.inputs.fail(f"fleets.{fleet}.scaled_at is {last}, but there are {len(layout.bins)} bins.")
    is_scaled = stated.scaled and form != "none"
    return NamedCurve(curve, use, "", f"_{fleet}{layout.suffix(group)}", last - 1 if is_scaled else None)


def owned(data: SizeData) -> dict[tuple[Kind, str, int], NamedCurve | list[Array]]:
    """Every curve of every fleet, once."""
    kinds: tuple[Kind, ...] = ("selectivity", "retention")
    groups = np.arange(len(data.layout.groups)).tolist()
    keys = [(k, *owner(data, k, fleet, group)) for fleet in data.layout.fleets.names for k in kinds for group in groups]
    return {key: of_fleet(data, *key) for key in dict.fromkeys(keys)}
