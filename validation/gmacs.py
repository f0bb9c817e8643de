"""GMACS's 2025 snow crab and 2024 St Matthew models, rebuilt from the reference folder with their fixed inputs."""

import os
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import pandas as pd

import bayescrab
from bayescrab.inputs.importing import convert

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = Path(os.environ.get("BAYESCRAB_REFERENCE", ROOT.parent / "shared" / "reference"))


def imported(file: Path, overrides: dict[str, Any] | None = None, data: dict[str, pd.DataFrame] | None = None) -> Any:
    """What `bayescrab import` makes of a file, loaded without keeping anything on disk."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in convert(file)[0].items():
            (Path(folder) / name).write_text(text, "utf-8")
        return bayescrab.load(Path(folder) / "assessment.toml", overrides, data=data)


def snow_crab(overrides: dict[str, Any] | None = None) -> Any:
    file = REFERENCE / "gmacs" / "snow-2025.dat"
    tables = {
        "weights": pd.read_csv(file.with_name("snow-2025-weight.csv")),
        "maturation": pd.read_csv(file.with_name("snow-2025-terminal-molt.csv")),
        "selectivity": pd.read_csv(file.with_name("snow-2025-survey-selectivity-prior.csv")),
    }
    die_offs = tomllib.loads(convert(file)[0]["assessment.toml"])["dynamics"]["die_offs"]
    settings: dict[str, Any] = {
        "dynamics.weight_curves": {},
        "dynamics.die_offs": [
            event for event in die_offs if event != {"year": 2018, "sex": "male", "maturity": "immature"}
        ],
        "fleets.NMFS_Trawl_1982.selectivity": "by-size",
        "fleets.NMFS_Trawl_1989.selectivity": "by-size",
        "reference.years": "1983-2024",  # GMACS dates a recruit by the year before it is first surveyed
        "reference.bycatch_years": 11,
        "priors.increment_error": 0.0,
        # The defaults. The import raises them for the die-off that GMACS leaves out.
        "sampler.thin": 4,
        "sampler.target_accept": 0.9,
    }
    for end in ("", "_female"):
        settings[f"priors.M{end}"] = {"dist": "normal", "mean": 0.271, "sigma": 0.00454}
        settings[f"priors.immature_M_ratio{end}"] = {"median": 1.0, "cv": 0.6}  # the SD of GMACS's log-uniform prior
        # These give the shares that GMACS's own gamma puts in the first three bins.
        settings |= {f"priors.recruit_size{end}": 10.0, f"priors.recruit_size_scale{end}": 5.0}
    return imported(file, settings | (overrides or {}), tables)


def st_matthew(overrides: dict[str, Any] | None = None) -> Any:
    file = REFERENCE / "gmacs" / "st-matthew-2024.dat"
    # Weights by year and the growth matrix are read from the .ctl, where they are its only rows of three fractions.
    lines = [line.partition("#")[0].split() for line in file.with_suffix(".ctl").read_text("latin-1").splitlines()]
    triples = [
        [float(x) for x in line] for line in lines if len(line) == 3 and all("." in x and float(x) <= 1 for x in line)
    ]
    weights = pd.DataFrame(
        [row for row in triples if 0 < row[2] < 0.01], columns=["prerecruit2", "prerecruit1", "legal"]
    )
    growth = [list(column) for column in zip(*(row for row in triples if not 0 < row[2] < 0.01))]
    settings = {
        "dynamics.weight_unit": "t",
        "dynamics.growth": growth,
        "dynamics.growth_sample_size": 1e4,
        "priors.M": 0.23,
        "priors.q": 1.0,
        # GMACS's fixed logistic (mean 121.5 mm, CV 0.06) at the two sublegal midpoints.
        "priors.molting_probability": [0.9644, 0.7746],
        "reference.years": "1978-2023",
        "sampler.target_accept": 0.994,  # the default leaves a few divergences, and this is what the run then advises
    }
    return imported(
        file, settings | (overrides or {}), {"weights": weights.assign(year=range(1978, 1978 + len(weights)))}
    )


@contextmanager
def robust_compositions() -> Iterator[None]:
    """Within this block compositions take Fournier's robust normal, as in GMACS, in place of the multinomial.

    It caps what any one bin can cost. It is no density and cannot be simulated from, so it serves only this comparison.
    """
    import pytensor.tensor as pt

    def logp(value: Any, p: Any, n: Any, theta: Any) -> Any:
        variance = (value * (1 - value) + 0.1 / value.shape[1]) / n[:, None]
        return pt.log(pt.exp(-0.5 * (value - p) ** 2 / variance) + 0.01).sum(axis=1)

    with mock.patch("bayescrab.population.likelihoods.Multinomial.logp", logp):
        yield


def results(model: str) -> tuple[pd.Series, pd.Series]:
    """GMACS's own scalars, and its MMB by year."""
    scalars = (
        pd.read_csv(REFERENCE / "gmacs" / "results-scalars.csv").query("model == @model").set_index("quantity")["value"]
    )
    series = pd.read_csv(
        REFERENCE / "gmacs" / {"snow2025": "snow-2025-results-mmb.csv"}.get(model, "st-matthew-2024-results-mmb.csv")
    )
    return scalars, series.set_index("crab_year").iloc[:, 0]
