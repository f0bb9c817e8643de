"""Optima of a model whose point estimate is found from stated starts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from bayescrab.advice.estimates import Estimates, advise
from bayescrab.assessments import values
from bayescrab.assessments.specification import Specification
from bayescrab.inference.graphs import graph_work
from bayescrab.inference.peaks import Peak, Search
from bayescrab.population.transforms import for_a_search
from bayescrab.runs.engines import engine_for

SAME_HEIGHT = 0.01  # in log-density
_JITTER = 0.1  # SD on the search's scale: about 4% of the span between a parameter's bounds


def figures(estimates: Estimates) -> dict[str, float]:
    """Medians. MMB is that of the last completed year."""
    return {"mmb": float(np.median(estimates.series["mmb"][:, -1]))} | {
        name: estimates.central(name) for name in ("b_msy", "ofl")
    }


@dataclass(frozen=True)
class Optimum:
    peaks: list[Peak]  # of each search that ended here
    estimates: Estimates

    @property
    def peak(self) -> Peak:
        return self.peaks[0]

    def figures(self) -> dict[str, float]:
        return figures(self.estimates) | {"searches": len(self.peaks)}


class Optimiser:
    def __init__(self, spec: Specification, scored: bool = False) -> None:
        with graph_work():
            model = spec.model()
        model.rvs_to_transforms.update({rv: for_a_search(model.rvs_to_transforms[rv]) for rv in model.free_RVs})
        self.spec, self.search = spec, Search(engine_for(spec, model, scored=scored), spec.parameters.centres())
        self._phases = self.search.phases(values.stated(spec.tables, "phase"))

    def _found(self, peak: Peak | None) -> Peak:
        if peak is None:
            self.spec.data.inputs.fail("the data are impossible at the starts in data.values. Choose others.")
        return peak

    def from_starts(self) -> Peak:
        return self._found(self.search.climb(self.search.point(values.stated(self.spec.tables, "start")), self._phases))

    def near(self, stated: Mapping[str, float]) -> Peak:
        """From these values, with every parameter free at once."""
        return self._found(self.search.climb(self.search.point(stated)))

    def jittered(self, count: int) -> list[Peak]:
        start = self.search.point(values.stated(self.spec.tables, "start"))
        return self.search.scattered(start, self._phases, count, _JITTER)

    def advice(self, peak: Peak, brief: bool = True) -> Estimates:
        return advise(self.spec, self.spec.outcome(peak.variables), brief)

    def distinct(self, peaks: list[Peak]) -> list[Optimum]:
        """Highest first."""
        groups: list[list[Peak]] = []
        for peak in sorted(peaks, key=lambda peak: -peak.logp):
            if not groups or groups[-1][0].logp - peak.logp > SAME_HEIGHT:
                groups.append([])
            groups[-1].append(peak)
        return [Optimum(own, self.advice(own[0])) for own in groups]


def _bounds(spec: Specification, stated: Mapping[str, float]) -> Iterator[tuple[str, float, float]]:
    for name, entry in spec.parameters.items():
        for element, prior in entry.elements(name).items():
            if element in stated and prior.lower is not None and prior.upper is not None:
                yield element, prior.lower, prior.upper


def on_bounds(spec: Specification, stated: Mapping[str, float]) -> dict[str, float]:
    """Within a thousandth of the range, or of the value itself if that is smaller, as a q is."""
    return {
        name: stated[name]
        for name, lower, upper in _bounds(spec, stated)
        for bound in (lower, upper)
        if abs(stated[name] - bound) < 1e-3 * min(upper - lower, abs(bound)) + 1e-6 * (upper - lower)
    }


def inside_bounds(spec: Specification, stated: Mapping[str, float]) -> dict[str, float]:
    """The values, with any that is on a bound moved just inside it, where NUTS can start."""
    moved = dict(stated)
    for name, lower, upper in _bounds(spec, stated):
        moved[name] = float(np.clip(moved[name], lower + 1e-5 * (upper - lower), upper - 1e-5 * (upper - lower)))
    return moved
