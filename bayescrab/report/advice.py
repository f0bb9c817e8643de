"""The plan team's tables, and the sections on the OFL."""

from typing import Any

import numpy as np
import pandas as pd

from bayescrab.advice import control_rule, determinations
from bayescrab.advice.estimates import MASSES
from bayescrab.advice.ofl import EQUATIONS, chance_of_overfishing
from bayescrab.advice.summary import interval
from bayescrab.diagnostics import limits
from bayescrab.diagnostics.learning import fixed_among
from bayescrab.inputs.units import factor
from bayescrab.inputs.years import crab_year, format_years
from bayescrab.report import plotting, status
from bayescrab.report.cautions import closed_basis
from bayescrab.report.finding import Finding, Listing, Plot
from bayescrab.report.formatting import number, percent
from bayescrab.report.labels import label
from bayescrab.runs.run import Run

_STATUS_YEARS = 5


def _both_units(run: Run, name: str, caption: str, table: pd.DataFrame, masses: list[str]) -> list[Listing]:
    unit = run.spec.settings.unit
    large = np.nanmax(table[masses].to_numpy(float)) * factor(unit, "t") >= 10_000
    metric = unit if unit in ("t", "kt") else "kt" if large else "t"
    return [
        Listing(
            f"{name}-{target.replace(' ', '-')}",
            f"{caption} ({target}).",
            table.assign(**{column: table[column] * factor(unit, target) for column in masses}),
        )
        for target in (metric, "million lb")
    ]


def _status_table(run: Run) -> pd.DataFrame:
    """Adopted figures, except for the coming year and for the biomass and MSST of the last completed one."""
    spec, estimates, year = run.spec, run.estimates, run.spec.years[-1]
    biomasses = dict.fromkeys(["mmb", control_rule.status_series(spec.settings.reference)])
    headers = {"msst": "MSST"} | {name: label(spec, name) for name in biomasses} | {"tac": "TAC"}
    headers |= {"retained": "Retained catch", "total_catch": "Total catch", "ofl": "OFL", "abc": "ABC"}
    past = spec.tables["history"].rows.set_index("year") if "history" in spec.tables else pd.DataFrame()
    table = past.reindex(range(year - _STATUS_YEARS + 1, year + 1), columns=list(headers)).astype(float)
    coming = {name: estimates.central(name) for name in estimates.quantities} | determinations.adopted(spec, estimates)
    table.loc[year] = [coming.get(name, np.nan) for name in headers]
    if "msst" in coming:
        last = [np.median(estimates.series[name][:, len(spec.years) - 2]) for name in biomasses]
        table.loc[year - 1, ["msst", *biomasses]] = [coming["msst"], *last]
    return table.rename(index=crab_year, columns=headers).rename_axis("Year").reset_index()


def _basis(run: Run) -> tuple[dict[str, Any], list[str]]:
    """Its row, and the columns of that which are masses."""
    spec, rule, central = run.spec, run.spec.settings.reference, run.estimates.central
    years = format_years(spec.data.reference_years)
    if "status" not in run.estimates.quantities:
        return {"Tier": str(spec.data.tier), "Years averaged": years, "OFL": central("ofl")}, ["OFL"]
    level = control_rule.LEVELS[int(control_rule.level(np.array(central("status")), rule))]
    biomass = label(spec, "mmb") if rule.equation == "projected" else "B at the survey"
    row = {
        "Tier": f"{spec.data.tier}{level}",
        "Bmsy": central("b_msy"),
        biomass: central(control_rule.status_series(rule)),
    }
    row |= {"B/Bmsy": central("status"), "F_OFL": central("f_ofl")}
    return row | {"Years that define Bmsy": "adopted value" if rule.b_msy else years, "M": central("M")}, [
        "Bmsy",
        biomass,
    ]


def plan_team_tables(run: Run) -> Finding | None:
    if "ofl" not in run.estimates.quantities:
        return None
    spec, table, (basis, masses) = run.spec, _status_table(run), _basis(run)
    coming, last = crab_year(spec.years[-1]), crab_year(spec.years[-2])
    tables = _both_units(run, "status", "Status and catch specifications", table, list(table.columns[1:]))
    tables += _both_units(run, "basis", "Basis for the OFL", pd.DataFrame([{"Year": coming, **basis}]), masses)
    ours = f"The row for {coming} is this run's."
    if "status" in run.estimates.quantities:
        ours = f"The row for {coming}, and MSST and biomass in {last}, are this run's posterior medians."
    others = (
        "The rest are the adopted figures, as supplied."
        if "history" in spec.tables
        else "The rest is for adopted figures: supply them as data.history."
    )
    return Finding("Plan team tables", "", " ".join([*status.sentences(spec, run.estimates), ours, others]), tables)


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
    axes.set(xlabel=f"OFL ({run.spec.settings.unit})", ylabel="Posterior density", yticks=[])
    axes.legend()
    return figure


def _method(run: Run) -> str:
    spec, rule = run.spec, run.spec.settings.reference
    if (closure := limits.closure(spec, run.estimates)) is None:
        return (
            "The OFL is the plain average of past catches. Its interval, from a bootstrap, is the sampling uncertainty "
            "of that average and no more: it says nothing of the stock's size, or of whether that catch can be "
            "sustained."
        )
    fixed = fixed_among(run, "M", "q")
    covered = ", ".join(["survey error", "process variation", *(name for name in ("M", "q") if name not in fixed)])
    sentence = (
        f"The OFL is by the {rule.equation} equation: {EQUATIONS[rule.equation].replace('MMB', spec.currency)}. "
        f"Its spread covers {covered} and every other estimated parameter. It does not cover the model's "
        "structure, parameters that are fixed, or the choice of reference years."
    )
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
    caption = f"The OFL ({run.spec.settings.unit}) under each Tier 4 equation, all at "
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
        "overfishing-risk", f"The chance that a total dead catch ({run.spec.settings.unit}) exceeds the OFL.", risk
    )


def overfishing_level(run: Run) -> Finding | None:
    spec, estimates, unit = run.spec, run.estimates, run.spec.settings.unit
    if "ofl" not in estimates.quantities:
        return None
    every = _intervals(run, "quantity", estimates.quantities)
    every.insert(1, "unit", [unit if name in MASSES else "" for name in estimates.quantities])
    if (if_open := determinations.ofl_if_open(spec, estimates)) is not None:
        every.loc[0.5] = {"quantity": "OFL at levels a and b", "unit": unit, **interval(if_open)}
    tables = [Listing("estimates", "Posterior medians, means and 95% intervals.", every.sort_index())]
    if estimates.components:
        caption = f"The OFL by component ({unit}). Means add up; medians need not."
        tables.append(Listing("ofl-components", caption, _intervals(run, "component", estimates.components)))
    if estimates.equations:
        tables.append(_equations(run))
    advice = determinations.adopted(spec, estimates)
    plot = Plot("ofl", "The posterior of the OFL.", lambda: _draw_ofl(run, advice))
    return Finding("Overfishing level", "", _method(run), [*tables, _risk(run, advice)], [plot])
