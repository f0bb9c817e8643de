"""Posteriors against published figures, known truth and GMACS. These sample, and take minutes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayescrab
from bayescrab import catalog
from bayescrab.report.provenance import look_up
from validation import gmacs
from validation.comparison import Comparison, Convergence, within


def _covers(what: str, truth: float, draws: np.ndarray, required: bool = True) -> Comparison:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
    return Comparison(what, truth, median, interval=(low, high) if required else None)


def converged(name: str, fit: Any) -> list[Convergence]:
    found = fit.diagnostics
    detail = f"R-hat {found['rhat_max']:.3f}, ESS {min(found['ess_bulk_min'], found['ess_tail_min']):,.0f}"
    return [Convergence(f"{name}: converges", f"{detail}, {found['divergences']} divergences", fit.converged)]


def against_published(name: str, fit: Any) -> list[Comparison]:
    summary, rows = fit.summary(), []
    for figure in fit.spec.settings.published:
        if figure.quantity in ("b_msy", "mmb", "ofl", "legal"):
            x, what = look_up(fit.spec, summary, figure), f"{name}: {figure.quantity} {figure.year or ''}".strip()
            if name == "snow-crab" and figure.quantity != "ofl":
                rows.append(within(what, figure.value, x["median"], 0.25))
            else:
                rows.append(
                    Comparison(
                        what,
                        figure.value,
                        x["median"],
                        interval=(x["q025"], x["q975"]) if name == "st-matthew" else None,
                    )
                )
    return rows


def _recovery(
    name: str, pairs: dict[str, tuple[float, np.ndarray]], series: list[tuple[float, np.ndarray]]
) -> list[Comparison]:
    """Some 95% intervals must miss their truth, so the test is on the largest error, in posterior SDs."""
    z = {key: abs(np.log(truth) - np.log(draws).mean()) / np.log(draws).std() for key, (truth, draws) in pairs.items()}
    errors = [abs(np.median(draws) / truth - 1) for truth, draws in series]
    worst = max(abs(np.log(truth) - np.log(draws).mean()) / np.log(draws).std() for truth, draws in series)
    return [
        *(_covers(f"{name}: {key}", truth, draws, required=False) for key, (truth, draws) in pairs.items()),
        Comparison(f"{name}: largest error of these, in posterior SDs", 0, max(z.values()), 3),
        Comparison(f"{name}: largest error in yearly stock size, in posterior SDs", 0, worst, 3.5),
        Comparison(f"{name}: mean error in yearly stock size, %", 0, 100 * np.mean(errors)),
    ]


def southeast_recovery(fit: Any) -> list[Comparison]:
    truth, areas = pd.read_csv(catalog.ROOT / "data/southeast-tanner-simulated/truth.csv"), fit.estimates.areas
    pairs = {row.quantity: (row.value, fit.draws[row.quantity]) for row in truth[truth["area"].isna()].itertuples()}
    pairs |= {
        f"q x 10,000 in {r.area}": (r.value * 1e4, areas[r.area].quantities["q"] * 1e4)
        for r in truth.query("quantity == 'q'").itertuples()
    }
    series = [
        (r.value, areas[r.area].series["legal"][:, int(r.year) - fit.spec.years[0]])
        for r in truth.query("quantity == 'legal'").itertuples()
    ]
    return _recovery("southeast-tanner-simulated", pairs, series)


def female_recovery(fit: Any) -> list[Comparison]:
    truth = pd.read_csv(catalog.ROOT / "data/southeast-tanner-simulated/truth.csv").query("area == 'females'")["value"]
    pairs = {"M": (0.32, fit.draws["M"]), "selectivity": (0.55, fit.draws["selectivity"])}
    return _recovery("southeast-tanner-female-simulated", pairs, list(zip(truth, fit.estimates.series["abundance"].T)))


def snow_recovery(fit: Any) -> list[Comparison]:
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


def bundled(fitter: Fitter) -> list[Comparison]:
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


def against_gmacs(name: str, fit: Any, model: str, judged: tuple[str, ...]) -> list[Comparison]:
    scalars, series = gmacs.results(model)
    ours = {key: float(np.median(draws)) for key, draws in fit.estimates.quantities.items()}
    mmb = np.median(fit.estimates.series["mmb"], axis=0)
    figures = {
        "last MMB": (scalars["MMB_terminal"], mmb[-1]),
        "Bmsy": (scalars["BMSY_proxy"], ours["b_msy"]),
        "Fmsy": (scalars["FMSY_proxy"], ours["f_msy"]),
        "OFL": (scalars["OFL_total"], ours["ofl"]),
    }
    return [
        *converged(name, fit),
        Comparison(
            f"{name}: correlation of MMB with GMACS's", 1, np.corrcoef(mmb, series)[0, 1], 0.1 if judged else None
        ),
        *(
            Comparison(f"{name}: {key}", *pair, 0.2 if key in judged else None, relative=True)
            for key, pair in figures.items()
        ),
    ]


def gmacs_models(fitter: Fitter) -> list:
    def as_imported(file: str) -> Any:
        return fitter(f"imported-{Path(file).stem}", gmacs.imported(gmacs.REFERENCE / file))

    def mode(what: str, overrides: dict[str, Any]) -> list[Comparison]:
        scalars, found = gmacs.results("snow2025")[0], bayescrab.point(gmacs.snow_crab(overrides))
        pairs = {"last MMB": (scalars["MMB_terminal"], found["series"]["mmb"]["2024"])}
        for label, theirs, ours in (
            ("Bmsy", "BMSY_proxy", "b_msy"),
            ("Fmsy", "FMSY_proxy", "f_msy"),
            ("OFL", "OFL_total", "ofl"),
        ):
            pairs[label] = scalars[theirs], found["quantities"][ours]
        return [Comparison(f"Snow crab 2025, mode with {what}: {label}", *pair) for label, pair in pairs.items()]

    immature_m = {"priors.immature_M_ratio": 1.0256}
    causes = mode("GMACS's M of immature males", immature_m)
    with gmacs.robust_compositions():
        causes += mode("GMACS's robust likelihood", {}) + mode("both", immature_m)
    snow, st_matthew = fitter("snow-2025", gmacs.snow_crab()), fitter("st-matthew-2024", gmacs.st_matthew())
    return [
        *against_gmacs("Snow crab 2025", snow, "snow2025", ("last MMB", "Bmsy")),
        *causes,
        *against_gmacs("Snow crab 2025, as imported", as_imported("gmacs/snow-2025.dat"), "snow2025", ()),
        *against_gmacs("St Matthew 2024", st_matthew, "smbkc2024", ("last MMB", "Bmsy", "OFL")),
        *converged("St Matthew 2024, as imported", as_imported("gmacs/st-matthew-2024.dat")),
        *converged("Seymour Canal, as imported", as_imported("southeast/seymour-canal-workbook-layout.xlsx")),
        *converged("Stephens Passage, as imported", as_imported("southeast/stephens-passage.csv")),
    ]
