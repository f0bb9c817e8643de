"""All the files of one GMACS model, read and set against each other."""

from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from bayescrab.inputs import files
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.importing.gmacs.reading import control_file, estimates, projection_file, run_file, stock_data
from bayescrab.inputs.importing.gmacs.reading.control import Control
from bayescrab.inputs.importing.gmacs.reading.output import Output
from bayescrab.inputs.importing.gmacs.reading.projection_file import Projection
from bayescrab.inputs.importing.gmacs.reading.stock_data import StockData


@dataclass(frozen=True)
class Model:
    run: run_file.RunFile
    switches: run_file.Switches
    data: StockData
    control: Control
    projection: Projection
    vector: estimates.Vector

    @property
    def years(self) -> range:
        return range(self.data.first_year, self.data.last_year + 1)

    def path(self, file: str) -> Path:
        paths = {"dat": self.run.stock_data, "ctl": self.switches.control, "prj": self.switches.projection}
        return paths.get(file, self.run.path)

    def fail(self, file: str, line: int, message: str) -> NoReturn:
        raise InputError(f"{self.path(file)}, line {line}: {message}")

    def refuse(self, file: str, line: int, option: str) -> NoReturn:
        self.fail(
            file, line, f"{option} is not supported, so this model cannot be imported exactly. Nothing was written."
        )


@dataclass(frozen=True)
class Results:
    """What a run of GMACS left in the folder. The values themselves go into the parameters' rows."""

    estimates_from: str | None
    starts_from: str | None
    objective: float | None  # from gmacs.par
    output: Output | None


def _text(path: Path) -> str:
    return files.decode(files.read_bytes(path))


def read(path: Path) -> Model:
    """From a folder, or from its gmacs.dat."""
    if path.is_dir() and not (path := run_file.named(path, "gmacs.dat")).is_file():
        raise InputError(
            f"{path.parent}: there is no gmacs.dat here. Give the folder that GMACS was run in, or a file."
        )
    if (run := run_file.parse(files.read_bytes(path), path)) is None:
        raise InputError(f"{path}, line 1: this should start with the name of the stock's .dat file.")
    switches = run_file.switches(path)
    for named in (run.stock_data, switches.control, switches.projection):
        if not named.is_file():
            raise InputError(f"{path} names {named.name}, which is not beside it. Put it there, or correct the name.")
    data = stock_data.parse(_text(run.stock_data), str(run.stock_data))
    if data.layout[0] in "AB":
        raise InputError(
            f"{run.stock_data}, line {data.states_line}: its layout is from before 2024, and whole models are read "
            "from "
            "version 2.20.14 on. Bring it up to date, or import this file alone."
        )
    control = control_file.parse(_text(switches.control), str(switches.control), data)
    projection = projection_file.parse(_text(switches.projection), str(switches.projection), data)
    return Model(run, switches, data, control, projection, estimates.vector(data, control, switches.last_phase))


def add_results(model: Model) -> Results:
    """gmacs.pin replaces every start, fixed values too, whatever the switch in gmacs.dat says."""
    pin, par, out = (run_file.named(model.run.path.parent, name) for name in ("gmacs.pin", "gmacs.par", "Gmacsall.out"))
    rows, output = model.vector.rows, Output(str(out), _text(out).split("\n")) if out.is_file() else None
    if pin.is_file():
        for row, value in zip(rows, estimates.unlogged(rows, estimates.stored_values(_text(pin), str(pin)), str(pin))):
            row.start = value
    values, source, objective = [], None, None
    if par.is_file():
        values = estimates.unlogged(rows, estimates.stored_values(_text(par), str(par)), str(par))
        source, objective = par.name, estimates.objective(_text(par))
    elif output:
        rows = [row for row in rows if row not in model.vector.unused]  # these have no line there
        values, source = estimates.unlogged(rows, output.estimates, str(out)), out.name
    for row, value in zip(rows, values):
        row.estimate = value
    return Results(source, pin.name if pin.is_file() else None, objective, output)
