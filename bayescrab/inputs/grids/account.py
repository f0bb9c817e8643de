"""The account that reading a table keeps of itself."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NoReturn

from bayescrab.inputs.cells import as_text
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.years import format_years

type Grid = list[tuple[int, list[Any]]]  # the rows that are not blank, each with the number that an editor shows


@dataclass(frozen=True)
class Account:
    source: str
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def fail(self, row: int, message: str, column: str = "") -> NoReturn:
        raise InputError(f"{self.source}, row {row}" + f", column '{column}'" * bool(column) + f": {message}")


def quoted(cells: Iterable[Any], most: int = 30) -> str:
    texts = [f"'{as_text(cell)[:40]}'" for cell in cells]
    return ", ".join(texts[:most]) + f" and {len(texts) - most} more" * (len(texts) > most)


def rows_named(lines: Iterable[int]) -> str:
    """As "row 4" or "rows 4-6, 9"."""
    runs = format_years(lines := list(lines)).split(", ")
    return f"row{'s' * (len(lines) > 1)} {', '.join(runs[:12])}" + f" and others, {len(lines)} in all" * (
        len(runs) > 12
    )


def cell_at(row: list[Any], position: int) -> Any:
    return row[position] if position < len(row) else ""
