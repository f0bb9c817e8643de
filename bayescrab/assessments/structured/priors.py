"""The parameters of recruitment, fishing, die-offs and observation error, with their default priors."""

from bayescrab.assessments import common_priors
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.inputs.priors import PROPORTION, Parameter, Prior, fixed, lognormal, parameter, variance

BYCATCH_HANDLING = 0.8


def shared[S: Settings, L: Layout](
    data: StructuredData[S, L], directed_f: float, directed_handling: float
) -> dict[str, Parameter]:
    layout, fleets = data.layout, data.layout.fleets
    declared = common_priors.recruitment()
    for (fleet, groups), is_open in data.fishing.effort.items():
        if is_open.any():
            name, sd = (fleets.named(stem, fleet, layout.suffix(groups[0])) for stem in ("F", "F_sd"))
            main = name == "F"
            declared[name] = parameter(
                f"typical F of {fleet}", lognormal(directed_f, 2) if main else lognormal(0.003, 10)
            )
            spread = variance(f"SD of log F of {fleet}", lognormal(1.25, 0.25))
            declared[sd] = common_priors.fishing_spread() if main else spread
    for fleet in fleets.fisheries:
        prior = fixed(directed_handling if fleet == fleets.directed else BYCATCH_HANDLING)
        meaning = f"share of {fleet}'s discards that die"
        declared[fleets.named("handling_mortality", fleet)] = parameter(meaning, prior, PROPORTION)
    for row in data.observations["index"].itertuples() if "index" in data.observations else ():
        if row.error and row.error not in declared:
            median = 0.2 if fleets.by_name[row.fleet].extra_error else 0.4
            declared[row.error] = variance(f"log-scale error of {row.fleet}, beyond any CV", lognormal(median, 0.4))
        if row.own_q and row.own_q not in declared:
            meaning = f"catchability of {row.series}, over that which its scale suggests"
            declared[row.own_q] = parameter(meaning, lognormal(1, 3))
    if labels := [event.label for event in data.die_offs]:
        anything = Prior(dist="uniform", lower=0, upper=1, source="default")
        declared["die_off_survival"] = parameter(
            "share that survives a die-off", anything, PROPORTION, "die_off", labels
        )
    if "composition" in data.observations and data.settings.observation.composition == "dirichlet-multinomial":
        series = list(data.observations["composition"]["series"].unique())
        meaning = "Dirichlet-multinomial weight: the effective share of a sample is theta / (1 + theta)"
        declared["composition_theta"] = parameter(
            meaning, lognormal(1, 1.5), dim="composition_series_name", labels=series
        )
    return declared
