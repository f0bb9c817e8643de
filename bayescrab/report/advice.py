"""The plan team's tables, and the sections on the OFL."""

from typing import Any

import numpy as np
import pandas as pd

from bayescrab import plotting
from bayescrab.advice import control_rule
from bayescrab.advice.ofl import EQUATIONS, acceptable_catch, chance_of_overfishing
from bayescrab.diagnostics.finding import Finding, Listing, Plot
from bayescrab.estimates import MASSES, interval, label, probabilities
from bayescrab.formatting import number, percent
from bayescrab.inputs.units import factor
from bayescrab.inputs.years import crab_year, format_years
from bayescrab.result import Fit

_STATUS_YEARS = 5


def _both_units(fit: Fit, name: str, caption: str, table: pd.DataFrame, masses: list[str]) -> list[Listing]:
    unit = fit.spec.settings.unit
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


def plan_team_tables(fit: Fit) -> Finding | None:
    spec, estimates = fit.spec, fit.estimates
    if "ofl" not in estimates.quantities:
        return None
    median = {name: float(np.median(draws)) for name, draws in estimates.quantities.items()}
    year, rule = spec.years[-1], spec.settings.reference
    headers = {"msst": "MSST", "mmb": label(spec, "mmb"), "tac": "TAC", "retained": "Retained catch"}
    headers |= {"total_catch": "Total catch", "ofl": "OFL", "abc": "ABC"}
    past = spec.tables["history"].rows.set_index("year") if "history" in spec.tables else pd.DataFrame()
    status = past.reindex(range(year - _STATUS_YEARS + 1, year + 1), columns=list(headers)).astype(float)
    current = median | acceptable_catch(estimates.quantities["ofl"], rule)
    status.loc[year] = [current.get(name, np.nan) for name in headers]
    status = status.rename(index=crab_year, columns=headers).rename_axis("Year").reset_index()
    tables = _both_units(fit, "status", "Status and catch specifications", status, list(headers.values()))

    years = format_years(spec.reference_years())
    if "status" in median:
        level = control_rule.LEVELS[int(control_rule.level(np.array(median["status"]), rule))]
        biomass = "B at the survey" if rule.equation != "projected" else label(spec, "mmb")
        basis = {"Tier": f"{spec.tier}{level}", "Bmsy": median["b_msy"]}
        basis[biomass] = (
            median["mmb"] if rule.equation == "projected" else np.median(estimates.series["biomass"][:, -1])
        )
        basis |= {"B/Bmsy": median["status"], "F_OFL": median["f_ofl"]}
        basis |= {"Years that define Bmsy": "adopted value" if rule.b_msy else years, "M": median["M"]}
        masses = ["Bmsy", biomass]
    else:
        basis, masses = {"Tier": str(spec.tier), "Years averaged": years, "OFL": median["ofl"]}, ["OFL"]
    tables += _both_units(fit, "basis", "Basis for the OFL", pd.DataFrame([{"Year": crab_year(year), **basis}]), masses)
    sentence = f"The row for {crab_year(year)} holds this run's posterior medians. " + (
        "Earlier rows are the adopted figures, as supplied."
        if "history" in spec.tables
        else "Earlier rows are for adopted figures: supply them as data.history."
    )
    return Finding("Plan team tables", "", sentence, tables)


