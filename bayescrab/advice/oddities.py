"""What the OFL would be without the oddities of GMACS's that a specification follows."""

from bayescrab.advice.estimates import advise
from bayescrab.assessments.kind import Draws
from bayescrab.assessments.specification import Specification, override

NAMED = ("capture-rate", "idle-discards")  # the two that often matter
ALL = "all"


def consistent_ofl(spec: Specification, draws: Draws) -> dict[str, float]:
    """The median OFL without each of those two alone, and without any."""
    followed = list(getattr(spec.settings.reference, "as_in_gmacs", ()))
    kept = {name: [other for other in followed if other != name] for name in NAMED if name in followed}
    found = {}
    for name, others in (kept | {ALL: list[str]()}).items() if followed else ():
        changed = override(spec, {"reference.as_in_gmacs": others})
        found[name] = advise(changed, changed.outcome(draws), brief=True).central("ofl")
    return found
