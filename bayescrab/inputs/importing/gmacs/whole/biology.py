"""The crab of an import: years and seasons, weights, growth, natural mortality, recruits and the first year."""

import math
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.inputs.importing.gmacs.reading.control import Growth, periods
from bayescrab.inputs.importing.gmacs.reading.parameters import Row
from bayescrab.inputs.importing.gmacs.whole.draft import LOG_ROOT_TWO_PI, SEXES, Draft, suffix
from bayescrab.inputs.priors import CORRELATION, POSITIVE, REAL

_INCREMENTS = {1: "declining", 3: "by-size", 4: "power"}
_SPREADS = {3: "gamma", 4: "gamma-size", 8: "normal"}
_INITIAL = {0: "unfished", 2: "free", 3: "scaled"}


def _changes[T](years: range, by_year: list[T]) -> dict[int, T]:
    """The first year, and those that differ from the year before."""
    return {year: own for at, (year, own) in enumerate(zip(years, by_year)) if not at or own != by_year[at - 1]}


def _seasons(draft: Draft) -> None:
    data, document = draft.model.data, draft.document
    varies = any(shares != data.season_shares[-1] for shares in data.season_shares)
    document.put("seasons", "shares", data.season_shares[-1], "of M" + "; seasons.csv has each year's" * varies)
    document.put("seasons", "molt", data.growth_season, "at the end of this season")
    document.put("seasons", "recruits", data.recruit_season, "at the end of this season")
    document.put("seasons", "mating", data.mating_season, "at the start of this season")
    if varies:
        columns = [f"season_{n + 1}" for n in range(len(data.season_types))]
        draft.tables["seasons"] = pd.DataFrame(
            data.season_shares, pd.Index(draft.model.years, name="year"), columns
        ).reset_index()


def _weights(draft: Draft) -> None:
    data, control = draft.model.data, draft.model.control
    classes = [
        f"mature_{sex}" if state < data.maturities - 1 else sex
        for sex in SEXES[: data.sexes]
        for state in range(data.maturities)
    ]
    by_class = dict(sorted(zip(classes, control.weights_at_size), key=lambda item: item[0].startswith("mature")))
    if control.weight_code == 1:
        draft.document.put("dynamics", "weight_curves", {name: rows[0] for name, rows in by_class.items()})
        return
    by_year = _changes(range(data.first_year, data.last_year + 2), list(zip(*by_class.values())))
    table = pd.concat(
        pd.DataFrame({"year": year, "size": draft.bins, **dict(zip(by_class, own))}) for year, own in by_year.items()
    )
    draft.tables["weights"] = table if len(by_year) > 1 else table.drop(columns="year")


def _given[T](draft: Draft, group: int, tables: list[T]) -> dict[int, T]:
    years = draft.model.years
    return _changes(years, [tables[period] for period in periods(draft.model.control.groups[group], years)])


def _growth_of(draft: Draft, x: int, own: Growth) -> dict[str, Any]:
    end, settings = suffix(x), dict[str, Any](increment="given")
    if own.matrix != 1:
        settings = {"increment": _INCREMENTS[own.increment], "spread": _SPREADS[own.matrix]}
        *mean, scale = own.rows
        if own.increment == 3:
            draft.declare(f"growth_increment{end}", mean, labels=draft.bins)
        for name, row in zip({1: ["intercept", "decline"], 3: [], 4: ["log_factor", "power"]}[own.increment], mean):
            draft.declare(f"growth_{name}{end}", row)
        draft.declare(
            f"growth_{'log_' * (own.increment == 4)}scale{end}", scale, REAL if own.increment == 4 else POSITIVE
        )
    for name, row, support in zip(("l50", "cv"), own.molt_rows, (REAL, POSITIVE)):
        draft.declare(f"molt_{name}{end}", row, support)
    settings |= {"molting": "logistic-cv" if own.molt_rows else "always", "recruit_sizes": "from-zero"}
    return settings | {"recruit_bins": own.recruit_classes, "last_bin": draft.model.data.top_bins[x]}


def _growth(draft: Draft) -> None:
    data, control, matrices, maturation = draft.model.data, draft.model.control, [], []
    for x, own in enumerate(control.growth):
        draft.document.put_all(f"biology.{SEXES[x]}", _growth_of(draft, x, own))
        if data.maturities == 1:
            draft.document.put(f"biology.{SEXES[x]}", "mature", control.mature[x], "the share in each bin")
        beyond = len(draft.bins) - data.top_bins[x]
        for year, matrix in _given(draft, own.group, own.matrices).items() if own.matrices else ():
            cells = pd.DataFrame(np.pad(np.transpose(matrix), (0, beyond)), columns=draft.bins)
            matrices.append(pd.DataFrame({"size": draft.bins, "sex": SEXES[x], "year": year}).join(cells))
        held = periods(control.groups[own.maturing_group], draft.model.years) if own.maturing_shares else []
        for year, period in zip(draft.model.years, held):
            shares = np.pad(own.maturing_shares[period], (0, beyond))
            maturation.append(pd.DataFrame({"size": draft.bins, "sex": SEXES[x], "year": year, "probability": shares}))
    draft.tables |= {
        name: pd.concat(own) for name, own in (("growth_matrix", matrices), ("maturation", maturation)) if own
    }


