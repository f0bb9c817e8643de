"""Runs side by side, with leave-one-out cross-validation where they fit the same data."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab import plotting
from bayescrab.diagnostics.finding import Finding, Listing, Plot
from bayescrab.diagnostics.importance import K_LIMIT
from bayescrab.estimates import MASSES
from bayescrab.formatting import listing
from bayescrab.inputs.units import factor
from bayescrab.result import Fit

_SHOWN = ("M", "mmb", "b_msy", "status", "ofl")


def _scored(fit: Fit) -> list[str]:
    """A catch has an F of its own, so leaving it out tests nothing."""
    return sorted(set(fit.spec.observations) - {"catch"})


def _same_data(first: Fit, other: Fit) -> bool:
    if not _scored(first) or _scored(first) != _scored(other) or first.spec.settings.unit != other.spec.settings.unit:
        return False
    for kind in _scored(first):
        a, b = (fit.idata["observed_data"][kind] for fit in (first, other))
        rows = [fit.spec.observations[kind].iloc[x[f"{kind}_datum"].values] for fit, x in ((first, a), (other, b))]
        defining = [c for c in ("year", "limit", "sample_size") if c in rows[0]]
        if (
            a.shape != b.shape
            or not np.allclose(a, b, rtol=1e-8, atol=0)
            or not np.allclose(rows[0][defining], rows[1][defining])
        ):
            return False
    return True


def _loo(fit: Fit) -> tuple[np.ndarray, int]:
    """Each datum's expected log predictive density, and how many have a high Pareto k."""
    from arviz_stats import loo

    values = np.concatenate([fit.idata["log_likelihood"][kind].values for kind in _scored(fit)], axis=2)
    groups = {"log_likelihood": xr.Dataset({"data": (("chain", "draw", "datum"), values)})}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the high values of k are counted in the table
        result = loo(xr.DataTree.from_dict(groups), pointwise=True, reff=1.0)
    return result.elpd_i.values, int((result.pareto_k > K_LIMIT).sum())


def compare(fits: dict[str, Fit]) -> Finding:
    first = next(iter(fits.values()))
    unit = first.spec.settings.unit

    def converted(fit: Fit, name: str, draws: np.ndarray) -> np.ndarray:
        return draws * (factor(fit.spec.settings.unit, unit) if name in MASSES else 1)

    table = pd.DataFrame(
        {"run": name, "year": fit.spec.years[-1], "currency": fit.spec.currency, "converged": fit.converged}
        | {
            q: np.median(converted(fit, q, fit.estimates.quantities[q]))
            for q in _SHOWN
            if q in fit.estimates.quantities
        }
        for name, fit in fits.items()
    )
    if set(table["currency"]) != {"MMB"}:
        table = table.rename(columns={"mmb": "mating_biomass"})
    sentence = "These runs do not fit the same data in the same unit, so LOO cannot compare them."
    if all(_same_data(first, fit) for fit in fits.values()):
        pointwise, table["high_pareto_k"] = zip(*map(_loo, fits.values()))
        elpd = np.array(pointwise)
        best = int(elpd.sum(axis=1).argmax())
        table["elpd_loo"], table["elpd_difference"] = elpd.sum(axis=1), (elpd - elpd[best]).sum(axis=1)
        table["its_se"] = (elpd - elpd[best]).std(axis=1) * elpd.shape[1] ** 0.5
        worse = table["run"][-table["elpd_difference"] > np.maximum(2 * table["its_se"], 4)].tolist()
        sentence = f"By LOO, {table['run'][best]} predicts the data best, "
        sentence += f"and clearly better than {listing(worse)}." if worse else "but no difference is clear."
        if table["high_pareto_k"].any():
            sentence += f" Some data have a Pareto k above {K_LIMIT}, so take these scores as rough."
    if unsettled := table["run"][~table["converged"]].tolist():
        sentence += f" Not converged, so not to be relied on: {listing(unsettled)}."

    def draw() -> Any:
        figure, (over_time, ofl) = plotting.panels(2, 2, 3.0)
        for i, fit in enumerate(fits.values()):
            if "mmb" in fit.estimates.series:
                draws = converted(fit, "mmb", fit.estimates.series["mmb"])
                plotting.band(over_time, fit.spec.years[:-1], plotting.spread(draws), plotting.colour(i))
        having = {name: fit for name, fit in fits.items() if "ofl" in fit.estimates.quantities}
        shades = [plotting.colour(list(fits).index(name)) for name in having]
        plotting.densities(
            ofl, {n: converted(f, "ofl", f.estimates.quantities["ofl"]) for n, f in having.items()}, shades
        )
        over_time.set(title=f"Biomass at mating ({unit})", ylim=(0, None))
        ofl.set_title(f"OFL ({unit})")
        ofl.legend(fontsize=7)
        return figure

    listed = Listing("comparison", f"Posterior medians. Masses are in {unit}.", table)
    plots = [Plot("comparison", "Medians with 95% intervals, and the OFL's posterior.", draw)] * ("ofl" in table)
    return Finding("Comparison", "warn" if unsettled else "", sentence, [listed], plots)
