"""The command line. Imports are local, so that each command waits only for what it uses."""

import gc
import json
import os
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayescrab.assessments import catalog
from bayescrab.inputs.errors import InputError
from bayescrab.report.build import refuse_clashes
from bayescrab.system import storage

if TYPE_CHECKING:
    from bayescrab.api.fits import Fit
    from bayescrab.assessments.specification import Specification
    from bayescrab.report.finding import Finding

FAILED, BAD_INPUT, NOT_CONVERGED = 1, 2, 3

app = typer.Typer(
    help="Bayesian stock assessment of Alaska's crab.",
    epilog="Exit codes: 0 done, 2 bad input, 3 finished and saved but not converged.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Spec = Annotated[str, typer.Argument(metavar="SPEC", help="A specification file, or a name from `bayescrab list`.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder to write to.")]
Run = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a finished run.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key; may be repeated.")]
Force = Annotated[bool, typer.Option("--force", help="Replace what the folder holds.")]
Json = Annotated[bool, typer.Option("--json", help="Print in the shape of summary.json.")]
Seed = Annotated[int | None, typer.Option(help="The random seed.")]
Draws = Annotated[int | None, typer.Option(help="Draws kept from each chain.")]
Tune = Annotated[int | None, typer.Option(help="Warm-up draws in each chain.")]
Chains = Annotated[int | None, typer.Option(help="The number of chains.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run the refits on.")]


def _load(spec: str, assignments: list[str] | None, **sampler: int | None) -> "Specification":
    from bayescrab.assessments.loading import load
    from bayescrab.inputs.documents import parse_assignments

    flags = {f"sampler.{name}": value for name, value in sampler.items() if value is not None}
    return load(spec, parse_assignments(assignments or []) | flags)


def _publish(fit: "Fit", folder: Path, started: float | None = None, format: str | None = None) -> None:
    from bayescrab.api.fits import publish, refresh_summary
    from bayescrab.report.terminal import headline_text

    page, top = publish(fit, folder, format, helped=True)
    refresh_summary(fit, folder, started and time.perf_counter() - started)
    print(f"{headline_text(fit.spec.settings.stock, top)}\n\nReport: {page}")
    if not fit.converged:
        raise typer.Exit(NOT_CONVERGED)


def _open(folder: Path) -> "Fit":
    from bayescrab.api.fits import load_fit

    fit = load_fit(folder)
    if fit.changed_inputs:
        print(f"Caution: {fit.changed_inputs}", file=sys.stderr)
    return fit


def _keep(fit: "Fit", out: Path, force: bool) -> None:
    """A finished fit survives, whatever has become of its folder meanwhile."""
    try:
        fit.save(out, force)
    except (InputError, OSError):
        with suppress(InputError, OSError):
            if fit.folder is None:
                rescued = fit.save(Path(tempfile.mkdtemp(prefix="bayescrab-")) / "fit.nc")
                print(f"The fit could not be saved in {out}, so it is in {rescued}.", file=sys.stderr)
        raise


def _show(finding: "Finding", folder: Path | None) -> None:
    from bayescrab.report.terminal import table_text

    print(f"{table_text(finding.tables[0])}\n\n{finding.sentence}")
    if folder:
        print(f"\nReport: {folder / 'report.html'}")
    if finding.verdict == "fail":
        raise typer.Exit(NOT_CONVERGED)


def _numbers(option: str, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} {text}: give numbers separated by commas, such as 0.18,0.23,0.3.") from None


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"bayescrab {version('bayescrab')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_bundled() -> None:
    """List the bundled assessments."""
    for name, model, stock in catalog.describe():
        print(f"{name:<36}{model:<7}{stock}")


@app.command()
def init(name: Annotated[str, typer.Argument(help="A bundled name.")], folder: Folder, force: Force = False) -> None:
    """Write an editable copy of a bundled assessment and its data."""
    print(f"Wrote {catalog.copy(name, folder, force)}. Edit it and its tables, then run `bayescrab check` on it.")


@app.command("import")
def import_model(
    source: Annotated[
        Path,
        typer.Argument(help="A GMACS model's folder or its gmacs.dat, a .dat file alone, or an ADF&G CSA workbook."),
    ],
    folder: Folder,
    force: Force = False,
) -> None:
    """Write a specification and tables from a GMACS model, a GMACS data file or an ADF&G CSA workbook."""
    from bayescrab.api import importing
    from bayescrab.inputs.importing import is_whole_model

    for warning in importing.import_model(source, folder, force):
        print(f"Warning: {warning}", file=sys.stderr)
    is_whole, written = is_whole_model(catalog.import_source(source)), folder / catalog.SPECIFICATION_FILE
    advice = (
        "Check it with `bayescrab replay`."
        if is_whole
        else "Its comments say what was assumed and what you should supply."
    )
    print(f"Wrote {written}. {advice}")


@app.command()
def check(spec: Spec, assignments: Set = None) -> None:
    """Validate a specification, and print its data and priors as understood."""
    from bayescrab.report.terminal import specification_text

    print(specification_text(_load(spec, assignments)))


@app.command()
def point(
    spec: Spec,
    as_json: Json = False,
    assignments: Set = None,
) -> None:
    """Give the classical estimate, without sampling."""
    from bayescrab.api.point import summary_of
    from bayescrab.report import optima, status
    from bayescrab.report.terminal import point_text, table_text
    from bayescrab.runs.point import estimate

    found = estimate(_load(spec, assignments))
    summary, method = summary_of(found), f"The point estimate is {found.spec.data.point_method}."
    details = ["The optima that were found:", table_text(optima.table(found.optima))] if found.optima else []
    sentences = status.sentences(found.spec, found.estimates)
    print(json.dumps(summary, indent=2) if as_json else point_text(found.spec, summary, sentences, method, details))


@app.command()
def replay(spec: Spec, as_json: Json = False, assignments: Set = None) -> None:
    """Run the model forward at the stated values, without fitting. An import's figures are set beside GMACS's."""
    from bayescrab.api.replay import summary_of
    from bayescrab.report import replay as told
    from bayescrab.report import status
    from bayescrab.report.terminal import point_text
    from bayescrab.runs.replay import replay as run_forward

    result = run_forward(_load(spec, assignments))
    summary, loaded = summary_of(result), result.spec
    details = told.comparison_text(result) if "objective" in summary or "gmacs" in summary else []
    method = " ".join(["This is the model at the stated values, with nothing fitted.", *told.notes(result)])
    sentences = status.sentences(loaded, result.estimates)
    print(json.dumps(summary, indent=2) if as_json else point_text(loaded, summary, sentences, method, details))


@app.command()
def run(
    spec: Spec,
    out: Out,
    assignments: Set = None,
    seed: Seed = None,
    draws: Draws = None,
    tune: Tune = None,
    chains: Chains = None,
    force: Force = False,
) -> None:
    """Sample the posterior, and write fit.nc, summary.json, report.html, tables/ and figures/."""
    started = time.perf_counter()
    loaded = _load(spec, assignments, seed=seed, draws=draws, tune=tune, chains=chains)
    if out.suffix.lower() in (".nc", ".html", ".htm"):
        raise InputError(f"--out {out}: this names a file. Give a folder, which will hold fit.nc and report.html.")
    with storage.locked(out):
        storage.claim_folder(out, ["fit.nc", "summary.json", "report.html"], force)
        if not force:
            refuse_clashes(out)
        for caution in loaded.cautions:
            print(f"Caution: {caution}", file=sys.stderr)
        from bayescrab.api import fits

        fit = fits.fit(loaded)
        _keep(fit, out, force)
        with suppress(OSError):
            (out / "report.html").unlink()  # a replaced run's report must not outlive its fit
        _publish(fit, out, started)


@app.command()
def report(folder: Run, format: Annotated[str, typer.Option(help="html, or docx for Word.")] = "html") -> None:
    """Rebuild the report from what a run's folder holds."""
    from bayescrab.api.fits import load_fit

    _publish(load_fit(folder), folder.parent if folder.is_file() else folder, format=format)


@app.command()
def profile(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A specification, or a run whose report is to gain it.")],
    parameter: Annotated[str, typer.Option(help="A parameter, or one element such as q[North].")] = "M",
    values: Annotated[str | None, typer.Option(help="The values to try, separated by commas.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write a report of it here.")] = None,
    assignments: Set = None,
    force: Force = False,
) -> None:
    """Give the likelihood profile of a parameter, by kind of data."""
    from bayescrab.api import analyses

    if (is_run := analyses.is_run(spec)) and assignments:
        raise InputError(f"--set: {spec} is a finished run, whose settings stand. Name its specification file instead.")
    subject = _open(Path(spec)) if is_run else _load(spec, assignments)
    finding = analyses.profile(subject, parameter=parameter, values=_numbers("--values", values), out=out, force=force)
    _show(finding, out or getattr(subject, "folder", None))


@app.command()
def sensitivity(
    folder: Run,
    prior: Annotated[str | None, typer.Option(help="The prior to vary. Left out, M.")] = None,
    median: Annotated[str | None, typer.Option(help="Its medians, separated by commas.")] = None,
    cv: Annotated[str | None, typer.Option(help="Its CVs, separated by commas; 0 fixes it.")] = None,
    scenarios: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take [scenarios] from this TOML file.")
    ] = None,
    fast: Annotated[bool, typer.Option("--fast", help="Reweight the draws, and refit only where that fails.")] = False,
    seed: Seed = None,
    draws: Draws = None,
    tune: Tune = None,
    chains: Chains = None,
    scheduler: Scheduler = None,
) -> None:
    """Refit under other priors, or under the specification's scenarios."""
    from bayescrab.api import analyses

    grid: dict[str, Any] = {"prior": prior, "median": _numbers("--median", median), "cv": _numbers("--cv", cv)}
    sampler: dict[str, Any] = {"seed": seed, "draws": draws, "tune": tune, "chains": chains}
    _show(
        analyses.sensitivity(_open(folder), **grid, scenarios=scenarios, fast=fast, scheduler=scheduler, **sampler),
        folder,
    )


