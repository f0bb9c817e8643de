"""Leave-one-out quantile residuals, outliers and runs in the surveys, and the likelihood by component."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from bayescrab import plotting
from bayescrab.diagnostics.data import AMOUNTS, Fitted, by_series, fitted
from bayescrab.diagnostics.finding import Finding, Listing, Plot
from bayescrab.diagnostics.importance import K_LIMIT, leave_one_out
from bayescrab.formatting import listing
from bayescrab.result import Fit, flat_draws

ALPHA = 0.05  # for each family of tests, shared among its members


def runs_test(residuals: np.ndarray) -> float:
    """The exact chance of this few runs of one sign, or fewer, if the order were random (Wald and Wolfowitz)."""
    signs = residuals[residuals != 0] > 0
    above, below, runs = int(signs.sum()), int((~signs).sum()), 1 + int((signs[1:] != signs[:-1]).sum())
    if not above or not below:
        return min(1.0, 2 * 0.5 ** len(signs))  # order says nothing, so fall back on a sign test
    ways = sum(
        special.comb(above - 1, a - 1) * special.comb(below - 1, r - a - 1)
        for r in range(2, runs + 1)
        for a in (r // 2, r - r // 2)
    )
    return float(min(ways / special.comb(above + below, above), 1.0))


def residual_table(data: Fitted) -> pd.DataFrame:
    censored = data.observed == 0
    z = np.log(np.where(censored, data.rows["limit"], data.observed) / data.expected) / data.sd
    cdf = special.ndtr(z) * np.where(censored, 0.5, 1.0)  # a zero is put in the middle of the mass below its limit
    weights, k = leave_one_out(data.log_likelihood)
    pit = np.clip((weights * cdf).sum(axis=0), 1e-15, 1 - 1e-15)
    return data.rows[["series", "year"]].assign(
        observed=data.observed,
        fitted=np.median(data.expected, axis=0),
        standardised=z.mean(axis=0),
        loo_pit=pit,
        quantile_residual=special.ndtri(pit),
        pareto_k=k,
    )


def _likelihood_table(fit: Fit) -> pd.DataFrame:
    rows, draws = [], flat_draws(fit.idata["log_likelihood"])
    for kind in (*AMOUNTS, "composition"):
        if data := fitted(fit, kind):
            for name, at in by_series(data.rows).items():
                total = draws[kind][:, at].sum(axis=1)
                rows.append({"data": kind, "series": name, "n": len(at), "mean": total.mean(), "sd": total.std()})
    return pd.DataFrame(rows)


def _draw(table: pd.DataFrame) -> Any:
    series = by_series(table)
    figure, axes = plotting.panels(len(series) + 1, 2 if len(series) < 6 else 3, 2.4 if len(series) < 4 else 1.6)
    for panel, (name, at) in zip(axes, series.items()):
        rows = table.iloc[at]
        shades = np.where(rows["pareto_k"] > K_LIMIT, plotting.ORANGE, plotting.BLUE)
        panel.axhspan(-1.96, 1.96, color="#eeeeee")
        panel.bar(rows["year"], rows["quantile_residual"], color=shades)
        panel.set_title(name)
        plotting.whole_numbers(panel)
    pit = np.sort(table["loo_pit"])
    uniform, reach = np.arange(1, len(pit) + 1) / len(pit), stats.kstwo.ppf(0.95, len(pit))
    axes[-1].axhspan(-reach, reach, color="#eeeeee")
    axes[-1].step(pit, uniform - pit, color=plotting.BLUE, where="post")
    axes[-1].set(title="LOO-PIT: ECDF less uniform", xlim=(0, 1))
    return figure


def check(fit: Fit) -> Finding | None:
    if (data := fitted(fit, "index")) is None:
        return None
    table = residual_table(data)
    tests = pd.DataFrame(
        {"series": name, "n": len(at), "rms": np.sqrt(np.mean(z**2)), "runs_p": runs_test(z)}
        for name, at in by_series(table).items()
        for z in [table["standardised"].to_numpy()[at]]
    )
    patterned = tests["series"][tests["runs_p"] < ALPHA / len(tests)].tolist()
    outliers = table[table["quantile_residual"].abs() > stats.norm.isf(ALPHA / 2 / len(table))]
    uniform_p = stats.kstest(table["loo_pit"], "uniform").pvalue
    worries = []
    if patterned:
        worries.append(f"Residuals of {listing(patterned)} come in runs, as a drift in q or M would cause.")
    if len(outliers):
        names = [f"{row.series} in {row.year}" for row in outliers.itertuples()]
        worries.append(f"The other data make these outliers: {listing(names)}.")
    if uniform_p < 0.01:
        worries.append(f"LOO-PIT values are not uniform (p = {uniform_p:.1g}), so the survey errors are misstated.")
    sentence = " ".join(worries) or "Survey residuals show no runs and no outliers, and LOO-PIT values look uniform."
    if influential := int((table["pareto_k"] > K_LIMIT).sum()):
        sentence += (
            f" Pareto k is above {K_LIMIT} for {influential} of {len(table)} values. The fit leans on such values, and "
            "their residuals are understated."
        )
    worst_first = table.sort_values("quantile_residual", key=abs, ascending=False)
    tables = [
        Listing("residual-tests", "Root mean square of standardised residuals, and the runs test.", tests),
        Listing("residuals", "Survey residuals, largest first.", worst_first, shown=5),
        Listing("log-likelihood", "Log-likelihood by data component, over the posterior.", _likelihood_table(fit)),
    ]
    caption = "Leave-one-out quantile residuals, orange where Pareto k is high, and LOO-PIT. Grey bands are 95%."
    return Finding(
        "Residuals", "warn" if worries else "pass", sentence, tables, [Plot("residuals", caption, lambda: _draw(table))]
    )
