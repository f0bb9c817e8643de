"""Each draw carried forward under a harvest strategy."""

from dataclasses import dataclass, replace

import numpy as np

from bayescrab.advice import control_rule, ofl, state_strategies
from bayescrab.advice.control_rule import MAX_F, Array
from bayescrab.advice.recruitment import Future
from bayescrab.inputs.settings import Reference, Strategy
from bayescrab.population.stock import Stock

_STATE = {"state-snow": state_strategies.snow_crab, "state-st-matthew": state_strategies.st_matthew}
MOST_TAKEN = 3.0  # the F at which a catch is capped, if Fmsy is lower: 95% of fully selected crab


@dataclass(frozen=True)
class Manager:
    """What sets each year's catch. Reference points stay as they were estimated."""

    f_msy: Array
    b_msy: Array
    M: Array
    rule: Reference
    allowance: float | None
    unit: str


@dataclass(frozen=True)
class Paths:
    """By draw and year."""

    mmb: Array
    status: Array
    catch: Array
    retained: Array
    f: Array
    capped: Array


def _directed_f(
    stock: Stock, strategy: Strategy, manager: Manager, error: Array, rebuilt: Array
) -> tuple[Array, Array]:
    """This year's F, and whether the stock could not supply the catch that was asked for."""
    never = np.zeros(len(error), bool)
    if strategy.kind in ("none", "f"):
        constant = manager.f_msy if strategy.value is None else strategy.value
        return np.full(len(error), constant if strategy.kind == "f" else 0.0), never
    if strategy.kind in _STATE:
        target = _STATE[strategy.kind](stock, error, manager.unit)
        f = control_rule.bisect(
            lambda f: stock.counted.catch(f)["retained"].sum(axis=1) > target, np.full(len(error), MAX_F)
        )
    elif strategy.kind == "catch":
        f = ofl.f_for_catch(stock, np.full(len(error), strategy.value))
    else:
        before = 1.0 if strategy.value is None else strategy.value
        multiple = np.where(rebuilt, before if strategy.once_rebuilt is None else strategy.once_rebuilt, before)
        rule = manager.rule
        # The error is in the biomass that the rule is given, which is the same as dividing Bmsy by it.
        status, f, limit = ofl.overfishing_limit(
            stock, multiple * manager.f_msy, manager.b_msy / error, manager.M, rule, rule.equation, manager.allowance
        )
        by_catch = (status <= rule.beta) & bool(manager.allowance) | (f > 0) & (rule.equation != "projected")
        if not by_catch.any():
            return f, never
        f = np.where(by_catch, ofl.f_for_catch(stock, limit), f)
    most = np.maximum(MOST_TAKEN, manager.f_msy)
    return np.minimum(f, most), f > most


def simulate(
    stock: Stock, past_mmb: Array, strategy: Strategy, manager: Manager, future: Future, errors: Array
) -> Paths:
    """`errors` multiply the biomass that the manager sees, by draw and year."""
    if strategy.kind == "none":
        stock = replace(stock, bycatch={})
    history, rebuilt, rows = past_mmb, np.zeros(len(errors), bool), []
    for year, error in enumerate(errors.T):
        f, capped = _directed_f(stock, strategy, manager, error, rebuilt)
        mmb, sources = stock.mmb(f), stock.catch(f)
        status = (mmb if manager.rule.equation == "projected" else stock.biomass()) / manager.b_msy
        rows.append(
            (mmb, status, np.sum(list(sources.values()), axis=(0, 2)), sources["retained"].sum(axis=1), f, capped)
        )
        rebuilt |= status >= 1
        history = np.column_stack([history[:, -future.lag :], mmb])
        stock = stock.step(f, future.recruits(year, history))
    return Paths(*(np.column_stack(column) for column in zip(*rows)))


def statistics(paths: Paths) -> dict[str, float | None]:
    """The performance statistics of Siddeek et al. (2010). A time to rebuild is None if beyond the projection."""
    reached = paths.status >= 1
    waits = np.where(reached.any(axis=1), reached.argmax(axis=1) + 1.0, np.inf)
    low, median, high = np.quantile(waits, [0.25, 0.5, 0.75], method="inverted_cdf")
    found = {
        "years_to_rebuild": median,
        "years_q25": low,
        "years_q75": high,
        "p_rebuilt": reached.any(axis=1).mean(),
        "share_overfished": np.mean(paths.status < 0.5),
        "share_closed": np.mean(paths.f == 0),
        "final_status": np.median(paths.status[:, -1]),
        "yield_1_10": np.median(paths.retained[:, :10].mean(axis=1)),
        "yield_11_20": np.median(paths.retained[:, 10:20].mean(axis=1)) if paths.f.shape[1] > 10 else np.nan,
        "share_capped": paths.capped.any(axis=1).mean(),
    }
    return {name: float(value) if np.isfinite(value) else None for name, value in found.items()}
