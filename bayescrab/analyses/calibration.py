"""Simulation-based calibration: draw a truth from the priors, simulate data, refit, and rank the truth."""

import hashlib
import threading
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bayescrab import plotting
from bayescrab.assessments.base import Specification
from bayescrab.diagnostics.finding import Finding, Listing, Plot
from bayescrab.estimates import advise, label
from bayescrab.fitting import fingerprint
from bayescrab.formatting import listing
from bayescrab.inference import batch, convergence
from bayescrab.inference.graph import GRAPH_LOCK
from bayescrab.inference.sample import Engine, single_threaded_blas
from bayescrab.inputs.errors import InputError

QUANTITIES = ("M", "q", "mmb", "ofl")
SAMPLER = {"chains": 2, "draws": 250, "tune": 400, "thin": 2}  # ranks need far fewer draws than advice does
ALPHA = 0.01  # for each family of tests, shared among the quantities
_MOST_SIMULATIONS = 10_000
_MIXED = 1.1  # R-hat; these short chains cannot be held to 1.01
_ENGINE: dict[str, Engine] = {}


def _quantities(spec: Specification, variables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    estimates = advise(spec, spec.outcome(variables), every_equation=False)
    first_area = next(iter(estimates.areas.values()), estimates).quantities
    return {name: (first_area | estimates.quantities)[name] for name in QUANTITIES if name in first_area}


def _engine(spec: Specification) -> Engine:
    """One for all of a batch's simulations in this process: building it takes longer than a short fit does."""
    with GRAPH_LOCK:
        if (key := fingerprint(spec)) not in _ENGINE:
            _ENGINE.clear()
            _ENGINE[key] = Engine(spec, spec.settings.sampler.seed)
        return _ENGINE[key]


def _replicate(
    spec: Specification,
    seed: int,
    observed: dict[str, np.ndarray],
    truth: dict[str, float],
    stop: threading.Event | None,
) -> batch.Result:
    sampler, rng = spec.settings.sampler, np.random.default_rng(seed)
    variables, divergences = _engine(spec).refit(observed, sampler, seed, stop)
    draws = _quantities(spec, variables)
    ranks = {}
    for name, value in truth.items():
        # Ties, as at an OFL of zero, are broken at random; the rank is then uniform on (0, 1).
        below, tied = np.sum(draws[name] < value), np.sum(draws[name] == value)
        ranks[name] = float((below + rng.random() * (tied + 1)) / (len(draws[name]) + 1))
    rhat = convergence.table({name: x.reshape(sampler.chains, -1) for name, x in draws.items()})["rhat"].max()
    return {"ranks": ranks, "mixed": bool(not rhat > _MIXED), "divergences": divergences}


def run(
    spec: Specification,
    simulations: int,
    folder: Path | None,
    scheduler: str | None,
    progress: bool,
    generator: Specification | None = None,
) -> Finding:
    """`generator`, if given, makes the data in place of `spec`: a way to see what a wrong model does."""
    if not spec.observations:
        raise InputError(f"{spec.origin}: this model fits no data, so there is nothing to calibrate.")
    if not 2 <= simulations <= _MOST_SIMULATIONS:
        raise InputError(f"--simulations {simulations}: give from 2 to {_MOST_SIMULATIONS:,}.")
    seed, generator = spec.settings.sampler.seed, generator or spec
    with single_threaded_blas():
        prior = _engine(generator).prior(max(simulations, 50))
    truths = {name: x for name, x in _quantities(generator, prior.variables).items() if convergence.varies(x)}
    jobs = {}
    for i in range(simulations):
        observed = {name: np.ascontiguousarray(x[i], float) for name, x in prior.replicates.items()}
        key = hashlib.sha256(b"".join([fingerprint(spec).encode(), *(x.tobytes() for x in observed.values())]))
        arguments = spec, seed + 1000 + i, observed, {name: float(x[i]) for name, x in truths.items()}
        jobs[str(i + 1)] = batch.Job(key.hexdigest()[:16], _replicate, arguments)
    return describe(spec, batch.run(jobs, folder and folder / "simulations", scheduler, progress))


def _draw(spec: Specification, ranks: pd.DataFrame) -> Any:
    figure, axes = plotting.panels(ranks.shape[1], 2, 2.0)
    bins = 10
    for panel, (name, column) in zip(axes, ranks.items()):
        panel.axhspan(*stats.binom.ppf([0.025, 0.975], len(column), 1 / bins), color="#e4e4e4")
        panel.hist(column, np.linspace(0, 1, bins + 1), color=plotting.BLUE, alpha=0.7, rwidth=0.9)
        panel.set_title(label(spec, str(name)))
    return figure


def describe(spec: Specification, results: dict[str, batch.Result]) -> Finding:
    done = {name: result for name, result in results.items() if "failed" not in result}
    if not done:
        raise InputError(f"{spec.origin}: every simulated fit failed. The first: {results['1']['failed']}")
    ranks = pd.DataFrame([result["ranks"] for result in done.values()])
    count, inside = len(ranks), ((ranks > 0.05) & (ranks < 0.95)).sum()
    table = pd.DataFrame(
        {
            "quantity": [label(spec, name) for name in ranks],
            "simulations": count,
            "in 50% interval": ((ranks > 0.25) & (ranks < 0.75)).mean().to_numpy(),
            "in 90% interval": inside.to_numpy() / count,
            "coverage_p": [stats.binomtest(int(n), count, 0.9).pvalue for n in inside],
            "uniformity_p": [stats.kstest(ranks[name], "uniform").pvalue for name in ranks],
        }
    )
    off = table["quantity"][table[["coverage_p", "uniformity_p"]].min(axis=1) < ALPHA / len(table)].tolist()
    low, high = stats.binom.ppf([0.025, 0.975], count, 0.9) / count
    sentence = (
        f"90% intervals held the truth in {inside.min() / count:.1%} to {inside.max() / count:.1%} of "
        f"{count} simulations; chance alone gives {low:.1%} to {high:.1%} for any one quantity. "
    )
    sentence += f"The posterior is miscalibrated for {listing(off)}." if off else "No quantity is miscalibrated."
    stuck, diverged = (sum(not r["mixed"] for r in done.values()), sum(r["divergences"] > 0 for r in done.values()))
    sentence += (
        f" {len(results) - count} fits failed. {stuck} had an R-hat above {_MIXED} and {diverged} had divergences; "
        "those are counted, since dropping them would flatter the result."
    )
    each = pd.DataFrame({"simulation": name, **result.pop("ranks", {}), **result} for name, result in results.items())
    tables = [Listing("calibration", "Coverage, with exact binomial and Kolmogorov-Smirnov tests.", table)]
    tables.append(Listing("ranks", "The truth's rank in each simulation.", each, shown=0))
    plot = Plot(
        "ranks", "The truth's rank among the draws. Bars should lie in the grey 95% band.", lambda: _draw(spec, ranks)
    )
    return Finding("Calibration", "warn" if off or count < len(results) else "pass", sentence, tables, [plot])
