"""Each draw carried forward under a harvest strategy."""

from dataclasses import dataclass, replace

import numpy as np

from bayescrab.advice import components, control_rule, ofl, state_strategies
from bayescrab.advice.control_rule import MAX_F, Array
from bayescrab.advice.recruitment import Future
from bayescrab.inputs.settings import Reference, Strategy
from bayescrab.population.stock import CatchSplit, Stock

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
    split: CatchSplit | None = None  # how dead catch divides, in a model with no fleets


@dataclass(frozen=True)
class Paths:
    """By draw and year."""

    mmb: Array  # at mating
    biomass: Array  # at the survey
    status: Array  # whichever of those Bmsy is a mean of, over Bmsy
    catch: Array  # all that dies
    retained: Array  # in a model with neither fleets nor a `split`, all that the directed fishery kills
    f: Array  # directed; in a model with no fleets, it takes the usual bycatch too
    closed: Array  # nothing could be landed
    capped: Array  # the stock could not supply the catch that was asked for


def _by_rule(stock: Stock, multiple: Array, manager: Manager, error: Array) -> tuple[Stock, Array]:
    rule = manager.rule
    # The error is in the biomass that the rule is given, which is the same as dividing Bmsy by it.
    limit = ofl.overfishing_limit(
        stock, multiple * manager.f_msy, manager.b_msy / error, manager.M, rule, rule.equation, manager.allowance
    )
    return ofl.taking(stock, limit, rule.equation)


def _fishing(
    stock: Stock, strategy: Strategy, year: int, manager: Manager, error: Array, rebuilt: Array
) -> tuple[Stock, Array, Array | float]:
    """The stock with this year's bycatch, the directed F that the strategy asks for, and the most that it can have."""
    if strategy.tier == 4:
        manager = replace(manager, f_msy=control_rule.tier4_f_msy(manager.rule, manager.M))
    value, most = strategy.value_in(year), np.maximum(MOST_TAKEN, manager.f_msy)
    match strategy.kind:
        case "none":
            return replace(stock, bycatch={}), np.zeros(len(error)), np.inf
        case "f":
            return stock, np.full(len(error), manager.f_msy if value is None else value), np.inf
        case "catch":
            return stock, ofl.f_for_catch(stock, np.full(len(error), value)), most
        case "rule":
            before = 1.0 if value is None else value
            multiple = np.where(rebuilt, before if strategy.once_rebuilt is None else strategy.once_rebuilt, before)
            is_rate = manager.rule.equation == "projected"  # the others set a catch, which the stock may lack
            return *_by_rule(stock, multiple, manager, error), np.inf if is_rate else most
    target = _STATE[strategy.kind](stock, error, manager.unit)
    upper = np.full(len(error), MAX_F)
    return stock, control_rule.bisect(lambda f: stock.counted.catch(f)["retained"].sum(axis=1) > target, upper), most


def simulate(
    stock: Stock, past_mmb: Array, strategy: Strategy, manager: Manager, future: Future, errors: Array
) -> Paths:
    """`errors` multiply the biomass that the manager sees, by draw and year."""
    stock = replace(stock, released=None)  # the catch is what the stock loses, however an OFL is counted
    history, rebuilt, rows = past_mmb, np.zeros(len(errors), bool), []
    for year, error in enumerate(errors.T):
        fished, wanted, most = _fishing(stock, strategy, year, manager, error, rebuilt)
        f = np.minimum(wanted, most)
        series = {"mmb": fished.mmb(f), "biomass": stock.biomass()}
        status = series[control_rule.status_series(manager.rule)] / manager.b_msy
        sources = {name: catch.sum(axis=1) for name, catch in fished.catch(f).items()}
        catch, retained = np.sum(list(sources.values()), axis=0), sources["retained"]
        if manager.split:
            retained = components.split_catch(manager.split, catch, closed=f == 0)["retained"]
        rows.append((*series.values(), status, catch, retained, f, retained == 0, wanted > most))
        rebuilt |= status >= 1
        history = np.column_stack([history[:, -future.lag :], series["mmb"]])
        stock = replace(stock, numbers=fished.step(f, future.recruits(year, history)).numbers)
    return Paths(*(np.column_stack(column) for column in zip(*rows)))


def statistics(paths: Paths, beta: float = 0.25) -> dict[str, float | None]:
    """The performance statistics of Siddeek et al. (2010). A time to rebuild is None if beyond the projection.

    A `share_` is over all years and draws. The rest are medians and quartiles over draws. `below_beta` is their
    closed fishery: the share of years in which true status is at or below beta, whatever the manager saw.
    """
    reached = paths.status >= 1
    waits = np.where(reached.any(axis=1), reached.argmax(axis=1) + 1.0, np.inf)
    low, median, high = np.quantile(waits, [0.25, 0.5, 0.75], method="inverted_cdf")
    by_draw = {
        "final_status": paths.status[:, -1],
        "yield_1_10": paths.retained[:, :10].mean(axis=1),
        "yield_11_20": paths.retained[:, 10:20].mean(axis=1) if paths.f.shape[1] > 10 else np.full(1, np.nan),
        "overfished": np.mean(paths.status < 0.5, axis=1),
        "below_beta": np.mean(paths.status <= beta, axis=1),
    }
    found = {
        "years_to_rebuild": median,
        "years_q25": low,
        "years_q75": high,
        "p_rebuilt": reached.any(axis=1).mean(),
        "share_overfished": np.mean(paths.status < 0.5),
        "share_closed": paths.closed.mean(),
        **{name: np.median(values) for name, values in by_draw.items()},
        "share_capped": paths.capped.any(axis=1).mean(),
        **{f"{name}_q{q}": np.percentile(values, q) for name, values in by_draw.items() for q in (25, 75)},
    }
    return {name: float(value) if np.isfinite(value) else None for name, value in found.items()}
