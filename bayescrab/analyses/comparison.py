"""Runs side by side, with leave-one-out cross-validation where they fit the same data."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats import compare, loo
from arviz_stats.utils import ELPDData

from bayescrab.advice.estimates import MASSES
from bayescrab.diagnostics.importance import K_LIMIT, leave_one_out
from bayescrab.inputs.units import factor
from bayescrab.runs.run import Run

_SHOWN = ("M", "mmb", "biomass", "b_msy", "status", "ofl")


def _scored(run: Run) -> list[str]:
    """A catch has an F of its own, so leaving it out tests nothing."""
    return sorted(set(run.spec.observations) - {"catch", "effort"})


def _robust_rows(run: Run) -> list[int]:
    """That likelihood is not a density, so it can be set only against itself."""
    rows = run.spec.observations.get("composition")
    return [] if rows is None else np.flatnonzero(rows["likelihood"] == "robust").tolist()


def _same_data(first: Run, other: Run) -> bool:
    if not _scored(first) or _scored(first) != _scored(other) or first.spec.settings.unit != other.spec.settings.unit:
        return False
    if _robust_rows(first) != _robust_rows(other):
        return False
    for kind in _scored(first):
        a, b = (run.idata["observed_data"][kind] for run in (first, other))
        rows = [run.spec.observations[kind].iloc[x[f"{kind}_datum"].values] for run, x in ((first, a), (other, b))]
        defining = [c for c in ("year", "limit", "sample_size") if c in rows[0]]
        if (
            a.shape != b.shape
            or not np.allclose(a, b, rtol=1e-8, atol=0)
            or not np.allclose(rows[0][defining], rows[1][defining])
        ):
            return False
    return True


def _loo(run: Run) -> ELPDData:
    values = np.concatenate([run.idata["log_likelihood"][kind].values for kind in _scored(run)], axis=2)
    # The weights are our own, since ArviZ refuses a datum whose likelihood never changes, as a lone tag's may not.
    weights, k = leave_one_out(values.reshape(-1, values.shape[2]).astype(float), len(values))
    scored = xr.DataArray(values.astype(float), dims=("chain", "draw", "datum"))
    return loo(
        xr.DataTree.from_dict({"log_likelihood": xr.Dataset({"data": scored})}),
        pointwise=True,
        reff=1.0,
        log_weights=scored.copy(data=np.log(np.maximum(weights, 1e-300)).reshape(values.shape)),
        pareto_k=xr.DataArray(k, dims="datum"),
    )


def in_unit(run: Run, name: str, unit: str) -> float:
    """What to multiply one of a run's quantities by."""
    return factor(run.spec.settings.unit, unit) if name in MASSES else 1.0


def side_by_side(runs: Mapping[str, Run]) -> pd.DataFrame:
    """Masses are in the first run's unit."""
    first = next(iter(runs.values()))
    table = pd.DataFrame(
        {"run": name, "year": run.spec.years[-1], "currency": run.spec.currency, "converged": run.converged}
        | ({"equation": run.spec.settings.reference.equation} if "status" in run.estimates.quantities else {})
        | {
            q: run.estimates.central(q) * in_unit(run, q, first.spec.settings.unit)
            for q in _SHOWN
            if q in run.estimates.quantities
        }
        for name, run in runs.items()
    )
    if set(table["currency"]) != {"MMB"}:
        table = table.rename(columns={"mmb": "mating_biomass"})
    if all(_same_data(first, run) for run in runs.values()):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the high values of k are counted in the table
            scores = {name: _loo(run) for name, run in runs.items()}
            ranked = compare(scores, method="pseudo-BMA", round_to="none").loc[list(runs)]
        table["high_pareto_k"] = [int((score.pareto_k > K_LIMIT).sum()) for score in scores.values()]
        table["elpd_loo"] = ranked["elpd"].to_numpy(float)
        table["elpd_difference"], table["its_se"] = (
            0 - ranked["elpd_diff"].abs().to_numpy(float),
            ranked["dse"].to_numpy(float),
        )
    return table


def clearly_worse(table: pd.DataFrame) -> list[str]:
    return table["run"][-table["elpd_difference"] > np.maximum(2 * table["its_se"], 4)].tolist()
