"""The classical fits that subtract the catch, in survey units: two-stage, three-stage and the ADF&G spreadsheet."""

import numpy as np
from scipy.special import expit, logit

from bayescrab.assessments.csa.data import CsaData
from bayescrab.assessments.csa.least_squares import AreaFit, Array, Blocks, minimise
from bayescrab.assessments.priors import Priors


class _Area:
    def __init__(self, data: CsaData, priors: Priors, area: int) -> None:
        self.data, self.priors, self.area, point = data, priors, area, data.settings.point
        index = data.observations["index"]
        index = index[[groups == (area,) for groups in index["groups"]]]
        self.observed = (
            index.pivot(index="year", columns="sizes", values="reported")
            .reindex(data.years)[data.layout.bins]
            .to_numpy()
        )
        weight = index.groupby("year")["fit_weight"].first().reindex(data.years).fillna(0).to_numpy()
        self.root_weight = np.sqrt(weight / weight.max())[:, None] * np.isfinite(self.observed)
        offset = point.offset.get(data.layout.groups[area], 0.0) if isinstance(point.offset, dict) else point.offset
        has_zero = (self.observed == 0).any()
        self.offset = (0.001 if has_zero or data.method != "spreadsheet" else 0.0) if offset is None else offset
        if has_zero and not self.offset:
            data.inputs.fail(
                f"the survey of {data.layout.groups[area]} has a zero, whose log needs an offset. Set point.offset."
            )

        rows = data.fishing.catches[np.array([groups == (area,) for groups in data.fishing.catches["groups"]], bool)]
        at = rows["year"].to_numpy(int) - data.years[0]
        self.catch = np.zeros(len(data.years) - 1)
        self.catch[at] = [row.value / data.layout.row_weight(row, area)[-1] for row in rows.itertuples()]
        if data.layout.fleets.directed:
            self.catch[data.fishing.effort[data.layout.fleets.directed, (area,)] & (self.catch == 0)] = np.nan
        if np.isnan(self.catch).any():
            year = data.years[np.isnan(self.catch).argmax()]
            data.inputs.fail(
                f"the point estimate subtracts the catch, and that of {year} is unknown. Supply an estimate of it."
            )
        self.fishery_time, self.interval = data.fishery_time[:, area], data.interval[:, area]
        default = ["q", "selectivity"] if data.method == "three-stage" else ["q"]
        wanted = [*(default if point.estimate is None else point.estimate), "s"]
        self.free = priors.estimable(wanted)
        penalised = data.method == "three-stage"
        self.recruitment_weight = 0.1 * penalised if point.recruitment_weight is None else point.recruitment_weight
        self.molting_weight = point.molting_weight or 10.0

    def centre(self, name: str) -> float:
        priors = self.priors[name].priors if name in self.priors else ()
        return priors[self.area % len(priors)].centre if priors else 0.0

    def value(self, blocks: Blocks, name: str) -> Array:
        name = self.priors.owner(name)
        return np.exp(blocks[name][:, 0]) if name in blocks else np.full(len(blocks["entering"]), self.centre(name))

    def project(self, blocks: Blocks) -> Array:
        """Numbers times q, by trial, year and stage."""
        data, M, q = self.data, self.value(blocks, "M"), self.value(blocks, "q")
        entering = np.exp(blocks["entering"])
        states = [np.column_stack([entering[:, 0], np.exp(blocks["first"])])]
        for t, catch in enumerate(self.catch):
            survival = np.exp(-M * self.interval[t])
            legal = states[t][:, -2:].sum(axis=1)
            left = legal * survival - q * catch * np.exp(-M * (self.interval[t] - self.fishery_time[t]))
            if data.method == "two-stage":
                later = [entering[:, t + 1], left]
            elif data.method == "spreadsheet":
                later = [entering[:, t + 1], self.value(blocks, "s") * states[t][:, 0], left]
            else:
                harvest_rate = q * catch / (legal * np.exp(-M * self.fishery_time[t]))
                alive = states[t][:, 0] * (1 - self.handled * harvest_rate) * survival
                molted = alive * expit(blocks["molting"][:, t])
                stay, recruit, skip = molted * data.growth[0][:, None]
                later = [alive - molted + stay + entering[:, t + 1], recruit, left + skip]
            states.append(np.column_stack(later))
        return np.stack(states, axis=1)

    @property
    def handled(self) -> float:
        """Prerecruits' share of the legal harvest rate."""
        return self.centre("handling_mortality") * self.centre(f"selectivity_{self.data.layout.fleets.directed}")

    def residuals(self, blocks: Blocks) -> Array:
        predicted = self.project(blocks)
        predicted[:, :, 0] *= self.value(blocks, "selectivity")[:, None]
        misfit = np.log(predicted + self.offset) - np.log(np.nan_to_num(self.observed, nan=1.0) + self.offset)
        parts = [(misfit * self.root_weight).reshape(len(misfit), -1)]
        # A year without a survey may leave its recruits undetermined; a slight pull to the mean settles them.
        pull = np.sqrt(self.recruitment_weight + 1e-4 * (self.root_weight[1:, 0] == 0))
        parts.append(pull * (blocks["entering"][:, 1:] - blocks["entering"][:, 1:].mean(axis=1, keepdims=True)))
        if "molting" in blocks:
            parts.append(np.sqrt(self.molting_weight) * np.diff(np.log(expit(blocks["molting"])), axis=1))
        return np.hstack(parts)

    def start(self) -> Blocks:
        filled = np.where(self.observed > 0, self.observed, np.nanmean(self.observed) / 2)
        start = {"entering": np.log(filled[:, 0]), "first": np.log(filled[0, 1:])}
        start |= {name: np.log([self.centre(name)]) for name in self.free}
        if self.data.method == "three-stage":
            start["molting"] = np.full(len(self.catch), logit(min(self.centre("molting_probability"), 0.99)))
        for _ in range(200):  # until the catch leaves some crab in every year
            if (self.project({name: block[None] for name, block in start.items()}) > 0).all():
                return start
            for name, step in ({"q": -0.2} if "q" in start else {"entering": 0.1, "first": 0.1}).items():
                start[name] = start[name] + step
        self.data.inputs.fail("no stock that the surveys allow could have supplied the catch. Check its units, and q.")


