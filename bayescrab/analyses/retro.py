"""Retrospective peels and hindcasts, with Mohn's rho and the forecasts' skill."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.advice.control_rule import status_series
from bayescrab.analyses import refits
from bayescrab.assessments.peels import until
from bayescrab.assessments.specification import with_sampler
from bayescrab.diagnostics.verdicts import Verdict, warn_if
from bayescrab.inputs.errors import InputError
from bayescrab.runs.run import Run

RHO_LIMITS = (-0.15, 0.20)  # a common rule of thumb for long-lived stocks
PATTERN = 3  # peels or forecasts; fewer show nothing
_SHORTEST = 5  # years left in the deepest peel


def refit(
    run: Run, peels: int, sampler: dict[str, int | None], scheduler: str | None, progress: bool
) -> dict[str, Any]:
    """Each peel ends at an earlier survey, so that no two hold the same surveys."""
    spec = with_sampler(run.spec, **sampler)
    if (index := spec.observations.get("index")) is None:
        raise InputError(f"{spec.settings.stock} is fitted to no survey, so it has no retrospective.")
    taken = index[index["value"].notna()]
    surveys = taken[taken["is_early"]] if "is_early" in taken else taken
    surveyed = sorted(
        set(surveys["year"] if len(surveys) else taken["year"] + 1), reverse=True
    )  # or those later in the year
    ends = [year for year in surveyed[1:] if year - spec.years[0] + 1 >= _SHORTEST]
    if not 1 <= peels <= len(ends):
        raise InputError(
            f"--peels {peels}: give from 1 to {len(ends)}, one for each survey that leaves {_SHORTEST} years."
        )
    forecast = set(surveys["year"][surveys["value"] > 0])
    wanted = {f"peel {year}": (year, False) for year in ends[:peels]}
    wanted |= {f"hindcast {year}": (year, True) for year in sorted(surveyed[:peels]) if year in forecast}
    specs, results = {}, {}
    for name, (year, hindcast) in wanted.items():
        try:
            specs[name] = until(spec, year, hindcast)
        except InputError as error:
            results[name] = {"failed": str(error)}
    results |= refits.refit_all(run, specs, scheduler, progress)
    kept = ("series", "forecasts", "intervals", "failed", *run.diagnostics)
    return {
        "refits": {
            name: {"year": year, "hindcast": hindcast}
            | {key: results[name][key] for key in kept if key in results[name]}
            for name, (year, hindcast) in wanted.items()
        }
    }


def usable(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["converged"]] if table["converged"].any() else table


def peel_table(run: Run, refits: dict[str, Any], name: str) -> pd.DataFrame:
    """Each peel's last value of a series against the full run's for the same year."""
    full, rows = np.median(run.estimates.series[name], axis=0), []
    for result in refits.values():
        if not result["hindcast"]:
            at = result["year"] - run.spec.years[0] - (len(run.spec.years) - len(full))
            peel = result["series"][name][1][at] if "series" in result else math.nan
            rows.append(
                {"last_survey": result["year"], "year_compared": run.spec.years[at], "peel": peel, "full": full[at]}
                | {
                    "relative_difference": peel / full[at] - 1 if full[at] else math.nan,
                    "converged": bool(result.get("converged")),
                }
            )
    return pd.DataFrame(rows)


def hindcast_table(run: Run, refits: dict[str, Any]) -> pd.DataFrame:
    index, rows = run.spec.observations["index"], []
    index = index[index["value"] > 0].sort_values("year")
    for result in (result for result in refits.values() if result["hindcast"]):
        for series, forecast in result.get("forecasts", {}).items():
            own = index[(index["series"] == series) & (index["year"] <= result["year"])]
            if len(own) > 1 and own["year"].iloc[-1] == result["year"]:
                previous, observed = own["value"].iloc[-2:]
                rows.append((series, result["year"], observed, forecast, previous, result["converged"]))
    return pd.DataFrame(rows, columns=["series", "year", "observed", "forecast", "previous", "converged"]).astype(
        {"converged": bool}
    )


def skill_table(hindcasts: pd.DataFrame) -> pd.DataFrame:
    """MASE: the forecasts' mean absolute log error, over that of repeating the previous survey."""
    rows = []
    for series, own in usable(hindcasts).groupby("series", sort=False):
        ours, naive = (np.abs(np.log(own[column] / own["observed"])).mean() for column in ("forecast", "previous"))
        rows.append((series, len(own), ours / naive if naive else math.nan))
    return pd.DataFrame(rows, columns=["series", "forecasts", "mase"])


def _differences(run: Run, peel: dict[str, Any]) -> dict[str, float]:
    """A peel's last estimates, each over the full run's for the same year, less 1."""
    ratios, series = dict[str, float](), run.estimates.series
    for name in (name for name in ("mmb", "biomass", "abundance") if name in series and name in peel["series"]):
        at = peel["year"] - run.spec.years[0] - (len(run.spec.years) - series[name].shape[1])
        ratios[name] = peel["series"][name][1][at] / (np.median(series[name][:, at]) or math.nan)
    if "b_msy" in peel.get("intervals", {}):
        ratios["b_msy"] = peel["intervals"]["b_msy"][1] / np.median(run.estimates.quantities["b_msy"])
        ratios["status"] = ratios[status_series(run.spec.settings.reference)] / ratios["b_msy"]
    return {name: ratio - 1 for name, ratio in ratios.items()}


@dataclass(frozen=True)
class Retrospective:
    verdict: Verdict
    series: str  # the one that `peels` compares
    peels: pd.DataFrame
    rho: dict[str, float]  # by quantity
    outside: list[str]  # the quantities whose rho is beyond the limits
    hindcasts: pd.DataFrame
    skill: pd.DataFrame
    judged: pd.DataFrame  # the rows of `skill` that have enough forecasts

    @property
    def unskilled(self) -> bool:
        return bool(self.judged["mase"].mean() >= 1)


def assess(run: Run, content: dict[str, Any]) -> Retrospective:
    results, series = content["refits"], next(iter(run.estimates.series))
    done = [result for result in results.values() if not result["hindcast"] and "series" in result]
    used = [result for result in done if result["converged"]] or done
    rho = pd.DataFrame([_differences(run, result) for result in used]).mean().to_dict()
    # A peel's Bmsy is a mean over fewer years, so it may rightly differ. It counts through status.
    outside = [name for name, x in rho.items() if name != "b_msy" and not RHO_LIMITS[0] <= x <= RHO_LIMITS[1]]
    hindcasts = hindcast_table(run, results)
    skill = skill_table(hindcasts)
    judged = skill[skill["forecasts"] >= PATTERN]
    found = Retrospective("fail", series, peel_table(run, results, series), rho, outside, hindcasts, skill, judged)
    settled = all(result.get("converged") for result in results.values())
    return replace(found, verdict=warn_if(outside or found.unskilled)) if settled else found
