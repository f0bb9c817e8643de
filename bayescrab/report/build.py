"""A document's files: the report, each table as a CSV and each figure as a PNG. None replaces a file of the user's."""

import hashlib
import json
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bayescrab.inputs.errors import InputError
from bayescrab.system import storage

if TYPE_CHECKING:
    from bayescrab.report.rendering.document import Document

REPORT_FILE = "report.html"
FORMATS = ("html", "docx")
_MANIFEST = ".report-files.json"  # by name, the checksums of what a report wrote; or, from earlier versions, a list
_OUR_PAGE = b'<p class="subtitle">'
# Every name that a report may write, so that a clash can be found before sampling.
_STEMS = {
    "tables": "areas|area-series|assumptions|basis-.+|bridge|buffers|calibration|catches|cautions|comparison|"
    "composition-residuals|convergence|coverage|data-sources|departures|draws|estimates|extension|fleets|hindcast-skill|"
    "hindcasts|log-likelihood|modes|mohns-rho|ofl-(by-chain|components|equations)|optima|overfishing-risk|power-scaling|"
    "prior-posterior|priors|profile.*|projection.*|published|ranks|residual-(bias|tests)|residuals|retro|risk|run|"
    "sample-sizes|scenario-modes|sensitivity.*|series|source-model|status-.+|surveys|tags|zero-surveys",
    "figures": "against-gmacs|areas|autocorrelation|biomass|bridge|catches|comparison|compositions?|control-rule|"
    "data-coverage|earlier-assessments|energy|fit-.+|growth-and-maturity|m-against-q|ofl|ofl-by-chain|one-step-residuals|"
    "prior-(posterior|predictive)|profile.*|projection|ranks|recruitment|residuals|retro|selectivity|sensitivity|series|"
    "tags|tornado|trace",
}


def is_output_name(name: str) -> bool:
    folder, _, file = name.partition("/")
    ending = r"\.csv" if folder == "tables" else r"(-\d+)?\.png"
    return folder in _STEMS and bool(re.fullmatch(f"({_STEMS[folder]}){ending}", file.lower()))


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _manifest(folder: Path) -> dict[str, list[str]]:
    with suppress(OSError, ValueError, TypeError):
        stored = json.loads((folder / _MANIFEST).read_text("utf-8"))
        return stored if isinstance(stored, dict) else {name: [] for name in stored}
    return {}


def _is_users(folder: Path, name: str, manifest: Mapping[str, list[str]]) -> bool:
    """A file that no report wrote, or that has been edited since."""
    try:
        content = (folder / name).read_bytes()
    except OSError:  # there is none, or it is open, and then it cannot be replaced anyway
        return (folder / name).is_dir()
    if name == REPORT_FILE:
        return _OUR_PAGE not in content
    return name not in manifest or (bool(manifest[name]) and _checksum(content) not in manifest[name])


def refuse_clashes(folder: Path) -> None:
    names = [file.relative_to(folder).as_posix() for sub in _STEMS for file in sorted(folder.glob(f"{sub}/*"))]
    manifest = _manifest(folder)
    if clashes := [name for name in names if is_output_name(name) and _is_users(folder, name, manifest)]:
        raise InputError(
            f"{folder} holds {', '.join(clashes)}, which bayescrab did not write, under names that its report uses. "
            "Move them, choose another folder, or add --force to have the report's saved under other names."
        )


def _write_all(folder: Path, files: dict[str, bytes], tidy: bool) -> dict[str, Path]:
    manifest, targets = _manifest(folder), {}
    for name in files:
        others = (f"{stem} ({n}).{ending}" for stem, _, ending in [name.rpartition(".")] for n in range(2, 1000))
        targets[name] = next(own for own in (name, *others) if not _is_users(folder, own, manifest))
        if targets[name] != name:
            message = f"{folder / name} is yours, or has been edited, so it was kept. The new one is {targets[name]}."
            warnings.warn(message, storage.SavedElsewhere, stacklevel=2)
    new = {targets[name]: [_checksum(content)] for name, content in files.items()}
    # Until every file is written, either version of each is ours.
    both = {name: manifest.get(name, []) + sums if manifest.get(name, True) else [] for name, sums in new.items()}
    storage.write_json(folder / _MANIFEST, manifest | both)
    written = {name: storage.write(folder / targets[name], content) for name, content in files.items()}
    kept = {name: both[name] for own, name in targets.items() if written[own] != folder / name}  # those that were open
    for file in [*folder.glob("tables/*.csv"), *folder.glob("figures/*.png")] if tidy else ():
        if (name := file.relative_to(folder).as_posix()) not in new and not _is_users(folder, name, manifest):
            with suppress(OSError):
                file.unlink()
    storage.write_json(folder / _MANIFEST, {n: x for n, x in (manifest | new | kept).items() if (folder / n).exists()})
    return written


def write_document(
    path: Path, document: "Document", format: str | None = None, extra: Mapping[str, bytes] | None = None
) -> Path:
    """`path` is an HTML or Word file, or else a folder. With HTML, a folder gets tables/ and figures/ too."""
    by_ending = {".html": "html", ".htm": "html", ".docx": "docx"}.get(path.suffix.lower())
    if (format := format or by_ending or "html") not in FORMATS or by_ending not in (None, format):
        raise InputError(f"--format {format}: choose html or docx, to agree with the ending of any file that you name.")
    storage.claim_folder(path.parent if by_ending else path, [], force=True)
    if format == "docx":
        from bayescrab.report.rendering.word import render
    else:
        from bayescrab.report.rendering.html import render
    if by_ending:
        return storage.write(path, render(document))
    files: dict[str, bytes] = {}
    if format == "html":
        files |= {
            f"tables/{table.name}.csv": storage.as_csv(table.frame) for table in document.listings if table.has_file
        } | dict(extra or {})
        files |= {f"figures/{name}.png": picture for name, picture in document.pictures.items()}
    return _write_all(path, files | {f"report.{format}": render(document)}, format == "html")[f"report.{format}"]
