"""Pareto-smoothed importance sampling (Vehtari et al. 2024), through ArviZ."""

import warnings

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import softmax

K_LIMIT = 0.7  # above this Pareto k, weighted estimates are unreliable


def efficiency(log_values: np.ndarray, chains: int) -> float:
    """The effective share of the draws, in the mean of exp(log_values). Successive draws are not independent."""
    values = np.exp(log_values - log_values.max()).reshape(chains, -1)
    share = float(array_stats.ess(values, method="mean", relative=True)) if np.ptp(values) > 1e-12 else 1.0
    return float(np.clip(np.nan_to_num(share, nan=1.0), 0.01, 1.0))


def smoothed_weights(log_ratios: np.ndarray, r_eff: float = 1.0) -> tuple[np.ndarray, float]:
    """Normalised weights for draws whose target density is exp(log_ratios) times their own, and Pareto k."""
    if np.isnan(log_ratios).any() or not np.isfinite(log_ratios.max()):
        return np.full(len(log_ratios), 1 / len(log_ratios)), np.inf
    log_ratios = np.maximum(log_ratios - log_ratios.max(), -700)
    tail = np.sort(log_ratios)[-min(len(log_ratios) // 5, int(3 * len(log_ratios) ** 0.5)) :]
    if np.ptp(tail) < 1e-9:  # the largest weights are equal, so there is no tail to fit or to fear
        return softmax(log_ratios), 0.0
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            log_weights, k = array_stats.psislw(-log_ratios, r_eff)  # ArviZ negates its argument, for leave-one-out
        except ValueError:  # too few draws to fit a tail
            return softmax(log_ratios), np.inf
    return softmax(log_weights), float(np.nan_to_num(k, nan=np.inf, posinf=np.inf))


def leave_one_out(log_likelihood: np.ndarray, chains: int) -> tuple[np.ndarray, np.ndarray]:
    """For each datum (a column), the weights that remove it from the fit, and their Pareto k."""
    weights, k = zip(*(smoothed_weights(-column, efficiency(column, chains)) for column in log_likelihood.T))
    return np.transpose(weights), np.array(k)
