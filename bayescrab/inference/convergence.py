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


def of_the_slowest(points: np.ndarray, count: int = 12) -> pd.DataFrame:
    """The table for only those coordinates whose chains differ most or move least. It takes a fraction of the time.

    `points` are by chain, draw and coordinate.
    """
    chosen = set()
    for values in (points, np.abs(points - points.mean(axis=(0, 1)))):  # in their centres, and in their spreads
        z = (values - values.mean(axis=(0, 1))) / (values.std(axis=(0, 1)) + 1e-300)
        halves = np.concatenate([half.mean(axis=1) for half in np.array_split(z, 2, axis=1)])
        for slowness in (halves.var(axis=0), (z[:, 1:] * z[:, :-1]).mean(axis=(0, 1))):
            chosen |= set(np.argsort(slowness)[-count:].tolist())
    return table({str(i): points[:, :, i] for i in sorted(chosen)})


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
