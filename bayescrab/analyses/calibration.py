"""Simulation-based calibration: draw a truth from the priors, simulate data, refit, and rank the truth."""

import hashlib
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

from bayescrab.advice.estimates import advise
from bayescrab.assessments.specification import Specification
from bayescrab.diagnostics.verdicts import ALPHA, Verdict, warn_if
from bayescrab.inference import batch, convergence
from bayescrab.inference.engine import Draws, Engine
from bayescrab.inference.graphs import graph_work, prior_points
from bayescrab.inference.sample import sample
from bayescrab.inputs.errors import InputError
from bayescrab.runs.engines import engine_for
from bayescrab.runs.fitting import fingerprint
from bayescrab.system.processors import single_threaded_blas

QUANTITIES = ("M", "q", "mmb", "ofl")
# A fit that ignored the data would rank every parameter uniformly. It would not rank this one so (Modrak et al. 2023).
LIKELIHOOD = "log_likelihood"
SAMPLER = {"chains": 2, "draws": 250, "tune": 400, "thin": 2}  # ranks need far fewer draws than advice does
MIXED = 1.1  # R-hat; these short chains cannot be held to 1.01
_MOST_SIMULATIONS = 10_000


def quantities(spec: Specification, engine: Engine, points: np.ndarray) -> Draws:
    drawn = engine.evaluate(points)
    estimates = advise(spec, spec.outcome(drawn.variables), brief=True)
    found = next(iter(estimates.areas.values()), estimates).quantities | estimates.quantities  # q is the first area's
    likelihood = np.sum([x.sum(axis=1) for x in drawn.log_likelihood.values()], axis=0)
    return {name: found[name] for name in QUANTITIES if name in found} | {LIKELIHOOD: likelihood}


def observing(spec: Specification, observed: Draws, seed: int) -> Engine:
    """The specification's model, with other values for its data."""
    with graph_work():
        model = spec.model()
        pm.set_data({f"{kind}_observed": values for kind, values in observed.items()}, model)
    return engine_for(spec, model, seed)


def rank(truth: float, draws: np.ndarray, rng: np.random.Generator) -> float:
    """Ties, as at an OFL of zero, are broken at random. The rank is then uniform on (0, 1)."""
    return float((np.sum(draws < truth) + rng.random() * (np.sum(draws == truth) + 1)) / (len(draws) + 1))


def _replicate(
    spec: Specification, seed: int, observed: Draws, point: np.ndarray, names: list[str], stop: threading.Event | None
) -> batch.Result:
    sampler, rng, engine = spec.settings.sampler, np.random.default_rng(seed), observing(spec, observed, seed)
    drawn = sample(engine, sampler, None, stop)
    truth, draws = quantities(spec, engine, point[None]), quantities(spec, engine, drawn.points)
    rhat = convergence.table({name: draws[name].reshape(sampler.chains, -1) for name in names})["rhat"].max()
    return {
        "ranks": {name: rank(truth[name][0], draws[name], rng) for name in names},
        "mixed": bool(not rhat > MIXED),
        "divergences": int(drawn.statistics["divergences"].sum()),
    }


@dataclass(frozen=True)
class Calibration:
    verdict: Verdict
    table: pd.DataFrame  # by quantity
    ranks: pd.DataFrame  # by simulation that ended, and quantity
    each: pd.DataFrame  # by simulation
    off: list[str]  # the quantities that are miscalibrated


def assess(results: dict[str, batch.Result]) -> Calibration:
    ranks = pd.DataFrame([result["ranks"] for result in results.values() if "failed" not in result])
    count, inside = len(ranks), ((ranks > 0.05) & (ranks < 0.95)).sum()
    table = pd.DataFrame(
        {
            "quantity": list(ranks),
            "simulations": count,
            "in 50% interval": ((ranks > 0.25) & (ranks < 0.75)).mean().to_numpy(),
            "in 90% interval": inside.to_numpy() / count,
            "coverage_p": [stats.binomtest(int(n), count, 0.9).pvalue for n in inside],
            "uniformity_p": [stats.kstest(ranks[name], "uniform").pvalue for name in ranks],
        }
    )
    off = table["quantity"][table[["coverage_p", "uniformity_p"]].min(axis=1) < ALPHA / len(table)].tolist()
    each = pd.DataFrame({"simulation": name, **result.get("ranks", {}), **result} for name, result in results.items())
    return Calibration(warn_if(off or count < len(results)), table, ranks, each.drop(columns="ranks"), off)


def calibrate(
    spec: Specification,
    simulations: int,
    folder: Path | None,
    scheduler: str | None,
    progress: bool,
    generator: Specification | None = None,
) -> Calibration:
    """`generator`, if given, makes the data in place of `spec`: a way to see what a wrong likelihood does."""
    if not spec.observations:
        raise InputError(f"{spec.origin}: this model fits no data, so there is nothing to calibrate.")
    if not 2 <= simulations <= _MOST_SIMULATIONS:
        raise InputError(f"--simulations {simulations}: give from 2 to {_MOST_SIMULATIONS:,}.")
    seed, engine = spec.settings.sampler.seed, engine_for(generator or spec)
    rows = spec.observations.get("composition")
    if engine.model.potentials or (rows is not None and (rows["likelihood"] == "robust").any()):
        raise InputError(
            f"{spec.origin}: penalties, weights on an index and the robust likelihood cannot be simulated from, so "
            "this "
            "model cannot be calibrated. State priors and a multinomial in their place."
        )
    with single_threaded_blas(), graph_work():
        points = prior_points(engine.model, max(simulations, 50), seed + 1)
        replicates = engine.evaluate(points, np.random.default_rng([seed, 1])).replicates
        names = [name for name, x in quantities(spec, engine, points).items() if name == LIKELIHOOD or np.ptp(x) > 0]
    jobs = {}
    for i in range(simulations):
        observed = {name: np.ascontiguousarray(x[i], float) for name, x in replicates.items()}
        key = hashlib.sha256(b"".join([fingerprint(spec).encode(), *(x.tobytes() for x in observed.values())]))
        jobs[str(i + 1)] = batch.Job(
            key.hexdigest()[:16], _replicate, (spec, seed + 1000 + i, observed, points[i], names)
        )
    results = batch.run(jobs, folder and folder / "simulations", scheduler, progress)
    if all("failed" in result for result in results.values()):
        raise InputError(f"{spec.origin}: every simulated fit failed. The first: {results['1']['failed']}")
    return assess(results)
