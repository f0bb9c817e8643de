"""A fit's settings and priors with every default filled in, so that a later change of default cannot alter it."""

from collections.abc import Mapping
from typing import Any

from bayescrab.assessments.specification import Specification, specify
from bayescrab.inputs.tables import Table

_AS_WRITTEN = {"data", "priors", "scenarios"}  # sections that have no defaults, or that are kept apart


def of(spec: Specification) -> dict[str, Any]:
    priors = {
        name: [{"same_as": entry.same_as}] if entry.same_as else [p.model_dump(exclude_none=True) for p in entry.priors]
        for name, entry in spec.parameters.items()
    }
    return {"settings": spec.settings.model_dump(mode="json", exclude={"scenarios"}), "priors": priors}


def _pinned(written: Mapping[str, Any], then: Mapping[str, Any], now: Mapping[str, Any]) -> dict[str, Any]:
    """`written`, with each value stated that it gave `then` and no longer would."""
    result = dict(written)
    for key in (key for key in then if key in now and not _agree(then[key], now[key])):
        nested = isinstance(then[key], dict) and isinstance(now[key], dict)
        result[key] = _pinned(written.get(key) or {}, then[key], now[key]) if nested else then[key]
    return result


def _agree(then: Any, now: Any) -> bool:
    """A key that is new since the fit was saved is no disagreement."""
    if isinstance(then, dict) and isinstance(now, dict):
        return all(key in now and _agree(value, now[key]) for key, value in then.items())
    if isinstance(then, list) and isinstance(now, list):
        return len(then) == len(now) and all(map(_agree, then, now))
    return then == now


def restore(
    document: Mapping[str, Any], tables: Mapping[str, Table], origin: str, saved: Mapping[str, Any]
) -> Specification:
    """The specification as it was resolved when the fit was made. Any default that has changed since is written in."""
    spec = specify(document, tables, origin)
    settings = {key: value for key, value in saved["settings"].items() if key not in _AS_WRITTEN}
    if (pinned := _pinned(document, settings, of(spec)["settings"])) != document:
        spec = specify(pinned, tables, origin)
    priors = _pinned(pinned.get("priors", {}), saved["priors"], of(spec)["priors"])
    return spec if priors == pinned.get("priors", {}) else specify(pinned | {"priors": priors}, tables, origin)
