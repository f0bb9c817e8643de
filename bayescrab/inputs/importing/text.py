"""Writing the files of an import."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import pandas as pd
import tomlkit

_WIDTH = 120


def toml(value: Any) -> str:
    return tomlkit.item(value).as_string()


def toml_key(name: str) -> str:
    return tomlkit.key(name).as_string()


def csv(rows: pd.DataFrame) -> str:
    return rows.to_csv(index=False, lineterminator="\n", na_rep="NA", float_format="%.15g")


def inline(value: Any) -> str:
    """As TOML on one line. Floats keep 15 digits."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{toml_key(key)} = {inline(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, float):
        return repr(float(f"{value:.15g}") + 0.0)
    return toml(value if isinstance(value, bool | str) else int(value))


class Document:
    """A TOML file with comments, whose sections keep the order in which they were first named."""

    def __init__(self, *sections: str) -> None:
        self._sections: dict[str, list[str]] = {name: [] for name in ("", *sections)}

    def comment(self, section: str, text: str) -> None:
        self._sections.setdefault(section, []).extend(f"# {line}" for line in textwrap.wrap(text, _WIDTH - 2))

    def put(self, section: str, key: str, value: Any, remark: str = "", labels: Sequence[str] = ()) -> None:
        """A long list has a line for each of its items, with their `labels` if there are any."""
        lines, remark = self._sections.setdefault(section, []), f"  # {remark}" * bool(remark)
        if len(text := f"{toml_key(key)} = {inline(value)}") > _WIDTH and isinstance(value, str):
            wrapped = textwrap.wrap(
                text.partition(" = ")[2][1:-1], _WIDTH - 6, break_long_words=False, break_on_hyphens=False
            )
            text = f'{toml_key(key)} = """\\\n    ' + " \\\n    ".join(wrapped) + '"""'
        if len(text) <= _WIDTH or not isinstance(value, list):
            lines.append(text + remark)
            return
        if labels or not isinstance(value[0], float):
            items = [f"{inline(item)}," + f"  # {label}" * bool(label) for item, label in zip_longest(value, labels)]
        else:
            items = textwrap.wrap(inline(value)[1:-1] + ",", _WIDTH - 4, break_on_hyphens=False)
        lines += [f"{toml_key(key)} = [{remark}", *(f"    {item}" for item in items), "]"]

    def put_all(self, section: str, values: Mapping[str, Any]) -> None:
        for key, value in values.items():
            self.put(section, key, value)

    def __str__(self) -> str:
        order = [name.partition(".")[0] for name in self._sections]
        sections = sorted(self._sections.items(), key=lambda item: order.index(item[0].partition(".")[0]))
        return "\n".join(f"[{name}]\n" * bool(name) + "\n".join(lines) + "\n" for name, lines in sections if lines)
