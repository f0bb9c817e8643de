"""What a GMACS data file does not say of its fleets: which is directed, and which surveys are only relative."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from bayescrab.inputs.importing.gmacs.reading.stock_data import StockData
from bayescrab.inputs.importing.text import toml_key
from bayescrab.inputs.priors import TYPICAL_HARVEST_RATE
from bayescrab.inputs.years import format_years


@dataclass
class Fleets:
    lines: list[str] = field(default_factory=list)  # of [fleets]
    priors: list[str] = field(default_factory=list)  # lines of [priors]
    surveys: list[str] = field(default_factory=list)  # the main one first
    relative: dict[str, float] = field(default_factory=dict)  # surveys that cannot be absolute, with a q that fits
    warnings: list[str] = field(default_factory=list)


def _yearly_mass(rows: pd.DataFrame, column: str, per_number: float) -> pd.Series:
    """By fleet and year. A year that is given in both units counts once."""
    if not len(rows):
        return pd.Series(index=pd.MultiIndex.from_arrays([[], []], names=["fleet", "year"]), dtype=float)
    mass = rows[column] * np.where(rows["units"] == "numbers", per_number, 1.0)
    return mass.groupby([rows["fleet"], rows["year"], rows["units"]]).sum().groupby(["fleet", "year"]).max()


def _add_fishery(found: Fleets, name: str, rows: pd.DataFrame, years: set[int], is_directed: bool) -> None:
    if (rows["type"] == "retained").any():
        closed = format_years(years - set(rows["year"][rows["type"] != "discard"]))
        absent = f', closed = "{closed}"' if closed else ""
    else:
        unknown = format_years(years - set(rows["year"]))
        absent = f', unknown = "{unknown}"' if unknown else ""
    found.lines.append(f'{toml_key(name)} = {{ role = "{"directed" if is_directed else "bycatch"}"{absent} }}')
    discards = rows[rows["type"] != "retained"]
    rates = (discards if len(discards) else rows).sort_values("year")["discard_mortality"]
    remark = "  # the latest; the file's rate varies" if rates.nunique() > 1 else ""
    key = "handling_mortality" if is_directed else f"handling_mortality_{name}"
    found.priors.append(f"{toml_key(key)} = {rates.iloc[-1]:g}{remark}")


def guess(data: StockData, tables: dict[str, pd.DataFrame], per_number: float) -> Fleets:
    """`per_number` is the mass, in the tables' unit, of one unit of numbers of large crab."""
    found, catch, years = Fleets(), tables["catch"], set(range(data.first_year, data.last_year + 1))
    fisheries = list(catch["fleet"].unique()) if len(catch) else []
    landed = _yearly_mass(catch[catch["type"] == "retained"] if len(catch) else catch, "catch", per_number)
    totals = landed.groupby("fleet").sum().sort_values(ascending=False, kind="stable")
    directed = next(iter([*totals.index, *fisheries]), None)
    if len(totals) > 1:
        found.lines.append("# SUPPLY the directed fleet. Assumed: the one that landed most.")
        found.warnings.append(
            f"More than one fleet lands crab ({', '.join(totals.index)}), and only one can be directed. {directed} "
            "landed most, so the OFL sets its F. The others go on at their recent F, as bycatch does."
        )
    for name in fisheries:
        _add_fishery(found, name, catch[catch["fleet"] == name], years, name == directed)

    seen = pd.concat([tables[name]["fleet"] for name in ("index", "composition") if len(tables[name])] or [pd.Series()])
    found.surveys = [name for name in seen.value_counts().index if name not in fisheries]
    found.lines += [f'{toml_key(name)} = {{ role = "survey" }}' for name in found.surveys]
    usual = landed[landed > 0].groupby("year").sum().median()
    for name, shown in _yearly_mass(tables["index"], "value", per_number).groupby("fleet"):
        if name in found.surveys and 0 < shown.max() < usual < np.inf:
            found.relative[str(name)] = shown[shown > 0].mean() * TYPICAL_HARVEST_RATE / usual
            found.warnings.append(
                f"{name} never shows as much as a usual year's landings, so it was taken for a relative index, with "
                "a vague prior on its q. If it is absolute, the assumed units are wrong."
            )
    return found


def vague_q(found: Fleets, sexes: list[str]) -> list[str]:
    """Lines of a size model's [priors]. A catch-survey analysis has such a prior by default."""
    source = "vague: a relative index, scaled to the landings"
    lines = []
    for (fleet, q), sex in product(found.relative.items(), sexes):
        name = ("q" if fleet == found.surveys[0] else f"q_{fleet}") + "_female" * (sex == "female")
        lines.append(f'{toml_key(name)} = {{ median = {q:.3g}, cv = 1.5, source = "{source}" }}')
    return lines
