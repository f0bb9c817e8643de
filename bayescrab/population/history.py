"""`step`, taken once for each year of a model, or until the stock settles."""

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.population.dynamics import Molt, step
from bayescrab.population.seasons import Year


def numbers_by_year(
    initial: TensorVariable,
    survival: TensorVariable,
    molt: Molt[TensorVariable],
    recruits: TensorVariable,
    survival_after: TensorVariable | float = 1.0,
) -> TensorVariable:
    """Numbers by year, group, maturity and size.

    The survivals and `recruits` start with a year axis. So does each part of `molt` that changes over time.
    """
    parts = {"chance": molt.chance, "growth": molt.growth, "maturing": molt.maturing}
    yearly = {"survival": survival, "recruits": recruits} | {name: parts[name] for name in molt.yearly_parts}
    if isinstance(survival_after, TensorVariable):
        yearly["after"] = survival_after
    steady = {name: part for name, part in parts.items() if name not in yearly}

    def one_year(*arrays: TensorVariable) -> TensorVariable:
        this = dict(zip([*yearly, "numbers", *steady], arrays))
        this_molt = Molt(this["chance"], this["growth"], this["maturing"], molt.maturities)
        later = step(this["numbers"], this["survival"], this_molt, this["recruits"], this.get("after", survival_after))
        return pt.specify_shape(later, initial.type.shape)

    sequences, others = list(yearly.values()), list(steady.values())
    later = pytensor.scan(one_year, sequences, [initial], others, strict=True, return_updates=False)
    return pt.concatenate([initial[None], later])


def settled(year: Year[TensorVariable], recruits: TensorVariable, shape: tuple[int, int, int]) -> TensorVariable:
    """The numbers, by group, maturity and size, that this year leaves as they are. `recruits` are by group and size.

    As in `Equilibrium`, no crab shrinks or turns immature, so each class can be solved in turn.
    """
    groups, count, end = shape[0], shape[1] * shape[2], year.calendar.seasons
    one_crab = pt.constant(np.eye(count).reshape(count, 1, *shape[1:]) * np.ones(shape))
    moves = year.at(end, one_crab, 0 * recruits).reshape((count, groups, count))

    def solve(moved: TensorVariable, origin: TensorVariable, numbers: TensorVariable) -> TensorVariable:
        staying = (moved * origin).sum(axis=1, keepdims=True)
        solved = numbers + moved * ((numbers * origin).sum(axis=1, keepdims=True) / (1 - staying))
        return pt.specify_shape(solved, (groups, count))

    arriving = pt.specify_shape(year.arrivals(recruits, end).reshape((groups, count)), (groups, count))
    solved = pytensor.scan(solve, [moves, pt.constant(np.eye(count))], [arriving], return_updates=False)
    return solved[-1].reshape(shape)
