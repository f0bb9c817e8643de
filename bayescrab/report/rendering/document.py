"""A report as a plain run of blocks, with its tables and figures numbered. Each format only has to set them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from bayescrab.report.finding import Equation, Finding, ForAuthor, Listing, Plot
from bayescrab.report.formatting import listing
from bayescrab.report.headline import Headline
from bayescrab.report.rendering import columns


@dataclass(frozen=True)
class Chapter:
    title: str  # blank for a report that is one run of sections
    sections: list[Finding] = field(default_factory=list)
    for_author: str = ""  # what only the author can write here. A chapter with nothing else is only in Word.
    is_numbered: bool = False


@dataclass(frozen=True)
class Heading:
    level: int
    text: str
    verdict: str = ""
    only_in_word: bool = False


@dataclass(frozen=True)
class Table:
    number: int
    caption: str
    headers: list[str]
    rows: list[list[str]]
    numeric: list[bool]


@dataclass(frozen=True)
class Figure:
    number: int
    caption: str
    alt: str
    png: bytes


type Block = Heading | str | Equation | ForAuthor | Table | Figure


def runs(equation: Equation) -> list[tuple[str, str]]:
    """Its pieces, each with "_" for a subscript, "^" for a superscript, or "" for neither."""
    pieces = re.finditer(r"([_^])\{([^}]*)\}|((?:(?![_^]\{).)+)", equation.text)
    return [(found[1], found[2]) if found[1] else ("", found[3]) for found in pieces]


def _folded(
    table: Listing, headers: list[str], rows: list[list[str]], numeric: list[bool]
) -> tuple[list[str], list[list[str]], list[bool]]:
    """A long, thin table of years is set as two or three runs side by side."""
    if not table.own_headers or headers[0] != "Year" or len(rows) < 20 or (count := 6 // len(headers)) < 2:
        return headers, rows, numeric
    depth = -(-len(rows) // count)
    padded = rows + [[""] * len(headers)] * (depth * count - len(rows))
    return (
        headers * count,
        [[text for row in padded[at::depth] for text in row] for at in range(depth)],
        numeric * count,
    )


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    chapters: list[Chapter]
    top: Headline | None = None
    helped: bool = False  # by a second process, which knows nothing of fonts or styles that a Python program has set

    @property
    def listings(self) -> list[Listing]:
        return [table for chapter in self.chapters for section in chapter.sections for table in section.tables]

    @property
    def plots(self) -> list[Plot]:
        return [plot for chapter in self.chapters for section in chapter.sections for plot in section.plots]

    @cached_property
    def pictures(self) -> dict[str, bytes]:
        from bayescrab.report.rendering.pictures import as_pngs

        return dict(zip([plot.name for plot in self.plots], as_pngs([plot.draw for plot in self.plots], self.helped)))

    @cached_property
    def numbers(self) -> dict[str, int]:
        """By "Table NAME" or "Figure NAME"."""
        names = {"Table": [t.name for t in self.listings if len(t.visible)], "Figure": [p.name for p in self.plots]}
        return {f"{kind} {name}": at for kind, own in names.items() for at, name in enumerate(own, 1)}

    def references(self, wanted: list[str]) -> str:
        """As "Figure 2 and Tables 3 and 4". Those that this report lacks are left out."""
        parts = []
        for kind in ("Figure", "Table"):
            if found := sorted({self.numbers[key] for key in wanted if key.startswith(kind) and key in self.numbers}):
                is_run = len(found) > 2 and found[-1] - found[0] == len(found) - 1
                parts.append(
                    f"{kind}{'s' * (len(found) > 1)} {f'{found[0]} to {found[-1]}' if is_run else listing(found, 99)}"
                )
        return ", and ".join(parts) if any(" and " in part for part in parts) else " and ".join(parts)

    def _section(self, section: Finding) -> Iterator[Block]:
        own = [f"Figure {plot.name}" for plot in section.plots] + [f"Table {table.name}" for table in section.tables]
        if section.sentence:
            see = self.references(own + section.see)
            yield section.sentence + f" See {see}." * bool(see)
        yield from section.body
        for plot in section.plots:
            yield Figure(self.numbers[f"Figure {plot.name}"], plot.caption, plot.alt, self.pictures[plot.name])
        for table in section.tables:
            count, file = len(table.frame if table.page is None else table.page), f"tables/{table.name}.csv"
            if not len(table.visible):
                yield from [f"{table.caption.removesuffix('.')}: see {file}."] * bool(count)
                continue
            rest = f" These are the first {table.shown} of {count:,} rows; {file} has them all." * (count > table.shown)
            yield Table(
                self.numbers[f"Table {table.name}"], table.caption + rest, *_folded(table, *columns.texts(table))
            )

    def blocks(self) -> Iterator[Block]:
        for chapter in (chapter for chapter in self.chapters if chapter.sections or chapter.for_author):
            if chapter.title:
                yield Heading(1, chapter.title, only_in_word=not chapter.sections)
            yield from [ForAuthor(chapter.for_author)] * bool(chapter.for_author)
            for at, section in enumerate(chapter.sections, 1):
                yield Heading(
                    2 if chapter.title else 1, f"{at}. " * chapter.is_numbered + section.title, section.verdict
                )
                yield from self._section(section)
