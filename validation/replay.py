"""Published estimates run through bayescrab's dynamics and advice. Nothing is fitted."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import bayescrab
from bayescrab.advice import ofl, projection, recruitment, reference_points
from bayescrab.inputs.settings import Recruitment, Reference, Strategy
from bayescrab.population import dynamics, growth
from bayescrab.population.parameters import constant
from bayescrab.population.seasons import around_a_pulse
from bayescrab.population.stock import Stock
from bayescrab.system.interpreting import INTERPRETED
from validation.comparison import Row, near, within

PRINTED = Path(__file__).parent / "printed"
ESTIMATES = "the published estimates"


def st_matthew_steps() -> list[Row]:
    """Each year of the SAFE's Table 10, stepped to the next as the model steps it."""
    data, table = bayescrab.load("st-matthew").data, pd.read_csv(PRINTED / "st-matthew-table-10.csv")
    numbers, lengths = table[data.layout.bins].to_numpy(float), np.array([97.5, 112.5])
    selected = [[0.4, 0.6], expit(0.188 * (lengths - 120.6)), expit(0.101 * (lengths - 125.3))]
    lethal = np.array(
        [[[*(h * np.array(s)), legal, legal]] for s, h, legal in zip(selected, (0.2, 0.8, 0.5), (1, 0.8, 0.5))]
    )
    errors = []
    for t, row in enumerate(table[:-1].itertuples()):
        M = 1.416 if row.year == 1998 else 0.18
        # The SAFE's F acts on numbers at the survey, and bayescrab's on those left at the fishery. Take the same catch.
        directed = -np.log1p(np.expm1(-row.directed) * np.exp(M * data.fishery_time[t, 0]))
        survival = np.exp(-M - np.array([directed, row.trawl, row.fixed_gear]) @ lethal[:, 0])
        molt = dynamics.Molt(np.array([row.molting, row.molting, 1, 1]), data.growth, np.zeros(4), maturities=1)
        later = dynamics.step(numbers[t, None], survival, molt, table["entering"][t + 1] * np.eye(4)[:1])
        errors.append(100 * (later[0] / numbers[t + 1] - 1))
    means = np.mean(errors, axis=0)
    return [
        near(f"St Matthew Table 10 stepped a year: mean error in {s}, %", 0, x, 1).given(ESTIMATES)
        for s, x in zip(data.layout.bins, means)
    ]


def snow_crab_2010() -> tuple[Stock, np.ndarray, np.ndarray]:
    """Males at the 2010 survey, with MMB from 1978 and recruitment from 1979."""
    table, edges = pd.read_csv(PRINTED / "snow-crab-estimates.csv"), np.arange(25.0, 140, 5)
    sizes = edges[:-1] + 2.5
    matrix = growth.growth_matrix(constant(8.015 + 0.12 * sizes), constant(0.75), edges).eval(mode=INTERPRETED)[None]
    entry = growth.entry_sizes(constant(11.5), constant(4.0), edges, 6).eval(mode=INTERPRETED)[None]
    maturing = np.interp(sizes, [40, 60, 90, 98, 108], [0, 0.15, 0.2, 0.5, 1])[None, None]
    caught, kept = expit(0.158 * (sizes - 103.3))[None, None], expit(0.33 * (sizes - 96.18))
    trawl, weight, at = (
        0.01 * expit(0.077 * (sizes - 117.9))[None, None],
        np.tile(2.3e-7 * sizes**3.12948, (1, 2, 1)),
        np.array([0.62]),
    )
    stock = Stock(
        np.zeros(0), np.full((1, 1, 2, 1), 0.29), weight, weight * [[0], [1]], np.array(around_a_pulse(at, at)),
        caught[None] * kept, 0.5 * caught[None] * (1 - kept), {"trawl": trawl[None]},
        np.ones((1, 1, 22)), matrix[None], maturing, entry[None], sizes,
    )  # fmt: skip
    recruits, f = table["male_recruits"].to_numpy()[1:, None], table["f"].to_numpy()[:-1]
    # The numbers of 1978 are not printed, so the replay starts at equilibrium and is compared from 1990.
    stock, mmb = stock.equilibrium(f[:1], recruits.mean(keepdims=True)), []
    for fished, entering in zip(f[:, None], recruits[:, None]):
        mmb.append(stock.mmb(fished)[0])
        stock = stock.step(fished, entering)
    return stock, np.array(mmb), recruits[:, 0]


def snow_crab() -> list[Row]:
    stock, mmb, recruits = snow_crab_2010()
    printed = pd.read_csv(PRINTED / "snow-crab-estimates.csv")["mmb"].to_numpy()[:-1]
    ratios, M, rule = (mmb / printed)[1990 - 1978 :], np.array([0.29]), Reference()
    f35, b35 = reference_points.tier3(stock, recruits[:-1].mean().reshape(1, 1))
    limit = ofl.overfishing_limit(stock, f35, b35, M, rule, "projected", None)
    past, one = recruits[None, :, None], np.ones((1, 1))
    future = recruitment.future(Recruitment(), stock, past, recruits[-1:], f35, b35, 1, np.random.default_rng(0))
    curve = recruitment.fit_curve(Recruitment(model="beverton-holt"), stock, one, f35, b35)
    unfished = reference_points.unfished_mmb(stock, one)
    r0 = (curve.a * unfished - 1) / (curve.b * unfished)
    manager = projection.Manager(f35, b35, M, rule, None, "kt")
    target, none = (
        projection.simulate(stock, mmb[None], strategy, manager, future, np.ones((1, 1)))
        for strategy in (Strategy(kind="rule", value=0.75), Strategy(kind="none"))
    )
    name = "Snow crab 2010 replayed:"
    rows = [
        near(f"{name} lowest ratio of MMB to Table 10, 1990-2009", 1, ratios.min(), 0.1),
        near(f"{name} highest ratio", 1, ratios.max(), 0.1),
        within(f"{name} F35%", 1.24, f35[0], 0.12),
        within(f"{name} B35%, kt", 133.2, b35[0], 0.06),
        within(f"{name} F_OFL", 0.91, limit.f_ofl[0], 0.12),
        within(f"{name} OFL, kt", 44.4, limit.ofl[0], 0.06),
        within(f"{name} MMB in 2010/11, kt", 101.9, stock.mmb(limit.f_ofl)[0], 0.06),
        within(f"{name} Table 7a, catch at 75% of F35%, kt", 37.6, target.catch[0, 0], 0.1),
        within(f"{name} Table 7a, MMB as % of B35%", 81.1, 100 * target.status[0, 0], 0.1),
        within(f"{name} Table 7f, the same with no catch", 106.9, 100 * none.status[0, 0], 0.1),
        within(f"{name} Beverton-Holt steepness", 0.738, curve.steepness[0], 0.06),
        within(f"{name} R0, million", 1207, r0[0], 0.06),
    ]
    return [row.given(ESTIMATES) for row in rows]
