"""The same files give different answers in different versions of GMACS. This works out which one a fit used."""

from dataclasses import dataclass

import numpy as np

from bayescrab.inputs.importing.gmacs.reading.control import VERSIONS
from bayescrab.inputs.importing.gmacs.reading.folder import Model, Results
from bayescrab.inputs.importing.gmacs.reading.output import Output
from bayescrab.inputs.importing.gmacs.whole.observations import Group, composition_groups

_JOINING = {14: "values", 15: "sample-size", 20: "both"}  # from each version on


@dataclass(frozen=True)
class Version:
    label: str
    number: int  # of 2.20.x
    joining: str  # as observation.joining
    warnings: tuple[str, ...] = ()


def _own_rule(number: int) -> str:
    return _JOINING[max(first for first in _JOINING if first <= max(number, 14))]


def _fits(model: Model, group: Group, printed: dict[int, list[list[float]]], rule: str) -> bool:
    for sample in (s for s in group.samples if model.years[0] <= s[0]["year"] <= model.years[-1] + 1):
        parts = [(np.array(row["bins"]), row["sample_size"]) for row in sample]
        cells = np.concatenate(
            [x * {"values": 1, "sample-size": n / (x.sum() or 1), "both": n}[rule] for x, n in parts]
        )
        if cells.any() and not any(
            np.abs(cells / cells.sum() - row).max() <= 1e-4 for row in printed.get(sample[0]["year"], [])
        ):
            return False
    return True


def _from_output(model: Model, output: Output) -> Version:
    """The label can mislead, so the rule for joining is the one that gives the observed shares that are printed."""
    (label, number), (oldest, newest), warnings = output.version, VERSIONS[model.control.layout], []
    if number is None or not oldest <= number <= newest:
        warnings.append(
            f"{output.name} is from version {label}, but the control file has the layout of 2.20.{oldest} to {newest}."
        )
    number = newest if number is None else number
    groups, rule = [group for group in composition_groups(model) if group.samples], _own_rule(number)
    if any(len(group.frames) > 1 for group in groups):
        printed = output.compositions([sum(len(row["bins"]) for row in group.samples[0]) for group in groups])
        joined = [(group, own) for group, own in zip(groups, printed + [{}] * len(groups)) if len(group.frames) > 1]
        if not (fitting := [r for r in _JOINING.values() if all(_fits(model, *pair, r) for pair in joined)]):
            warnings.append(f"The compositions in {output.name} are not this data file's, so it is from another run.")
        elif rule not in fitting:
            warnings.append(
                f"Gmacsall.out says {label}, but its compositions are joined as in another version. So are ours."
            )
            rule = fitting[-1]
    return Version(label, number, rule, tuple(warnings))


def candidates(model: Model, results: Results) -> list[Version]:
    """The likeliest first. There are several only if they differ, and gmacs.par has an objective to tell them by."""
    if results.output:
        return [_from_output(model, results.output)]
    oldest, newest = VERSIONS[model.control.layout]
    has_joins = any(len(group.frames) > 1 for group in composition_groups(model))
    has_increments = bool(model.data.growth) and model.data.growth_kind != 3
    numbers = [n for n in (newest, 23, 21) if oldest <= n <= newest and (has_increments or n == newest)]
    rules = list(dict.fromkeys([_own_rule(newest), *reversed(_JOINING.values())]))[: 3 if has_joins else 1]
    found = [Version(f"2.20.{number}", number, rule) for number in numbers for rule in rules]
    if results.objective is not None and len(found) > 1:
        return found
    assumed = f"With no Gmacsall.out to give the version, 2.20.{newest} was assumed: the newest with this layout."
    return [Version(found[0].label, newest, found[0].joining, (assumed,))]
