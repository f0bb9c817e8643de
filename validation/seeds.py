"""Does every bundled assessment converge on its defaults, whatever the seed?"""

import threading
from collections.abc import Iterator
from pathlib import Path

import bayescrab
from bayescrab.assessments import catalog
from bayescrab.assessments.specification import Specification
from bayescrab.inference import batch
from bayescrab.runs import fitting
from validation.markdown import table

SEEDS = range(1, 11)


def _one(spec: Specification, stop: threading.Event | None) -> batch.Result:
    """A brief fit has the draws and the verdict of a whole one, without the checks on residuals."""
    run = fitting.fit(spec, brief=True, stop=stop)
    iterations = run.record["thin"] * spec.settings.sampler.draws
    return run.diagnostics | {"iterations": iterations, "second_try": bool(run.record["first_divergences"])}


def sweep(folder: Path, only: list[str] | None = None) -> Iterator[str]:
    """A table of one row for each assessment, as each is finished."""
    for name in only or catalog.bundled():
        specs = {str(seed): bayescrab.load(name, {"sampler.seed": seed}) for seed in SEEDS}
        jobs = {seed: batch.Job(fitting.fingerprint(spec), _one, (spec,)) for seed, spec in specs.items()}
        results = batch.run(jobs, folder, None, False)
        failed = {seed: own for seed, own in results.items() if not own.get("converged")}
        converged = f"{len(results) - len(failed)} of {len(results)}"
        lengths = [own["iterations"] for own in results.values() if "iterations" in own]
        span = " to ".join(dict.fromkeys(f"{end(lengths, default=0):,}" for end in (min, max)))
        second_tries = sum(own.get("second_try", False) for own in results.values())
        row = [name, f"**{converged}**" if failed else converged, str(second_tries), span]
        print(row, failed or "", flush=True)
        yield table(["Assessment", "Seeds that converge", "With a second try", "Iterations a chain"], [row])
