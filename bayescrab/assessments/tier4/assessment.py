"""A Tier 4 stock: its data checked, its priors declared, and its draws turned into a stock for advice."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayescrab.assessments import common_priors, observations
from bayescrab.assessments.base import Draws, Specification
from bayescrab.assessments.tier4 import components
from bayescrab.assessments.tier4.settings import SCHEMAS, Components, Settings
from bayescrab.inputs.columns import Schema
from bayescrab.inputs.priors import Parameter, fixed, lognormal, or_zero, parameter, spread, variance
from bayescrab.inputs.years import format_years, parse_years
from bayescrab.population.stock import Outcome, Stock

if TYPE_CHECKING:
    import pymc as pm

MOST_F = 10.0  # reported for a year whose catch exceeds the smoothed survey


class Tier4(Specification):
    settings_type = Settings
    title = "Tier 4 survey biomass model"
    settings: Settings

    @classmethod
    def schemas(cls, settings: Any) -> dict[str, Schema]:
        return SCHEMAS

    def prepare(self) -> None:
        settings = self.settings
        self.process = settings.dynamics.process or ("mass-balance" if "catch" in self.tables else "random-walk")
        self.smoothed_point = (settings.point.method or ("smoother" if self.is_walk else "survey")) == "smoother"
        self.point_method = (
            "the maximum-likelihood random-walk smoother, with zero surveys dropped"
            if self.smoothed_point
            else "the SAFE's arithmetic on the raw survey"
        )
        self.mating_time = max(settings.dynamics.mating_time, settings.dynamics.fishery_time)
        self.set_years(self.tables["survey"].rows["year"].tolist())
        self._prepare_survey()
        walk, balance = self._walk_priors(), self._balance_priors()
        declared = self._shared_priors() | (walk if self.is_walk else balance)
        for name in () if self.is_walk else ("M", "growth"):
            declared[name] = replace(declared[name], acts_linearly=True)
        self.declare(declared, unused=(*walk, *balance, "survey_sd", "early_survey_sd"))
        self._prepare_catch()
        self.bycatch_allowance()
        if self.is_walk:
            self.notes.append("A random walk holds no information on M or q: their posteriors are their priors.")
        components.check(self)

    @property
    def is_walk(self) -> bool:
        return self.process == "random-walk"

    def _prepare_survey(self) -> None:
        table = self.within(self.tables["survey"])
        self.survey = table.rows.set_index("year").reindex(self.years)
        biomass = table.rows["biomass"]
        observations.reject_zero_cv(table, biomass)
        if (biomass > 0).sum() < 3:
            table.fail(self.tables["survey"].rows.index[-1], "fewer than three surveys are above zero. Add more years.")
        self.scale = float(np.exp(np.log(biomass[biomass > 0]).mean()))
        rows = pd.DataFrame({"year": table.rows["year"], "value": biomass, "cv": table.column("cv")})
        rows = observations.index_rows(self, rows.assign(series="Survey biomass", fleet="survey", scale=self.scale))
        early = rows["year"].isin(parse_years(self.settings.observation.early_years or ""))
        rows["error"] = np.select(
            [(rows["cv"] > 0) | rows["value"].isna(), early], ["0", "early_survey_sd"], "survey_sd"
        )
        self.observations["index"] = rows
        if missing := sorted(set(self.years) - set(table.rows["year"][biomass.notna()])):
            self.notes.append(f"There is no survey for {format_years(missing)}: the model fills those years.")
        if (rows["error"] != "0").any():
            without = format_years(rows["year"][rows["error"] != "0"])
            self.notes.append(f"The surveys of {without} have no CV: their error has a prior and is estimated.")

    def _prepare_catch(self) -> None:
        fished = self.years[:-1]
        if "catch" not in self.tables:
            if not self.is_walk:
                self.fail('a mass balance needs data.catch. Add it, or set dynamics.process = "random-walk".')
            self.notes.append("There is no catch table, so past biomass at mating allows for natural mortality only.")
            self.catch = np.zeros(len(fished))
            return
        whole = self.tables["catch"]
        observations.reject_gaps(whole, whole.rows["year"], fished)
        table = self.within(whole, fishery=True)
        catch = table.rows["catch"]
        observations.reject_oversupply(table, catch, self.survey["biomass"] / self.centre("q"), self.settings.unit)
        self.catch = catch.to_numpy()
        if catch.isna().any():
            rule = "the median harvest rate of other years stands in" if self.is_walk else "F comes from its prior"
            self.notes.append(f"The catch of {format_years(table.rows['year'][catch.isna()])} is unknown: {rule}.")
        if not self.is_walk and (catch > 0).any():
            rows = pd.DataFrame({"year": table.rows["year"], "value": catch, "cv": table.column("cv")})[catch > 0]
            rows = rows.assign(series="Dead catch", fleet="catch", scale=self.scale)
            self.observations["catch"] = observations.catch_rows(self, rows)

    def _shared_priors(self) -> dict[str, Parameter]:
        errors = {
            "survey_sd": variance("log-scale SD of a survey without a CV", lognormal(0.3, 0.3)),
            "early_survey_sd": variance("the same in the early years", lognormal(0.5, 0.3)),
        }
        return {
            "M": common_priors.natural_mortality(0.23),
            "q": parameter("survey catchability", fixed(1.0)),
            **{name: entry for name, entry in errors.items() if (self.observations["index"]["error"] == name).any()},
        }

    @staticmethod
    def _walk_priors() -> dict[str, Parameter]:
        return {
            "process_sd": or_zero(variance("SD of the yearly change in log biomass", spread("halfnormal", None, 0.5))),
            "level": parameter("typical survey biomass, over the surveys' geometric mean", lognormal(1, 3)),
        }

    @staticmethod
    def _balance_priors() -> dict[str, Parameter]:
        return {
            "growth": or_zero(parameter("survivors' yearly gain in weight, as a share", lognormal(0.05, 0.5))),
            "initial_biomass": parameter("first biomass, over the surveys' geometric mean", lognormal(1, 3)),
            **common_priors.recruitment(),
            "F": parameter("typical fishing mortality", lognormal(0.1, 3)),
            "F_sd": common_priors.fishing_spread(),
        }

    def model(self) -> "pm.Model":
        from bayescrab.assessments.tier4 import model

        return model.random_walk(self) if self.is_walk else model.mass_balance(self)

    def point_outcome(self) -> Outcome:
        from bayescrab.assessments.tier4.point import estimate

        return estimate(self)

    def outcome(self, draws: Draws) -> Outcome:
        biomass, M = draws["relative_biomass"] * self.scale, draws["M"]
        if self.is_walk:
            return self.outcome_of(
                biomass, self.subtract_catch(biomass, M), M, draws["q"], process_sd=draws["process_sd"]
            )
        mmb = biomass[:, :-1] * np.exp(-M[:, None] * self.mating_time - draws["F_by_year"])
        recruits = draws["relative_recruits"] * self.scale
        return self.outcome_of(biomass, mmb, M, draws["q"], recruits, growth=draws["growth"])

    def subtract_catch(self, biomass: np.ndarray, M: np.ndarray) -> np.ndarray:
        """Biomass at mating by the SAFE's arithmetic, and never below zero."""
        fishery_time = self.settings.dynamics.fishery_time
        before = biomass[:, :-1] * np.exp(-M[:, None] * fishery_time)
        catch = self.catch
        if (unknown := np.isnan(catch)).any():
            with np.errstate(divide="ignore", invalid="ignore"):
                rates = np.ma.masked_invalid(catch / before)
            catch = np.where(unknown, before * np.ma.median(rates, axis=1).filled(0.0)[:, None], catch)
        return np.maximum(before - catch, 0) * np.exp(-M[:, None] * (self.mating_time - fishery_time))

    def terminal_ratio(self, column: str) -> float | None:
        """Another biomass in the last survey, as a multiple of the modelled one."""
        last = self.survey.iloc[-1]
        return float(last[column] / last["biomass"]) if last.get(column, 0) > 0 and last["biomass"] > 0 else None

    def outcome_of(
        self,
        biomass: np.ndarray,
        mmb: np.ndarray,
        M: np.ndarray,
        q: np.ndarray,
        recruits: np.ndarray | None = None,
        **others: np.ndarray,
    ) -> Outcome:
        one, ofl_ratio = np.ones((1, 1, 1)), self.terminal_ratio("ofl_biomass") or 1.0
        stock = Stock(
            numbers=biomass[:, -1].reshape(-1, 1, 1, 1),
            M=M.reshape(-1, 1, 1, 1),
            weight=one * ofl_ratio,
            currency=one,
            fishery_time=np.array([self.settings.dynamics.fishery_time]),
            mating_time=np.array([self.mating_time]),
            retained=one,
            discarded=0 * one,
            bycatch={},
            molt=one,
            growth=1 + others.get("growth", np.zeros(1)).reshape(-1, 1, 1, 1),
            maturing=0 * one,
            entry=one,
            sizes=np.zeros(1),
            surveyed=q.reshape(-1, 1, 1),
            ofl_ratio=ofl_ratio,
        )
        recruits = None if recruits is None else recruits[:, :, None]
        series = {"mmb": mmb, "biomass": biomass}
        if "catch" in self.tables:
            with np.errstate(divide="ignore", invalid="ignore"):
                series["f"] = np.clip(np.log(biomass[:, :-1] / mmb) - M[:, None] * self.mating_time, 0, MOST_F)
        return Outcome({"M": M, "q": q, **others}, series, stock, recruits)

    def expected_bycatch(self) -> float:
        return sum(components.expected_bycatch(self, self.settings.components or Components())[:2])

    def allocate(self, ofl: np.ndarray) -> dict[str, np.ndarray]:
        return components.allocate(self, ofl)

    def bycatch_allowance(self) -> float | None:
        reference = self.settings.reference
        if reference.bycatch_allowance is not None or not reference.allowance_years:
            return reference.bycatch_allowance
        known = pd.Series(self.catch, self.years[:-1]).dropna()
        return float(
            known[self.years_among("reference.allowance_years", reference.allowance_years, list(known.index))].mean()
        )
