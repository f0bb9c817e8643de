"""A catch-survey analysis: its stages and areas, its priors, and its draws turned into a stock for advice."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayescrab.assessments import common_priors
from bayescrab.assessments.base import Draws
from bayescrab.assessments.csa import settings as csa_settings
from bayescrab.assessments.csa import tables
from bayescrab.assessments.structured.assessment import Structured
from bayescrab.assessments.structured.settings import Fleet
from bayescrab.inputs.columns import Schema
from bayescrab.inputs.errors import check_limit, suggest
from bayescrab.inputs.priors import PROPORTION, Parameter, Prior, fixed, lognormal, or_zero, parameter, spread, variance
from bayescrab.inputs.tables import Table
from bayescrab.population.stock import Outcome

if TYPE_CHECKING:
    import pymc as pm

_TYPICAL_HARVEST_RATE = 0.3  # centres the vague prior on q, where none is given
_POINT_METHODS = {
    "two-stage": "the least-squares fit of Woodby (1994) and Zheng et al. (1997), with the catch subtracted",
    "three-stage": "the penalised least-squares fit of Zheng et al. (2006), with the catch subtracted",
    "spreadsheet": "the least-squares fit of the ADF&G spreadsheet, with the catch subtracted",
    "penalised": "the penalised likelihood of the 2010 St Matthew assessment, with its weights",
}


class CatchSurvey(Structured):
    settings_type = csa_settings.Settings
    title = "Catch-survey analysis"
    catch_units = "numbers"
    group_dim = "area"
    maturities = 1
    settings: csa_settings.Settings

    @classmethod
    def schemas(cls, settings: Any) -> dict[str, Schema]:
        return csa_settings.schemas(settings.dynamics.stages)

    def prepare(self) -> None:
        dynamics = self.settings.dynamics
        default_fleets = {"survey": Fleet(role="survey")}
        if "catch" in self.tables:
            default_fleets["fishery"] = Fleet(role="directed")
        self.set_fleets(self.settings.fleets or default_fleets)
        if self.main_survey is None:
            self.fail('no fleet has role = "survey". A catch-survey analysis needs one.')
        self.bins = self.bin_columns = list(dynamics.stages)
        surveys = [self.tables[name] for name in ("survey", "index") if name in self.tables]
        areas = pd.concat([table.column("area", "") for table in surveys]) if surveys else pd.Series([], dtype=str)
        self.areas = self.groups = [area for area in areas.unique() if area] or ["all"]
        check_limit("areas", len(self.groups), self.origin)
        self.set_years(self.surveyed_years())

        count = len(self.bins)
        self.legal = np.arange(count) >= count - dynamics.legal
        self.mature = dynamics.mature or (3 if count > 2 else None)
        self.currency_mask = (
            np.tile(np.arange(count) >= count - (self.mature or dynamics.legal), (len(self.groups), 1, 1)) * 1.0
        )
        default_growth = csa_settings.SPREADSHEET_GROWTH if dynamics.spreadsheet else csa_settings.GROWTH.get(count)
        self.growth = np.array(dynamics.growth or default_growth, float)
        # A sublegal stage may skip a molt. Legal stages are defined by the years since recruitment, and always move on.
        self.molts = ~self.legal & (not dynamics.spreadsheet)
        self.weight = tables.weights(self)[:, :, None] * self.to_biomass
        self.landed_weight = dynamics.landed_weight and dynamics.landed_weight * self.to_biomass
        if self.settings.reference.harvest_basis == "mature" and not self.mature:
            self.fail('reference.harvest_basis is "mature", but no stages are known to be. Set dynamics.mature.')

        self.read_data([tables.stage_rows(self)] if "survey" in self.tables else [])
        if "index" not in self.observations:
            self.fail("there is no survey index. Add data.survey, or data.index.")
        if (rows := self.observations.get("composition")) is not None:
            adjusted = (rows["is_survey"] & (rows["top"] == count - 1)).to_numpy()
            self.proportions[adjusted] = tables.reclassify(self, self.proportions[adjusted])
        if self.legal.all() and "catch" in self.tables:
            discards = (self.catches["type"] == "discard") & self.catches["fleet"].isin(self.retains)
            self.tables["catch"].reject(discards, "every stage is legal, so none is discarded. Remove the row.")
        self._timing = tables.timing(self, self.stated_timing())
        self.declare(self._declared(), unused=("molting_sd", "error_pooling", "recruitment_pooling", "survey_sd"))
        if "q" in self.settings.priors:
            self.check_supply(
                {i: prior.centre for i, prior in enumerate(self.parameters["q"].priors)}, self.weight[0, 0, 0, -1]
            )
        elif self.gives_advice:
            self.notes.append("q has a vague prior, so the stock's scale comes from how catches deplete the survey.")
        by_stage = set(self.tables) <= {"survey", "catch", "weights", "history"} and not self.die_offs
        simple = by_stage and len(self.fleets) - len(self.fisheries) == 1 and len(self.fisheries) <= 1
        simple = simple and dynamics.legal == 2 and count <= 3 and (self.catches["type"] == "retained").all()
        self.method = (
            "penalised"
            if not simple
            else "spreadsheet"
            if dynamics.spreadsheet
            else ["two-stage", "three-stage"][count - 2]
        )
        self.point_method = _POINT_METHODS[self.method]
        if isinstance(offsets := self.settings.point.offset, dict):
            for area in set(offsets) - set(self.groups):
                self.fail(f"point.offset.{area} is not an area. {suggest(area, self.groups)}")

    @property
    def currency(self) -> str:
        return self.settings.reference.currency or ("MMB" if self.mature else "legal male biomass")

    def groups_of(self, table: Table) -> pd.Series:
        areas = table.column("area", self.groups[0] if len(self.groups) == 1 else "")
        for row, area in areas.items():
            if area not in self.groups and self.groups != ["all"]:
                table.fail(row, f"area '{area}' has no survey. {suggest(area, self.groups)}")
        table.reject(table.column("sex", "male") == "female", "a catch-survey analysis has one sex. Remove this row.")
        return pd.Series([(self.groups.index(a) if a in self.groups else 0,) for a in areas], areas.index, object)

    def streams(self, catches: pd.DataFrame) -> list[tuple[int, ...]]:
        return [(area,) for area in range(len(self.groups))]

    def size_range(self, low: float, high: float) -> np.ndarray:
        return np.full(len(self.bins), float(low == 0 and high == np.inf))  # stages have no sizes

    def default_handling(self, fleet: str) -> float:
        has_discards = (self.catches["type"][self.catches["fleet"] == fleet] != "retained").any()
        return (0.2 if has_discards else 0.0) if fleet == self.directed else 0.8

    def timing(self) -> tuple[np.ndarray, np.ndarray]:
        return self.fill_timing(self._timing[0]), self._timing[1]

    def selected_stages(self, fleet: str) -> list[str]:
        """The stages with a selectivity: sublegals or, if there are none, a survey's recruits."""
        sublegal = [stage for stage, legal in zip(self.bins, self.legal) if not legal]
        return sublegal or ([] if fleet in self.fisheries else self.bins[:1])

    def growth_keys(self) -> np.ndarray:
        """For each cell of the growth matrix, its parameter; a row with one destination needs none."""
        free = (self.growth > 0).sum(axis=1, keepdims=True) > 1
        names = np.array([[f"growth[{start} to {end}]" for end in self.bins] for start in self.bins], object)
        return np.where(self.growth > 0, np.where(free, names, "1"), "0")

    def _vague_q(self, fleet: str, area: int) -> Prior:
        """Centred where the mean landing would be a typical share of the legal males that the survey shows."""
        if not self.gives_advice:
            return fixed(1.0)
        weight = self.weight[0, area, 0, -1]
        index, catch = (
            rows[np.array([groups == (area,) for groups in rows["groups"]], bool)]
            for rows in (self.observations["index"], self.catches)
        )
        index = index[(index["fleet"] == fleet) & ~index["sizes"].isin(np.array(self.bins)[~self.legal])]
        seen, landed = (rows["value"] / np.where(rows["units"] == "biomass", weight, 1) for rows in (index, catch))
        seen = seen.groupby(index["year"]).sum().pipe(lambda totals: totals[totals > 0].mean())
        landed = landed[(catch["type"] == "retained") & (landed > 0)].mean()
        if seen > 0 and landed > 0:
            return lognormal(
                float(f"{seen * _TYPICAL_HARVEST_RATE / landed:.3g}"), 1.5, "vague, centred on the data's scale"
            )
        if self.named("q", fleet) not in self.settings.priors and seen > 0 and not self.is_peel:
            self.fail(f"{self.groups[area]} has no catch to give it a scale. Set priors.{self.named('q', fleet)}.")
        return lognormal(1, 1.5)

    def _declared(self) -> dict[str, Parameter]:
        dynamics, several = self.settings.dynamics, len(self.groups) > 1
        by_area: dict[str, Any] = {"dim": "area", "labels": self.groups} if several else {}
        declared = {"M": common_priors.natural_mortality(0.3)}
        for fleet in self.fleets:
            if fleet not in self.fisheries:
                priors = [self._vague_q(fleet, area) for area in range(len(self.groups))]
                declared[self.named("q", fleet)] = parameter(f"catchability of {fleet}", priors, **by_area)
            if stages := self.selected_stages(fleet):
                prior = lognormal(0.7 if self.molts.any() else 1.0, 0.4)
                if dynamics.spreadsheet or (fleet == self.directed and not self.default_handling(fleet)):
                    prior = fixed(0.5 if fleet in self.fisheries else 1.0)
                by_stage: dict[str, Any] = {"dim": "sublegal_stage", "labels": stages} if len(stages) > 1 else {}
                meaning = f"{fleet}'s catchability of {' and '.join(stages)}, relative to the last stage"
                declared[self.named("selectivity", fleet)] = or_zero(parameter(meaning, prior, **by_stage))
        if dynamics.spreadsheet:
            declared["s"] = parameter("next year's recruits per prerecruit", lognormal(0.75, 0.4), **by_area)
        keys = self.growth_keys()
        if (free := ~np.isin(keys, ["0", "1"])).any():
            # Independent gammas, each over its row's sum, are a Dirichlet.
            cvs = (dynamics.growth_sample_size * self.growth[free]) ** -0.5
            priors = [
                Prior(dist="gamma", mean=m, cv=min(cv, 10), source="dynamics.growth")
                for m, cv in zip(self.growth[free], cvs)
            ]
            labels = [key[len("growth[") : -1] for key in keys[free]]
            declared["growth"] = parameter(
                "share of molting crab, before rows are scaled to 1", priors, dim="move", labels=labels
            )
        if self.molts.any():
            labels = list(np.array(self.bins, object)[self.molts])
            declared["molting_probability"] = parameter(
                "typical chance of molting", spread("beta", 0.75, 0.12), PROPORTION, "molting_stage", labels
            )
            declared["molting_sd"] = or_zero(variance("SD of the yearly step in its logit", lognormal(0.2, 0.4)))
        declared |= self.shared_priors(directed_f=0.4)
        declared["recruitment_level"] = parameter(declared["recruitment_level"].meaning, lognormal(1, 2), **by_area)
        declared["initial_sd"] = variance("SD of log first-year numbers about equilibrium", fixed(1.5))
        if several:
            declared["error_pooling"] = or_zero(variance("SD among areas of log survey_sd", lognormal(0.15, 0.5)))
            declared["recruitment_pooling"] = or_zero(
                variance("SD among areas of log recruitment_sd", lognormal(0.15, 0.5))
            )
        return declared

    def model(self) -> "pm.Model":
        from bayescrab.assessments.csa.model import build

        return build(self)

    def point_outcome(self) -> Outcome:
        from bayescrab.assessments.csa.point import estimate

        return self.outcome(estimate(self))

    def outcome(self, draws: Draws) -> Outcome:
        numbers, stock = draws["stage_numbers"], self.stock(draws)
        if self.settings.dynamics.spreadsheet:  # in a year of standard length, `s` in place of natural survival
            growth = stock.growth.copy()
            growth[:, :, 0, 1] = draws["s"].reshape(len(numbers), -1) * np.exp(draws["M"])[:, None]
            stock = replace(stock, growth=growth)
        legal = numbers[..., self.legal].sum(axis=-1)
        legal_biomass = (numbers * self.weight[:, :, 0] * self.legal).sum(axis=-1)
        harvest_rate = -np.expm1(-draws["fishing_mortality"][..., 0])

        def part(areas: list[int]) -> Outcome:
            quantities = {"M": draws["M"]}
            for name in ("q", "s") if len(areas) == 1 else ():
                if name in self.parameters:
                    quantities[name] = draws[name].reshape(len(numbers), -1)[:, areas[0]]
            if not self.gives_advice:
                return Outcome(quantities, {"abundance": numbers[:, :, areas].sum(axis=(2, 3))})
            totals = {"mmb": draws["mating_biomass_by_group"], "biomass": draws["survey_biomass"], "legal": legal}
            totals |= {"legal_biomass": legal_biomass} if self.mature else {}
            series = {name: values[:, :, areas].sum(axis=2) for name, values in totals.items()}
            rate = (harvest_rate * legal[:, :-1])[:, :, areas].sum(axis=2) / series["legal"][:, :-1]
            series |= {"harvest_rate": rate, "f": -np.log1p(-np.minimum(rate, 1 - 1e-9))}
            return Outcome(quantities, series, stock.select(areas), draws["recruits"][:, :, areas])

        region = part(list(range(len(self.groups))))
        if len(self.groups) > 1:
            region.areas.update({name: part([i]) for i, name in enumerate(self.groups)})
        return region

    def guideline(self, outcome: Outcome) -> np.ndarray | None:
        reference = self.settings.reference
        if reference.harvest_rate is None:
            return None
        name = "legal_biomass" if reference.harvest_basis == "legal" and self.mature else "biomass"
        return reference.harvest_rate * outcome.series[name][:, -1]
