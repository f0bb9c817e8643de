"""The penalised likelihood of the 2010 St Matthew assessment (its equations, and the weights of its Table 9)."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from bayescrab.assessments.csa.assessment import CatchSurvey
from bayescrab.assessments.csa.least_squares import AreaFit, Array, Blocks, minimise

RETAINED_WEIGHT, BYCATCH_WEIGHT, DEVIATION_WEIGHT, MOLTING_WEIGHT = 100.0, 2.0, 0.01, 2.0
_GROUNDFISH_TIME = 0.5


class _Area:
    def __init__(self, spec: CatchSurvey, area: int) -> None:
        self.spec, self.area, self.steps = spec, area, len(spec.years) - 1
        self.rows = {
            kind: [(i, row) for i, row in enumerate(rows.itertuples()) if row.groups == (area,)]
            for kind, rows in spec.observations.items()
        }
        self.open = np.array([spec.effort[fleet, (area,)] for fleet in spec.fisheries]).reshape(-1, self.steps).T
        self.observed_f = np.zeros_like(self.open, bool)
        for _, row in self.rows.get("catch", []):
            self.observed_f[row.year - spec.years[0], list(spec.fisheries).index(row.fleet)] = True
        self.fishery_time, self.interval = (values[:, area] for values in spec.timing())
        self.handling = [spec.centre(spec.named("handling_mortality", fleet)) for fleet in spec.fisheries]
        asked = spec.settings.point.estimate
        # M and the main survey's q are fixed unless asked for. A selectivity is estimated only if data can show it.
        shown = {row.fleet for _, row in self.rows.get("composition", [])}
        shown |= {row.fleet for _, row in self.rows["index"] if row.sizes}
        names = [name for name in (asked if asked is not None else ["q"]) if name != "selectivity"]
        names += [spec.named("q", row.fleet) for _, row in self.rows["index"] if row.fleet != spec.main_survey]
        names += [spec.named("selectivity", fleet) for fleet in spec.fleets if fleet in shown]
        names += ["molting_probability", "die_off_survival", "s"]
        self.free = [n for n in dict.fromkeys(names) if n in spec.parameters and not spec.parameters[n].priors[0].fixed]

    def centres(self, name: str) -> Array:
        entry = self.spec.parameters[name]
        return np.array(
            [prior.centre for prior in (entry.priors[self.area :][:1] if entry.dim == "area" else entry.priors)]
        )

    def value(self, blocks: Blocks, name: str) -> Array:
        return np.exp(blocks[name]) if name in blocks else np.tile(self.centres(name), (len(blocks["recruits"]), 1))

    def capture(self, blocks: Blocks) -> Array:
        spec = self.spec
        capture = np.ones((len(blocks["recruits"]), len(spec.fleets), len(spec.bins)))
        for k, fleet in enumerate(spec.fleets):
            if count := len(spec.selected_stages(fleet)):
                capture[:, k, :count] = self.value(blocks, spec.named("selectivity", fleet))
            if fleet not in spec.fisheries:
                capture[:, k] *= self.value(blocks, spec.named("q", fleet))
        return capture

    def project(self, blocks: Blocks) -> dict[str, Array]:
        spec, trials = self.spec, len(blocks["recruits"])
        M = np.tile(self.value(blocks, "M"), (1, self.steps))
        for i, event in enumerate(spec.die_offs):
            M[:, event.year - spec.years[0]] -= np.log(self.value(blocks, "die_off_survival")[:, i])
        f = np.zeros((trials, *self.open.shape))
        f[:, self.observed_f] = np.exp(blocks["f"])
        for t, k in np.argwhere(self.open & ~self.observed_f):  # an unknown catch: the mean F of the five nearest years
            nearest = sorted(np.flatnonzero(self.observed_f[:, k]), key=lambda year: abs(year - t))[:5]
            f[:, t, k] = f[:, nearest, k].mean(axis=1) if nearest else 0
        molting = np.ones((trials, self.steps, len(spec.bins)))
        if spec.molts.any():
            typical = logit(np.minimum(self.value(blocks, "molting_probability"), 1 - 1e-9))
            molting[:, :, spec.molts] = expit(typical[:, None] + self.walk(blocks)[:, :, None])
        capture, numbers = self.capture(blocks), [np.exp(blocks["first"])]
        exposed, at_mating = [], []
        for t in range(self.steps):
            left, m, by_fleet = numbers[t], M[:, t, None], []
            for k, fleet in enumerate(spec.fisheries):
                by_fleet.append(left * np.exp(-m * (_GROUNDFISH_TIME if k else self.fishery_time[t])))
                dying = np.where(spec.legal & (fleet in spec.retains), 1, self.handling[k])
                left = left * (1 - capture[:, k] * dying * -np.expm1(-f[:, t, k, None]))
            exposed.append(by_fleet)
            at_mating.append(left * np.exp(-m * max(self.fishery_time[t], spec.settings.dynamics.mating_time)))
            alive = left * np.exp(-m * self.interval[t])
            if "s" in spec.parameters:
                alive[:, 0] = left[:, 0] * self.value(blocks, "s")[:, 0]
            later = alive * (1 - molting[:, t]) + (alive * molting[:, t]) @ spec.growth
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
        spec, t, k = self.spec, row.year - self.spec.years[0], list(self.spec.fleets).index(row.fleet)
        kept = spec.legal & (row.fleet in spec.retains)
        share = {"total": 1, "retained": kept, "discard": ~kept}[row.type] * np.array(row.mask)
        mature = spec.currency_mask[0, 0]
        share = share * {"all": 1, "mature": mature, "immature": 1 - mature}[row.maturity]
        weight = spec.row_weight(row, self.area)
        return (
            (state["numbers"][t] if row.is_survey else state["exposed"][t, k]) * state["capture"][:, k] * share * weight
        )

    def residuals(self, blocks: Blocks) -> Array:
        spec, state, parts = self.spec, self.project(blocks), []
        blocks_of_q: dict[str, list[tuple[Array, float]]] = {}
        for _, row in self.rows["index"]:
            if row.value > 0:
                sd = row.sd or spec.centre(spec.error_key(row))
                root = np.sqrt(spec.settings.point.index_weights.get(row.fleet, 1.0) / 2) / sd
                blocks_of_q.setdefault(spec.q_key(row), []).append(
                    (np.log(self.seen(state, row).sum(axis=1) / row.value), root)
                )
        for key, members in blocks_of_q.items():
            logs, roots = np.array([m[0] for m in members]).T, np.array([m[1] for m in members])
            scale = 0 if key == "1" else np.average(logs, axis=1, weights=roots**2)[:, None]  # a CPUE's own q
            parts.append((logs - scale) * roots)
        for _, row in self.rows.get("catch", []):
            f = state["f"][:, row.year - spec.years[0], list(spec.fisheries).index(row.fleet)]
            misfit = np.log(self.seen(state, row).sum(axis=1) * -np.expm1(-f) / row.value)
            parts.append(np.sqrt(RETAINED_WEIGHT if row.type == "retained" else BYCATCH_WEIGHT) * misfit[:, None])
        for i, row in self.rows.get("composition", []):
            cells, observed = self.seen(state, row), spec.proportions[i, : row.top + 1]
            cells = np.column_stack([cells[:, : row.top], cells[:, row.top :].sum(axis=1)])
            variance = (observed * (1 - observed) + 0.1 / len(observed)) / row.sample_size  # never 0, as in MULTIFAN
            parts.append((cells / cells.sum(axis=1, keepdims=True) - observed) / np.sqrt(2 * variance))
        point = spec.settings.point
        weight = DEVIATION_WEIGHT if point.recruitment_weight is None else point.recruitment_weight
        parts.append(np.sqrt(weight) * (blocks["recruits"] - blocks["recruits"].mean(axis=1, keepdims=True)))
        for k in range(self.open.shape[1]):
            if (logs := np.log(state["f"][:, self.observed_f[:, k], k])).size:
                parts.append(np.sqrt(DEVIATION_WEIGHT) * (logs - logs.mean(axis=1, keepdims=True)))
        if "molting" in blocks:
            parts.append(np.sqrt(point.molting_weight or MOLTING_WEIGHT) * blocks["molting"])
        return np.hstack(parts)

    def start(self) -> Blocks:
        spec = self.spec
        start = {"first": np.zeros(len(spec.bins)), "recruits": np.full(self.steps, -0.5)}
        start["f"] = np.where(np.nonzero(self.observed_f)[1] == 0, np.log(0.2), np.log(0.001))
        if spec.molts.any() and spec.centre("molting_sd") > 0:
            start["molting"] = np.zeros(self.steps - 1)
        start |= {name: np.log(self.centres(name)) for name in self.free}
        if "molting_probability" in start:  # one for all stages: the SAFE's ratio between them ends at its bound, 1
            start["molting_probability"] = start["molting_probability"][:1]
        state = self.project({name: block[None] for name, block in start.items()})
        main = [row for _, row in self.rows["index"] if row.fleet == spec.main_survey and row.value > 0]
        level = np.mean([np.log(row.value / self.seen(state, row).sum()) for row in main])
        return start | {name: start[name] + level for name in ("first", "recruits")}


def fit_area(spec: CatchSurvey, area: int) -> AreaFit:
    data = _Area(spec, area)
    at_most_one = {name: 0.0 for name in data.free if name.startswith(("selectivity", "molting_", "die_off"))}
    best = minimise(data.residuals, data.start(), at_most_one)
    state = data.project(best)
    return AreaFit(
        M=float(data.value(best, "M")[0, 0]),
        q=float(data.value(best, "q")[0, 0]),
        numbers=state["numbers"][:, 0],
        recruits=np.exp(best["recruits"][0]),
        f=state["f"][0] if spec.fisheries else np.zeros((data.steps, 1)),
        at_mating=state["at_mating"][:, 0],
        capture=state["capture"][0],
        molting=state["molting"][0, -1],
        others={"s": float(data.value(best, "s")[0, 0])} if "s" in spec.parameters else {},
    )
