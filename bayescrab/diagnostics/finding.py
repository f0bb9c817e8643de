"""What every check and analysis returns, so that the report is a loop."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

type Verdict = Literal["pass", "note", "warn", "fail", ""]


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
class Finding:
    """`sentence` says what was found and `table` is the main table. `verdict` is pass, note, warn, fail or empty."""

    title: str
    verdict: Verdict
    sentence: str
    tables: list[Listing] = field(default_factory=list, repr=False)
    plots: list[Plot] = field(default_factory=list, repr=False)

    @property
    def table(self) -> pd.DataFrame:
        return self.tables[0].frame
