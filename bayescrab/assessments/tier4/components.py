"""Next year's bycatch and discard rates, after the 2010 Tanner crab assessment (its equations 8-13)."""

import numpy as np

from bayescrab.assessments.tier4.settings import Components
from bayescrab.inputs.tables import Table
from bayescrab.population.stock import CatchSplit


def catch_split(table: Table | None, stated: Components | None) -> CatchSplit | None:
    if table is None and stated is None:
        return None
    rates, other_pot, groundfish = stated or Components(), 0.0, 0.0
    if table is not None and len(rows := table.rows):
        table.reject(rows.isna().any(axis=1), "a value is missing. Fill it in, or remove the row.")
        orphan = (rows["other_pot_retained"] == 0) & (rows["other_pot_discard"] > 0)
        table.reject(orphan, "there are discards but no retained catch to take their ratio to. Remove the row.")
        target = rows["other_pot_retained"].mean() if rates.other_pot_catch is None else rates.other_pot_catch
        ratio = np.nan_to_num((rows["other_pot_discard"] / rows["other_pot_retained"]).mean())
        other_pot = ratio * target * rates.pot_handling_mortality
        groundfish = rows["groundfish"].mean() * rates.groundfish_handling_mortality
    return CatchSplit(
        bycatch={"other_pot": other_pot, "groundfish": groundfish * rates.groundfish_male_share},
        dead_discards=rates.discard_ratio * rates.pot_handling_mortality,
        dead_females=rates.female_discard_ratio * rates.pot_handling_mortality,
        female_bycatch=groundfish * (1 - rates.groundfish_male_share),
    )