def fit_area(data: CsaData, priors: Priors, area: int) -> AreaFit:
    problem = _Area(data, priors, area)
    best = minimise(problem.residuals, problem.start(), {"selectivity": 0.0, "molting": 7.0})
    M, q, selectivity = (float(problem.value(best, name)[0]) for name in ("M", "q", "selectivity"))
    numbers = problem.project(best)[0] / q
    fishery_time = problem.fishery_time[:-1]
    rate = np.minimum(problem.catch / (numbers[:-1, -2:].sum(axis=1) * np.exp(-M * fishery_time)), 1 - 1e-9)
    to_mating = np.exp(-M * np.maximum(fishery_time, data.settings.dynamics.mating_time))
    at_mating = (
        numbers[:-1] * to_mating[:, None] * (1 - rate[:, None] * np.where(data.layout.legal, 1, problem.handled))
    )
    fishery = (
        [np.where(data.layout.legal, 1, problem.centre(f"selectivity_{data.layout.fleets.directed}"))]
        if data.layout.fleets.directed
        else []
    )
    survey = q * np.array([selectivity] + [1] * (len(data.layout.bins) - 1))
    molting = np.where(data.molts, expit(best["molting"][0, -1]) if "molting" in best else 1, 1)
    others = {"s": float(problem.value(best, "s")[0])} if data.method == "spreadsheet" else {}
    recruits = np.exp(best["entering"][0, 1:]) / q
    return AreaFit(
        M, q, numbers, recruits, -np.log1p(-rate)[:, None], at_mating, np.array([*fishery, survey]), molting, others
    )
