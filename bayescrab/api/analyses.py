"""The analyses, as public functions.

Each takes a `Fit` or the folder of a run, and returns a finding with a `sentence` and a `table`. Where the fit has a
folder, the analysis is saved there and the report is rebuilt; otherwise it appears in the next `fit.report(...)`.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from bayescrab.api.fits import Fit, load_fit, refresh_summary
from bayescrab.assessments import catalog
from bayescrab.assessments.loading import as_specification
from bayescrab.assessments.specification import Specification, override, with_sampler
from bayescrab.inputs.documents import read_toml
from bayescrab.inputs.errors import InputError
from bayescrab.report import sections
from bayescrab.report.build import REPORT_FILE, refuse_clashes, write_document
from bayescrab.report.finding import Finding
from bayescrab.report.rendering.document import Chapter, Document
from bayescrab.runs import saving
from bayescrab.system import storage
from bayescrab.system.processors import single_threaded_blas
from bayescrab.system.progress import progress_bar

type Run = Fit | str | Path


def _open(run: Run) -> Fit:
    return run if isinstance(run, Fit) else load_fit(run)


def _add(fit: Fit, name: str, content: dict[str, Any]) -> Finding:
    saving.attach(fit, name, content)
    if fit.folder and not saving.was_replaced(fit):
        refresh_summary(fit, fit.folder)
        fit.report(fit.folder)
    finding = sections.analysis(fit, name)
    assert finding
    return finding


def sensitivity(
    run: Run,
    *,
    prior: str | None = None,
    median: Sequence[float] | None = None,
    cv: Sequence[float] | None = None,
    scenarios: Mapping[str, Mapping[str, Any]] | str | Path | None = None,
    fast: bool = False,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Finding:
    """Refit under other priors or settings.

    With no choices: a ladder of priors for M, and the specification's own scenarios. `prior`, `median` and `cv` give
    a grid. `scenarios` maps names to dotted overrides, or is a TOML file that has them under `[scenarios]`.
    """
    from bayescrab.analyses import sensitivity as analysis

    fit = _open(run)
    if isinstance(scenarios, str | Path):
        file, scenarios = scenarios, read_toml(Path(scenarios))[0].get("scenarios")
        if not isinstance(scenarios, dict) or not scenarios or not all(isinstance(s, dict) for s in scenarios.values()):
            raise InputError(f'{file}: there are no scenarios. Add tables such as [scenarios."Low q"].')
    chosen = {name: dict(overrides) for name, overrides in (scenarios or {}).items()}
    if prior or median or cv:
        chosen = analysis.prior_scenarios(fit.spec, prior or "M", median, cv) | chosen
    elif not chosen:
        ladder = analysis.prior_scenarios(fit.spec, "M", None, None) if "M" in fit.spec.parameters else {}
        chosen = ladder | fit.spec.settings.scenarios
    if not chosen:
        raise InputError(f"{fit.spec.settings.stock} has no prior on M to vary. Name some scenarios instead.")
    sampler = {"seed": seed, "draws": draws, "tune": tune, "chains": chains}
    return _add(fit, "sensitivity", analysis.vary(fit, chosen, fast, sampler, scheduler, progress))


def retro(
    run: Run,
    *,
    peels: int = 5,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Finding:
    """Refit without the last 1 to `peels` surveys, for Mohn's rho and hindcast skill."""
    from bayescrab.analyses import retro as analysis

    fit, sampler = _open(run), {"seed": seed, "draws": draws, "tune": tune, "chains": chains}
    return _add(fit, "retro", analysis.refit(fit, peels, sampler, scheduler, progress))


