"""A commented specification for a GMACS data file, which holds neither units nor weights nor priors."""

import numpy as np
import pandas as pd

from bayescrab.inputs.importing import gmacs_tables
from bayescrab.inputs.importing.gmacs_format import StockData
from bayescrab.inputs.importing.text import csv, toml, toml_key
from bayescrab.inputs.years import format_years

_STAGES = ["prerecruit2", "prerecruit1", "legal"]
_SNOW_EDGES, _ST_MATTHEW_EDGES = list(range(25, 140, 5)), [90, 105, 120, 135]
_SNOW_DIE_OFFS = (2018, 2019)

_ST_MATTHEW = f"""\
stages = {toml(_STAGES)}
legal = 1
mature = 2
# SUPPLY the weights. Assumed: the 2010 SAFE's for the first two stages, and a typical landed crab.
weights = [0.679, 1.070, 2.0]
weight_unit = "kg"
numbers = "crab"
# Assumed: the 2010 SAFE's growth matrix, with its recruits and postrecruits joined.
growth = [[0.11, 0.83, 0.06], [0.0, 0.11, 0.89], [0.0, 0.0, 1.0]]"""

_SNOW = """\
# SUPPLY the weights, here or as data.weights. Assumed: the 2010 SAFE's snow crab curves, in kg.
weight_curves = { male = [2.3e-7, 3.12948], female = [2.53e-6, 2.56472], mature_female = [6.75e-7, 2.943352] }
numbers = "thousand"
recruit_bins = 3"""


