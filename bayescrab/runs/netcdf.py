"""fit.nc: an ArviZ DataTree whose attributes hold, as JSON, everything else that a report needs."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from bayescrab.inputs.errors import InputError
from bayescrab.runs.migrations import FORMAT, migrate
from bayescrab.system import storage


def write(path: Path, tree: xr.DataTree, record: dict[str, Any]) -> Path:
    tree = tree.copy()
    tree.attrs = {"format": FORMAT} | {name: json.dumps(value, default=str) for name, value in record.items()}
    packed = {"zlib": True, "complevel": 1, "shuffle": True}
    encoding = {
        node.path: {name: packed for name, x in node.data_vars.items() if x.size > 2000 and x.dtype.kind == "f"}
        for node in tree.children.values()
    }
    # HDF5 does not survive a full disk, so it writes to memory and plain file operations do the rest.
    return storage.write(path, tree.to_netcdf(engine="h5netcdf", encoding=encoding))


def read(path: Path) -> tuple[xr.DataTree, dict[str, Any]]:
    if not path.is_file():
        raise InputError(f"{path}: there is no saved fit here. Make one with `bayescrab run SPEC --out DIR`.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
        version = int(tree.attrs["format"])
        if version <= FORMAT:
            record = {name: json.loads(value) for name, value in tree.attrs.items() if name != "format"}
            return tree, migrate(record, version)
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: this is not a bayescrab fit, or it is damaged ({error}). Run it again.") from None
    raise InputError(f"{path}: its format, {version}, is from a later bayescrab. Upgrade bayescrab to open it.")
