"""What a Tier 4 specification may say, and the columns of its tables."""

from typing import Literal

from bayescrab.inputs import settings as shared
from bayescrab.inputs.columns import CATCH, CV, YEAR, Column, Schema
from bayescrab.inputs.settings import Amount, Section, Share, Source, Years, key

_BIOMASS = "mmb surveybiomass maturemalebiomass surveymmb index estimate survey value obs observed"
_STRATA = Column("strata", "text", "stratum")
PARTS_OF_CATCH = (  # for the report alone
    Column("retained", "catch"),
    Column("pot_discard", "catch", "potdiscardmale"),
    Column("groundfish_bycatch", "catch", "groundfishmale"),
)
SCHEMAS = {
    "survey": Schema(
        (
            YEAR,
            _STRATA,
            Column("biomass", "mass", _BIOMASS, required=True),
            CV,
            Column("adopted_mmb", "mass"),
            Column("legal_biomass", "mass"),
            Column("ofl_biomass", "mass"),
        ),
        ("strata", "year"),
    ),
    "index": Schema(
        (YEAR, _STRATA, Column("value", "number", "cpue index estimate obs observed", True, any_unit=True), CV),
        ("strata", "year"),
    ),
    "catch": Schema((YEAR, CATCH, CV, *PARTS_OF_CATCH)),
    "bycatch": Schema(
        (
            YEAR,
            Column("other_pot_retained", "catch", required=True),
            Column("other_pot_discard", "catch", required=True),
            Column("groundfish", "catch", required=True),
        )
    ),
}


class Data(shared.Data):
    survey: Source = key(..., "Survey biomass by year, and by stratum if it has a `strata` column.")
    index: Source | None = key(
        None, "A second index, such as CPUE, of the whole stock or by stratum. It has its own q."
    )
    catch: Source | None = key(None, "All dead catch by year. A random walk can do without it.")
    bycatch: Source | None = key(None, "Recent bycatch, to divide the OFL into components.")


class Dynamics(shared.Dynamics):
    process: Literal["mass-balance", "random-walk"] | None = key(
        None, "Left out, `mass-balance` if there is a catch table and `random-walk` if not, or if there are strata."
    )
    shared_process_sd: bool = key(False, "True gives all strata one process SD. False gives each its own.")


class Observation(shared.Observation):
    early_years: Years | None = key(None, "Years whose surveys, if they have no CV, take `early_survey_sd`.")


class Reference(shared.Reference):
    allowance_years: Years | None = key(None, "Years whose mean catch is the OFL at level c, if none is stated.")


class Components(Section):
    discard_ratio: Amount = key(0.0, "Males discarded per unit retained in the directed fishery.")
    female_discard_ratio: Amount = key(0.0, "Females discarded per unit retained in the directed fishery.")
    other_pot_catch: Amount | None = key(None, "Next year's catch by the other pot fishery. Left out, its mean.")
    pot_handling_mortality: Share = key(0.5, "Share of pot discards that die.")
    groundfish_handling_mortality: Share = key(0.8, "Share of groundfish bycatch that dies.")
    groundfish_male_share: Share = key(1.0, "Share of groundfish bycatch that is male, by weight.")


class Point(Section):
    method: Literal["survey", "smoother"] | None = key(
        None, "Left out, the raw `survey` for a mass balance and the `smoother` for a random walk."
    )


class Settings(shared.Settings):
    data: Data = key(..., "The tables.")
    dynamics: Dynamics = key(Dynamics(), "Years, timing and process.")
    observation: Observation = key(Observation(), "How data are fitted.")
    reference: Reference = key(Reference(), "Reference points and the control rule.")
    components: Components | None = key(None, "Rates that divide the OFL among its sources.")
    point: Point = key(Point(), "The classical estimate.")
