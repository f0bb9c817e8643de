"""The Council's sloped control rule, and the bisection that solves it."""

from collections.abc import Callable

import numpy as np

from bayescrab.inputs.settings import Reference

type Array = np.ndarray

LEVELS = "abc"
MAX_F = 100.0  # stands for "everything that the gear selects"


def bisect(too_high: Callable[[Array], Array], upper: Array, steps: int = 44) -> Array:
    """For each draw, the largest F in [0, upper] that is not too high."""
    low, high = np.zeros_like(upper), upper
    for _ in range(steps):
        middle = (low + high) / 2
        over = too_high(middle)
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return np.where(too_high(upper), low, upper)


def status_series(rule: Reference) -> str:
    """The series that Bmsy is a mean of, and so the only one that may be set against MSST."""
    return "mmb" if rule.equation == "projected" else "biomass"


def status_quantity(rule: Reference) -> str:
    """The biomass that sets the coming year's status. Only the decayed equation takes it at another time than Bmsy."""
    return "decayed_biomass" if rule.equation == "decayed" else status_series(rule)


def tier4_f_msy(rule: Reference, M: Array) -> Array:
    return rule.gamma * (M if rule.M is None else np.full_like(M, rule.M))


def fishing_rate(status: Array, f_msy: Array, rule: Reference) -> Array:
    """Directed F at this status, B / Bmsy."""
    return np.where(status > rule.beta, f_msy * (np.minimum(status, 1) - rule.alpha) / (1 - rule.alpha), 0.0)


def level(status: Array, rule: Reference) -> Array:
    """0, 1 or 2, for levels a, b and c."""
    return (status <= 1).astype(int) + (status <= rule.beta)


def solve(status_after: Callable[[Array], Array], f_msy: Array, rule: Reference) -> Array:
    """The F that the rule gives at the status that this F leaves.

    The rule jumps at beta. Where fishing at it would push the stock below beta, this is the F that leaves it there.
    """
    return bisect(lambda f: f > fishing_rate(status_after(f), f_msy, rule), f_msy)


def iterate(status_after: Callable[[Array], Array], f_msy: Array, rule: Reference) -> Array:
    """The same as GMACS finds it, in ten steps up from no fishing. It does not stop at beta."""
    share = np.zeros_like(f_msy)
    for _ in range(10):
        wanted = (status_after(share * f_msy) - rule.alpha) / (1 - rule.alpha)
        share = np.maximum(wanted, np.maximum(0.1 * share, 1e-5))
    return np.select([status_after(f_msy) > 1, status_after(0 * f_msy) < rule.beta], [f_msy, 0.0], share * f_msy)
