"""Units of mass and of numbers of crab."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from bayescrab.inputs.cells import as_text, looks_numeric
from bayescrab.inputs.errors import suggest

POUND = 0.45359237
KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "kt": 1e6, "lb": POUND, "1000 lb": POUND * 1e3, "million lb": POUND * 1e6}
CRAB = {"crab": 1.0, "thousand": 1e3, "million": 1e6}

KINDS = ("biomass", "weight", "numbers", "number", "abundance", "1", "2")  # what a `units` column may say instead

_THOUSAND, _MILLION = "(x?1000|000|x?103|thousand)s?(of)?", "(mil|mill|millions?|x?106|x?1000000)(of)?"
_TONNES, _POUNDS, _KILOGRAMS = "(t|mt|tonnes?|metricton(ne)?s?)", "(lbs?|pounds?)", "(kgs?|kilograms?|kilos?)"
_SPELLINGS = {
    "g": "g|grams?",
    "kg": _KILOGRAMS,
    "t": f"{_TONNES}|{_THOUSAND}{_KILOGRAMS}",
    "kt": f"kt|kiloton(ne)?s?|{_THOUSAND}{_TONNES}|{_TONNES}{_THOUSAND}|{_MILLION}{_KILOGRAMS}",
    "lb": _POUNDS,
    "1000 lb": f"(k|{_THOUSAND}){_POUNDS}|{_POUNDS}{_THOUSAND}",
    "million lb": f"(m|{_MILLION}){_POUNDS}|{_POUNDS}{_MILLION}",
}
_ANIMALS = "(crabs?|animals|individuals|numbers?(ofcrabs?)?|counts?)"
_COUNTS = {
    "crab": f"{_ANIMALS}|no",
    "thousand": f"{_THOUSAND}{_ANIMALS}?|{_ANIMALS}(in)?{_THOUSAND}",
    "million": f"{_MILLION}{_ANIMALS}?|{_ANIMALS}(in)?{_MILLION}",
}
# Words of a unit or a scale that cannot be converted. A ton may be short or metric.
_UNCLEAR = re.compile(
    r"tons?|oz|ounces?|cwt|stones?|[mg]g|kmt|mmt|cm|inch(es)?|billions?|hundreds?|dozens?|log|ln|x?10\^?\d+|x?10+s?|1e\d+"
)
# Words that describe an amount, and say nothing of its unit.
_PLAIN_WORDS = """a all and area at based before biomass both by catch commercial cpue day dead deadloss design directed
est estimate estimated female females final fishery for from in incl including index landed legal lift live male males
mating mature mean mm mmb nmfs observed of only per pot pots retained round sex sexes summer survey swept the time total
trawl unit units value weight weights wet whole with"""
_PLAIN = set(_PLAIN_WORDS.split())


def _spelt(text: str, spellings: dict[str, str]) -> str | None:
    bare = re.sub(r"[^a-z0-9]", "", text.lower().replace("×", "x"))
    return next((unit for unit, pattern in spellings.items() if re.fullmatch(pattern, bare)), None)


def find_unit(text: str) -> str | None:
    """The unit of mass that `text` spells, if it spells one."""
    return _spelt(text, _SPELLINGS)


@dataclass(frozen=True)
class Stated:
    """What some words say of an amount's unit."""

    mass: str | None = None
    count: str | None = None
    is_unclear: bool = False  # they give a unit or a scale that cannot be converted
    is_unknown: bool = False  # they give no unit that is known, and may give one that is not

    @property
    def is_given(self) -> bool:
        return bool(self.mass or self.count or self.is_unclear)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+(?:\^\d)?", re.sub(r"(?<=\d)[, '](?=000)", "", text.lower().replace("×", "x")))


@lru_cache(maxsize=1000)
def read(text: str) -> Stated:
    """The longest run of words that is a unit is taken for it. The other words must not be of a unit too."""
    words = _words(text)[:12]
    if re.search(r"/|\bper\b", text.lower()):  # a rate, such as lb per pot or t/km2, is no amount
        return Stated(is_unknown=not re.search(r"pot|lift|tow|crab", text.lower()))
    runs = sorted(((a, b) for a in range(len(words)) for b in range(a + 1, len(words) + 1)), key=lambda r: r[0] - r[1])
    for spellings in (_SPELLINGS, _COUNTS):
        for start, end in runs:
            if unit := _spelt("".join(words[start:end]), spellings):
                rest = [*words[:start], *words[end:]]
                if any(
                    _UNCLEAR.fullmatch(w) or find_unit(w) or re.fullmatch(f"{_THOUSAND}|{_MILLION}|k|m", w)
                    for w in rest
                ):
                    return Stated(is_unclear=True)
                if spellings is _SPELLINGS or set(rest) <= _PLAIN:
                    return Stated(mass=unit) if spellings is _SPELLINGS else Stated(count=unit)
                return Stated(is_unclear=unit != "crab", is_unknown=True)
    return Stated(is_unclear=any(map(_UNCLEAR.fullmatch, words)), is_unknown=not set(words) <= _PLAIN)


def is_only_a_unit(text: str) -> bool:
    """Whether the end of a header, such as "in 1000 lb" or "tons", is a unit and no more."""
    words = _words(text)
    words = words[words[:1] == ["in"] :]
    whole = "".join(words)
    is_odd = bool(words) and bool(_UNCLEAR.fullmatch(words[-1])) and set(words[:-1]) <= {"short", "long", "us", "1000"}
    is_scaled = len(words) == 2 and bool(_UNCLEAR.fullmatch(words[0]) and find_unit(words[1]))  # as "x100 t"
    return bool(find_unit(whole) or _spelt(whole, _COUNTS) or is_odd or is_scaled)


def in_prose(cell: Any) -> list[str]:
    """The units that a title or a footnote states: alone, in brackets, or after "in", a colon or a comma."""
    text, found = as_text(cell) if isinstance(cell, str) else "", []
    pieces = re.findall(r"(?:^|[(\[:=;–—]|,(?!000)| - |\b[iI]n |\bare )(?=([^()\[\]:=;]+))", text)
    for words in (re.split(r"\s+", piece.strip(" #"))[:6] for piece in pieces):
        starts = (" ".join(words[:count]).rstrip(".,") for count in range(len(words), 0, -1))
        unit = next((start for start in starts if is_only_a_unit(start) and not start.lower().startswith("in ")), "")
        is_alone = unit == " ".join(words).rstrip(".,")
        is_word = bool(re.search("(?i)lb|pound|ton|kg|kilo|^kt$| t$|thousand|million", unit))
        if unit and (is_word or is_alone) and read(unit) != Stated(count="crab") and not looks_numeric(unit):
            found.append(unit)
    return found


def split(cell: Any) -> tuple[Any, str]:
    """A cell such as "1410.2 t" as its number and its unit."""
    found = isinstance(cell, str) and re.fullmatch(r"\s*([-+]?\d[\d.,' ]*?) ?([a-zA-Z][a-zA-Z ]*)\.?", cell)
    return (found[1], found[2]) if found and is_only_a_unit(found[2]) else (cell, "")


def parse_unit(text: str) -> str:
    unit = find_unit(text)
    if unit is None:
        raise ValueError(f"'{text}' is not a unit of mass. {suggest(text, KILOGRAMS)}")
    return unit


def in_words(unit: str) -> str:
    """As it reads after a number."""
    return "thousand lb" if unit == "1000 lb" else unit


def factor(source: str, target: str) -> float:
    """What to multiply a mass in `source` units by to have it in `target` units."""
    return KILOGRAMS[source] / KILOGRAMS[target]