def project(
    run: Run,
    *,
    years: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> Finding:
    """Carry each draw forward as `[projection]` says. `overrides` sets dotted keys under it."""
    from bayescrab.analyses import projection as analysis

    fit = _open(run)
    changes = dict(overrides or {}) | ({} if years is None else {"projection.years": years})
    for key in changes:
        if key.split(".")[0] != "projection":
            raise InputError(f"{key}: only keys under projection can be set here. Any other needs a new run.")
    spec = with_sampler(override(fit.spec, changes), seed=seed)
    return _add(
        fit,
        "projection",
        analysis.project(spec, fit.outcome, fit.latest.quantities, spec.settings.sampler.seed, progress),
    )


def is_run(spec: object) -> bool:
    """Whether SPEC is a fit. A folder that holds a specification too is taken for its run."""
    is_path = isinstance(spec, Path) or (isinstance(spec, str) and spec not in catalog.bundled())
    return isinstance(spec, Fit) or (
        is_path and (str(spec).endswith(".nc") or Path(str(spec), saving.FIT_FILE).is_file())
    )


def profile(
    spec: Specification | Run,
    *,
    parameter: str = "M",
    values: Sequence[float] | None = None,
    out: str | Path | None = None,
    force: bool = False,
    progress: bool = True,
) -> Finding:
    """The likelihood profile of a parameter, or of one element such as `q[North]`, by kind of data.

    `spec` is a specification, or a run, whose report then gains the profile. `values` are those to try. `out` is a
    folder for a report of the profile alone: `bayescrab.profile("st-matthew-legal", parameter="M").table`.
    """
    from bayescrab.analyses import profile as analysis
    from bayescrab.report.analyses.profile import describe

    fit = _open(cast(Run, spec)) if is_run(spec) else None
    loaded, variances = fit.spec if fit else as_specification(cast(Specification, spec)), {}
    if fit:
        if fit.record["extension"]:
            raise InputError(
                f"{loaded.settings.stock} was fitted with an extended model, which a profile would leave out."
            )
        sampled = [name for name, entry in loaded.parameters.items() if entry.is_variance and not entry.same_as]
        variances = {n: np.median(fit.draws[n], axis=0).tolist() for n in sampled if np.ptp(fit.draws[n])}
    if out:
        _claim(Path(out), force)
    with progress_bar(progress) as update, single_threaded_blas():
        content = analysis.compute(loaded, parameter, None if values is None else list(values), update, variances)
    name = sections.PROFILE + re.sub(r"\W+", "-", content["element"]).strip("-")
    finding = _add(fit, name, content) if fit else describe(loaded, content)
    if out:
        _alone(Path(out), loaded.settings.stock, "Likelihood profile", finding)
    return finding


def compare(runs: Sequence[Run] | Mapping[str, Run], *, out: str | Path | None = None, force: bool = False) -> Finding:
    """Put runs side by side, with LOO if they fit the same data. `out` is a folder for a report."""
    from bayescrab.report.analyses import comparison

    if not isinstance(runs, Mapping):
        runs = {f"run {i}" if isinstance(run, Fit) else str(run): run for i, run in enumerate(runs, 1)}
    if len(runs) < 2:
        raise InputError("A comparison needs at least two different runs.")
    if out:
        _claim(Path(out), force)
    finding = comparison.describe({name: _open(run) for name, run in runs.items()})
    if out:
        _alone(Path(out), "Comparison of runs", ", ".join(runs), finding)
    return finding


def calibrate(
    spec: Specification | str | Path,
    *,
    out: str | Path | None = None,
    simulations: int = 200,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = True,
) -> Finding:
    """Simulation-based calibration of M, q, MMB, the OFL and the likelihood. `out` is for a report, and to resume."""
    from bayescrab.analyses import calibration
    from bayescrab.report.analyses.calibration import describe

    spec = with_sampler(as_specification(spec), **calibration.SAMPLER)
    spec = with_sampler(spec, seed=seed, draws=draws, tune=tune, chains=chains)
    folder = Path(out) if out else None
    if folder:
        _claim(folder, force)
    finding = describe(spec, calibration.calibrate(spec, simulations, folder, scheduler, progress))
    if folder:
        _alone(folder, spec.settings.stock, "Simulation-based calibration, on simulated data", finding)
    return finding


def _claim(folder: Path, force: bool) -> None:
    if (folder / "fit.nc").exists():
        raise InputError(f"{folder} holds a run, whose report this would replace. Choose another folder.")
    storage.claim_folder(folder, [REPORT_FILE], force)
    if not force:
        refuse_clashes(folder)


def _alone(folder: Path, title: str, subtitle: str, finding: Finding) -> None:
    write_document(folder, Document(title, subtitle, [Chapter("", [finding])]))
