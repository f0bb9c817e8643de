"""A parsed GMACS file as tidy tables, a row for each of its rows, with warnings of implausible values."""

from itertools import pairwise

import numpy as np
import pandas as pd

from bayescrab.inputs.columns import USUAL_CV
from bayescrab.inputs.importing.gmacs.reading.stock_data import Row, StockData


def time_of(data: StockData, year: int, season: int, share: float) -> float:
    """The part of a year's natural mortality that has acted at this point of a season."""
    shares = data.season_shares[min(max(year - data.first_year, 0), len(data.season_shares) - 1)]
    return round(min(max(sum(shares[: season - 1]) + share * shares[season - 1], 0.0), 1.0), 6)


def safe_name(fleet: str) -> str:
    """A fleet's name as part of parameter names, and as text that no spreadsheet will run."""
    name = "".join(character if character.isalnum() else "_" for character in fleet).strip("_")
    return name if name[:1].isalpha() and name.lower() not in ("na", "nd", "none", "null", "nan") else f"fleet_{name}"


def cv_cell(value: float) -> float | str:
    """The reader of tables takes a very large CV only if it is marked as a percentage."""
    return f"{100 * value:.12g}%" if value > USUAL_CV else value


def _who(row: Row) -> Row:
    return {"year": row["year"], "fleet": safe_name(row["fleet"]), "sex": row["sex"]} | {
        "maturity": row.get("maturity", "all"),
        "shell": row.get("shell", "all"),
        "model_season": row["season"],
    }


def catch(data: StockData) -> pd.DataFrame:
    return pd.DataFrame(
        _who(row)
        | {
            "type": row["type"],
            "units": row["units"],
            "catch": row["obs"] * (row["mult"] or 1.0),
            "cv": cv_cell(row["cv"]),
        }
        | {"effort": row["effort"], "discard_mortality": row["discard_mortality"]}
        | ({"effort_average": row["effort_average"]} if "effort_average" in row else {})
        | {"timing": time_of(data, row["year"], row["season"], 0.5)}
        for row in data.catch
    )


def index(data: StockData) -> pd.DataFrame:
    """A `block` marks a fleet's later catchabilities, where the same crab have more than one q."""
    first_q: dict[tuple[str, ...], int] = {}
    rows = []
    for row in data.index:
        first = first_q.setdefault((row["fleet"], row["sex"], row.get("maturity", "all"), row["units"]), row["q_id"])
        rows.append(
            _who(row)
            | {"type": "retained" if row.get("kind") == "sel+ret" else "total", "units": row["units"]}
            | {
                "value": row["obs"],
                "cv": cv_cell(row["cv"]) or np.nan,
                "block": "" if row["q_id"] == first else f"q{row['q_id']}",
            }
        )
    return pd.DataFrame(rows)


def bin_names(data: StockData) -> list[str]:
    return [f"{(low + high) / 2:g}" for low, high in pairwise(data.edges)]


def composition(data: StockData, names: list[str]) -> pd.DataFrame:
    """A frame with fewer bins than the model leaves the rest blank, which makes its last a plus group."""
    return pd.DataFrame(
        [
            _who(row) | {"type": row["type"], "sample_size": row["sample_size"]} | dict(zip(names, row["bins"]))
            for row in data.composition
        ],
        columns=["year", "fleet", "sex", "maturity", "shell", "model_season", "type", "sample_size", *names],
    )


def growth(data: StockData) -> pd.DataFrame:
    rows = pd.DataFrame(data.growth).drop(columns="line")
    return rows.assign(cv=rows["cv"].map(cv_cell)) if "cv" in rows else rows


def maturity(data: StockData) -> pd.DataFrame:
    return pd.DataFrame(row | {"fleet": safe_name(row["fleet"])} for row in data.maturity).drop(columns="line")


def warnings(data: StockData, name: str) -> list[str]:
    found = []
    for row in data.growth if data.growth_kind in (1, 4) else ():
        if not 0 < row["increment"] < row["size"]:
            found.append(
                (row["line"], f"an increment of {row['increment']:g} from a size of {row['size']:g} is implausible")
            )
    for kind, rows in (("catch", data.catch), ("index", data.index)):
        for row in rows:
            if row["obs"] < 0 or row["cv"] < 0 or not 0 <= row.get("discard_mortality", 0) <= 1:
                found.append((row["line"], f"this {kind} row has an impossible value, CV or discard mortality"))
            elif row["cv"] > USUAL_CV:
                found.append((row["line"], f"a CV of {row['cv']:g} leaves this {kind} row little weight"))
    for row in data.composition:
        if min(row["bins"]) < 0 or row["sample_size"] < 0:
            found.append((row["line"], "this composition has a negative value"))
    return [f"{name}, line {line}: {message}. It is imported as it stands." for line, message in found]
