"""What the report calls each quantity."""

from bayescrab.assessments.specification import Specification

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


def label(spec: Specification, name: str) -> str:
    if name.startswith("bycatch_") and name not in LABELS:
        return f"Bycatch by {name.removeprefix('bycatch_')}"
    if name.startswith("f_ofl_"):
        return f"F_OFL of {name.removeprefix('f_ofl_')}"
    text = LABELS[name].format(currency=spec.currency) if name in LABELS else name
    return text[0].upper() + text[1:] if name in LABELS else text


def in_sentence(spec: Specification, name: str) -> str:
    """A label as it stands inside a sentence: "legal male biomass at mating", but "MMB at mating" and "Bmsy proxy"."""
    if name in ("mmb", "biomass"):
        return LABELS[name].format(currency=spec.currency)
    return label(spec, name) if name in ("ofl", "b_msy", "f_msy", "f_ofl", "msst") else label(spec, name).lower()
