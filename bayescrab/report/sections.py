"""A fit's report, as its chapters in order."""

from dataclasses import dataclass

from bayescrab.diagnostics.verdicts import warn_if
from bayescrab.report import advice, biology, cautions, data, executive, provenance, source, stock
from bayescrab.report.analyses import profile, projection, retro, sensitivity
from bayescrab.report.checks import chains, compositions, convergence, predictive, priors, residuals, tags, zeros
from bayescrab.report.finding import Check, Finding
from bayescrab.report.headline import headline
from bayescrab.report.methods import chapter as methods
from bayescrab.report.rendering.document import Chapter, Document
from bayescrab.runs.run import Run

PROFILE = "profile-"  # starts the name of each saved profile
_ANALYSES = {"sensitivity": sensitivity.describe, "retro": retro.describe, "projection": projection.describe}


def analysis(run: Run, name: str) -> Finding | None:
    if name.startswith(PROFILE):
        return profile.describe(run.spec, run.analyses[name])
    return _ANALYSES[name](run, run.analyses[name]) if name in run.analyses and name in _ANALYSES else None


def _present(*findings: Finding | None) -> list[Finding]:
    return [finding for finding in findings if finding]


def diagnostics(run: Run) -> list[Finding]:
    """The sections that depend on the fit alone, and take a moment to work out."""
    parts = (convergence, chains, zeros, predictive, residuals, compositions, tags)
    return [*_present(*(part.describe(run) for part in parts)), *priors.describe(run)]


@dataclass(frozen=True)
class Judged:
    """The sections that give verdicts, by where they go, and every check."""

    results: list[Finding]
    projections: list[Finding]
    appendix: list[Finding]
    checks: list[Check]


def judged(run: Run, diagnosed: list[Finding]) -> Judged:
    results = [*source.describe(run), *_present(analysis(run, "sensitivity"), analysis(run, "retro"))]
    projections = _present(analysis(run, "projection"))
    appendix = [*diagnosed, *_present(*(analysis(run, name) for name in run.analyses if name.startswith(PROFILE)))]
    checks = [check for check in [provenance.earlier_advice(run)] if check]
    checks += [Check("inputs_changed", warn_if(changed), [changed])] if (changed := run.changed_inputs) else []
    checks += cautions.before_sampling(run.spec, run.latest, run.record.get("consistent_ofl"))
    checks += [check for section in (*results, *projections, *appendix) for check in section.checks]
    return Judged(results, projections, appendix, cautions.ranked(checks))


def document(run: Run, diagnosed: list[Finding]) -> Document:
    spec, verdicts = run.spec, judged(run, diagnosed)
    model = [*methods.sections(spec), *_present(provenance.extension(run))]
    results = [*stock.history(run), *_present(stock.areas(run), biology.describe(run), provenance.bridge(run))]
    chapters = [
        Chapter("Executive summary", executive.summary(run), is_numbered=True),
        Chapter("Summary of major changes", for_author="changes to management, to the data and to the model."),
        Chapter("Responses to comments", for_author="the plan team's and the SSC's comments, each with a response."),
        Chapter("Introduction", for_author="the stock's distribution, life history and management."),
        Chapter("Data", data.sections(spec), "how the catches and the surveys were collected."),
        Chapter("Model", model, "the history of this model, and why it was chosen over others."),
        Chapter("Results", results + verdicts.results),
        Chapter("Calculation of the OFL and ABC", advice.sections(run)),
        Chapter("Projections and rebuilding", verdicts.projections, "any rebuilding plan, and progress under it."),
        Chapter("Data gaps and research priorities", for_author="what would most improve this assessment."),
        Chapter("Appendix A. Diagnostics", [*_present(cautions.section(verdicts.checks)), *verdicts.appendix]),
        Chapter("Appendix B. Priors and software", [provenance.settings(run)]),
    ]
    top = headline(run, verdicts.checks, [section for chapter in chapters for section in chapter.sections])
    return Document(spec.settings.stock, f"{spec.kind.title}, for {spec.year_label(spec.years[-1])}", chapters, top)
