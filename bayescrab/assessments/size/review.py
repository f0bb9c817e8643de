"""What the size model's tables hold that it does not use, or that no crab could be."""

from bayescrab.assessments.reading import Remarks
from bayescrab.assessments.size.data import SizeData
from bayescrab.inputs.grids.account import quoted
from bayescrab.inputs.units import CRAB, factor

_GRAMS_PER_CUBIC_MM = (5e-5, 5e-3)  # weight over size cubed: snow crab have 4e-4, and king crab 8e-4


def _unused(data: SizeData, remarks: Remarks) -> None:
    settings, tables, groups = data.settings, data.inputs.tables, range(len(data.layout.groups))
    curves = [fleet.curves(group) for fleet in settings.fleets.values() for group in groups]
    forms = {form for own in curves for form in (own.selectivity, own.retention)}
    needs = {
        "maturation": ("there is no terminal molt", settings.dynamics.terminal_molt),
        "selectivity": ("no fleet's selectivity is by-size", {"by-size", "free"} & forms),
        "curves": ("no fleet has a curve that is given", "given" in forms),
        "growth_matrix": ("neither sex's growth is given", data.given_growth),
    }
    for name, (why, is_used) in needs.items():
        if name in tables and not is_used:
            remarks.notes.append(f"{tables[name].name} is not used, since {why}.")
    for table in tables.values():
        areas = table.column("area", "").unique()
        if len(areas) > 1:
            remarks.cautions.append(
                f"{table.name} has several areas, {quoted(areas)}, and the size model takes each row for the whole "
                "stock. Add the areas up, or pick one with `where`."
            )
        idle = {"area": "the size model has one area", "date": "the size model takes timing, and not dates"}
        idle |= {"timing": "[seasons] gives it"} if settings.seasons and table is tables.get("catch") else {}
        for column in (column for column in idle if column in table.rows and len(areas) <= 1):
            remarks.notes.append(f"{table.name}: {column} is not used, since {idle[column]}.")


def review_tables(data: SizeData, remarks: Remarks) -> None:
    _unused(data, remarks)
    dynamics, size = data.settings.dynamics, data.layout.bins[-1]
    grams = data.layout.weight[-1, 0, -1, -1] * factor(data.settings.unit, "g") / CRAB[dynamics.numbers]
    if grams and not _GRAMS_PER_CUBIC_MM[0] < grams / size**3 < _GRAMS_PER_CUBIC_MM[1]:
        remarks.cautions.append(
            f"A male of {size:g} mm weighs {grams / 1000:,.3g} kg by the weights given, which no crab does. They were "
            f"read in {dynamics.weight_unit}: check dynamics.weight_unit."
        )
