"""The three king crab length models of the 2010 SAFE, replayed at their printed estimates by the size model."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import bayescrab
from bayescrab.runs.replay import replay
from validation.comparison import Row, near, within
from validation.replay import ESTIMATES, PRINTED


def _worst_gap(what: str, ours: pd.Series, printed: pd.Series, first: int, last: int, allowed: float) -> Row:
    gaps = 100 * (ours / printed - 1).loc[first:last]
    assert len(gaps.dropna()) == last - first + 1
    return near(f"{what}, {first}-{last}: worst yearly gap, %", 0, gaps[gaps.abs().idxmax()], allowed)


def _by_year(values: np.ndarray, spec: Any) -> pd.Series:
    return pd.Series(values, spec.years[: len(values)])


def bristol_bay() -> list[Row]:
    spec, name = bayescrab.load("bristol-bay-red-king"), "Bristol Bay 2010 replayed:"
    result, printed = replay(spec), pd.read_csv(PRINTED / "bristol-bay-table-7.csv", index_col="year")
    rows, ours = spec.observations["index"], result.estimates.central
    survey = pd.Series(result.draws["index_expected"][0], rows["year"])[(rows["fleet"] == "survey").to_numpy()]
    found = [
        _worst_gap(f"{name} MMB", _by_year(result.estimates.series["mmb"][0], spec), printed["mmb"], 1985, 2009, 7),
        _worst_gap(f"{name} survey biomass", survey, printed["survey_biomass"], 1985, 2010, 5),
        near(f"{name} F35%", 0.32, ours("f_msy"), 0.02),
        within(f"{name} B35%", 62.696, ours("b_msy"), 0.04),
        within(f"{name} MMB in 2010/11", 83.142, ours("mmb"), 0.04),
        within(f"{name} OFL", 23.519, ours("ofl"), 0.07),
        within(f"{name} retained catch", 21.287, ours("retained"), 0.07),
    ]
    return [row.given(f"{ESTIMATES}, and an increment chosen to fit them") for row in found]


def norton_sound() -> list[Row]:
    spec, name = bayescrab.load("norton-sound-red-king"), "Norton Sound 2010 replayed:"
    estimates = replay(spec).estimates
    mmb = _by_year(estimates.series["biomass"][0], spec)
    printed = pd.read_csv(PRINTED / "norton-sound-table-6.csv", index_col="year")["mmb"]
    found = [
        _worst_gap(f"{name} MMB", mmb, printed, 1976, 1997, 20),
        _worst_gap(f"{name} MMB", mmb, printed, 1998, 2010, 5),
        within(f"{name} MMB in 2010", 5.441, mmb[2010], 0.03),
        within(f"{name} Bmsy", 3.1173, estimates.central("b_msy"), 0.07),
        within(f"{name} OFL", 0.7335, estimates.central("ofl"), 0.03),
    ]
    return [row.given(ESTIMATES) for row in found]


EDGES = np.arange(100.5, 186, 5)
SIZES = EDGES[:-1] + 2.5
WEIGHT = 2.988e-4 * SIZES**3.135  # g, so that millions of crab weigh t
# The draft's Tables 3 and 7. Logistics are a slope and a midpoint; the gear's are by the first year of each period.
WEST = {
    "area": "west",
    "molt": (0.50, 97.64),
    "selectivity": {1989: (0.23, 122.53), 1998: (0.14, 132.24), 2005: (0.17, 138.50)},
    "retention": {1989: (0.5, 135.79), 1998: (0.12, 141.80), 2005: (0.07, 136.77)},
    "largest": 0.20,  # selectivity above the 14th class, over that in it
    "recruits": (37.39, 2.97),  # mean above the first midpoint, and scale
    "growth": (14.4, 2.50),
    "b_msy": 71_752,
}
EAST = {
    "area": "east",
    "molt": (0.09, 135.63),
    "selectivity": {1990: (0.11, 124.68), 1998: (0.08, 150.0), 2005: (0.5, 132.55)},
    "retention": {1990: (0.5, 135.28), 1998: (0.13, 142.78), 2005: (0.02, 160.0)},
    "largest": 0.25,
    "recruits": (200.0, 1.80),
    "growth": (14.4, 0.53),
    "b_msy": 47_991,
}


def _logistic(slope: float, midpoint: float) -> np.ndarray:
    return special.expit(slope * (SIZES - midpoint))


def _gamma_shares(mean: float, scale: float, origin: float) -> np.ndarray:
    """Cut to the bins, as the draft does, with no plus group."""
    shares = np.diff(stats.gamma.cdf(EDGES - origin, mean / scale, scale=scale))
    return shares / shares.sum()


def golden_king(stated: dict[str, Any]) -> tuple[pd.DataFrame, pd.Series, Any]:
    """The printed table, with our legal biomass by year and our estimates. Both are times selectivity, as its are."""
    printed = pd.read_csv(PRINTED / f"golden-king-{stated['area']}.csv", index_col="year")
    years, bins = printed.index.tolist(), [f"{size:g}" for size in SIZES]
    selected = {year: _logistic(*curve) for year, curve in stated["selectivity"].items()}
    selected = {year: np.where(SIZES[13] < SIZES, stated["largest"] * s[13], s) for year, s in selected.items()}
    kept = {year: _logistic(*curve) / _logistic(*curve)[-1] for year, curve in stated["retention"].items()}
    curves = [
        {"year": year, "fleet": "pot", "curve": name, **dict(zip(bins, values))}
        for name, by_year in (("selectivity", selected), ("retention", kept))
        for year, values in by_year.items()
    ]
    growth = [{"size": size, **dict(zip(bins, _gamma_shares(*stated["growth"], size)))} for size in SIZES]
    tables = {
        "curves": pd.DataFrame(curves),
        "growth_matrix": pd.DataFrame(growth),
        "catch": pd.DataFrame({"year": years[:-1], "catch": np.nan, "timing": printed["timing"].iloc[:-1].to_numpy()}),
        "values": pd.DataFrame(
            {"parameter": [f"log_F[pot {year}]" for year in years[:-1]], "value": np.log(printed["f"].to_numpy()[:-1])}
        ),
    }
    document = {
        "model": "size",
        "stock": f"Aleutian golden king crab, {stated['area']}",
        "unit": "t",
        "dynamics": {"first_year": years[0], "last_year": years[-1], "bins": EDGES.tolist(), "sexes": ["male"]}
        | {"terminal_molt": False, "weight_unit": "g", "weight_curves": {"male": [2.988e-4, 3.135]}},
        "biology": {"male": {"increment": "given", "recruit_sizes": "by-size"}},
        "recruitment": {"form": "by-year"},
        "fleets": {"pot": {"role": "directed", "selectivity": "given", "retention": "given"}},
        "priors": {"M": 0.26, "handling_mortality": 0.2, "molt_slope": stated["molt"][0], "molt_l50": stated["molt"][1]}
        | {"recruit_share": _gamma_shares(*stated["recruits"], SIZES[0]).tolist()}
        | {"log_recruits": np.log(printed["recruits"].iloc[1:]).tolist()},
        "reference": {"tier": 4, "gamma": 0.25, "b_msy": stated["b_msy"]},
    }
    # Counting crab as mature in proportion to the last period's selectivity gives the draft's MMB for that period.
    document["biology"]["male"]["mature"] = (selected[2005] * (SIZES > 120.5)).tolist()

    def run(overrides: dict[str, Any]) -> tuple[np.ndarray, pd.Series, Any]:
        result = replay(bayescrab.load(document, overrides, data=tables))
        numbers = np.vstack([result.draws["numbers_by_season"][0, :, 0, 0, 0], result.draws["terminal_numbers"][0, 0]])
        gear = np.array([selected[max(start for start in selected if start <= year)] for year in years])
        return numbers[0], pd.Series((numbers * gear) @ (WEIGHT * (SIZES > 135.5)), years), result.estimates

    # The first year's sizes are not printed. Take an equilibrium, scaled to the first legal biomass.
    settled, legal, _ = run({"dynamics.initial": "unfished"})
    first = np.log(np.maximum(settled * printed["legal_biomass"].iloc[0] / legal.iloc[0], 1e-20))
    return printed, *run({"dynamics.initial": "free", "priors.log_initial_male": first.tolist()})[1:]


def _golden_rows(name: str, stated: dict[str, Any], ofl: float) -> list[Row]:
    printed, legal, estimates = golden_king(stated)
    rows = [
        _worst_gap(f"{name} legal biomass", legal, printed["legal_biomass"], 1998, 2009, 3),
        within(f"{name} MMB in 2008/09, t", printed["mmb"][2008], estimates.series["mmb"][0, -1], 0.03),
        within(f"{name} OFL at gamma 0.25, t", ofl, estimates.central("ofl"), 0.05),
    ]
    return [row.given(f"{ESTIMATES}, and Bmsy") for row in rows]


def aleutian_golden() -> list[Row]:
    searched = _golden_rows(
        "Golden king 2010, east, with a recruit mean of 2 and an increment of 10:",
        EAST | {"recruits": (2.0, 1.80), "growth": (10.0, 0.53)},
        3376,
    )
    return [
        *_golden_rows("Golden king 2010 replayed, west:", WEST, 2280),
        *_golden_rows("Golden king 2010 replayed, east:", EAST, 3376),
        *(row.given("the same, and an increment found by search") for row in searched[1:]),
    ]
