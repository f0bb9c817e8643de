"""Point estimates against the output of the tools in use today. These read the reference folder."""

from typing import Any

import numpy as np
import pandas as pd

import bayescrab
from bayescrab.advice import control_rule, ofl
from bayescrab.inputs.settings import Reference
from validation.comparison import Row, near, within
from validation.reference import REFERENCE, imported


def _worst_gap(what: str, computed: dict[str, float], expected: pd.Series, percent: float) -> Row:
    gaps = [abs(computed[str(year)] / value - 1) for year, value in expected.dropna().items()]
    return near(f"{what}: worst yearly gap, %", 0, 100 * max(gaps), percent)


def _read(name: str, index: str = "year") -> pd.DataFrame:
    return pd.read_csv(REFERENCE / name, index_col=index)


def _smoothed(file: str, unit: str, settings: dict[str, Any], **tables: pd.DataFrame) -> dict[str, Any]:
    base = {"model": "tier4", "stock": file, "unit": unit, "data": {"survey": str(REFERENCE / "rema" / file)}}
    return bayescrab.point(bayescrab.load(base, {"dynamics.process": "random-walk"} | settings, data=tables))


def rema() -> list[Row]:
    mating, tier4 = _read("rema/pibkc-2023-mmb-at-mating.csv"), _read("rema/pibkc-2023-tier4.csv", "quantity")["value"]
    timing = {"priors.M": 0.18, "dynamics.fishery_time": 0.25, "dynamics.mating_time": 0.25 + 1 / 3}
    catch = mating["fishing mortality"].rename("catch").reset_index()
    blue = _smoothed("pibkc-rema-input.csv", "t", timing | {"reference.years": "1980-1984, 1990-1997"}, catch=catch)
    expected = _read("rema/snow-2026-tier4.csv", "quantity")["value"]
    snow = _smoothed("snow-mmb-rema-input.csv", "kt", {"priors.M": 0.27, "reference.equation": "linear"})
    process_sd = pd.read_csv(REFERENCE / "rema/pibkc-rema-parameters.csv")["estimate"][0]
    slide = pd.read_csv(REFERENCE / "rema/tanner-2025-tier4-slide.csv")
    f = control_rule.fishing_rate((slide["B_kt"] / slide["Bmsy_kt"]).to_numpy(), slide["M"].to_numpy(), Reference())
    gaps = ofl.survey_time_catch("exploitation", f, slide["B_kt"].to_numpy(), slide["M"].to_numpy()) - slide["OFL_kt"]
    return [
        _worst_gap(
            "rema, Pribilof blue king crab",
            blue["series"]["biomass"],
            _read("rema/pibkc-rema-output.csv")["pred_t"],
            0.1,
        ),
        within("rema, Pribilof blue: process SD", process_sd, blue["quantities"]["process_sd"], 0.001),
        _worst_gap("Pribilof blue 2023, MMB at mating", blue["series"]["mmb"], mating["MMB-at-mating"], 0.1),
        within("Pribilof blue 2023: Bmsy, t", tier4["Bmsy"], blue["quantities"]["b_msy"], 0.001),
        _worst_gap(
            "rema, snow crab", snow["series"]["biomass"], _read("rema/snow-mmb-rema-output.csv")["pred_kt"], 0.1
        ),
        within("Snow crab 2026 draft: Bmsy, kt", expected["Bmsy_kt"], snow["quantities"]["b_msy"], 0.001),
        within("Snow crab 2026 draft: F_OFL", expected["Fofl"], snow["quantities"]["f_ofl"], 0.001),
        within("Snow crab 2026 draft: linear OFL, kt", expected["OFL_linear_kt"], snow["quantities"]["ofl"], 0.001),
        within(
            "Snow crab 2026 draft: Baranov OFL, kt",
            expected["OFL_baranov_kt"],
            snow["ofl_by_equation"]["baranov"],
            0.001,
        ),
        near("Tanner 2025, exploitation OFL: worst gap of five, kt", 0, np.abs(gaps).max(), 0.01),
    ]


def spreadsheets() -> list[Row]:
    rows, parameters = [], _read("southeast/results-parameters.csv", "area")
    for area, file in (
        ("Seymour Canal", "seymour-canal-workbook-layout.xlsx"),
        ("Stephens Passage", "stephens-passage.csv"),
    ):
        summary = bayescrab.point(imported(REFERENCE / "southeast" / file))
        theirs, series = (
            parameters.loc[area.lower().replace(" ", "_")],
            _read(f"southeast/{area.lower().replace(' ', '-')}-results.csv"),
        )
        name = f"ADF&G spreadsheet, {area}"
        rows += [
            within(f"{name}: q x 10,000", theirs["q"] * 1e4, summary["quantities"]["q"] * 1e4, 0.005),
            within(f"{name}: s", theirs["survival"], summary["quantities"]["s"], 0.005),
            _worst_gap(f"{name}, legal biomass", summary["series"]["legal_biomass"], series["legal_biomass_lb"], 0.5),
            _worst_gap(f"{name}, mature biomass", summary["series"]["biomass"], series["mature_biomass_lb"], 0.5),
        ]
    return rows
