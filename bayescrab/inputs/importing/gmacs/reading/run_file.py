"""gmacs.dat, the file that tells GMACS which other files to read. It also has labels for the units, and switches."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from bayescrab.inputs import files
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.importing.gmacs.reading.tokens import Code, Reader, Words, first_that_fits, words_of


@dataclass(frozen=True)
class RunFile:
    path: Path
    stock_data: Path
    control: Path | None
    labels: list[str]  # of weight, then of numbers

    @property
    def on_units(self) -> list[str]:
        stated = [f"{what} as '{label[:30]}'" for what, label in zip(("weights", "numbers"), self.labels)]
        caveat = "Such labels are often wrong, so they were not used. If they are right, put them in the specification."
        return [f"{self.path.name} labels {' and '.join(stated)}. {caveat}"] * bool(stated)


@dataclass(frozen=True)
class Switches:
    """The rest of the file, which only a whole model needs."""

    control: Path
    projection: Path
    stock: str
    peel: Code
    last_phase: Code


def parse(raw: bytes, path: Path) -> RunFile | None:
    """None for any other kind of file."""
    words = [word for _, word in words_of(files.decode(raw))[:5]]
    if not words or not words[0].lower().endswith(".dat"):
        return None
    return RunFile(path, named(path.parent, words[0]), named(path.parent, words[1]) if words[1:] else None, words[3:])


def switches(path: Path) -> Switches:
    def read(words: Words, has_extra_flag: bool) -> Switches:
        file = Reader(words)
        whats = ("data file", "control file", "projection file", "unit of weight", "unit of numbers", "stock")
        _, control, projection, _, _, stock = (file.word(f"the name of the {what}") for what in whats)
        file.numbers("a jitter or output switch", 7 + has_extra_flag)
        peel, last_phase = file.code("the retrospective peel", 0, 1000), file.code("the last phase", -1, 10_000)
        file.numbers("a run switch", 4)
        file.end()
        return Switches(named(path.parent, control), named(path.parent, projection), stock, peel, last_phase)

    return first_that_fits(files.decode(files.read_bytes(path)), str(path), "run file", [False, True], read)


def beside(stock_data: Path) -> RunFile | None:
    """The run file in the same folder, if it names this one."""
    with suppress(InputError):
        path = named(stock_data.parent, "gmacs.dat")
        run = parse(files.read_bytes(path), path)
        return run if run and run.stock_data.name.lower() == stock_data.name.lower() else None
    return None


def named(folder: Path, stated: str) -> Path:
    """The file of this name in the folder. Case does not matter on Windows, where most of these files are written."""
    name = PureWindowsPath(stated).name
    with suppress(OSError, ValueError):
        if not (folder / name).exists():
            return next((path for path in sorted(folder.iterdir()) if path.name.lower() == name.lower()), folder / name)
    return folder / name
