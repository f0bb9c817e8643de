"""Six accepted GMACS models, imported whole: at GMACS's estimates, from its starts, and as posteriors."""

from typing import Any

import numpy as np

import bayescrab
from bayescrab.assessments import values
from bayescrab.assessments.specification import before_departures
from bayescrab.inputs.importing.gmacs.reading import folder
from bayescrab.report.formatting import number
from bayescrab.report.replay import beside_gmacs, theirs
from bayescrab.runs import replay
from bayescrab.runs.optima import Optimiser
from validation.markdown import table
from validation.posteriors import Fitter
from validation.reference import MODELS, whole_model

NAMES = {
    "st-matthew-2024": "St Matthew",
    "norton-sound-2024": "Norton Sound",
    "aleutian-east-2025": "Aleutians, east",
    "bristol-bay-2025": "Bristol Bay",
    "snow-2025": "Snow",
    "tanner-2024": "Tanner",
}
SEEDS = dict.fromkeys(NAMES, (1,)) | dict.fromkeys(list(NAMES)[:4], (1, 2, 3))
_PRINTED_SEASON = {"snow-2025": 2}  # its data file was edited after the run


def numbers_error(name: str, result: replay.Replay) -> float:
    """The largest relative error in numbers by year, sex, maturity, shell and size, beyond GMACS's eight decimals."""
    model, errors = folder.read(MODELS / name), []
    season, layout = _PRINTED_SEASON.get(name, model.data.output_season) - 1, result.spec.data.layout
    every, old = (result.draws[f"{what}_by_season"][0, :, season] for what in ("numbers", "old_shell"))
    lines = (
        (MODELS / name / "Gmacsall.out")
        .read_text("latin-1")
        .partition("N(sex_maturity_shell_con)")[2]
        .partition(">EOD<")[0]
    )
    for year, sex, maturity, shell, *printed in (line.split() for line in lines.splitlines() if line[:4].isdigit()):
        if sex not in layout.groups:  # GMACS prints zeros for a sex that the model lacks
            continue
        at = (int(year) - layout.years[0], layout.groups.index(sex), -(maturity == "mature"))
        if (
            at[0] < len(every)
            and (maturity == "mature" or model.data.maturities == 2)
            and (shell[0] == "n" or model.data.shells == 2)
        ):
            ours = every[at] if model.data.shells == 1 else old[at] if shell[0] == "o" else every[at] - old[at]
            expected = np.array(printed, float)
            errors.append(np.max(np.maximum(np.abs(ours - expected) - 1e-8, 0) / np.maximum(expected, 1e-8)))
    assert len(errors) == len(every) * model.data.sexes * model.data.maturities * model.data.shells
    return float(max(errors))


def offsets(spec: Any, count: int = 4, spread: float = 0.01) -> np.ndarray:
    """The model's log-density plus GMACS's objective, at random points about the stated values."""
    spec, rng = before_departures(spec), np.random.default_rng(0)
    search = Optimiser(spec).search
    centre, found = search.point(values.stated(spec.tables)), []
    for point in centre + rng.normal(0, spread, (count, len(centre))):
        peak = search.at(point)
        found.append(peak.logp + sum((replay.objective_at(spec, peak.values) or {}).values()))
    return np.array(found)


def _marked(text: str, is_met: bool) -> str:
    return text if is_met else f"**{text}**"