@app.command()
def retro(
    folder: Run,
    peels: Annotated[int, typer.Option(help="Surveys to remove, one at a time.")] = 5,
    seed: Seed = None,
    draws: Draws = None,
    tune: Tune = None,
    chains: Chains = None,
    scheduler: Scheduler = None,
) -> None:
    """Refit with recent surveys removed: Mohn's rho and hindcast skill."""
    from bayescrab.api import analyses

    _show(
        analyses.retro(
            _open(folder), peels=peels, scheduler=scheduler, seed=seed, draws=draws, tune=tune, chains=chains
        ),
        folder,
    )


@app.command()
def project(
    folder: Run,
    years: Annotated[int | None, typer.Option(help="Years to project. Left out, projection.years.")] = None,
    assignments: Set = None,
    seed: Seed = None,
) -> None:
    """Carry each posterior draw forward under several harvest strategies."""
    from bayescrab.api import analyses
    from bayescrab.inputs.documents import parse_assignments

    _show(
        analyses.project(_open(folder), years=years, overrides=parse_assignments(assignments or []), seed=seed), folder
    )


@app.command()
def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR DIR...", help="Folders of finished runs.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write a report here.")] = None,
    force: Force = False,
) -> None:
    """Put runs side by side, with LOO if they fit the same data."""
    from bayescrab.api import analyses

    _show(analyses.compare(folders, out=out, force=force), out)


