"""A fit's data beside its predictions, in the form that the checks on them share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescrab.runs.run import Run

AMOUNTS = ("index", "catch", "effort", "increment")
SHARES = ("composition", "tag")
_LEAST = np.float32(1e-30)  # in single precision, what a draw expects of a zero survey can underflow, and has no log


@dataclass(frozen=True)
class Fitted:
    """One kind of data. Arrays are by draw and datum, over the draws that have predictions."""

    rows: pd.DataFrame
    observed: np.ndarray
    expected: np.ndarray
    replicates: np.ndarray
    log_likelihood: np.ndarray
    sd: np.ndarray  # on the log scale; empty for compositions


def _flat(variable: object) -> np.ndarray:
    values = np.asarray(variable)
    return values.reshape(-1, *values.shape[2:])


def fitted(run: Run, kind: str) -> Fitted | None:
    if "observed_data" not in run.idata.children or kind not in run.idata["observed_data"].data_vars:
        return None
    observed, expected = run.idata["observed_data"][kind], run.idata["expected"]
    at = observed[f"{kind}_datum"].values if kind in AMOUNTS else slice(None)
    means = _flat(expected[f"{kind}_expected"])[:, at]
    return Fitted(
        run.spec.observations[kind].iloc[at].reset_index(drop=True),
        observed.values,
        np.maximum(means, _LEAST) if kind in AMOUNTS else means,
        _flat(run.idata["posterior_predictive"][kind]),
        _flat(run.idata["log_likelihood"][kind].sel(draw=expected["draw"].values)),
        _flat(expected[f"{kind}_sd"])[:, at] if kind in AMOUNTS else np.empty(0),
    )


def by_series(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """The positions of each series' rows, in time order."""
    ordered = rows.sort_values("year", kind="stable") if "year" in rows else rows
    return {str(name): ordered.index[ordered["series"] == name].to_numpy() for name in rows["series"].unique()}
