"""The dynamics of Tier 4, Tier 5 and the catch-survey analysis."""

from bayescrab.assessments.csa.data import CsaData
from bayescrab.assessments.specification import Specification
from bayescrab.assessments.tier4.data import Tier4Data
from bayescrab.assessments.tier5.kind import Tier5Data
from bayescrab.inputs.years import format_years
from bayescrab.report.finding import Equation, Text
from bayescrab.report.formatting import listing
from bayescrab.report.labels import in_sentence
from bayescrab.report.methods import shared


def tier4(spec: Specification, data: Tier4Data) -> list[Text]:
    times = (
        f"The fishery is f = {data.settings.dynamics.fishery_time:.3g} years after the survey, and mating m = "
        f"{data.mating_time:.3g}."
    )
    if not data.is_walk:
        return [
            "Biomass at the survey, B, loses natural mortality M and fishing mortality F, grows by the share g, and "
            f"gains recruits R. The catch is C. {times}",
            Equation("B_{t+1} = B_{t} exp(−M − F_{t}) (1 + g) + R_{t+1}"),
            Equation("C_{t} = B_{t} exp(−f M) (1 − exp(−F_{t}))"),
            Equation("biomass at mating = B_{t} exp(−m M − F_{t})"),
            "Log recruitment is autoregressive, and log F is normal about a typical value.",
            shared.AR1,
        ]
    one = "one process SD" if data.settings.dynamics.shared_process_sd else "a process SD of its own"
    strata = f" Each of the {len(data.areas)} strata has a walk, with {one}, and they are added." * bool(data.areas)
    return [
        f"Biomass at the survey, B, is a random walk.{strata} The catch, C, is subtracted to give biomass at mating. "
        f"{times}",
        Equation("log B_{t+1} = log B_{t} + ε_{t},   ε_{t} ~ Normal(0, σ)"),
        Equation("biomass at mating = (B_{t} exp(−f M) − C_{t}) exp(−(m − f) M)"),
        *["A second index is in proportion to that biomass, with a catchability of its own."]
        * bool(data.second_series),
        *["An extra CV is added to those of the data, as squares."]
        * any("extra_cv" in name for name in spec.parameters),
    ]


def tier5(spec: Specification, data: Tier5Data) -> list[Text]:
    terms = [
        f"the mean {'ratio of crab bycatch to retained catch' if name == 'rate' else in_sentence(spec, name)}"
        f"{' catch' * (name == 'retained')} over {format_years(values.index)}"
        for name, values in data.averages.items()
    ]
    if bycatch := data.settings.bycatch:
        terms += [f"a fixed ratio of crab bycatch to retained catch of {bycatch.rate:g}"] if bycatch.rate else []
        terms += [f"a fixed background bycatch of {bycatch.background:g}"] if bycatch.background else []
    has_ratio = "rate" in data.averages or bool(bycatch and bycatch.rate)
    has_rest = bool(set(data.averages) - {"retained", "rate"} or (bycatch and bycatch.background))
    return [
        f"The OFL is built from {listing(terms, 9)}.",
        Equation("OFL = " + "(1 + ratio) × " * has_ratio + "retained catch" + " + other bycatch" * has_rest),
        "Its interval comes from a Bayesian bootstrap, which gives the years uniform Dirichlet weights.",
    ]


def csa(spec: Specification, data: CsaData) -> list[Text]:
    dynamics, stages, p = data.settings.dynamics, data.layout.bins, spec.parameters
    text: list[Text] = [
        f"Crab pass through the stages {listing(stages, 20)}, of which the last {dynamics.legal} are legal. N is "
        "numbers by stage at the survey, and Δ the years until the next. Fleet k has fishing mortality F, "
        "selectivity v, retention r and handling mortality h. All fisheries act as one pulse. The matrix A moves "
        "survivors among stages, and recruits R enter the first.",
        Equation("N_{t+1} = (S_{t} N_{t}) A_{t} + R_{t+1}"),
        Equation("S_{t} = exp(−M_{t} Δ_{t} − Σ_{k} F_{k,t} v_{k} (r_{k} + (1 − r_{k}) h_{k}))"),
        "Log recruitment is autoregressive, and log F is normal about a typical value.",
        shared.AR1,
    ]
    sentences = {
        "A free multiple of each year's prerecruits become the next year's recruits.": dynamics.spreadsheet,
        "Legal crab move on each year. A sublegal crab moves only if it molts, by the growth matrix.": data.molts.any(),
        "The logit of its chance of molting is a random walk.": data.molts.any() and p.centre("molting_sd"),
        "Each area has its own q and recruitment. They share M, and the region is their sum.": len(data.areas) > 1,
        f"Each has its own {listing(dynamics.by_area)} too, drawn towards a shared value.": dynamics.by_area,
        "A stage may have an M of its own.": any(f"M_{stage}" in p for stage in stages),
        f"There is extra mortality in {format_years(event.year for event in data.die_offs)}.": data.die_offs,
    }
    text += filter(None, [" ".join(sentence for sentence, holds in sentences.items() if holds)])
    if dynamics.yearly_survival:
        text += [
            "M varies from year to year, alike in all areas and stages.",
            Equation("log M_{t} ~ Normal(log M, σ_{M})"),
        ]
    if data.settings.observation.year_effect:
        text += [
            "The survey's q varies from year to year, alike in all areas and stages.",
            Equation("log q_{t} ~ Normal(log q, σ_{q})"),
        ]
    return text
