"""A Tier 4 OFL divided among its sources, after the 2010 Tanner crab assessment (its equations 8-13)."""

from typing import TYPE_CHECKING

import numpy as np

from bayescrab.assessments.tier4.settings import Components

if TYPE_CHECKING:
    from bayescrab.assessments.tier4.assessment import Tier4


def check(spec: "Tier4") -> None:
    if table := spec.tables.get("bycatch"):
        table.reject(table.rows.isna().any(axis=1), "a value is missing. Fill it in, or remove the row.")
        orphan = (table.rows["other_pot_retained"] == 0) & (table.rows["other_pot_discard"] > 0)
        table.reject(orphan, "there are discards but no retained catch to take their ratio to. Remove the row.")


def expected_bycatch(spec: "Tier4", rates: Components) -> tuple[float, float, float]:
    """Next year's dead males in other pot fisheries and in groundfish fisheries, and dead females in the latter."""
    if "bycatch" not in spec.tables or spec.tables["bycatch"].rows.empty:
        return 0.0, 0.0, 0.0
    rows = spec.tables["bycatch"].rows
    target = rows["other_pot_retained"].mean() if rates.other_pot_catch is None else rates.other_pot_catch
    ratio = np.nan_to_num((rows["other_pot_discard"] / rows["other_pot_retained"]).mean())
    groundfish = rows["groundfish"].mean() * rates.groundfish_handling_mortality
    male = rates.groundfish_male_share
    return ratio * target * rates.pot_handling_mortality, groundfish * male, groundfish * (1 - male)


def allocate(spec: "Tier4", ofl: np.ndarray) -> dict[str, np.ndarray]:
    """Bycatch comes first, and the directed fishery has what is left. All but `females` add up to the OFL."""
    if spec.settings.components is None and "bycatch" not in spec.tables:
        if legal := spec.terminal_ratio("legal_biomass"):
            share = min(legal / (spec.terminal_ratio("ofl_biomass") or 1.0), 1.0)
            return {"legal_males": ofl * share, "other_crab": ofl * (1 - share)}
        return {}
    rates = spec.settings.components or Components()
    other_pot, groundfish, groundfish_females = expected_bycatch(spec, rates)
    bycatch = other_pot + groundfish
    retained = np.maximum(ofl - bycatch, 0) / (1 + rates.discard_ratio * rates.pot_handling_mortality)
    room = np.minimum(ofl / bycatch, 1) if bycatch else 0 * ofl  # below 1 where bycatch alone would exceed the OFL
    return {
        "retained": retained,
        "directed_discard": retained * rates.discard_ratio * rates.pot_handling_mortality,
        "other_pot": other_pot * room,
        "groundfish": groundfish * room,
        "females": groundfish_females + retained * rates.female_discard_ratio * rates.pot_handling_mortality,
    }
