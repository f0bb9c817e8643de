"""What a fleet would observe: each row of data as a sum over the classes of crab that it counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pytensor.tensor import TensorVariable

from bayescrab.population.maths import Array, Values


class Term(NamedTuple):
    """One group and state's part in a row: by size, present[moment, group, state] * curves[curve, group] * weight."""

    moment: int  # a time in one year, such as its survey, or the mean over its fishery
    group: int
    state: int  # maturity class; the classes repeat for old-shell crab where data need them
    curve: int
    weight: Array  # by size: 1 or the weight of a crab, and 0 outside the row's sizes


class Table(NamedTuple):
    """The fields of `Term`, each by row and term. Rows with fewer terms than others are filled with zero weights."""

    moment: Array
    group: Array
    state: Array
    curve: Array
    weight: Array


def table_of(rows: Sequence[Sequence[Term]]) -> Table:
    width = max(map(len, rows))
    padded = [[*terms, *[terms[0]._replace(weight=0 * terms[0].weight)] * (width - len(terms))] for terms in rows]
    return Table(*(np.array([[term[i] for term in terms] for terms in padded]) for i in range(len(Table._fields))))


def by_term(table: Table, present: Values, curves: Values) -> Values:
    """By row, term and size."""
    return present[table.moment, table.group, table.state] * (curves[table.curve, table.group] * table.weight)


def pooled(cells: TensorVariable, top: Array, bins: int) -> TensorVariable:
    """Each row with the bins above its `top` added to that one."""
    size, last = np.arange(bins), top[:, None]
    if not (size > last).any():
        return cells
    return cells * (size <= last) + (cells * (size > last)).sum(axis=1, keepdims=True) * (size == last)


def shares(cells: TensorVariable, floor: TensorVariable | Array, used: Array) -> TensorVariable:
    """Each row as proportions, with its `floor` added to each bin that it uses."""
    kept = 1 / (1 + floor[:, None] * used.sum(axis=1, keepdims=True))
    return cells * (kept / cells.sum(axis=1, keepdims=True)) + floor[:, None] * kept * used
