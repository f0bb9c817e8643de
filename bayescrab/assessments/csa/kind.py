"""The catch-survey analysis, as a kind of assessment."""

from typing import TYPE_CHECKING

from bayescrab.assessments.csa.data import CsaData, read
from bayescrab.assessments.csa.outcome import outcome
from bayescrab.assessments.csa.priors import defaults, review
from bayescrab.assessments.csa.settings import Settings, schemas
from bayescrab.assessments.kind import Kind
from bayescrab.assessments.priors import Priors
from bayescrab.population.stock import Outcome

if TYPE_CHECKING:
    import pymc as pm


def build(data: CsaData, priors: Priors) -> "pm.Model":
    from bayescrab.assessments.csa import model

    return model.build(data, priors)


def point(data: CsaData, priors: Priors) -> Outcome:
    from bayescrab.assessments.csa.point import estimate

    return outcome(data, estimate(data, priors))


KIND = Kind("Catch-survey analysis", Settings, schemas, read, defaults, review, build, outcome, point)
