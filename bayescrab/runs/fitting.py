"""From a specification to a fit."""

import hashlib
import json
import math
import platform
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayescrab.advice import summary
from bayescrab.advice.estimates import advise
from bayescrab.advice.oddities import consistent_ofl
from bayescrab.assessments import slips
from bayescrab.assessments.specification import Specification, anchored, override
from bayescrab.inference import convergence
from bayescrab.inference.engine import Engine, Evaluation
from bayescrab.inference.sample import sample
from bayescrab.inputs.errors import InputError
from bayescrab.runs import approach, datatree, extension, one_step, point, resolved, rivals, rounding
from bayescrab.runs.engines import engine_for
from bayescrab.runs.optima import figures, inside_bounds
from bayescrab.runs.run import Run
from bayescrab.system.helper import meanwhile
from bayescrab.system.progress import Update

_PACKAGES = ["bayescrab", "pymc", "pytensor", "nutpie", "arviz", "numba", "llvmlite", "numpy", "scipy"]
_MOST_REPLICATED_CELLS = 5_000_000  # above this, predictive draws are thinned


@cache
def _software() -> list[str]:
    """Our own source stands beside the versions, since a version number can outlive a change to the code."""
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return [hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest(), *map(version, _PACKAGES)]


def fingerprint(spec: Specification, *others: object) -> str:
    """The same for any two specifications that must give the same draws."""
    tables = {name: table.to_json()["columns"] for name, table in spec.tables.items()}
    content = [spec.document, spec.parameters.anchors, tables, _software(), others]
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _predictive_thinning(engine: Engine, draws: int, chains: int) -> int:
    """A divisor of `draws`, so that every chain is thinned alike."""
    cells = sum(engine.model[f"{kind}_observed"].get_value().size for kind in engine.request.simulated)
    most = max(math.ceil(cells * chains * draws / _MOST_REPLICATED_CELLS), 1)
    return max(n for n in range(1, most + 1) if draws % n == 0)


@dataclass(frozen=True)
class _Advised:
    """Draws with their advice, and the convergence of every sampled parameter and of all that the advice added."""

    points: np.ndarray
    evaluation: Evaluation
    posterior: xr.Dataset
    names: dict[str, Any]  # of the advice's variables
    convergence: pd.DataFrame
    advice_s: float


def _advised(spec: Specification, engine: Engine, points: np.ndarray, brief: bool) -> _Advised:
    sampler = spec.settings.sampler
    rng = None if brief else np.random.default_rng([sampler.seed, 1])
    evaluation = engine.evaluate(points, rng, _predictive_thinning(engine, sampler.draws, sampler.chains))
    started = time.perf_counter()
    estimates = advise(spec, spec.outcome(evaluation.variables), brief)
    seconds = time.perf_counter() - started
    posterior, names = datatree.posterior(spec, engine.model, evaluation.variables, estimates)
    sampled = {variable.name for variable in engine.model.free_RVs} | set(spec.parameters)
    watched = [x for name, x in posterior.data_vars.items() if name in sampled or name not in evaluation.variables]
    rows = convergence.table({name: x for variable in watched for name, x in datatree.elements(variable).items()})
    return _Advised(points, evaluation, posterior, names, rows, seconds)


def _point(spec: Specification, engine: Engine, mode: np.ndarray) -> dict[str, Any]:
    try:
        found = point.estimate(spec) if spec.classical else point.at_mode(spec, engine, mode)
        return summary.summarise(spec, found.estimates, plain=True)
    except InputError as error:  # the posterior stands without it
        return {"failed": str(error).removeprefix(f"{spec.origin}: ")}


def _figures(spec: Specification, engine: Engine, points: np.ndarray) -> dict[str, float]:
    return figures(advise(spec, spec.outcome(engine.evaluate(points).variables), brief=True))


def _without_zeros(spec: Specification, update: Update, stop: threading.Event | None) -> dict[str, Any] | None:
    """The advice with zero surveys left out, where a recent one was fitted as below a detection limit."""
    rows = spec.observations.get("index")
    if rows is None or spec.settings.observation.zeros == "drop" or not slips.recent_zeros(rows):
        return None
    update("Fitting again with the zero surveys left out", None)
    other = fit(anchored(override(spec, {"observation.zeros": "drop"}), spec), brief=True, stop=stop)
    latest = {name: series[:, -1] for name, series in other.estimates.series.items()} | other.estimates.quantities
    return {"converged": other.converged, "figures": {name: summary.interval(x) for name, x in latest.items()}}


