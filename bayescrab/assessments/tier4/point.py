"""The classical Tier 4 estimates: the raw survey, or the maximum-likelihood random walk that `rema` fits."""

import numpy as np

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.tier4.data import Tier4Data
from bayescrab.assessments.tier4.outcome import of_walks, outcome_of, subtract_catch
from bayescrab.population.stock import Outcome


def estimate(data: Tier4Data, priors: Priors) -> Outcome:
    M, q = np.array([priors.centre("M")]), np.array([priors.centre("q")])
    if data.smoothed_point:
        from bayescrab.assessments.tier4 import smoother  # SciPy takes a moment to import

        found = smoother.fit(data, priors)
        values = {name: x[None] if len(x) > 1 else x for name, x in found.values.items()}
        return of_walks(data, found.biomass[None] / q, values | {"M": M, "q": q})
    biomass = data.survey["biomass"].to_numpy()[None] / q
    if np.isnan(biomass[0, -1]) or np.isnan(data.survey["biomass"][data.reference_years]).all():
        data.inputs.fail(
            f"the raw survey gives no point estimate without a value for {data.years[-1]} and one in the reference "
            'years. Set point.method = "smoother".'
        )
    mmb = subtract_catch(data, biomass, M)
    if "adopted_mmb" in data.survey:
        adopted = data.survey["adopted_mmb"].to_numpy()[:-1]
        mmb = np.where(np.isnan(adopted), mmb, adopted / q)
    return outcome_of(data, biomass, mmb, M, q)
