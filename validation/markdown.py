"""Generated tables inside hand-written pages, between a pair of HTML comments."""

from pathlib import Path


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |\n" for line in lines)


def replace_block(page: Path, name: str, content: str, merge: bool = False) -> None:
    """With `merge`, the content is a table whose rows replace those with the same first cell, and add to the rest."""
    before, opening, rest = page.read_text("utf-8").partition(f"<!-- {name} -->\n\n")
    old, closing, after = rest.partition(f"\n<!-- /{name} -->")
    if merge:
        lines = content.splitlines(keepends=True)
        rows = {line.split("|")[1]: line for line in old.splitlines(keepends=True)[2:] + lines[2:]}
        content = "".join([*lines[:2], *rows.values()])
    page.write_text(before + opening + content + closing + after, "utf-8", newline="\n")
