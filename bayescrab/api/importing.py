"""Bringing in another program's model or data."""

import tempfile
from pathlib import Path

from bayescrab.assessments import catalog
from bayescrab.inputs import importing
from bayescrab.inputs.errors import InputError


def _tried(source: Path, files: dict[str, str]) -> list[str]:
    """Load an import and, if GMACS left results, replay it. Returns what to warn of."""
    from bayescrab.assessments.loading import load
    from bayescrab.report.replay import mismatch
    from bayescrab.runs.replay import replay

    with tempfile.TemporaryDirectory() as folder:
        path = catalog.write_assessment(Path(folder), {name: text.encode() for name, text in files.items()}, True)
        try:
            spec = load(path)
        except InputError as error:
            cause = (
                str(error).replace(f"{path}: ", "").replace(folder, "the imported ").replace("imported /", "imported ")
            )
            raise InputError(
                f"{source}: this model cannot be run as it stands, so nothing was written. {cause}"
            ) from None
    return mismatch(spec, replay(spec).compared()) if "gmacs" in spec.tables else []


def _whole_model(source: Path) -> importing.Files:
    """Of the versions that it may be from, the first that gives GMACS's results."""
    candidates, outcomes = importing.whole_model(source), []
    for files, warnings in candidates:
        outcomes.append((files, warnings + (faults := _tried(source, files))))
        if not faults:
            break
    files, warnings = outcomes[0] if faults else outcomes[-1]
    if len(candidates) > 1:
        how = (
            "None gives the objective in gmacs.par, so the newest"
            if faults
            else "One that gives the objective in gmacs.par"
        )
        warnings.insert(0, f"With no Gmacsall.out to give the version, each that differs was tried. {how} was taken.")
    return files, warnings


def import_model(source: str | Path, folder: str | Path, force: bool = False) -> list[str]:
    """Write `assessment.toml` and its tables to a folder, and return the warnings to read.

    `source` is a GMACS model's folder or its gmacs.dat, a GMACS data file alone, or an ADF&G CSA workbook. The name
    `gmacs-simulated` is a small simulated model that comes with the package.

        bayescrab.import_model("gmacs-simulated", "my-model")
        bayescrab.replay("my-model")["objective"]["total"]
    """
    source, folder = catalog.import_source(source), Path(folder)
    files, warnings = _whole_model(source) if importing.is_whole_model(source) else importing.convert(source)
    catalog.write_assessment(folder, {name: text.encode() for name, text in files.items()}, force)
    return warnings
