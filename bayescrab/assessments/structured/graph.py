"""The part of a PyMC model that runs from biology and gear to the data."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescrab.assessments.structured.assessment import Structured
from bayescrab.assessments.structured.design import Design, design
from bayescrab.population import data_kernels, likelihoods, ops
from bayescrab.population.parameters import Parameters, Tensor, data, log_amounts
from bayescrab.population.stock import Stock

NOTICEABLE_F = 0.1


@dataclass(frozen=True)
class Biology:
    M: Tensor  # group, maturity
    die_off_keys: np.ndarray  # year, group, maturity: the parameter for survival of any die-off
    molt: Tensor  # year, group, size
    growth: Tensor  # group, size, size
    maturing: Tensor  # year, group, size
    entry: Tensor  # group, size
    capture: Tensor  # fleet, group, size; a survey's includes its q
    retention: Tensor  # fleet, group, size


@dataclass(frozen=True)
class Baseline:
    """The stock at equilibrium under the priors' centres, scaled to the surveys. Vague priors are centred on it."""

    recruits: np.ndarray  # group
    numbers: np.ndarray  # group, maturity, size
    row_q: np.ndarray  # for each index row, the catchability beyond its fleet's that would match it


def coords(spec: Structured) -> dict[str, list]:
    return {
        "year": spec.years,
        "fishery_year": spec.years[:-1],
        "recruit_year": spec.years[1:],
        spec.group_dim: spec.groups,
        "maturity": ["immature", "mature"] if spec.maturities == 2 else ["all"],
        "size": spec.bins,
        "size_after": spec.bins,
        "fleet": list(spec.fleets),
        "fishery": list(spec.fisheries) or ["none"],
    }


def _curves(capture: Tensor, retention: Tensor) -> Tensor:
    return pt.concatenate([capture, capture * retention, capture * (1 - retention)])


def baseline(spec: Structured, p: Parameters, life: Biology) -> Baseline:
    M, molt, growth, maturing, entry, curves = p.evaluate(
        spec.centres(), life.M, life.molt, life.growth, life.maturing, life.entry, _curves(life.capture, life.retention)
    )
    groups = len(spec.groups)
    landed = curves[len(spec.fleets)][None]
    stock = Stock(
        numbers=np.zeros(0),
        M=M[None, ..., None],
        weight=spec.weight[0],
        currency=spec.weight[0],
        fishery_time=np.zeros(groups),
        mating_time=np.zeros(groups),
        retained=landed,
        discarded=0 * landed,
        bycatch={},
        molt=molt.mean(axis=0)[None],
        growth=growth[None],
        maturing=maturing.mean(axis=0)[None],
        entry=entry[None],
        sizes=np.array(spec.bins),
    )
    f = np.array([spec.centres().get("F", 0.0)])
    numbers = stock.equilibrium(f, np.ones((1, groups))).numbers[0]
    if (rows := spec.observations.get("index")) is None:
        return Baseline(np.ones(groups), numbers, np.ones(0))

    plan, years = design(spec), len(spec.years)
    states = np.tile(np.concatenate([numbers, numbers / 2], axis=1), (years, 1, 1, 1))
    ones = np.ones(states.shape[:3]), np.ones((years, groups, max(len(spec.fisheries), 1)))
    per_recruit = data_kernels.observe(
        states,
        np.ones_like(states[:, :, 0]),
        *ones,
        np.ascontiguousarray(curves),
        plan.weights,
        plan.terms,
        _rows(plan),
    )[0][: len(rows)]
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.ma.masked_invalid(np.log(rows["value"].to_numpy() / per_recruit))
    keys = np.array([spec.q_key(row) for row in rows.itertuples()])
    anchored = (keys == "1") & (rows["fleet"] == spec.main_survey).to_numpy()
    first_group = np.array([groups[0] for groups in rows["groups"]])
    level = np.zeros(groups)
    for group in range(groups):
        own = logs[anchored & ((first_group == group) | (not spec.areas))]
        level[group] = own.mean() if own.count() else _level_from_catch(spec, numbers[group], group)
    row_q = np.ones(len(rows))
    for key in set(keys) - {"1"}:
        row_q[keys == key] = np.exp(np.ma.filled((logs - level[first_group])[keys == key].mean(), 0.0))
    recruits = likelihoods.relative(np.exp(level), 1.0)
    return Baseline(recruits, numbers * recruits[:, None, None], row_q)


