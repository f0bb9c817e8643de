"""The chapter on the OFL and the ABC."""

from typing import Any

import numpy as np
import pandas as pd

from bayescrab.advice import determinations
from bayescrab.advice.ofl import EQUATIONS, chance_of_overfishing
from bayescrab.advice.summary import interval
from bayescrab.diagnostics import limits
from bayescrab.diagnostics.learning import fixed_among
from bayescrab.report import plan_team, plotting
from bayescrab.report.cautions import closed_basis
from bayescrab.report.finding import Finding, Listing, Plot
from bayescrab.report.formatting import number, percent, with_interval
from bayescrab.report.labels import label, unit_name, unit_of
from bayescrab.report.methods.shared import control_rule
from bayescrab.runs.run import Run


def _intervals(run: Run, heading: str, arrays: dict[str, np.ndarray]) -> pd.DataFrame:
    table = pd.DataFrame([{heading: label(run.spec, name), **interval(draws)} for name, draws in arrays.items()])
    if run.estimates.averages:
        table.insert(1, "average", [run.estimates.central(name) for name in arrays])
    return table


def _draw_ofl(run: Run, advice: dict[str, float]) -> Any:
    ofl = run.estimates.quantities["ofl"]
    figure, (axes,) = plotting.panels()
    shown = ofl[ofl <= np.quantile(ofl, 0.997)]
    axes.hist(shown, bins=60, color=plotting.BLUE, alpha=0.45, density=True)
    axes.axvline(
        advice["ofl"],
        color="black",
        label=f"{'Average' if run.estimates.averages else 'Median'} {number(advice['ofl'])}",
    )
    axes.axvline(
        advice["max_abc"], color=plotting.ORANGE, linestyle="--", label=f"Maximum ABC {number(advice['max_abc'])}"
    )
    axes.axvline(advice["abc"], color=plotting.GREEN, linestyle=":", label=f"ABC {number(advice['abc'])}")
    axes.set(xlabel=f"OFL ({unit_name(run.spec)})", ylabel=f"Density (per {unit_name(run.spec)})")
    axes.legend()
    return figure


def density(run: Run) -> Plot:
    advice, draws = determinations.adopted(run.spec, run.estimates), run.estimates.quantities["ofl"]
    alt = (
        f"A histogram of the OFL, which is {with_interval(draws)} {unit_name(run.spec)}. The ABC is "
        f"{number(advice['abc'])}."
    )
    return Plot("ofl", "The probability density of the OFL, with the ABC.", lambda: _draw_ofl(run, advice), alt)


def coverage(run: Run) -> str:
    """Which uncertainties the OFL's interval covers."""
    if "status" not in run.estimates.quantities:
        return (
            "That interval is the sampling uncertainty of an average catch and no more: it says nothing of the stock's "
            "size, or of whether that catch can be sustained."
        )
    fixed = fixed_among(run, "M", "q")
    covered = ", ".join(["survey error", "process variation", *(name for name in ("M", "q") if name not in fixed)])
    return (
        f"That interval covers {covered} and every other estimated parameter. It does not cover the model's structure, "
        "parameters that are fixed, or the choice of reference years."
    )


def _method(run: Run) -> str:
    spec, rule = run.spec, run.spec.settings.reference
    if (closure := limits.closure(spec, run.estimates)) is None:
        return "The OFL is the plain average of past catches, and its interval comes from a bootstrap."
    sentence = f"The OFL is by the {rule.equation} equation: {EQUATIONS[rule.equation].replace('MMB', spec.currency)}."
    if closure.level_c and not run.corrected:
        basis = closed_basis(spec, closure.expected_bycatch)
        sentence += f" At level c ({percent(closure.level_c)} of draws) directed fishing stops and the OFL is {basis}."
    if closure.bycatch_above_ofl:
        sentence += (
            f" Expected bycatch alone exceeds the OFL in {percent(closure.bycatch_above_ofl)} of draws; none is "
            "retained in those."
        )
    return sentence


def _equations(run: Run) -> Listing:
    caption = f"The OFL ({unit_name(run.spec)}) under each Tier 4 equation, all at "
    if run.spec.data.tier == 3:
        caption += "the F that the Tier 4 rule gives: Fmsy is gamma M, and Bmsy is mean biomass at the survey."
    else:
        caption += "this run's F_OFL. A run under another equation would also judge status at another time of year."
    return Listing("ofl-equations", caption, _intervals(run, "equation", run.latest.equations))


def _risk(run: Run, advice: dict[str, float]) -> Listing:
    ofl, catches = run.estimates.quantities["ofl"], run.spec.settings.reference.candidate_catches
    catches = catches or [float(f"{x:.2g}") for x in advice["ofl"] * np.arange(0.25, 1.6, 0.25)]
    if not any(catches):
        catches = [float(f"{x:.2g}") for x in np.linspace(0, ofl.max(), 6)]
    names = {advice["max_abc"]: "maximum ABC", advice["abc"]: "ABC"}
    catches = sorted({*catches, *names})
    risk = pd.DataFrame({"catch": catches, "chance_of_overfishing": chance_of_overfishing(ofl, np.array(catches))})
    risk["note"] = [names.get(catch, "") for catch in catches]
    return Listing(
        "overfishing-risk", f"The chance that a total dead catch ({unit_name(run.spec)}) exceeds the OFL.", risk
    )


def sections(run: Run) -> list[Finding]:
    spec, estimates, unit = run.spec, run.estimates, unit_name(run.spec)
    if "ofl" not in estimates.quantities:
        return []
    every = _intervals(run, "quantity", estimates.quantities)
    every.insert(1, "unit", [unit_of(spec, name) for name in estimates.quantities])
    if (if_open := determinations.ofl_if_open(spec, estimates)) is not None:
        every.loc[0.5] = {"quantity": "OFL at levels a and b", "unit": unit, **interval(if_open)}
    tables = [Listing("estimates", "Posterior medians, means and 95% intervals.", every.sort_index())]
    if estimates.components:
        caption = f"The OFL by component ({unit}). Means add up; medians need not."
        tables.append(Listing("ofl-components", caption, _intervals(run, "component", estimates.components)))
    if estimates.equations:
        tables.append(_equations(run))
    abc = (
        f"The maximum ABC is the OFL's quantile at P* = {spec.settings.reference.p_star}. The ABC is the OFL less its "
        "buffer, and is never above that maximum."
    )
    rule = [Finding("Control rule", "", "", body=control_rule(spec))] if "status" in estimates.quantities else []
    return [
        *rule,
        Finding("Overfishing level", "", _method(run), tables, see=["Figure ofl"]),
        Finding(
            "Acceptable biological catch",
            "",
            abc,
            [_risk(run, determinations.adopted(spec, estimates)), plan_team.risk()],
        ),
    ]
