"""A catch-survey analysis's draws, as a stock for advice: the region, and each of its areas."""

from dataclasses import replace

import numpy as np

from bayescrab.assessments.csa.data import CsaData
from bayescrab.assessments.kind import Draws
from bayescrab.assessments.structured import outcome as structured
from bayescrab.population.stock import Outcome

_BY_AREA = {"selectivity": "area_selectivities", "molting_probability": "area_molting_probabilities"}


def outcome(data: CsaData, draws: Draws) -> Outcome:
    layout, reference = data.layout, data.settings.reference
    numbers, stock = draws["stage_numbers"], structured.stock(data, draws)
    if data.settings.dynamics.spreadsheet:  # in a year of standard length, `s` in place of natural survival
        growth = stock.growth.copy()
        growth[:, :, 0, 1] = draws["s"].reshape(len(numbers), -1) * np.exp(draws["M"])[:, None]
        stock = replace(stock, growth=growth)
    legal = numbers[..., layout.legal].sum(axis=-1)
    totals = {"mmb": draws["mating_biomass_by_group"], "biomass": draws["survey_biomass"], "legal": legal}
    if data.knows_maturity:
        totals["legal_biomass"] = (numbers * layout.weight[:, :, 0] * layout.legal).sum(axis=-1)
    harvested = -np.expm1(-draws["fishing_mortality"][..., 0]) * legal[:, :-1]

    def part(areas: list[int]) -> Outcome:
        own = [name for name in ("q", "s") if name in draws and len(areas) == 1]
        quantities = {"M": draws["M"]} | {name: draws[name].reshape(len(numbers), -1)[:, areas[0]] for name in own}
        for name, variable in _BY_AREA.items():
            quantities |= {name: draws[variable][:, areas[0]]} if variable in draws and len(areas) == 1 else {}
        if not data.gives_advice:
            return Outcome(
                quantities, {"abundance": numbers[:, :, areas].sum(axis=(2, 3))}, None, draws["recruits"][:, :, areas]
            )
        series = {name: values[:, :, areas].sum(axis=2) for name, values in totals.items()}
        rate = harvested[:, :, areas].sum(axis=2) / series["legal"][:, :-1]
        series |= {"harvest_rate": rate, "f": -np.log1p(-np.minimum(rate, 1 - 1e-9))}
        if reference.harvest_rate is not None:
            basis = "legal_biomass" if reference.harvest_basis == "legal" and data.knows_maturity else "biomass"
            quantities = {"ghl": reference.harvest_rate * series[basis][:, -1]} | quantities
        if reference.unsurveyed is not None and len(areas) == len(layout.groups):
            surveyed = {"biomass": series["biomass"][:, -1]} | {n: x for n, x in quantities.items() if n == "ghl"}
            quantities |= {f"expanded_{name}": x * (1 + reference.unsurveyed) for name, x in surveyed.items()}
        return Outcome(quantities, series, stock.select(areas), draws["recruits"][:, :, areas])

    by_area = {name: part([i]) for i, name in enumerate(layout.groups)} if len(layout.groups) > 1 else {}
    return replace(part(list(range(len(layout.groups)))), areas=by_area, allowance=reference.bycatch_allowance)
