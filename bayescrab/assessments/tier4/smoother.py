"""The maximum-likelihood random walks that `rema` fits, with the states integrated out.

That is exact, unless a second index is of several strata together. Its log is then taken as linear about the best path.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.tier4.data import Tier4Data
from bayescrab.assessments.tier4.priors import EXTRA_CVS
from bayescrab.assessments.tier4.surveys import WHOLE_STOCK

type Array = np.ndarray
type Values = dict[str, Array]

_GRID = np.arange(-8, 3, 0.5)  # log SDs. The likelihood is flat near zero, and can have a second peak there.


def precisions(data: Tier4Data, priors: Priors, values: Values | None = None) -> Array:
    """Of the log of each row, and zero where it is missing or zero. Errors that `values` lacks take their centres."""
    rows = data.observations["index"]

    def value(name: str) -> float:
        return float(values[name][0]) if values and name in values else priors.centre(name) if name in priors else 0.0

    extra = rows["fleet"].map(EXTRA_CVS).map(value)
    variance = np.log1p(rows["cv"].fillna(0) ** 2 + extra**2) + rows["error"].map(value) ** 2
    return (rows["weight"] / variance).where(rows["value"] > 0, 0.0).to_numpy(float)


@dataclass(frozen=True)
class Smoothed:
    biomass: Array  # stratum, year: in the survey's units
    values: Values  # the SDs and q_index
    log_likelihood: float  # up to a constant


def _given(data: Tier4Data, priors: Priors, values: Values) -> Smoothed:
    """The best paths and the best q of a second index, at these SDs."""
    rows, shape = data.observations["index"], (len(data.scales), len(data.years))
    precision, rows = precisions(data, priors, values)[rows["value"] > 0], rows[rows["value"] > 0]
    year, stratum, count = rows["year"].to_numpy() - data.years[0], rows["stratum"].to_numpy(), shape[0] * shape[1]
    counted = (stratum[:, None] == np.arange(shape[0])) | (stratum[:, None] == WHOLE_STOCK)
    q_priors = priors["q_index"].priors if data.second_series else ()
    has_q, is_free = rows["series"].to_numpy()[:, None] == np.array(data.second_series), [not p.fixed for p in q_priors]
    sd, log_q = np.broadcast_to(values["process_sd"], shape[:1]), np.log([prior.centre for prior in q_priors])
    steps = np.kron(np.diag(1 / sd), np.diff(np.eye(shape[1]), axis=0))
    paths, walk = np.log(data.scales)[:, None] * np.ones(shape), steps.T @ steps
    for _ in range(30 if (stratum == WHOLE_STOCK).any() else 1):
        logs = np.where(counted, paths[:, year].T, -np.inf)
        slopes = np.zeros((len(rows), *shape))
        slopes[np.arange(len(rows)), :, year] = special.softmax(logs, axis=1)
        design = np.hstack([slopes.reshape(len(rows), count), has_q[:, is_free]])
        errors = np.log(rows["value"].to_numpy(float)) - special.logsumexp(logs, axis=1) - has_q @ log_q
        information, pull = design.T @ (precision[:, None] * design), design.T @ (precision * errors)
        information[:count, :count] += walk
        pull[:count] -= steps.T @ (steps @ paths.ravel())
        move = linalg.cho_solve(linalg.cho_factor(information), pull)
        paths, errors = paths + move[:count].reshape(shape), errors - design @ move
        log_q[is_free] += move[count:]
        if np.abs(move).max() < 1e-9:
            break
    misfit = precision @ errors**2 + np.sum((steps @ paths.ravel()) ** 2) - np.log(precision).sum()
    volume = np.linalg.slogdet(information[:count, :count])[1] / 2 + (shape[1] - 1) * np.log(sd).sum()
    return Smoothed(np.exp(paths), values | ({"q_index": np.exp(log_q)} if q_priors else {}), -misfit / 2 - volume)


def fit(data: Tier4Data, priors: Priors) -> Smoothed:
    """The process SDs and any extra CVs are estimated, unless their priors are fixed."""
    names = [name for name in ("process_sd", *EXTRA_CVS.values()) if name in priors]
    values = {"process_sd": np.ones(1)} | {name: np.maximum(np.ravel(priors[name].centres), 1e-4) for name in names}
    free = [(name, at) for name in names for at, prior in enumerate(priors[name].priors) if not prior.fixed]
    free += [("process_sd", 0)] * ("process_sd" not in priors)  # a mass balance has none of its own

    def at(logs: Array) -> Smoothed:
        trial = {name: x.copy() for name, x in values.items()}
        for (name, element), log in zip(free, logs):
            trial[name][element] = np.exp(log)
        return _given(data, priors, trial)

    def loss(logs: Array) -> float:
        return -at(logs).log_likelihood

    logs = np.log([values[name][element] for name, element in free])
    for i in range(len(free)):
        logs = min((np.where(np.arange(len(free)) == i, log, logs) for log in _GRID), key=loss)
    if len(free) == 1:
        bounds = (logs[0] - 0.5, logs[0] + 0.5)
        logs[0] = optimize.minimize_scalar(lambda x: loss(np.array([x])), bounds=bounds, options={"xatol": 1e-8}).x
    elif free:
        limits, options = [(_GRID[0] - 0.5, _GRID[-1] + 0.5)] * len(free), {"ftol": 1e-13, "eps": 1e-5}
        logs = optimize.minimize(loss, logs, jac="3-point", bounds=limits, options=options).x
    return at(logs)
