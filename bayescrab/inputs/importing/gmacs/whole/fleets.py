"""The fleets of an import: their roles, curves, handling mortality and F, and the penalties."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.inputs.importing.gmacs.reading.control import GIVEN_CURVE, Curve
from bayescrab.inputs.importing.gmacs.reading.folder import Model
from bayescrab.inputs.importing.gmacs.whole.draft import SEXES, Draft, suffix
from bayescrab.inputs.importing.text import toml_key
from bayescrab.inputs.priors import POSITIVE, REAL
from bayescrab.inputs.years import block_label, format_years

_CURVES = {
    0: ("free", []),
    2: ("logistic-width", ["l50", "width"]),
    3: ("logistic-95", ["l50", "l95"]),
    8: ("falling-logistic", ["l50", "slope"]),
    10: ("anchored-logistic", ["slope"]),
    GIVEN_CURVE: ("given", []),
}
_PENALTIES = {6: "recruitment_smoothness", 7: "sex_ratio", 9: "selectivity_smoothness", 10: "initial_smoothness"}


def roles(model: Model) -> dict[str, str]:
    """By GMACS's name for each fleet."""
    fished = {row["fleet"] for row in model.data.catch}
    return {
        fleet: "survey" if fleet not in fished else "bycatch" if is_fixed else "directed"
        for fleet, is_fixed in zip(model.data.fleets, model.projection.is_fixed)
    }


def form_of(model: Model, curve: Curve) -> str:
    """Codes 5 and 6 changed places in layout 3."""
    if curve.kind in (5, 6):
        return "flat" if (curve.kind == 5) == (model.control.layout < 3) else "none"
    return _CURVES[curve.kind][0]


def retention_form(model: Model, fleet: str, sex: int) -> str:
    """Through any sharing."""
    table, k = model.control.retention, model.data.fleets.index(fleet)
    while True:
        sex *= table[0][k].by_sex
        if table[sex][k].kind >= 0:
            return form_of(model, table[sex][k])
        k = -table[sex][k].kind - 1


def _curve(draft: Draft, kind: str, curve: Curve, prefix: str, end: str, who: dict[str, str]) -> dict[str, Any]:
    """Its keys under the fleet. Its parameters and any table go into the draft."""
    if curve.kind < 0:
        return {f"{kind}_like": list(draft.fleets.values())[-curve.kind - 1]}
    keys, names = dict[str, Any]({kind: form_of(draft.model, curve)}), _CURVES.get(curve.kind, ("", []))[1]
    for name, row in zip(names, curve.rows):
        draft.declare(prefix + name + end, row, REAL if name in ("l50", "l95") else POSITIVE)
    if rest := curve.rows[len(names) :]:
        draft.declare(prefix + ("first_bins" if names else "by_size") + end, rest, POSITIVE, draft.bins[: len(rest)])
    if curve.kind == 8:
        keys["free_bins"] = curve.extra
    if kind == "selectivity" and curve.rows:
        keys["scaled"] = bool(curve.scaled or curve.scaled_at)
    if curve.given:
        cells = pd.DataFrame(np.clip(curve.given, 1e-10, 1 - 1e-10), columns=draft.bins)
        table = pd.DataFrame({"year": draft.model.data.first_year + cells.index, **who, "curve": kind}).join(cells)
        changed = table[(cells.diff() != 0).any(axis=1)]
        draft.tables["curves"] = pd.concat([draft.tables.get("curves"), changed])
    return keys


def _curves(draft: Draft, k: int, name: str, is_first_directed: bool) -> dict[str, Any]:
    control, by_sex = draft.model.control, []
    for x in range(draft.model.data.sexes):
        selectivity, retention, who = (
            control.selectivity[x][k],
            control.retention[x][k],
            {"fleet": name, "sex": SEXES[x]},
        )
        own: dict[str, Any] = {}
        if selectivity.by_sex or not x:
            own |= _curve(draft, "selectivity", selectivity, "", f"_{name}{suffix(x)}", who)
        if retention.by_sex or not x:
            own |= _curve(
                draft, "retention", retention, "retention_", f"_{name}" * (not is_first_directed) + suffix(x), who
            )
        if retention_form(draft.model, draft.model.data.fleets[k], x) != "none":
            own["lands"] = bool(retention.lands)
        by_sex.append(own)
    keys = {key: value for key, value in by_sex[0].items() if (key, value) not in (("lands", True), ("scaled", False))}
    if within := control.selectivity[0][k].within:
        keys["within"] = [list(draft.fleets.values())[within - 1]]
    if len(by_sex) == 2:
        keys["by_sex"] = bool(control.selectivity[0][k].by_sex)
        if not control.retention[0][k].by_sex and by_sex[0].get("retention") != "none":
            keys["retention_by_sex"] = False
        inherited = {"lands": True, "scaled": False} | keys | {"retention": "none", "retention_like": None}
        if female := {key: value for key, value in by_sex[1].items() if inherited.get(key) != value}:
            keys["female"] = female
    return keys


