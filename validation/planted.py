"""Simulated stocks, sound or with one planted fault of the size met in practice.

The simulators are plain loops that share nothing with the models. Each truth for M and q is drawn from its prior.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import bayescrab
from validation.simulate import autocorrelated

type Simulated = tuple[dict[str, Any], dict[str, pd.DataFrame]]

SOUND = "sound"
FAULTS = {
    "q": "q shifts by 30% for the last third of the years",
    "M": "M is half as large again as its prior's median",
    "spike": "one year's survey is off by a factor of 3",
    "last": "the last survey is off by a factor of 3",
    "year": "a year effect with SD 0.3 is shared by the areas",
}


def _noise(rng: np.random.Generator, cv: float, size: Any = None) -> Any:
    return rng.lognormal(0, np.sqrt(np.log1p(cv**2)), size)


def _mortality(rng: np.random.Generator, median: float, fault: str) -> float:
    return 1.5 * median if fault == "M" else median * _noise(rng, 0.15)


def _catchability(rng: np.random.Generator, years: int, fault: str) -> np.ndarray:
    """By year, relative to the survey's usual q."""
    q, direction = np.ones(years), rng.choice([-1, 1])
    if fault == "q":
        q[-(years // 3) :] = 1 + 0.3 * direction
    if fault in ("spike", "last"):
        q[-1 if fault == "last" else rng.integers(1, years - 1)] = 3.0**direction
    return q * rng.lognormal(0, 0.3, years) if fault == "year" else q


def mass_balance(rng: np.random.Generator, fault: str) -> Simulated:
    years, M, q, growth = 30, _mortality(rng, 0.23, fault), _noise(rng, 0.1), 0.05 * _noise(rng, 0.5)
    recruits = 25 * np.exp(autocorrelated(rng, years, 0.7, 0.4))
    biomass, surveys, catches = 110 * _noise(rng, 0.3), [], []
    for t, seen in enumerate(q * _catchability(rng, years, fault)):
        f = 0.1 * rng.lognormal(0, 0.8)
        surveys.append(seen * biomass * _noise(rng, 0.2))
        catches.append(biomass * np.exp(-M * 0.625) * -np.expm1(-f) * _noise(rng, 0.05))
        biomass = biomass * np.exp(-M - f) * (1 + growth) + recruits[t]
    table = pd.DataFrame({"year": 1990 + np.arange(years), "biomass": surveys, "cv": 0.2, "catch": catches})
    priors = {"M": {"median": 0.23, "cv": 0.15}, "q": {"median": 1.0, "cv": 0.1}}
    return {"model": "tier4", "priors": priors}, {"survey": table.iloc[:, :3], "catch": table[["year", "catch"]][:-1]}


def random_walk(rng: np.random.Generator, fault: str) -> Simulated:
    biomass = 100 * np.exp(np.cumsum(rng.normal(0, 0.15, 25)))
    seen = biomass * _catchability(rng, 25, fault) * _noise(rng, 0.25, 25)
    survey = pd.DataFrame({"year": 1995 + np.arange(25), "biomass": seen, "cv": 0.25})
    return {"model": "tier4", "priors": {"M": {"median": 0.2, "cv": 0.15}}}, {"survey": survey}


def three_areas(rng: np.random.Generator, fault: str) -> Simulated:
    """A two-stage catch-survey analysis."""
    years, M, selectivity = 18, _mortality(rng, 0.3, fault), _noise(rng, 0.2)
    shared, survey, catch = _catchability(rng, years, fault), [], []
    for area in "ABC":
        q, entering = 1e-4 * _noise(rng, 0.5), 4e4 * np.exp(autocorrelated(rng, years, 0.7, 0.4))
        post = 5e4 * _noise(rng, 0.5)
        for t, recruit in enumerate(entering):
            seen = q * shared[t] * np.array([selectivity * recruit, post]) * rng.lognormal(0, 0.3, 2)
            survey.append((2000 + t, area, *seen))
            f = 0.3 * rng.lognormal(0, 0.7)
            catch.append((2000 + t, area, (recruit + post) * np.exp(-M * 0.625) * -np.expm1(-f) * _noise(rng, 0.05)))
            post = (recruit + post) * np.exp(-M - f)
    priors = {"M": {"median": 0.3, "cv": 0.15}, "q": {"median": 1e-4, "cv": 0.5}, "selectivity": {"cv": 0.2}}
    return {"model": "csa", "priors": priors, "dynamics": {"weights": [2e-6, 3e-6], "weight_unit": "kt"}}, {
        "survey": pd.DataFrame(survey, columns=["year", "area", "recruit", "postrecruit"]),
        "catch": pd.DataFrame(catch, columns=["year", "area", "catch"]).query(f"year < {1999 + years}"),
    }


def by_size(rng: np.random.Generator, fault: str) -> Simulated:
    """Males in six size bins with a terminal molt, with compositions from the survey and the fishery."""
    years, M, q = 18, _mortality(rng, 0.27, fault), 0.8 * _noise(rng, 0.1)
    edges = np.arange(40.0, 131, 15)
    sizes, weight = edges[:-1] + 7.5, 2.3e-7 * (edges[:-1] + 7.5) ** 3.13

    def gamma_bins(mean: float, scale: float, origin: float) -> np.ndarray:
        return np.diff(np.r_[0, stats.gamma.cdf(edges[1:-1] - origin, mean / scale, scale=scale), 1])

    growth, entry = np.array([gamma_bins(8 + 0.12 * x, 0.75, x) for x in sizes]), gamma_bins(11.5, 4, 40) * (sizes < 70)
    maturing, caught, kept, surveyed = (
        special.expit(slope * (sizes - l50)) for l50, slope in ((98, 0.1), (92, 0.18), (95, 0.2), (52, 0.18))
    )

    def step(crab: np.ndarray, f: float, recruits: float) -> np.ndarray:
        alive = crab * np.exp(-M - f * caught * (kept + 0.5 * (1 - kept)))
        grown = alive[0] @ growth
        return np.array([grown * (1 - maturing) + recruits * entry / entry.sum(), alive[1] + grown * maturing])

    crab, index, catch, composition = np.zeros((2, 6)), [], [], []
    for recruits in 300 * rng.lognormal(0, 0.7, 40):
        crab = step(crab, 0.3, recruits)
    entering = 300 * np.exp(autocorrelated(rng, years, 0.7, 0.4))
    for t, seen in enumerate(q * _catchability(rng, years, fault)):
        year, f = 2000 + t, 0.3 * rng.lognormal(0, 0.5)
        index.append((year, "survey", "mature", seen * (crab[1] * surveyed * weight).sum() * _noise(rng, 0.15), 0.15))
        samples = [("survey", "immature", crab[0] * surveyed), ("survey", "mature", crab[1] * surveyed)]
        if t < years - 1:
            z = f * caught * (kept + 0.5 * (1 - kept))
            landed = crab.sum(axis=0) * np.exp(-M * 0.625) * f * caught * kept * -np.expm1(-z) / z
            catch.append((year, "pot", (landed * weight).sum() * _noise(rng, 0.05)))
            samples.append(("pot", "all", landed))
        composition += [(year, *who, 100, *rng.multinomial(100, x / x.sum())) for *who, x in samples]
        crab = step(crab, f, entering[t])
    document = {
        "model": "size",
        "dynamics": {
            "bins": list(edges),
            "sexes": ["male"],
            "weight_curves": {"male": [2.3e-7, 3.13]},
            "recruit_bins": 2,
        },
        "fleets": {"pot": {"role": "directed"}, "survey": {"role": "survey"}},
        "priors": {
            "M": {"median": 0.27, "cv": 0.15},
            "q": {"median": 0.8, "cv": 0.1},
            "growth_intercept": {"mean": 8, "sigma": 1},
            "growth_slope": {"mean": 0.12, "sigma": 0.02},
            "retention_l50": {"mean": 95, "sigma": 2},
            "retention_slope": 0.2,
        },
    }
    return document, {
        "index": pd.DataFrame(index, columns=["year", "fleet", "maturity", "value", "cv"]),
        "catch": pd.DataFrame(catch, columns=["year", "fleet", "catch"]),
        "composition": pd.DataFrame(composition, columns=["year", "fleet", "maturity", "sample_size", *sizes]),
    }


# With the faults that each can have. A random walk holds no information on M.
DESIGNS: dict[str, tuple[Callable[[np.random.Generator, str], Simulated], list[str]]] = {
    "mass balance": (mass_balance, ["q", "M", "spike", "last"]),
    "random walk": (random_walk, ["q", "spike", "last"]),
    "three areas": (three_areas, ["q", "M", "spike", "last", "year"]),
    "size model": (by_size, ["q", "M", "spike", "last"]),
}


def stock(design: str, fault: str, seed: int, overrides: dict[str, Any] | None = None) -> Any:
    document, tables = DESIGNS[design][0](np.random.default_rng([seed, list(DESIGNS).index(design)]), fault)
    return bayescrab.load({"stock": f"Simulated {design}", "unit": "kt"} | document, overrides, data=tables)
