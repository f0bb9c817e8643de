"""The data of an import, as tables with named series. Each row of the data file is a row here."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.inputs.importing.gmacs.lone.tables import cv_cell
from bayescrab.inputs.importing.gmacs.reading.control import Frame, periods
from bayescrab.inputs.importing.gmacs.reading.folder import Model
from bayescrab.inputs.importing.gmacs.reading.stock_data import Row
from bayescrab.inputs.importing.gmacs.whole.draft import SEXES, Draft, distinct
from bayescrab.inputs.importing.gmacs.whole.fleets import retention_form
from bayescrab.inputs.priors import POSITIVE

_LIKELIHOODS = {1: "multinomial", 2: "robust", 6: "dirichlet-multinomial"}


@dataclass(frozen=True)
class Group:
    """Frames of compositions that are joined, row for row."""

    frames: list[Frame]
    samples: list[tuple[Row, ...]]


def composition_groups(model: Model) -> list[Group]:
    data, groups = model.data, []
    for _, members in groupby(enumerate(model.control.frames), lambda member: member[1].group):
        numbers, frames = zip(*members)
        by_frame = [[_cut(model, row) for row in data.composition if row["frame"] == number] for number in numbers]
        for rows in by_frame[1:]:
            if [row["year"] for row in rows] != [row["year"] for row in by_frame[0]]:
                model.fail("ctl", frames[0].group.line, f"the frames of group {frames[0].group} differ in their years.")
        groups.append(Group(list(frames), list(zip(*by_frame))))
    return groups


def likelihoods_of(groups: list[Group]) -> list[str]:
    return [_LIKELIHOODS[group.frames[-1].likelihood] for group in groups]


def _cut(model: Model, row: Row) -> Row:
    """A worded frame loses the bins beyond its sex's highest class."""
    top = (
        model.data.top_bins[SEXES.index(row["sex"])]
        if row["sex"] in SEXES and row.get("worded")
        else len(model.data.edges) - 1
    )
    if len(row["bins"]) > top and not row.get("worded"):
        model.fail("dat", row["line"], "this composition has more bins than the model has classes.")
    return row | {"bins": row["bins"][:top], "cut": any(row["bins"][top:])}


def series_names(draft: Draft, series: list[list[Row]], traits: list[str]) -> list[str]:
    """Each by its fleet, and by whatever tells it from that fleet's others."""

    def common(rows: list[Row], trait: str) -> str:
        if trait == "years":
            return f"{min(row['year'] for row in rows)}_{max(row['year'] for row in rows)}"
        values = {row[trait] for row in rows}
        return "" if len(values) > 1 else str(values.pop()).replace("both", "").replace("all", "")

    names = [draft.fleets[rows[0]["fleet"]] if rows else "empty" for rows in series]
    for trait in [*traits, "years"]:
        words = [common(rows, trait) if rows else "" for rows in series]
        alike = [{word for other, word in zip(names, words) if other == name} for name in names]
        names = [name + f"_{word}" * (bool(word) and len(own) > 1) for name, word, own in zip(names, words, alike)]
    return distinct(names)


def _who(draft: Draft, row: Row, series: str) -> Row:
    return {
        "year": row["year"],
        "model_season": row["season"],
        "series": series,
        "fleet": draft.fleets[row["fleet"]],
        "sex": row["sex"],
    }


def _table(rows: list[Row], key: list[str]) -> pd.DataFrame:
    """Rows that would be the same in every other way are numbered as samples."""
    table = pd.DataFrame(rows)
    if (repeats := table.groupby(key).cumcount()).any():
        table.insert(2, "sample", repeats + 1)
    return table


def _is_empty(model: Model, row: Row, kind: str) -> bool:
    """Whether GMACS predicts next to nothing of this type, as it does for discards where all are retained."""
    sexes = [SEXES.index(row["sex"])] if row["sex"] in SEXES else range(model.data.sexes)
    return {retention_form(model, row["fleet"], x) for x in sexes} == {
        {"retained": "none", "discard": "flat"}.get(kind)
    }


