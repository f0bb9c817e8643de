"""The units of a model. GMACS's files only label them, often wrongly, so they are told from what a crab weighs.

No number is converted, so a wrong choice changes labels and no result.
"""

from dataclasses import dataclass

import numpy as np

from bayescrab.inputs.importing.gmacs.reading.folder import Model
from bayescrab.inputs.units import CRAB, KILOGRAMS, find_unit

_TYPICAL_CRAB = 5e-7  # kg per cubed mm. Snow, Tanner and king crab are all within a factor of 1.8 of it.
_TYPICAL_PEAK = 8e6  # kg. The largest annual catch of each of Alaska's large stocks is within a factor of 30 of it.


@dataclass(frozen=True)
class Units:
    biomass: str
    numbers: str
    weight: str  # of one crab
    warning: str


def infer(model: Model) -> Units:
    data, rows = model.data, model.control.weights_at_size[0]
    at = len(data.edges) * 2 // 3 - 1
    size = (data.edges[at] + data.edges[at + 1]) / 2
    with np.errstate(all="ignore"):
        weight = rows[0][0] * np.power(size, rows[0][1]) if model.control.weight_code == 1 else rows[-1][at]
        in_kg = np.nan_to_num(np.log(_TYPICAL_CRAB * size**3 / np.float64(weight)), posinf=0, neginf=0)
    label = find_unit(model.run.labels[0]) or ""
    # A pound is too near a kilogram to be told from it by a crab's weight, so there the label decides.
    of_crab = min(("g", "kg", "t", "kt"), key=lambda unit: abs(np.log(KILOGRAMS[unit]) - in_kg))
    if "lb" in label:
        of_crab = min(("lb", "1000 lb", "million lb"), key=lambda unit: abs(np.log(KILOGRAMS[unit]) - in_kg))
    possible = {
        unit: numbers
        for numbers, count in CRAB.items()
        for unit, kilograms in KILOGRAMS.items()
        if np.isclose(kilograms, count * KILOGRAMS[of_crab])
    }
    peak = max(
        (row["obs"] * row["mult"] * (weight if row["units"] == "numbers" else 1) for row in data.catch), default=0
    )
    if label in possible and 1e3 <= peak * KILOGRAMS[label] <= 5e8:
        return Units(label, possible[label], of_crab, "")
    unit = min(possible, key=lambda unit: abs(np.log(max(peak, 1e-30) * KILOGRAMS[unit] / _TYPICAL_PEAK)))
    warning = (
        f"{model.run.path.name} labels weights as '{model.run.labels[0][:30]}', which does not fit the weight of a "
        "crab "
        f"and the catches. They were taken to be in {unit}. That is only a label: no number was converted."
    )
    return Units(unit, possible[unit], of_crab, warning)
