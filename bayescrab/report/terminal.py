"""What the commands print."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from bayescrab.advice.estimates import MASSES, public_name
from bayescrab.assessments.specification import Specification
from bayescrab.inputs.years import format_years
from bayescrab.report.finding import Listing
from bayescrab.report.formatting import number
from bayescrab.report.labels import label, unit_name
from bayescrab.report.rendering import columns

if TYPE_CHECKING:
    from bayescrab.report.headline import Headline


def table_text(table: Listing | pd.DataFrame) -> str:
    headers, rows, _ = columns.texts(table if isinstance(table, Listing) else Listing("", "", table))
    return pd.DataFrame(rows, columns=headers).to_string(index=False)


def _bullets(title: str, lines: list[str]) -> list[str]:
    return ["", title, *(f"  - {line}" for line in lines)] if lines else []


def specification_text(spec: Specification) -> str:
    settings = spec.settings
    lines = [f"{settings.stock}: {spec.kind.title}, {format_years(spec.years)}, in {unit_name(spec)}"]
    for name, table in spec.tables.items():
        rows = table.rows if len(table.rows) <= 60 else pd.concat([table.rows.head(5), table.rows.tail(5)])
        extent = f"{len(table.rows)} rows" + (", the first and last five" if len(rows) < len(table.rows) else "")
        lines += [
            "",
            f"{name} ({extent})",
            rows.iloc[:, :12].to_string(index=False, float_format="{:.8g}".format, na_rep="NA"),
            *[f"and {rows.shape[1] - 12} more columns, to {rows.columns[-1]}"] * (rows.shape[1] > 12),
        ]
    priors = [
        f"{key}: {f'same as {entry.same_as}' if entry.same_as else prior}  ({entry.meaning})"
        for name, entry in spec.parameters.items()
        for key, prior in (entry.elements(name) if len(set(entry.priors)) > 1 else {name: entry.priors[0]}).items()
    ]
    lines += _bullets("Priors", priors)
    if spec.data.gives_advice:
        equation = "" if spec.data.tier == 5 else f", {settings.reference.equation} equation, on {spec.currency}"
        lines += ["", f"Tier {spec.data.tier}{equation}; reference years {format_years(spec.data.reference_years)}."]
    lines += [*_bullets("Assumed", spec.notes), *_bullets("Cautions", [*spec.cautions, *settings.cautions])]
    return "\n".join([*lines, "", "No errors found, but read the cautions." if spec.cautions else "No errors found."])


def point_text(spec: Specification, summary: dict[str, Any], status: list[str], method: str, details: list[str]) -> str:
    internal = {public_name(spec, "mmb"): "mmb"}

    def rows(part: dict[str, Any]) -> list[str]:
        values = [
            (internal.get(n, n), v, n in part.get("components", {}))
            for n, v in (part.get("quantities", {}) | part.get("components", {})).items()
        ]
        values += [
            (n, list(part["series"][n].values())[-1], False)
            for n in ("legal", "abundance")
            if n in part.get("series", {})
        ]
        return [
            f"  {'OFL part: ' * is_part + label(spec, name):<40}{number(value, 5):>12} "
            + (unit_name(spec) if is_part or name in MASSES else "")
            for name, value, is_part in values
        ]

    lines = [f"{spec.settings.stock}, {spec.year_label(summary['year'])}", method]
    if "equation" in summary:
        lines.append(f"Tier {summary['tier']}, by the {summary['equation']} equation.")
    lines += rows(summary)
    for area, part in summary.get("areas", {}).items():
        lines += ["", area, *rows(part)]
    return "\n".join(
        [
            *lines,
            *["", *details] * bool(details),
            "",
            *status,
            *_bullets("Assumed", summary["notes"]),
            *_bullets("Cautions", summary["cautions"]),
        ]
    )


def headline_text(stock: str, top: "Headline") -> str:
    figures = [f"  {name:<40}{value:>18}   {detail}" for name, value, detail in top.figures]
    return "\n".join(
        [
            stock,
            *figures,
            top.status,
            "",
            top.judgement,
            *(f"  - {line}" for line in top.failures + top.warnings + top.notes),
        ]
    )
