"""A specification and its tables, read and validated."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayescrab.assessments import catalog
from bayescrab.assessments.specification import Specification, kind_of, specify
from bayescrab.assessments.values import VALUES
from bayescrab.inputs import departures, documents
from bayescrab.inputs.columns import YEAR, Column, Schema
from bayescrab.inputs.files import checksums
from bayescrab.inputs.tables import read_table

_ADOPTED = ("msst", "mmb", "tac", "retained", "total_catch", "ofl", "abc", "b_msy", "projected_mmb")
HISTORY = Schema(
    (
        YEAR,
        *(Column(name, "catch") for name in _ADOPTED),
        *(Column(name, "text") for name in ("tier", "reference_years", "reason")),
        Column("status", synonyms="bbmsy"),
        Column("f_ofl"),
        Column("M"),
        Column("buffer", most=1),
    )
)
EARLIER = Schema(
    (YEAR, Column("assessment", "text", "assessmentyear model", True), Column("mmb", "mass", "biomass value", True)),
    ("assessment", "year"),
)
SHARED_TABLES = {"history": HISTORY, "earlier": EARLIER, "values": VALUES}


def load(
    spec: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    data: Mapping[str, pd.DataFrame] | None = None,
) -> Specification:
    """Read an assessment, from a bundled name, the path of a TOML file, or the same content as a dictionary.

    `overrides` sets dotted keys, as `--set` does: `{"priors.M.median": 0.3}`. `data` gives tables as DataFrames,
    in place of files: `{"survey": frame}`. Bad input raises `InputError`.
    """
    paths = []
    if isinstance(spec, Mapping):
        document, text, origin, folder = dict(spec), "", "the specification", Path()
    else:
        paths.append(path := catalog.locate(spec))
        document, text = documents.read_toml(path)
        origin, folder = str(spec if spec in catalog.bundled() else path), path.parent
    document = departures.overridden(document, overrides or {})
    frames = dict(data or {})
    if isinstance(document.get("data"), dict):
        frames = {name: f for name, f in document["data"].items() if isinstance(f, pd.DataFrame)} | frames
    document = documents.apply_overrides(document, {f"data.{name}": f"the {name} DataFrame" for name in frames})
    kind = kind_of(document.get("model"), origin)
    settings = documents.validate(kind.settings, document, origin, text)

    schemas = kind.schemas(settings) | SHARED_TABLES
    tables = {}
    for name, source in settings.data:
        if source is not None:
            file = folder / source.file.replace("\\", "/")
            paths += [file] * (name not in frames)
            tables[name] = read_table(
                frames.get(name, file),
                schemas[name],
                getattr(settings.dynamics, "weight_unit", settings.unit) if name == "weights" else settings.unit,
                name=source.file if name in frames else str(file),
                table=name,
                sheet=source.sheet,
                source_unit=source.unit,
                numbers=getattr(settings.dynamics, "numbers", None),
                where=source.where,
                columns=source.columns,
            )
    return replace(specify(document, tables, origin), files=checksums(paths))


def as_specification(spec: Specification | str | Path) -> Specification:
    return spec if isinstance(spec, Specification) else load(spec)
