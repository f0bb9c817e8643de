"""A size-structured assessment's tables, checked against each other."""

from dataclasses import dataclass

import numpy as np

from bayescrab.assessments.reading import Inputs, Remarks, reference_years
from bayescrab.assessments.size import tables
from bayescrab.assessments.size.layout import Sizes, share_between
from bayescrab.assessments.size.settings import Settings, bin_columns
from bayescrab.assessments.structured import data as structured
from bayescrab.assessments.structured.layout import read_fleets, read_years, to_biomass
from bayescrab.inputs.errors import suggest


@dataclass(frozen=True, kw_only=True)
class SizeData(structured.StructuredData[Settings, Sizes]):
    maturation: np.ndarray | None  # year, sex, size after the molt: the chance that it is the terminal one, if given

    def selects_by(self, fleet: str, group: int) -> int:
        """The sex whose selectivity parameters this sex uses."""
        stated = self.settings.fleets[fleet]
        return group if (stated.role != "bycatch" if stated.by_sex is None else stated.by_sex) else 0


def _layout(inputs: Inputs[Settings]) -> Sizes:
    settings, dynamics = inputs.settings, inputs.settings.dynamics
    fleets = read_fleets(inputs, settings.fleets)
    if not fleets.directed:
        inputs.fail('no fleet has role = "directed". The OFL needs one.')
    for name, fleet in settings.fleets.items():
        surveys = [other for other in fleets.surveys if other != name]
        for other in set(fleet.within) - set(surveys):
            inputs.fail(f"fleets.{name}.within names '{other}', which is not another survey. {suggest(other, surveys)}")
    years, edges = read_years(inputs, fleets), np.array(dynamics.bins)
    sizes = (edges[1:] + edges[:-1]) / 2
    weight = tables.weights(inputs, sizes) * to_biomass(dynamics, settings.unit)
    currency_mask = np.zeros(weight.shape)
    if dynamics.mature_size:
        currency_mask[0] = share_between(edges, dynamics.mature_size, np.inf)
    else:
        currency_mask[0, 1] = 1
    return Sizes(
        years=years,
        fleets=fleets,
        groups=list(dynamics.sexes),
        bins=sizes.tolist(),
        bin_columns=[column.name for column in bin_columns(dynamics.bins)],
        weight=np.tile(weight, (len(years), 1, 1, 1)),
        currency_mask=currency_mask,
        edges=edges,
    )


def read(inputs: Inputs[Settings], remarks: Remarks) -> SizeData:
    settings, layout = inputs.settings, _layout(inputs)
    observed, fishing, proportions = structured.read_observations(inputs, layout, remarks)
    if "growth" in inputs.tables and len(inputs.tables["growth"].rows):
        observed["increment"] = tables.increments(settings.observation, layout, inputs.tables["growth"])
    if observed and "composition" not in observed:
        remarks.cautions.append(
            "There are no size compositions, so selectivity, maturity and growth rest on their priors."
        )
    has_maturation = "maturation" in inputs.tables and settings.dynamics.terminal_molt
    return SizeData(
        inputs=inputs,
        years=layout.years,
        reference_years=reference_years(inputs, layout.years, settings.reference.tier),
        observations=observed,
        point_method="the posterior mode with every variance parameter at its prior's centre: a penalised likelihood",
        tier=settings.reference.tier,
        numbers_unit=settings.dynamics.numbers,
        layout=layout,
        fishing=fishing,
        proportions=proportions,
        die_offs=structured.read_die_offs(inputs, settings.dynamics.die_offs, layout.years),
        fishery_time=structured.fill_timing(settings, structured.stated_timing(layout, fishing.catches)),
        interval=np.ones((len(layout.years) - 1, len(layout.groups))),
        maturation=tables.maturation(inputs, layout) if has_maturation else None,
    )
