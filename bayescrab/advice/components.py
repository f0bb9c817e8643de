"""A total dead catch, such as the OFL, divided among its sources."""

import numpy as np

from bayescrab.advice.control_rule import Array
from bayescrab.population.stock import CatchSplit, Outcome, Stock


def split_catch(split: CatchSplit, catch: Array, closed: Array) -> dict[str, Array]:
    """Bycatch comes first, and the directed fishery has what is left unless it is closed.

    All but `females` add up to the catch.
    """
    expected = split.expected_bycatch
    directed = np.where(closed, 0.0, np.maximum(catch - expected, 0))
    retained, bycatch = directed / (1 + split.dead_discards), catch - directed
    parts = {"retained": retained, "directed_discard": retained * split.dead_discards}
    parts |= {name: bycatch * (amount / expected if expected else 0.0) for name, amount in split.bycatch.items()}
    if not expected and bycatch.any():
        parts["bycatch_allowance"] = bycatch
    return parts | {"females": split.female_bycatch + retained * split.dead_females}


def _by_fleet(stock: Stock, f: Array, ofl: Array) -> dict[str, Array]:
    """In the proportions that fishing at `f` gives."""
    sources = {name: catch.sum(axis=1) for name, catch in stock.catch(f).items()}
    total = np.sum(list(sources.values()), axis=0)
    return {name: catch * ofl / np.where(total > 0, total, 1) for name, catch in sources.items()}


def of_ofl(outcome: Outcome, fished: Stock, f: Array, ofl: Array, closed: Array) -> dict[str, Array]:
    if outcome.has_fleets:
        return _by_fleet(fished, f, ofl)
    if outcome.split:
        return split_catch(outcome.split, ofl, closed)
    share = outcome.legal_share
    return {"legal_males": ofl * share, "other_crab": ofl * (1 - share)} if share else {}


def expected_bycatch(outcome: Outcome) -> Array:
    """Next year's dead bycatch at its usual rate, with no directed fishing: zero where none is known."""
    assert outcome.stock
    nothing = np.zeros(len(outcome.stock.numbers))
    return nothing + outcome.split.expected_bycatch if outcome.split else outcome.stock.total_catch(nothing)
