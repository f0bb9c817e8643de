"""The surveys' residuals, and the checks on them."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from bayescrab.diagnostics import bias, last_survey, outliers, residuals, scatter, year_effects
from bayescrab.diagnostics.data import by_series
from bayescrab.diagnostics.importance import K_LIMIT
from bayescrab.diagnostics.verdicts import warn_if
from bayescrab.report import plotting
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import listing
from bayescrab.report.labels import KINDS
from bayescrab.runs.run import Run


def _bars(table: pd.DataFrame, column: str, shades: np.ndarray) -> tuple[Figure, Axes]:
    """A panel for each series, and one more to fill."""
    series = by_series(table)
    figure, axes = plotting.panels(len(series) + 1, 2 if len(series) < 6 else 3, 2.4 if len(series) < 4 else 1.6)
    for panel, (name, at) in zip(axes, series.items()):
        panel.axhspan(-1.96, 1.96, color="#eeeeee")
        panel.bar(table["year"].iloc[at], table[column].iloc[at], color=shades[at])
        plotting.name_panel(panel, name)
        plotting.whole_numbers(panel)
    return figure, axes[-1]


def _draw_one_step(table: pd.DataFrame) -> Figure:
    figure, last = _bars(table, "one_step", np.full(len(table), plotting.BLUE))
    plotting.normal_quantiles(last, table["one_step"].to_numpy())
    return plotting.labelled(figure, "Year", "Residual (SDs)")


def _draw_left_out(table: pd.DataFrame) -> Figure:
    figure, last = _bars(
        table, "quantile_residual", np.where(table["pareto_k"] > K_LIMIT, plotting.ORANGE, plotting.BLUE)
    )
    pit = np.sort(table["loo_pit"])
    uniform, reach = np.arange(1, len(pit) + 1) / len(pit), stats.kstwo.ppf(0.95, len(pit))
    last.axhspan(-reach, reach, color="#eeeeee")
    last.step(pit, uniform - pit, color=plotting.BLUE, where="post")
    last.set(
        title="LOO-PIT: ECDF less uniform", xlim=(0, 1), xlabel="Predictive quantile", ylabel="Excess share below it"
    )
    return plotting.labelled(figure, "Year", "Residual (SDs)")


def _side(z: float) -> str:
    return "above" if z > 0 else "below"


def _last_survey(table: pd.DataFrame) -> Check:
    found = last_survey.check(table)
    named = [
        f"{row.series} is {abs(row.one_step):.1f} SDs {_side(row.one_step)}" for row in found.surprising.itertuples()
    ]
    how = listing(named, 3) or f"its values together are {abs(found.together):.1f} SDs {_side(found.together)}"
    sentence = (
        f"The last survey, of {found.year}, is a surprise: {how} the forecast from earlier data. The advice rests on "
        "it, so check it against its source."
    )
    return Check("last_survey", found.verdict, [sentence])


def _outliers(table: pd.DataFrame) -> Check:
    found = outliers.check(table)
    names = [f"{row.series} in {row.year}" for row in found.rows.itertuples()]
    return Check("outliers", found.verdict, [f"The other data make these outliers: {listing(names)}."])


def _bias(found: bias.Bias) -> Check:
    stretches = [
        f"{row['stage']} in {row['from']}-{row['to']} "
        f"({row['above forecast'] if row['z'] > 0 else row['values'] - row['above forecast']} of {row['values']} "
        f"values {_side(row['z'])})"
        for row in found.found.to_dict("records")
    ]
    sentence = (
        f"The surveys keep to one side of their forecasts for {listing(stretches, 3)}, as a wrong or shifting M or q "
        "would cause."
    )
    return Check("bias", found.verdict, [sentence])


def _year_effects(found: year_effects.YearEffects) -> Check:
    sentence = (
        f"The series miss their forecasts together, year by year (F = {found.f:.1f}), as if catchability or survival "
        "varied by year. The model takes them as independent, so its estimates may be biased and its intervals too "
        "narrow."
    )
    return Check("year_effects", found.verdict, [sentence])


def _scatter(found: scatter.Scatter) -> Check:
    cautions = []
    if found.too_wide:
        cautions.append(
            f"The forecasts of {listing(found.too_wide, 3)} miss by more than the model allows, so its intervals are "
            "too narrow. The CVs may be too small."
        )
    if found.in_runs:
        cautions.append(f"Residuals of {listing(found.in_runs, 3)} come in runs, as a drift in q or M would cause.")
    return Check("scatter", found.verdict, cautions)


def _alt(table: pd.DataFrame, column: str) -> str:
    outside = int((table[column].abs() > 1.96).sum())
    return f"Bars of each series' residuals by year. {outside} of the {len(table)} lie outside the 95% band."


def describe(run: Run) -> Finding | None:
    if (table := residuals.of_surveys(run)) is None:
        return None
    checks, tables = [_outliers(table)], []
    caption = "Leave-one-out quantile residuals, orange where Pareto k is high, and LOO-PIT. Grey bands are 95%."
    plots = [Plot("residuals", caption, partial(_draw_left_out, table), _alt(table, "quantile_residual"))]
    quiet = "No survey is an outlier. This fit was saved without what one-step-ahead residuals need."
    if "one_step" in table:
        quiet = (
            "The one-step-ahead residuals show no surprise in the last survey, no outlier, and no bias or other "
            "pattern."
        )
        scattered = scatter.check(table)
        checks = [_last_survey(table), *checks, _scatter(scattered)]
        caption = "Root mean squares of the standardised and one-step-ahead residuals, and tests of the latter."
        tables.append(Listing("residual-tests", caption, scattered.table))
        if biased := bias.check(table):
            checks.append(_bias(biased))
            caption = "The stretch of years in which each stage lies furthest to one side of its forecasts."
            tables.append(Listing("residual-bias", caption, biased.table))
        if shared := year_effects.check(table):
            checks.append(_year_effects(shared))
        caption = "One-step-ahead residuals: each survey against its forecast from earlier data. Grey bands are 95%."
        plots.insert(0, Plot("one-step-residuals", caption, partial(_draw_one_step, table), _alt(table, "one_step")))

    raised = [sentence for check in checks for sentence in check.raised]
    sentence = " ".join(raised) or quiet
    if influential := int((table["pareto_k"] > K_LIMIT).sum()):
        sentence += (
            f" Pareto k is above {K_LIMIT} for {influential} of {len(table)} values. The fit leans on such values, and "
            "their leave-one-out residuals are understated."
        )
    worst_first = table.drop(columns="stage").sort_values(
        "one_step" if "one_step" in table else "quantile_residual", key=abs, ascending=False
    )
    terms = residuals.likelihood_by_component(run)
    tables += [
        Listing("residuals", "Survey residuals, largest first.", worst_first, shown=5),
        Listing(
            "log-likelihood",
            "Log-likelihood by data component, over the posterior.",
            terms,
            page=terms.assign(data=terms["data"].map(KINDS)),
        ),
    ]
    return Finding("Residuals", warn_if(raised), sentence, tables, plots, checks)
