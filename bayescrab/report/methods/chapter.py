"""The sections that describe a model."""

from bayescrab.assessments.csa.data import CsaData
from bayescrab.assessments.size.data import SizeData
from bayescrab.assessments.specification import Specification
from bayescrab.assessments.tier4.data import Tier4Data
from bayescrab.assessments.tier5.kind import Tier5Data
from bayescrab.report.finding import Finding
from bayescrab.report.methods import shared, simple, size


def sections(spec: Specification) -> list[Finding]:
    data, gear = spec.data, []
    match data:
        case Tier5Data():
            return [Finding("Average catch", "", "", body=simple.tier5(spec, data))]
        case Tier4Data():
            dynamics = simple.tier4(spec, data)
        case CsaData():
            dynamics = simple.csa(spec, data)
        case SizeData():
            dynamics, (formulas, fleets) = size.dynamics(spec, data), size.gear(data)
            gear = [Finding("Selectivity and retention", "", "", [fleets], body=formulas)]
    likelihood = shared.observations(spec)
    return [
        Finding("Population dynamics", "", "", body=[*dynamics, *shared.blocks(spec)]),
        *gear,
        *[Finding("Likelihood", "", "", body=likelihood)] * bool(likelihood),
        Finding("Priors and estimation", "", shared.priors(spec), see=["Table priors", "Table run"]),
    ]