def _handling(draft: Draft, fleet: str, parameter: str) -> None:
    """A year with no row takes the rate of the last that has one, or else of the first."""
    model, rates = draft.model, dict[int, float]()
    for row in (row for row in model.data.catch if row["fleet"] == fleet and row["year"] in model.years):
        if rates.setdefault(row["year"], row["discard_mortality"]) != row["discard_mortality"]:
            model.fail("dat", row["line"], "another row of this fleet and year has another discard mortality.")
    by_year = pd.Series(rates, dtype=float).reindex(model.years).ffill().bfill().fillna(0.0)
    draft.document.put("priors", parameter, latest := float(by_year.iloc[-1]), "from the catch rows")
    blocks = {rate: own.index.tolist() for rate, own in by_year[by_year != latest].groupby(by_year, sort=False)}
    if blocks:
        draft.document.put("blocks", parameter, [format_years(years) for years in blocks.values()])
    for rate, years in blocks.items():
        draft.document.put("priors", f"{parameter}_{block_label(years)}", rate)


def _fishing(draft: Draft, k: int, name: str) -> None:
    vector, has_females = draft.model.vector, draft.model.data.sexes == 2
    draft.declare(f"log_F_{name}", vector.mean_f[k])
    if has_females:
        draft.declare(f"log_F_ratio_{name}", vector.female_offsets[k])
    for x, own in enumerate([vector.f_deviations[k], vector.female_deviations[k]]):
        if labels := [f"{year} season {season}" for year, season in own.events]:
            draft.declare(f"F_deviation_{name}{suffix(x)}", own.rows, labels=labels)


def _fishing_penalties(draft: Draft, k: int, name: str) -> None:
    control, vector, stated = draft.model.control, draft.model.vector, dict[str, float]()
    weights, fishing = control.weights.penalties, control.fishing[k]
    for x, own in enumerate([vector.f_deviations[k], vector.female_deviations[k]][: draft.model.data.sexes]):
        on_mean, on_squares = (
            weights[1] * control.weights.fishing[k][x],
            weights[11 + x] * control.weights.fishing[k][2 + x],
        )
        if own.events:
            stated |= {"female_" * x + "mean_deviation": on_mean, "female_" * x + "squares": on_squares}
        else:  # its one row touches no data
            square = (own.rows[0].start if own.rows[0].estimate is None else own.rows[0].estimate) ** 2
            draft.add_constant("penalties: mean_F_deviation", on_mean * square)
            draft.add_constant(f"penalties: F_deviation_squares{suffix(x)}", on_squares * square)
    if weights[2] and vector.f_deviations[k].events:
        if not fishing.target_sd > 0 or math.copysign(1, min(fishing.start, fishing.female_start)) < 0:
            draft.model.fail("ctl", fishing.line, "the penalty on mean F needs an SD above 0, and no negative F.")
        stated |= {
            "target": fishing.start,
            "female_target": (fishing.female_start + 1e-14) * (draft.model.data.sexes - 1),
        }
        stated |= {"target_sd": fishing.target_sd, "target_weight": weights[2]}
    if stated := {key: value for key, value in stated.items() if value}:
        draft.document.put("penalties.fishing", name, stated)


def _other_penalties(draft: Draft) -> None:
    control, data = draft.model.control, draft.model.data
    has_free_curve = any(
        curve.rows and curve.kind == 0
        for table in (control.selectivity, control.retention)
        for sex in table
        for curve in sex
    )
    applies = {6: True, 7: data.sexes == 2, 9: has_free_curve, 10: control.general.initial_state != 0}
    for number, name in _PENALTIES.items():
        if control.weights.penalties[number] and applies[number]:
            draft.document.put("penalties", name, control.weights.penalties[number], f"GMACS's penalty {number}")
    if control.general.initial_state == 3:
        draft.document.put("penalties", "initial_squares", 1.0, "GMACS adds this to every scaled initial state")


def write(draft: Draft) -> None:
    model, role = draft.model, roles(draft.model)
    first_directed = next(fleet for fleet in role if role[fleet] == "directed")
    _other_penalties(draft)
    for k, (fleet, name) in enumerate(draft.fleets.items()):
        draft.document.comment("priors", name)
        keys, events = {"role": role[fleet]}, model.vector.f_deviations[k].events
        if role[fleet] != "survey" and (closed := set(model.years) - {year for year, _ in events}):
            keys["closed"] = format_years(closed)
        draft.document.put_all(f"fleets.{toml_key(name)}", keys | _curves(draft, k, name, fleet == first_directed))
        if role[fleet] != "survey":
            _handling(draft, fleet, "handling_mortality" + f"_{name}" * (fleet != first_directed))
        if events:
            _fishing(draft, k, name)
        _fishing_penalties(draft, k, name)
