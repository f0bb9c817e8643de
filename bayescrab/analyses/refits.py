"""A refit, boiled down to what the analyses compare."""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescrab.advice.determinations import probabilities
from bayescrab.advice.estimates import Estimates
from bayescrab.assessments.specification import Specification
from bayescrab.inference import batch
from bayescrab.inputs.errors import InputError
from bayescrab.runs import approach, fitting
from bayescrab.runs.run import Run
from bayescrab.runs.saving import ANALYSES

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
    if estimates.averages:  # the figure to adopt stands in the median's place
        content["intervals"]["ofl"][1] = estimates.central("ofl")
    if (chance := probabilities(spec, estimates, weights).get("overfished")) is not None:
        content["overfished"] = chance
    return content


def summarise(run: Run) -> dict[str, Any]:
    content = digest(run.spec, run.estimates) | run.diagnostics
    if (rows := run.spec.observations.get("index")) is not None:
        medians = np.median(run.idata["expected"]["index_expected"].values, axis=(0, 1))
        content["forecasts"] = {
            row.series: float(median)
            for row, median in zip(rows.itertuples(), medians)
            if row.year == run.spec.years[-1] and np.isnan(row.value)
        }
    return content


def _refit(spec: Specification, origins: list[dict[str, float]], stop: threading.Event | None) -> dict[str, Any]:
    return summarise(fitting.fit(spec, brief=True, stop=stop, origins=origins))


def refit_all(
    run: Run, specs: Mapping[str, Specification], scheduler: str | None, progress: bool
) -> dict[str, batch.Result]:
    if specs and run.record["extension"]:
        raise InputError(
            f"{run.spec.settings.stock} was fitted with an extended model, which a refit would leave out. Extend and "
            "fit each variant yourself, and compare them."
        )
    origins = approach.from_draws(run) if run.spec.data.from_starts else []  # other models find their modes at once
    jobs = {
        name: batch.Job(fitting.fingerprint(spec, origins), _refit, (spec, origins)) for name, spec in specs.items()
    }
    return batch.run(jobs, run.folder and run.folder / ANALYSES / "refits", scheduler, progress)
