"""The specification reference, from the schema itself."""

import inspect
import json
from operator import attrgetter
from typing import Any, get_args, get_origin

from pydantic import BaseModel

import bayescrab
from bayescrab.assessments.loading import SHARED_TABLES
from bayescrab.assessments.specification import MODELS, kind_of
from bayescrab.inputs.documents import sections_in
from validation.markdown import table

_EXAMPLES = {"tier4": "tanner", "csa": "st-matthew-legal", "size": "snow-crab", "tier5": "adak-red-king"}


def _choices(annotation: Any) -> list[str]:
    annotation = getattr(annotation, "__value__", annotation)
    if str(get_origin(annotation)).endswith("Literal"):
        return [json.dumps(value) for value in get_args(annotation)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _keys(section: type[BaseModel], prefix: str = "") -> list[tuple[str, str, str]]:
    rows = []
    for name, field in section.model_fields.items():
        inner, origin = next(iter(sections_in(field.annotation)), None), get_origin(field.annotation)
        key = prefix + name + {dict: ".NAME", list: "[]" if inner else ""}.get(origin, "")
        is_leaf = (
            inner is None
            or (inner.__name__, prefix + name) not in {("File", "data.history"), ("Prior", "priors")}
            and inner.__name__ in ("File", "Prior")
        )
        is_leaf = is_leaf or key == "projection.cases.NAME.recruitment"
        default = (
            "required"
            if field.is_required()
            else ""
            if field.default in (None, "", [], {}) or inner
            else f"`{json.dumps(field.default)}`"
        )
        choices = _choices(field.annotation) if origin is not dict else []
        meaning = f"{field.description} " + (
            f"One of {', '.join(f'`{c}`' for c in choices)}." if len(choices) > 1 else ""
        )
        if is_leaf or origin in (dict, list) or field.default is None:
            rows.append((key, default, meaning.strip()))
        if inner and not is_leaf:
            rows += _keys(inner, f"{key}.".replace("data.history.", "data.TABLE."))
    return rows


def keys() -> str:
    """Keys that every model has, then each model's own."""
    by_model = {model: _keys(kind_of(model, "").settings) for model in MODELS}
    shared = [
        row for row in by_model["tier5"] if all(row in rows for model, rows in by_model.items() if model != "size")
    ]
    shared += [row for row in by_model["tier5"] if row not in shared and row in by_model["size"]]
    order = list(by_model["tier5"])
    groups = {"Every model": sorted(shared, key=order.index)} | {
        f'`model = "{m}"`': [r for r in rows if r not in shared] for m, rows in by_model.items()
    }
    return "\n".join(
        f"### {title}\n\n"
        + table(["Key", "Default", "Meaning"], [[f"`{key}`", default, meaning] for key, default, meaning in rows])
        for title, rows in groups.items()
    )


def columns() -> str:
    rows = []
    for model, name in _EXAMPLES.items():
        spec = bayescrab.load(name)
        for title, schema in spec.kind.schemas(spec.settings).items():
            names = [f"**{c.name}**" if c.required else c.name for c in schema.columns if not c.name[0].isdigit()]
            rows.append(
                [model, f"`{title}`", ", ".join(names + ["**one for each bin**"] * (len(names) < len(schema.columns)))]
            )
    for title, schema in SHARED_TABLES.items():
        rows.append(["any", f"`{title}`", ", ".join(f"**{c.name}**" if c.required else c.name for c in schema.columns)])
    return table(["Model", "Table", "Columns (required in bold)"], rows)


def _entry(name: str, function: Any) -> str:
    """Its signature without types, and its docstring."""
    signature = inspect.signature(function)
    plain = [own.replace(annotation=own.empty) for own in signature.parameters.values() if own.name != "self"]
    return f"### {name}\n\n`{name}{inspect.Signature(plain)}`\n\n{inspect.getdoc(function)}\n"


def functions() -> str:
    names = "load import_model point replay fit load_fit Fit.summary Fit.save Fit.report sensitivity retro profile"
    names += " project compare calibrate cache"
    return "\n".join(_entry(name, attrgetter(name)(bayescrab)) for name in names.split())
