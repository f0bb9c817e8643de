"""Prior and posterior predictive checks: could the model have produced these data?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from bayescrab.diagnostics.data import AMOUNTS, by_series, fitted
from bayescrab.diagnostics.verdicts import ALPHA, Verdict, warn_if
from bayescrab.runs.run import Run


@dataclass(frozen=True)
class Coverage:
    verdict: Verdict
    table: pd.DataFrame
    poor: dict[str, float]  # series with too few values in their posterior intervals, and their RMS residuals in SDs
    unexpected: list[str]  # and with under half in their prior ones


def _inside(replicates: np.ndarray, observed: np.ndarray, mass: float) -> np.ndarray:
    low, high = np.nanquantile(np.minimum(replicates, 1e38), [(1 - mass) / 2, (1 + mass) / 2], axis=0)
    return (low <= observed) & (observed <= high)


def check(run: Run) -> Coverage | None:
    rows, sizes = [], {}
    for kind in AMOUNTS:
        if data := fitted(run, kind):
            inside = {
                "in posterior 50%": _inside(data.replicates, data.observed, 0.5),
                "in posterior 95%": _inside(data.replicates, data.observed, 0.95),
            }
            with np.errstate(divide="ignore", invalid="ignore"):
                errors = np.log(np.where(data.observed > 0, data.observed, np.nan) / data.expected) / data.sd
            if "prior_predictive" in run.idata.children:
                inside["in prior 95%"] = _inside(run.idata["prior_predictive"][kind].values[0], data.observed, 0.95)
            for name, at in by_series(data.rows).items():
                counts = {interval: int(marks[at].sum()) for interval, marks in inside.items()}
                squares = np.median(errors[:, at], axis=0) ** 2
                sizes[name] = np.sqrt(np.nansum(squares) / max(np.isfinite(squares).sum(), 1))
                rows.append({"data": kind, "series": name, "n": len(at)} | counts)
    if not rows:
        return None
    table = pd.DataFrame(rows)
    poor = table["series"][stats.binom.cdf(table["in posterior 95%"], table["n"], 0.95) < ALPHA / len(table)].tolist()
    unexpected = table["series"][table.get("in prior 95%", table["n"]) < table["n"] / 2].tolist()
    return Coverage(warn_if(poor or unexpected), table, {name: sizes[name] for name in poor}, unexpected)
