"""The size-structured model, as a kind of assessment."""

from typing import TYPE_CHECKING

from bayescrab.assessments.kind import Draws, Kind
from bayescrab.assessments.priors import Priors
from bayescrab.assessments.size.data import SizeData, read
from bayescrab.assessments.size.outcome import outcome
from bayescrab.assessments.size.priors import defaults, review
from bayescrab.assessments.size.settings import Settings, schemas

if TYPE_CHECKING:
    import pymc as pm


def build(data: SizeData, priors: Priors) -> "pm.Model":
    from bayescrab.assessments.size import model

    return model.build(data, priors)


def objective(data: SizeData, priors: Priors, values: Draws) -> dict[str, float] | None:
    from bayescrab.assessments.size import gmacs_objective

    return gmacs_objective.count(data, priors, values)


KIND = Kind("Size-structured model", Settings, schemas, read, defaults, review, build, outcome, None, objective)
