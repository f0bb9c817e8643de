"""Prior-data conflict, by power-scaling the prior and the likelihood (Kallioinen et al. 2024), through ArviZ."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab.diagnostics.finding import Finding, Listing
from bayescrab.diagnostics.learning import estimated, prior_scores
from bayescrab.estimates import public_name
from bayescrab.formatting import listing
from bayescrab.inference.convergence import varies
from bayescrab.result import Fit

THRESHOLD = 0.05  # ArviZ's
_FAR = 2.0  # prior SDs


def _sensitivity(fit: Fit, draws: dict[str, np.ndarray], log_density: np.ndarray) -> list[float]:
    from arviz_stats import psense

    def dataset(arrays: dict[str, np.ndarray]) -> xr.Dataset:
        return xr.Dataset({name: (("chain", "draw"), fit.by_chain(x)) for name, x in arrays.items()})

    if not varies(log_density):
        return [0.0] * len(draws)
    tree = xr.DataTree.from_dict({"posterior": dataset(draws), "log_prior": dataset({"scaled": log_density})})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = psense(tree, group="prior")
    return [float(result[name]) for name in draws]


def check(fit: Fit) -> Finding | None:
    scalars = {name: pair for name, pair in estimated(fit).items() if "[" not in name}
    if "log_likelihood" not in fit.idata.children or not scalars or fit.spec.settings.sampler.draws < 100:
        return None
    # Each catch has an F of its own, so scaling its likelihood would add only noise.
    terms = [
        x.values.sum(axis=2).ravel() for name, x in fit.idata["log_likelihood"].data_vars.items() if name != "catch"
    ]
    log_priors = {name: x.values.ravel() for name, x in fit.idata["log_prior"].data_vars.items()}
    quantities = fit.estimates.quantities
    advice = {
        public_name(fit.spec, n): quantities[n]
        for n in ("ofl", "mmb", "b_msy")
        if n in quantities and varies(quantities[n])
    }
    draws = advice | {name: x for name, (_, x) in scalars.items()}
    table = pd.DataFrame({"quantity": list(draws)})
    table["prior"] = (_sensitivity(fit, advice, np.sum(list(log_priors.values()), axis=0)) if advice else []) + [
        _sensitivity(fit, {name: draws[name]}, log_priors[name])[0] for name in scalars
    ]
    table["likelihood"] = _sensitivity(fit, draws, sum(terms, np.zeros(1)))
    by_prior, by_data = table["prior"] >= THRESHOLD, table["likelihood"] >= THRESHOLD
    table["diagnosis"] = np.select([by_prior & by_data, by_prior], ["possible conflict", "prior dominates"], "")
    flagged = table["quantity"][by_prior & by_data].tolist()
    shifts = {name: prior_scores(*pair).mean() for name, pair in scalars.items()}
    far = [f"{name} ({shifts[name]:+.1f} prior SDs)" for name in flagged if abs(shifts.get(name, 0)) > _FAR]
    if far:
        sentence = (
            f"Prior and data conflict over {listing(far)}. Question the prior, and the model, before using the advice."
        )
    elif flagged:
        sentence = (
            f"Prior and data both pull on {listing(flagged)}, which ArviZ marks as a possible conflict, but none of "
            f"those parameters has moved more than {_FAR:g} SDs from its prior."
        )
    else:
        sentence = "Power-scaling finds no conflict between the priors and the data."
    caption = (
        f"Sensitivity to power-scaling; {THRESHOLD} or more matters. A parameter is tested against its own prior, "
        "and advice against all named priors."
    )
    listed = Listing("power-scaling", caption, table.round(3), 40)
    return Finding("Prior-data conflict", "warn" if far else "note" if flagged else "pass", sentence, [listed])
