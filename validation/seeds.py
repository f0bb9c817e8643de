"""Does every bundled assessment converge on its defaults, whatever the seed?"""

import threading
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


def sweep(folder: Path) -> str:
    rows = []
    for name in catalog.bundled():
        specs = {str(seed): bayescrab.load(name, {"sampler.seed": seed}) for seed in SEEDS}
        jobs = {seed: batch.Job(fitting.fingerprint(spec), _one, (spec,)) for seed, spec in specs.items()}
        results = list(batch.run(jobs, folder, None, False).values())
        count, lengths = sum(own["converged"] for own in results), [own["iterations"] for own in results]
        converged = f"{count} of {len(results)}" if count == len(results) else f"**{count} of {len(results)}**"
        span = " to ".join(dict.fromkeys(f"{end(lengths):,}" for end in (min, max)))
        rows.append([name, converged, str(sum(own["second_try"] for own in results)), span])
        print(rows[-1], flush=True)
    return table(["Assessment", "Seeds that converge", "With a second try", "Iterations a chain"], rows)