def _catches(draft: Draft) -> list[str]:
    model, rows = draft.model, []
    frames = [[row for row in model.data.catch if row["frame"] == n] for n in range(model.data.catch_frames)]
    names = series_names(draft, frames, ["type", "sex", "season"])
    for name, own, weight in zip(names, frames, model.control.weights.catches):
        inside = [row for row in own if row["year"] in model.years]
        from_effort = any(row["effort"] and not row["obs"] * row["mult"] for row in inside)
        draft.document.put("catches", name, {"weight": weight} | ({"from_effort": True} if from_effort else {}))
        for row in inside if weight else ():
            if _is_empty(model, row, row["type"]):
                model.fail("dat", row["line"], f"this fleet's retention curve leaves it no {row['type']} catch.")
            if from_effort and not any(other["effort"] and other["obs"] * other["mult"] for other in inside):
                model.fail("dat", row["line"], "no row of this frame has both a catch and an effort.")
        rows += [
            _who(draft, row, name)
            | {"type": row["type"], "units": row["units"], "catch": row["obs"] * row["mult"] or np.nan}
            | {"cv": cv_cell(row["cv"]), "effort": row["effort"] or np.nan}
            for row in own
        ]
    draft.document.comment(
        "data", "A catch is GMACS's times its multiplier. Its zeros are NA here, since F is estimated for them."
    )
    draft.tables["catch"] = _table(rows, ["year", "model_season", "series", "fleet", "sex", "type"])
    return names


def _indices(draft: Draft) -> list[str]:
    model, control, rows = draft.model, draft.model.control, []
    series = [[row for row in model.data.index if row["q_id"] == n + 1] for n in range(model.data.index_series)]
    kinds = {row["frame"]: row["kind"] for row in model.data.index}
    names = series_names(draft, series, ["sex", "maturity"])
    q = ["q", *(f"q_{name}" for name in names[1:])]
    draft.document.comment("priors", "Catchability and extra CV of each index")
    for n, (index, extra) in enumerate(zip(control.indices, control.extra_cvs)):
        draft.document.put("indices", names[n], {"weight": index.weight})
        for own, parameters in ((index.q, q), (extra, [f"extra_cv_{name}" for name in names])):
            if own.row:
                draft.declare(parameters[n], own.row, POSITIVE)
            else:
                draft.share(parameters[n], parameters[own.copies - 1])
        kind = "retained" if kinds.get(n) == "sel+ret" else "total"
        for row in series[n]:
            if _is_empty(model, row, kind):
                model.fail("dat", row["line"], "this index is of retained crab, and its fleet retains none.")
            rows.append(
                _who(draft, row, names[n])
                | {"maturity": row["maturity"], "type": kind, "units": row["units"], "value": row["obs"]}
                | {"cv": cv_cell(row["cv"]) or np.nan, "timing": row["timing"]}
            )
    for n, index in enumerate(control.indices):
        if index.q.copies:
            draft.follow(q[n], q[index.q.copies - 1])
    if rows:
        draft.tables["index"] = _table(rows, ["year", "model_season", "series", "fleet", "sex", "maturity", "units"])
    return names


def _part(draft: Draft, row: Row, is_joined: bool) -> Row:
    """The classes that GMACS predicts for a row, which ignores some of its codes."""
    data = draft.model.data
    maturity = row["maturity"] if data.maturities == 2 and row["sex"] != "both" else "all"
    part = {"maturity": maturity, "shell": row["shell"] if data.shells == 2 else "all", "type": row["type"]}
    if _is_empty(draft.model, row, row["type"]):  # next to nothing, in the proportions of the total
        if is_joined:
            draft.model.refuse(
                "dat", row["line"], f"a joined composition of {row['type']} crab, of which there are none,"
            )
        part["type"] = "total"
    return part


def _compositions(draft: Draft, indices: list[str], joining: str) -> list[str]:
    model, groups, rows, document = draft.model, composition_groups(draft.model), [], draft.document
    members = [[row for sample in group.samples for row in sample] for group in groups]
    names = series_names(draft, members, ["type", "sex", "maturity", "shell"])
    likelihoods = likelihoods_of(groups)
    usual = max(likelihoods, key=likelihoods.count, default="multinomial")
    for name, group, likelihood in zip(names, groups, likelihoods):
        last, is_joined = group.frames[-1], len(group.frames) > 1
        log_multiplier, keys = model.vector.log_multipliers[last.group - 1], dict[str, Any](weight=last.weight)
        if likelihood == "dirichlet-multinomial":
            draft.declare(f"log_theta_{name}", log_multiplier)
            keys["floor"] = 0.0
        multiplier = last.multiplier * (1.0 if "floor" in keys else float(np.exp(min(log_multiplier.start, 700))))
        keys |= {"multiplier": multiplier} if multiplier != 1 else {}
        keys |= {"likelihood": likelihood} if likelihood != usual else {}
        document.put("compositions", name, keys | ({"joined": True} if is_joined else {}))
        for sample in group.samples:
            for n, (row, frame) in enumerate(zip(sample, group.frames), 1):
                scaled_by = indices[frame.index - 1] if frame.index and is_joined else ""
                rows.append(
                    _who(draft, row, name)
                    | _part(draft, row, is_joined)
                    | {"part": n, "index": scaled_by, "sampled_as": ["catch", "survey"][frame.predicted_as - 1]}
                    | {"sample_size": row["sample_size"], **dict(zip(draft.bins, row["bins"]))}
                )
    given = [row for own in members for row in own]
    if ignored := sum(row[code] != own[code] for row, own in zip(given, rows) for code in ("maturity", "shell")):
        draft.notes.append(
            f"GMACS ignores {ignored} maturity or shell codes of the compositions, so they are 'all' here."
        )
    if cut := sum(row["cut"] for row in given):
        draft.notes.append(f"GMACS throws away the crab beyond their sex's highest class in {cut} compositions.")
    if rows:
        table = _table(rows, ["year", "series", "part"])
        table = table.reindex(columns=[*(column for column in table if column not in draft.bins), *draft.bins])
        draft.tables["composition"] = table.drop(
            columns=["index"] * (not table["index"].any()) + ["part"] * (int(table["part"].max()) == 1)
        )
    document.put_all("observation", {"composition": usual, "composition_floor": 1e-8, "discard_floor": 1e-8})
    if any(len(group.frames) > 1 for group in groups):
        document.put("observation", "joining", joining, "what each part of a joined sample counts for")
    if model.data.maturities == 2:
        document.put("observation", "exposure", "mature")
    return names


