"""Advice for every draw of an outcome, and its summary. Point estimates take the same road, as one draw."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayescrab.advice import control_rule, reference_points
from bayescrab.advice import ofl as limits
from bayescrab.assessments.base import Specification
from bayescrab.population.stock import Outcome

type Array = np.ndarray

SUMMARY_FORMAT = 1
GROUPS = ("quantities", "components", "equations", "series")
LABELS = {
    "ofl": "OFL",
    "mmb": "{currency} at mating",
    "b_msy": "Bmsy proxy",
    "msst": "MSST",
    "status": "Status, B/Bmsy",
    "f_msy": "Fmsy proxy",
    "f_ofl": "F_OFL",
    "ghl": "Guideline harvest level",
    "biomass": "{currency} at the survey",
    "legal": "Legal males at the survey",
    "legal_biomass": "Legal biomass at the survey",
    "abundance": "Abundance at the survey",
    "harvest_rate": "Legal harvest rate",
    "f": "Fishing mortality",
    "retained": "Retained",
    "directed_discard": "Directed discards",
    "other_pot": "Other pot fisheries",
    "groundfish": "Groundfish fisheries",
    "females": "Females, outside the OFL",
    "legal_males": "Legal males",
    "other_crab": "Other crab",
    "crab_bycatch": "Bycatch in crab fisheries",
    "groundfish_bycatch": "Bycatch in groundfish fisheries",
    "background_bycatch": "Background bycatch",
    "bycatch_allowance": "Bycatch allowance",
}
MASSES = {"ofl", "mmb", "b_msy", "msst", "ghl", "biomass", "legal_biomass"}


@dataclass
class Estimates:
    """Arrays by draw; a series is also by year from the first."""

    quantities: dict[str, Array]
    components: dict[str, Array] = field(default_factory=dict)  # of the OFL
    equations: dict[str, Array] = field(default_factory=dict)  # the Tier 4 OFL under each
    series: dict[str, Array] = field(default_factory=dict)
    areas: dict[str, "Estimates"] = field(default_factory=dict)


def label(spec: Specification, name: str) -> str:
    if name.startswith("bycatch_") and name not in LABELS:
        return f"Bycatch by {name.removeprefix('bycatch_')}"
    text = LABELS[name].format(currency=spec.currency) if name in LABELS else name
    return text[0].upper() + text[1:] if name in LABELS else text


def public_name(spec: Specification, name: str) -> str:
    """`mmb` is the name of mature male biomass only. Any other currency goes by `mating_biomass`."""
    return "mating_biomass" if name == "mmb" and spec.currency != "MMB" else name


def _tier4_b_msy(spec: Specification, outcome: Outcome, equation: str) -> Array:
    if spec.tier == 4 and spec.settings.reference.b_msy:
        return np.full(len(outcome.series["mmb"]), spec.settings.reference.b_msy)
    series = outcome.series["mmb" if equation == "projected" else "biomass"]
    positions = [year - spec.years[0] for year in spec.reference_years()]
    return reference_points.mean_over(series, [at for at in positions if at < series.shape[1]])


def mean_recruitment(spec: Specification, outcome: Outcome) -> Array:
    assert outcome.recruits is not None
    return outcome.recruits[:, [year - spec.years[1] for year in spec.reference_years()]].mean(axis=1)


def advise(spec: Specification, outcome: Outcome, every_equation: bool = True) -> Estimates:
    areas = {name: advise(spec, area, every_equation=False) for name, area in outcome.areas.items()}
    stock, rule = outcome.stock, spec.settings.reference
    if stock is None:
        return Estimates(outcome.quantities, outcome.components, series=outcome.series, areas=areas)
    M = outcome.quantities["M"]
    allowance = spec.bycatch_allowance() if areas or len(spec.areas) < 2 else None

    if spec.tier == 3:
        f_msy, b_msy = reference_points.tier3(stock, mean_recruitment(spec, outcome))
        b_msy = np.full_like(b_msy, rule.b_msy) if rule.b_msy else b_msy
    else:
        f_msy, b_msy = rule.gamma * M, _tier4_b_msy(spec, outcome, rule.equation)
    b_msy = np.maximum(b_msy, 1e-30)
    status, f_ofl, ofl = limits.overfishing_limit(stock, f_msy, b_msy, M, rule, rule.equation, allowance)
    f = limits.applied_f(stock, rule.equation, f_ofl, ofl)

    quantities = {"ofl": ofl, "mmb": stock.mmb(f), "b_msy": b_msy, "msst": b_msy / 2, "status": status}
    quantities |= {"f_msy": f_msy, "f_ofl": f_ofl}
    if (ghl := spec.guideline(outcome)) is not None:
        quantities["ghl"] = ghl
    components = spec.allocate(ofl)
    equations = {}
    for equation in limits.EQUATIONS if every_equation else ():
        reference = np.maximum(_tier4_b_msy(spec, outcome, equation), 1e-30)
        equations[equation] = limits.overfishing_limit(stock, rule.gamma * M, reference, M, rule, equation, allowance)[
            2
        ]
    return Estimates(
        quantities | outcome.quantities,
        limits.components(stock, f, ofl) if components is None else components,
        equations,
        outcome.series,
        areas,
    )


def interval(draws: Array) -> dict[str, float]:
    median, low, high = np.quantile(draws, [0.5, 0.025, 0.975]).tolist()
    return {"median": median, "mean": float(draws.mean()), "q025": low, "q975": high}


def probabilities(spec: Specification, estimates: Estimates) -> dict[str, float]:
    quantities = estimates.quantities
    if "status" not in quantities:
        return {}
    last, levels = estimates.series["mmb"][:, -1], control_rule.level(quantities["status"], spec.settings.reference)
    overfished = {"overfished": float(np.mean(last < quantities["msst"]))} if np.isfinite(last).all() else {}
    return overfished | {f"level_{name}": float(np.mean(levels == i)) for i, name in enumerate(control_rule.LEVELS)}


def summarise(spec: Specification, estimates: Estimates, plain: bool = False) -> dict[str, Any]:
    """The content of summary.json, less diagnostics and timing. A `plain` estimate is a number, not an interval."""

    def describe(arrays: dict[Any, Array]) -> dict[str, Any]:
        known = {public_name(spec, str(name)): draws for name, draws in arrays.items() if np.isfinite(draws).all()}
        return {name: float(draws[0]) if plain else interval(draws) for name, draws in known.items()}

    def body(part: Estimates) -> dict[str, Any]:
        series = {public_name(spec, name): describe(dict(zip(spec.years, x.T))) for name, x in part.series.items()}
        ofl = part.quantities.get("ofl")
        content = {
            "quantities": describe(part.quantities),
            "components": describe(part.components),
            "ofl_by_equation": describe(part.equations),
            "series": series,
            "advice": None if ofl is None else limits.acceptable_catch(ofl, spec.settings.reference),
            "probabilities": probabilities(spec, part),
            "areas": {name: body(area) for name, area in part.areas.items()},
        }
        return {key: value for key, value in content.items() if value}

    settings = spec.settings
    head = {"format": SUMMARY_FORMAT, "stock": settings.stock, "model": settings.model, "unit": settings.unit}
    head["year"] = spec.years[-1]
    if spec.gives_advice:
        head["tier"] = spec.tier
    if "status" in estimates.quantities:
        head |= {"equation": settings.reference.equation, "currency": spec.currency}
    if spec.numbers_unit:
        head["numbers_unit"] = spec.numbers_unit
    return head | body(estimates)