def _mortality(draft: Draft) -> None:
    data, states, document = draft.model.data, draft.model.control.mortality, draft.document
    names = ["M" + "_immature" * state + suffix(x) for x in range(data.sexes) for state in range(data.maturities)]
    sizes: dict[str, list[float]] = {}
    leaders: dict[str, str] = {}  # for each rate, the one whose blocks it changes by

    def from_size(name: str) -> list[str]:
        return [f"{name}_from_{size:g}".replace(".", "_") for size in sizes[name]]

    for name, own in zip(names, states):
        source = own
        while source.copies:
            other, source = names[source.copies - 1], states[source.copies - 1]
        sizes[name] = [data.edges[at - 1] for at in source.breaks]
        base = f"log_ratio_{name}" if source.relative_to else name
        if source.relative_to:
            document.put("relative", name, names[source.relative_to - 1])
        if own.copies:
            leaders[name] = leaders[other]
            for ours, theirs in zip([base, *from_size(name)], [base.replace(name, other), *from_size(other)]):
                draft.share(ours, theirs)
            for ours, theirs in zip([name, *from_size(name)], [leaders[name], *from_size(other)]):
                draft.follow(ours, theirs if theirs in draft.blocked else leaders[name])
            continue
        for ours, row in zip([base, *from_size(name)], own.rows):
            draft.declare(ours, row, REAL if own.relative_to else POSITIVE)
        leaders[name] = leaders[names[own.follows - 1]] if own.follows else name
        if own.follows:
            draft.follow(name, leaders[name])
        is_ratio, rows = bool(own.block_function), [[row] for row in own.blocks]
        labels = draft.declare_blocks(name, own.group, rows, REAL if is_ratio else POSITIVE, as_log_ratio=is_ratio)
        for ours in from_size(name) if labels else ():
            if is_ratio:
                draft.follow(ours, name)
                continue
            # A block's value is M at every size.
            draft.declare_blocks(ours, own.group, [[] for _ in rows], POSITIVE)
            for label in labels:
                draft.share(f"{ours}_{label}", f"{name}_{label}")
    if data.maturities == 2:
        document.put("dynamics", "immature_M", "own")
    if by_size := {name: own for name, own in sizes.items() if own}:
        document.put("dynamics", "M_from_size", by_size)


def _bias(year: int, ramp: list[float]) -> float:
    first, full, last_full, last = ramp
    if year <= first or year > max(last_full, last):
        return 0.0
    return (
        (year - first) / (full - first)
        if year < full
        else 1.0
        if year <= last_full
        else (last - year) / (last - last_full)
    )


def _recruits(draft: Draft) -> None:
    data, control, vector, document = draft.model.data, draft.model.control, draft.model.vector, draft.document
    r0, _, mean, size, scale, *female, sigma, _, rho = control.core[: 6 + 2 * data.sexes]
    draft.declare("log_mean_recruits", r0 if control.general.initial_state == 0 else mean)
    document.put("priors", "recruitment_sd", math.exp(min(sigma.start, 10)), f"line {sigma.line}")
    draft.declare("recruitment_rho", rho, CORRELATION)
    for name, row in (("recruit_size", size), ("recruit_size_scale", scale)):
        draft.declare(name, row, POSITIVE)
    for name, row in zip(("recruit_size", "recruit_size_scale"), female):
        document.put("relative", f"{name}_female", name)
        draft.declare(f"log_ratio_{name}_female", row)

    document.comment(
        "recruitment", "Recruits go by the year in which they are first seen, which is GMACS's year plus 1."
    )
    document.put("recruitment", "form", "deviations")
    bias = [_bias(data.first_year + n, control.general.bias_ramp) for n in (0, 1)]
    document.put("recruitment", "bias_correction", bias, "GMACS takes its ramp's second year for all later ones")
    by_sex = bool(vector.sex_logits[0].phase)
    for name, rows in [("recruitment_deviation", vector.recruitment), *[("sex_logit", vector.sex_logits)] * by_sex]:
        for year, row in zip(draft.model.years, rows):
            draft.state(f"{name}[{year + 1}]", row)
    if by_sex:
        document.put("dynamics", "recruitment_by_sex", True)
    elif data.sexes == 2:
        if len({row.start for row in vector.sex_logits}) > 1:
            draft.model.refuse("ctl", control.general.sex_ratio_phase.line, "a fixed sex ratio that gmacs.pin varies")
        document.put("priors", "male_share", 1 / (1 + math.exp(-vector.sex_logits[0].start)))


def _first_year(draft: Draft) -> None:
    data, control, general, bins = draft.model.data, draft.model.control, draft.model.control.general, len(draft.bins)
    draft.document.put("dynamics", "initial", _INITIAL[general.initial_state])
    maturities = ["_mature", "_immature"] if data.maturities == 2 else [""]
    states = list(product(SEXES[: data.sexes], maturities, ["", "_old"][: data.shells]))
    if general.initial_state == 0:
        steps = len(states) * (bins - 1) * LOG_ROOT_TWO_PI  # GMACS takes them all to be zero
        draft.add_constant("penalties: initial_smoothness", control.weights.penalties[10] * steps)
        return
    if data.shells == 2:
        draft.document.put("dynamics", "initial_old_shell", True)
    rows = control.core[6 + 2 * data.sexes :]
    if general.initial_state == 3:
        draft.declare("log_initial_total", control.core[1])
        rows.insert(general.reference_class - 1, Row(general.reference_class.line, 0.0, -1.0, 1.0, 0))
    for at, state in enumerate(states):
        draft.declare(f"log_initial_{''.join(state)}", rows[at * bins : (at + 1) * bins], labels=draft.bins)


def write(draft: Draft) -> None:
    data, document = draft.model.data, draft.document
    document.put("dynamics", "first_year", data.first_year)
    document.put(
        "dynamics", "last_year", data.last_year + 1, "the year that advice is for, which is GMACS's last plus 1"
    )
    document.put_all(
        "dynamics", {"bins": data.edges, "sexes": SEXES[: data.sexes], "terminal_molt": data.maturities == 2}
    )
    document.put("dynamics", "fishing", "deviations")
    for part in (_seasons, _weights, _mortality, _growth, _recruits, _first_year):
        part(draft)
