"""R-hat and effective sample sizes from ArviZ, and the rule that calls a run converged."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

RHAT_LIMIT, ESS_FLOOR, CHAINS = 1.01, 400, 4


def varies(draws: np.ndarray) -> bool:
    return bool(np.isfinite(draws).all() and np.ptp(draws) > 1e-9 * np.abs(draws).max())


def table(variables: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A row for each variable, given by chain and draw, that is not constant. One that is not all finite fails."""
    broken = [(name, np.inf, 0.0, 0.0) for name, draws in variables.items() if not np.isfinite(draws).all()]
    moving = {name: draws for name, draws in variables.items() if varies(draws)}
    rows = [*broken, *(_rows(moving).itertuples(index=False) if moving else ())]
    return pd.DataFrame(rows, columns=["variable", "rhat", "ess_bulk", "ess_tail"])


def _rows(moving: Mapping[str, np.ndarray]) -> pd.DataFrame:
    stacked = np.array(list(moving.values()))
    if stacked.shape[1] == 1:  # R-hat needs two chains; the halves of one are the next best
        half = stacked.shape[2] // 2
        stacked = stacked[:, 0, : 2 * half].reshape(len(moving), 2, half)
    with np.errstate(divide="ignore", invalid="ignore"):
        return pd.DataFrame(
            {
                "variable": list(moving),
                "rhat": array_stats.rhat(stacked),
                "ess_bulk": array_stats.ess(stacked),
                "ess_tail": array_stats.ess(stacked, method="tail", prob=(0.05, 0.95)),
            }
        )


def verdict(rows: pd.DataFrame, divergences: int, chains: int) -> dict[str, Any]:
    """A statistic that could not be worked out counts against the run."""
    rhat = rows["rhat"].max(skipna=False)
    bulk, tail = np.nan_to_num([rows[name].min(skipna=False) for name in ("ess_bulk", "ess_tail")])
    converged = rhat <= RHAT_LIMIT and min(bulk, tail) >= ESS_FLOOR and not divergences and chains >= CHAINS
    return {
        "converged": bool(converged),
        "rhat_max": float(np.nan_to_num(rhat, nan=99, posinf=99)),  # chains that never move have no finite R-hat
        "ess_bulk_min": float(bulk),
        "ess_tail_min": float(tail),
        "divergences": int(divergences),
    }


def effective_size(draws: np.ndarray) -> float:
    """The bulk ESS of draws by chain and draw."""
    return float(array_stats.ess(draws))


def median_error(draws: np.ndarray) -> float:
    """The Monte Carlo standard error of the median of draws by chain and draw."""
    return float(array_stats.mcse(draws, method="median")) if varies(draws) else 0.0


def stricter(target_accept: float) -> float:
    """The target acceptance to try after divergences."""
    return 1 - (1 - target_accept) / 5
