"""Posteriors against published figures and known truth. These sample, and take minutes."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayescrab
from bayescrab.assessments import catalog
from bayescrab.report.provenance import look_up
from validation.comparison import FITTED_PRIORS, Row, covered, near, within
from validation.reference import REFERENCE, imported

PUBLISHED = 0.25  # how near a posterior median must be to a published figure
_ALLOWED = {"norton-sound-red-king": 0.1}  # its priors are the published estimates


def converged(name: str, fit: Any) -> list[Row]:
    found = fit.diagnostics
    detail = f"R-hat {found['rhat_max']:.3f}, ESS {min(found['ess_bulk_min'], found['ess_tail_min']):,.0f}"
    return [Row(f"{name}: converges", "", f"{detail}, {found['divergences']} divergences", "the rule", fit.converged)]


def against_published(name: str, fit: Any) -> list[Row]:
    summary, rows = fit.summary(), []
    borrows = any(prior.from_fit for entry in fit.spec.parameters.values() for prior in entry.priors)
    for figure in fit.spec.settings.published:
        if figure.quantity in ("b_msy", "mmb", "ofl", "legal") or name == "norton-sound-red-king":
            x, what = look_up(fit.spec, summary, figure), f"{name}: {figure.quantity} {figure.year or ''}".strip()
            central = summary["advice"]["ofl"] if figure.quantity == "ofl" else x["median"]
            rows.append(
                within(what, figure.value, central, _ALLOWED.get(name, PUBLISHED)).given(FITTED_PRIORS * borrows)
            )
            if name == "st-matthew":
                rows.append(covered(f"{what}, in its interval", figure.value, central, x["q025"], x["q975"]))
    return rows


def _recovery(
    name: str, pairs: dict[str, tuple[float, np.ndarray]], series: list[tuple[float, np.ndarray]]
) -> list[Row]:
    """Some 95% intervals must miss their truth, so each error is held to three posterior SDs of the log."""

    def error(truth: float, draws: np.ndarray) -> float:
        return abs(np.log(truth) - np.log(draws).mean()) / np.log(draws).std()

    rows = []
    for key, (truth, draws) in pairs.items():
        row = near(f"{name}: {key}", truth, np.median(draws), 0)
        rows.append(replace(row, allowed="3 SDs", met=bool(error(truth, draws) <= 3)))
    gaps = [100 * abs(np.median(draws) / truth - 1) for truth, draws in series]
    return [
        *rows,
        near(f"{name}: largest error in yearly stock size, in posterior SDs", 0, max(error(*x) for x in series), 3.5),
        near(f"{name}: mean error in yearly stock size, %", 0, np.mean(gaps), 15),
    ]


def southeast_recovery(fit: Any) -> list[Row]:
    truth, areas = pd.read_csv(catalog.ROOT / "data/southeast-tanner-simulated/truth.csv"), fit.estimates.areas
    pairs = {row.quantity: (row.value, fit.draws[row.quantity]) for row in truth[truth["area"].isna()].itertuples()}
    pairs |= {
        f"q x 10,000 in {r.area}": (r.value * 1e4, areas[r.area].quantities["q"] * 1e4)
        for r in truth.query("quantity == 'q'").itertuples()
    }
    pairs |= {
        f"{r.quantity} in {r.area}": (r.value, areas[r.area].quantities[r.quantity])
        for r in truth.query("quantity in ('selectivity', 'molting_probability')").itertuples()
    }
    series = [
        (r.value, areas[r.area].series["legal"][:, int(r.year) - fit.spec.years[0]])
        for r in truth.query("quantity == 'legal'").itertuples()
    ]
    return _recovery("southeast-tanner-simulated", pairs, series)


def female_recovery(fit: Any) -> list[Row]:
    truth = pd.read_csv(catalog.ROOT / "data/southeast-tanner-simulated/truth.csv").query("area == 'females'")["value"]
    pairs = {"M": (0.32, fit.draws["M"]), "selectivity": (0.55, fit.draws["selectivity"])}
    return _recovery("southeast-tanner-female-simulated", pairs, list(zip(truth, fit.estimates.series["abundance"].T)))


def snow_recovery(fit: Any) -> list[Row]:
    truth = pd.read_csv(catalog.ROOT / "data/snow-crab-simulated/truth.csv")
    pairs = {row.quantity: (row.value, fit.draws[row.quantity]) for row in truth[truth["year"].isna()].itertuples()}
    return _recovery(
        "snow-crab-simulated",
        pairs,
        list(zip(truth.query("quantity == 'mmb'")["value"], fit.estimates.series["mmb"].T)),
    )


RECOVERIES = {
    "southeast-tanner-simulated": southeast_recovery,
    "southeast-tanner-female-simulated": female_recovery,
    "snow-crab-simulated": snow_recovery,
}


@dataclass(frozen=True)
class Fitter:
    folder: Path
    reuse: bool

    def __call__(self, name: str, spec: Any = None) -> Any:
        spec = spec or bayescrab.load(name)
        if self.reuse and (self.folder / name / "fit.nc").exists():
            saved = bayescrab.load_fit(self.folder / name)
            if saved.spec.settings.model_dump(exclude={"published"}) == spec.settings.model_dump(exclude={"published"}):
                return saved
        fit = bayescrab.fit(spec)
        fit.save(self.folder / name, force=True)
        return fit


def bundled(fitter: Fitter) -> list[Row]:
    rows = []
    for name in catalog.bundled():
        fit = fitter(name)
        rows += [
            *converged(name, fit),
            *against_published(name, fit),
            *(RECOVERIES[name](fit) if name in RECOVERIES else []),
        ]
    for seed in (2, 3):
        rows += converged(
            f"tanner --seed {seed}", fitter(f"tanner-{seed}", bayescrab.load("tanner", {"sampler.seed": seed}))
        )
    return rows


def single_files(fitter: Fitter) -> list[Row]:
    """Imports that have to guess: GMACS's data files alone, and ADF&G's workbooks."""
    files = {
        "St Matthew 2024, from its data file alone": "gmacs/st-matthew-2024.dat",
        "Seymour Canal, as imported": "southeast/seymour-canal-workbook-layout.xlsx",
        "Stephens Passage, as imported": "southeast/stephens-passage.csv",
    }
    fits = {name: fitter(f"imported-{Path(file).stem}", imported(REFERENCE / file)) for name, file in files.items()}
    return [row for name, fit in fits.items() for row in converged(name, fit)]
