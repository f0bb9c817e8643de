"""A replay in words and figures, beside GMACS's results where there are any."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayescrab.assessments.specification import Specification
from bayescrab.diagnostics.verdicts import warn_if
from bayescrab.report.finding import Check
from bayescrab.report.formatting import listing
from bayescrab.report.labels import label

if TYPE_CHECKING:
    from bayescrab.runs.replay import Replay

OBJECTIVE_TOLERANCE, RELATIVE_TOLERANCE = 1e-3, 1e-5
_PRINTED = 1e-8  # GMACS prints eight decimals


def theirs(spec: Specification) -> dict[str, float]:
    table = spec.tables.get("gmacs")
    return {} if table is None else dict(zip(table.rows["quantity"], table.rows["value"]))


def beside_gmacs(spec: Specification, ours: dict[str, float]) -> pd.DataFrame:
    """A difference is absolute for the objective, and relative for the rest."""
    gmacs = theirs(spec)
    if "objective" in ours:
        ours = ours | {name: 0.0 for name in gmacs if name.startswith("objective") and name not in ours}
    table = pd.DataFrame(
        {"quantity": list(ours), "ours": list(ours.values()), "gmacs": [gmacs.get(n, np.nan) for n in ours]}
    )
    is_objective, gap = table["quantity"].str.startswith("objective"), table["ours"] - table["gmacs"]
    allowed = np.where(is_objective, OBJECTIVE_TOLERANCE, RELATIVE_TOLERANCE * table["gmacs"].abs() + _PRINTED)
    differs = table["gmacs"].notna() & ~(gap.abs() <= allowed)
    return table.assign(difference=gap.where(is_objective, gap / table["gmacs"]), differs=differs)


def name_of(spec: Specification, quantity: str) -> str:
    stem, comma, rest = quantity.partition(", ")
    return ("Objective" if stem == "objective" else label(spec, stem)) + comma + rest


def mismatch(spec: Specification, ours: dict[str, float]) -> list[str]:
    if not theirs(spec) or not len(off := (table := beside_gmacs(spec, ours))[table["differs"]]):
        return []
    named = [f"{name_of(spec, row.quantity)} is {row.ours:.7g} against {row.gmacs:.7g}" for row in off.itertuples()]
    return [
        f"At the stated values this model does not reproduce GMACS's results: {listing(named, 3)}. Either it has been "
        "changed, or those results are from other files or another version. `bayescrab replay` shows every figure."
    ]


def checks(result: "Replay") -> list[Check]:
    found = [Check("gmacs", warn_if(faults := mismatch(result.spec, result.compared())), faults)] * bool(
        theirs(result.spec)
    )
    sentences = [
        f"{listing(names, 4)} {what}."
        for names, what in (
            (result.unknown, "in data.values: this model has no such parameter, so the value was not used"),
            (result.moved, "in data.values, with phase 0: that value was used in place of the one that the priors fix"),
        )
        if names
    ]
    return [*found, Check("values", warn_if(sentences), sentences)]


def notes(result: "Replay") -> list[str]:
    unstated = list(dict.fromkeys(name.partition("[")[0] for name in result.unstated))
    found = [f"With no stated value, {listing(unstated, 8)} took the centre of the prior."] * bool(unstated)
    return found + [f"The priors fix {listing(result.overruled, 8)}, whatever data.values says."] * bool(
        result.overruled
    )


def comparison_text(result: "Replay") -> list[str]:
    table, lines = (
        beside_gmacs(result.spec, result.compared()),
        [f"  {'':<58}{'ours':>17}{'GMACS':>17}{'difference':>13}"],
    )
    for row in table.itertuples():
        is_objective, is_part = row.quantity.startswith("objective"), ": " in row.quantity
        name = "    " + row.quantity.partition(": ")[2] if is_part else name_of(result.spec, row.quantity)
        ours, gmacs = (f"{x:.6f}" if is_objective else f"{x:.9g}" for x in (row.ours, row.gmacs))
        gap = f"{row.difference:+.6f}" if is_objective else f"{row.difference:+.6%}"
        compared = "" if np.isnan(row.gmacs) else f"{gmacs:>17}{gap:>13}" + "  differs" * row.differs
        lines.append(f"  {name:<58}{ours:>17}{compared}")
    if (count := int(table["gmacs"].notna().sum())) and not table["differs"].any():
        agreed = f"the objective within {OBJECTIVE_TOLERANCE:g}, and the rest within {RELATIVE_TOLERANCE:.3%}"
        lines += ["", f"GMACS's results have {count} of these figures, and ours agree with them all: {agreed}."]
    return lines
