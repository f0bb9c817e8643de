"""The part of a model that sets the stock against its indices, catches and compositions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayescrab.assessments.structured import ridges, terms
from bayescrab.assessments.structured.biology import Gear
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.assessments.structured.years import History
from bayescrab.population import dynamics, observing
from bayescrab.population.blocks import Yearly
from bayescrab.population.likelihoods import Lognormal, observe_shares
from bayescrab.population.maths import Array
from bayescrab.population.parameters import arrange, constant
from bayescrab.population.ridges import ridges_of


@dataclass(frozen=True)
class Observer[S: Settings, L: Layout]:
    data: StructuredData[S, L]
    p: Yearly
    history: History
    gear: Gear

    def _selected(
        self, rows: pd.DataFrame, as_mature: bool = False, discard_floor: float = 0.0, is_catch: bool = False
    ) -> TensorVariable:
        """By row, term and size: the crab that a row's gear would take, at a q or an F of 1."""
        layout, history, has_shell = self.data.layout, self.history, (rows["shell"] != "all").any()
        years = np.arange(len(layout.years))
        lived = np.minimum(years, len(years) - 2)  # the last year has no mortality, and no row that needs any
        present, mortality = [], []
        for season, during in terms.moments(rows):
            states = history.at(season)
            if has_shell:
                states = pt.concatenate([states, history.old_shell(season)], axis=2)
            deaths = history.year.deaths(season) * np.ones(layout.weight[:-1].shape)
            classes = [-1] * len(layout.maturities) if as_mature else list(range(len(layout.maturities)))
            mortality.append(deaths[lived][:, :, classes * (1 + has_shell)])
            states = states[lived] if season else states
            present.append(states * dynamics.exposure(mortality[-1]) if during else states)
        table, crab = observing.table_of(terms.terms(layout, rows, self.gear.period)), pt.concatenate(present)
        if is_catch:
            ridges_of(pm.modelcontext(None)).held.append(crab)
        selected = observing.by_term(table, crab, self.gear.curves(discard_floor))
        if not (delay := rows["delay"].to_numpy(float)).any():
            return selected
        return selected * pt.exp(
            -delay[:, None, None] * pt.concatenate(mortality)[table.moment, table.group, table.state]
        )

    def _by_row(self, names: pd.Series, years: pd.Series, otherwise: float) -> TensorVariable:
        return arrange(lambda row: self.p.at(*row) if row[0] else otherwise, list(zip(names, years)))

    def indices(
        self, rows: pd.DataFrame, row_q: TensorVariable | Array | float, error_by_group: TensorVariable | None
    ) -> None:
        """An index is lognormal about what its fleet selects. A CPUE, a block or a named series has a q of its own."""
        q, error = (
            self._by_row(rows["own_q"], rows["year"], 1.0) * row_q,
            self._by_row(rows["error"], rows["year"], 0.0),
        )
        if self.data.layout.named.index:  # the parameter is then a CV
            error = pt.sqrt(pt.log1p(error**2))
        if error_by_group is not None:
            error = error * error_by_group[np.array([groups[0] for groups in rows["groups"]])]
        selected = self._selected(rows, self.data.settings.observation.exposure == "mature")
        sd = Lognormal.observe("index", rows, q * selected.sum(axis=(1, 2)), error)
        # A weight narrows the SD. To multiply the log-likelihood, it must also weigh the SD's own term.
        if (excess := (rows["power"].to_numpy() - 1) * rows["value"].notna().to_numpy()).any():
            pm.Potential("index_weighting", -(excess * pt.log(sd)).sum())

    def _caught(self, rows: pd.DataFrame, is_catch: bool) -> tuple[TensorVariable, TensorVariable]:
        """Each row's catch, and its F: that of its group, or the groups' mean by what each has to be caught."""
        data, fisheries = self.data, self.data.layout.fleets.fisheries
        year, season = rows["year"].to_numpy(int) - data.years[0], rows["season"].map(data.calendar.fished.index)
        group, fishery = observing.table_of(terms.terms(data.layout, rows)).group, rows["fleet"].map(fisheries.index)
        F = self.history.F[year[:, None], season.to_numpy(int)[:, None], group, fishery.to_numpy(int)[:, None]]
        available = self._selected(rows, is_catch=is_catch).sum(axis=2)
        if is_catch:
            ridges.declare(data, rows, available.sum(axis=1))
        catch = (F * available).sum(axis=1)
        return catch, pt.where(rows["groups"].map(len).to_numpy() == 1, F[:, 0], catch / available.sum(axis=1))

    def catches(self, rows: pd.DataFrame) -> None:
        """A catch is lognormal about F times that. Effort is about F over its mean per unit of effort."""
        catch, F = self._caught(rows, True)
        Lognormal.observe("catch", rows, catch)
        if (unknown := self.data.observations.get("effort")) is not None:
            both = np.flatnonzero((rows["effort"] > 0) & rows["named"].isin(unknown["named"]))
            same = unknown["named"].to_numpy()[:, None] == rows["named"].to_numpy()[both]
            log_q = (
                same / same.sum(axis=1, keepdims=True) * pt.log(F[both] / rows["effort"].to_numpy(float)[both])
            ).sum(axis=1)
            Lognormal.observe("effort", unknown, self._caught(unknown, False)[1] * pt.exp(-log_q))

    def _theta(self, rows: pd.DataFrame) -> TensorVariable:
        if "composition_theta" in self.p:
            return self.p["composition_theta"][pd.factorize(rows["series"])[0]]
        return pt.exp(arrange(lambda name: self.p.get(f"log_theta_{name}", 0.0), rows["named"].tolist()))

    def compositions(self, rows: pd.DataFrame) -> None:
        """A composition is a sample of that, by size. Joined parts share by selectivity and q, and not by F."""
        samples, settings, layout = self.data.samples, self.data.settings.observation, self.data.layout
        assert samples
        parts, bins = samples.parts, "size"
        cells = self._selected(parts, settings.exposure == "mature", settings.discard_floor).sum(axis=1)
        cells = observing.pooled(cells, parts["top"].to_numpy(), len(layout.bins))
        if samples.cells is not None:
            q = self._by_row(parts["index"].map(lambda name: name and layout.named.q(name)), parts["year"], 1.0)
            cells, bins = (
                pt.concatenate([(cells * q[:, None]).ravel(), constant([0])])[samples.cells],
                "composition_cell",
            )
            pm.modelcontext(None).add_coord(bins, range(samples.cells.shape[1]))
        used = np.arange(samples.proportions.shape[1]) <= rows["top"].to_numpy()[:, None]
        common = pm.Data("composition_floor", settings.composition_floor)
        floor = pt.where(rows["floor"].to_numpy() == settings.composition_floor, common, rows["floor"].to_numpy(float))
        observe_shares(
            "composition", rows, samples.proportions, observing.shares(cells, floor, used), self._theta(rows), bins
        )

    def everything(
        self, row_q: TensorVariable | Array | float = 1.0, error_by_group: TensorVariable | None = None
    ) -> None:
        observed = self.data.observations
        if "index" in observed:
            self.indices(observed["index"], row_q, error_by_group)
        if "catch" in observed:
            self.catches(observed["catch"])
        if "composition" in observed:
            self.compositions(observed["composition"])
