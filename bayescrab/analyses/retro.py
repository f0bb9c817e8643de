"""Retrospective peels and hindcasts. Each is built afresh from the tables as they stood, so sees nothing later."""

from typing import Any

from bayescrab.analyses import refits
from bayescrab.fitting import with_sampler
from bayescrab.inputs.errors import InputError
from bayescrab.result import Fit

_SHORTEST = 5  # years left in the deepest peel


def run(fit: Fit, peels: int, sampler: dict[str, int | None], scheduler: str | None, progress: bool) -> dict[str, Any]:
    spec = with_sampler(fit.spec, **sampler)
    if "index" not in spec.observations:
        raise InputError(f"{spec.settings.stock} is fitted to no survey, so it has no retrospective.")
    if not 1 <= peels <= len(spec.years) - _SHORTEST:
        raise InputError(f"--peels {peels}: give from 1 to {len(spec.years) - _SHORTEST}, to leave {_SHORTEST} years.")
    index = spec.observations["index"]
    surveyed = set(index["year"][(index["value"] > 0) & index.get("is_survey", True)])
    wanted = {f"peel {year}": (year, False) for year in spec.years[-2 : -2 - peels : -1]}
    wanted |= {f"hindcast {year}": (year, True) for year in spec.years[-peels:] if year in surveyed}
    specs, results = {}, {}
    for name, (year, hindcast) in wanted.items():
        try:
            specs[name] = spec.until(year, hindcast)
        except InputError as error:
            results[name] = {"failed": str(error)}
    results |= refits.refit_all(fit, specs, scheduler, progress)
    kept = ("series", "forecasts", "intervals", "failed", *fit.diagnostics)
    return {
        "refits": {
            name: {"year": year, "hindcast": hindcast}
            | {key: results[name][key] for key in kept if key in results[name]}
            for name, (year, hindcast) in wanted.items()
        }
    }
