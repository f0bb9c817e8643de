"""Which sheet of a workbook holds a table, or which separator a text file has."""

from collections.abc import Mapping

from bayescrab.inputs.columns import Schema, bare
from bayescrab.inputs.errors import InputError, suggest
from bayescrab.inputs.grids import headers, sources
from bayescrab.inputs.grids.account import Account, Grid, quoted


def sheet(
    sheets: list[sources.Sheet],
    stated: str | None,
    table: str,
    schema: Schema,
    picked: Mapping[str, str],
    account: Account,
) -> Grid:
    """Of those that have the table's columns: a visible one, then one named for the table, then the first."""
    fits = [own for own in sheets if not headers.find(own.grid, schema, picked).absent]

    def rank(own: sources.Sheet) -> tuple[bool, bool, bool]:
        return own.is_visible, bool(table) and bare(table) == bare(own.title), bool(table) and table in bare(own.title)

    if stated is None:
        chosen = max(fits or [own for own in sheets if own.grid] or sheets, key=rank)
    elif not (named := [own for own in sheets if own.title == stated]):
        titles = [own.title for own in sheets]
        raise InputError(f"{account.source}: there is no sheet '{stated}'. {suggest(stated, titles)}")
    else:
        chosen = named[0]
    others = [
        f"'{own.title}' ({'it has these columns too' if own in fits else 'it lacks these columns'}"
        f"{', and is hidden' * (not own.is_visible)})"
        for own in sheets
        if own is not chosen and own.grid
    ]
    account.notes.append(
        f"sheet '{chosen.title}' was read." + f" Not read for this table: {', '.join(others)}." * bool(others)
    )
    rivals = [own.title for own in fits if own is not chosen and rank(own) == rank(chosen)]
    if stated is None and (rivals or not chosen.is_visible):
        why = f"{quoted(rivals)} could be the table too" if rivals else "it is hidden"
        account.cautions.append(
            f"sheet '{chosen.title}' was read, but {why}. Name the one that you mean, with `sheet`."
        )
    return chosen.grid


def delimiter(text: str, schema: Schema, picked: Mapping[str, str], name: str) -> str:
    head = "\n".join(line[:20_000] for line in text.lstrip().split("\n", headers.SEARCHED)[: headers.SEARCHED])
    present = [mark for mark in ",;\t| " if mark in head] or [","]
    return max(present, key=lambda mark: headers.find(sources.text_grid(head, mark, name), schema, picked).score)
