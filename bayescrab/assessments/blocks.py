"""The parameters that `[relative]` and `[blocks]` add to a model's own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from bayescrab.assessments.reading import Inputs
from bayescrab.inputs.errors import suggest
from bayescrab.inputs.priors import POSITIVE, REAL, Parameter, spread
from bayescrab.inputs.settings import Section, Settings, Years, key
from bayescrab.inputs.years import block_label, format_years, parse_years
from bayescrab.population.blocks import Changes, log_ratio


class Blocks(Section):
    years: list[Years] = key(
        [], "The years of each block. A bare list means the same. Other years have the base value."
    )
    log_ratio: bool = key(False, "Each block's parameter is the log of a multiplier, and not the value itself.")
    follows: str | None = key(None, "Or another parameter, whose changes over the years this one shares as multiples.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.years) == bool(self.follows) or not all(self.years):
            raise ValueError("give either the years of each block, or follows.")
        if len({block_label(parse_years(block)) for block in self.years}) < len(self.years):
            raise ValueError("two blocks have the same first and last years, and so the same name.")
        return self

    def changes(self, name: str) -> Changes:
        stem = log_ratio(name) if self.log_ratio else name
        blocks = {f"{stem}_{block_label(years)}": years for years in map(parse_years, self.years)}
        return Changes(blocks, self.log_ratio, self.follows)


def _listed(setting: Any) -> Any:
    return setting if isinstance(setting, dict) else {"years": setting if isinstance(setting, list) else [setting]}


type BlocksSetting = Annotated[Blocks, BeforeValidator(_listed)]


def _short(declared: Mapping[str, Parameter], name: str) -> str:
    return name if name in ("M", "q") else declared[name].meaning.removesuffix(", per year")


def _as_log_ratio(entry: Parameter, meaning: str) -> Parameter:
    priors = (spread("normal", 0.0, 1.0),) * len(entry.priors)
    return Parameter(meaning, priors, REAL, entry.dim, entry.labels, acts_linearly=True)


def extend[S: Settings](
    inputs: Inputs[S], declared: Mapping[str, Parameter], relative: Mapping[str, str], changes: Mapping[str, Changes]
) -> dict[str, Parameter]:
    """A relative parameter gives way to its log ratio, and each block adds one with the base's default prior."""
    yearly = [name for name, entry in declared.items() if entry.is_yearly]
    result, positive = dict(declared), [name for name in yearly if declared[name].support == POSITIVE]
    for name, other in relative.items():
        for one in (one for one in (name, other) if one not in positive):
            inputs.fail(f"relative.{name}: '{one}' is not a positive parameter of this model. {suggest(one, positive)}")
        if name == "M" or name == other or other in list(relative)[list(relative).index(name) :]:
            inputs.fail(f"relative.{name}: M is never relative, and '{other}' must be defined before what follows it.")
        if declared[name].labels != declared[other].labels:
            inputs.fail(f"relative.{name}: it has other elements than '{other}'.")
        result[log_ratio(name)] = _as_log_ratio(
            result.pop(name), f"log of {_short(declared, name)}, over {_short(declared, other)}"
        )
    for name, own in changes.items():
        if name in declared and name not in yearly:
            inputs.fail(f"blocks.{name}: this parameter does not act year by year, so it cannot have blocks.")
        if name not in declared:
            if not inputs.is_peel:
                inputs.fail(f"blocks.{name} is not a parameter of this model. {suggest(name, yearly)}")
            continue
        leaders = [other for other, theirs in changes.items() if theirs.blocks]
        if own.follows and (own.follows not in leaders or not {name, own.follows} <= set(positive)):
            inputs.fail(f"blocks.{name}.follows needs two positive parameters, of which '{own.follows}' has blocks.")
        for block in own.blocks:
            entry, where = declared[name], format_years(own.blocks[block])
            result[block] = (
                _as_log_ratio(entry, f"log of {_short(declared, name)}, in {where}, over its base value")
                if own.as_log_ratio
                else replace(entry, meaning=f"{entry.meaning}, in {where}")
            )
    return result
