"""Where the numbers come from: the bridge from published figures, the priors, the assumptions and the software."""

import math
from typing import Any

import pandas as pd

from bayescrab.assessments.base import Specification
from bayescrab.diagnostics.finding import Finding, Listing
from bayescrab.estimates import label, public_name
from bayescrab.formatting import number
from bayescrab.inputs.settings import Published
from bayescrab.result import Fit


def look_up(spec: Specification, summary: dict[str, Any], figure: Published) -> Any:
    name = public_name(spec, figure.quantity)
    if figure.year is not None:
        return summary.get("series", {}).get(name, {}).get(str(figure.year))
    return (summary.get("components", {}) | summary.get("quantities", {})).get(name)


def bridge(fit: Fit) -> Finding | None:
    spec, point, summary = fit.spec, fit.record["point"], fit.summary()
    figures = spec.settings.published or [
        Published.model_construct(quantity=name, year=None, value=math.nan, why="")
        for name in ("b_msy", "mmb", "f_ofl", "ofl")
        if name in fit.estimates.quantities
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
    sentence = f"The point estimate is {spec.point_method}."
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
    caption = f"From the published figure to the point estimate to the posterior. Masses are in {spec.settings.unit}."
    return Finding("Bridge", "", sentence, [Listing("bridge", caption, table)])


def prior_table(spec: Specification) -> pd.DataFrame:
    rows = []
    for name, entry in spec.parameters.items():
        elements = entry.elements(name) if len(set(entry.priors)) > 1 else {name: entry.priors[0]}
        for key, prior in elements.items():
            source = prior.source + (" [from a fit to the same data]" if prior.from_fit else "")
            rows.append({"parameter": key, "meaning": entry.meaning, "prior": str(prior), "source": source})
    table = pd.DataFrame(rows, columns=["parameter", "meaning", "prior", "source"])
    return table.sort_values("parameter", key=lambda names: names.str.contains("[", regex=False), kind="stable")


def settings(fit: Fit) -> Finding:
    spec, sampler, timing = fit.spec, fit.spec.settings.sampler, fit.record["timing"]
    run = {
        "model": spec.title,
        "source": spec.settings.source,
        "seed": sampler.seed,
        "sampler": (
            f"NUTS, {sampler.chains} chains of {sampler.draws} draws (one kept in {sampler.thin}) after "
            f"{sampler.tune} of warm-up, target acceptance {sampler.target_accept}"
        ),
        "seconds to fit": number(timing["total_s"]),
        "fingerprint": fit.record["id"],
        "versions": ", ".join(f"{name} {version}" for name, version in fit.record["versions"].items()),
    }
    tables = [
        Listing("priors", "Named priors.", prior_table(spec), 50),
        Listing("assumptions", "What was assumed of the data.", pd.DataFrame({"note": spec.notes})),
        Listing("run", "The run.", pd.DataFrame({"item": list(run), "value": list(map(str, run.values()))})),
    ]
    sentence = "fit.nc holds the specification and the data, so this report can be rebuilt from it alone."
    return Finding("Priors, assumptions and software", "", sentence, [table for table in tables if len(table.frame)])