def _level_from_catch(spec: Structured, numbers: np.ndarray, group: int) -> float:
    """With no survey to give the scale, take the log recruitment at which the mean catch is a tenth of the stock."""
    if (rows := spec.observations.get("catch")) is None:
        return 0.0
    stock = np.where(rows["units"] == "biomass", (numbers * spec.weight[0, group]).sum(), numbers.sum())
    return float(np.log(10 * np.mean(rows["value"] / stock)))


def _rows(plan: Design) -> np.ndarray:
    return np.array([plan.counts[0] + plan.counts[1], plan.counts[2]])


def _effort(spec: Structured, p: Parameters) -> Tensor:
    """F by year, group and fishery: lognormal about each fleet's typical value, and exactly zero when closed."""
    slots = np.zeros((len(spec.years) - 1, len(spec.groups), max(len(spec.fisheries), 1)), int)
    labels, means, sds, unrecorded = [], [], [], []
    catches = spec.observations["catch"].itertuples() if "catch" in spec.observations else ()
    recorded = {(row.fleet, row.year, group) for row in catches for group in row.groups}
    for (fleet, groups), is_open in spec.effort.items():
        for year in np.flatnonzero(is_open):
            who = "" if len(groups) == len(spec.groups) else f" {spec.groups[groups[0]]}"
            labels.append(f"{fleet}{who} {spec.years[year]}")
            means.append(spec.named("F", fleet, groups[0]))
            sds.append(spec.named("F_sd", fleet, groups[0]))
            is_recorded = any((fleet, spec.years[year], group) in recorded for group in groups)
            unrecorded.append(fleet != spec.directed and not is_recorded and bool(spec.observations))
            slots[year, list(groups), list(spec.fisheries).index(fleet)] = len(labels)
    if not labels:
        return data("no_effort", slots)
    pm.modelcontext(None).add_coord("open_fishery", labels)
    # Unrecorded bycatch is free to roam until its F is large enough to show in the surveys. On the log scale that
    # is a wall, where NUTS diverges.
    bend = np.where(unrecorded, NOTICEABLE_F, np.nan)
    log_f = log_amounts("log_F", pt.log(p.take(means)), p.take(sds), bend, "open_fishery")
    return pt.concatenate([pt.zeros(1), pt.exp(log_f)])[data("effort_slots", slots, integer=True)]


def _with_old_shell(numbers: Tensor, survival: Tensor, molt: Tensor) -> Tensor:
    """Add the crab that did not molt last spring. Their share in the first year is taken to be that of the second."""
    unmolted = (numbers[:-1] * survival)[:, :, 0].set(numbers[:-1, :, 0] * survival[:, :, 0] * (1 - molt))
    first = numbers[:1] * unmolted[:1] / (numbers[1:2] + 1e-100)
    return pt.concatenate([numbers, pt.concatenate([first, unmolted])], axis=2)


