"""The bundled assessments."""

import re
import tomllib
from pathlib import Path

from bayescrab.inputs.errors import InputError, suggest
from bayescrab.system import storage

SPECIFICATION_FILE = "assessment.toml"

_PACKAGE = Path(__file__).resolve().parent.parent
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent  # a wheel, or a checkout


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted((ROOT / "models").glob("*.toml"), key=lambda path: path.stem)}


def describe() -> list[tuple[str, str, str]]:
    """Each bundled assessment's name, model and stock."""
    documents = {name: tomllib.loads(path.read_text("utf-8")) for name, path in bundled().items()}
    return [(name, document["model"], document["stock"]) for name, document in documents.items()]


def locate(spec: str | Path) -> Path:
    """The file that SPEC means: a file of that name, else a bundled name, else a folder's specification."""
    path = Path(spec)
    if path.is_file():
        return path
    if isinstance(spec, str) and spec in bundled():
        return bundled()[spec]
    if (path / SPECIFICATION_FILE).is_file():
        return path / SPECIFICATION_FILE
    hint = "Check the name and the folder." if path.suffix else suggest(str(spec), bundled())
    raise InputError(f"{spec}: this is neither a specification file nor a bundled assessment. {hint}")


def import_source(source: str | Path) -> Path:
    """The path that an import reads: one of this name, or else the bundled GMACS model's."""
    is_bundled = str(source) == "gmacs-simulated" and not Path(source).exists()
    return ROOT / "data" / str(source) if is_bundled else Path(source)


def copy(name: str, folder: Path, force: bool = False) -> Path:
    """Write an editable copy of a bundled assessment, with its tables and their notes of source beside it."""
    if name not in bundled():
        raise InputError(f"{name}: there is no bundled assessment of this name. {suggest(name, bundled())}")
    text = bundled()[name].read_text("utf-8")
    pattern = r'"\.\./data/([^"/]+)/([^"]+)"'
    sources = [ROOT / "data" / stock / file for stock, file in re.findall(pattern, text)]
    files = {source.name: source.read_bytes() for source in sources}
    if sources:
        files["README.md"] = (sources[0].parent / "README.md").read_bytes()
    files[SPECIFICATION_FILE] = re.sub(pattern, r'"\2"', text).encode()
    return write_assessment(folder, files, force)


def write_assessment(folder: Path, files: dict[str, bytes], force: bool) -> Path:
    storage.claim_folder(folder, sorted(files, key=lambda name: name != SPECIFICATION_FILE), force)
    for name, content in files.items():
        storage.write(folder / name, content)
    return folder / SPECIFICATION_FILE
