"""Published estimates run through bayescrab's dynamics and advice. Nothing is fitted."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import bayescrab
from bayescrab.advice import ofl, projection, recruitment, reference_points
from bayescrab.inputs.settings import Recruitment, Reference, Strategy
from bayescrab.population import kernels
from bayescrab.population.stock import Stock
from validation.comparison import Comparison, within

PRINTED = Path(__file__).parent / "printed"


def st_matthew_steps() -> list[Comparison]:
    """Each year of the SAFE's Table 10, stepped to the next by the kernels that the model uses."""
    spec, table = bayescrab.load("st-matthew"), pd.read_csv(PRINTED / "st-matthew-table-10.csv")
    numbers, lengths = table[spec.bins].to_numpy(float), np.array([97.5, 112.5])
    selected = [[0.4, 0.6], expit(0.188 * (lengths - 120.6)), expit(0.101 * (lengths - 125.3))]
    lethal = np.array(
        [[[*(h * np.array(s)), legal, legal]] for s, h, legal in zip(selected, (0.2, 0.8, 0.5), (1, 0.8, 0.5))]
    )
    errors = []
    for t, row in enumerate(table[:-1].itertuples()):
        M = 1.416 if row.year == 1998 else 0.18
        # The SAFE's F acts on numbers at the survey, and bayescrab's on those left at the fishery. Take the same catch.
        directed = -np.log1p(np.expm1(-row.directed) * np.exp(M * spec.timing()[0][t, 0]))
        fishing = kernels.pulse(np.array([[[directed, row.trawl, row.fixed_gear]]]), lethal)[0]
        natural = np.full((1, 1, 1), np.exp(-M))
        molt, entering = np.array([[[row.molting, row.molting, 1, 1]]]), np.array([[table["entering"][t + 1]]])
        start = numbers[t][None, None].copy()
        later = kernels.recursion(start, entering, np.eye(4)[:1], natural, fishing, molt, spec.growth[None], 0 * molt)
        errors.append(100 * (later[1, 0, 0] / numbers[t + 1] - 1))
    means = np.mean(errors, axis=0)
    return [
        Comparison(f"St Matthew Table 10 stepped a year: mean error in {s}, %", 0, x, 1)
        for s, x in zip(spec.bins, means)
    ]


def snow_crab_2010() -> tuple[Stock, np.ndarray, np.ndarray]:
    """Males at the 2010 survey, with MMB from 1978 and recruitment from 1979."""
    table, edges = pd.read_csv(PRINTED / "snow-crab-estimates.csv"), np.arange(25.0, 140, 5)
    sizes = edges[:-1] + 2.5
    growth = kernels.gamma_bins(8.015 + 0.12 * sizes, np.full(22, 0.75), edges[1:] - sizes[:, None])[0][None]
    entry = kernels.gamma_bins(np.array([11.5]), np.array([4.0]), edges[None, 1:] - 25)[0] * (sizes < 55)
    entry /= entry.sum()
    maturing = np.interp(sizes, [40, 60, 90, 98, 108], [0, 0.15, 0.2, 0.5, 1])[None, None]
    caught, kept = expit(0.158 * (sizes - 103.3))[None, None], expit(0.33 * (sizes - 96.18))
    trawl, weight, at = (
        0.01 * expit(0.077 * (sizes - 117.9))[None, None],
        np.tile(2.3e-7 * sizes**3.12948, (1, 2, 1)),
        np.array([0.62]),
    )
    stock = Stock(
        np.zeros(0), np.full((1, 1, 2, 1), 0.29), weight, weight * [[0], [1]], at, at, caught * kept,
        0.5 * caught * (1 - kept), {"trawl": trawl}, np.ones((1, 1, 22)), growth[None], maturing, entry[None], sizes,
    )  # fmt: skip
    recruits, f = table["male_recruits"].to_numpy()[1:, None], table["f"].to_numpy()[:-1]
    # The numbers of 1978 are not printed, so the replay starts at equilibrium and is compared from 1990.
    start = stock.equilibrium(f[:1], recruits.mean(keepdims=True)).numbers[0]
    effort = np.stack([f, np.ones_like(f)], axis=1)[:, None]
    fishing = kernels.pulse(effort, np.concatenate([stock.retained + stock.discarded, trawl]))[0]
    natural, every_year = np.full((len(f), 1, 2), np.exp(-0.29)), np.ones_like(fishing)
    numbers = kernels.recursion(
        start, recruits.copy(), entry, natural, fishing, every_year, growth, maturing * every_year
    )
    mmb = replace(stock, numbers=numbers[:-1]).mmb(f)
    return replace(stock, numbers=numbers[-1:]), mmb, recruits[:, 0]


def snow_crab() -> list[Comparison]:
    stock, mmb, recruits = snow_crab_2010()
    printed = pd.read_csv(PRINTED / "snow-crab-estimates.csv")["mmb"].to_numpy()[:-1]
    ratios, M, rule = (mmb / printed)[1990 - 1978 :], np.array([0.29]), Reference()
    f35, b35 = reference_points.tier3(stock, recruits[:-1].mean().reshape(1, 1))
    _, f_ofl, limit = ofl.overfishing_limit(stock, f35, b35, M, rule, "projected", None)
    future = recruitment.future(Recruitment(), stock, recruits[None, :, None], f35, b35, 1, np.random.default_rng(0))
    manager = projection.Manager(f35, b35, M, rule, None, "kt")
    target, none = (
        projection.simulate(stock, mmb[None], strategy, manager, future, np.ones((1, 1)))
        for strategy in (Strategy(kind="rule", value=0.75), Strategy(kind="none"))
    )
    name = "Snow crab 2010 replayed:"
    return [
        Comparison(f"{name} lowest ratio of MMB to Table 10, 1990-2009", 1, ratios.min(), 0.1),
        Comparison(f"{name} highest ratio", 1, ratios.max(), 0.1),
        within(f"{name} F35%", 1.24, f35[0], 0.12),
        within(f"{name} B35%, kt", 133.2, b35[0], 0.06),
        within(f"{name} F_OFL", 0.91, f_ofl[0], 0.12),
        within(f"{name} OFL, kt", 44.4, limit[0], 0.06),
        within(f"{name} MMB in 2010/11, kt", 101.9, stock.mmb(f_ofl)[0], 0.06),
        within(f"{name} Table 7a, catch at 75% of F35%, kt", 37.6, target.catch[0, 0], 0.1),
        within(f"{name} Table 7a, MMB as % of B35%", 81.1, 100 * target.status[0, 0], 0.1),
        within(f"{name} Table 7f, the same with no catch", 106.9, 100 * none.status[0, 0], 0.1),
    ]
