"""One measurement, in a process of its own: `python -m benchmarks.measure WHAT NAME FOLDER` prints it as JSON."""

import contextlib
import io
import json
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

STARTED = time.perf_counter()
BASELINE_DRAWS = 500  # a chain: half the default, since the imports are slow under it
MIXED = 20  # an ESS below this says that the chains have not met, and nothing of how long they would take


def _timed(action: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return action(), time.perf_counter() - started


def peak_mb() -> float:
    with contextlib.suppress(OSError):  # on Linux, ru_maxrss starts from that of the parent
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    try:
        import resource
    except ImportError:  # Windows
        return float("nan")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def to_ess_400(sample_s: float, drawing_s: float, ess: float) -> float:
    """All of the warm-up, and as much of the rest as an ESS of 400 in the slowest variable would take."""
    return sample_s - drawing_s + drawing_s * 400 / ess


def _fit_to_ess_400(fit: Any) -> float:
    timing, ess = fit.record["timing"], min(fit.diagnostics["ess_bulk_min"], fit.diagnostics["ess_tail_min"])
    return to_ess_400(timing["sample_s"], timing["drawing_s"], ess)


def run(name: str, folder: Path, source: Path | None = None) -> dict[str, float]:
    """What `bayescrab run` does."""
    from bayescrab.cli import prepare_process

    prepare_process()
    import bayescrab.runs.fitting
    from bayescrab.api.fits import publish

    import_s = time.perf_counter() - STARTED
    fit = bayescrab.fit(source or name, progress=False)
    _, report_s = _timed(lambda: publish(fit, fit.save(folder / name, force=True).parent, helped=True))
    return fit.record["timing"] | {
        "import_s": import_s,
        "steps": float(fit.idata["sample_stats"]["n_steps"].mean()) / fit.record["thin"],
        "ess_400_s": _fit_to_ess_400(fit),
        "report_s": report_s,
        "total_s": time.perf_counter() - STARTED,
        "peak_mb": peak_mb(),
        "converged": fit.converged,
    }


def gmacs(name: str, folder: Path) -> dict[str, float]:
    """The run of a model that has been imported. It is saved under the name that validation reuses."""
    return run(f"{name}-1", folder, folder / "imported" / name)


def reading(name: str, folder: Path) -> dict[str, float]:
    """`bayescrab check` on one of the tests' awkward inputs, from the start of the process."""
    from bayescrab import cli

    cli.prepare_process()
    with contextlib.redirect_stdout(io.StringIO()):
        cli.app(["check", str(Path(__file__).parent.parent / "tests" / "cases" / name)], standalone_mode=False)
    return {"check_s": time.perf_counter() - STARTED, "peak_mb": peak_mb()}


def short_run(name: str, folder: Path) -> dict[str, float]:
    """Every step of a run, with so few draws that the noise in sampling time cannot hide any compiling."""
    from bayescrab.cli import prepare_process

    prepare_process()
    import bayescrab
    from bayescrab.system import machine_code

    fit = bayescrab.fit(name, draws=20, tune=40, chains=2, progress=False)
    fit.report(fit.save(folder / "short", force=True).parent)
    total_s, compiled = time.perf_counter() - STARTED, machine_code.counts["compiled"]
    return {"total_s": total_s, "compiled": compiled}


def _saved(name: str, folder: Path) -> Path:
    """The fit that `run` or `gmacs` left."""
    return folder / f"{name}-1" if (folder / "imported" / name).is_dir() else folder / name


def baseline(name: str, folder: Path) -> dict[str, float | str]:
    """The same model, compiled by PyTensor and sampled by `pm.sample`'s defaults on two cores.

    Times are the processor's: this thread compiles, and the chains' threads sample.
    """
    import arviz
    import pymc as pm

    import bayescrab

    ours = bayescrab.load_fit(_saved(name, folder))
    with ours.spec.model() as model:
        names = [variable.name for variable in model.free_RVs]
        quiet = {"progressbar": False, "compute_convergence_checks": False, "discard_tuned_samples": False}
        here, everywhere = time.thread_time(), time.process_time()
        idata = pm.sample(BASELINE_DRAWS, cores=2, random_seed=1, var_names=names, **quiet)
        compile_s = time.thread_time() - here
        sampling_s = (time.process_time() - everywhere - compile_s) / 2
    stats = idata["sample_stats"]
    ess = min(float(x.min()) for how in ("bulk", "tail") for x in arviz.ess(idata, method=how).data_vars.values())
    drawing, tuning = (float(idata[group]["n_steps"].sum()) for group in ("sample_stats", "warmup_sample_stats"))
    theirs = to_ess_400(sampling_s, sampling_s * drawing / (drawing + tuning), ess)
    scaled = {
        "ess_400_s": theirs,
        "ess_400_ratio": theirs / _fit_to_ess_400(ours),
        "prepared_ratio": (compile_s + theirs) / (ours.record["timing"]["compile_s"] + _fit_to_ess_400(ours)),
    }
    return {
        "compile_s": compile_s,
        "gradient_us": 2e6 * sampling_s / (drawing + tuning),
        "steps": float(stats["n_steps"].mean()),
        "sampling_s": sampling_s,
        "ess": ess,
        "divergences": int(stats["diverging"].sum()),
    } | (scaled if ess >= MIXED else dict.fromkeys(scaled, "") | {"ess_400_s": "not reached"})


def ladder(name: str, folder: Path) -> dict[str, float]:
    """`bayescrab sensitivity --prior M`, from the start of the process, with no refit saved beforehand."""
    from bayescrab.cli import prepare_process

    prepare_process()
    import bayescrab

    with tempfile.TemporaryDirectory() as copy:
        shutil.copy(_saved(name, folder) / "fit.nc", copy)
        refits = bayescrab.sensitivity(copy, prior="M", progress=False).table.iloc[1:]
    return {
        "total_s": time.perf_counter() - STARTED,
        "peak_mb": peak_mb(),
        "refits": len(refits),
        "converged": bool(refits["converged"].all()),
    }


def _repeated(spec: Any, column: str, times: int) -> Any:
    """A simulated assessment with its tables laid end to end in years, or side by side in areas."""
    import pandas as pd

    from bayescrab.assessments.specification import specify
    from bayescrab.inputs.tables import Table

    tables, span = {}, len(spec.years) - 1
    for name, table in spec.tables.items():
        rows = table.rows
        if column in rows:
            rows = rows if column == "area" else rows[rows["year"] < spec.years[-1]]
            copies = [
                rows.assign(**{column: rows[column] + (str(i) if column == "area" else i * span)}) for i in range(times)
            ]
            rows = pd.concat(copies, ignore_index=True)
        tables[name] = Table(name, rows)
    return specify(spec.document, tables, spec.origin)


def scaling(name: str, folder: Path) -> dict[str, float]:
    """NAME is an assessment, `year` or `area`, and a multiple, joined by colons; or `small:size:BINS`."""
    import tracemalloc

    import numpy as np

    import bayescrab
    from bayescrab.inference import modes
    from bayescrab.runs.engines import engine_for
    from validation.calibration import small_size_model

    name, column, times = name.split(":")
    is_small = column == "size"
    spec = small_size_model(count=int(times)) if is_small else _repeated(bayescrab.load(name), column, int(times))
    engine = engine_for(spec)
    target = modes.whiten(
        engine.target, np.zeros((1, len(engine.target.centre))) + np.median(engine.prior_points, axis=0)
    )
    tracemalloc.start()
    engine.evaluate(np.tile(target.centre, (100, 1)), np.random.default_rng(0))
    return {
        "parameters": len(target.centre),
        "compile_s": engine.compile_s,
        "gradient_us": 1e6 * target.seconds(),
        "draws_mb": tracemalloc.get_traced_memory()[1] / 2**20,
    }


def projection(name: str, folder: Path) -> dict[str, float]:
    import bayescrab
    from bayescrab.analyses import projection

    fit = bayescrab.load_fit(folder / name)
    content, seconds = _timed(lambda: projection.project(fit.spec, fit.outcome, fit.estimates.quantities, 1, False))
    return {
        "draws": len(fit.draws["M"]),
        "years": fit.spec.settings.projection.years,
        "strategies": len(content["runs"]),
        "seconds": seconds,
        "peak_mb": peak_mb(),
    }


def start_up(name: str, folder: Path) -> dict[str, float]:
    import subprocess

    commands = {"help_s": ["--help"], "check_s": ["check", name], "point_s": ["point", name]}
    return {
        key: min(
            _timed(
                lambda words=words: subprocess.run([sys.executable, "-m", "bayescrab", *words], capture_output=True)
            )[1]
            for _ in range(3)
        )
        for key, words in commands.items()
    }


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](sys.argv[2], Path(sys.argv[3]))))
