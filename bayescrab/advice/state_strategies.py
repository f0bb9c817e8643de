"""The State of Alaska's harvest strategies as the 2010 SAFE gives them: next year's retained catch, for each draw."""

import numpy as np

from bayescrab.advice.control_rule import Array
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.units import factor
from bayescrab.population.stock import Stock


def snow_crab(stock: Stock, error: Array, unit: str) -> Array:
    """Up to 22.5% of surveyed MMB, on a slope in surveyed mature biomass of both sexes (the SAFE's equation 13).

    The cap of 58% is put on all males of 102 mm or more; the State counts only some of the old-shell ones.
    """
    if stock.numbers.shape[1:3] != (2, 2) or stock.surveyed is None:
        raise InputError("The state-snow strategy needs a size model with two sexes, a terminal molt and a survey.")
    kt = factor("kt", unit)
    seen = stock.numbers * stock.weight * stock.surveyed[:, :, None] * error[:, None, None, None]
    ratio = seen[:, :, 1].sum(axis=(1, 2)) / (418.03 * kt)
    rate = np.where(ratio < 0.25, 0.0, 0.225 * (np.minimum(ratio, 1) + 0.35) / 1.35)
    catch = np.minimum(rate * seen[:, 0, 1].sum(axis=1), 0.58 * (seen[:, 0] * (stock.sizes >= 102)).sum(axis=(1, 2)))
    return np.where(catch < 6.804 * kt, 0.0, catch)


def st_matthew(stock: Stock, error: Array, unit: str) -> Array:
    """10% of mature males at 2.9 million lb of July MMB, rising to 20% at 11.6, and at most 40% of legal males."""
    mmb = stock.biomass() * error * factor(unit, "million lb")
    rate = np.where(mmb < 2.9, 0.0, np.interp(mmb, [2.9, 11.6], [0.1, 0.2]))
    retained = stock.retained.sum(axis=0)
    is_legal = (retained > 0.5 * retained.max(axis=(1, 2), keepdims=True))[:, :, None]
    mature, legal = ((stock.numbers * mask).sum(axis=(1, 2, 3)) for mask in (stock.currency / stock.weight, is_legal))
    landed_weight = stock.weight if stock.landed_weight is None else stock.landed_weight
    mean_weight = (stock.numbers * is_legal * landed_weight).sum(axis=(1, 2, 3)) / legal
    return np.minimum(rate * mature, 0.4 * legal) * error * mean_weight
