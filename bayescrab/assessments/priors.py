"""An assessment's named parameters: its defaults, under the priors that a specification states."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from bayescrab.assessments.reading import Inputs, Remarks
from bayescrab.inputs.priors import Parameter, resolve
from bayescrab.inputs.settings import Settings


@dataclass(frozen=True)
class Defaults:
    parameters: dict[str, Parameter]
    unused: tuple[str, ...] = ()  # names that other settings would use, whose priors are noted and passed over


@dataclass(frozen=True)
class Priors(Mapping[str, Parameter]):
    parameters: dict[str, Parameter]
    # A scenario keeps its base run's centres here, by element, so that vague priors placed by them do not move.
    anchors: Mapping[str, float] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Parameter:
        return self.parameters[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.parameters)

    def __len__(self) -> int:
        return len(self.parameters)

    def centre(self, name: str) -> float:
        return self[name].priors[0].centre

    def is_fixed(self, name: str) -> bool:
        return self[name].priors[0].fixed

    def owner(self, name: str) -> str:
        """The parameter that holds this one's value: itself, unless it is shared."""
        return (self[name].same_as if name in self else None) or name

    def estimable(self, names: Iterable[str]) -> list[str]:
        """The owners of those of these parameters that exist and are not fixed."""
        return [name for name in dict.fromkeys(map(self.owner, names)) if name in self and not self.is_fixed(name)]

    def centres(self) -> dict[str, float]:
        """The centre of every prior, by element, as used to place vague priors."""
        own = {key: p.centre for name, entry in self.items() for key, p in entry.elements(name).items()}
        return {key: self.anchors.get(key, centre) for key, centre in own.items()}

    def centre_arrays(self) -> dict[str, np.ndarray]:
        """The same by parameter, for those that hold their own values."""
        centres = self.centres()
        return {
            name: np.reshape([centres[key] for key in entry.elements(name)], entry.centres.shape)
            for name, entry in self.items()
            if not entry.same_as
        }


def declare[S: Settings](inputs: Inputs[S], defaults: Defaults, whole: Priors | None, remarks: Remarks) -> Priors:
    """`whole` has the priors of the assessment that a peel was cut from."""
    stated = dict(inputs.settings.priors)
    for name, entry in defaults.parameters.items():  # a peel may lack some elements of a list, such as a later die-off
        if whole and len(stated.get(name, ())) > 1:
            by_label = dict(zip(whole[name].labels, stated[name]))
            stated[name] = [by_label[label] for label in entry.labels]
    idle = [name for name in stated if name not in defaults.parameters and (name in defaults.unused or inputs.is_peel)]
    if idle:
        remarks.notes.append(f"These priors play no part in the model as it is set: {', '.join(idle)}.")
    priors = Priors(resolve(defaults.parameters, {n: p for n, p in stated.items() if n not in idle}, inputs.origin))
    for name in (name for name in priors if priors[name].dim == "area" and len(stated.get(name, ())) > 1):
        remarks.notes.append(f"The list in priors.{name} is taken in this order: {', '.join(priors[name].labels)}.")
    if "M" in priors:
        if not 0.001 <= priors.centre("M") <= 5:
            inputs.fail(f"priors.M is centred on {priors.centre('M'):g} a year. It must be between 0.001 and 5.")
        if priors["M"].priors[0].source == "default":
            remarks.cautions.append("M has the default prior, not one chosen for this stock. Set priors.M.")
    return priors
