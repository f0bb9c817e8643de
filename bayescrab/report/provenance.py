"""Where the numbers come from: the bridge from published figures, the priors, the assumptions and the software."""

import math
from typing import Any

import pandas as pd

from bayescrab.advice.estimates import Estimates, public_name
from bayescrab.advice.summary import summarise
from bayescrab.assessments.specification import Specification
from bayescrab.diagnostics.verdicts import warn_if
from bayescrab.inputs.settings import Published
from bayescrab.report.checks.convergence import target_accept
from bayescrab.report.finding import Check, Finding, Listing
from bayescrab.report.formatting import listing, number, with_interval
from bayescrab.report.labels import capital, label, unit_name
from bayescrab.runs.run import Run


def look_up(spec: Specification, summary: dict[str, Any], figure: Published) -> Any:
    name = public_name(spec, figure.quantity)
    if figure.year is not None:
        return summary.get("series", {}).get(name, {}).get(str(figure.year))
    return (summary.get("components", {}) | summary.get("quantities", {})).get(name)


def bridge(run: Run) -> Finding | None:
    if run.record.get("approach") and not run.spec.settings.published:  # such a model has a bridge of its own
        return None
    spec, point, summary = run.spec, run.record["point"], summarise(run.spec, run.estimates)
    figures = spec.settings.published or [
        Published.model_construct(quantity=name, year=None, value=math.nan, why="")
        for name in ("b_msy", "mmb", "f_ofl", "ofl")
        if name in run.estimates.quantities
    ]
    rows = []
    for figure in figures:
        posterior = look_up(spec, summary, figure) or {}
        name = label(spec, figure.quantity) + (f", {figure.year}" if figure.year else "")
        rows.append(
            {"quantity": name, "published": figure.value, "point": look_up(spec, point, figure)}
            | {key: posterior.get(key, math.nan) for key in ("median", "q025", "q975")}
            | {"why they differ": figure.why}
        )
    if not rows:
        return None
    table = pd.DataFrame(rows)
    sentence = f"The point estimate is {spec.data.point_method}."
    if "failed" in point:
        sentence = f"There is no point estimate: {point['failed']}"
    if spec.settings.published:
        inside = int(table["published"].between(table["q025"], table["q975"]).sum())
        sentence += (
            f" The 95% intervals hold {inside} of the {len(table)} published figures. The reasons given are the "
            "specification's own, written for its settings as published."
        )
    else:
        table = table.drop(columns=["published", "why they differ"])
    caption = f"From the published figure to the point estimate to the posterior. Masses are in {unit_name(spec)}."
    title, name = ("Published figures", "published") if run.record.get("approach") else ("Bridge", "bridge")
    tables = [Listing(name, caption, table)]
    if rivals := run.record.get("rivals"):
        sentence += " The mode under each scenario shows what rests on the model's structure and priors."
        sentence += "".join(
            f" '{n}' could not be fitted: {own['failed']}" for n, own in rivals.items() if "failed" in own
        )
        tables.append(_rivals(spec, rivals))
    return Finding(title, "", sentence, tables)


def _rivals(spec: Specification, rivals: dict[str, dict[str, Any]]) -> Listing:
    table = pd.DataFrame(rivals.values(), pd.Index(rivals, name="scenario"))
    table = table[[name for name in ("M", "biomass", "b_msy", "status", "ghl", "ofl") if name in table]]
    caption = (
        f"The mode under each scenario, with variances at their priors' centres. Masses are in {unit_name(spec)}. "
        "`bayescrab sensitivity` gives each one's posterior."
    )
    return Listing("scenario-modes", caption, table.reset_index())


def prior_table(spec: Specification) -> pd.DataFrame:
    rows = []
    for name, entry in spec.parameters.items():
        if entry.same_as:
            rows.append(
                {"parameter": name, "meaning": entry.meaning, "prior": f"same as {entry.same_as}", "source": ""}
            )
            continue
        elements = entry.elements(name) if len(set(entry.priors)) > 1 else {name: entry.priors[0]}
        for key, prior in elements.items():
            source = prior.source + (" [from a fit to the same data]" if prior.from_fit else "")
            rows.append({"parameter": key, "meaning": entry.meaning, "prior": str(prior), "source": source})
    table = pd.DataFrame(rows, columns=["parameter", "meaning", "prior", "source"])
    return table.sort_values("parameter", key=lambda names: names.str.contains("[", regex=False), kind="stable")


