"""The overfishing level of each draw, and what follows from its distribution."""

import numpy as np

from bayescrab.advice import control_rule
from bayescrab.advice.control_rule import MAX_F, Array
from bayescrab.inputs.settings import Reference
from bayescrab.population.stock import Stock

EQUATIONS = {
    "projected": "the stock decays to the fishery, which takes 1 - exp(-F) of fully selected crab; MMB then sets F",
    "linear": "F B, with B at the survey",
    "exploitation": "B (1 - exp(-F)), with B at the survey",
    "baranov": "B F / (F + M) (1 - exp(-F - M)), with B at the survey",
}


def f_for_catch(stock: Stock, catch: Array) -> Array:
    """The directed F at which total dead catch is `catch`: zero if bycatch alone takes that, and at most MAX_F."""
    return control_rule.bisect(lambda f: stock.total_catch(f) > catch, np.full(len(stock.numbers), MAX_F), steps=50)


def survey_time_catch(equation: str, f: Array, biomass: Array, M: Array) -> Array:
    if equation == "linear":
        return f * biomass
    if equation == "exploitation":
        return biomass * -np.expm1(-f)
    return biomass * f / (f + M) * -np.expm1(-(f + M))


def overfishing_limit(
    stock: Stock, f_msy: Array, b_msy: Array, M: Array, rule: Reference, equation: str, allowance: float | None
) -> tuple[Array, Array, Array]:
    """Status, F_OFL and the OFL. At level c the OFL is `allowance` or, without one, the modelled bycatch."""
    if equation == "projected":
        f_ofl = control_rule.solve(lambda f: stock.mmb(f) / b_msy, f_msy, rule)
        status, ofl = stock.mmb(f_ofl) / b_msy, stock.total_catch(f_ofl)
    else:
        status = stock.biomass() / b_msy
        f_ofl = control_rule.fishing_rate(status, f_msy, rule)
        exposed = stock.biomass() * stock.ofl_ratio
        ofl = np.where(f_ofl > 0, survey_time_catch(equation, f_ofl, exposed, M), stock.total_catch(0 * f_ofl))
    return status, f_ofl, ofl if allowance is None else np.where(status <= rule.beta, allowance, ofl)


def applied_f(stock: Stock, equation: str, f_ofl: Array, ofl: Array) -> Array:
    """The directed F that takes the OFL from the modelled stock. Under `projected` it is F_OFL itself."""
    return f_ofl if equation == "projected" else np.where(f_ofl > 0, f_for_catch(stock, ofl), 0.0)


def components(stock: Stock, f: Array, ofl: Array) -> dict[str, Array]:
    """The OFL by source, in the proportions that fishing at `f` gives."""
    sources = {name: catch.sum(axis=1) for name, catch in stock.catch(f).items()}
    total = np.sum(list(sources.values()), axis=0)
    parts = {name: catch * ofl / np.where(total > 0, total, 1) for name, catch in sources.items()}
    unassigned = np.where(total > 0, 0.0, ofl)
    return parts | ({"bycatch_allowance": unassigned} if unassigned.any() else {})


def acceptable_catch(ofl: Array, rule: Reference) -> dict[str, float]:
    max_abc = float(np.quantile(ofl, rule.p_star))
    return {"max_abc": max_abc, "abc": min(float(np.median(ofl)) * (1 - rule.buffer), max_abc)}


def chance_of_overfishing(ofl: Array, catches: Array) -> Array:
    return (np.asarray(catches)[:, None] > ofl).mean(axis=1)
