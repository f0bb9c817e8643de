"""A simulated stock, run season by season in plain loops, with nothing from bayescrab.

Two sexes in six classes are fished by pots and trawls, surveyed, and tagged.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special, stats

FIRST, LAST, BLOCK, DIE_OFF = 2005, 2024, 2015, 2012
YEARS, CLOSED, NO_TRAWL_CATCH = range(FIRST, LAST + 1), (2013, 2014), (2005, 2006)
EDGES = np.arange(70.0, 161, 15)
SIZES, TOP = EDGES[:-1] + 7.5, (6, 5)
SHARES, WEIGHT = [0.3, 0.05, 0.25, 0.4], [4e-7 * SIZES**3.15, 3e-6 * SIZES**2.65]  # of M by season; kg
MATURE = [[0, 0, 0, 1, 1, 1], [0, 1, 1, 1, 1, 1]]
HANDLING, POT, TRAWL, SURVEY = (0.2, 0.8), 0, 1, 2
INITIAL = np.array([[0.3, 0.0, -0.2, -0.4, -0.7, -1.0], [0.3, 0.1, 0.0, -0.3, -0.6, -20.0]])


@dataclass(frozen=True)
class Design:
    layout: int = 5  # of the control file
    seed: int = 1
    noise: bool = True  # without it, the data are their expected values
    # Blocks on molting and on q, an index weight of 2, an unused covariate, a flat retention that lands nothing, and
    # the Dirichlet-multinomial.
    extras: bool = False


class Stock:
    def __init__(self, design: Design) -> None:
        self.design, self.rng = design, np.random.default_rng(design.seed)
        self.fished = [[year for year in YEARS if year not in CLOSED], list(YEARS)]
        self.deviations = [self._centred(sd, len(years)) for sd, years in zip((0.4, 0.3), self.fished)]
        self.female_deviations, self.sex_logits = (
            self._centred(0.2, len(self.fished[POT])),
            self._centred(0.3, len(YEARS)),
        )
        self.recruitment = self.rng.normal(-0.18, 0.6, len(YEARS))
        self.numbers, crab = {}, np.exp(9.6) * np.exp(INITIAL) / np.exp(INITIAL).sum()
        for year, season in product(YEARS, range(4)):
            self.numbers[year, season] = crab
            crab = crab * np.exp(-self.deaths(year, season))
            if season == 3:
                crab = np.array([crab[x] @ self.transition(x, year) for x in (0, 1)]) + self.recruits(year)
        self.numbers[LAST + 1, 0] = crab

    def _centred(self, sd: float, count: int) -> np.ndarray:
        values = self.rng.normal(0, sd, count)
        return values - values.mean()

    def f(self, fleet: int, year: int, season: int) -> np.ndarray:
        if season != fleet + 1 or year not in self.fished[fleet]:
            return np.zeros((2, 1))
        at = self.fished[fleet].index(year)
        female = -2.0 + self.female_deviations[at] if fleet == POT else 0.0
        return np.exp((-1.2, -4.5)[fleet] + self.deviations[fleet][at] + np.array([[0.0], [female]]))

    def selectivity(self, fleet: int) -> np.ndarray:
        midpoint, width = [(112, 8), (105, 15), (80, 10)][fleet]
        curve = special.expit((SIZES - midpoint) / width)
        return np.array([curve / curve[-1]] * 2)

    def retention(self, fleet: int, year: int) -> np.ndarray:
        return special.expit((SIZES - (130 if year >= BLOCK else 124)) / 4) * np.array([[fleet == POT], [0]])

    def q(self, year: int) -> float:
        return 0.7 if self.design.extras and year >= BLOCK else 0.9

    def deaths(self, year: int, season: int) -> np.ndarray:
        total = SHARES[season] * 0.2 * np.exp([[0.0], [0.1]]) * np.exp(1.0 * (year == DIE_OFF))
        for fleet in (POT, TRAWL):
            kept = self.retention(fleet, year)
            total = total + self.f(fleet, year, season) * self.selectivity(fleet) * (
                kept + (1 - kept) * HANDLING[fleet]
            )
        return total

    def transition(self, sex: int, year: int) -> np.ndarray:
        midpoint = 128 if self.design.extras and year >= BLOCK else 135
        molting = np.ones(6) if sex else 1 - special.expit((SIZES - midpoint) / (midpoint * 0.1))
        mean, growth = (20 - 0.04 * SIZES, 18 - 0.09 * SIZES)[sex], np.zeros((6, 6))
        for size in range(TOP[sex]):
            below = stats.gamma.cdf(EDGES[size + 1 : TOP[sex]] - SIZES[size], mean[size] / 1.5, scale=1.5)
            growth[size, size : TOP[sex]] = np.diff([0, *below, 1])
        return molting[:, None] * growth + np.diag(1 - molting)

    def recruits(self, year: int) -> np.ndarray:
        entry = np.diff(stats.gamma.cdf(EDGES, 80 / 1.0, scale=1.0)) * [1, 1, 0, 0, 0, 0]
        male = special.expit(self.sex_logits[year - FIRST])
        return 2 * np.exp(7.6 + self.recruitment[year - FIRST]) * np.outer([male, 1 - male], entry / entry.sum())

    def available(self, fleet: int, year: int) -> np.ndarray:
        """What a fleet would catch at an F of 1."""
        z = self.deaths(year, fleet + 1)
        return self.numbers[year, fleet + 1] * self.selectivity(fleet) * -np.expm1(-z) / z

    def mmb(self, year: int) -> float:
        return float((self.numbers[year, 3][0] * WEIGHT[0] * MATURE[0]).sum())

    def seen(self, value: float, cv: float) -> float:
        return value * self.rng.lognormal(0, np.sqrt(np.log1p(cv**2)) * self.design.noise)

    def sample(self, cells: np.ndarray, count: int) -> np.ndarray:
        shares = cells.ravel() / cells.sum()
        return (self.rng.multinomial(count, shares) if self.design.noise else count * shares).reshape(cells.shape)
