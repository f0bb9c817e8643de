"""What an import changes for its posterior, and the scenarios that test its author's weights.

Each rule looks at the model's form and its control file, and never at its stock or its estimates.
"""

import re
from collections.abc import Iterator
from typing import Any

from bayescrab.inputs.importing.gmacs.reading.parameters import UNIFORM, Row
from bayescrab.inputs.importing.gmacs.whole.draft import Draft
from bayescrab.inputs.importing.text import toml_key

type Keys = dict[str, Any]

_CENTRING = 10_000.0  # the weight that most GMACS models put on the mean deviation
_MIDPOINT_CV, _WIDTH_CV, _UNINFORMED_CV = 0.2, 0.5, 0.1
_RATIO_SD, _BLOCK_SD = 0.5, 1.5


def _flat(draft: Draft) -> Iterator[tuple[str, Row]]:
    """The single parameters that are estimated with only bounds for a prior."""
    for name, (row, *others) in draft.declared.items():
        if row.phase and row.prior == UNIFORM and not others:
            yield name, row


def _about_its_start(row: Row, cv: float) -> Keys:
    return {"dist": "lognormal", "median": row.start, "cv": cv, "lower": max(row.lower, 0.0), "upper": row.upper}


def _centred_f(draft: Draft) -> Keys:
    vector, weights = draft.model.vector, draft.model.control.weights
    return {
        f"penalties.fishing.{name}.mean_deviation": _CENTRING
        for k, name in enumerate(draft.fleets.values())
        if vector.mean_f[k].phase and vector.f_deviations[k].events
        if weights.penalties[1] * weights.fishing[k][0] < _CENTRING / 10
    }


def _curve_priors(draft: Draft) -> Keys:
    control, fished = draft.model.control, [bool(own.events) for own in draft.model.vector.f_deviations]
    curves = [curve for sex in control.retention for curve in sex]
    curves += [curve for sex in control.selectivity for curve, has_f in zip(sex, fished) if has_f and not curve.scaled]
    rows = {id(row) for curve in curves for base in curve.rows[:2] * bool(curve.kind) for row in (base, *base.blocks)}
    return {
        f"priors.{name}": _about_its_start(row, _MIDPOINT_CV if re.match("(retention_)?l(50|95)", name) else _WIDTH_CV)
        for name, row in _flat(draft)
        if id(row) in rows
    }


def _uninformed_curves(draft: Draft) -> Keys:
    data, selectivity = draft.model.data, draft.model.control.selectivity
    seen = {list(draft.fleets).index(row["fleet"]) for row in (*data.composition, *data.index)}
    seen |= {
        other - 1 for sex in selectivity for k in seen for other in (-sex[k].kind, sex[k].within) if other > 0
    }  # the curves that those copy, or lie within
    curves = [curve for sex in selectivity for k, curve in enumerate(sex) if k not in seen and curve.kind > 0]
    rows = {id(row) for curve in curves for base in curve.rows for row in (base, *base.blocks)}
    return {
        f"priors.{name}": _about_its_start(row, _UNINFORMED_CV)
        for name, (row, *_) in draft.declared.items()
        if id(row) in rows and row.phase and row.start > 0 and re.match("l(50|95)", name)
    }


def _recruit_sizes(draft: Draft) -> Keys:
    row = dict(_flat(draft)).get("recruit_size_scale")
    is_ridge = row and row.start > 0 and draft.declared["recruit_size"][0].phase
    return {"priors.recruit_size_scale": _about_its_start(row, _WIDTH_CV)} if row and is_ridge else {}


def _mortality_ratios(draft: Draft) -> Keys:
    blocks = {id(row) for own in draft.model.control.mortality for row in own.blocks}
    return {
        f"priors.{name}": {"dist": "normal", "mean": 0.0, "sigma": _BLOCK_SD if id(row) in blocks else _RATIO_SD}
        | {"lower": row.lower, "upper": row.upper}
        for name, row in _flat(draft)
        if name.startswith("log_ratio_M")
    }


def _free_sex_ratio(draft: Draft) -> Keys:
    return {"recruitment.sum_to_zero": False} if draft.model.vector.sex_logits[0].phase else {}


_RULES = {
    "centred-F": (
        _centred_f,
        "Data tell only the sum of a fleet's mean log F and each deviation, so the two drift apart until they meet "
        "their bounds. This holds the mean deviation at 0, and leaves each year's F as free as it was.",
    ),
    "free-sex-ratio": (
        _free_sex_ratio,
        "The logits of recruits' sex ratio need not add up to 0. Each sex's recruits can then be sampled on their "
        "own scale.",
    ),
    "M-ratio-priors": (
        _mortality_ratios,
        "A flat prior on the log of a multiple of M leaves a plateau where crab all die or none do. These are normal "
        "about no change, within the same bounds.",
    ),
    "curve-priors": (
        _curve_priors,
        "A fishery's curve that is not scaled to 1 can slide beyond the largest crab while F rises to match. These "
        "priors are lognormal about the control file's starts, within the same bounds.",
    ),
    "uninformed-curves": (
        _uninformed_curves,
        "With no sizes from this fleet, its curve can slide beyond nearly every crab, where F is very large and hard "
        "to sample. These priors hold its midpoint near the control file's start, in place of the author's.",
    ),
    "recruit-size-prior": (
        _recruit_sizes,
        "With recruits' mean size estimated too, their scale runs down a funnel towards 0. This prior is lognormal "
        "about the control file's start, within the same bounds.",
    ),
}


def _scenarios(draft: Draft, indices: list[str], likelihoods: dict[str, str]) -> dict[str, Keys]:
    scenarios: dict[str, Keys] = {}
    for likelihood, title in (("multinomial", "multinomial"), ("dirichlet-multinomial", "Dirichlet-multinomial")):
        if set(likelihoods.values()) - {likelihood}:
            own = (
                {f"compositions.{name}.likelihood": likelihood for name in likelihoods}
                if len(set(likelihoods.values())) > 1
                else {}
            )
            scenarios[f"{title} compositions"] = {"observation.composition": likelihood} | own
    control = draft.model.control
    rows = [(control.extra_cvs[own.copies - 1] if own.copies else own).row for own in control.extra_cvs]
    if fixed := [
        name for name, index, row in zip(indices, control.indices, rows) if index.weight and row and not row.phase
    ]:
        scenarios["an extra CV on each index"] = {
            f"priors.extra_cv_{name}": {"dist": "lognormal", "median": 0.2, "cv": 1.0} for name in fixed
        }
    return scenarios


def write(draft: Draft, indices: list[str], likelihoods: dict[str, str]) -> None:
    document, found = draft.document, {name: keys for name, (rule, _) in _RULES.items() if (keys := rule(draft))}
    if found:
        document.put("", "use_departures", True, "false samples the model with none of the [departures] below")
        document.comment(
            "departures",
            "Changes for the posterior, in order. `replay` and `point` leave them out, and the report's bridge gives "
            "the effect of each. Delete one to undo it.",
        )
    for name, keys in found.items():
        document.put_all(f"departures.{name}", {"why": _RULES[name][1]} | keys)
    document.put("sampler", "target_accept", 0.95)
    for name, keys in _scenarios(draft, indices, likelihoods).items():
        document.put_all(f"scenarios.{toml_key(name)}", keys)
