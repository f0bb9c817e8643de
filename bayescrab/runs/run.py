"""A finished fit: its draws, its specification and data, and the analyses added to it."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab.advice.estimates import Estimates, advise
from bayescrab.assessments.specification import Specification
from bayescrab.inference import convergence
from bayescrab.inputs import files
from bayescrab.population.stock import Outcome
from bayescrab.runs import datatree


class Run:
    """`idata` is the ArviZ DataTree, and `record` everything else that is known of the fit, as plain JSON."""

    def __init__(self, spec: Specification, idata: xr.DataTree, record: dict[str, Any]) -> None:
        self.spec, self.idata, self.record = spec, idata, record
        self.analyses: dict[str, Any] = {}
        self.folder: Path | None = None  # where analyses are kept, once the fit has a folder
        self.saved_as: tuple[int, int] | None = None  # the time and size of its file there

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        return datatree.flat_draws(self.idata["posterior"])

    @cached_property
    def outcome(self) -> Outcome:
        return self.spec.outcome(self.draws)

    @cached_property
    def corrected(self) -> Estimates | None:
        """For a fit whose advice was worked out by earlier rules, what today's give from the same draws."""
        return advise(self.spec, self.outcome) if self.record["earlier_advice"] else None

    @cached_property
    def estimates(self) -> Estimates:
        """The advice that the fit holds. What an earlier version did not work out is added from its draws."""
        stored = datatree.stored_estimates(self.spec, self.draws, self.record["estimates"])
        if self.corrected:
            return _filled(stored, self.corrected)
        return (
            replace(stored, averages=advise(self.spec, self.outcome).averages) if self.spec.data.tier == 5 else stored
        )

    @property
    def latest(self) -> Estimates:
        """The advice by today's rules, for setting against refits and projections, which follow them."""
        return self.corrected or self.estimates

    @cached_property
    def one_step(self) -> dict[str, np.ndarray]:
        """One-step-ahead residuals by kind of data. An earlier version's fit has them worked out now, if it can."""
        if "one_step_residuals" in self.idata.children:
            return {str(name): x.values for name, x in self.idata["one_step_residuals"].data_vars.items()}
        if not (self.record["earlier_advice"] and self.spec.observations):
            return {}
        from bayescrab.runs import one_step

        return one_step.of_saved(self.spec, self.draws, datatree.flat_draws(self.idata["expected"]))

    @property
    def changed_inputs(self) -> str:
        """A sentence, if any file that the fit was made from is different now."""
        if not (names := files.changed(self.record.get("inputs", {}))):
            return ""
        return (
            f"The inputs have changed since this fit: {', '.join(names)}. These results are of the data and settings "
            "saved with it. Run it again to use the new ones."
        )

    def by_chain(self, draws: np.ndarray) -> np.ndarray:
        return draws.reshape(self.idata["posterior"].sizes["chain"], -1, *draws.shape[1:])

    @cached_property
    def convergence(self) -> pd.DataFrame:
        return pd.DataFrame(self.record["convergence"])

    @property
    def diagnostics(self) -> dict[str, Any]:
        stats = self.idata["sample_stats"]
        return convergence.verdict(self.convergence, int(stats["divergences"].sum()), stats.sizes["chain"])

    @property
    def converged(self) -> bool:
        return self.diagnostics["converged"]

    @property
    def changed(self) -> set[str]:
        """The named parameters whose priors in an extended model are not the specification's."""
        return {name.partition("[")[0] for name in (self.record["extension"] or {}).get("changed", ())}


def _filled(stored: Estimates, current: Estimates) -> Estimates:
    return replace(
        current,
        quantities=current.quantities | stored.quantities,
        components=stored.components,
        equations=stored.equations,
        series=current.series | stored.series,
        areas={name: _filled(area, current.areas[name]) for name, area in stored.areas.items()},
    )
