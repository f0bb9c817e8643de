"""What a table's columns are."""

import re
from dataclasses import dataclass, field
from typing import Literal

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
    of: str = ""  # for a CV: the column that it belongs to, if the table has several
    empty: float | None = None  # the number that an empty cell stands for, where it is to be told from NA
    is_bin: bool = False  # one of the size bins
    counts: bool = False  # it may be in crab, or in thousands or millions of them
    any_unit: bool = False  # a relative index, whose unit does not matter

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "mass", "catch", "cv")


@dataclass(frozen=True)
class Schema:
    columns: tuple[Column, ...]  # the first is filled in every row of data
    key: tuple[str, ...] = ("year",)  # no two rows agree in all of these; empty where rows may repeat
    edges: tuple[float, ...] = ()  # of the size bins, if it has a column for each
    adds_bins: bool = False  # whether finer size classes can be added up into those

    def owner_of(self, cv: Column) -> Column | None:
        """The values that a CV belongs to. None if it serves several columns."""
        values = [c for c in self.columns[1:] if c.name == cv.of or (not cv.of and c.required and c.is_numeric)]
        return values[0] if len(values) == 1 else None


def bare(text: str) -> str:
    """Lower case without spaces or punctuation, except the point in a number."""
    return re.sub(r"(?<!\d)\.|\.(?!\d)|[^\w.]|_", "", text.lower())


YEAR = Column("year", "year", "surveyyear crabyear yr years fisheryyear fishingyear season catchyear", required=True)
USUAL_CV = 5  # a larger one is taken for a percentage that lacks its sign
CV = Column("cv", "cv", "surveycv")
AREA = Column("area", "text", "district location bay")
FLEET = Column("fleet", "text", "survey gear fishery")
SEX = Column(
    "sex", "text", choices={"both": "0 all combined undetermined", "male": "1 m males", "female": "2 f females"}
)
CATCH = Column("catch", "catch", "totalcatch deadcatch catches removals harvest landings catchnumber value obs", True)
