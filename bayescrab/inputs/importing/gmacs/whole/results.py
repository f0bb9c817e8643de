"""GMACS's own results, under the names that `replay` gives ours."""

import pandas as pd

from bayescrab.inputs.importing.gmacs.reading.folder import Results
from bayescrab.inputs.importing.gmacs.reading.output import Output
from bayescrab.inputs.importing.gmacs.whole.draft import Draft
from bayescrab.inputs.importing.gmacs.whole.fleets import roles

_COMPONENTS = {
    "catch": ["Catch_data"],
    "index": ["Index_data"],
    "composition": ["Size_data"],
    "recruitment": ["Stock_recruitment"],
    "growth": ["Tagging_data", "Growth_data"],  # increments moved from the first to the second in 2.20.24
    "penalties": ["Penalties"],
    "priors": ["Priors"],
    "initial_size_structure": ["Initial_size_structure"],
}
_SERIES = {"catch": "Catches", "index": "Index", "composition": "Size_composition"}
_PENALTIES = {1: "mean_F_deviation", 2: "mean_F", 6: "recruitment_smoothness", 7: "sex_ratio"}
_PENALTIES |= {9: "selectivity_smoothness", 10: "initial_smoothness"}
_PENALTIES |= {11: "F_deviation_squares", 12: "F_deviation_squares_female"}


def _objective(output: Output, names: dict[str, list[str]]) -> dict[str, float]:
    totals = output.weighted("Likelihoods_by_type")
    found = {"objective": totals["Total"]} if "Total" in totals else {}
    for component, labels in _COMPONENTS.items():
        if own := [totals[label] for label in labels if label in totals]:
            found[f"objective, {component}"] = sum(own)
    for kind, title in _SERIES.items():
        if len(terms := output.by_series(title)) == len(names[kind]):
            found |= {f"objective, {kind}: {name}": term for name, term in zip(names[kind], terms) if term}
    penalties = output.penalties
    return found | {f"objective, penalties: {name}": penalties[n] for n, name in _PENALTIES.items() if penalties.get(n)}


def _advice(draft: Draft, output: Output) -> dict[str, float]:
    derived = output.derived(slip=sum(bool(row.phase) for row in draft.model.vector.unused))
    names = {"b_msy": "BMSY", "status": "Bcurr/BMSY", "ofl": "OFL(tot)"}
    found = {name: derived[label] for name, label in names.items() if label in derived}
    role = roles(draft.model)
    directed = {name: k for k, (fleet, name) in enumerate(draft.fleets.items(), 1) if role[fleet] == "directed"}
    for name, label in (("f_msy", "Fmsy"), ("f_ofl", "Fofl")):
        if by_fleet := {
            fleet: derived[f"{label} ({k})"] for fleet, k in directed.items() if f"{label} ({k})" in derived
        }:
            found[name] = sum(by_fleet.values())
            found |= {f"f_ofl_{fleet}": f for fleet, f in by_fleet.items() if name == "f_ofl" and len(directed) > 1}
    return found


def table(draft: Draft, results: Results, names: dict[str, list[str]]) -> pd.DataFrame:
    found = {} if results.objective is None else {"objective": results.objective}
    if output := results.output:
        found |= _objective(output, names) | _advice(draft, output)
        found |= {f"mmb, {year}": value for year, value in output.mmb.items()}
    return pd.DataFrame({"quantity": list(found), "value": list(found.values())})
