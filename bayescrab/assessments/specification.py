"""A validated assessment: its settings, its data and its priors, as one frozen value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayescrab.assessments import slips
from bayescrab.assessments.kind import Draws, Kind
from bayescrab.assessments.priors import Priors, declare
from bayescrab.assessments.reading import Data, Inputs, Remarks
from bayescrab.inputs import departures
from bayescrab.inputs.documents import validate
from bayescrab.inputs.errors import InputError, suggest
from bayescrab.inputs.settings import Settings
from bayescrab.inputs.tables import Table
from bayescrab.inputs.years import crab_year, format_years
from bayescrab.population.stock import Outcome

if TYPE_CHECKING:
    import pymc as pm

MODELS = ("tier4", "csa", "size", "tier5")  # each is a folder, whose kind.py has its KIND


def kind_of(model: object, origin: str) -> Kind[Any, Any]:
    if model is None:
        raise InputError(f'{origin}: model is missing. Add a line such as model = "tier4".')
    if model not in MODELS:
        raise InputError(f"{origin}: model cannot be {model!r}. {suggest(str(model), MODELS)}")
    return import_module(f"bayescrab.assessments.{model}.kind").KIND


@dataclass(frozen=True, eq=False)
class Specification:
    """What `bayescrab.load` returns. `model()` gives its PyMC model."""

    document: dict[str, Any]  # as written
    data: Data[Settings]
    parameters: Priors
    notes: list[str]  # what was assumed or left out in reading the data
    cautions: list[str]  # what reading found that may mislead
    whole: Priors | None = field(default=None, repr=False)  # of the assessment that a peel was cut from
    files: Mapping[str, str] = field(default_factory=dict, repr=False)  # checksums of those that it was read from

    def model(self) -> "pm.Model":
        """A new PyMC model, with a named variable for each parameter. Sample it, change it or extend it at will."""
        import pytensor

        with pytensor.config.change_flags(floatX="float64"):
            return self.kind.build(self.data, self.parameters)

    def outcome(self, draws: Draws) -> Outcome:
        return self.kind.outcome(self.data, draws)

    @property
    def kind(self) -> Kind[Any, Any]:
        return kind_of(self.settings.model, self.origin)

    @property
    def settings(self) -> Settings:
        return self.data.settings

    @property
    def tables(self) -> Mapping[str, Table]:
        return self.data.inputs.tables

    @property
    def origin(self) -> str:
        return self.data.inputs.origin

    @property
    def years(self) -> list[int]:
        return self.data.years

    @property
    def observations(self) -> Mapping[str, pd.DataFrame]:
        return self.data.observations

    @property
    def currency(self) -> str:
        return self.settings.reference.currency or self.data.default_currency

    @property
    def classical(self) -> Callable[[Any, Priors], Outcome] | None:
        """What gives the point estimate, unless that is the posterior mode."""
        return None if self.data.point_is_mode else self.kind.point

    def year_label(self, year: int) -> str:
        return str(year) if self.settings.dynamics.calendar_year else crab_year(year)

    def __repr__(self) -> str:
        return f"<{self.kind.title}: {self.settings.stock}, {format_years(self.years)}>"


def specify(
    document: Mapping[str, Any], tables: Mapping[str, Table], origin: str, whole: Priors | None = None
) -> Specification:
    kind = kind_of(document.get("model"), origin)
    inputs = Inputs(
        validate(kind.settings, departures.applied(document), origin), tables, origin, is_peel=whole is not None
    )
    remarks = Remarks()
    for table in tables.values():
        remarks.notes.extend(table.notes)
        remarks.cautions.extend(table.cautions)
    data = kind.read(inputs, remarks)
    priors = declare(inputs, kind.defaults(data), whole, remarks)
    remarks.cautions.extend([*slips.in_surveys(data), *slips.in_settings(data, priors, document)])
    if kind.review:
        kind.review(data, priors, remarks)
    _check_weights(data)
    return Specification(dict(document), data, priors, remarks.notes, remarks.cautions, whole)


def _check_weights(data: Data[Settings]) -> None:
    fleets = {fleet for rows in data.observations.values() for fleet in rows["fleet"]}
    known = [*(kind for kind in data.observations if kind not in ("increment", "effort")), *sorted(fleets)]
    for name in data.settings.observation.weights:
        if name not in known and not data.inputs.is_peel:
            data.inputs.fail(f"observation.weights.{name} names no data. {suggest(name, known)}")


def override(spec: Specification, overrides: Mapping[str, Any]) -> Specification:
    """The same tables under other settings, given as dotted keys."""
    document = departures.overridden(spec.document, overrides)
    old, new, schemas = spec.settings, validate(spec.kind.settings, document, spec.origin), spec.kind.schemas
    if (new.model, new.unit, new.data, schemas(new)) != (old.model, old.unit, old.data, schemas(old)):
        spec.data.inputs.fail(
            "a scenario cannot change the model, its unit or its tables. Make a separate run for that."
        )
    return replace(specify(document, spec.tables, spec.origin, spec.whole), files=spec.files)


def before_departures(spec: Specification, kept: int = 0) -> Specification:
    """The model with none of its departures, or with only the first few."""
    if kept >= len(departures.stated(spec.document)):
        return spec
    return specify(departures.first(spec.document, kept), spec.tables, spec.origin, spec.whole)


def with_sampler(spec: Specification, **settings: int | None) -> Specification:
    overrides = {f"sampler.{name}": value for name, value in settings.items() if value is not None}
    return override(spec, overrides) if overrides else spec


def anchored(scenario: Specification, base: Specification) -> Specification:
    """A scenario whose vague priors stay where the base run's are."""
    return replace(scenario, parameters=replace(scenario.parameters, anchors=base.parameters.centres()))
