"""The Tier 4 models' named parameters, with their default priors."""

from dataclasses import replace

from bayescrab.assessments import common_priors, observations
from bayescrab.assessments.priors import Defaults, Priors
from bayescrab.assessments.reading import Remarks
from bayescrab.assessments.tier4.data import Tier4Data
from bayescrab.inputs.priors import fixed, lognormal, or_zero, parameter, spread, variance

_ERRORS = {
    "survey_sd": variance("log-scale SD of a survey without a CV", lognormal(0.3, 0.3)),
    "early_survey_sd": variance("the same in the early years", lognormal(0.5, 0.3)),
}
_WALK = {
    "process_sd": or_zero(variance("SD of the yearly change in log biomass", spread("halfnormal", None, 0.5))),
    "level": parameter("typical survey biomass, over the surveys' geometric mean", lognormal(1, 3)),
}
_GROWTH = or_zero(parameter("survivors' yearly gain in weight, as a share", lognormal(0.05, 0.5)))
_BALANCE = {
    "growth": replace(_GROWTH, acts_linearly=True),
    "initial_biomass": parameter("first biomass, over the surveys' geometric mean", lognormal(1, 3)),
    **common_priors.recruitment(),
    "F": parameter("typical fishing mortality", lognormal(0.1, 3)),
    "F_sd": common_priors.fishing_spread(),
}


def defaults(data: Tier4Data) -> Defaults:
    shared = {
        "M": replace(common_priors.natural_mortality(0.23), acts_linearly=not data.is_walk),
        "q": parameter("survey catchability", fixed(1.0)),
        **{name: entry for name, entry in _ERRORS.items() if (data.observations["index"]["error"] == name).any()},
    }
    return Defaults(shared | (_WALK if data.is_walk else _BALANCE), unused=(*_WALK, *_BALANCE, *_ERRORS))


def review(data: Tier4Data, priors: Priors, remarks: Remarks) -> None:
    if table := data.inputs.tables.get("catch"):
        catch = table.rows["catch"][table.rows["year"].isin(data.years[:-1])]
        observations.reject_oversupply(table, catch, data.survey["biomass"] / priors.centre("q"), data.settings.unit)
