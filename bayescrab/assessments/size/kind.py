"""The size-structured model, as a kind of assessment."""

from typing import TYPE_CHECKING

from bayescrab.assessments.kind import Draws, Kind
from bayescrab.assessments.priors import Priors
from bayescrab.assessments.size.data import SizeData, read
from bayescrab.assessments.size.priors import defaults, review
from bayescrab.assessments.size.settings import Settings, schemas
from bayescrab.assessments.structured.outcome import stock
from bayescrab.population.stock import Outcome

if TYPE_CHECKING:
    import pymc as pm


def build(data: SizeData, priors: Priors) -> "pm.Model":
    from bayescrab.assessments.size import model

    return model.build(data, priors)


def outcome(data: SizeData, draws: Draws) -> Outcome:
    series = {"mmb": draws["mating_biomass_by_group"][..., 0], "biomass": draws["survey_biomass"][..., 0]}
    series["f"] = draws["fishing_mortality"][:, :, 0, 0]
    quantities = {name: draws[name] for name in ("M", "q") if name in draws}
    allowance = data.settings.reference.bycatch_allowance
    return Outcome(quantities, series, stock(data, draws), draws["recruits"], allowance=allowance)


KIND = Kind("Size-structured model", Settings, schemas, read, defaults, review, build, outcome, point=None)
