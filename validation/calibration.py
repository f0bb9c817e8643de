"""Simulation-based calibration of each kind of model: one area and several, two to four stages, and sizes."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import bayescrab
from validation.comparison import Row, above, below, near


def small_size_model(overrides: dict[str, Any] | None = None, count: int = 6) -> Any:
    """Males in `count` bins over 12 years. The tables give only the design: calibration replaces their values."""
    years, edges = np.arange(2000, 2012), np.linspace(40, 130, count + 1).round(6).tolist()
    bins = {f"{(low + high) / 2:g}": 1.0 for low, high in pairwise(edges)}
    index = pd.DataFrame({"year": years, "fleet": "survey", "maturity": "mature", "value": 100.0, "cv": 0.15})
    catch = pd.DataFrame({"year": years[:-1], "fleet": "pot", "catch": 15.0, "cv": 0.1})
    series = [(years, "survey", "immature"), (years, "survey", "mature"), (years[:-1], "pot", "all")]
    composition = pd.concat(
        pd.DataFrame({"year": y, "fleet": f, "maturity": m, "sample_size": 50, **bins}) for y, f, m in series
    )

    def normal(mean: float, sigma: float) -> dict[str, float]:
        return {"mean": mean, "sigma": sigma}

    document = {
        "model": "size",
        "stock": "A small simulated size model",
        "unit": "kt",
        "dynamics": {"bins": edges, "sexes": ["male"], "weight_curves": {"male": [2.3e-7, 3.13]}}
        | {"recruit_bins": count // 3},
        "fleets": {"pot": {"role": "directed"}, "survey": {"role": "survey"}},
        "priors": {
            "M": {"median": 0.27, "cv": 0.15},
            "growth_intercept": normal(8, 1),
            "growth_slope": normal(0.12, 0.02),
            "maturity_l50": normal(95, 4),
            "l50_pot": normal(95, 4),
            "retention_l50": normal(95, 4),
            "F": {"median": 0.4, "cv": 0.4},
            "F_sd": 0.5,
            "initial_sd": 0.6,
        },
    }
    return bayescrab.load(document, overrides, data={"index": index, "catch": catch, "composition": composition})


def seasonal_size_model() -> Any:
    """King crab males in 5 bins over 12 years, with four seasons, blocks on M and selectivity, and tags."""
    years, edges = np.arange(2000, 2012), [70, 85, 100, 115, 130, 145]
    bins = {f"{edge + 7.5:g}": 1.0 for edge in edges[:-1]}
    index = pd.DataFrame({"year": years, "fleet": "survey", "value": 1000.0, "cv": 0.15})
    catch = pd.DataFrame({"year": years[:-1], "fleet": "pot", "model_season": 2, "catch": 100.0, "cv": 0.05})
    composition = pd.concat(
        pd.DataFrame({"year": own, "fleet": fleet, "model_season": season, "type": "total", "sample_size": 50, **bins})
        for own, fleet, season in ((years, "survey", 1), (years[:-1], "pot", 2))
    )
    tags = pd.DataFrame(
        {"size": size, "recapture_size": size + 15, "years_out": out, "year": 2004, "count": 25}
        for size in (77, 92, 107)
        for out in (1, 2)
    )
    priors = {"growth_intercept": (14, 1.5), "molt_l50": (125, 6), "l50_survey": (80, 5), "retention_l50": (115, 3)}
    priors |= {"l50_pot": (105, 4), "l50_pot_2006_2011": (112, 4), "log_ratio_M_2004": (0.7, 0.4)}
    document = {
        "model": "size",
        "stock": "A small simulated size model with seasons",
        "unit": "t",
        "dynamics": {"bins": edges, "sexes": ["male"], "weight_curves": {"male": [4e-7, 3.15]}, "numbers": "thousand"}
        | {"terminal_molt": False, "mature_size": 100, "recruit_bins": 2},
        "seasons": {"shares": [0.3, 0.1, 0.3, 0.3], "mating": 3, "molt": 3},
        "fleets": {"pot": {"role": "directed"}, "survey": {"role": "survey"}},
        "blocks": {"l50_pot": ["2006-2011"], "M": {"years": ["2004"], "log_ratio": True}},
        "priors": {name: {"mean": mean, "sigma": sigma} for name, (mean, sigma) in priors.items()}
        | {"M": {"median": 0.2, "cv": 0.15}, "growth_slope": 0.0, "growth_scale": 2.0, "handling_mortality": 0.2}
        | {"F": {"median": 0.3, "cv": 0.4}, "F_sd": 0.5, "initial_sd": 0.6},
    }
    return bayescrab.load(document, data={"index": index, "catch": catch, "composition": composition, "tags": tags})


def _shortened(name: str, years: int, overrides: dict[str, Any] | None = None) -> Any:
    """A bundled design, cut to its last years so that it fits quickly."""
    return bayescrab.load(name, {"dynamics.first_year": bayescrab.load(name).years[-years]} | (overrides or {}))


def calibrate(folder: Path, only: list[str] | None = None) -> list[Row]:
    """`only` has the first words of the designs to run."""
    four_stages = {"dynamics.die_offs": [], "reference.years": None}
    designs = {
        "tanner": (bayescrab.load("tanner"), 200),
        "st-matthew-legal": (bayescrab.load("st-matthew-legal"), 200),
        "four areas, with their own selectivity and molting": (_shortened("southeast-tanner-simulated", 10), 100),
        "four stages, five fleets": (_shortened("st-matthew", 14, four_stages), 100),
        "small size model": (small_size_model(), 100),
        "small size model, Dirichlet-multinomial": (
            small_size_model({"observation.composition": "dirichlet-multinomial"}),
            100,
        ),
        "seasons, blocks and tags": (seasonal_size_model(), 100),
    }
    rows = []
    for i, (name, (spec, count)) in enumerate(designs.items(), 1):
        if only and not name.startswith(tuple(only)):
            continue
        finding = bayescrab.calibrate(spec, out=folder / f"calibration-{i}", simulations=count, force=True)
        print(name, finding.sentence, flush=True)
        table, each = finding.table, finding.tables[1].frame
        done = int(table["simulations"][0])
        tolerance = round(float(100 * (0.9 - stats.binom.ppf(0.025, done, 0.9) / done)), 1)
        for quantity, coverage in zip(table["quantity"], table["in 90% interval"]):
            rows.append(
                near(
                    f"{name}, {done} simulations: 90% coverage of {quantity}, %",
                    90,
                    round(100 * coverage, 6),
                    tolerance,
                )
            )
        rows.append(above(f"{name}: least p-value for uniform ranks", table["uniformity_p"].min(), 0.01 / len(table)))
        rows.append(below(f"{name}: short fits with any divergence, %", 100 * (each["divergences"] > 0).mean(), 5))
    return rows
