"""Curved ridges that a model knows of, for a sampler to straighten. They change no density.

A catch fixes F times what the gear selects, so log F must move along a curve as selectivity changes. A sampler does
better to move on their sum, which is close to the log of the catch.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable


class Wall(NamedTuple):
    """Each sum of this level and one of these deviations is a log, which other data feel once it passes `at`."""

    level: str
    deviations: str
    sd: np.ndarray  # how tightly its own datum holds each sum, or 0 where it has none
    at: float


@dataclass(frozen=True)
class Ridges:
    shifts: dict[str, TensorVariable] = field(default_factory=dict)  # by free variable: data fix it plus this
    held: list[TensorVariable] = field(default_factory=list)  # in the shifts, these keep their values at the mode
    walls: list[Wall] = field(default_factory=list)


def ridges_of(model: pm.Model) -> Ridges:
    return vars(model).setdefault("ridges", Ridges())