@app.command()
def calibrate(
    spec: Spec,
    out: Out,
    simulations: Annotated[int, typer.Option(help="Data sets to simulate and fit.")] = 200,
    assignments: Set = None,
    seed: Seed = None,
    draws: Draws = None,
    tune: Tune = None,
    chains: Chains = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Check by simulation that the model's intervals hold the truth as often as they claim."""
    from bayescrab.api import analyses

    sampler: dict[str, Any] = {"seed": seed, "draws": draws, "tune": tune, "chains": chains}
    finding = analyses.calibrate(
        _load(spec, assignments), out=out, simulations=simulations, scheduler=scheduler, force=force, **sampler
    )
    _show(finding, out)


@app.command()
def cache(clear: Annotated[bool, typer.Option("--clear", help="Empty it.")] = False) -> None:
    """Show where the cache is. BAYESCRAB_CACHE moves it."""
    from bayescrab.api import cache as api

    print(api.cache(clear=clear))


def prepare_process() -> None:
    gc.set_threshold(100_000)  # at the default, collecting during the big imports takes over a second
    os.environ["MPLBACKEND"] = "Agg"
    os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")  # nothing needs a C compiler, so do not look for one
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows console may lack a character in a stock's name


def main() -> None:
    prepare_process()
    usual = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *place: (  # type: ignore[assignment, misc]
        f"Warning: {message}\n" if category is storage.SavedElsewhere else usual(message, category, *place)
    )
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        where = f"{error.filename2 or error.filename}: " if error.filename else ""
        print(f"Error: {where}{error.strerror or error}. Files saved before this are whole.", file=sys.stderr)
        sys.exit(FAILED)
