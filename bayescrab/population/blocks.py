"""Parameters as they stand in each year: in blocks of years, in step with another, or as a ratio to another."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayescrab.population.maths import exp


@dataclass(frozen=True)
class Changes:
    """How a parameter departs from its base value."""

    blocks: Mapping[str, Sequence[int]] = field(default_factory=dict)  # each block's parameter, with its years
    as_log_ratio: bool = False  # those parameters are logs of multipliers, and not the values themselves
    follows: str | None = None  # or the parameter whose changes, as multiples, it shares

    def block_in(self, year: int) -> str | None:
        """Where blocks overlap, the later one holds."""
        return next((name for name, years in reversed(list(self.blocks.items())) if year in years), None)


def log_ratio(name: str) -> str:
    return f"log_ratio_{name}"


class _InYear(Mapping[str, Any]):
    """Remembers what was asked of it."""

    def __init__(self, yearly: "Yearly", year: int) -> None:
        self._yearly, self._year, self.asked = yearly, year, dict[str, None]()

    def __getitem__(self, name: str) -> Any:
        value, self.asked[name] = self._yearly.at(name, self._year), None
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(self._yearly)

    def __len__(self) -> int:
        return len(self._yearly)


class Yearly(Mapping[str, Any]):
    """Base values by name, as tensors or as arrays. Years in which a parameter is the same give the same object."""

    def __init__(self, base: Mapping[str, Any], changes: Mapping[str, Changes] | None = None) -> None:
        self._base, self.changes, self._known = dict(base), dict(changes or {}), dict[tuple[str, str], Any]()

    def __getitem__(self, name: str) -> Any:
        return self._base[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._base)

    def __len__(self) -> int:
        return len(self._base)

    def _block(self, name: str, year: int) -> str | None:
        if (changes := self.changes.get(name)) is None:
            return None
        return self._block(changes.follows, year) if changes.follows else changes.block_in(year)

    def at(self, name: str, year: int) -> Any:
        if (block := self._block(name, year)) is None:
            return self[name]
        if (name, block) not in self._known:
            if leader := self.changes[name].follows:
                value = self[name] * (self.at(leader, year) / self[leader])
            else:
                value = self[name] * exp(self[block]) if self.changes[name].as_log_ratio else self[block]
            self._known[name, block] = value
        return self._known[name, block]

    def by_year[T](self, formula: Callable[[Mapping[str, Any]], T], years: Sequence[int]) -> list[T]:
        """A formula of the parameters in each year, worked out once for each run of years that it is the same in."""
        first = _InYear(self, years[0])
        value, results = formula(first), []

        def period(year: int) -> tuple[str | None, ...]:
            return tuple(self._block(name, year) for name in first.asked)

        known = {period(years[0]): value}
        for year in years:
            if (key := period(year)) not in known:
                known[key] = formula(_InYear(self, year))
            results.append(known[key])
        return results
