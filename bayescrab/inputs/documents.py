"""A specification's TOML to validated settings, with overrides applied."""

import copy
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from bayescrab.inputs import files
from bayescrab.inputs.errors import InputError, suggest

_TABLE_PATH = re.compile(r'"[^"\n]*\.(?:csv|tsv|txt|xlsx?|xlsm|ods)"', re.IGNORECASE)
_NOT_SPECIFICATIONS = (".csv", ".tsv", ".dat", ".ctl", ".prj", ".par")
_GENERAL = "Each line is a [section], or a key = value."
_SLIPS = [  # looked for outside quotation marks
    ("[“”‘’]", 'Text needs straight "quotes".'),
    (r"(?<![\w.])\.(\d+)", r"Write 0.\1, with its zero."),
    (r"\b(FALSE|False|F)\s*([,}\]]|$)", "Write false, in lower case."),
    (r"\b(TRUE|True|T)\s*([,}\]]|$)", "Write true, in lower case."),
    ("<-", "Write = for <-."),
    (r"\bc\(", "Write a list in [square brackets]."),
    (r"(\d{4}) ?[-:] ?(\d{4})", r'Put years in quotes: "\1-\2".'),
    (r"= *(\d+),(\d+)", "Write numbers with a decimal point, and no thousands separator."),
    (r"\d ?%", "Write a percentage as a fraction: 0.15 for 15%."),
    (r"\b(NA|NULL)\b", "Leave out a key that has no value."),
    (r"\{[^}]*$", "What is in { braces } must close on the same line."),
    (r"""= *(?!true|false)[A-Za-z]|(?<!")"(?!")""", 'Text needs straight "quotes" at both ends.'),
]


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """The parsed document and its text."""
    text = files.decode(files.read_bytes(path)).replace("\u00a0", " ")  # as pasted from a web page
    # TOML would read the backslashes of a pasted Windows path as escapes.
    text = _TABLE_PATH.sub(lambda match: re.sub(r"(?<!\")\\{1,2}|\\", "/", match[0]), text)
    try:
        return tomllib.loads(text), text
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply to read. Remove some.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(_not_toml(path, text, str(error))) from None


def _not_toml(path: Path, text: str, cause: str) -> str:
    if files.is_workbook(files.read_bytes(path)) or path.suffix.lower() in _NOT_SPECIFICATIONS:
        return (
            f"{path}: this is data, and not a specification. For GMACS's files or an ADF&G workbook, use `bayescrab "
            "import`. For a table, start a specification with `bayescrab init`, and name the table under [data]."
        )
    lines = text.rstrip().split("\n")
    number = int(found[1]) if (found := re.search(r"line (\d+)", cause)) else len(lines)
    line, cause = lines[min(number, len(lines)) - 1].strip(), re.sub(r" \(at .*\)", "", cause)
    unquoted = re.sub(r'"[^"]*"|\'[^\']*\'|#.*', '""', line)
    remedies = [match.expand(remedy) for pattern, remedy in _SLIPS if (match := re.search(pattern, unquoted))]
    if re.search(r'"[^"]*\\[^"]*"', line):
        remedies.insert(0, "Put text that has backslashes in 'single quotes'.")
    if re.search("overwrite|twice|[Dd]uplicate", cause):
        remedies.insert(0, "This key or section is there twice. Keep one.")
    return f"{path}, line {number}: this is not valid TOML ({cause}): {line[:120]} -- {[*remedies, _GENERAL][0]}"


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    """Read `--set key=value` arguments. A value is TOML where it can be, and text otherwise."""
    overrides = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set {assignment}: write it as key=value, such as priors.M.median=0.3.")
        try:
            with_zeros = text if re.search("[\"']", text) else re.sub(r"(?<![\w./\\])\.(?=\d)", "0.", text)
            overrides[name.strip()] = tomllib.loads(f"value = {with_zeros}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            overrides[name.strip()] = text.strip()
    return overrides


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as dotted keys. A prior that names its family stays whole, to replace the old one."""
    flat = {}
    for name, value in nested.items():
        if isinstance(value, Mapping) and "dist" not in value:
            flat.update(flatten(value, f"{prefix}{name}."))
        else:
            flat[prefix + name] = value
    return flat


def apply_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any], mark: bool = True) -> dict[str, Any]:
    """A copy of the document with dotted keys set. A value of None removes its key. `mark` notes a changed prior."""
    result = copy.deepcopy(dict(document))
    for dotted, value in overrides.items():
        *parents, last = dotted.split(".")
        tables = [result]
        for name in parents:
            for table in tables:
                if not isinstance(table.get(name), dict | list):
                    table[name] = {"file": table[name]} if parents[0] == "data" and name in table else {}
            children = [table[name] for table in tables]
            tables = [t for child in children for t in (child if isinstance(child, list) else [child])]
            if not all(isinstance(table, dict) for table in tables):
                raise InputError(f"{dotted}: '{name}' is a list of values. Set the whole list.")
        for table in tables:
            table.pop(last, None)
            if value is not None:
                table[last] = copy.deepcopy(value)
            if mark and len(parents) == 2 and parents[0] == "priors" and last not in ("source", "from_fit"):
                table["source"] = "changed for this run"
    return result


def validate[S: BaseModel](schema: type[S], document: Mapping[str, Any], origin: str, text: str = "") -> S:
    try:
        return schema.model_validate(document)
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the misspelling is the better message.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    names = [part for part in error["loc"] if isinstance(part, str)]
    if error["type"] == "extra_forbidden":
        cause = f"is not a known key. {suggest(names[-1], _keys_at(schema, names[:-1]))}"
    elif error["type"] == "missing":
        cause = "is missing. Add it."
    elif error["type"] == "value_error":
        cause = f"is wrong: {error['msg'].removeprefix('Value error, ')}"
    else:
        cause = f"cannot be {error['input']!r}: {error['msg'].replace('Input', 'it', 1)}."
    raise InputError(f"{origin}{_line_of(names, text)}: {'.'.join(names) or 'the specification'} {cause}")


def sections_in(annotation: Any) -> list[type[BaseModel]]:
    """The sections that an annotation mentions, through any aliases, unions and containers."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    inner = [annotation.__value__] if hasattr(annotation, "__value__") else get_args(annotation)
    return [section for part in inner for section in sections_in(part)]


def _keys_at(schema: type[BaseModel], names: list[str]) -> list[str]:
    for name in names:
        if name in schema.model_fields:
            schema = next(iter(sections_in(schema.model_fields[name].annotation)), schema)
    return list(schema.model_fields)


def _line_of(names: list[str], text: str) -> str:
    """The line that sets the longest leading part of a dotted key, as ", line N"."""
    section: list[str] = []
    best, depth = "", 0
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[+([^\]]+)\]", line):
            section = path = header[1].strip().split(".")
        elif assignment := re.match(r"\s*([\w.-]+)\s*=", line):
            path = section + assignment[1].split(".")
        else:
            continue
        if len(path) > depth and path == names[: len(path)]:
            best, depth = f", line {number}", len(path)
    return best
