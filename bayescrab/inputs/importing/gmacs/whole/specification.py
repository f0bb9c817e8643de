"""The files of an import: a commented specification, and its tables."""

import pandas as pd

from bayescrab.inputs.importing.gmacs.reading.folder import Model, Results
from bayescrab.inputs.importing.gmacs.whole import biology, departures, fleets, observations, results, units
from bayescrab.inputs.importing.gmacs.whole.draft import Draft
from bayescrab.inputs.importing.gmacs.whole.versions import Version
from bayescrab.inputs.importing.text import csv, toml
from bayescrab.inputs.years import format_years

_ODDITIES = {
    "capture-rate": "the OFL's catch equation has the rate of capture where the dynamics have that of death",
    "idle-discards": "in the mean gear, discards all survive in a year that the fleet did not fish",
    "fishing-seasons": "a fleet's mean F is fished in each of its seasons; per recruit, only as in the year of growth",
    "ten-steps": "F_OFL is ten steps towards the control rule, and may leave the stock below beta",
}
_AVERAGES = {"F": "F", "M": "M", "selectivity": "selectivity", "growth": "growth", "the seasons": "seasons"}


def _heading(draft: Draft, found: Results, version: Version) -> None:
    model, document, unit = draft.model, draft.document, units.infer(draft.model)
    files = ", ".join(model.path(file).name for file in ("dat", "ctl", "prj"))
    source = f"A GMACS {version.label} model: {files}" + "".join(
        f", {x}" for x in (found.starts_from, found.estimates_from) if x
    )
    document.comment("", f"Imported from {toml(files)}. Line numbers below are those of the control file.")
    document.comment("", "`bayescrab replay` sets this model beside GMACS's results, and `bayescrab run` samples it.")
    document.put_all(
        "", {"model": "size", "stock": model.switches.stock.replace("_", " "), "unit": unit.biomass, "source": source}
    )
    document.put(
        "dynamics", "numbers", unit.numbers, "these two and `unit` are labels that must agree; nothing is converted"
    )
    document.put("dynamics", "weight_unit", unit.weight)
    draft.warnings += [*version.warnings, *filter(None, [unit.warning])]
    if found.estimates_from is None:
        draft.warnings.append(
            "There is no gmacs.par or Gmacsall.out, so `replay` runs at the starts. `point` finds the optimum."
        )


def _advice(draft: Draft, version: Version) -> None:
    model, prj, document = draft.model, draft.model.projection, draft.document
    directed = [fleet for fleet, role in fleets.roles(model).items() if role == "directed"]
    if prj.tier == 4 and version.number < 18 and len(directed) > 1:
        model.refuse("prj", prj.is_fixed[0].line, "Tier 4 with several directed fleets, before version 2.20.18,")
    document.put("reference", "tier", prj.tier)
    if prj.tier == 3:
        years = format_years(year + 1 for year in prj.years["recruitment"])
        document.put(
            "reference", "years", years, f"of mean recruitment; GMACS's {format_years(prj.years['recruitment'])}"
        )
        document.put_all("reference", {"spr": prj.spr, "most_f": 1000.0})
    else:
        document.put("reference", "years", format_years(prj.years["recruitment"]), "of mean MMB")
        document.put("reference", "gamma", prj.gamma)
    document.put_all("reference", {"alpha": prj.alpha, "beta": prj.beta, "buffer": round(1 - prj.abc_share, 12)})
    document.comment("reference", "These give GMACS's OFL. Remove one to have the consistent figure.")
    document.put("reference", "as_in_gmacs", list(_ODDITIES), labels=list(_ODDITIES.values()))
    document.put_all("averages", {ours: format_years(prj.years[theirs]) for theirs, ours in _AVERAGES.items()})
    document.put_all("point", {"from_starts": True, "jitters": 8})


def _gmacs(draft: Draft, version: Version) -> None:
    draft.count_unused()
    if count := draft.model.data.covariates:
        draft.notes.append(f"The data file has {count} environmental series, which nothing uses. They were left out.")
    draft.document.put("gmacs", "version", version.label)
    if draft.notes:
        draft.document.put("gmacs", "notes", draft.notes)
    draft.document.put_all("gmacs.constants", draft.constants)


def write(model: Model, found: Results, version: Version) -> tuple[dict[str, str], list[str]]:
    """The text of each file, by name, and warnings for the user."""
    draft = Draft(model)
    draft.document.comment(
        "priors", "A bare number is fixed. Each prior is cut at its bounds, and is on the scale of the name."
    )
    _heading(draft, found, version)
    biology.write(draft)
    fleets.write(draft)
    names = observations.write(draft, version.number, version.joining)
    _advice(draft, version)
    _gmacs(draft, version)
    likelihoods = observations.likelihoods_of(observations.composition_groups(model))
    departures.write(draft, names["index"], dict(zip(names["composition"], likelihoods)))
    draft.tables["values"] = pd.DataFrame(draft.values)
    if len(theirs := results.table(draft, found, names)):
        draft.tables["gmacs"] = theirs
    remarks = {"values": "GMACS's estimates, starts and phases", "gmacs": "its results, which are only set beside ours"}
    for name in draft.tables:
        draft.document.put("data", name, f"{name}.csv", remarks.get(name, ""))
    tables = {f"{name}.csv": csv(rows) for name, rows in (draft.tables | draft.unfitted).items()}
    return {"assessment.toml": str(draft.document)} | tables, draft.warnings + draft.notes
