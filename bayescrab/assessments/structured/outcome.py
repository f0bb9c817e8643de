"""Draws of a model with groups, bins and fleets, as a stock for advice."""

import numpy as np

from bayescrab.assessments.kind import Draws
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.population.stock import Stock


def _relative_effort(directed: np.ndarray, recent: int) -> np.ndarray:
    """By draw and sex. Directed F is set for males, and females follow at their recent ratio to males."""
    if not len(fished := np.flatnonzero(directed[0, :, 0])[-recent:]):
        return np.eye(directed.shape[2])[:1]
    return directed[:, fished].sum(axis=1) / directed[:, fished, :1].sum(axis=1)


def stock[S: Settings, L: Layout](data: StructuredData[S, L], draws: Draws) -> Stock:
    layout, years, fishing = data.layout, data.settings.reference.bycatch_years, draws["fishing_mortality"]
    by_sex, fisheries, weight = layout.group_dim == "sex", layout.fleets.fisheries, layout.weight[-1]
    recent = fishing[:, -years:].mean(axis=1)
    lethal, retained = draws["lethal"], draws["capture"][:, 0] * draws["retention_at_size"]
    relative = _relative_effort(fishing[..., 0], years)[..., None] if by_sex else 1.0  # areas are all fished alike
    return Stock(
        numbers=draws["terminal_numbers"],
        M=draws["natural_mortality"][..., None],
        weight=weight,
        currency=weight * layout.currency_mask,
        fishery_time=data.fishery_time[-1],
        mating_time=np.maximum(data.settings.dynamics.mating_time, data.fishery_time[-1]),
        retained=retained * relative,
        discarded=np.maximum(lethal[:, 0] - retained, 0) * relative,
        bycatch={f"bycatch_{name}": lethal[:, k] * recent[:, :, k, None] for k, name in enumerate(fisheries) if k},
        molt=draws["molting"],
        growth=draws["growth_matrix"],
        maturing=draws["maturing"],
        entry=draws["entry"],
        sizes=np.array(layout.bins, float) if by_sex else np.zeros(len(layout.bins)),
        landed_weight=np.full_like(weight, layout.landed_weight) if layout.landed_weight else None,
        surveyed=draws["capture"][:, len(fisheries)] if layout.fleets.main_survey else None,
    )
