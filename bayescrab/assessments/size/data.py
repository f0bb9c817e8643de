"""A size-structured assessment's tables, checked against each other."""

from dataclasses import dataclass

import numpy as np

from bayescrab.assessments.reading import MODE, Inputs, Remarks, reference_years
from bayescrab.assessments.size import given, tables, tags
from bayescrab.assessments.size.layout import Sizes, share_between
from bayescrab.assessments.size.settings import Settings, bin_columns
from bayescrab.assessments.structured import data as structured
from bayescrab.assessments.structured.layout import Fleets, read_fleets, read_years, to_biomass
from bayescrab.assessments.structured.series import Named
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.years import format_years, parse_years
from bayescrab.population.blocks import Changes
from bayescrab.population.maths import midpoints

_FROM_STARTS = "the peak of the likelihood with its priors and penalties, found from the stated starts"


@dataclass(frozen=True, kw_only=True)
class SizeData(structured.StructuredData[Settings, Sizes]):
    maturation: np.ndarray | None  # year, sex, size after the molt: the chance that it is the terminal one, if given
    given_growth: dict[int, list[np.ndarray]]  # by sex, where it is given: a matrix for each year

    @property
    def changes(self) -> dict[str, Changes]:
        return {name: blocks.changes(name) for name, blocks in self.settings.blocks.items()}


def _fleets(inputs: Inputs[Settings]) -> Fleets:
    settings = inputs.settings
    fleets = read_fleets(inputs, settings.fleets, one_directed=False)
    if not fleets.directed:
        inputs.fail('no fleet has role = "directed". The OFL needs one.')
    for name, fleet in settings.fleets.items():
        others = [other for other in fleets.names if other != name]
        mentions = [("within", other) for other in fleet.within] + [
            (key, getattr(fleet.curves(group), key))
            for key in ("selectivity_like", "retention_like")
            for group in (0, 1)
        ]
        for key, other in mentions:
            if other is not None and other not in others:
                inputs.fail(
                    f"fleets.{name}.{key} names '{other}', which is not another fleet. {suggest(other, others)}"
                )
    for name in set(settings.penalties.fishing) - set(fleets.fisheries):
        inputs.fail(f"penalties.fishing.{name} is not a fishery. {suggest(name, fleets.fisheries)}")
    return fleets


def _mature_shares(inputs: Inputs[Settings]) -> dict[int, np.ndarray]:
    dynamics, shares = inputs.settings.dynamics, {}
    for group, sex in enumerate(dynamics.sexes):
        own, bins = inputs.settings.biology.of(group), len(dynamics.bins) - 1
        if (own.last_bin or 0) > bins:
            inputs.fail(f"biology.{sex}.last_bin is {own.last_bin}, but there are {bins} bins.")
        if own.mature is not None:
            if len(own.mature) != bins or dynamics.terminal_molt:
                inputs.fail(f"biology.{sex}.mature needs a share for each of the {bins} bins, and no terminal molt.")
            shares[group] = np.array(own.mature)
    return shares


def _layout(inputs: Inputs[Settings]) -> Sizes:
    settings, dynamics, fleets = inputs.settings, inputs.settings.dynamics, _fleets(inputs)
    years, edges, mature = read_years(inputs, fleets), np.array(dynamics.bins), _mature_shares(inputs)
    weight = tables.weights(inputs, midpoints(edges), years) * to_biomass(dynamics, settings.unit)
    currency_mask = np.zeros(weight.shape[1:])
    if dynamics.mature_size:
        currency_mask[0] = share_between(edges, dynamics.mature_size, np.inf)
    else:
        currency_mask[0, -1] = mature.get(0, 1)
    sorted_by = {
        (name, group)
        for name, fleet in settings.fleets.items()
        for group in range(len(dynamics.sexes))
        if (own := fleet.curves(group * fleet.retention_by_sex)).retention not in (None, "none") or own.retention_like
    }
    return Sizes(
        years=years,
        fleets=fleets,
        groups=list(dynamics.sexes),
        bins=midpoints(edges).tolist(),
        bin_columns=[column.name for column in bin_columns(dynamics.bins)],
        weight=weight,
        currency_mask=currency_mask,
        mature_shares=mature,
        seasons=settings.seasons,
        named=Named(settings.indices, settings.catches, settings.compositions),
        sorted_by=sorted_by,
        edges=edges,
        sexes_share_f=dynamics.fishing == "deviations",
    )


def _averages(inputs: Inputs[Settings], years: list[int]) -> dict[str, list[int]]:
    """Only the gear is known in the last year. In a peel, years that it lacks move back with its end."""
    found = {}
    for what, stated in (item for item in inputs.settings.averages if item[1]):
        available, wanted = years if what == "selectivity" else years[:-1], parse_years(stated)
        back = max(wanted[-1] - available[-1], 0) * inputs.is_peel
        found[what] = inputs.years_among(f"averages.{what}", format_years(year - back for year in wanted), available)
    return found


def read(inputs: Inputs[Settings], remarks: Remarks) -> SizeData:
    settings, layout = inputs.settings, _layout(inputs)
    observed, fishing, samples = structured.read_observations(inputs, layout, remarks)
    if "growth" in inputs.tables and len(inputs.tables["growth"].rows):
        observed["increment"] = tables.increments(settings, layout, inputs.tables["growth"])
    if "tags" in inputs.tables and len(recaptures := tags.read(inputs, layout, remarks)):
        observed["tag"] = recaptures
    if observed and "composition" not in observed:
        remarks.cautions.append(
            "There are no size compositions, so selectivity, maturity and growth rest on their priors."
        )
    remarks.notes.extend(settings.gmacs.notes if settings.gmacs else [])
    has_maturation = "maturation" in inputs.tables and settings.dynamics.terminal_molt
    given_sexes = [g for g in range(len(layout.groups)) if settings.biology.of(g).increment == "given"]
    return SizeData(
        inputs=inputs,
        years=layout.years,
        reference_years=reference_years(inputs, layout.years, settings.reference.tier),
        observations=observed,
        point_method=_FROM_STARTS if settings.point.from_starts else MODE,
        from_starts=settings.point.from_starts,
        jitters=settings.point.jitters,
        tier=settings.reference.tier,
        numbers_unit=settings.dynamics.numbers,
        layout=layout,
        fishing=fishing,
        samples=samples,
        die_offs=structured.read_die_offs(inputs, settings.dynamics.die_offs, layout.years),
        fishery_time=structured.fill_timing(settings, structured.stated_timing(layout, fishing.catches)),
        interval=np.ones((len(layout.years) - 1, len(layout.groups))),
        season_shares=given.season_shares(inputs, layout.years),
        averages=_averages(inputs, layout.years),
        maturation=tables.maturation(inputs, layout) if has_maturation else None,
        given_growth={group: given.growth(inputs, layout, layout.groups[group]) for group in given_sexes},
    )
