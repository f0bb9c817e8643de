"""From a specification to a fit."""

import hashlib
import json
import math
import platform
import threading
import time
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayescrab.advice import summary
from bayescrab.advice.estimates import advise
from bayescrab.advice.oddities import consistent_ofl
from bayescrab.assessments import slips
from bayescrab.assessments.specification import Specification, anchored, override
from bayescrab.inference import convergence
from bayescrab.inference.engine import Engine
from bayescrab.inference.sample import sample
from bayescrab.inputs.errors import InputError
from bayescrab.runs import approach, datatree, extension, one_step, resolved
from bayescrab.runs.engines import engine_for
from bayescrab.runs.optima import figures
from bayescrab.runs.run import Run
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


def _convergence(spec: Specification, model: pm.Model, tree: xr.DataTree, modelled: set[str]) -> dict[str, list[Any]]:
    """Of every sampled parameter, and of every quantity that the advice added."""
    sampled = {variable.name for variable in model.free_RVs} | set(spec.parameters)
    watched = [x for name, x in tree["posterior"].data_vars.items() if name in sampled or name not in modelled]
    return convergence.table(
        {name: x for variable in watched for name, x in datatree.elements(variable).items()}
    ).to_dict("list")


def _point(spec: Specification, engine: Engine, mode: np.ndarray) -> dict[str, Any]:
    try:
        method = spec.kind.point
        outcome = method(spec.data, spec.parameters) if method else spec.outcome(engine.evaluate(mode[None]).variables)
        return summary.summarise(spec, advise(spec, outcome), plain=True)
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
) -> Run:
    """`model` is a user's extension of the specification's. A `brief` fit, for a batch, leaves out what checks need."""
    started, sampler = time.perf_counter(), spec.settings.sampler
    extended = None if model is None else extension.describe(spec, model)
    engine = engine_for(spec, model)
    if engine.compiled.reason:
        update(f"The tape could not run this model ({engine.compiled.reason}), so nutpie compiled it", None)
    way = None if not spec.data.from_starts else approach.brief(spec) if brief else approach.whole(spec, update)
    origins = np.array([engine.point(origin, spec.parameters.centres()) for origin in way.origins]) if way else None
    update("Finding the mode and warming up", None)
    drawn = sample(engine, sampler, update, stop, origins)

    update("Computing advice and checks", None)
    rng, thin = np.random.default_rng([sampler.seed, 1]), _predictive_thinning(engine, sampler.draws, sampler.chains)
    posterior = engine.evaluate(drawn.points, None if brief else rng, thin)
    # Priors that are only bounds, with penalties besides, predict nothing.
    prior = None if brief or way else engine.evaluate(engine.prior_points, rng)
    residuals = {} if brief else one_step.residuals(spec, engine, drawn.points, posterior.variables, posterior.expected)
    tree = datatree.build(spec, engine.model, posterior, drawn.statistics, prior, residuals, thin)
    advising = time.perf_counter()
    estimates = advise(spec, spec.outcome(posterior.variables), brief)
    timing = drawn.timing | {"advice_s": time.perf_counter() - advising}

    record = {
        "id": fingerprint(spec, extended and hashlib.sha256(drawn.points.tobytes()).hexdigest()),
        "estimates": datatree.add_estimates(spec, tree, estimates),
        "convergence": _convergence(spec, engine.model, tree, set(posterior.variables)),
        "modes": [mode.logp for mode in drawn.modes],
        "backend": {"name": engine.compiled.backend, "reason": engine.compiled.reason},
        "first_divergences": drawn.first_divergences,
        "thin": drawn.thin,
        "extension": extended,
        "earlier_advice": False,
        "point": None if brief else way.point if way else _point(spec, engine, drawn.modes[0].point),
        "without_zeros": None if brief or extended else _without_zeros(spec, update, stop),
        "versions": {"python": platform.python_version()} | {package: version(package) for package in _PACKAGES},
        **resolved.of(spec),
    }
    if not brief:
        record["consistent_ofl"] = consistent_ofl(spec, posterior.variables)
    if way and way.record:
        left = [_figures(spec, engine, points) | {"share": share} for share, points in drawn.left]
        record["approach"] = way.record | {
            "sampler_mode": _figures(spec, engine, drawn.modes[0].point[None]),
            "left": left,
        }
    return Run(spec, tree, record | {"timing": timing | {"total_s": time.perf_counter() - started}})
