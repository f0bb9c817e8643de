"""Other programs' files to a specification and tidy tables."""

from pathlib import Path

from bayescrab.inputs import files


def convert(path: Path) -> tuple[dict[str, str], list[str]]:
    """The text of each file to write, by name, and warnings for the user."""
    raw = files.read_bytes(path)
    if files.is_workbook(raw) or path.suffix.lower() in (".csv", ".tsv"):
        from bayescrab.inputs.importing import workbook

        return workbook.convert(path)
    from bayescrab.inputs.importing import gmacs_format, gmacs_specification

    return gmacs_specification.convert(gmacs_format.parse(files.decode(raw), str(path)), path.name)
