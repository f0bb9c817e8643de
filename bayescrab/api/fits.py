"""Making, saving and reopening a fit."""

import json
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayescrab.advice.summary import summarise
from bayescrab.assessments.loading import as_specification
from bayescrab.assessments.specification import Specification, with_sampler
from bayescrab.inference.convergence import median_error
from bayescrab.report import cautions, provenance, sections
from bayescrab.report import draws as draws_table
from bayescrab.report.build import write_document
from bayescrab.report.checks.convergence import second_try
from bayescrab.report.finding import Finding
from bayescrab.report.headline import Headline
from bayescrab.runs import saving
from bayescrab.runs.run import Run
from bayescrab.system import storage
from bayescrab.system.processors import single_threaded_blas
from bayescrab.system.progress import progress_bar

if TYPE_CHECKING:
    import pymc as pm


class Fit(Run):
    """The result of `bayescrab.fit` or `bayescrab.load_fit`. `idata` is its ArviZ DataTree."""

    @cached_property
    def _diagnosed(self) -> list[Finding]:
        with single_threaded_blas():
            return sections.diagnostics(self)

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        diagnostics, quantities = self.diagnostics, self.estimates.quantities
        if "ofl" in quantities:
            diagnostics["ofl_mcse"] = median_error(self.by_chain(quantities["ofl"]))
        verdicts = cautions.for_summary(
            self.spec, sections.judged(self, self._diagnosed).checks, self.record.get("consistent_ofl")
        )
        verdicts["notes"] += filter(None, [second_try(self), provenance.backend_note(self)])
        return (
            summarise(self.spec, self.estimates)
            | verdicts
            | {"diagnostics": diagnostics, "timing": dict(self.record["timing"])}
        )

    def save(self, path: str | Path, force: bool = False) -> Path:
        """Write one file, if `path` ends in .nc, or else a run's folder. An earlier fit is replaced only by `force`."""
        file = saving.save(self, Path(path), force)
        if Path(path).suffix != ".nc":
            storage.write_json(file.parent / saving.SUMMARY_FILE, self.summary())
        return file

    def report(self, path: str | Path, format: str | None = None) -> Path:
        """Write one file, if `path` ends in .html or .docx, or else a folder with report.html, tables/ and figures/.

        With `format="docx"`, a folder gets report.docx instead.
        """
        return publish(self, Path(path), format)[0]

    def __repr__(self) -> str:
        return f"<Fit of {self.spec.settings.stock}: {'converged' if self.converged else 'NOT converged'}>"


def refresh_summary(fit: Fit, folder: Path, total_s: float | None = None) -> None:
    """Write summary.json as the report now stands. The run's time, from command to report, is kept unless given."""
    summary, file = fit.summary(), folder / saving.SUMMARY_FILE
    with suppress(OSError, ValueError, KeyError, TypeError):
        earlier = json.loads(file.read_text("utf-8"))["timing"]
        if earlier["sample_s"] == summary["timing"]["sample_s"]:  # it is this fit's
            summary["timing"] = earlier
    if total_s:
        summary["timing"]["total_s"] = total_s
    storage.write_json(file, summary)


def publish(fit: Fit, path: Path, format: str | None = None, helped: bool = False) -> tuple[Path, Headline]:
    document = replace(sections.document(fit, fit._diagnosed), helped=helped)
    assert document.top
    extra = {"tables/draws.csv": storage.as_csv(draws_table.table(fit), digits=9)}
    return write_document(path, document, format, extra), document.top


def fit(
    spec: Specification | str | Path,
    *,
    model: "pm.Model | None" = None,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    progress: bool = True,
) -> Fit:
    """Sample the posterior and compute advice for every draw. Arguments left out come from `[sampler]`.

    `model` is `spec.model()` as you have changed or extended it, say with a tagging estimate of M:

        with spec.model() as model:
            pm.Normal("tagging", model["M"], 0.02, observed=0.2)
        fit = bayescrab.fit(spec, model=model)

    A run that has not converged still returns: look at `fit.converged`.
    """
    spec = with_sampler(as_specification(spec), seed=seed, draws=draws, tune=tune, chains=chains)
    with progress_bar(progress) as update:
        update("Building the model", None)
        from bayescrab.runs import fitting

        with single_threaded_blas():
            run = fitting.fit(spec, model, update)
    return Fit(run.spec, run.idata, run.record)


def load_fit(path: str | Path) -> Fit:
    """Open a saved fit, from its file or its run's folder. The original input files are not needed."""
    return saving.load(Path(path), Fit)
