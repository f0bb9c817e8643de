"""Gmacsall.out: GMACS's version, its estimates, and the results that ours are set beside."""

import re
from dataclasses import dataclass

from bayescrab.inputs.errors import InputError
from bayescrab.inputs.importing.gmacs.reading.tokens import is_number

type Lines = list[tuple[int, str]]

_REMEDY = "Replace it, or move it out of the folder."


@dataclass(frozen=True)
class Output:
    name: str
    lines: list[str]

    def _block(self, title: str, needed: bool = True, end: str = ">EO") -> Lines:
        """The lines after a title, up to the mark that ends them."""
        starts = (at for at, line in enumerate(self.lines) if line.lstrip("-# ").startswith(f"{title}:"))
        if (start := next(starts, None)) is None:
            if needed:
                raise InputError(f"{self.name}: it has no '{title}' block. It may have been cut short. {_REMEDY}")
            return []
        for at in range(start + 1, len(self.lines)):
            if re.match(end, self.lines[at].lstrip()):
                return [(n + 1, self.lines[n]) for n in range(start + 1, at) if self.lines[n].strip()]
        raise InputError(f"{self.name}, line {start + 1}: the file ends inside its '{title}' block. {_REMEDY}")

    def _numbers(self, line: int, words: list[str], least: int = 1) -> list[float]:
        if len(words) < least or not all(map(is_number, words)):
            raise InputError(f"{self.name}, line {line}: a number is missing or mistyped. {_REMEDY}")
        return [float(word) for word in words]

    def _labelled(self, title: str, needed: bool = True) -> list[tuple[int, str, list[str]]]:
        """Each line that has a colon: its label, and the words after that."""
        parts = [(line, *text.rpartition(":")) for line, text in self._block(title, needed)]
        return [(line, label.strip(), rest.split()) for line, label, colon, rest in parts if colon]

    @property
    def version(self) -> tuple[str, int | None]:
        """As it is written, and its last number if it is a 2.20."""
        if not (found := re.search(r"GMACS Version\s+([\w.]+)", self.lines[0], re.IGNORECASE)):
            raise InputError(f"{self.name}, line 1: this line should give GMACS's version. {_REMEDY}")
        minor = re.match(r"2\.20\.(\d{1,4})", found[1])
        return found[1], int(minor[1]) if minor else None

    @property
    def estimates(self) -> list[float]:
        """Its names slip, so they are taken by position."""
        return [self._numbers(line, words[:1])[0] for line, _, words in self._labelled("Estimated parameters")]

    def weighted(self, title: str) -> dict[str, float]:
        """The last number of each line, which is the weighted one."""
        labelled = self._labelled(title, title == "Likelihoods_by_type")
        return {label: self._numbers(line, words[-1:])[0] for line, label, words in labelled}

    @property
    def penalties(self) -> dict[int, float]:
        start = next(
            (at for at, line in enumerate(self.lines) if line.lstrip("-# ").startswith("Penalties: list")), None
        )
        found = {} if start is None else Output(self.name, [""] * start + self.lines[start:]).weighted("Penalties")
        return {int(number[1]): value for label, value in found.items() if (number := re.match(r"(\d{1,2})\.", label))}

    def by_series(self, title: str) -> list[float]:
        found = [(line, words) for line, label, words in self._labelled(title, False) if label == "Net_likelihood"]
        return self._numbers(*found[0], least=0) if found else []

    @property
    def mmb(self) -> dict[int, float]:
        pairs = [self._numbers(line, text.split()[:2], 2) for line, text in self._block("Summary")[1:]]
        return {int(year): value for year, value in pairs}

    def derived(self, slip: int) -> dict[str, float]:
        """Each value sits `slip` rows below its label. With no Hessian some are zero, and those are left out."""
        rows = self._labelled("Derived quatities", False) or self._labelled("Derived quantities", False)
        values = [self._numbers(line, words[:1])[0] for line, _, words in rows]
        return {label: value for (_, label, _), value in zip(rows, values[slip:]) if value}

    def compositions(self, widths: list[int]) -> list[dict[int, list[list[float]]]]:
        """For each group, given its number of cells: the observed shares of each year's rows."""
        groups: dict[str, dict[int, list[list[float]]]] = {}
        for line, text in self._block("Size_fit_summary", end=">EO|#")[1:]:
            words = text.split()
            year, own = int(self._numbers(line, words[2:3])[0]), groups.setdefault(words[1], {})
            if len(groups) <= len(widths):
                width = widths[list(groups).index(words[1])]
                own.setdefault(year, []).append(self._numbers(line, words[-2 * width : -width], width))
        return list(groups.values())
