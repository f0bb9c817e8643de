"""Pareto-smoothed importance sampling (Vehtari et al. 2024), through ArviZ."""

import warnings

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import softmax

K_LIMIT = 0.7  # above this Pareto k, weighted estimates are unreliable


def smoothed_weights(log_ratios: np.ndarray) -> tuple[np.ndarray, float]:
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
            log_weights, k = array_stats.psislw(-log_ratios)  # ArviZ negates its argument, as leave-one-out needs
        except ValueError:  # too few draws to fit a tail
            return softmax(log_ratios), np.inf
    return softmax(log_weights), float(np.nan_to_num(k, nan=np.inf, posinf=np.inf))


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each datum (a column), the weights that remove it from the fit, and their Pareto k."""
    weights, k = zip(*(smoothed_weights(-column) for column in log_likelihood.T))
    return np.transpose(weights), np.array(k)
