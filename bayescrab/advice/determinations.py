"""What the management plan asks of each assessment: is the stock overfished, or nearly, and did overfishing occur?"""

from dataclasses import dataclass

import numpy as np

from bayescrab.advice import control_rule, ofl
from bayescrab.advice.control_rule import Array
from bayescrab.advice.estimates import Estimates, levels
from bayescrab.assessments.specification import Specification


def judged_biomass(spec: Specification, estimates: Estimates) -> Array:
    """By draw, the biomass of the last completed year at the time of year that Bmsy is for."""
    return estimates.series[control_rule.status_series(spec.settings.reference)][:, len(spec.years) - 2]


def probabilities(spec: Specification, estimates: Estimates, weights: Array | None = None) -> dict[str, float]:
    quantities, outlook = estimates.quantities, estimates.outlook
    if "status" not in quantities:
        return {}
    events, last, level = {}, judged_biomass(spec, estimates), levels(spec, estimates)
    if np.isfinite(last).all():  # a raw survey has gaps
        events["overfished"] = last < quantities["msst"]
    if "lowest_status" in outlook:
        events["approaching_overfished"] = outlook["lowest_status"] < 0.5
    events |= {f"level_{name}": level == i for i, name in enumerate(control_rule.LEVELS)}
    if "expected_bycatch" in outlook:
        events["bycatch_above_ofl"] = outlook["expected_bycatch"] > quantities["ofl"] * (1 + 1e-9)
    return {name: float(np.average(happens, weights=weights)) for name, happens in events.items()}


def adopted(spec: Specification, estimates: Estimates) -> dict[str, float]:
    """The OFL, the maximum ABC and the ABC."""
    return ofl.acceptable_catch(estimates.quantities["ofl"], spec.settings.reference, estimates.central("ofl"))


def ofl_if_open(spec: Specification, estimates: Estimates) -> Array | None:
    """The OFL's draws at levels a and b, where only some draws are at those levels."""
    if "status" not in estimates.quantities:
        return None
    is_open = levels(spec, estimates) < 2
    return estimates.quantities["ofl"][is_open] if is_open.any() and not is_open.all() else None


@dataclass(frozen=True)
class Overfishing:
    year: int
    catch: float  # all that died
    ofl: float  # as adopted for that year
    catch_from: str  # the table that gave the catch

    @property
    def occurred(self) -> bool:
        return self.catch > self.ofl


def overfishing(spec: Specification) -> Overfishing | None:
    """For the last completed year. None where its adopted OFL or its total catch is not known."""
    year, history = spec.years[-2], spec.tables.get("history")
    if history is None or not len((row := history.keep(history.rows["year"] == year)).rows):
        return None
    limit, catch, source = float(row.column("ofl").iloc[0]), float(row.column("total_catch").iloc[0]), "history"
    if np.isnan(catch):
        catch, source = spec.data.dead_catch.get(year, np.nan), "catch"
    return None if np.isnan([limit, catch]).any() else Overfishing(year, catch, limit, source)
