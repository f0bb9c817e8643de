"""A refit, boiled down to what the analyses compare."""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescrab import fitting
from bayescrab.assessments.base import Specification
from bayescrab.estimates import Estimates, probabilities
from bayescrab.formatting import listing
from bayescrab.inference import batch
from bayescrab.inference.convergence import ESS_FLOOR, RHAT_LIMIT
from bayescrab.result import ANALYSES, Fit

GRID = (np.arange(400) + 0.5) / 400  # a posterior is kept as its quantiles at these probabilities


def digest(spec: Specification, estimates: Estimates, weights: np.ndarray | None = None) -> dict[str, Any]:
    def quantiles(draws: np.ndarray, at: Any) -> Any:
        how: dict[str, Any] = {} if weights is None else {"weights": weights, "method": "inverted_cdf"}
        return np.quantile(draws, at, axis=0, **how).tolist()

    content: dict[str, Any] = {
        "intervals": {name: quantiles(x, [0.025, 0.5, 0.975]) for name, x in estimates.quantities.items()},
        "quantiles": {name: quantiles(x, GRID) for name, x in estimates.quantities.items()},
        "series": {name: quantiles(x, [0.025, 0.5, 0.975]) for name, x in estimates.series.items()},
    }
    if "overfished" in probabilities(spec, estimates):
        below = estimates.series["mmb"][:, -1] < estimates.quantities["msst"]
        content["overfished"] = np.average(below, weights=weights).item()
    return content


def summarise(fit: Fit) -> dict[str, Any]:
    content = digest(fit.spec, fit.estimates) | fit.diagnostics
    if (rows := fit.spec.observations.get("index")) is not None:
        medians = np.median(fit.idata["expected"]["index_expected"].values, axis=(0, 1))
        content["forecasts"] = {
            row.series: float(median)
            for row, median in zip(rows.itertuples(), medians)
            if row.year == fit.spec.years[-1] and np.isnan(row.value)
        }
    return content


def _refit(spec: Specification, stop: threading.Event | None) -> dict[str, Any]:
    return summarise(fitting.sample(spec, brief=True, stop=stop))


def refit_all(
    fit: Fit, specs: Mapping[str, Specification], scheduler: str | None, progress: bool
) -> dict[str, batch.Result]:
    jobs = {name: batch.Job(fitting.fingerprint(spec), _refit, (spec,)) for name, spec in specs.items()}
    return batch.run(jobs, fit.folder and fit.folder / ANALYSES / "refits", scheduler, progress)


def trouble(results: Mapping[str, batch.Result]) -> str:
    """A sentence on the refits that failed or did not converge, or nothing."""
    failed = [f"{name} ({result['failed']})" for name, result in results.items() if "failed" in result]
    unsettled = {name: result for name, result in results.items() if not result.get("converged", "failed" in result)}
    sentence = f" Failed: {listing(failed)}." if failed else ""
    if unsettled:
        reasons = {name: _reasons(result) for name, result in unsettled.items()}
        named = [f"{name} ({', '.join(why.values())})" if why else name for name, why in reasons.items()]
        sentence += f" Not converged, so not to be relied on: {listing(named)}."
        if any(set(why) != {"divergences"} for why in reasons.values()):
            sentence += " Try more --draws."
        if any("divergences" in why for why in reasons.values()):
            sentence += " For divergences, repeat the base run with a higher sampler.target_accept."
    return sentence


def _reasons(result: batch.Result) -> dict[str, str]:
    count, rhat = result.get("divergences"), result.get("rhat_max", 1.0)
    ess = min(result.get(key, ESS_FLOOR) for key in ("ess_bulk_min", "ess_tail_min"))
    reasons = {
        "divergences": f"{count} divergence{'s' * (count != 1)}" if count else "",
        "rhat": f"R-hat {rhat:.3f}" if rhat > RHAT_LIMIT else "",
        "ess": f"ESS {ess:.0f}" if ess < ESS_FLOOR else "",
    }
    return {kind: words for kind, words in reasons.items() if words}
