"""One row of the validation table."""

from dataclasses import dataclass

from bayescrab.formatting import number


@dataclass(frozen=True)
class Comparison:
    what: str
    expected: float
    computed: float
    tolerance: float | None = None  # on the difference; a share of `expected` if `relative`
    relative: bool = False
    interval: tuple[float, float] | None = None  # or the range that must hold `expected`

    @property
    def met(self) -> bool | None:
        """None for a row that is there to be read, and has no criterion."""
        if self.interval:
            return bool(self.interval[0] <= self.expected <= self.interval[1])
        if self.tolerance is None:
            return None
        return bool(abs(self.computed - self.expected) <= self.tolerance * (abs(self.expected) if self.relative else 1))

    def cells(self) -> list[str]:
        criterion = (
            "" if self.tolerance is None else f"{self.tolerance * 100:g}%" if self.relative else f"{self.tolerance:g}"
        )
        if self.interval:
            criterion = f"95%: {number(self.interval[0])} to {number(self.interval[1])}"
        verdict = {True: "yes", False: "**no**", None: ""}[self.met]
        return [self.what, f"{self.expected:,.6g}", number(self.computed, 4), criterion, verdict]


@dataclass(frozen=True)
class Convergence:
    what: str
    detail: str
    met: bool

    def cells(self) -> list[str]:
        return [self.what, "", self.detail, "", "yes" if self.met else "**no**"]


def within(what: str, expected: float, computed: float, share: float) -> Comparison:
    return Comparison(what, expected, computed, share, relative=True)
