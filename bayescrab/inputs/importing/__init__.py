"""Other programs' files to a specification and tidy tables."""

from pathlib import Path

from bayescrab.inputs import files
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.importing.gmacs.reading import run_file

type Files = tuple[dict[str, str], list[str]]  # the text of each file to write, by name, and warnings for the user


def is_whole_model(path: Path) -> bool:
    """A folder is, and so is a GMACS run file whose control file lies beside it."""
    if path.is_dir():
        return True
    raw = files.read_bytes(path)
    run = None if files.is_workbook(raw) else run_file.parse(raw, path)
    return bool(run and run.control and run.control.is_file())


def whole_model(path: Path) -> list[Files]:
    """The import under each version of GMACS that the folder may have been run in, the likeliest first."""
    from bayescrab.inputs.importing.gmacs.reading import folder
    from bayescrab.inputs.importing.gmacs.whole import specification, support, versions

    model = folder.read(path)
    support.check(model)
    results = folder.add_results(model)
    return [specification.write(model, results, version) for version in versions.candidates(model, results)]


def convert(path: Path) -> Files:
    """A workbook, or a GMACS data file alone."""
    raw = files.read_bytes(path)
    if files.is_workbook(raw) or path.suffix.lower() in (".csv", ".tsv"):
        from bayescrab.inputs.importing import workbook

        return workbook.convert(path)
    from bayescrab.inputs.importing.gmacs.lone import specification
    from bayescrab.inputs.importing.gmacs.reading import stock_data

    pointers = []
    if run := run_file.parse(raw, path):
        named = f"{path} is a GMACS run file, which names {run.stock_data.name} as the stock's data"
        if not run.stock_data.is_file():
            raise InputError(f"{named}. That file is not beside it: find it, and import it.")
        path, raw, pointers = run.stock_data, files.read_bytes(run.stock_data), [f"{named}. That was imported."]
    texts, warnings = specification.convert(stock_data.parse(files.decode(raw), str(path)), path.name)
    if controls := sorted(other.name for other in path.parent.iterdir() if other.suffix.lower() == ".ctl"):
        needs = "" if run_file.beside(path) else ", once a gmacs.dat there names its files"
        pointers.append(
            f"{controls[0]} lies beside this file. To have the whole model, with nothing guessed, import the "
            f"folder{needs}: bayescrab import {path.parent} DIR"
        )
    run = run or run_file.beside(path)
    return texts, pointers + warnings + (run.on_units if run else [])