def _tags(draft: Draft) -> pd.DataFrame:
    model, rows, bins = draft.model, [], range(1, len(draft.bins) + 1)
    for row in model.data.growth:
        own = model.control.growth[SEXES.index(row["sex"])]
        groups = [own.group] if own.matrices else sorted({parameter.group for parameter in own.rows})
        held = pd.factorize(pd.Series(zip(*(periods(model.control.groups[g], model.years) for g in groups))))[
            0
        ].tolist()
        is_known = row["release"] in bins and row["recapture"] in bins and row["matrix_id"] - 1 in held
        is_known &= row["recapture_fleet"] in range(1, len(draft.fleets) + 1) and row["years_out"] in range(1, 51)
        if not (is_known and row["count"] >= 0 and row["recapture_year"] in range(model.years[0], model.years[-1] + 2)):
            model.fail(
                "dat", row["line"], "this tag's class, period, fleet, year or count is not one that the model has."
            )
        rows.append(
            {"size": draft.bins[int(row["release"]) - 1], "recapture_size": draft.bins[int(row["recapture"]) - 1]}
            | {"years_out": int(row["years_out"]), "count": row["count"], "sex": row["sex"]}
            | {
                "fleet": list(draft.fleets.values())[int(row["recapture_fleet"]) - 1],
                "year": int(row["recapture_year"]),
            }
            | {"growth_year": model.years[held.index(row["matrix_id"] - 1)], "molt_year": model.years[0]}
        )
    return pd.DataFrame(rows)


def _growth(draft: Draft, version: int) -> None:
    model, data, weight = draft.model, draft.model.data, draft.model.control.weights.growth
    if not data.growth:
        return
    for row in data.growth:
        if row["sex"] not in SEXES[: data.sexes]:
            model.fail("dat", row["line"], "each crab of the growth data must be of a sex that the model has.")
    if data.growth_kind == 3:
        name, kind, table, why = "tags", "tag", _tags(draft), "their weight is 0" * (not weight)
    else:
        table = pd.DataFrame(data.growth).drop(columns="line").rename(columns={"cv": "log_sd"})
        name, kind, weight = "growth", "growth", weight if version < 24 else 1.0
        is_linear = {own.increment == 1 and own.matrix != 1 for own in model.control.growth}
        if version >= 22 and (data.growth_kind == 4 or len(is_linear) > 1):
            option = (
                "fitting increments by a gamma (kind 4)" if data.growth_kind == 4 else "one sex's linear growth alone"
            )
            model.refuse("dat", data.growth_kind.line, option)
        reasons = {"it does so only from 2.20.22": version < 22, "growth is not linear": is_linear != {True}}
        why = next((reason for reason, holds in (reasons | {"their weight is 0": not weight}).items() if holds), "")
    if why:
        draft.unfitted[name] = table
        draft.notes.append(
            f"GMACS reads {len(table)} rows of growth data and does not fit them: {why}. They are in {name}.csv."
        )
        return
    draft.tables[name] = table
    if weight != 1:
        draft.document.put("observation", "weights", {kind: weight})
    for row in data.growth if name == "growth" else ():
        if min(row["increment"], row["cv"]) <= 0:
            model.fail("dat", row["line"], "an increment and its CV must be above 0.")
    if name == "growth":
        draft.document.put("priors", "increment_error", 0.0, "GMACS has no error beyond each crab's own")


def write(draft: Draft, version: int, joining: str) -> dict[str, list[str]]:
    """Returns the names of the series of each kind, in GMACS's order."""
    names = {"catch": _catches(draft), "index": _indices(draft)}
    names["composition"] = _compositions(draft, names["index"], joining)
    _growth(draft, version)
    return names
