"""One row of the validation table. Every row has a criterion, and says "no" where it is not met."""

from dataclasses import dataclass, replace
from typing import Self

from bayescrab.report.formatting import number

HEADINGS = ["Figure", "Expected", "Computed", "Allowed", "Met", "Was handed"]
FITTED_PRIORS = "priors from the published fit"


@dataclass(frozen=True)
class Row:
    what: str
    expected: str
    computed: str
    allowed: str
    met: bool
    handed: str = ""  # what went into the row from the very result that it is compared with

    def given(self, handed: str) -> Self:
        return replace(self, handed=handed)

    def cells(self) -> list[str]:
        return [self.what, self.expected, self.computed, self.allowed, "yes" if self.met else "**no**", self.handed]


def _row(what: str, expected: float, computed: float, allowed: str, met: object) -> Row:
    return Row(what, f"{expected:,.6g}", number(computed, 4), allowed, bool(met))


def near(what: str, expected: float, computed: float, tolerance: float) -> Row:
    return _row(what, expected, computed, f"{tolerance:g}", abs(computed - expected) <= tolerance)


def within(what: str, expected: float, computed: float, share: float) -> Row:
    return _row(what, expected, computed, f"{share * 100:g}%", abs(computed - expected) <= share * abs(expected))


def covered(what: str, expected: float, median: float, low: float, high: float) -> Row:
    return _row(what, expected, median, f"95%: {number(low)} to {number(high)}", low <= expected <= high)


def above(what: str, computed: float, least: float) -> Row:
    return Row(what, "", number(computed, 4), f"over {least:.4g}", bool(computed > least))


def below(what: str, computed: float, most: float) -> Row:
    return Row(what, "", number(computed, 4), f"under {most:.4g}", bool(computed < most))
