"""Sensitivity to a prior or to any other setting: by refitting, or by reweighting the draws where that is safe."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from bayescrab.advice.estimates import advise
from bayescrab.advice.ofl import closed_limit, overfishing_limit
from bayescrab.analyses import refits
from bayescrab.assessments.specification import Specification, anchored, override, with_sampler
from bayescrab.diagnostics.importance import K_LIMIT, efficiency, smoothed_weights
from bayescrab.inference.convergence import ESS_FLOOR
from bayescrab.inputs.documents import flatten
from bayescrab.inputs.errors import InputError, suggest
from bayescrab.inputs.priors import Parameter, Prior
from bayescrab.runs.run import Run

type Scenarios = dict[str, dict[str, Any]]

BASE = "base"
_STEP = 4 / 3  # the ladder's medians are this much lower and higher


def _cv(prior: Prior) -> float:
    if prior.fixed:
        return 0.0
    return prior.cv or float((prior.sigma or prior.distribution().std()) / (abs(prior.centre) or 1.0))


def _wider(entry: Parameter, prior: Prior) -> float:
    """Twice the CV, as far as a prior of this kind can go."""
    most = 0.9 * math.sqrt(1 / prior.centre - 1) if entry.support[1] <= 1 and 0 < prior.centre < 1 else 10.0
    return min(2 * _cv(prior) or 0.3, most)


def _moved(entry: Parameter, prior: Prior, centre: float, cv: float) -> Any:
    """A prior of the same kind with a new centre and CV, as a specification would state it."""
    if cv == 0:
        return centre
    if entry.support[1] <= 1 and prior.dist != "normal":
        return {"dist": "beta", "mean": centre, "sigma": cv * centre}
    if prior.dist == "normal" or entry.support[0] == -math.inf:
        return {
            "dist": "normal",
            "mean": centre,
            "sigma": cv * (abs(centre) or 1.0),
            "lower": prior.lower,
            "upper": prior.upper,
        }
    return (
        {"dist": "gamma", "mean": centre, "cv": cv}
        if prior.dist == "gamma"
        else {"dist": "lognormal", "median": centre, "cv": cv}
    )


def prior_scenarios(
    spec: Specification, name: str, medians: Sequence[float] | None, cvs: Sequence[float] | None
) -> Scenarios:
    """Every pair of these medians and CVs; with neither, a ladder: lower, higher, wider and fixed."""
    if name not in spec.parameters:
        raise InputError(f"--prior {name}: this model has no such parameter. {suggest(name, spec.parameters)}")
    name = spec.parameters.owner(name)
    entry = spec.parameters[name]

    def scenario(centre: Any, cv: Any) -> dict[str, Any]:
        return {f"priors.{name}": [_moved(entry, prior, centre(prior), cv(prior)) for prior in entry.priors]}

    if not medians and not cvs:
        ceiling = entry.support[1]
        ladder = {
            f"{name} lower": scenario(lambda p: p.centre / _STEP, _cv),
            f"{name} higher": scenario(lambda p: min(p.centre * _STEP, (p.centre + ceiling) / 2), _cv),
            f"{name} wider": scenario(lambda p: p.centre, lambda p: _wider(entry, p)),
        }
        return ladder | ({} if entry.priors[0].fixed else {f"{name} fixed": scenario(lambda p: p.centre, lambda p: 0)})
    scenarios = {}
    unchanged: list[Any] = [None]
    for median, cv in product(medians or unchanged, cvs or unchanged):
        words = [f"{what} {value:g}" for what, value in (("median", median), ("CV", cv)) if value is not None]
        scenarios[f"{name} {', '.join(words)}"] = scenario(
            lambda p, median=median: p.centre if median is None else median,
            lambda p, cv=cv: _cv(p) if cv is None else cv,
        )
    return scenarios


def _differs_only_in(base: Specification, other: Specification, section: str) -> bool:
    ignored = {section, "sampler"}
    return base.settings.model_dump(exclude=ignored) == other.settings.model_dump(exclude=ignored)


def reweight(run: Run, spec: Specification) -> tuple[np.ndarray | None, float]:
    """Weights that carry the fit's draws to other priors, and Pareto k. No weights where they cannot be trusted."""
    old, new = run.spec.parameters, spec.parameters
    if not _differs_only_in(run.spec, spec, "priors") or set(old) != set(new):
        return None, math.nan
    log_ratio = np.zeros(len(run.draws["M"]))
    if any(old[name].same_as != new[name].same_as for name in old):
        return None, math.nan
    for name in (name for name in old if not old[name].same_as):
        for before, after, draws in zip(
            old[name].priors, new[name].priors, run.draws[name].reshape(len(log_ratio), -1).T
        ):
            if (before.dist, before.arguments()) == (after.dist, after.arguments()):
                continue
            if before.fixed or after.fixed or name in run.changed:
                return None, math.nan
            (low, high), wanted = before.distribution().support(), after.distribution()
            if wanted.cdf(low) + wanted.sf(high) > 1e-6:  # no draw can stand for values that the old prior ruled out
                return None, math.nan
            log_ratio += wanted.logpdf(draws) - before.distribution().logpdf(draws)
    weights, k = smoothed_weights(log_ratio, efficiency(log_ratio, run.spec.settings.sampler.chains))
    enough = 1 / np.sum(weights**2) >= min(ESS_FLOOR, len(weights) / 10)
    return weights if k <= K_LIMIT and enough else None, k


