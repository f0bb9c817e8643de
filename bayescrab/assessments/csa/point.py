"""The classical estimate: each area fitted by its paper's method, with no use of the PyMC graph."""

import numpy as np

from bayescrab.assessments.csa import penalised, subtraction
from bayescrab.assessments.csa.data import CsaData
from bayescrab.assessments.priors import Priors


def estimate(data: CsaData, priors: Priors) -> dict[str, np.ndarray]:
    """The estimates as one draw, under the names that the PyMC model gives them."""
    areas, stages = len(data.layout.groups), len(data.layout.bins)
    if areas > 1 and "M" in (data.settings.point.estimate or []):
        data.inputs.fail(
            "point.estimate has M, but the point estimate fits each area alone. Remove M, or fit one area."
        )
    fit_area = penalised.fit_area if data.method == "penalised" else subtraction.fit_area
    fits = [fit_area(data, priors, area) for area in range(areas)]

    def by_area(name: str, axis: int = 1) -> np.ndarray:
        return np.stack([getattr(fit, name) for fit in fits], axis=axis)

    numbers, capture, currency = (
        by_area("numbers"),
        by_area("capture"),
        (data.layout.weight * data.layout.currency_mask)[:, :, 0],
    )
    dying = [
        np.where(
            data.layout.legal & (fleet in data.fishing.retains),
            1,
            priors.centre(data.layout.fleets.named("handling_mortality", fleet)),
        )
        for fleet in data.layout.fleets.fisheries
    ] or [np.zeros(stages)]
    values = {
        "M": fits[0].M,
        "q": by_area("q", 0),
        "stage_numbers": numbers,
        "survey_biomass": (numbers * currency).sum(axis=2),
        "mating_biomass_by_group": (by_area("at_mating") * currency[:-1]).sum(axis=2),
        "recruits": by_area("recruits"),
        "fishing_mortality": by_area("f"),
        "terminal_numbers": numbers[-1][:, None],
        "natural_mortality": np.full((areas, 1), fits[0].M),
        "capture": capture,
        "lethal": capture[: len(dying)] * np.array(dying)[:, None],
        "retention_at_size": np.tile(data.layout.legal, (areas, 1)),
        "molting": by_area("molting", 0),
        "growth_matrix": np.tile(data.growth, (areas, 1, 1)),
        "maturing": np.zeros((areas, stages)),
        "entry": np.eye(stages)[[0] * areas],
    } | {name: [fit.others[name] for fit in fits] for name in fits[0].others}
    return {name: np.array(value, float)[None] for name, value in values.items()}
