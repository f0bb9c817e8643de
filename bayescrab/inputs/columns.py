"""What a table's columns are, and how to find them under the headers that people write."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

from bayescrab.inputs.cells import as_text
from bayescrab.inputs.units import find_unit

type Kind = Literal["year", "number", "mass", "catch", "cv", "date", "text", "flag"]


@dataclass(frozen=True)
class Column:
    """`mass` and `catch` convert to the specification's unit, and a `catch` may read "closed"."""

    name: str
    kind: Kind = "number"
    synonyms: str = ""  # space-separated, in order of preference
    required: bool = False
    choices: dict[str, str] = field(default_factory=dict)  # a text column's values, each with its other spellings
    most: float | None = None
    signed: bool = False
    of: str = ""  # for a CV: the column that it belongs to, if not the first that is required
    empty: float | None = None  # the number that an empty cell stands for, where it is to be told from NA


@dataclass(frozen=True)
class Schema:
    columns: tuple[Column, ...]  # the first is filled in every row of data
    key: tuple[str, ...] = ("year",)  # no two rows agree in all of these; empty where rows may repeat


def bare(text: str) -> str:
    """Lower case without spaces or punctuation, except the point in a number."""
    return re.sub(r"(?<!\d)\.|\.(?!\d)|[^\w.]|_", "", text.lower())


def _readings(header: Any) -> list[tuple[str, str | None]]:
    """The (name, unit) pairs that a header could mean: "Biomass (kt)" and biomass_kt are biomass, in kt."""
    text = as_text(header)
    readings: list[tuple[str, str | None]] = [(bare(text), None)]
    if re.fullmatch(r"[xX]?\d+([.,]\d+)?( ?mm)?", text):  # a size; R writes X27.5
        readings.append((f"{float(text.strip('xXm ').replace(',', '.')):g}", None))
    if bracket := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", text):
        inside = bracket[2]
        # An unknown multiplier or a short ton must not be dropped as if it were a remark.
        if find_unit(inside) or not re.search(r"000|10\^|thousand|million|\btons?\b", inside.lower()):
            readings.append((bare(bracket[1]), find_unit(inside)))
    words = re.split(r"[\s_.,]+", text.strip("._ "))
    for cut in range(1, len(words)):
        if unit := find_unit(" ".join(words[cut:])):
            readings.append((bare("".join(words[:cut]).removesuffix("in")), unit))
            break
    return readings


def match_headers(cells: list[Any], schema: Schema) -> dict[str, list[tuple[int, str | None]]]:
    """For each column found, the position and stated unit of the headers that match it best."""
    readings = {position: _readings(cell) for position, cell in enumerate(cells) if cell != ""}
    found: dict[str, list[tuple[int, str | None]]] = {}
    spellings = {column.name: [column.name, *column.synonyms.split()] for column in schema.columns}
    for rank in range(max(map(len, spellings.values()))):
        for name, names in spellings.items():
            if name in found or rank >= len(names):
                continue
            hits = {at: unit for at, pairs in readings.items() for text, unit in pairs if text == bare(names[rank])}
            if hits:
                found[name] = list(hits.items())
                readings = {at: pairs for at, pairs in readings.items() if at not in hits}
    return found


YEAR = Column("year", "year", "surveyyear crabyear yr years fisheryyear fishingyear season catchyear", required=True)
USUAL_CV = 5  # a larger one is taken for a percentage that lacks its sign
CV = Column("cv", "cv", "surveycv biomasscv cvbiomass catchcv coefficientofvariation cvpercent cvpct")
AREA = Column("area", "text", "district location bay")
FLEET = Column("fleet", "text", "survey gear fishery")
SEX = Column(
    "sex", "text", choices={"both": "0 all combined undetermined", "male": "1 m males", "female": "2 f females"}
)
CATCH = Column("catch", "catch", "totalcatch deadcatch catches removals harvest landings catchnumber value obs", True)
