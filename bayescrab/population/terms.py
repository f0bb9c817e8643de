"""How a row of data is made from the population: as a sum of terms, one for each group and maturity in it."""

from typing import NamedTuple

AT_SURVEY = -1  # numbers at the start of the year
IN_FISHERY = -2  # mean numbers during the fishery, as CPUE and fishery compositions see them


class Term(NamedTuple):
    """The sum over sizes of numbers[year, group, state] * curves[curve, group] * weights[weight]."""

    row: int  # amounts first, then compositions
    year: int
    group: int
    state: int  # maturity class; the classes repeat for old-shell crab where data need them
    curve: int
    weight: int
    fleet: int  # AT_SURVEY, IN_FISHERY, or, for an amount, the fishery whose F turns mean numbers into catch
