"""The surveys' residuals, which several checks share, and the likelihood by component."""

import numpy as np
import pandas as pd
from scipy import special

from bayescrab.diagnostics.data import AMOUNTS, SHARES, by_series, fitted
from bayescrab.diagnostics.importance import leave_one_out
from bayescrab.runs.datatree import flat_draws
from bayescrab.runs.run import Run


def of_surveys(run: Run) -> pd.DataFrame | None:
    """A row for each value, with three residuals.

    `standardised` is against the fit, `quantile_residual` against all of the other data (leave-one-out), and
    `one_step` against the earlier data. The last is missing for a fit that cannot give it.
    """
    if (data := fitted(run, "index")) is None:
        return None
    censored = data.observed == 0
    z = np.log(np.where(censored, data.rows["limit"], data.observed) / data.expected) / data.sd
    cdf = special.ndtr(z) * np.where(censored, 0.5, 1.0)  # a zero is put in the middle of the mass below its limit
    weights, k = leave_one_out(data.log_likelihood, run.idata["posterior"].sizes["chain"])
    pit = np.clip((weights * cdf).sum(axis=0), 1e-15, 1 - 1e-15)
    table = data.rows[["series", "year"]].assign(
        observed=data.observed,
        fitted=np.median(data.expected, axis=0),
        standardised=z.mean(axis=0),
        loo_pit=pit,
        quantile_residual=special.ndtri(pit),
        pareto_k=k,
        stage=data.rows.get("stage", data.rows["series"]),
    )
    return table.assign(one_step=run.one_step["index"]) if "index" in run.one_step else table


def likelihood_by_component(run: Run) -> pd.DataFrame:
    rows, draws = [], flat_draws(run.idata["log_likelihood"])
    for kind in (*AMOUNTS, *SHARES):
        if data := fitted(run, kind):
            rows += [(kind, name, draws[kind][:, at]) for name, at in by_series(data.rows).items()]
    rows += [("added", name, x.reshape(len(x), -1)) for name, x in draws.items() if name not in run.spec.observations]
    return pd.DataFrame(
        {"data": kind, "series": name, "n": x.shape[1], "mean": x.sum(axis=1).mean(), "sd": x.sum(axis=1).std()}
        for kind, name, x in rows
    )
