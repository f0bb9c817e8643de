"""`step`, taken once for each year of a model."""

import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.population.dynamics import Molt, step


def numbers_by_year(
    initial: TensorVariable, survival: TensorVariable, molt: Molt[TensorVariable], recruits: TensorVariable
) -> TensorVariable:
    """Numbers by year, group, maturity and size.

    `survival` and `recruits` start with a year axis. So does each part of `molt` that changes over time.
    """
    parts = {"chance": molt.chance, "growth": molt.growth, "maturing": molt.maturing}
    yearly = {name: part for name, part in parts.items() if part.ndim == (4 if name == "growth" else 3)}
    steady = {name: part for name, part in parts.items() if name not in yearly}

    def one_year(*arrays: TensorVariable) -> TensorVariable:
        this = dict(zip(["survival", "recruits", *yearly, "numbers", *steady], arrays))
        this_molt = Molt(this["chance"], this["growth"], this["maturing"], molt.maturities)
        return pt.specify_shape(
            step(this["numbers"], this["survival"], this_molt, this["recruits"]), initial.type.shape
        )

    sequences = [survival, recruits, *yearly.values()]
    later = pytensor.scan(one_year, sequences, [initial], list(steady.values()), strict=True, return_updates=False)
    return pt.concatenate([initial[None], later])
