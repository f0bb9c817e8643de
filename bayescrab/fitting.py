"""From a specification to a point estimate or a fit."""

import hashlib
import json
import platform
import threading
import time
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescrab.assessments.base import Specification
from bayescrab.estimates import advise, summarise
from bayescrab.inputs.errors import InputError
from bayescrab.loading import load
from bayescrab.progress import Update, progress_bar

if TYPE_CHECKING:
    from bayescrab.result import Fit

_PACKAGES = ["bayescrab", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy"]
_PRIOR_DRAWS = 500


def as_specification(spec: Specification | str | Path) -> Specification:
    return spec if isinstance(spec, Specification) else load(spec)


def point(spec: Specification | str | Path) -> dict[str, Any]:
    """The classical estimate, without sampling, in the shape of summary.json with plain numbers."""
    spec = as_specification(spec)
    if spec.point_is_mode:
        from bayescrab.inference.sample import Engine, single_threaded_blas

        with single_threaded_blas():
            engine = Engine(spec, spec.settings.sampler.seed)
            outcome = spec.outcome(engine.at(engine.find_modes()[0]).variables)
    else:
        outcome = spec.point_outcome()
    return summarise(spec, advise(spec, outcome), plain=True)


def fit(
    spec: Specification | str | Path,
    *,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    progress: bool = True,
) -> "Fit":
    """Sample the posterior and compute advice for every draw. Arguments left out come from `[sampler]`.

    A run that has not converged still returns: look at `fit.converged`.
    """
    spec = with_sampler(as_specification(spec), seed=seed, draws=draws, tune=tune, chains=chains)
    with progress_bar(progress) as update:
        update("Building the model (the first run of each kind compiles it, which takes a minute or two)", None)
        from bayescrab.inference.sample import single_threaded_blas

        with single_threaded_blas():
            return sample(spec, update)


def with_sampler(spec: Specification, **settings: int | None) -> Specification:
    overrides = {f"sampler.{name}": value for name, value in settings.items() if value is not None}
    return spec.override(overrides) if overrides else spec


def fingerprint(spec: Specification) -> str:
    """The same for any two specifications that must give the same draws."""
    content = [spec.document, spec.anchors, {name: table.to_json()["columns"] for name, table in spec.tables.items()}]
    text = json.dumps([content, [version(package) for package in _PACKAGES]], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def sample(
    spec: Specification,
    update: Update = lambda step, share: None,
    *,
    brief: bool = False,
    stop: threading.Event | None = None,
) -> "Fit":
    """A `brief` fit, for a batch, leaves out the prior draws and the point estimate."""
    from bayescrab.inference import convergence, datatree
    from bayescrab.inference.sample import Engine
    from bayescrab.result import Fit, add_estimates

    started = time.perf_counter()
    engine = Engine(spec, spec.settings.sampler.seed)
    update("Finding the mode and warming up", None)
    drawn = engine.sample(spec.settings.sampler, lambda share: update("Sampling", share), stop)
    update("Computing advice and checks", None)
    tree = datatree.build(spec, engine.model, drawn, None if brief else engine.prior(_PRIOR_DRAWS))
    modelled = set(tree["posterior"].data_vars)
    advising = time.perf_counter()
    estimates = advise(spec, spec.outcome(drawn.posterior.variables), every_equation=not brief)
    drawn.timing["advice_s"] = time.perf_counter() - advising
    record: dict[str, Any] = {"id": fingerprint(spec), "estimates": add_estimates(spec, tree, estimates)}

    sampled = {variable.name for variable in engine.model.free_RVs} | set(spec.parameters)
    watched = [x for name, x in tree["posterior"].data_vars.items() if name in sampled or name not in modelled]
    record["convergence"] = convergence.table(dict(pair for x in watched for pair in _elements(x))).to_dict("list")
    if not brief:
        try:
            outcome = spec.outcome(drawn.mode.variables) if spec.point_is_mode else spec.point_outcome()
            record["point"] = summarise(spec, advise(spec, outcome), plain=True)
        except InputError as error:  # the posterior stands without it
            record["point"] = {"failed": str(error).removeprefix(f"{spec.origin}: ")}
    record["modes"] = drawn.mode_heights
    record["settings"] = spec.settings.model_dump(mode="json", exclude={"scenarios"})
    record["priors"] = {
        name: [p.model_dump(exclude_none=True) for p in e.priors] for name, e in spec.parameters.items()
    }
    record["versions"] = {"python": platform.python_version()} | {package: version(package) for package in _PACKAGES}
    record["timing"] = drawn.timing | {"total_s": time.perf_counter() - started}
    return Fit(spec, tree, record)


def _elements(variable: Any) -> list[tuple[str, np.ndarray]]:
    """Each element's name, such as log_F[1980], with its draws by chain."""
    labels, values = [variable[dim].values for dim in variable.dims[2:]], variable.values
    named = []
    for at in np.ndindex(values.shape[2:]):
        where = ", ".join(str(along[i]) for along, i in zip(labels, at) if len(along) > 1)
        named.append((f"{variable.name}[{where}]" if where else variable.name, values[(..., *at)]))
    return named
