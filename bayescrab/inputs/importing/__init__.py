"""Other programs' files to a specification and tidy tables."""

from pathlib import Path

from bayescrab.inputs import files
from bayescrab.inputs.errors import InputError


def convert(path: Path) -> tuple[dict[str, str], list[str]]:
    """The text of each file to write, by name, and warnings for the user."""
    raw = files.read_bytes(path)
    if files.is_workbook(raw) or path.suffix.lower() in (".csv", ".tsv"):
        from bayescrab.inputs.importing import workbook

        return workbook.convert(path)
    from bayescrab.inputs.importing import gmacs_format, gmacs_run_file, gmacs_specification

    redirected = []
    if run := gmacs_run_file.parse(raw, path):
        named = f"{path} is a GMACS run file, which names {run.stock_data.name} as the stock's data"
        if not run.stock_data.is_file():
            raise InputError(f"{named}. That file is not beside it: find it, and import it.")
        path, raw, redirected = run.stock_data, files.read_bytes(run.stock_data), [f"{named}. That was imported."]
    texts, warnings = gmacs_specification.convert(gmacs_format.parse(files.decode(raw), str(path)), path.name)
    run = run or gmacs_run_file.beside(path)
    return texts, redirected + warnings + (run.on_units if run else [])