def _priors_in_words(spec: Specification) -> pd.DataFrame:
    """One row for a parameter whose elements are all fixed."""
    table = prior_table(spec).sort_index()
    if table.empty:
        return table
    rows = []
    for name, own in table.groupby(table["parameter"].str.partition("[")[0], sort=False):
        if len(own) > 1 and all(prior.fixed for prior in spec.parameters[name].priors):
            values = ", ".join(f"{prior.value:.4g}" for prior in spec.parameters[name].priors)
            own = own[:1].assign(parameter=name, prior=f"fixed at {values}")
        labels = own["parameter"].str.partition("[")[2].str.removesuffix("]")
        words = [capital(meaning) + f": {where}" * bool(where) for meaning, where in zip(own["meaning"], labels)]
        rows.append(own.assign(parameter=words, key=name)[["parameter", "prior", "source", "key"]])
    return pd.concat(rows)


def earlier_advice(run: Run) -> Check | None:
    """For a fit saved before corrections to the advice: where today's rules give other figures from its draws."""
    if run.corrected is None or "ofl" not in run.corrected.quantities:
        return None

    def changes(then: Estimates, now: Estimates, where: str) -> list[str]:
        pairs = {
            name: (with_interval(then.quantities[name]), with_interval(now.quantities[name]))
            for name in ("ofl", "status")
            if name in now.quantities
        }
        return [
            f"{'the OFL' if name == 'ofl' else name}{where} is {new}, not {old}"
            for name, (old, new) in pairs.items()
            if old != new
        ]

    found = changes(run.estimates, run.corrected, "")
    found += [
        change
        for area, now in run.corrected.areas.items()
        for change in changes(run.estimates.areas[area], now, f" in {area}")
    ]
    sentence = (
        "This fit was saved by an earlier version, and is shown with the draws that it holds. By today's corrected "
        f"rules {listing(found, 3)}. Run it again before using it."
    )
    return Check("earlier_advice", warn_if(found), [sentence])


def backend_note(run: Run) -> str:
    backend = run.record["backend"]
    if backend["name"] != "nutpie":
        return ""
    why = f"the tape could not run it ({backend['reason']})" if backend["reason"] else "sampler.backend asked for that"
    return f"This model was compiled by nutpie, because {why}. That is slower to start, and gives the same posterior."


def extension(run: Run) -> Finding | None:
    if not (found := run.record["extension"]):
        return None
    table = pd.DataFrame(
        [(how, name, text) for how in found for name, text in found[how].items()],
        columns=["how", "variable", "definition"],
    )
    parts = [
        f"{verb} {listing(list(found[how]))}" for how, verb in (("added", "adds"), ("changed", "changes")) if found[how]
    ]
    sentence = (
        f"This fit is of an extended model, which {listing(parts)}. The specification alone does not repeat it. The "
        "table of priors, and any classical point estimate, are the specification's."
    )
    return Finding(
        "Extended model",
        "",
        sentence,
        [Listing("extension", "How it differs from the specification's.", table)],
        note=sentence,
    )


def settings(run: Run) -> Finding:
    spec, sampler, timing = run.spec, run.spec.settings.sampler, run.record["timing"]
    thin = run.record.get("thin", sampler.thin)
    facts = {
        "model": spec.kind.title,
        "source": spec.settings.source,
        "seed": sampler.seed,
        "sampler": (
            f"NUTS, {sampler.chains} chains of {sampler.draws} draws{f' (one kept in {thin})' * (thin > 1)} after "
            f"{sampler.tune} of warm-up, target acceptance {target_accept(run):.4g}"
        ),
        "backend": run.record["backend"]["name"],
        "seconds to fit": number(timing["total_s"]),
        "fingerprint": run.record["id"],
        "versions": ", ".join(f"{name} {version}" for name, version in run.record["versions"].items()),
    }
    tables = [
        Listing(
            "priors",
            "Priors, with each one's key in the specification.",
            prior_table(spec),
            page=_priors_in_words(spec),
        ),
        Listing("run", "The run.", pd.DataFrame({"item": list(facts), "value": list(map(str, facts.values()))})),
    ]
    sentence = "fit.nc holds the specification and the data, so this report can be rebuilt from it alone."
    return Finding(
        "The priors and the run",
        "",
        sentence,
        [table for table in tables if len(table.frame)],
        note=backend_note(run),
    )
