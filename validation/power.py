"""How often each check fires: on sound simulated data, and on each planted fault."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import bayescrab
from bayescrab.analyses import retro
from bayescrab.system import storage
from bayescrab.system.processors import cores
from validation import planted
from validation.markdown import table

SOUND_FITS, FAULTY_FITS, RETROSPECTIVES = 25, 10, 10  # for each design and fault
_OF_THE_STOCK = ["closure", "f35"]  # these report a true state of a simulated stock, and not a fault
_ORDER = ["inputs", "last_survey", "outliers", "bias", "year_effects", "scatter", "predictive", "compositions"]
_ORDER += ["prior_conflict", "convergence", "chains", *_OF_THE_STOCK]


def _fired(design: str, fault: str, seed: int, file: Path) -> dict[str, object]:
    if not file.exists():
        fit = bayescrab.fit(planted.stock(design, fault, seed), seed=seed, progress=False)
        fired = {name: verdict != "pass" for name, verdict in fit.summary()["checks"].items()}
        fired["second_try"] = bool(fit.record["first_divergences"])
        if design == "mass balance" and seed < RETROSPECTIVES:
            found = retro.assess(fit, retro.refit(fit, 5, {"draws": 300, "tune": 400, "chains": 2}, None, False))
            fired |= {"rho": bool(found.outside), "mase": found.unskilled}
        storage.write_json(file, fired)
    return {"design": design, "fault": fault} | json.loads(file.read_text("utf-8"))


def measure(folder: Path) -> pd.DataFrame:
    """A row for each fit. Each is kept in `folder`, so that an interrupted study resumes."""
    jobs = [
        (design, fault, seed, folder / f"{design}-{fault}-{seed}.json")
        for seed in range(SOUND_FITS)
        for design, (_, faults) in planted.DESIGNS.items()
        for fault in [planted.SOUND, *faults * (seed < FAULTY_FITS)]
    ]
    with ProcessPoolExecutor(cores(), multiprocessing.get_context("spawn")) as pool:
        return pd.DataFrame(pool.map(_fired, *zip(*jobs)))


def rates(fits: pd.DataFrame) -> str:
    def row(name: str, fired: pd.Series) -> list[str]:
        by_fault = fired.dropna().astype(float).groupby(fits["fault"]).mean()
        return [name, *(f"{by_fault[fault]:.0%}" if fault in by_fault else "" for fault in columns)]

    columns, checks = [planted.SOUND, *planted.FAULTS], [name for name in _ORDER if name in fits]
    any_check = fits[checks].eq(True).any(axis=1)
    of_the_fit = fits[[name for name in checks if name not in _OF_THE_STOCK]].eq(True).any(axis=1)
    rows = [row(f"`{name}`", fits[name]) for name in checks]
    rows += [
        row("**Any of these: the verdict is not clean**", any_check),
        row("Any but `closure` and `f35`", of_the_fit),
    ]
    rows += [row(f"&nbsp;&nbsp;in the {design}", of_the_fit[fits["design"] == design]) for design in planted.DESIGNS]
    rows.append(row("Needed a second try, with smaller steps", fits["second_try"]))
    rows += [row("`retrospective`, by Mohn's rho", fits["rho"]), row("`retrospective`, by MASE", fits["mase"])]
    rows.append(["Fits", *(str((fits["fault"] == fault).sum()) for fault in columns)])
    return table(["Check", "Sound", "q shifts", "M wrong", "One survey", "Last survey", "Year effect"], rows)
