"""The rows of a control file that each declare a parameter."""

import math
from dataclasses import dataclass, field

from bayescrab.inputs.importing.gmacs.reading.tokens import Code, Reader, Words

UNIFORM, NORMAL, LOGNORMAL, BETA, GAMMA = range(5)
_NONE = Code(0)


@dataclass(eq=False)
class Row:
    """A parameter in the control file's units. `logged` ones are stored as logs in gmacs.par."""

    line: int
    start: float
    lower: float
    upper: float
    phase: int
    prior: int = UNIFORM
    p1: float = 0.0
    p2: float = 0.0
    logged: bool = False
    group: Code = _NONE  # of time blocks
    blocks: list["Row"] = field(default_factory=list)  # its value in each of those
    is_relative: bool = False  # for a block's row: a log multiplier, and not the value itself
    link: Code = _NONE
    walk: Code = _NONE
    estimate: float | None = None

    def settle_start(self) -> None:
        """GMACS moves a start that is on or outside a bound to the middle, even for a fixed parameter."""
        if not self.lower < self.start < self.upper:
            middle = (self.lower + self.upper) / 2
            self.start = math.sqrt(max(self.lower * self.upper, 0)) if self.logged else middle


class RowReader(Reader):
    def __init__(self, words: Words) -> None:
        super().__init__(words)
        self.groups: list[list[tuple[int, int]]] = [[]]  # of time blocks; group 0 has none
        self.treatments: list[int] | None = None  # the rows that each covariate treatment reads, in later layouts

    def group(self, what: str) -> Code:
        return self.code(f"the block group of {what}", 0, len(self.groups) - 1)

    def row(self, what: str, logged: bool = False, phase_first: bool = False) -> Row:
        line, (start, lower, upper) = self.next_line, self.numbers(f"the start or a bound of {what}", 3)

        def phase() -> int:
            return self.integer(f"the phase of {what}", -1000, 1000)

        early = phase() if phase_first else 0
        prior, (p1, p2) = self.integer(f"the prior of {what}", 0, 4), self.numbers(f"a number of {what}'s prior", 2)
        return Row(line, start, lower, upper, early if phase_first else phase(), prior, p1, p2, logged)

    def changes(self, what: str) -> tuple[Code, int, Code]:
        """The five columns for a covariate and a random walk: the link, the rows that it reads, and the walk."""
        link, covariate = self.code(f"the link of {what}", 0, 9), self.integer(f"the covariate of {what}", 0, 1000)
        walk = self.code(f"the random walk of {what}", 0, 9)
        self.integer(f"the walk's block group for {what}", 0, 1000)
        self.number(f"the walk's SD for {what}")
        if not link or self.treatments is None:
            return link, int(bool(link)), walk
        if not 0 < covariate <= len(self.treatments):
            self.reject(f"{what} is linked to covariate treatment {covariate}, which is not declared")
        return link, self.treatments[covariate - 1], walk

    def _later_row(self, what: str, logged: bool) -> Row:
        row = self.row(what, logged)
        row.is_relative = bool(self.integer(f"the relative flag of {what}", 0, 1))
        return row

    def set(self, what: str, count: int, logged: bool = False) -> list[Row]:
        """Rows of 14, and then the rows for each one's blocks and covariates."""
        rows, linked = [], []
        for _ in range(count):
            rows.append(row := self.row(what, logged))
            row.group, _ = self.group(what), self.number(f"the block function of {what}")
            row.link, links, row.walk = self.changes(what)
            linked.append(links)
        for row, links in zip(rows, linked):
            row.blocks = [self._later_row(f"a block of {what}", logged) for _ in self.groups[row.group]]
            for _ in range(links):
                self._later_row(f"a covariate's effect on {what}", False)
        return rows


def in_reading_order(rows: list[Row]) -> list[Row]:
    return [*rows, *(block for row in rows for block in row.blocks)]