def _through_f_msy(run: Run, result: Mapping[str, Any]) -> float:
    """The change in the median OFL if Fmsy alone took the scenario's value, on the base run's stock and Bmsy."""
    base, rule = run.latest.quantities, run.spec.settings.reference
    f_msy = base["f_msy"] * result["intervals"]["f_msy"][1] / np.median(base["f_msy"])
    assert run.outcome.stock
    limit = overfishing_limit(
        run.outcome.stock, f_msy, base["b_msy"], base["M"], rule, rule.equation, closed_limit(run.outcome)
    )
    return float(np.median(limit.ofl) - np.median(base["ofl"]))


def _settings_text(spec: Specification, overrides: Mapping[str, Any]) -> str:
    parts = {}
    for key, value in overrides.items():
        name = key.split(".")[1] if key.startswith("priors.") else ""
        parts[name or key] = (
            f"{name} {spec.parameters[name].priors[0]}" if name in spec.parameters else f"{key} = {value}"
        )
    return "; ".join(parts.values())


def vary(
    run: Run, scenarios: Scenarios, fast: bool, sampler: dict[str, int | None], scheduler: str | None, progress: bool
) -> dict[str, Any]:
    if BASE in scenarios:
        raise InputError(f"A scenario cannot be named '{BASE}', which is the run itself. Rename it.")
    specs, to_refit = {}, {}
    results: dict[str, dict[str, Any]] = {}
    for name, overrides in scenarios.items():
        try:
            specs[name] = with_sampler(override(run.spec, flatten(overrides)), **sampler)
        except InputError as error:
            raise InputError(f"scenario '{name}': {error}") from None
        specs[name] = anchored(specs[name], run.spec)
    for name, spec in specs.items():
        shared = {"converged": run.converged}
        weights, k = reweight(run, spec) if fast and "M" in run.draws else (None, math.nan)
        results[name] = {"method": "refit"} | ({} if math.isnan(k) else {"pareto_k": min(k, 99.0)})
        if _differs_only_in(run.spec, spec, "reference"):  # advice comes after sampling, so the draws stand
            estimates = advise(spec, spec.outcome(run.draws), brief=True)
            results[name] = refits.digest(spec, estimates) | shared | {"method": "same draws"}
        elif weights is not None:
            results[name] |= refits.digest(spec, run.latest, weights) | shared | {"method": "reweighted"}
        else:
            to_refit[name] = spec
    for name, result in refits.refit_all(run, to_refit, scheduler, progress).items():
        results[name] |= result
    for name, result in results.items():
        result["settings"] = _settings_text(specs[name], flatten(scenarios[name]))
        if "f_msy" in result.get("intervals", {}):
            result["through_f_msy"] = _through_f_msy(run, result)
    base = refits.digest(run.spec, run.latest) | {
        "converged": run.converged,
        "method": "the run",
        "through_f_msy": 0.0,
    }
    return {"scenarios": {BASE: base} | results}
