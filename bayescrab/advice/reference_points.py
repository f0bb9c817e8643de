"""Fmsy and Bmsy proxies for each draw: from spawning per recruit (Tier 3), or from M and past biomass (Tier 4)."""

from dataclasses import replace

import numpy as np

from bayescrab.advice.control_rule import MAX_F, Array, bisect
from bayescrab.population.stock import Stock


def equilibrium_mmb(stock: Stock, f: Array, recruits: Array) -> Array:
    return stock.equilibrium(f, recruits).mmb(f)


def unfished_mmb(stock: Stock, recruits: Array) -> Array:
    return equilibrium_mmb(replace(stock, bycatch={}), np.zeros(len(recruits)), recruits)


def tier3(stock: Stock, recruits: Array, spr: float = 0.35, most: float = MAX_F) -> tuple[Array, Array]:
    """F35% and B35%, or those for another `spr`, given mean recruitment by draw and group. Bycatch goes on as usual.

    F35% is `most` where no F brings MMB per recruit down to 35%, as when many mature males are too small to catch.
    """
    recruits, stock = recruits[:, stock.counted_groups], stock.counted
    b35 = spr * unfished_mmb(stock, recruits)
    return bisect(lambda f: equilibrium_mmb(stock, f, recruits) < b35, np.full(len(b35), most), steps=38), b35


def mean_over(series: Array, positions: list[int]) -> Array:
    """A mean by draw. Years without a value, as a raw survey has, do not count."""
    return np.ma.masked_invalid(series[:, positions]).mean(axis=1).filled(np.nan)
