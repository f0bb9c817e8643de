"""Units of mass and of numbers of crab."""

import re

from bayescrab.inputs.errors import suggest

POUND = 0.45359237
KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "kt": 1e6, "lb": POUND, "1000 lb": POUND * 1e3, "million lb": POUND * 1e6}
CRAB = {"crab": 1.0, "thousand": 1e3, "million": 1e6}

_SPELLINGS = {
    "g": "g|grams?",
    "kg": "kgs?|kilograms?",
    "t": "t|mt|tonnes?|metricton(ne)?s?",
    "kt": "kt|kilotonnes?|(1000|000|thousand)s?(of)?(t|mt|tonnes?|metrictons?)",
    "lb": "lbs?|pounds?",
    "1000 lb": "(k|(1000|000|thousand)s?(of)?)(lbs?|pounds?)",
    "million lb": "(m|mil|mill|millions?(of)?|106)(lbs?|pounds?)",
}


def find_unit(text: str) -> str | None:
    """The unit of mass that `text` spells, if it spells one."""
    bare = re.sub(r"[^a-z0-9]", "", text.lower())
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, bare)), None)


def parse_unit(text: str) -> str:
    unit = find_unit(text)
    if unit is None:
        raise ValueError(f"'{text}' is not a unit of mass. {suggest(text, KILOGRAMS)}")
    return unit


def factor(source: str, target: str) -> float:
    """What to multiply a mass in `source` units by to have it in `target` units."""
    return KILOGRAMS[source] / KILOGRAMS[target]
