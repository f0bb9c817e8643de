"""The part of a model that sets the stock against its indices, catches and compositions."""

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.tensor import TensorVariable

from bayescrab.assessments.structured.baseline import Baseline
from bayescrab.assessments.structured.biology import Gear
from bayescrab.assessments.structured.data import StructuredData
from bayescrab.assessments.structured.layout import Layout
from bayescrab.assessments.structured.settings import Settings
from bayescrab.assessments.structured.terms import terms
from bayescrab.assessments.structured.years import History
from bayescrab.population import observing
from bayescrab.population.likelihoods import COMPOSITIONS, Lognormal
from bayescrab.population.parameters import Variables, arrange, constant


def observe[S: Settings, L: Layout](
    data: StructuredData[S, L],
    p: Variables,
    history: History,
    gear: Gear,
    base: Baseline,
    error_by_group: TensorVariable | None = None,
) -> None:
    layout, curves = data.layout, gear.curves

    def selected(rows: pd.DataFrame) -> TensorVariable:
        return observing.by_term(terms(layout, rows), history.present, curves)

    # An index is lognormal about what its fleet selects. A CPUE, or a later block of a survey, has a q of its own.
    if (rows := data.observations.get("index")) is not None:
        q = arrange(lambda name: p[name] if name else 1.0, rows["own_q"].tolist()) * base.row_q
        error = arrange(lambda name: p[name] if name else 0.0, rows["error"].tolist())
        if error_by_group is not None:
            error = error * error_by_group[np.array([groups[0] for groups in rows["groups"]])]
        Lognormal.observe("index", rows, q * selected(rows).sum(axis=(1, 2)), error)

    # A catch is lognormal about F times that.
    if (rows := data.observations.get("catch")) is not None:
        year, fishery = rows["year"].to_numpy() - data.years[0], rows["fleet"].map(layout.fleets.fisheries.index)
        group = observing.table_of(terms(layout, rows)).group
        F = history.F[year[:, None], group, fishery.to_numpy(int)[:, None]]
        Lognormal.observe("catch", rows, (F * selected(rows).sum(axis=2)).sum(axis=1))

    # A composition is a sample of that, by size.
    if (rows := data.observations.get("composition")) is not None:
        settings = data.settings.observation
        floor = pm.Data("composition_floor", settings.composition_floor)
        expected = observing.shares(selected(rows).sum(axis=1), floor, rows["top"].to_numpy(), len(layout.bins))
        series = pd.factorize(rows["series"])[0]
        theta = p["composition_theta"][series] if "composition_theta" in p else constant(np.ones(len(rows)))
        COMPOSITIONS[settings.composition].observe(rows, data.proportions, expected, theta)