def fit(
    spec: Specification,
    model: pm.Model | None = None,
    update: Update = lambda step, share: None,
    *,
    brief: bool = False,
    stop: threading.Event | None = None,
    origins: Sequence[Mapping[str, float]] = (),
) -> Run:
    """`model` is a user's extension of the specification's. A `brief` fit, for a batch, leaves out what checks need.

    `origins` are values by element at which to start the searches for a mode.
    """
    started, sampled = time.perf_counter(), partial(_sampled, spec, model, update, brief, stop, origins)
    if spec.data.from_starts and not brief:
        with meanwhile(approach.bridge, spec) as bridge:
            run = sampled()
            update("Finding the mode after each departure, and under each scenario", None)
            steps, run.record["point"] = bridge()
            run.record["approach"] |= steps
    elif spec.settings.scenarios and spec.observations and model is None and not brief:
        with meanwhile(rivals.modes, spec) as modes:
            run = sampled()
            update("Finding the mode under each scenario", None)
            run.record["rivals"] = modes()
    else:
        run = sampled()
    run.record["timing"]["total_s"] = time.perf_counter() - started
    return run


def _sampled(
    spec: Specification,
    model: pm.Model | None,
    update: Update,
    brief: bool,
    stop: threading.Event | None,
    origins: Sequence[Mapping[str, float]],
) -> Run:
    sampler, from_starts, optima = spec.settings.sampler, spec.data.from_starts, None
    extended = None if model is None else extension.describe(spec, model)
    engine = engine_for(spec, model)
    if engine.compiled.reason:
        update(f"The tape could not run this model ({engine.compiled.reason}), so nutpie compiled it", None)
    if from_starts and not origins:
        update("Finding the optima", None)
        origins, optima = approach.search(spec)
    starts = [engine.point(inside_bounds(spec, origin), spec.parameters.centres()) for origin in origins]
    judged: list[_Advised] = []

    def judge(points: np.ndarray) -> pd.DataFrame:
        if not (judged and np.array_equal(judged[0].points, points)):
            judged.clear()
            update("Computing advice", None)
            judged.append(_advised(spec, engine, points, brief))
        return judged[0].convergence

    update("Finding the mode and warming up", None)
    drawn = sample(engine, sampler, update, stop, np.array(starts) if starts else None, judge)
    judge(drawn.points)
    update("Computing checks", None)
    found, posterior = judged[0], judged[0].evaluation
    # Priors that are only bounds, with penalties besides, predict nothing.
    rng = np.random.default_rng([sampler.seed, 6])
    prior = None if brief or from_starts else engine.evaluate(engine.prior_points, rng)
    residuals = {} if brief else one_step.residuals(spec, engine, drawn.points, posterior.variables, posterior.expected)
    thin = _predictive_thinning(engine, sampler.draws, sampler.chains)
    tree = datatree.build(spec, engine.model, found.posterior, posterior, drawn.statistics, prior, residuals, thin)
    record = {
        "id": fingerprint(spec, extended and hashlib.sha256(drawn.points.tobytes()).hexdigest()),
        "inputs": dict(spec.files),
        "estimates": found.names,
        "convergence": found.convergence.to_dict("list"),
        "modes": [mode.logp for mode in drawn.modes],
        "backend": {"name": engine.compiled.backend, "reason": engine.compiled.reason},
        "first_divergences": drawn.first_divergences,
        "thin": drawn.thin,
        "extension": extended,
        "earlier_advice": False,
        "point": None if brief or from_starts else _point(spec, engine, drawn.modes[0].point),
        "without_zeros": None if brief or extended else _without_zeros(spec, update, stop),
        "versions": {"python": platform.python_version()} | {package: version(package) for package in _PACKAGES},
        "timing": drawn.timing | {"advice_s": found.advice_s},
        **resolved.of(spec),
    }
    if brief:
        return Run(spec, tree, record)
    record["consistent_ofl"] = consistent_ofl(spec, posterior.variables)
    if optima:
        left = [_figures(spec, engine, points) | {"share": share} for share, points in drawn.left]
        mode = _figures(spec, engine, drawn.modes[0].point[None])
        record["approach"] = {"optima": optima, "sampler_mode": mode, "left": left}
    derived = set(posterior.variables) - {variable.name for variable in engine.model.free_RVs} - set(spec.parameters)
    return Run(spec, rounding.to_fit_a_file(tree, derived, spec.parameters), record)
