"""Is the stock approaching an overfished condition? It is, if more likely than not below MSST within two years."""

import numpy as np

from bayescrab.advice import ofl, projection, recruitment
from bayescrab.advice.control_rule import Array, status_series
from bayescrab.assessments.specification import Specification
from bayescrab.inputs.settings import Recruitment, Strategy
from bayescrab.population.stock import Outcome

YEARS = 2  # after the last completed one


def recruitment_years(spec: Specification, source: Recruitment) -> list[int]:
    """The years whose recruitment stands for the future's."""
    if source.years:
        return spec.data.inputs.years_among("projection.recruitment.years", source.years, spec.years[1:])
    return spec.data.reference_years if spec.data.tier == 3 else spec.years[1:]


def manager(spec: Specification, outcome: Outcome, quantities: dict[str, Array]) -> projection.Manager:
    f_msy, b_msy, M = (quantities[name] for name in ("f_msy", "b_msy", "M"))
    rule, unit = spec.settings.reference, spec.settings.unit
    return projection.Manager(f_msy, b_msy, M, rule, ofl.closed_limit(outcome), unit, outcome.split)


def lowest_status(spec: Specification, outcome: Outcome, quantities: dict[str, Array]) -> Array | None:
    """For each draw, the lower B/Bmsy of the coming year and the next, if the whole OFL is taken in both.

    None for a point estimate, since one draw gives no chance.
    """
    stock, rng, draws = outcome.stock, np.random.default_rng([spec.settings.sampler.seed, 3]), len(quantities["M"])
    if stock is None or draws == 1:
        return None
    rule, deciding = spec.settings.reference, manager(spec, outcome, quantities)
    if outcome.recruits is not None:
        source = spec.settings.projection.recruitment.model_copy(update={"model": "resample"})
        past = outcome.recruits[:, [year - spec.years[1] for year in recruitment_years(spec, source)]]
        latest = outcome.recruits[:, -1].sum(axis=1)
        future = recruitment.future(source, stock, past, latest, deciding.f_msy, deciding.b_msy, YEARS, rng)
        path = projection.simulate(
            stock, outcome.series["mmb"], Strategy(kind="rule"), deciding, future, np.ones((draws, YEARS))
        )
        return path.status.min(axis=1)
    # A random walk takes one more step, whatever is caught.
    assert outcome.step_sd is not None
    later = stock.times(np.exp(outcome.step_sd * rng.standard_normal(draws)))
    limit = ofl.overfishing_limit(
        later, deciding.f_msy, deciding.b_msy, deciding.M, rule, rule.equation, deciding.allowance
    )
    fished, f = ofl.taking(later, limit, rule.equation)
    biomass = {"mmb": fished.mmb(f), "biomass": later.biomass()}[status_series(rule)]
    return np.minimum(quantities[status_series(rule)], biomass) / deciding.b_msy
