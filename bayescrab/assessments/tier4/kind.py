"""Tier 4, as a kind of assessment."""

from typing import TYPE_CHECKING

from bayescrab.assessments.kind import Kind
from bayescrab.assessments.priors import Priors
from bayescrab.assessments.tier4.data import Tier4Data, read
from bayescrab.assessments.tier4.outcome import outcome
from bayescrab.assessments.tier4.point import estimate
from bayescrab.assessments.tier4.priors import defaults, review
from bayescrab.assessments.tier4.settings import SCHEMAS, Settings

if TYPE_CHECKING:
    import pymc as pm


def build(data: Tier4Data, priors: Priors) -> "pm.Model":
    from bayescrab.assessments.tier4.model import mass_balance, random_walk

    return (random_walk if data.is_walk else mass_balance)(data, priors)


KIND = Kind(
    "Tier 4 survey biomass model", Settings, lambda _: SCHEMAS, read, defaults, review, build, outcome, estimate
)
