"""The tables that the plan team reads first: status, the basis for the OFL, past buffers, and risk."""

from typing import Any

import numpy as np
import pandas as pd

from bayescrab.advice import control_rule, determinations
from bayescrab.inputs.units import factor
from bayescrab.inputs.years import format_years
from bayescrab.report.finding import Listing
from bayescrab.report.labels import label
from bayescrab.runs.run import Run

_YEARS = 5
_RISKS = ("Assessment", "Population dynamics", "Ecosystem", "Fishery performance")


def _both_units(run: Run, name: str, caption: str, table: pd.DataFrame, masses: list[str]) -> list[Listing]:
    unit = run.spec.settings.unit
    large = np.nanmax(table[masses].to_numpy(float)) * factor(unit, "t") >= 10_000
    metric = unit if unit in ("t", "kt") else "kt" if large else "t"
    return [
        Listing(
            f"{name}-{target.replace(' ', '-')}",
            f"{caption} Masses are in {target}.",
            table.assign(**{column: table[column] * factor(unit, target) for column in masses}),
        )
        for target in (metric, "million lb")
    ]


def _history(run: Run, headers: dict[str, str]) -> pd.DataFrame:
    """The adopted figures of the last few years, under these headers, with a blank row for the coming one."""
    spec, year = run.spec, run.spec.years[-1]
    past = spec.tables["history"].rows.set_index("year") if "history" in spec.tables else pd.DataFrame()
    return past.reindex(range(year - _YEARS + 1, year + 1), columns=list(headers)).rename(columns=headers)


def _by_label(run: Run, table: pd.DataFrame) -> pd.DataFrame:
    return table.infer_objects().rename(index=run.spec.year_label).rename_axis("Year").reset_index()


def status(run: Run) -> list[Listing]:
    """Adopted figures, except for the coming year and for the biomass and MSST of the last completed one."""
    spec, estimates, year = run.spec, run.estimates, run.spec.years[-1]
    biomasses = dict.fromkeys(["mmb", control_rule.status_series(spec.settings.reference)])
    headers = {"msst": "MSST"} | {name: label(spec, name) for name in biomasses} | {"tac": "TAC"}
    headers |= {"retained": "Retained catch", "total_catch": "Total catch", "ofl": "OFL", "abc": "ABC"}
    table = _history(run, headers).astype(float)
    coming = {name: estimates.central(name) for name in estimates.quantities} | determinations.adopted(spec, estimates)
    table.loc[year] = [coming.get(name, np.nan) for name in headers]
    if "msst" in coming:
        last = [np.median(estimates.series[name][:, len(spec.years) - 2]) for name in biomasses]
        table.loc[year - 1, [headers[name] for name in ("msst", *biomasses)]] = [coming["msst"], *last]
    return _both_units(run, "status", "Status and catch specifications.", _by_label(run, table), list(table))


def level(run: Run) -> str:
    """The tier, with the level at the median status: "4b"."""
    spec = run.spec
    if "status" not in run.estimates.quantities:
        return str(spec.data.tier)
    at = control_rule.level(np.array(run.estimates.central("status")), spec.settings.reference)
    return f"{spec.data.tier}{control_rule.LEVELS[int(at)]}"


def basis(run: Run) -> list[Listing]:
    """A past year has a row only if data.history gives its basis."""
    spec, rule, central = run.spec, run.spec.settings.reference, run.estimates.central
    years, row = format_years(spec.data.reference_years), list[Any]()
    if "status" not in run.estimates.quantities:
        headers, masses = {"tier": "Tier", "reference_years": "Years averaged", "ofl": "OFL"}, ["OFL"]
        row = [level(run), years, central("ofl")]
    else:
        name = control_rule.status_quantity(rule)
        biomass = "B at the survey" if name == "biomass" else label(spec, name)
        headers = {"tier": "Tier", "b_msy": "Bmsy", "projected_mmb": biomass, "status": "B/Bmsy", "f_ofl": "F_OFL"}
        headers, masses = headers | {"reference_years": "Years that define Bmsy", "M": "M"}, ["Bmsy", biomass]
        row = [level(run), *map(central, ("b_msy", name, "status", "f_ofl")), "adopted value" if rule.b_msy else years]
        row.append(rule.M or central("M"))
    table = _history(run, headers).replace("", np.nan).astype(object)
    table.loc[spec.years[-1]] = row
    table = _by_label(run, table.dropna(how="all", subset=[column for column in table if column != "OFL"]))
    return _both_units(run, "basis", "Basis for the OFL.", table, masses)


def buffers(run: Run) -> Listing:
    spec, advice = run.spec, determinations.adopted(run.spec, run.estimates)
    table = _history(run, {"ofl": "OFL", "abc": "ABC", "buffer": "Buffer", "reason": "Reason"})
    table = table.astype({"OFL": float, "ABC": float, "Buffer": float, "Reason": object})
    table.loc[spec.years[-1]] = [advice["ofl"], advice["abc"], np.nan, "This assessment"]
    table["Buffer"] = table["Buffer"].fillna(1 - table["ABC"] / table["OFL"].where(table["OFL"] > 0))
    caption = f"Buffers between the OFL and the ABC ({spec.settings.unit}), in the years for which they are known."
    return Listing("buffers", caption, _by_label(run, table[table["Buffer"].notna() | table["Reason"].notna()]))


def risk() -> Listing:
    table = pd.DataFrame({"Consideration": _RISKS, "Level of concern": "[for the author]"})
    table["Reasons"] = "[for the author, who alone can judge these]"
    return Listing("risk", "Risk table, for the author to fill in.", table)
