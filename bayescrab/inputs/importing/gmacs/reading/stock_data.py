"""The stock data file (.dat)."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bayescrab.inputs.cells import PLAIN_NUMBER
from bayescrab.inputs.errors import LIMITS
from bayescrab.inputs.importing.gmacs.reading.tokens import Code, MismatchError, Reader, Words, first_that_fits
from bayescrab.inputs.years import FIRST, LAST

type Row = dict[str, Any]

# In the order of GMACS's codes.
SEXES = ["both", "male", "female"]
MATURITIES = ["all", "mature", "immature"]
SHELLS = ["all", "new", "old"]
TYPES = ["total", "retained", "discard"]
UNITS = ["", "biomass", "numbers"]
KINDS = ["", "sel", "sel+ret"]
_WORDS = {"males": "male", "females": "female", "discarded": "discard", "abundance": "numbers"}
_WORDS |= {"new_shell": "new", "old_shell": "old"}
LAYOUTS = ["A", "B1", "B2", "B2 with environment", "C", "D", "E", "F"]


@dataclass
class StockData:
    layout: str
    first_year: int = 0
    last_year: int = 0
    sexes: int = 0
    shells: int = 0
    maturities: int = 0
    states_line: int = 0
    recruit_season: int = 0
    growth_season: int = 0
    mating_season: int = 0
    output_season: int = 0
    season_types: list[Code] = field(default_factory=list)
    edges: list[float] = field(default_factory=list)
    top_bins: list[int] = field(default_factory=list)
    season_shares: list[list[float]] = field(default_factory=list)  # of a year's M, by year
    fleets: list[str] = field(default_factory=list)
    catch_frames: int = 0
    index_series: int = 0
    composition_frames: int = 0
    catch: list[Row] = field(default_factory=list)  # each row has its `line`, and its `frame` from 0
    index: list[Row] = field(default_factory=list)
    composition: list[Row] = field(default_factory=list)
    growth: list[Row] = field(default_factory=list)
    growth_kind: Code = field(default_factory=lambda: Code(0))
    effort_method: Code = field(default_factory=lambda: Code(0))
    covariates: int = 0
    maturity: list[Row] = field(default_factory=list)  # shares of males that are mature, by size


class _Reader(Reader):
    def __init__(self, words: Words, layout: str) -> None:
        super().__init__(words)
        self.data, self.seasons = StockData(layout), 0

    def since(self, layout: str) -> bool:
        return LAYOUTS.index(self.data.layout) >= LAYOUTS.index(layout)

    def coded(self, what: str, names: list[str]) -> str:
        return names[self.integer(f"a {what} code", 0 if names[0] else 1, len(names) - 1)]

    def named(self, what: str, names: list[str]) -> str:
        token = self.word(what).lower()
        word = names[0] if token == "undetermined" else _WORDS.get(token, token)
        if not word or word not in names:
            self.reject(f"{what} should be one of {', '.join(filter(None, names))}, not '{token[:30]}'")
        return word

    def fields(self, names: str) -> Row:
        """A row in the numeric style."""
        codes = {"sex": SEXES, "maturity": MATURITIES, "shell": SHELLS, "type": TYPES, "units": UNITS}
        special: dict[str, Callable[[], Any]] = {
            "year": lambda: self.integer("a year", FIRST, LAST),
            "season": lambda: self.integer("a season", 1, self.seasons),
            "fleet": lambda: self.data.fleets[self.integer("a fleet", 1, len(self.data.fleets)) - 1],
            "q_id": lambda: self.integer("an index's q number", 1, 1000),
        }
        row: Row = {"line": self.next_line}
        for name in names.split():
            row[name] = (
                special[name]()
                if name in special
                else self.coded(name, codes[name])
                if name in codes
                else self.number(name)
            )
        return row

    def rows[T](self, what: str, count: int, read: Callable[[], T]) -> list[T]:
        """A count that is too large shows only when what follows is read as one of these rows."""
        found: list[T] = []
        try:
            while len(found) < count:
                found.append(read())
        except MismatchError as mismatch:
            where = f"This is {what} row {len(found) + 1} of the {count} declared"
            self.reject(f"{mismatch}. {where}, so the row or that count may be wrong")
        return found

    def table(self, what: str, count: int, names: str, header: Row | None = None) -> list[Row]:
        return self.rows(what, count, lambda: (header or {}) | self.fields(names))

    def frame_header(self) -> Row:
        """The part of a worded header that every frame has."""
        fleet = self.word("a fleet's name")
        if fleet not in self.data.fleets:
            self.reject(f"'{fleet[:30]}' is not one of the fleets")
        return {"fleet": fleet} | {
            w: self.named(w, n) for w, n in (("sex", SEXES), ("maturity", MATURITIES), ("shell", SHELLS))
        }

    def is_worded(self, what: str) -> bool:
        return self.since("C") and bool(self.integer(f"the {what} format flag", 0, 1))

    def dimensions(self) -> None:
        data = self.data
        data.first_year = self.integer("the first year", FIRST, LAST)
        data.last_year = self.integer("the last year", data.first_year, data.first_year + LIMITS["years"] - 2)
        self.seasons = self.integer("the number of seasons", 1, 50)
        fleets = self.integer("the number of fleets", 1, LIMITS["fleets"])
        data.states_line = self.next_line
        data.sexes, data.shells, data.maturities = (
            self.integer(f"the number of {w}", 1, 2) for w in ("sexes", "shell states", "maturity states")
        )
        bins = self.integer("the number of size classes", 2, LIMITS["size bins"])
        data.recruit_season, data.growth_season, data.mating_season, data.output_season = (
            self.integer("a season", 1, self.seasons) for _ in range(4)
        )
        data.top_bins = [
            self.integer("a sex's highest size class", 1, bins) if self.since("B1") else bins for _ in range(data.sexes)
        ]
        for _ in range(bins + 1):
            data.edges.append(self.number("a size break"))
            if len(data.edges) > 1 and data.edges[-1] <= data.edges[-2]:
                self.reject("the size breaks should rise")
        years = data.last_year - data.first_year + 1
        by_year = self.integer("the switch for M by season", 1, 2) == 2
        shares = [
            [self.number("a season's share of M") for _ in range(self.seasons)] for _ in range(years if by_year else 1)
        ]
        data.season_shares = shares if by_year else shares * years
        while len(data.fleets) < fleets:
            names = self.word("a fleet's name")
            if re.fullmatch(PLAIN_NUMBER, names):
                self.reject(f"a fleet's name should be here, not {names}")
            data.fleets += filter(None, names.split(":"))
        if len(set(data.fleets)) != fleets:
            self.reject(f"there should be {fleets} fleets, each with its own name")
        data.season_types = self.codes("a season's type", self.seasons, 0, 2)

    def catches(self) -> None:
        worded = self.is_worded("catch")
        known = "0 and 1 are" if worded else "in the numeric style, only 0 is"
        if self.since("F"):
            self.data.effort_method = self.code(f"the effort method ({known} known)", 0, int(worded))
        frames = self.data.catch_frames = self.count("catch frames")
        tail = f"mult effort {'effort_average' * self.data.effort_method} discard_mortality"
        if not worded:
            owners = [frame for frame in range(frames) for _ in range(self.count("catch rows"))]
            rows = self.table("catch", len(owners), f"year season fleet sex obs cv type units {tail}")
            self.data.catch = [row | {"frame": frame} for row, frame in zip(rows, owners)]
            return
        for frame in range(frames):
            header = {
                "frame": frame,
                "units": self.named("units", UNITS),
                "type": self.named("a catch type", TYPES),
            } | self.frame_header()
            self.data.catch += self.table("catch", self.count("catch rows"), f"year season obs cv {tail}", header)

    def indices(self) -> None:
        worded, rows = self.is_worded("index"), self.data.index
        series = self.data.index_series = self.count("index series")
        if worded:
            for frame in range(series):
                words = [self.named("an index's units or kind", UNITS + KINDS[1:]) for _ in range(2)]  # in either order
                header = {"frame": frame, "kind": "sel+ret" if "sel+ret" in words else "sel"} | self.frame_header()
                rows += self.table("index", self.count("index rows"), "q_id year season obs cv units timing", header)
        elif not self.since("B1"):
            for q_id, count in enumerate([self.count("index rows") for _ in range(series)], 1):
                rows += self.table("index", count, "year season fleet sex obs cv units", {"q_id": q_id})
        else:
            kinds = [self.coded("kind of index", KINDS) for _ in range(series if self.since("B2") else 0)]
            names = (
                "q_id year season fleet sex maturity obs cv units"
                + " timing" * self.since("B2")
                + " series" * self.since("E")
            )
            for row in self.table("index", self.count("index rows"), names):
                position = int(row["series" if "series" in row else "q_id"]) - 1
                rows.append(row | {"frame": position, "kind": kinds[position] if 0 <= position < len(kinds) else "sel"})
            if self.since("E"):
                self.integer("the mark after the indices", 999, 999)

    def compositions(self) -> None:
        worded = self.is_worded("composition")
        frames = self.data.composition_frames = self.count("composition frames")

        def width() -> int:
            return self.integer("the number of bins in a frame", 1, LIMITS["size bins"])

        def read(header: Row, names: str, count: int, bins: int) -> None:
            def row() -> Row:
                return header | self.fields(names) | {"bins": [self.number("a size bin's value") for _ in range(bins)]}

            self.data.composition += self.rows("composition", count, row)

        if worded:
            for frame in range(frames):
                header = {
                    "frame": frame,
                    "worded": True,
                    "type": self.named("a composition type", TYPES),
                } | self.frame_header()
                read(header, "year season sample_size", self.count("composition rows"), width())
        else:
            counts = [self.count("composition rows") for _ in range(frames)]
            for frame, (count, bins) in enumerate(zip(counts, [width() for _ in counts])):
                read({"frame": frame}, "year season fleet sex type shell maturity sample_size", count, bins)

    def growth(self) -> None:
        kind = self.data.growth_kind = self.code("the kind of growth data", 0, 4)
        names = (
            "release sex recapture years_out matrix_id recapture_fleet recapture_year count"
            if kind in (2, 3)
            else "size sex increment cv"
        )
        count = self.count("growth rows")
        self.data.growth = self.table("growth", count if kind else 0, names)

    def maturity(self) -> None:
        if not (self.since("F") and self.integer("the maturity-data switch", 0, 1)):
            return
        self.word("the name of the maturity data's likelihood")
        self.number("the maturity data's weight")
        for _ in range(self.integer("the number of maturity bins", 1, LIMITS["size bins"]) + 1):
            self.number("the edge of a maturity bin")
        names = "year season fleet index q size bin sample_size share_mature uncertainty"
        self.data.maturity = self.table("maturity", self.count("maturity rows"), names)

    def environment(self) -> None:
        worded = self.since("D") and bool(self.integer("the environment format flag", 0, 1))
        total, self.data.covariates = 0, self.count("environmental series")
        for _ in range(self.data.covariates):
            if worded:
                self.number("a series number")
            first = self.integer("a series' first year", FIRST, LAST)
            total += self.integer("a series' last year", first, LAST) - first + 1
            if worded:
                self.word("a series' name")
        for _ in range(total):
            self.fields("series year value")
            if worded:
                self.word("a series' name")

    def read(self) -> StockData:
        for block in (self.dimensions, self.catches, self.indices, self.compositions, self.growth, self.maturity):
            block()
        if self.since("B2 with environment"):
            self.environment()
        self.end()
        return self.data


def parse(text: str, name: str) -> StockData:
    return first_that_fits(text, name, "stock data file", LAYOUTS, lambda words, layout: _Reader(words, layout).read())
