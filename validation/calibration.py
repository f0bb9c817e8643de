"""Simulation-based calibration of a Tier 4 model, a catch-survey analysis and a small size model."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import bayescrab
from validation.comparison import Comparison


def small_size_model() -> Any:
    """Males in 6 bins over 12 years. The tables give only the design: calibration replaces their values."""
    years, edges = np.arange(2000, 2012), [40, 55, 70, 85, 100, 115, 130]
    bins = {f"{edge + 7.5:g}": 1.0 for edge in edges[:-1]}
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
        "dynamics": {"bins": edges, "sexes": ["male"], "weight_curves": {"male": [2.3e-7, 3.13]}, "recruit_bins": 2},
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
    return bayescrab.load(document, data={"index": index, "catch": catch, "composition": composition})


def calibrate(folder: Path) -> list[Comparison]:
    rows = []
    for name, spec, count in (
        ("tanner", "tanner", 200),
        ("st-matthew-legal", "st-matthew-legal", 1000),
        ("small-size", small_size_model(), 200),
    ):
        finding = bayescrab.calibrate(spec, out=folder / f"calibration-{name}", simulations=count, force=True)
        print(finding.sentence)
        table, each = finding.table, finding.tables[1].frame
        done = int(table["simulations"][0])
        tolerance = round(float(100 * (0.9 - stats.binom.ppf(0.025, done, 0.9) / done)), 1)
        for quantity, coverage in zip(table["quantity"], table["in 90% interval"]):
            rows.append(
                Comparison(
                    f"{name}, {done} simulations: 90% coverage of {quantity}, %",
                    90,
                    round(100 * coverage, 6),
                    tolerance,
                )
            )
        rows.append(Comparison(f"{name}: least p-value for uniform ranks", 1, table["uniformity_p"].min()))
        rows.append(Comparison(f"{name}: short fits with any divergence", 0, float((each["divergences"] > 0).sum())))
    return rows
