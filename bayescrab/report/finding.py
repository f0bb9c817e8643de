"""One section of a report, in the form that all share, so that the report is a loop."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayescrab.diagnostics.verdicts import Verdict


@dataclass(frozen=True)
class Listing:
    name: str  # of its CSV file
    caption: str
    frame: pd.DataFrame
    shown: int = 60  # rows in the HTML; the CSV has them all
    columns: list[str] | None = None  # those in the HTML, if not all

    @property
    def visible(self) -> pd.DataFrame:
        return (self.frame if self.columns is None else self.frame[self.columns]).head(self.shown)


@dataclass(frozen=True)
class Plot:
    name: str  # of its PNG file
    caption: str
    draw: Callable[[], Any]  # returns a Matplotlib figure


@dataclass(frozen=True)
class Check:
    """One check's verdict, under its name in summary.json. `cautions` go on the first screen if it is not passed."""

    name: str
    verdict: Verdict
    cautions: list[str]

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

    @property
    def table(self) -> pd.DataFrame:
        return self.tables[0].frame
