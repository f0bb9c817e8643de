"""A fit on disk: one file that holds its inputs too, and a folder beside it for its analyses."""

import json
from pathlib import Path
from typing import Any

from bayescrab.inputs.errors import InputError
from bayescrab.inputs.tables import Table
from bayescrab.runs import netcdf, resolved
from bayescrab.runs.run import Run
from bayescrab.system import storage

FIT_FILE, SUMMARY_FILE, ANALYSES = "fit.nc", "summary.json", "analyses"


def save(run: Run, path: Path, force: bool) -> Path:
    """To one file, if `path` ends in .nc, or else to a run's folder."""
    file = path if path.suffix == ".nc" else path / FIT_FILE
    storage.claim_folder(file.parent, [file.name], force)
    tables = {name: table.to_json() for name, table in run.spec.tables.items()}
    written = netcdf.write(file, run.idata, run.record | {"specification": run.spec.document, "data": tables})
    if file != path:
        run.folder, run.saved_as = path, _signature(file)
        for name, content in run.analyses.items():
            attach(run, name, content)
    return written


def _signature(file: Path) -> tuple[int, int] | None:
    return (file.stat().st_mtime_ns, file.stat().st_size) if file.is_file() else None


def was_replaced(run: Run) -> bool:
    """Whether its folder now holds another fit, whose files an analysis of this one must leave alone."""
    if not (run.folder and run.saved_as) or _signature(run.folder / FIT_FILE) in (None, run.saved_as):
        return False
    return netcdf.read(run.folder / FIT_FILE)[1]["id"] != run.record["id"]


def attach(run: Run, name: str, content: dict[str, Any]) -> None:
    run.analyses[name] = content
    if run.folder and not was_replaced(run):
        storage.write_json(run.folder / ANALYSES / f"{name}.json", {"fit": run.record["id"], "content": content})


def load[R: Run](path: Path, as_class: type[R]) -> R:
    file = path if path.suffix == ".nc" or path.is_file() else path / FIT_FILE
    tree, record = netcdf.read(file)
    if not {"specification", "data", "id", "settings", "priors"} <= set(record):
        raise InputError(f"{file}: this is not a bayescrab fit.")
    tables = {name: Table.from_json(table) for name, table in record.pop("data").items()}
    run = as_class(resolved.restore(record.pop("specification"), tables, str(file), record), tree, record)
    if file.name == FIT_FILE:
        run.folder, run.saved_as = file.parent, _signature(file)
        for saved in sorted((file.parent / ANALYSES).glob("*.json")):
            try:
                analysis = json.loads(saved.read_text("utf-8"))
                if analysis["fit"] == record["id"]:  # any other belongs to a run that this one replaced
                    run.analyses[saved.stem] = analysis["content"]
            except (ValueError, KeyError, TypeError):
                raise InputError(f"{saved}: this file is damaged. Remove it and run that analysis again.") from None
    return run
