"""What a table holds besides the columns that were read, and whether any of that should have been."""

import re
from collections.abc import Collection
from typing import Any

from bayescrab.inputs import cells
from bayescrab.inputs.columns import Schema, bare
from bayescrab.inputs.grids import bins
from bayescrab.inputs.grids.account import Account, Grid, cell_at, quoted, rows_named
from bayescrab.inputs.grids.headers import Hit, match
from bayescrab.inputs.grids.rows import Body
from bayescrab.inputs.years import parse_year

_UNCERTAINTY = re.compile(r"(?i)cv|(^|[^a-z])(se|sd|ci|var|variance|std|standard)($|[^a-z])")
_FOR_TEXT = re.compile(r"(?i)note|comment|remark|source|memo|status|description")


def positions(header: list[Any], body: Body, used: set[int]) -> list[int]:
    """Of the columns that hold anything and were not read."""
    filled = {at for row in body.values() for at, cell in enumerate(row) if at not in used and cells.as_text(cell)}
    return sorted(filled | {at for at, cell in enumerate(header) if at not in used and cells.as_text(cell)})


def _split_numbers(header: list[Any], body: Body, at: int, account: Account) -> None:
    """1,410.2 in a comma-separated file is a 1, and a 410.2 in the next column."""
    pairs = {line: (cells.as_text(cell_at(row, at - 1)), cells.as_text(cell_at(row, at))) for line, row in body.items()}
    is_for_text = bool(_FOR_TEXT.search(cells.as_text(cell_at(header, at)))) or not cells.as_text(cell_at(header, at))
    rest = r"\d{3}(\.\d+)?|\d+" if is_for_text else r"\d{3}(\.\d+)?"
    split = [line for line, pair in pairs.items() if re.fullmatch(r"\d{1,3}", pair[0]) and re.fullmatch(rest, pair[1])]
    if split and (is_for_text or not all(cells.looks_numeric(after) for _, after in pairs.values())):
        before, after = pairs[split[0]]
        account.cautions.append(
            f"{rows_named(split)}: {quoted([header[at - 1]])} was read as {before}, but {after} in the next column "
            "looks like the rest of that number. If it is, remove the comma, or put the number in quotation marks."
        )


def columns(
    header: list[Any],
    body: Body,
    found: dict[str, list[Hit]],
    others: list[int],
    schema: Schema,
    picked: Collection[str],
    delimiter: str,
    account: Account,
) -> None:
    """`others` are the positions of the columns that were not read."""
    names = [cell_at(header, at) for at in others if not (schema.edges and bins.is_size(cell_at(header, at)))]
    if named := [name for name in names if cells.as_text(name)]:
        account.notes.append(f"columns not used, as this table has no place for them: {quoted(named, 200)}.")
    if unnamed := [str(at + 1) for at in others if not cells.as_text(cell_at(header, at))]:
        account.notes.append(f"columns not used, as they have no header: number {', '.join(unnamed[:30])}.")
    cvs = [column.name for column in schema.columns if column.kind == "cv"]
    errors = [name for name in named if _UNCERTAINTY.search(cells.as_text(name))]
    if errors and cvs and not any(name in found for name in cvs):
        account.cautions.append(
            f"no CV was read, and {quoted(errors)} was not used. If one is the CV or the standard error of the values "
            f'that were read, name it: columns = {{ cv = "{cells.as_text(errors[0])}" }}.'
        )
    kinds = {column.name: column for column in schema.columns}
    for name, hits in match([cell_at(header, at) for at in others], schema, {}).items():
        if name in found and name not in picked and kinds[name].required and kinds[name].kind in ("mass", "catch"):
            theirs, ours = [header[others[hit.position]] for hit in hits], header[found[name][0].position]
            if not any(bare(cells.as_text(own)).startswith(bare(cells.as_text(ours))[:5]) for own in theirs):
                account.cautions.append(
                    f"{quoted([ours])} was read as {name}, and not {quoted(theirs)}. Say which you mean, with "
                    f'columns = {{ {name} = "..." }}.'
                )
    amounts = {hit.position for name, hits in found.items() for hit in hits if kinds[name].is_numeric}
    for at in (at for at in others if at - 1 in amounts and delimiter == ","):
        _split_numbers(header, body, at, account)


def text_rows(titles: Grid, remarks: Grid, first: int, account: Account) -> None:
    """`first` is the position of the column that every row of data fills."""
    like_data = [
        line
        for line, row in titles
        if parse_year(cell_at(row, first)) and sum(cells.looks_numeric(cell) for cell in row) > 1
    ]
    if like_data:
        account.cautions.append(f"{rows_named(like_data)}: not read, being above the header. Move any data below it.")
    if lines := [line for line, _ in titles + remarks if line not in like_data]:
        account.notes.append(f"{rows_named(lines)}: titles or remarks, and not data.")


def telling_apart(header: list[Any], body: Body, others: list[int], rows: tuple[int, int]) -> str:
    """The remedy for two rows that agree in everything which was meant to tell rows apart."""
    choices = []
    for at in (at for at in others if cell_at(body[rows[0]], at) != cell_at(body[rows[1]], at)):
        values = list(dict.fromkeys(cells.as_text(cell_at(row, at)) for row in body.values()))
        is_label = not all(cells.looks_numeric(value) for value in values)
        if cells.as_text(cell_at(header, at)) and (is_label or 2 * len(values) <= len(body)):
            choices.append((not is_label, len(values), at, values))
    if not choices:
        return "Keep one row, or combine the two."
    *_, at, values = min(choices)
    name = cells.as_text(header[at])
    key = name if re.fullmatch(r"[\w-]+", name) else f'"{name}"'
    return (
        f"They differ in {name}, which holds {quoted(values)}. Pick the rows that you want beside the file's name, as "
        f'in {{ file = "...", where = {{ {key} = "{values[0]}" }} }}.'
    )
