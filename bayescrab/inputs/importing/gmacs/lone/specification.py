"""A commented specification for a GMACS data file, which holds neither units nor weights nor priors."""

import numpy as np
import pandas as pd

from bayescrab.inputs.importing.gmacs.lone import fleets as gmacs_fleets
from bayescrab.inputs.importing.gmacs.lone import tables as gmacs_tables
from bayescrab.inputs.importing.gmacs.reading.stock_data import StockData
from bayescrab.inputs.importing.text import csv, toml
from bayescrab.inputs.units import CRAB, factor

_STAGES, _OTHER_STAGES = ["prerecruit2", "prerecruit1", "legal"], ["prerecruit", "recruit", "postrecruit"]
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


def _weight_curve(data: StockData) -> tuple[str, float, float]:
    """A crab like this stock's, with a and b of its weight in kg."""
    return ("Tanner crab", 1.6e-7, 3.136) if data.maturities == 2 else ("blue king crab", 3.29e-7, 3.175)


def _weights(data: StockData) -> np.ndarray:
    _, a, b = _weight_curve(data)
    with np.errstate(all="ignore"):  # sizes that make no sense are refused when the specification is read
        return a * (np.add(data.edges[1:], data.edges[:-1]) / 2) ** b


def _three_stages(data: StockData) -> str:
    return f"""\
# SUPPLY the stages' meaning. Assumed: all three are mature, and the last two are legal.
stages = {toml(_OTHER_STAGES)}
legal = 2
mature = 3
# SUPPLY the weights. Assumed: the 2010 SAFE's curve for male blue king crab, at the middle of each class.
weights = [{", ".join(f"{weight:.3g}" for weight in _weights(data))}]
weight_unit = "kg"
# SUPPLY the unit of any numbers in the tables: crab, thousand or million.
numbers = "crab"
# SUPPLY `growth`. Left out, it is the matrix of Zheng et al. (2006) for Tanner crab."""


def _other_dynamics(data: StockData) -> str:
    kind, a, b = _weight_curve(data)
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


def _unit(data: StockData, catch: pd.DataFrame, index: pd.DataFrame) -> str:
    """Snow and Tanner crab files are in kt, which small figures give away."""
    masses = catch["catch"][catch["units"] == "biomass"] if len(catch) else []
    typical = [np.median(values) for values in (masses, index["value"] if len(index) else []) if len(values)]
    return "kt" if max(typical, default=0) < 500 and data.maturities == 2 else "t"


def convert(data: StockData, name: str) -> tuple[dict[str, str], list[str]]:
    is_st_matthew = data.edges == _ST_MATTHEW_EDGES and data.sexes == 1
    is_csa = is_st_matthew or (len(data.edges) == 4 and data.sexes == data.maturities == 1 and not data.growth)
    is_snow = data.edges == _SNOW_EDGES and data.maturities == 2
    catch, index = gmacs_tables.catch(data), gmacs_tables.index(data)
    bins = _STAGES if is_st_matthew else _OTHER_STAGES if is_csa else gmacs_tables.bin_names(data)
    composition = gmacs_tables.composition(data, bins)
    tables = {"catch": catch, "index": index, "composition": composition}
    if data.growth:
        tables["growth"] = gmacs_tables.growth(data)
    warnings = gmacs_tables.warnings(data, name)
    fitted = [
        table for table, rows in tables.items() if len(rows) and (table != "growth" or data.growth_kind in (1, 4))
    ]
    if data.growth and "growth" not in fitted:
        warnings.append("growth.csv holds tag recaptures, which the model does not fit. Give growth priors instead.")
    if data.maturity:
        tables["maturity"] = gmacs_tables.maturity(data)
        warnings.append(f"maturity.csv holds the {len(data.maturity)} rows of maturity data, which are not fitted.")
    unit = "t" if is_csa else "kt" if is_snow else _unit(data, catch, index)
    large_crab = _weights(data)[2 * len(bins) // 3] * factor("kg", unit) * CRAB["crab" if is_csa else "thousand"]
    fleets = gmacs_fleets.guess(data, tables, large_crab)
    warnings, priors = warnings + fleets.warnings, fleets.priors

    if is_csa:
        dynamics = _ST_MATTHEW if is_st_matthew else _three_stages(data)
        die_offs = ["{ year = 1998 }"] * (is_st_matthew and data.first_year <= 1998 <= data.last_year)
        priors += ['M = { median = 0.18, cv = 0.15, source = "assumed, from the 2010 SAFE" }']
        if fleets.surveys and fleets.surveys[0] not in fleets.relative:
            priors += ['q = { median = 1.0, cv = 0.1, source = "assumed: an area-swept survey" }']
        else:
            priors += ["# q = { median = 0.001, cv = 0.3 }  # left out, it is vague, and scaled to the landings"]
        priors += ["molting_sd = 0  # as in GMACS, the chance of molting is the same every year"]
    else:
        sexes = ["male", "female"][: data.sexes]
        dynamics = f"bins = {toml(data.edges)}\nsexes = {toml(sexes)}\n{_SNOW if is_snow else _other_dynamics(data)}"
        dynamics += "\nrecruitment_by_sex = true" * (data.sexes == 2)
        priors += gmacs_fleets.vague_q(fleets, sexes)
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
{newline.join(fleets.lines)}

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
