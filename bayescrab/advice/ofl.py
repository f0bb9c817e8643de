"""The overfishing level of each draw, and what follows from its distribution."""

from dataclasses import dataclass, replace

import numpy as np

from bayescrab.advice import control_rule
from bayescrab.advice.control_rule import MAX_F, Array
from bayescrab.inputs.settings import Reference
from bayescrab.population.stock import Outcome, Stock

EQUATIONS = {
    "projected": "the stock decays to the fishery, which takes 1 - exp(-F) of fully selected crab; MMB then sets F",
    "linear": "F B, with B at the survey",
    "exploitation": "B (1 - exp(-F)), with B at the survey",
    "baranov": "B F / (F + M) (1 - exp(-F - M)), with B at the survey",
    "decayed": "B (1 - exp(-F)), with B at the survey less natural mortality until mating; that B sets F",
}


def f_for_catch(stock: Stock, catch: Array) -> Array:
    """The directed F at which total dead catch is `catch`: zero if bycatch alone takes that, and at most MAX_F."""
    return control_rule.bisect(lambda f: stock.total_catch(f) > catch, np.full(len(stock.numbers), MAX_F), steps=50)


def survey_time_catch(equation: str, f: Array, biomass: Array, M: Array) -> Array:
    if equation == "linear":
        return f * biomass
    if equation in ("exploitation", "decayed"):
        return biomass * -np.expm1(-f)
    return biomass * f / (f + M) * -np.expm1(-(f + M))


@dataclass(frozen=True)
class Limit:
    """What the control rule gives for each draw."""

    status: Array
    f_ofl: Array
    ofl: Array
    closed: Array  # at level c, where the directed fishery is shut and the OFL is bycatch alone


def closed_limit(outcome: Outcome) -> float | None:
    """The OFL at level c: the allowance, or else expected bycatch. None leaves it to the stock's own bycatch fleets."""
    return outcome.split.expected_bycatch if outcome.allowance is None and outcome.split else outcome.allowance


def catch_at(stock: Stock, equation: str, f: Array, M: Array) -> Array:
    """Total dead catch at this F, by one of the equations."""
    if equation == "projected":
        return stock.total_catch(f)
    return np.where(
        f > 0, survey_time_catch(equation, f, stock.ofl_biomass(equation == "decayed"), M), stock.total_catch(0 * f)
    )


def overfishing_limit(
    stock: Stock, f_msy: Array, b_msy: Array, M: Array, rule: Reference, equation: str, allowance: Array | float | None
) -> Limit:
    """At level c the OFL is `allowance` or, without one, the modelled bycatch."""
    if equation == "projected":
        solve = control_rule.iterate if rule.follows_gmacs("ten-steps") else control_rule.solve
        f_ofl = solve(lambda f: stock.mmb(f) / b_msy, f_msy, rule)
        status = stock.mmb(f_ofl) / b_msy
    else:
        status = (stock.decayed_biomass() if equation == "decayed" else stock.biomass()) / b_msy
        f_ofl = control_rule.fishing_rate(status, f_msy, rule)
    ofl, closed = catch_at(stock, equation, f_ofl, M), (status <= rule.beta) & (f_ofl == 0)
    return Limit(status, f_ofl, ofl if allowance is None else np.where(closed, allowance, ofl), closed)


def taking(stock: Stock, limit: Limit, equation: str) -> tuple[Stock, Array]:
    """The stock and the directed F that take the OFL.

    At level c that F is zero, and bycatch is scaled to the OFL. A stock with no bycatch fleets is given one, which
    kills the sizes that the directed fishery does.
    """
    f = limit.f_ofl if equation == "projected" else np.where(limit.f_ofl > 0, f_for_catch(stock, limit.ofl), 0.0)
    usual = stock.total_catch(0 * f)
    if not (scaled := limit.closed & ~np.isclose(usual, limit.ofl, rtol=1e-9, atol=0)).any():
        return stock, f
    fleets, otherwise = stock.bycatch, 1.0
    if not usual.any():
        fleets, otherwise = stock.bycatch | {"bycatch_allowance": stock.retained + stock.discarded}, 0.0

    def times(log_multiple: Array) -> Stock:
        multiple = np.where(scaled, np.expm1(log_multiple), otherwise)[:, None, None]
        return replace(stock, bycatch={name: rate * multiple for name, rate in fleets.items()})

    most = np.full(len(f), np.log1p(MAX_F if not usual.any() else 1e12))
    return times(control_rule.bisect(lambda x: times(x).total_catch(0 * f) > limit.ofl, most, steps=50)), f


def acceptable_catch(draws: Array, rule: Reference, adopted: float | None = None) -> dict[str, float]:
    """The figures to adopt. The OFL is the median of its draws, unless another is `adopted`."""
    ofl = float(np.median(draws)) if adopted is None else adopted
    max_abc = min(float(np.quantile(draws, rule.p_star)), ofl)
    return {"ofl": ofl, "max_abc": max_abc, "abc": min(ofl * (1 - rule.buffer), max_abc)}


def chance_of_overfishing(ofl: Array, catches: Array) -> Array:
    return (np.asarray(catches)[:, None] > ofl).mean(axis=1)
