"""The OFL by chain."""

from matplotlib.figure import Figure

from bayescrab.diagnostics import chains
from bayescrab.report import plotting
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import number
from bayescrab.report.labels import unit_name
from bayescrab.runs.run import Run


def describe(run: Run) -> Finding | None:
    if (found := chains.check(run)) is None:
        return None
    medians, unit = found.table["median"], unit_name(run.spec)
    sentence = f"The chains' median OFLs run from {number(medians.min())} to {number(medians.max())} {unit}."
    if not run.record.get("approach"):  # whose searches have a section of their own
        best = found.searches - len(found.gaps)
        sentence += f" Of {found.searches} searches from dispersed starts, {best} reached the highest mode"
        sentence += f"; the next was {number(found.gaps.min())} lower in log-density." if len(found.gaps) else "."

    def draw() -> Figure:
        figure, (axes,) = plotting.panels()
        ofl = run.by_chain(run.estimates.quantities["ofl"])
        plotting.densities(axes, {f"Chain {chain + 1}": draws for chain, draws in enumerate(ofl)})
        axes.set(xlabel=f"OFL ({unit})", ylabel="Density")
        axes.legend()
        return figure

    caption = "The OFL by chain. Curves that differ would mean separate modes. A spike that all share is level c."
    table = Listing("ofl-by-chain", f"The OFL ({unit}) by chain.", found.table)
    checks = [Check("chains", found.verdict, [sentence])]
    return Finding(
        "OFL by chain",
        found.verdict,
        sentence,
        [table],
        [Plot("ofl-by-chain", caption, draw, f"A density curve for each chain. {sentence}")],
        checks,
    )
