"""What every model's description has: its observations, its priors, its sampler and its control rule."""

from bayescrab.assessments.specification import Specification
from bayescrab.inputs.years import format_years
from bayescrab.report.finding import Equation, Text
from bayescrab.report.formatting import listing
from bayescrab.report.labels import parameter_words

AR1 = Equation("log R_{t} = μ + ρ (log R_{t−1} − μ) + ε_{t},   ε_{t} ~ Normal(0, σ_{R} √(1 − ρ²))")
_COMPOSITIONS = {
    "multinomial": "log L = n Σ_{l} O_{l} log P_{l}",
    "dirichlet-multinomial": "n O ~ Dirichlet-multinomial(n, θ n P)",
    "robust": "log L = Σ_{l} log(exp(−n (P_{l} − O_{l})² / 2 V_{l}) + 0.01),   V_{l} = O_{l} (1 − O_{l}) + 0.1 / bins",
}
_OFL = {
    "projected": "OFL = the dead catch of all fleets at F_{OFL},   B = the biomass that it leaves at mating",
    "linear": "OFL = F_{OFL} B",
    "exploitation": "OFL = B (1 − exp(−F_{OFL}))",
    "baranov": "OFL = B F_{OFL} (1 − exp(−F_{OFL} − M)) / (F_{OFL} + M)",
    "decayed": "OFL = B (1 − exp(−F_{OFL})),   B = B_{survey} exp(−M × years to mating)",
}


def observations(spec: Specification) -> list[Text]:
    text, rows, settings = list[Text](), spec.observations.get("index"), spec.settings.observation
    if rows is not None:
        errors = sorted(
            {
                name
                for name in rows["error"]
                if name and (spec.parameters.centre(name) or not spec.parameters.is_fixed(name))
            }
        )
        sentence = (
            "Each index I is lognormal about the value Î that the model expects, which includes its catchability."
        )
        extra = " The error s is that which the index has beyond any CV, where it has one." * bool(errors)
        text += [sentence + extra, Equation("log I ~ Normal(log Î, √(log(1 + CV²)" + " + s²" * bool(errors) + "))")]
        if rows["is_zero"].any():
            text.append(
                "A zero is " + ("left out." if settings.zeros == "drop" else "taken to lie below a detection limit.")
            )
    if "catch" in spec.observations:
        text.append(
            f"F is estimated, and each catch is lognormal about the model's, with a CV of {settings.catch_cv:g} "
            "unless its row has one. F is zero in a closed year. Where a catch is unknown, F comes from its prior."
        )
    if "effort" in spec.observations:
        text.append("Where a fleet has effort and no catch, its F is lognormal about a multiple of that effort.")
    if (rows := spec.observations.get("composition")) is not None:
        for likelihood, own in rows.groupby("likelihood", sort=False):
            which = (
                "All compositions" if len(own) == len(rows) else f"Those of {listing(list(own['series'].unique()), 20)}"
            )
            text.append(
                f"{which} have the {str(likelihood).replace('dirichlet', 'Dirichlet')} likelihood, with observed "
                "shares O, expected shares P and sample size n."
            )
            text.append(Equation(_COMPOSITIONS[str(likelihood)]))
    text += ["Molt increments are lognormal about the mean increment."] * ("increment" in spec.observations)
    text += ["The sizes of recaptured crab are multinomial about where growth and the gear would put them."] * (
        "tag" in spec.observations
    )
    weights = [f"{name} by {weight:g}" for name, weight in settings.weights.items()]
    for section in ("indices", "catches", "compositions"):
        weights += [
            f"{n} by {own.weight:g}" for n, own in getattr(spec.settings, section, {}).items() if own.weight != 1
        ]
    return text + [f"These data are weighted: {listing(weights, 50)}."] * bool(weights)


def blocks(spec: Specification) -> list[Text]:
    parts = [
        f"{parameter_words(spec, name)} "
        + (f"follows {parameter_words(spec, own.follows)}" if own.follows else f"in {' and in '.join(own.years)}")
        for name, own in getattr(spec.settings, "blocks", {}).items()
    ]
    return [f"These have other values in blocks of years: {'; '.join(parts)}."] * bool(parts)


def priors(spec: Specification) -> str:
    every = [prior for entry in spec.parameters.values() if not entry.same_as for prior in entry.priors]
    fixed = sum(prior.fixed for prior in every)
    main = [
        f"{name} is {spec.parameters[name].priors[0]}"
        for name in ("M", "q")
        if name in spec.parameters and len(set(spec.parameters[name].priors)) == 1
    ]
    sentence = f"Of the named parameters' values, the model estimates {len(every) - fixed} and fixes {fixed}. "
    return sentence + f"{listing(main)}. " * bool(main) + "The posterior is sampled by the No-U-Turn Sampler."


def control_rule(spec: Specification) -> list[Text]:
    rule, years = spec.settings.reference, format_years(spec.data.reference_years)
    if spec.data.tier == 3:
        f_msy = (
            f"Fmsy is the F that leaves {rule.spr:.0%} of unfished {spec.currency} per recruit, with bycatch as usual."
        )
        b_msy = f"Bmsy is that share of unfished {spec.currency}, at the mean recruitment of {years}."
    else:
        f_msy = (
            f"Fmsy is {f'{rule.gamma:g} times ' * (rule.gamma != 1)}{f'an adopted M of {rule.M:g}' if rule.M else 'M'}."
        )
        b_msy = (
            f"Bmsy is mean {spec.currency} at {'mating' if rule.equation == 'projected' else 'the survey'} over "
            f"{years}."
        )
    b_msy = f"Bmsy is adopted as {rule.b_msy:,g}." if rule.b_msy else b_msy
    alpha, beta = f"{rule.alpha:g}", f"{rule.beta:g}"
    text: list[Text] = [
        f"{f_msy} {b_msy} MSST is half of Bmsy. With status s = B / Bmsy, for each posterior draw:",
        Equation("level a, s > 1:   F_{OFL} = F_{MSY}"),
        Equation(f"level b, {beta} < s ≤ 1:   F_{{OFL}} = F_{{MSY}} (s − {alpha}) / (1 − {alpha})"),
        Equation(f"level c, s ≤ {beta}:   no directed fishing"),
        Equation(_OFL[rule.equation]),
    ]
    is_legal = getattr(rule, "ofl_from", "") == "legal"
    return text + ["In that equation B is the legal biomass, and in the status it is not."] * is_legal