def _other_dynamics(data: StockData) -> str:
    a, b = (1.6e-7, 3.136) if data.maturities == 2 else (3.29e-7, 3.175)
    kind = "Tanner crab" if data.maturities == 2 else "blue king crab"
    lines = [
        f"# SUPPLY the weights, here or as data.weights. Assumed: the 2010 SAFE's curve for male {kind}, in kg.",
        f"weight_curves = {{ male = [{a}, {b}], female = [{a}, {b}] }}",
        "# SUPPLY the unit of any numbers in the tables: crab, thousand or million.",
        'numbers = "thousand"',
        f"recruit_bins = {max(len(data.edges) // 4, 1)}",
    ]
    if data.maturities == 1:
        cut = data.edges[len(data.edges) // 3]
        lines += [
            "terminal_molt = false",
            "# SUPPLY the size at maturity. This one is a guess.",
            f"mature_size = {cut:g}",
        ]
    return "\n".join(lines)


def _fleets(
    data: StockData, catch: pd.DataFrame, index: pd.DataFrame, composition: pd.DataFrame
) -> tuple[list[str], list[str]]:
    """The lines of [fleets], and those of [priors] for handling mortality."""
    years = set(range(data.first_year, data.last_year + 1))
    fisheries = list(catch["fleet"].unique()) if len(catch) else []
    landings = catch[catch["type"] == "retained"]["fleet"] if len(catch) else pd.Series()
    directed = landings.mode()[0] if len(landings) else next(iter(fisheries), None)
    lines, priors = [], []
    for name in fisheries:
        rows = catch[catch["fleet"] == name]
        if name in set(landings):
            closed = format_years(years - set(rows["year"][(rows["type"] == "retained") | (rows["type"] == "total")]))
            absent = f', closed = "{closed}"' if closed else ""
        else:
            unknown = format_years(years - set(rows["year"]))
            absent = f', unknown = "{unknown}"' if unknown else ""
        lines.append(f'{toml_key(name)} = {{ role = "{"directed" if name == directed else "bycatch"}"{absent} }}')
        discards = rows[rows["type"] != "retained"]
        rates = (discards if len(discards) else rows).sort_values("year")["discard_mortality"]
        remark = "  # the latest; the file's rate varies" if rates.nunique() > 1 else ""
        priors.append(
            f"{toml_key('handling_mortality' + (f'_{name}' if name != directed else ''))} = {rates.iloc[-1]:g}{remark}"
        )
    seen = pd.concat([table["fleet"] for table in (index, composition) if len(table)] or [pd.Series()])
    lines += [
        f'{toml_key(name)} = {{ role = "survey" }}' for name in seen.value_counts().index if name not in fisheries
    ]
    return lines, priors


def convert(data: StockData, name: str) -> tuple[dict[str, str], list[str]]:
    is_csa = data.edges == _ST_MATTHEW_EDGES and data.sexes == 1
    is_snow = data.edges == _SNOW_EDGES and data.maturities == 2
    catch, index = gmacs_tables.catch(data), gmacs_tables.index(data)
    composition = gmacs_tables.composition(data, _STAGES if is_csa else gmacs_tables.bin_names(data))
    tables = {"catch": catch, "index": index, "composition": composition}
    if data.growth:
        tables["growth"] = gmacs_tables.growth(data)
    warnings = gmacs_tables.warnings(data, name)
    fitted = [
        table for table, rows in tables.items() if len(rows) and (table != "growth" or data.growth_kind in (1, 4))
    ]
    if data.growth and "growth" not in fitted:
        warnings.append("growth.csv holds tag recaptures, which the model does not fit. Give growth priors instead.")
    fleets, priors = _fleets(data, catch, index, composition)
    surveys = [line.split(" = ")[0] for line in fleets if '"survey"' in line]

    if is_csa:
        dynamics, unit = _ST_MATTHEW, "t"
        die_offs = ["{ year = 1998 }"] if data.first_year <= 1998 <= data.last_year else []
        priors += ['M = { median = 0.18, cv = 0.15, source = "assumed, from the 2010 SAFE" }']
        priors += ['q = { median = 1.0, cv = 0.1, source = "assumed: an area-swept survey" }'] * bool(surveys)
        priors += ["molting_sd = 0  # as in GMACS, the chance of molting is the same every year"]
    else:
        sexes = ["male", "female"][: data.sexes]
        dynamics = f"bins = {toml(data.edges)}\nsexes = {toml(sexes)}\n{_SNOW if is_snow else _other_dynamics(data)}"
        dynamics += "\nrecruitment_by_sex = true" * (data.sexes == 2)
        typical = (
            np.median(catch["catch"][catch["units"] == "biomass"])
            if len(catch) and (catch["units"] == "biomass").any()
            else 0
        )
        largest = index["value"].median() if len(index) else 0
        unit = "kt" if is_snow or max(typical, largest) < 500 and data.maturities == 2 else "t"
        die_offs = [
            f'{{ year = {year}, sex = "{sex}", maturity = "{maturity}" }}'
            for year in (_SNOW_DIE_OFFS if is_snow else ())
            for sex in sexes
            for maturity in ("immature", "mature")
            if data.first_year <= year <= data.last_year
        ]
        median = 0.27 if is_snow else 0.23 if data.maturities == 2 else 0.18
        priors += [
            f'M{end} = {{ median = {median}, cv = 0.1, source = "assumed" }}' for end in ["", "_female"][: data.sexes]
        ]
    if die_offs:
        dynamics += (
            "\n# Assumed: this stock's known die-offs.\ndie_offs = [\n"
            + "".join(f"    {event},\n" for event in die_offs)
            + "]"
        )
    warnings.append(
        f"A GMACS data file holds no units, weights or priors. {unit} and a weight for each size were assumed."
    )

    newline = "\n"
    specification = f"""\
# Imported from {toml(name)}, a GMACS data file of layout {data.layout}.
# That file holds no units, weights, priors or reference years. Lines marked SUPPLY are guesses: take the real values
# from the .ctl and .prj files, then remove the caution.
# Assumed throughout: surveys see the stock at the start of the crab year; every fishery is one pulse, at the directed
# fishery's time; selectivity does not change over the years; a catch is obs times mult; environmental series are
# unused.
model = "{"csa" if is_csa else "size"}"
stock = {toml(name.rsplit(".", 1)[0])}
unit = "{unit}"  # SUPPLY the unit of the biomasses in the tables
cautions = ["Units, weights and priors were assumed on import, and have not been confirmed."]

[data]
{newline.join(f'{table} = "{table}.csv"' for table in fitted)}

[dynamics]
first_year = {data.first_year}
last_year = {data.last_year + 1}
mating_time = {gmacs_tables.time_of(data, data.last_year, data.mating_season, 0)}
{dynamics}

[fleets]
# Assumed: a year without rows is closed if the fleet lands crab, and unknown if it only discards them.
{newline.join(fleets)}

[priors]
# SUPPLY priors for M and q. `bayescrab check` lists every parameter with its default.
{newline.join(priors)}

[reference]
# SUPPLY the years that define Bmsy. Left out, they are all years.
# years = "{data.first_year + 1}-{data.last_year}"
"""
    if die_offs and not is_csa:
        specification += (
            "\n[sampler]\n# Survival of a die-off mixes slowly where it is near 1.\nthin = 10\ntarget_accept = 0.95\n"
        )
    return {"assessment.toml": specification} | {f"{table}.csv": csv(rows) for table, rows in tables.items()}, warnings