def _replayed(name: str) -> dict[str, str]:
    spec = whole_model(MODELS / name)
    result, found = replay.replay(spec), bayescrab.point(spec)
    rows, gmacs, last = beside_gmacs(spec, result.compared()).set_index("quantity"), theirs(spec), spec.years[-2]

    def worst(start: str, limit: float) -> str:
        error = rows["difference"][rows.index.str.startswith(start)].abs().max()
        return _marked(f"{error:.0e}", error <= limit)

    ours = found["quantities"] | {f"mmb, {last}": found["series"]["mmb"][str(last)]}
    gap = max(abs(ours[key] / gmacs[key] - 1) for key in (f"mmb, {last}", "b_msy", "ofl"))
    in_numbers, drift, best = numbers_error(name, result), np.ptp(offsets(spec)), found["optima"][0]
    return {
        "GMACS's objective": f"{gmacs['objective']:.4f}",
        "Ours": f"{rows['ours']['objective']:.4f}",
        "Worst part of it (0.001)": worst("objective", 1e-3),
        "Numbers at size, relative (1e-5)": _marked(f"{in_numbers:.0e}", in_numbers <= 1e-5),
        "MMB, relative (1e-5)": worst("mmb", 1e-5),
        "Bmsy, relative (1e-5)": worst("b_msy", 1e-5),
        "OFL, relative (1e-5)": worst("ofl", 1e-5),
        "Range of log-density plus objective (0.001)": _marked(f"{drift:.0e}", drift <= 1e-3),
        "`point`: worst of MMB, Bmsy and OFL (0.5%)": _marked(f"{gap:.3%}", gap <= 0.005),
        "Optima found": str(len(found["optima"])),
        "The best one's objective": f"{best['objective']:.3f}",
        "Its OFL": number(best["ofl"], 4),
        "GMACS's OFL": f"{number(gmacs['ofl'], 4)} ({spec.settings.unit})",
        "Without `capture-rate`": number(result.consistent_ofl["capture-rate"], 4),
        "Without `idle-discards`": number(result.consistent_ofl["idle-discards"], 4),
    }


def _side_by_side(columns: dict[str, dict[str, str]]) -> str:
    keys = dict.fromkeys(key for column in columns.values() for key in column)
    rows = [[key, *(column.get(key, "") for column in columns.values())] for key in keys]
    return table(["", *(NAMES[name] for name in columns)], rows)


def replays() -> str:
    return _side_by_side({name: _replayed(name) for name in NAMES})


def _interval(draws: np.ndarray) -> str:
    median, low, high = (number(x) for x in np.quantile(draws, [0.5, 0.025, 0.975]))
    return f"{median} ({low} to {high})"


def _sampled(name: str, fitter: Fitter) -> dict[str, str]:
    fits = [fitter(f"{name}-{seed}", whole_model(MODELS / name, {"sampler.seed": seed})) for seed in SEEDS[name]]
    fit, found = fits[0], [fit.diagnostics for fit in fits]
    gmacs, way = theirs(fit.spec), fit.record["approach"]
    last = gmacs[f"mmb, {fit.spec.years[-2]}"]
    gaps = [np.median(own.estimates.series["mmb"][:, -1]) / last - 1 for own in fits]
    column = {
        "Seeds that converge": _marked(
            f"{sum(own.converged for own in fits)} of {len(fits)}", all(own.converged for own in fits)
        ),
        "Worst R-hat": f"{max(own['rhat_max'] for own in found):.3f}",
        "Least ESS": f"{min(min(own['ess_bulk_min'], own['ess_tail_min']) for own in found):,.0f}",
        "Seeds with a chain moved from a minor mode": str(sum(bool(own.record["approach"]["left"]) for own in fits)),
        "Seeds that took a second try": str(sum(bool(own.record["first_divergences"]) for own in fits)),
        "Departures": ", ".join(way["departures"]) or "none",
        "Last MMB: GMACS": f"{number(last)} ({fit.spec.settings.unit})",
        "mode after the departures": number([way["source_mode"], *way["departures"].values()][-1]["mmb"]),
        "mode on the sampler's scales": number(way["sampler_mode"]["mmb"]),
        "posterior": _interval(fit.estimates.series["mmb"][:, -1]),
        "median against GMACS, by seed": ", ".join(f"{gap:+.1%}" for gap in gaps),
    }
    column |= {f"mode with {scenario}": number(own["mmb"]) for scenario, own in way["scenarios"].items()}
    for title, key in (("Bmsy", "b_msy"), ("OFL", "ofl")):
        column |= {
            f"{title}: GMACS": number(gmacs[key]),
            f"{title}: posterior": _interval(fit.estimates.quantities[key]),
        }
    return column


def posteriors(fitter: Fitter) -> str:
    return _side_by_side({name: _sampled(name, fitter) for name in SEEDS})
