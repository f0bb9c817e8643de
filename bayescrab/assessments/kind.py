"""What makes a kind of assessment: a handful of functions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayescrab.assessments.priors import Defaults, Priors
from bayescrab.assessments.reading import Inputs, Remarks
from bayescrab.inputs.columns import Schema
from bayescrab.inputs.settings import Settings
from bayescrab.population.stock import Outcome

if TYPE_CHECKING:
    import pymc as pm

type Draws = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Kind[S: Settings, D]:
    """S is its settings, and D its data. Only `build` may import PyMC, which takes seconds."""

    title: str
    settings: type[S]
    schemas: Callable[[S], dict[str, Schema]]  # the columns of each table under [data]
    read: Callable[[Inputs[S], Remarks], D]  # checks the tables against each other
    defaults: Callable[[D], Defaults]  # its named parameters
    review: Callable[[D, Priors, Remarks], None] | None  # checks the data against the priors
    build: Callable[[D, Priors], "pm.Model"]
    outcome: Callable[[D, Draws], Outcome]  # from draws of the model's variables
    point: Callable[[D, Priors], Outcome] | None  # the classical estimate, as one draw; None for the posterior mode
    objective: Callable[[D, Priors, Draws], dict[str, float] | None] | None = None  # as GMACS counts it, at one draw
