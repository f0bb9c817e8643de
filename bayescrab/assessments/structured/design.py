"""Rows of data as the integer table of terms that the `observe` kernel adds up."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescrab.population.terms import AT_SURVEY, IN_FISHERY, Term

if TYPE_CHECKING:
    from bayescrab.assessments.structured.assessment import Structured

CURVES = ("total", "retained", "discard")  # each fleet has these three, in blocks


@dataclass(frozen=True)
class Design:
    terms: np.ndarray
    weights: np.ndarray
    counts: tuple[int, int, int]  # rows of index, catch and composition
    has_shell: bool


def _states(spec: "Structured", row: Any) -> list[tuple[int, np.ndarray]]:
    """The states that a row counts, each with a multiplier by bin. New shell is all crab less old shell."""
    wanted = {"all": [0, 1], "immature": [0], "mature": [1]}[row.maturity]
    if spec.maturities == 2:
        states = [(state, np.ones(len(spec.bins))) for state in wanted]
    else:
        mature = spec.currency_mask[0, 0]  # by size or stage, where there is no terminal molt
        states = [(0, np.array([1 - mature, mature])[wanted].sum(axis=0))]
    old = [(state + spec.maturities, share * (1 if row.shell == "old" else -1)) for state, share in states]
    return {"all": states, "old": old, "new": states + old}[row.shell]


def design(spec: "Structured") -> Design:
    fleets, fisheries = list(spec.fleets), list(spec.fisheries)
    terms: list[Term] = []
    weights: dict[bytes, int] = {}
    counts, at = [], 0
    for kind in ("index", "catch", "composition"):
        rows = list(spec.observations[kind].itertuples()) if kind in spec.observations else []
        counts.append(len(rows))
        for at_row, row in enumerate(rows, at):
            year = row.year - spec.years[0]
            curve = CURVES.index(row.type) * len(fleets) + fleets.index(row.fleet)
            fleet = AT_SURVEY if row.is_survey else fisheries.index(row.fleet) if kind == "catch" else IN_FISHERY
            for group in row.groups:
                for state, share in _states(spec, row):
                    weight = share * np.array(row.mask) * spec.row_weight(row, group, state)
                    position = weights.setdefault(weight.astype(float).tobytes(), len(weights))
                    terms.append(Term(at_row, year, group, state, curve, position, fleet))
        at += len(rows)
    table = np.array(terms, np.int64).reshape(-1, len(Term._fields))
    matrix = np.array([np.frombuffer(weight) for weight in weights]).reshape(-1, len(spec.bins))
    return Design(table, matrix, (counts[0], counts[1], counts[2]), any(t.state >= spec.maturities for t in terms))