def run(
    spec: Structured,
    p: Parameters,
    life: Biology,
    base: Baseline,
    initial: Tensor,
    recruits: Tensor,
    error_by_group: Tensor | None = None,
    first_bin_survival: Tensor | None = None,
) -> Tensor:
    """Add the dynamics and every observation to the model. Returns numbers by year, group, maturity and size."""
    fishery_time, interval = spec.timing()
    timing = data("fishery_time", fishery_time[:-1])[:, :, None]
    M = life.M - pt.log(p.take(life.die_off_keys)) if spec.die_offs else life.M
    natural, before = pt.exp(-M * data("survey_interval", interval)[:, :, None]), pt.exp(-M * timing)

    effort, fisheries = _effort(spec, p), max(len(spec.fisheries), 1)
    handling = p.take([spec.named("handling_mortality", name) for name in spec.fisheries] or ["0"])[:, None, None]
    lethal = life.capture[:fisheries] * (handling + (1 - handling) * life.retention[:fisheries])
    fishing, exposure = ops.pulse(effort, lethal)
    carried = fishing
    if first_bin_survival is not None:
        carried = fishing[:, :, 0].set(fishing[:, :, 0] * first_bin_survival / natural[:, :, 0])
    numbers = ops.recursion(initial, recruits, life.entry, natural, carried, life.molt, life.growth, life.maturing)

    plan = design(spec)
    if len(plan.terms):
        states = numbers
        if plan.has_shell:
            states = _with_old_shell(numbers, natural[..., None] * carried[:, :, None], life.molt)
            before = pt.concatenate([before, before], axis=2)
        tables = (
            data("term_weights", plan.weights),
            data("terms", plan.terms, True),
            data("term_rows", _rows(plan), True),
        )
        amounts, cells = ops.observe(states, exposure, before, effort, _curves(life.capture, life.retention), *tables)
        _observe(spec, p, base, amounts, cells, error_by_group)

    group = spec.group_dim
    mature = numbers * data("currency", spec.weight * spec.currency_mask)
    at_mating = pt.exp(-M * pt.maximum(timing, data("mating_time", spec.settings.dynamics.mating_time)))
    for name, value, dims in [
        ("survey_biomass", mature.sum(axis=(2, 3)), ("year", group)),
        (
            "mating_biomass_by_group",
            (mature[:-1] * at_mating[..., None] * fishing[:, :, None]).sum(axis=(2, 3)),
            ("fishery_year", group),
        ),
        ("recruits", recruits, ("recruit_year", group)),
        ("fishing_mortality", effort, ("fishery_year", group, "fishery")),
        ("terminal_numbers", numbers[-1], (group, "maturity", "size")),
        ("natural_mortality", life.M, (group, "maturity")),
        ("capture", life.capture, ("fleet", group, "size")),
        ("lethal", lethal, ("fishery", group, "size")),
        ("retention_at_size", life.retention[0], (group, "size")),
        ("molting", life.molt[-1], (group, "size")),
        ("growth_matrix", life.growth, (group, "size", "size_after")),
        ("maturing", life.maturing.mean(axis=0), (group, "size")),
        ("entry", life.entry, (group, "size")),
    ]:
        pm.Deterministic(name, value, dims=dims)
    return numbers


def _observe(
    spec: Structured, p: Parameters, base: Baseline, amounts: Tensor, cells: Tensor, error_by_group: Tensor | None
) -> None:
    count = 0
    if (rows := spec.observations.get("index")) is not None:
        count = len(rows)
        q = p.take([spec.q_key(row) for row in rows.itertuples()]) * data("index_q", base.row_q)
        error = p.take([spec.error_key(row) for row in rows.itertuples()])
        if error_by_group is not None:
            error = error * error_by_group[data("index_group", [groups[0] for groups in rows["groups"]], True)]
        likelihoods.lognormal("index", rows, amounts[data("index_amounts", range(count), True)] * q, error)
    if (rows := spec.observations.get("catch")) is not None:
        likelihoods.lognormal("catch", rows, amounts[data("catch_amounts", range(count, count + len(rows)), True)])
    if (rows := spec.observations.get("composition")) is not None:
        floor = data("composition_floor", [spec.settings.observation.composition_floor])
        shares = ops.shares(cells, floor, data("composition_top", rows["top"], True))
        weighted = "composition_theta" in spec.parameters
        theta = p.take([f"composition_theta[{series}]" for series in rows["series"]]) if weighted else None
        likelihoods.composition(rows, spec.proportions, shares, theta)
