"""A finished fit: its draws, its specification and data, and the analyses added to it."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab import storage
from bayescrab.assessments import assessment_type
from bayescrab.assessments.base import Specification
from bayescrab.estimates import GROUPS, Estimates, public_name, summarise
from bayescrab.inference import convergence, netcdf
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.tables import Table
from bayescrab.population.stock import Outcome

FIT_FILE, SUMMARY_FILE, ANALYSES = "fit.nc", "summary.json", "analyses"
_VARIABLE = {"quantities": "{}", "components": "component_{}", "equations": "ofl_{}", "series": "{}_by_year"}


def _variable(spec: Specification, group: str, name: str, by_area: bool) -> str:
    return "area_" * by_area + _VARIABLE[group].format(public_name(spec, name).replace("/", "_"))


def flat_draws(dataset: Any) -> dict[str, np.ndarray]:
    """A group's variables with their chains end to end."""
    return {str(name): x.values.reshape(-1, *x.shape[2:]) for name, x in dataset.data_vars.items()}


def add_estimates(spec: Specification, tree: xr.DataTree, estimates: Estimates) -> dict[str, Any]:
    """Put advice into the posterior group, and return the names that `Fit.estimates` needs to find it again."""
    posterior = tree["posterior"].to_dataset()
    chains = posterior.sizes["chain"]
    names: dict[str, Any] = {"region": {}, "areas": {}}
    for key, parts in (("region", [estimates]), ("areas", list(estimates.areas.values()))):
        for group in GROUPS if parts else ():
            names[key][group] = [
                name for name in getattr(parts[0], group) if all(name in getattr(p, group) for p in parts)
            ]
            for name in names[key][group]:
                values = np.stack([getattr(part, group)[name] for part in parts], axis=1)
                dims = ["area"]
                if group == "series":
                    dims.append("year" if values.shape[2] == len(spec.years) else "fishery_year")
                array = xr.DataArray(values.reshape(chains, -1, *values.shape[1:]), dims=["chain", "draw", *dims])
                posterior[_variable(spec, group, name, key == "areas")] = (
                    array if key == "areas" else array.isel(area=0)
                )
    coords = {"year": spec.years, "fishery_year": spec.years[:-1], "area": list(estimates.areas)}
    missing = {dim: values for dim, values in coords.items() if dim in posterior.dims and dim not in posterior.coords}
    tree["posterior"] = posterior.assign_coords(missing)
    return names


class Fit:
    """The result of `bayescrab.fit` or `bayescrab.load_fit`. `idata` is its ArviZ DataTree."""

    def __init__(self, spec: Specification, idata: xr.DataTree, record: dict[str, Any]) -> None:
        self.spec, self.idata, self.record = spec, idata, record
        self.analyses: dict[str, Any] = {}
        self.folder: Path | None = None  # where analyses are kept, once the fit has a folder

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        return flat_draws(self.idata["posterior"])

    @cached_property
    def outcome(self) -> Outcome:
        return self.spec.outcome(self.draws)

    @cached_property
    def estimates(self) -> Estimates:
        def part(key: str, at: Any) -> dict[str, Any]:
            return {
                group: {name: self.draws[_variable(self.spec, group, name, key == "areas")][at] for name in names}
                for group, names in self.record["estimates"][key].items()
            }

        areas = self.idata["posterior"]["area"].values if self.record["estimates"]["areas"] else []
        by_area = {str(name): Estimates(**part("areas", np.s_[:, i])) for i, name in enumerate(areas)}
        return Estimates(**part("region", np.s_[:]), areas=by_area)

    def by_chain(self, draws: np.ndarray) -> np.ndarray:
        return draws.reshape(self.idata["posterior"].sizes["chain"], -1, *draws.shape[1:])

    @cached_property
    def convergence(self) -> pd.DataFrame:
        return pd.DataFrame(self.record["convergence"])

    @property
    def diagnostics(self) -> dict[str, Any]:
        stats = self.idata["sample_stats"]
        return convergence.verdict(self.convergence, int(stats["divergences"].sum()), stats.sizes["chain"])

    @property
    def converged(self) -> bool:
        return self.diagnostics["converged"]

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        diagnostics = self.diagnostics
        if "ofl" in self.estimates.quantities:
            diagnostics["ofl_mcse"] = convergence.median_error(self.by_chain(self.estimates.quantities["ofl"]))
        return summarise(self.spec, self.estimates) | {
            "diagnostics": diagnostics,
            "timing": dict(self.record["timing"]),
        }

    def save(self, path: str | Path, force: bool = False) -> Path:
        """Write one file, if `path` ends in .nc, or else a run's folder. An earlier fit is replaced only by `force`."""
        path = Path(path)
        file = path if path.suffix == ".nc" else path / FIT_FILE
        storage.claim_folder(file.parent, [file.name], force)
        tables = {name: table.to_json() for name, table in self.spec.tables.items()}
        netcdf.write(file, self.idata, self.record | {"specification": self.spec.document, "data": tables})
        if file != path:
            self.folder = path
            storage.write_json(path / SUMMARY_FILE, self.summary())
            for name, content in self.analyses.items():
                self.attach(name, content)
        return file

    def report(self, path: str | Path) -> Path:
        """Write one HTML file, if `path` ends in .html, or else a folder with report.html, tables/ and figures/."""
        from bayescrab.report.build import write_report  # the one import against the flow, for users' convenience

        return write_report(self, Path(path))

    def attach(self, name: str, content: dict[str, Any]) -> None:
        self.analyses[name] = content
        if self.folder:
            storage.write_json(self.folder / ANALYSES / f"{name}.json", {"fit": self.record["id"], "content": content})

    def __repr__(self) -> str:
        return f"<Fit of {self.spec.settings.stock}: {'converged' if self.converged else 'NOT converged'}>"


def load_fit(path: str | Path) -> Fit:
    """Open a saved fit, from its file or its run's folder. The original input files are not needed."""
    path = Path(path)
    file = path if path.suffix == ".nc" or path.is_file() else path / FIT_FILE
    tree, record = netcdf.read(file)
    if not {"specification", "data", "id"} <= set(record):
        raise InputError(f"{file}: this is not a bayescrab fit.")
    document, stored = record.pop("specification"), record.pop("data")
    tables = {name: Table.from_json(table) for name, table in stored.items()}
    fit = Fit(assessment_type(document.get("model"), str(file))(document, tables, str(file)), tree, record)
    if file.name == FIT_FILE:
        fit.folder = file.parent
        for saved in sorted((file.parent / ANALYSES).glob("*.json")):
            try:
                analysis = json.loads(saved.read_text("utf-8"))
                if analysis["fit"] == record["id"]:  # any other belongs to a run that this one replaced
                    fit.analyses[saved.stem] = analysis["content"]
            except (ValueError, KeyError, TypeError):
                raise InputError(f"{saved}: this file is damaged. Remove it and run that analysis again.") from None
    return fit
