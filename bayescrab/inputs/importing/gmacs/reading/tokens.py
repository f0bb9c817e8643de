"""GMACS reads words and ignores lines. Its files name no version, so each known layout is tried in turn."""

import math
import re
from collections.abc import Callable, Iterable
from typing import NoReturn, Self

from bayescrab.inputs.cells import PLAIN_NUMBER
from bayescrab.inputs.errors import LIMITS, InputError

type Words = list[tuple[int, str]]  # each with its line


class Code(int):
    """A whole number that knows its line, so that a refusal can name it."""

    line: int

    def __new__(cls, value: int, line: int = 0) -> Self:
        code = super().__new__(cls, value)
        code.line = line
        return code


class MismatchError(Exception):
    def __init__(self, position: int, message: str) -> None:
        super().__init__(message)
        self.position = position


def words_of(text: str) -> Words:
    """Each word outside the comments."""
    return [(n, word) for n, line in enumerate(text.split("\n"), 1) for word in line.partition("#")[0].split()]


def is_number(word: str) -> bool:
    return bool(re.fullmatch(PLAIN_NUMBER, word)) and math.isfinite(float(word))


class Reader:
    def __init__(self, words: Words) -> None:
        self.words, self.at = words, 0

    @property
    def next_line(self) -> int:
        return self.words[min(self.at, len(self.words) - 1)][0]

    def reject(self, message: str) -> NoReturn:
        raise MismatchError(self.at, message)

    def word(self, what: str) -> str:
        self.at += 1
        if self.at > len(self.words):
            self.reject(f"the file ends where {what} should be. It has been cut short, or a count is too large")
        return self.words[self.at - 1][1]

    def number(self, what: str) -> float:
        if not is_number(word := self.word(what)):
            self.reject(f"{what} should be a number, not '{word[:30]}'")
        return float(word)

    def numbers(self, what: str, count: int) -> list[float]:
        return [self.number(what) for _ in range(count)]

    def integer(self, what: str, low: int, high: int) -> int:
        return int(self.code(what, low, high))

    def code(self, what: str, low: int, high: int) -> Code:
        line, value = self.next_line, self.number(what)
        if not value.is_integer() or not low <= value <= high:
            allowed = f"{low}" if low == high else f"a whole number from {low} to {high}"
            self.reject(f"{what} should be {allowed}, not {value:g}")
        return Code(int(value), line)

    def codes(self, what: str, count: int, low: int, high: int) -> list[Code]:
        return [self.code(what, low, high) for _ in range(count)]

    def count(self, what: str) -> int:
        return self.integer(f"the number of {what}", 0, LIMITS["rows in a table"])

    def end(self) -> None:
        self.integer("the end mark", 9999, 9999)


def first_that_fits[L, T](text: str, name: str, kind: str, layouts: Iterable[L], read: Callable[[Words, L], T]) -> T:
    if not (words := words_of(text)):
        raise InputError(f"{name}: the file holds no data.")
    failures = []
    for layout in layouts:
        try:
            return read(words, layout)
        except MismatchError as mismatch:
            failures.append(mismatch)
    # The layout that got furthest is most likely the file's own, so its complaint is the useful one.
    furthest = max(reversed(failures), key=lambda failure: failure.position)
    line = words[min(furthest.position, len(words)) - 1][0]
    raise InputError(f"{name}, line {line}: {furthest}. It fits no known layout of a GMACS {kind}.")
