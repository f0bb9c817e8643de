"""The section on projections."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.advice.control_rule import status_series
from bayescrab.advice.estimates import public_name
from bayescrab.analyses.projection import FAN, rests_on_recruitment_years
from bayescrab.diagnostics.verdicts import Verdict
from bayescrab.report import plotting
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import listing, number, percent
from bayescrab.report.labels import in_sentence, unit_name
from bayescrab.runs.run import Run

type Projected = dict[str, Any]  # one case under one strategy

_WAITS = ["years_to_rebuild", "years_q25", "years_q75"]
_SHOWN = [
    "years_to_rebuild",
    "p_rebuilt",
    "share_overfished",
    "share_closed",
    "final_status",
    "yield_1_10",
    "yield_11_20",
]


def _years(run: Run, path: Projected) -> np.ndarray:
    return run.spec.years[-1] + np.arange(len(path["rebuilt_by"]))


def _yield(path: Projected) -> tuple[str, str]:
    """Its fan, and its name. A model with no fleets and no [components] cannot tell what is landed."""
    return ("retained", "retained catch") if "retained" in path["fans"] else ("catch", "dead catch")


def _draw(run: Run, paths: list[Projected]) -> Any:
    figure, axes = plotting.panels(len(paths) + 2, 3 if len(paths) != 2 else 2, 2.1)
    top, (yielded, name) = max(max(path["fans"]["status"][3]) for path in paths), _yield(paths[0])
    for i, (panel, path) in enumerate(zip(axes, paths)):
        years, fan, shade = _years(run, path), np.array(path["fans"]["status"]), plotting.colour(i)
        plotting.band(panel, years, fan[[0, 2, 4]], shade)
        plotting.band(panel, years, fan[1:4], shade)
        panel.axhline(1, color="black", linestyle="--", linewidth=0.8)
        panel.set(title=path["strategy"], ylabel="B/Bmsy", ylim=(0, max(1.25 * top, 1.1)))
        axes[-2].plot(years, path["rebuilt_by"], color=shade)
        axes[-1].plot(years, path["fans"][yielded][2], color=shade)
    axes[-2].set(title="Having reached Bmsy", ylabel="Chance", ylim=(-0.02, 1.02))
    axes[-1].set(title=f"Median {name}", ylabel=f"Catch ({unit_name(run.spec)})")
    for panel in axes:
        panel.locator_params(axis="x", nbins=4, integer=True)
    return plotting.labelled(figure, "Year")


def _outcome(run: Run, paths: list[Projected]) -> str:
    waits = {path["strategy"]: path["statistics"]["years_to_rebuild"] for path in paths}
    if set(waits.values()) == {1}:
        final = sorted({f"{path['statistics']['final_status']:.2f}" for path in paths}, key=float)
        return (
            "the stock starts above Bmsy, and ends at a median of "
            f"{' to '.join(dict.fromkeys([final[0], final[-1]]))} times it"
        )
    reached = [
        f"{run.spec.year_label(run.spec.years[-1] + int(wait) - 1)} under '{name}'"
        for name, wait in waits.items()
        if wait
    ]
    missed = [f"'{name}'" for name, wait in waits.items() if not wait]
    parts = [f"half of the draws reach Bmsy by {listing(reached)}"] * bool(reached)
    return "; ".join(
        parts + [f"most draws never reach Bmsy under {listing(missed) if reached else 'any strategy'}"] * bool(missed)
    )


def _recruitment(settings: dict[str, Any], path: Projected) -> str:
    model = (settings["cases"].get(path["case"], {}).get("recruitment") or settings["recruitment"])["model"]
    years = path.get("recruitment_years", "the fit's years")  # an earlier version did not record them
    source = f"resampled from {years}" if model == "resample" else f"about a {model.title()} curve"
    details = [f"a median steepness of {path['steepness']:.2f}"] if path["steepness"] else []
    details += [f"an autocorrelation of {path['rho']:.2f}"] if "rho" in path else []
    return f"Recruitment is {source}" + (f", with {listing(details)}." if details else ".")


def _periods(content: dict[str, Any]) -> tuple[str, Listing]:
    paths = [content["runs"][0], *content["other_periods"]]
    table = pd.DataFrame({"recruitment_years": path["recruitment_years"], **path["statistics"]} for path in paths)
    waits = [
        f"{f'{wait:.0f}' if wait > 0 else f'over {content["settings"]["years"]}'} with recruitment as in {years}"
        for years, wait in zip(table["recruitment_years"], table["years_to_rebuild"].astype(float))
    ]
    sentence = (
        f"Under '{paths[0]['strategy']}', the median years to rebuild are {listing(waits)}. Choose the years with "
        "projection.recruitment.years."
    )
    table = table[["recruitment_years", "years_to_rebuild", "p_rebuilt", "final_status"]].astype(
        {"years_to_rebuild": "Int64"}
    )
    return sentence, Listing(
        "projection-recruitment", f"'{paths[0]['strategy']}', with other years of recruitment.", table
    )


def _quartiles(table: pd.DataFrame, several_cases: bool) -> Listing:
    def column(name: str, low: str, high: str, style: Callable[[float], str]) -> list[str]:
        texts = table[[name, low, high]].astype(float).map(lambda x: style(x) if np.isfinite(x) else "never")
        return [middle if middle == a == b else f"{middle} ({a} to {b})" for middle, a, b in texts.to_numpy()]

    styles: dict[str, tuple[str, Callable[[float], str]]] = {
        "overfished": ("Years overfished", "{:.0%}".format),
        "below_beta": ("Years at or below beta", "{:.0%}".format),
    }
    styles |= {"final_status": ("Final B/Bmsy", "{:.2f}".format)}
    styles |= {
        name: (f"Yield, years {name[6:].replace('_', '-')}", number)
        for name in ("yield_1_10", "yield_11_20")
        if table[name].notna().all()
    }
    page = pd.DataFrame({"Strategy": (table["case"] + ": " if several_cases else "") + table["strategy"]})
    page["Years to rebuild"] = column("years_to_rebuild", "years_q25", "years_q75", "{:.0f}".format)
    for name, (header, style) in styles.items():
        page[header] = column(name, f"{name}_q25", f"{name}_q75", style)
    caption = "The same over draws, as medians with quartiles. The fishery must close in a year at or below beta."
    return Listing("projection-quartiles", caption, table, page=page, own_headers=True, has_file=False)


def _tables(run: Run, paths: list[Projected], several_cases: bool) -> list[Listing]:
    table = pd.DataFrame(
        {"case": p["case"], "strategy": p["strategy"], **p["statistics"], "steepness": p["steepness"]} for p in paths
    )
    table = table.astype(dict.fromkeys(table.columns[2:], float) | dict.fromkeys(_WAITS, "Int64"))
    by_year = pd.DataFrame(
        {"case": path["case"], "strategy": path["strategy"], "year": year, "p_rebuilt_by": path["rebuilt_by"][t]}
        | {
            public_name(run.spec, name) + ("" if p == 0.5 else f"_q{p * 100:02.0f}"): fan[FAN.index(p)][t]
            if fan
            else None
            for name, fan in (path["fans"] | {"retained": path["fans"].get("retained")}).items()
            for p in (0.5, 0.05, 0.95)
        }
        for path in paths
        for t, year in enumerate(_years(run, path))
    )
    caption = (
        "Decision table. Status, overfished and rebuilt all rest on "
        f"{in_sentence(run.spec, status_series(run.spec.settings.reference))}. "
        "Years to rebuild count the coming year as 1, and are blank if never. Shares are of all years and draws; a "
        "closed "
        f"year is one in which nothing can be landed. Yields are mean {_yield(paths[0])[1]} "
        f"({unit_name(run.spec)}) in years 1-10 and 11-20."
    )
    return [
        Listing("projection", caption, table, columns=["case"] * several_cases + ["strategy", *_SHOWN]),
        *(
            [_quartiles(table, several_cases)] if "below_beta" in table else []
        ),  # an earlier version did not record them
        Listing(
            "projection-by-year", "Medians, 90% intervals and the chance of being rebuilt, by year.", by_year, shown=0
        ),
    ]


def describe(run: Run, content: dict[str, Any]) -> Finding:
    paths, settings = content["runs"], content["settings"]
    cases = {path["case"]: [other for other in paths if other["case"] == path["case"]] for path in paths}
    if len(cases) > 1:
        sentences = [f"{name}: {_outcome(run, members)}." for name, members in cases.items()]
    else:
        sentences = [f"Over {settings['years']} years, {_outcome(run, paths)}.", _recruitment(settings, paths[0])]
    tables, cautions = _tables(run, paths, len(cases) > 1), []
    if capped := tables[0].frame["share_capped"].max():
        sentences.append(
            f"The stock could not supply the catch asked of it, at some time, in up to {percent(capped)} of draws."
        )
    if content.get("other_periods"):
        sentence, table = _periods(content)
        tables.append(table)
        cautions = [sentence] * rests_on_recruitment_years(content)
    plots = []
    for i, (name, members) in enumerate(cases.items()):
        caption = (
            f"{name + '. ' if len(cases) > 1 else ''}Medians with 50% and 90% intervals. "
            f"{_recruitment(settings, members[0])} "
            f"Error in the biomass that the manager sees: {settings['biomass_error']:g}."
        )
        plots.append(
            Plot(
                "projection" + (f"-{i + 1}" if i else ""),
                caption,
                partial(_draw, run, members),
                f"Fans of status by year under each strategy: {_outcome(run, members)}.",
            )
        )
    verdict: Verdict = "warn" if cautions else "note"
    return Finding(
        "Projections", verdict, " ".join(sentences + cautions), tables, plots, [Check("projection", verdict, cautions)]
    )
