"""The classical Tier 4 estimates: the raw survey, or the maximum-likelihood random walk that `rema` fits."""

from typing import TYPE_CHECKING

import numpy as np

from bayescrab.population.stock import Outcome

if TYPE_CHECKING:
    from bayescrab.assessments.tier4.assessment import Tier4


def log_survey(spec: "Tier4") -> tuple[np.ndarray, np.ndarray]:
    """By year, the log of the survey over its scale, and its precision: zero where it is missing or zero."""
    rows = spec.observations["index"]
    rows = rows[rows["value"] > 0]
    assumed = np.array([0.0 if name == "0" else spec.centre(name) for name in rows["error"]])
    at = rows["year"].to_numpy() - spec.years[0]
    logs, precision = np.zeros(len(spec.years)), np.zeros(len(spec.years))
    logs[at] = np.log(rows["value"] / spec.scale)
    precision[at] = rows["weight"] / (rows["sd"] ** 2 + assumed**2)
    return logs, precision


def smooth(logs: np.ndarray, precision: np.ndarray, process_sd: float) -> tuple[np.ndarray, float]:
    """The random walk's conditional mean, and the log marginal likelihood up to a constant."""
    steps = np.diff(np.eye(len(logs)), axis=0) / process_sd
    information = steps.T @ steps + np.diag(precision)
    mean = np.linalg.solve(information, precision * logs)
    misfit = precision @ (logs - mean) ** 2 + np.sum((steps @ mean) ** 2)
    return mean, -(misfit + np.linalg.slogdet(information)[1]) / 2 - len(steps) * np.log(process_sd)


def _process_sd(spec: "Tier4", logs: np.ndarray, precision: np.ndarray) -> float:
    from scipy.optimize import minimize_scalar

    if "process_sd" in spec.parameters and spec.parameters["process_sd"].priors[0].fixed:
        return max(spec.centre("process_sd"), 1e-4)

    def loss(log_sd: float) -> float:
        return -smooth(logs, precision, np.exp(log_sd))[1]

    # The likelihood is flat near zero and can have a second peak there, so bracket the best on a grid first.
    best = min(np.arange(-8, 3, 0.5), key=loss)
    return float(np.exp(minimize_scalar(loss, bounds=(best - 0.5, best + 0.5), options={"xatol": 1e-8}).x))


def estimate(spec: "Tier4") -> Outcome:
    M, q = np.array([spec.centre("M")]), np.array([spec.centre("q")])
    if spec.smoothed_point:
        logs, precision = log_survey(spec)
        process_sd = _process_sd(spec, logs, precision)
        biomass = spec.scale * np.exp(smooth(logs, precision, process_sd)[0])[None] / q
        return spec.outcome_of(biomass, spec.subtract_catch(biomass, M), M, q, process_sd=np.array([process_sd]))
    biomass = spec.survey["biomass"].to_numpy()[None] / q
    if np.isnan(biomass[0, -1]) or np.isnan(spec.survey["biomass"][spec.reference_years()]).all():
        spec.fail(
            f"the raw survey gives no point estimate without a value for {spec.years[-1]} and one in the reference "
            'years. Set point.method = "smoother".'
        )
    mmb = spec.subtract_catch(biomass, M)
    if "adopted_mmb" in spec.survey:
        adopted = spec.survey["adopted_mmb"].to_numpy()[:-1]
        mmb = np.where(np.isnan(adopted), mmb, adopted / q)
    return spec.outcome_of(biomass, mmb, M, q)
