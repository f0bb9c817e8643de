"""The parameters of fishing, die-offs and observation error, with their default priors."""

import pandas as pd

from bayescrab.assessments import common_priors
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.inputs.priors import (
    PROPORTION,
    REAL,
    Parameter,
    Prior,
    fixed,
    log_sd,
    lognormal,
    or_zero,
    parameter,
    spread,
    variance,
    yearly,
)

BYCATCH_HANDLING = 0.8


def typical_fishing[S: Settings, L: Layout](data: StructuredData[S, L], directed_f: float) -> dict[str, Parameter]:
    layout, fleets, declared = data.layout, data.layout.fleets, {}
    for (fleet, groups), is_open in data.fishing.effort.items():
        if is_open.any():
            name, sd = (fleets.named(stem, fleet, layout.suffix(groups[0])) for stem in ("F", "F_sd"))
            main = fleet in fleets.all_directed and not layout.suffix(groups[0])
            declared[name] = parameter(
                f"typical F of {fleet}", lognormal(directed_f, 2) if main else lognormal(0.003, 10)
            )
            among_years = variance(f"SD of log F of {fleet}", lognormal(1.25, 0.25))
            declared[sd] = common_priors.fishing_spread() if main else among_years
    return yearly(declared)


def _named_indices[S: Settings, L: Layout](data: StructuredData[S, L]) -> dict[str, Parameter]:
    named, rows, declared = data.layout.named, data.observations.get("index"), {}
    for series in named.index:
        own = pd.DataFrame(columns=["is_survey", "cv", "value"]) if rows is None else rows[rows["named"] == series]
        q = lognormal(0.8, 0.3) if own["is_survey"].all() else lognormal(0.001, 10)
        declared[named.q(series)] = parameter(f"catchability of {series}", q)
        lacks_cv = (own["cv"].isna() & own["value"].notna()).any()
        extra = parameter(f"CV of {series}, beyond that of each row", lognormal(0.4, 0.4) if lacks_cv else fixed(0))
        declared[f"extra_cv_{series}"] = extra if lacks_cv else or_zero(extra)
    return declared


def _composition_weights[S: Settings, L: Layout](data: StructuredData[S, L]) -> dict[str, Parameter]:
    meaning = "Dirichlet-multinomial weight: the effective share of a sample is theta / (1 + theta)"
    default = data.settings.observation.composition
    if named := data.layout.named.composition:
        prior = spread("normal", 0.0, float(log_sd(1.5)))
        return {
            f"log_theta_{series}": parameter(f"log of {series}'s {meaning}", prior, REAL)
            for series, stated in named.items()
            if (stated.likelihood or default) == "dirichlet-multinomial"
        }
    if "composition" not in data.observations or default != "dirichlet-multinomial":
        return {}
    labels = list(data.observations["composition"]["series"].unique())
    return {"composition_theta": parameter(meaning, lognormal(1, 1.5), dim="composition_series_name", labels=labels)}


def shared[S: Settings, L: Layout](data: StructuredData[S, L], directed_handling: float) -> dict[str, Parameter]:
    fleets, declared = data.layout.fleets, _named_indices(data)
    for fleet in fleets.fisheries:
        prior = fixed(directed_handling if fleet in fleets.all_directed else BYCATCH_HANDLING)
        meaning = f"share of {fleet}'s discards that die"
        declared[fleets.named("handling_mortality", fleet)] = parameter(meaning, prior, PROPORTION)
    for row in data.observations["index"].itertuples() if "index" in data.observations else ():
        if row.error and row.error not in declared:
            median = 0.2 if fleets.by_name[row.fleet].extra_error else 0.4
            declared[row.error] = variance(f"log-scale error of {row.fleet}, beyond any CV", lognormal(median, 0.4))
        if row.own_q and row.own_q not in declared:
            meaning = f"catchability of {row.series}, over that which its scale suggests"
            declared[row.own_q] = parameter(meaning, lognormal(1, 3))
    declared = yearly(declared)
    if labels := [event.label for event in data.die_offs]:
        anything = Prior(dist="uniform", lower=0, upper=1, source="default")
        declared["die_off_survival"] = parameter(
            "share that survives a die-off", anything, PROPORTION, "die_off", labels
        )
    return declared | _composition_weights(data)
