"""One section of a report, in the form that all share, so that the report is a loop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayescrab.diagnostics.verdicts import Verdict


@dataclass(frozen=True)
class Listing:
    name: str  # of its CSV file
    caption: str
    frame: pd.DataFrame
    shown: int = 1000  # rows in the report; the CSV has them all
    columns: list[str] | None = None  # those in the report, if not all
    page: pd.DataFrame | None = None  # what the report shows, if that is laid out or worded otherwise
    own_headers: bool = False  # the page's headers are already words, and all but its first column are figures
    has_file: bool = True

    @property
    def visible(self) -> pd.DataFrame:
        frame = self.frame if self.page is None else self.page
        return (frame if self.columns is None else frame[self.columns]).head(self.shown)


@dataclass(frozen=True)
class Plot:
    name: str  # of its PNG file
    caption: str
    draw: Callable[[], Any]  # returns a Matplotlib figure
    alt: str  # what it shows, for a reader who cannot see it


@dataclass(frozen=True)
class Equation:
    text: str  # with _{subscripts} and ^{superscripts}. It never holds a user's text.


@dataclass(frozen=True)
class ForAuthor:
    text: str  # what only the author can write. The Word version marks its place.


type Text = str | Equation | ForAuthor


@dataclass(frozen=True)
class Check:
    """One check's verdict, under its name in summary.json. `cautions` go on the first screen if it is not passed."""

    name: str
    verdict: Verdict
    cautions: list[str]
    effect: float | None = None  # the share by which the advice could move, where that was measured

    @property
    def raised(self) -> list[str]:
        return self.cautions if self.verdict in ("warn", "fail") else []


@dataclass(frozen=True)
class Finding:
    """`sentence` says what was found and `table` is the main table. `verdict` is pass, note, warn, fail or empty."""

    title: str
    verdict: Verdict
    sentence: str
    tables: list[Listing] = field(default_factory=list, repr=False)
    plots: list[Plot] = field(default_factory=list, repr=False)
    checks: list[Check] = field(default_factory=list, repr=False)
    note: str = field(default="", repr=False)  # for the first screen, though it is no fault
    body: Sequence[Text] = field(default=(), repr=False)  # what follows the sentence
    see: list[str] = field(default_factory=list, repr=False)  # exhibits elsewhere, as "Table NAME" or "Figure NAME"

    @property
    def table(self) -> pd.DataFrame:
        return self.tables[0].frame
