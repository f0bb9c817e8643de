"""The classical Tier 4 estimates: the raw survey, or the maximum-likelihood random walk that `rema` fits."""

import numpy as np

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.tier4.data import Tier4Data
from bayescrab.assessments.tier4.outcome import outcome_of, subtract_catch
from bayescrab.population.stock import Outcome


def log_survey(data: Tier4Data, priors: Priors) -> tuple[np.ndarray, np.ndarray]:
    """By year, the log of the survey over its scale, and its precision: zero where it is missing or zero."""
    rows = data.observations["index"]
    rows = rows[rows["value"] > 0]
    assumed = np.array([priors.centre(name) if name else 0.0 for name in rows["error"]])
    at = rows["year"].to_numpy() - data.years[0]
    logs, precision = np.zeros(len(data.years)), np.zeros(len(data.years))
    logs[at] = np.log(rows["value"] / data.scale)
    precision[at] = rows["weight"] / (rows["sd"] ** 2 + assumed**2)
    return logs, precision


def smooth(logs: np.ndarray, precision: np.ndarray, process_sd: float) -> tuple[np.ndarray, float]:
    """The random walk's conditional mean, and the log marginal likelihood up to a constant."""
    steps = np.diff(np.eye(len(logs)), axis=0) / process_sd
    information = steps.T @ steps + np.diag(precision)
    mean = np.linalg.solve(information, precision * logs)
    misfit = precision @ (logs - mean) ** 2 + np.sum((steps @ mean) ** 2)
    return mean, -(misfit + np.linalg.slogdet(information)[1]) / 2 - len(steps) * np.log(process_sd)


def _process_sd(priors: Priors, logs: np.ndarray, precision: np.ndarray) -> float:
    from scipy.optimize import minimize_scalar

    if "process_sd" in priors and priors.is_fixed("process_sd"):
        return max(priors.centre("process_sd"), 1e-4)

    def loss(log_sd: float) -> float:
        return -smooth(logs, precision, np.exp(log_sd))[1]

    # The likelihood is flat near zero and can have a second peak there, so bracket the best on a grid first.
    best = min(np.arange(-8, 3, 0.5), key=loss)
    return float(np.exp(minimize_scalar(loss, bounds=(best - 0.5, best + 0.5), options={"xatol": 1e-8}).x))


def estimate(data: Tier4Data, priors: Priors) -> Outcome:
    M, q = np.array([priors.centre("M")]), np.array([priors.centre("q")])
    if data.smoothed_point:
        logs, precision = log_survey(data, priors)
        process_sd = _process_sd(priors, logs, precision)
        biomass = data.scale * np.exp(smooth(logs, precision, process_sd)[0])[None] / q
        return outcome_of(data, biomass, subtract_catch(data, biomass, M), M, q, process_sd=np.array([process_sd]))
    biomass = data.survey["biomass"].to_numpy()[None] / q
    if np.isnan(biomass[0, -1]) or np.isnan(data.survey["biomass"][data.reference_years]).all():
        data.inputs.fail(
            f"the raw survey gives no point estimate without a value for {data.years[-1]} and one in the reference "
            'years. Set point.method = "smoother".'
        )
    mmb = subtract_catch(data, biomass, M)
    if "adopted_mmb" in data.survey:
        adopted = data.survey["adopted_mmb"].to_numpy()[:-1]
        mmb = np.where(np.isnan(adopted), mmb, adopted / q)
    return outcome_of(data, biomass, mmb, M, q)
