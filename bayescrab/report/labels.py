"""What the report calls each quantity, parameter and unit."""

import re
from typing import Any

from bayescrab.advice.estimates import MASSES
from bayescrab.assessments.specification import Specification
from bayescrab.inputs.units import in_words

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
    "recruits": "Recruitment",
    "log_likelihood": "Log-likelihood",
    "f": "Fishing mortality",
    "retained": "Retained",
    "directed_discard": "Directed discards",
    "pot_discard": "Pot discards",
    "other_pot": "Other pot fisheries",
    "groundfish": "Groundfish fisheries",
    "females": "Females, outside the OFL",
    "legal_males": "Legal males",
    "other_crab": "Other crab",
    "crab_bycatch": "Bycatch in crab fisheries",
    "groundfish_bycatch": "Bycatch in groundfish fisheries",
    "background_bycatch": "Background bycatch",
    "other_crab_bycatch": "Bycatch in other crab fisheries",
    "bycatch_allowance": "Bycatch allowance",
    "decayed_biomass": "{currency} at mating, before fishing",
    "ofl_both_sexes": "OFL of both sexes",
    "expanded_biomass": "{currency} with unsurveyed areas",
    "expanded_ghl": "Guideline harvest level with unsurveyed areas",
    "process_sd": "Process SD",
    "growth": "Yearly gain in weight",
    "s": "Recruits per prerecruit",
    "selectivity": "Selectivity",
    "molting_probability": "Chance of molting",
    "q_index": "Catchability of the second index",
    "extra_cv": "Extra CV of the survey",
    "extra_cv_index": "Extra CV of the second index",
}
KINDS = {
    "catch": "Catches",
    "index": "Indices",
    "composition": "Compositions",
    "effort": "Effort",
    "increment": "Molt increments",
    "tag": "Tag recaptures",
    "added": "Added",
}
_COUNTS = {"crab": "crab", "thousand": "thousand crab", "million": "million crab"}
_RATES = ("M", "f", "f_msy", "f_ofl")


def capital(text: str) -> str:
    return text if text.partition(",")[0] in ("q", "s") else text[:1].upper() + text[1:]


def unit_name(spec: Specification) -> str:
    return in_words(spec.settings.unit)


def unit_of(spec: Specification, name: str) -> str:
    """Blank for a ratio."""
    counted = _COUNTS.get(spec.data.numbers_unit or "")
    if name in MASSES or (name == "recruits" and not counted):
        return unit_name(spec)
    if name in ("legal", "recruits", "abundance"):
        return str(counted) if spec.data.gives_advice else "survey units"
    return "per year" if name in _RATES or name.startswith("f_ofl_") else "share" * (name == "harvest_rate")


def with_unit(spec: Specification, name: str) -> str:
    return label(spec, name) + (f" ({unit})" if (unit := unit_of(spec, name)) else "")


def row_unit(spec: Specification, kind: str, row: Any) -> str:
    """Of a row of data. An index whose q is far from 1 is in units of its own."""
    if kind in ("effort", "increment"):
        return "mm" if kind == "increment" else "units of effort"
    if kind == "index":
        q = getattr(row, "own_q", "") or (f"q_{row.fleet}" if f"q_{row.fleet}" in spec.parameters else "q")
        is_relative = q in spec.parameters and not 0.02 < spec.parameters.centre(q) < 20
        if is_relative or not getattr(row, "is_survey", row.fleet == "survey") or not spec.data.gives_advice:
            return "relative"
    return _COUNTS[str(spec.data.numbers_unit)] if getattr(row, "units", "") == "numbers" else unit_name(spec)


def parameter_words(spec: Specification, element: str) -> str:
    """What a parameter, an element of one, or any other variable of a fit is, as it would stand in a sentence."""
    name, _, where = element.removesuffix("]").partition("[")
    stem = re.sub(r"^(area|component)_|_by_year$", "", name).replace("mating_biomass", "mmb")
    if name in ("M", "q"):
        words = name
    elif name in spec.parameters:
        words = spec.parameters[name].meaning
        words += f" ({name})" * (sum(entry.meaning == words for entry in spec.parameters.values()) > 1)
    elif stem in LABELS or stem.startswith(("bycatch_", "f_ofl_")):
        words = in_sentence(spec, stem)
    else:
        words = re.sub("^ofl_(.*)", r"the \1 OFL", stem).replace("_", " ")
    return words + f", {where.replace('_', ' ')}" * bool(where)


def as_parameters(spec: Specification, names: Any) -> list[str]:
    """For a table's cells."""
    return [capital(parameter_words(spec, name)) for name in names]


def label(spec: Specification, name: str) -> str:
    if name.startswith("bycatch_") and name not in LABELS:
        return f"Bycatch by {name.removeprefix('bycatch_')}"
    if name.startswith("f_ofl_"):
        return f"F_OFL of {name.removeprefix('f_ofl_')}"
    text = LABELS[name].format(currency=spec.currency) if name in LABELS else name
    return text[0].upper() + text[1:] if name in LABELS else text


def in_sentence(spec: Specification, name: str) -> str:
    """A label as it stands inside a sentence: "legal male biomass at mating", but "MMB at mating" and "Bmsy proxy"."""
    if "{currency}" in LABELS.get(name, ""):
        return LABELS[name].format(currency=spec.currency)
    text = label(spec, name)
    return text if re.match("[A-Z_]{2}|[BF]msy|M$", text) else text[:1].lower() + text[1:]
