"""gmacs.dat, the file that tells GMACS which other files to read. It also has labels for the units."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from bayescrab.inputs import files
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.importing.gmacs_format import tokens_of


@dataclass(frozen=True)
class RunFile:
    path: Path
    stock_data: Path
    labels: list[str]  # of weight, then of numbers

    @property
    def on_units(self) -> list[str]:
        stated = [f"{what} as '{label[:30]}'" for what, label in zip(("weights", "numbers"), self.labels)]
        caveat = "Such labels are often wrong, so they were not used. If they are right, put them in the specification."
        return [f"{self.path.name} labels {' and '.join(stated)}. {caveat}"] * bool(stated)


def parse(raw: bytes, path: Path) -> RunFile | None:
    """None for any other kind of file."""
    words = [word for _, word in tokens_of(files.decode(raw))[:5]]
    if not words or not words[0].lower().endswith(".dat"):
        return None
    return RunFile(path, _named(path.parent, PureWindowsPath(words[0]).name), words[3:])


def beside(stock_data: Path) -> RunFile | None:
    """The run file in the same folder, if it names this one."""
    with suppress(InputError):
        path = _named(stock_data.parent, "gmacs.dat")
        run = parse(files.read_bytes(path), path)
        return run if run and run.stock_data.name.lower() == stock_data.name.lower() else None
    return None


def _named(folder: Path, name: str) -> Path:
    """Case does not matter on Windows, where most of these files are written."""
    with suppress(OSError):
        if not (folder / name).exists():
            return next((path for path in sorted(folder.iterdir()) if path.name.lower() == name.lower()), folder / name)
    return folder / name
