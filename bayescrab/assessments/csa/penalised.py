"""The penalised likelihood of the 2010 St Matthew assessment (its equations, and the weights of its Table 9)."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from bayescrab.assessments.csa.data import CsaData
from bayescrab.assessments.csa.least_squares import AreaFit, Array, Blocks, minimise
from bayescrab.assessments.priors import Priors

RETAINED_WEIGHT, BYCATCH_WEIGHT, DEVIATION_WEIGHT, MOLTING_WEIGHT = 100.0, 2.0, 0.01, 2.0
_GROUNDFISH_TIME = 0.5


class _Area:
    def __init__(self, data: CsaData, priors: Priors, area: int) -> None:
        self.data, self.priors, self.area, self.steps = data, priors, area, len(data.years) - 1
        self.rows = {
            kind: [(i, row) for i, row in enumerate(rows.itertuples()) if row.groups == (area,)]
            for kind, rows in data.observations.items()
        }
        self.open = (
            np.array([data.fishing.effort[fleet, (area,)] for fleet in data.layout.fleets.fisheries])
            .reshape(-1, self.steps)
            .T
        )
        self.observed_f = np.zeros_like(self.open, bool)
        for _, row in self.rows.get("catch", []):
            self.observed_f[row.year - data.years[0], data.layout.fleets.fisheries.index(row.fleet)] = True
        self.fishery_time, self.interval = data.fishery_time[:, area], data.interval[:, area]
        self.handling = [
            priors.centre(data.layout.fleets.named("handling_mortality", fleet))
            for fleet in data.layout.fleets.fisheries
        ]
        asked = data.settings.point.estimate
        # M and the main survey's q are fixed unless asked for. A selectivity is estimated only if data can show it.
        shown = {row.fleet for _, row in self.rows.get("composition", [])}
        shown |= {row.fleet for _, row in self.rows["index"] if row.sizes}
        names = [name for name in (asked if asked is not None else ["q"]) if name != "selectivity"]
        names += [
            data.layout.fleets.named("q", row.fleet)
            for _, row in self.rows["index"]
            if row.fleet != data.layout.fleets.main_survey
        ]
        names += [
            data.layout.fleets.named("selectivity", fleet) for fleet in data.layout.fleets.names if fleet in shown
        ]
        names += ["molting_probability", "die_off_survival", "s"]
        self.free = priors.estimable(names)

    def centres(self, name: str) -> Array:
        entry = self.priors[name]
        return np.array(
            [prior.centre for prior in (entry.priors[self.area :][:1] if entry.dim == "area" else entry.priors)]
        )

    def value(self, blocks: Blocks, name: str) -> Array:
        name = self.priors.owner(name)
        return np.exp(blocks[name]) if name in blocks else np.tile(self.centres(name), (len(blocks["recruits"]), 1))

    def capture(self, blocks: Blocks) -> Array:
        data = self.data
        capture = np.ones((len(blocks["recruits"]), len(data.layout.fleets.names), len(data.layout.bins)))
        for k, fleet in enumerate(data.layout.fleets.names):
            if count := len(data.layout.selected_stages(fleet)):
                capture[:, k, :count] = self.value(blocks, data.layout.fleets.named("selectivity", fleet))
            if fleet not in data.layout.fleets.fisheries:
                capture[:, k] *= self.value(blocks, data.layout.fleets.named("q", fleet))
        return capture

    def project(self, blocks: Blocks) -> dict[str, Array]:
        data, trials = self.data, len(blocks["recruits"])
        M = np.tile(self.value(blocks, "M"), (1, self.steps))
        for i, event in enumerate(data.die_offs):
            M[:, event.year - data.years[0]] -= np.log(self.value(blocks, "die_off_survival")[:, i])
        f = np.zeros((trials, *self.open.shape))
        f[:, self.observed_f] = np.exp(blocks["f"])
        for t, k in np.argwhere(self.open & ~self.observed_f):  # an unknown catch: the mean F of the five nearest years
            nearest = sorted(np.flatnonzero(self.observed_f[:, k]), key=lambda year: abs(year - t))[:5]
            f[:, t, k] = f[:, nearest, k].mean(axis=1) if nearest else 0
        molting = np.ones((trials, self.steps, len(data.layout.bins)))
        if data.molts.any():
            typical = logit(np.minimum(self.value(blocks, "molting_probability"), 1 - 1e-9))
            molting[:, :, data.molts] = expit(typical[:, None] + self.walk(blocks)[:, :, None])
        capture, numbers = self.capture(blocks), [np.exp(blocks["first"])]
        exposed, at_mating = [], []
        for t in range(self.steps):
            left, m, by_fleet = numbers[t], M[:, t, None], []
            for k, fleet in enumerate(data.layout.fleets.fisheries):
                by_fleet.append(left * np.exp(-m * (_GROUNDFISH_TIME if k else self.fishery_time[t])))
                dying = np.where(data.layout.legal & (fleet in data.fishing.retains), 1, self.handling[k])
                left = left * (1 - capture[:, k] * dying * -np.expm1(-f[:, t, k, None]))
            exposed.append(by_fleet)
            at_mating.append(left * np.exp(-m * max(self.fishery_time[t], data.settings.dynamics.mating_time)))
            alive = left * np.exp(-m * self.interval[t])
            if "s" in self.priors:
                alive[:, 0] = left[:, 0] * self.value(blocks, "s")[:, 0]
            later = alive * (1 - molting[:, t]) + (alive * molting[:, t]) @ data.growth
            later[:, 0] += np.exp(blocks["recruits"][:, t])
            numbers.append(later)
        arrays = {"numbers": numbers, "exposed": exposed, "at_mating": at_mating}
        return {name: np.array(x) for name, x in arrays.items()} | {"f": f, "capture": capture, "molting": molting}

    def walk(self, blocks: Blocks) -> Array:
        walk = np.zeros((len(blocks["recruits"]), self.steps))
        walk[:, 1:] = np.cumsum(blocks["molting"], axis=1) if "molting" in blocks else 0
        return walk

    def seen(self, state: dict[str, Array], row: Any) -> Array:
        """What a row's fleet sees of each stage, by trial; for a fishery, per unit of harvest rate."""
        data, t, k = self.data, row.year - self.data.years[0], self.data.layout.fleets.names.index(row.fleet)
        kept = data.layout.legal & (row.fleet in data.fishing.retains)
        share = {"total": 1, "retained": kept, "discard": ~kept}[row.type] * np.array(row.mask)
        mature = data.layout.currency_mask[0, 0]
        share = share * {"all": 1, "mature": mature, "immature": 1 - mature}[row.maturity]
        weight = data.layout.row_weight(row, self.area)
        return (
            (state["numbers"][t] if row.is_survey else state["exposed"][t, k]) * state["capture"][:, k] * share * weight
        )

    def residuals(self, blocks: Blocks) -> Array:
        data, state, parts = self.data, self.project(blocks), []
        blocks_of_q: dict[str, list[tuple[Array, float]]] = {}
        for _, row in self.rows["index"]:
            if row.value > 0:
                sd = row.sd or self.priors.centre(row.error)
                root = np.sqrt(data.settings.point.index_weights.get(row.fleet, 1.0) / 2) / sd
                blocks_of_q.setdefault(row.own_q, []).append(
                    (np.log(self.seen(state, row).sum(axis=1) / row.value), root)
                )
        for key, members in blocks_of_q.items():
            logs, roots = np.array([m[0] for m in members]).T, np.array([m[1] for m in members])
            scale = 0 if not key else np.average(logs, axis=1, weights=roots**2)[:, None]  # a CPUE's own q
            parts.append((logs - scale) * roots)
        for _, row in self.rows.get("catch", []):
            f = state["f"][:, row.year - data.years[0], data.layout.fleets.fisheries.index(row.fleet)]
            misfit = np.log(self.seen(state, row).sum(axis=1) * -np.expm1(-f) / row.value)
            parts.append(np.sqrt(RETAINED_WEIGHT if row.type == "retained" else BYCATCH_WEIGHT) * misfit[:, None])
        for i, row in self.rows.get("composition", []):
            cells, observed = self.seen(state, row), data.proportions[i, : row.top + 1]
            cells = np.column_stack([cells[:, : row.top], cells[:, row.top :].sum(axis=1)])
            variance = (observed * (1 - observed) + 0.1 / len(observed)) / row.sample_size  # never 0, as in MULTIFAN
            parts.append((cells / cells.sum(axis=1, keepdims=True) - observed) / np.sqrt(2 * variance))
        point = data.settings.point
        weight = DEVIATION_WEIGHT if point.recruitment_weight is None else point.recruitment_weight
        parts.append(np.sqrt(weight) * (blocks["recruits"] - blocks["recruits"].mean(axis=1, keepdims=True)))
        for k in range(self.open.shape[1]):
            if (logs := np.log(state["f"][:, self.observed_f[:, k], k])).size:
                parts.append(np.sqrt(DEVIATION_WEIGHT) * (logs - logs.mean(axis=1, keepdims=True)))
        if "molting" in blocks:
            parts.append(np.sqrt(point.molting_weight or MOLTING_WEIGHT) * blocks["molting"])
        return np.hstack(parts)

    def start(self) -> Blocks:
        data = self.data
        start = {"first": np.zeros(len(data.layout.bins)), "recruits": np.full(self.steps, -0.5)}
        start["f"] = np.where(np.nonzero(self.observed_f)[1] == 0, np.log(0.2), np.log(0.001))
        if data.molts.any() and self.priors.centre("molting_sd") > 0:
            start["molting"] = np.zeros(self.steps - 1)
        start |= {name: np.log(self.centres(name)) for name in self.free}
        if "molting_probability" in start:  # one for all stages: the SAFE's ratio between them ends at its bound, 1
            start["molting_probability"] = start["molting_probability"][:1]
        state = self.project({name: block[None] for name, block in start.items()})
        main = [row for _, row in self.rows["index"] if row.fleet == data.layout.fleets.main_survey and row.value > 0]
        level = np.mean([np.log(row.value / self.seen(state, row).sum()) for row in main])
        return start | {name: start[name] + level for name in ("first", "recruits")}


def fit_area(data: CsaData, priors: Priors, area: int) -> AreaFit:
    problem = _Area(data, priors, area)
    at_most_one = {name: 0.0 for name in problem.free if name.startswith(("selectivity", "molting_", "die_off"))}
    best = minimise(problem.residuals, problem.start(), at_most_one)
    state = problem.project(best)
    return AreaFit(
        M=float(problem.value(best, "M")[0, 0]),
        q=float(problem.value(best, "q")[0, 0]),
        numbers=state["numbers"][:, 0],
        recruits=np.exp(best["recruits"][0]),
        f=state["f"][0] if data.layout.fleets.fisheries else np.zeros((problem.steps, 1)),
        at_mating=state["at_mating"][:, 0],
        capture=state["capture"][0],
        molting=state["molting"][0, -1],
        others={"s": float(problem.value(best, "s")[0, 0])} if "s" in priors else {},
    )
