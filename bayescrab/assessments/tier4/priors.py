"""The Tier 4 models' named parameters, with their default priors."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayescrab.assessments import common_priors, observations
from bayescrab.assessments.priors import Defaults, Priors
from bayescrab.assessments.reading import Remarks
from bayescrab.assessments.tier4.data import Tier4Data
from bayescrab.assessments.tier4.settings import PARTS_OF_CATCH
from bayescrab.inputs.priors import Parameter, fixed, lognormal, or_zero, parameter, spread, variance

_ERRORS = {
    "survey_sd": variance("log-scale SD of a survey without a CV", lognormal(0.3, 0.3)),
    "early_survey_sd": variance("log-scale SD of an early survey without a CV", lognormal(0.5, 0.3)),
    "second_index_sd": variance("log-scale SD of a second index without a CV", lognormal(0.3, 0.3)),
}
EXTRA_CVS = {"survey": "extra_cv", "index": "extra_cv_index"}  # by fleet; each exists only if it is given a prior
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


def _by_stratum(data: Tier4Data) -> dict[str, Parameter]:
    shared = {"process_sd"} if data.settings.dynamics.shared_process_sd else set()
    return {
        name: replace(entry, priors=entry.priors * len(data.areas), dim="area", labels=tuple(data.areas))
        for name, entry in _WALK.items()
        if data.areas and name not in shared
    }


def _indices(data: Tier4Data) -> dict[str, Parameter]:
    rows, declared = data.observations["index"], {}
    for fleet, name in EXTRA_CVS.items():
        if name in data.settings.priors and (rows["fleet"] == fleet).any():
            declared[name] = or_zero(variance(f"CV of the {fleet}, beyond that of each row", lognormal(0.2, 1)))
    if series := data.second_series:
        seen = [rows[(rows["series"] == name) & (rows["value"] > 0)] for name in series]
        scales = np.append(data.scales, data.scale)  # the whole stock's is last
        ratios = [np.exp(np.log(own["value"]).mean()) / scales[own["stratum"].iloc[0]] for own in seen]
        priors = [lognormal(float(f"{ratio:.3g}"), 3, "vague, centred on the data's scale") for ratio in ratios]
        labels = [name.removeprefix("Second index, ") for name in series]
        along: dict[str, Any] = {"dim": "second_index", "labels": labels} if len(series) > 1 else {}
        declared["q_index"] = parameter("the second index per unit of survey biomass", priors, **along)
    return declared


def defaults(data: Tier4Data) -> Defaults:
    shared = {
        "M": replace(common_priors.natural_mortality(0.23), acts_linearly=not data.is_walk),
        "q": parameter("survey catchability", fixed(1.0)),
        **{name: entry for name, entry in _ERRORS.items() if (data.observations["index"]["error"] == name).any()},
    }
    own = _WALK | _by_stratum(data) if data.is_walk else _BALANCE
    return Defaults(shared | _indices(data) | own, unused=(*_WALK, *_BALANCE, *_ERRORS))


def review(data: Tier4Data, priors: Priors, remarks: Remarks) -> None:
    if table := data.inputs.tables.get("catch"):
        catch = table.rows["catch"][table.rows["year"].isin(data.years[:-1])]
        observations.check_harvest_rates(
            table, catch, data.survey["biomass"] / priors.centre("q"), data.settings.unit, remarks
        )
        if parts := [column.name for column in PARTS_OF_CATCH if column.name in table.rows]:
            remarks.notes.append(
                f"{table.name}: catch is all that died. Only shown, as parts of it: {', '.join(parts)}."
            )
        if data.is_walk and "cv" in table.rows:
            remarks.notes.append(f"{table.name}: cv is not used, since a random walk subtracts the catch as it stands.")
