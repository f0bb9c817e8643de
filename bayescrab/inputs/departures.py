"""Departures: named changes that make the model to sample out of the one that the rest of a specification states."""

from collections.abc import Mapping
from typing import Any

from bayescrab.inputs.documents import apply_overrides, flatten


def stated(document: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Those in use, in order, each as the dotted keys that it sets."""
    found = document.get("departures") if document.get("use_departures", True) is True else None
    if not isinstance(found, dict):
        return {}
    return {
        name: {key: value for key, value in flatten(own).items() if key != "why"}
        for name, own in found.items()
        if isinstance(own, dict)
    }


def applied(document: Mapping[str, Any]) -> dict[str, Any]:
    return apply_overrides(
        document, {key: value for own in stated(document).values() for key, value in own.items()}, False
    )


def first(document: Mapping[str, Any], count: int) -> dict[str, Any]:
    """The document with only its first few departures."""
    return {**document, "departures": {name: document["departures"][name] for name in list(stated(document))[:count]}}


def overridden(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The document with dotted keys set, in such a way that no departure undoes them."""
    result = dict(document)
    for key, value in overrides.items():
        is_inside = False
        for name, own in stated(result).items():
            kept = {theirs: setting for theirs, setting in own.items() if not f"{theirs}.".startswith(f"{key}.")}
            for theirs in (theirs for theirs in own if key.startswith(f"{theirs}.")):  # one number of its prior, say
                section, _, last = theirs.rpartition(".")
                inner = apply_overrides(apply_overrides({}, {theirs: own[theirs]}), {key: value})
                for part in filter(None, section.split(".")):
                    inner = inner[part]
                kept[theirs], is_inside = inner[last], True
            if kept != own:
                why = {"why": result["departures"][name]["why"]} if "why" in result["departures"][name] else {}
                result["departures"] = result["departures"] | {name: why | kept}
        result = result if is_inside else apply_overrides(result, {key: value})
    return apply_overrides(result, {})
