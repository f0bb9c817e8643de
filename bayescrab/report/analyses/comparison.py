"""The section that puts runs side by side."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from bayescrab.analyses.comparison import clearly_worse, in_unit, side_by_side
from bayescrab.diagnostics.importance import K_LIMIT
from bayescrab.inputs.units import in_words
from bayescrab.report import plotting
from bayescrab.report.finding import Finding, Listing, Plot
from bayescrab.report.formatting import listing
from bayescrab.runs.run import Run


def _draw(runs: Mapping[str, Run], unit: str) -> Figure:
    figure, (over_time, ofl) = plotting.panels(2, 2, 3.0)
    draws, shades = {}, []
    for i, (name, run) in enumerate(runs.items()):
        if "mmb" in run.estimates.series:
            mmb = run.estimates.series["mmb"] * in_unit(run, "mmb", unit)
            plotting.band(over_time, run.spec.years[:-1], plotting.spread(mmb), plotting.colour(i))
        if "ofl" in run.estimates.quantities:
            draws[name] = run.estimates.quantities["ofl"] * in_unit(run, "ofl", unit)
            shades.append(plotting.colour(i))
    plotting.densities(ofl, draws, shades)
    over_time.set(xlabel="Year", ylabel=f"Biomass at mating ({in_words(unit)})", ylim=(0, None))
    ofl.set(xlabel=f"OFL ({in_words(unit)})", ylabel="Density")
    ofl.legend(fontsize=7)
    return figure


def describe(runs: Mapping[str, Run]) -> Finding:
    table, unit = side_by_side(runs), next(iter(runs.values())).spec.settings.unit
    sentence = "These runs do not fit the same data in the same unit, so LOO cannot compare them."
    if "elpd_loo" in table:
        worse = clearly_worse(table)
        sentence = f"By LOO, {table['run'][table['elpd_loo'].idxmax()]} predicts the data best, "
        sentence += f"and clearly better than {listing(worse)}." if worse else "but no difference is clear."
        if table["high_pareto_k"].any():
            sentence += f" Some data have a Pareto k above {K_LIMIT}, so take these scores as rough."
    if "equation" in table and len(set(table["equation"].dropna() == "projected")) > 1:
        sentence += (
            " Bmsy is at mating under the projected equation and at the survey under the others, so those differ."
        )
    if unsettled := table["run"][~table["converged"]].tolist():
        sentence += f" Not converged, so not to be relied on: {listing(unsettled)}."
    listed = Listing(
        "comparison", f"Posterior medians, or a Tier 5 stock's average catch. Masses are in {unit}.", table
    )
    plot = Plot(
        "comparison",
        "Medians with 95% intervals, and the OFL's posterior.",
        lambda: _draw(runs, unit),
        f"Biomass by year, and the density of the OFL, for {listing(list(runs), 20)}.",
    )
    return Finding("Comparison", "warn" if unsettled else "", sentence, [listed], [plot] * ("ofl" in table))
