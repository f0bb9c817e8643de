"""An import as it is being written: its specification, its tables, and GMACS's parameters as named priors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from bayescrab.inputs.importing.gmacs.lone.tables import bin_names, safe_name
from bayescrab.inputs.importing.gmacs.reading.folder import Model
from bayescrab.inputs.importing.gmacs.reading.parameters import LOGNORMAL, NORMAL, Row
from bayescrab.inputs.importing.text import Document
from bayescrab.inputs.priors import REAL
from bayescrab.inputs.years import block_label, format_years

SEXES = ["male", "female"]
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_SECTIONS = (
    "data dynamics seasons biology recruitment fleets catches indices compositions observation relative blocks priors "
    "penalties reference averages point gmacs departures sampler scenarios"
)


def suffix(sex: int) -> str:
    return "_female" * sex


def distinct(names: Sequence[str]) -> list[str]:
    """Names that would be the same, whatever their case, are numbered."""
    folded = [name.lower() for name in names]
    return [name + f"_{at + 1}" * (folded.count(name.lower()) > 1) for at, name in enumerate(names)]


def _prior_term(row: Row) -> float:
    value = row.start if row.estimate is None else row.estimate
    if row.prior == NORMAL:
        return LOG_ROOT_TWO_PI + math.log(row.p2) + ((value - row.p1) / row.p2) ** 2 / 2
    if row.prior == LOGNORMAL and value > 0:
        return LOG_ROOT_TWO_PI + math.log(row.p2 * value) + (math.log(value / row.p1) / row.p2) ** 2 / 2
    return math.log(row.upper - row.lower)


@dataclass
class Draft:
    model: Model
    document: Document = field(default_factory=lambda: Document(*_SECTIONS.split()))
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # those under [data]
    unfitted: dict[str, pd.DataFrame] = field(default_factory=dict)
    values: list[dict[str, Any]] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # on the source model, for the report
    warnings: list[str] = field(default_factory=list)
    declared: dict[str, list[Row]] = field(default_factory=dict)
    blocked: set[str] = field(default_factory=set)

    @cached_property
    def fleets(self) -> dict[str, str]:
        """Our name for each of GMACS's."""
        return dict(zip(self.model.data.fleets, distinct([safe_name(name) for name in self.model.data.fleets])))

    @cached_property
    def bins(self) -> list[str]:
        return bin_names(self.model.data)

    def add_constant(self, part: str, value: float) -> None:
        if value:
            self.constants[part] = self.constants.get(part, 0.0) + value

    def state(self, element: str, row: Row) -> None:
        """Add a row to the table of values, unless it is fixed where the control file has it."""
        value = row.start if row.estimate is None else row.estimate
        if not row.phase and math.isclose(value, row.start, rel_tol=1e-7, abs_tol=2e-8 * (not row.logged)):
            return
        self.values.append({"parameter": element, "value": value, "start": row.start, "phase": row.phase})
        if not row.phase:
            self.warnings.append(
                f"{element} is fixed at {row.start:g} by line {row.line} of {self.model.path('ctl').name}, but GMACS's "
                f"results have {value:g}. `replay` takes that, and everything else takes {row.start:g}."
            )

    def _prior(self, row: Row, support: tuple[float, float]) -> Any:
        if not row.phase:
            if not support[0] <= row.start <= support[1]:
                self.model.fail("ctl", row.line, f"this parameter cannot be {row.start:g}.")
            return row.start
        lower, upper = max(row.lower, 0.0 if row.prior == LOGNORMAL else support[0]), min(row.upper, support[1])
        if lower >= upper:
            self.model.fail("ctl", row.line, "this parameter cannot lie between these bounds.")
        bounds = {"lower": lower, "upper": upper}
        if row.prior == NORMAL:
            return {"dist": "normal", "mean": row.p1, "sigma": row.p2} | bounds
        if row.prior == LOGNORMAL:
            spread = {"cv": math.sqrt(math.expm1(row.p2**2))} if row.p2 < 2 else {"log_sd": row.p2}
            return {"dist": "lognormal", "median": row.p1} | spread | bounds
        self.add_constant("priors: bounds beyond what is possible", math.log((row.upper - row.lower) / (upper - lower)))
        return {"dist": "uniform"} | bounds

    def declare(
        self, name: str, rows: Row | list[Row], support: tuple[float, float] = REAL, labels: Sequence[str] = ()
    ) -> None:
        """One row, or one for each label. Any blocks that they have follow."""
        rows = self.declared[name] = rows if isinstance(rows, list) else [rows]
        priors = [self._prior(row, support) for row in rows]
        is_one = all(prior == priors[0] for prior in priors)
        self.document.put("priors", name, priors[0] if is_one else priors, f"line {rows[0].line}", labels)
        for row, element in zip(rows, [f"{name}[{label}]" for label in labels] or [name]):
            self.state(element, row)
        if groups := {row.group for row in rows if row.blocks}:
            for row in (row for row in rows if len(groups) > 1 or (row.phase and not row.blocks)):
                self.model.refuse("ctl", row.line, "a curve whose classes are not all in the same time blocks")
            by_block = [
                [row.blocks[b] if row.blocks else row for row in rows]
                for b in range(len(self.model.control.groups[max(groups)]))
            ]
            self.declare_blocks(name, max(groups), by_block, support, labels)

    def block_years(self, group: int) -> list[list[int]]:
        """The years in which each block holds, up to the one after the last. Of two that overlap, the later holds."""
        blocks, data = self.model.control.groups[group], self.model.data
        years = range(data.first_year, data.last_year + 2)
        holding = [max((b for b, (first, last) in enumerate(blocks) if first <= y <= last), default=-1) for y in years]
        return [[year for year, held in zip(years, holding) if held == b] for b in range(len(blocks))]

    def declare_blocks(
        self,
        name: str,
        group: int,
        by_block: list[list[Row]],
        support: tuple[float, float],
        labels: Sequence[str] = (),
        as_log_ratio: bool = False,
    ) -> list[str]:
        """Returns the blocks' labels. One that holds in no year is left out, and one with no rows has no prior yet."""
        kept = [(years, rows) for years, rows in zip(self.block_years(group), by_block) if years]
        if kept:
            stated = [format_years(years) for years, _ in kept]
            self.document.put("blocks", name, {"years": stated, "log_ratio": True} if as_log_ratio else stated)
            self.blocked.add(name)
        for years, rows in (block for block in kept if block[1]):
            self.declare("log_ratio_" * as_log_ratio + f"{name}_{block_label(years)}", rows, support, labels)
        return [block_label(years) for years, _ in kept]

    def share(self, name: str, other: str) -> None:
        self.document.put("priors", name, {"same_as": other})

    def follow(self, name: str, other: str) -> None:
        if other in self.blocked:
            self.document.put("blocks", name, {"follows": other})

    def count_unused(self) -> None:
        """An estimated parameter that nothing depends on still has its prior in GMACS's objective."""
        used = {id(row) for rows in self.declared.values() for row in rows}
        if unused := [row for row in self.model.vector.with_priors if row.phase and id(row) not in used]:
            self.add_constant("priors: parameters that nothing uses", sum(map(_prior_term, unused)))
            lines = ", ".join(str(row.line) for row in unused)
            self.notes.append(f"GMACS estimates parameters that nothing uses: lines {lines} of its control file.")