def _intervals(fit: Fit, heading: str, arrays: dict[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame([{heading: label(fit.spec, name), **interval(draws)} for name, draws in arrays.items()])


def _draw_ofl(fit: Fit, advice: dict[str, float]) -> Any:
    ofl = fit.estimates.quantities["ofl"]
    figure, (axes,) = plotting.panels()
    shown = ofl[ofl <= np.quantile(ofl, 0.997)]
    axes.hist(shown, bins=60, color=plotting.BLUE, alpha=0.45, density=True)
    axes.axvline(np.median(ofl), color="black", label=f"Median {number(float(np.median(ofl)))}")
    axes.axvline(
        advice["max_abc"], color=plotting.ORANGE, linestyle="--", label=f"Maximum ABC {number(advice['max_abc'])}"
    )
    axes.axvline(advice["abc"], color=plotting.GREEN, linestyle=":", label=f"ABC {number(advice['abc'])}")
    axes.set(xlabel=f"OFL ({fit.spec.settings.unit})", ylabel="Posterior density", yticks=[])
    axes.legend()
    return figure


def overfishing_level(fit: Fit) -> Finding | None:
    spec, estimates = fit.spec, fit.estimates
    if "ofl" not in estimates.quantities:
        return None
    ofl, rule, unit = estimates.quantities["ofl"], spec.settings.reference, spec.settings.unit
    advice = acceptable_catch(ofl, rule)
    if spec.tier == 5:
        sentence = (
            "The OFL is an average of past catches. Its interval is the sampling uncertainty of that average and no "
            "more: it says nothing of the stock's size, or of whether that catch can be sustained."
        )
    else:
        fixed = [name for name in ("M", "q") if name in spec.parameters and spec.parameters[name].priors[0].fixed]
        covered = ", ".join(["survey error", "process variation", *(name for name in ("M", "q") if name not in fixed)])
        sentence = (
            f"The OFL is by the {rule.equation} equation: {EQUATIONS[rule.equation].replace('MMB', spec.currency)}. "
            f"Its spread covers {covered} and every other estimated parameter. It does not cover the model's "
            "structure, parameters that are fixed, or the choice of reference years."
        )
        if closed := probabilities(spec, estimates)["level_c"]:
            allowance = spec.bycatch_allowance()
            basis = "the bycatch allowance" if allowance is not None else "modelled bycatch, as no allowance is set"
            if allowance is None and not (fit.outcome.stock and fit.outcome.stock.bycatch):
                basis = "zero, as no bycatch allowance is set"
            sentence += f" At level c ({percent(closed)} of draws) directed fishing stops and the OFL is {basis}."
        if crowded := np.mean(ofl < spec.expected_bycatch()):
            sentence += (
                f" Expected bycatch alone exceeds the OFL in {percent(crowded)} of draws; none is retained in those."
            )

    masses = {name for name in estimates.quantities if name in MASSES}
    every = _intervals(fit, "quantity", estimates.quantities)
    every.insert(1, "unit", [unit if name in masses else "" for name in estimates.quantities])
    tables = [Listing("estimates", "Posterior medians, means and 95% intervals.", every)]
    if estimates.components:
        caption = f"The OFL by component ({unit}). Means add up; medians need not."
        tables.append(Listing("ofl-components", caption, _intervals(fit, "component", estimates.components)))
    if estimates.equations:
        caption = f"The OFL ({unit}) by the Tier 4 rule, with Fmsy = gamma M, under each equation."
        tables.append(Listing("ofl-equations", caption, _intervals(fit, "equation", estimates.equations)))
    catches = rule.candidate_catches or [float(f"{x:.2g}") for x in np.median(ofl) * np.arange(0.25, 1.6, 0.25)]
    if not any(catches):
        catches = [float(f"{x:.2g}") for x in np.linspace(0, ofl.max(), 6)]
    catches = sorted({*catches, *advice.values()})
    names = {advice["max_abc"]: "maximum ABC", advice["abc"]: "ABC"}
    risk = pd.DataFrame({"catch": catches, "chance_of_overfishing": chance_of_overfishing(ofl, np.array(catches))})
    risk["note"] = [names.get(catch, "") for catch in catches]
    tables.append(Listing("overfishing-risk", f"The chance that a total dead catch ({unit}) exceeds the OFL.", risk))
    plot = Plot("ofl", "The posterior of the OFL.", lambda: _draw_ofl(fit, advice))
    return Finding("Overfishing level", "", sentence, tables, [plot])
