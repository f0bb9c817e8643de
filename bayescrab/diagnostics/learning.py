"""What did the data add to each named prior?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayescrab.diagnostics.verdicts import Verdict
from bayescrab.inputs.priors import Prior
from bayescrab.runs.run import Run

_UNMOVED, _UNNARROWED = 0.25, 0.9


@dataclass(frozen=True)
class Learning:
    verdict: Verdict
    elements: dict[str, tuple[Prior, np.ndarray]]  # each with its prior and its draws; single numbers first
    table: pd.DataFrame
    idle: list[str]  # whose posterior is the prior
    fixed: list[str]  # of M and q


def estimated(run: Run) -> dict[str, tuple[Prior, np.ndarray]]:
    """Each element of each named parameter that was sampled under the specification's prior for it."""
    elements: dict[str, tuple[Prior, np.ndarray]] = {}
    for name, entry in run.spec.parameters.items():
        if not (entry.same_as or entry.is_deviation) and name not in run.changed:
            columns = run.draws[name].reshape(len(run.draws[name]), -1).T
            elements |= {key: (p, x) for (key, p), x in zip(entry.elements(name).items(), columns) if not p.fixed}
    return dict(sorted(elements.items(), key=lambda item: "[" in item[0]))


def fixed_among(run: Run, *names: str) -> list[str]:
    return [name for name in names if name in run.spec.parameters and not np.ptp(run.draws[name], axis=0).any()]


def prior_scores(prior: Prior, draws: np.ndarray) -> np.ndarray:
    """Draws on the scale where their prior is a standard normal."""
    return special.ndtri(np.clip(prior.distribution().cdf(draws), 1e-15, 1 - 1e-15))


def check(run: Run) -> Learning | None:
    if not (elements := estimated(run)):
        return None
    rows = []
    for name, (prior, draws) in elements.items():
        scores, quantiles = prior_scores(prior, draws), np.quantile(draws, [0.5, 0.025, 0.975])
        rows.append((name, prior.distribution().median(), *quantiles, round(scores.mean(), 2), round(scores.std(), 2)))
    table = pd.DataFrame(rows, columns=["parameter", "prior_median", "median", "q025", "q975", "shift", "width"])
    table["learned"] = (table["shift"].abs() > _UNMOVED) | (table["width"] < _UNNARROWED)
    idle: list[str] = []
    for whole, parts in table.groupby(table["parameter"].str.partition("[")[0], sort=False):
        unmoved = parts["parameter"][~parts["learned"]].tolist()
        idle += [str(whole)] if len(unmoved) == len(parts) else unmoved
    fixed = fixed_among(run, "M", "q")
    return Learning("note" if idle or fixed else "pass", elements, table, idle, fixed)
