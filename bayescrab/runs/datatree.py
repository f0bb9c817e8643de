"""Draws as an ArviZ DataTree, and advice as more of its posterior variables."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayescrab.advice.estimates import GROUPS, Estimates, public_name
from bayescrab.assessments.specification import Specification

if TYPE_CHECKING:
    import pymc as pm

    from bayescrab.inference.engine import Evaluation

type Draws = Mapping[str, np.ndarray]

_VARIABLE = {"components": "component_{}", "equations": "ofl_{}", "series": "{}_by_year"}


def flat_draws(dataset: xr.Dataset | xr.DataTree) -> dict[str, np.ndarray]:
    """A group's variables with their chains end to end, in double precision."""
    flat = {str(name): x.values.reshape(-1, *x.shape[2:]) for name, x in dataset.data_vars.items()}
    return {name: x.astype(float) if x.dtype == np.float32 else x for name, x in flat.items()}


def _labelled(model: "pm.Model", arrays: Draws, leading: tuple[str, ...] = ()) -> xr.Dataset:
    variables = {}
    for name, values in arrays.items():
        stated = [*model.named_vars_to_dims.get(name, ()), *[None] * values.ndim][: values.ndim - len(leading)]
        variables[name] = ((*leading, *(dim or f"{name}_dim_{i}" for i, dim in enumerate(stated))), values)
    dataset = xr.Dataset(variables)
    return dataset.assign_coords({dim: list(model.coords[dim]) for dim in dataset.dims if model.coords.get(dim)})


def _by_chain(model: "pm.Model", arrays: Draws, chains: int, thin: int = 1) -> xr.Dataset:
    dataset = _labelled(
        model, {name: x.reshape(chains, -1, *x.shape[1:]) for name, x in arrays.items()}, ("chain", "draw")
    )
    return dataset.assign_coords(chain=range(chains), draw=np.arange(dataset.sizes.get("draw", 0)) * thin)


def _compact(arrays: Draws) -> Draws:
    return {name: x.astype(np.float32) if x.ndim > 2 else x for name, x in arrays.items()}


def _observed(spec: Specification, model: "pm.Model") -> xr.Dataset:
    from pymc.backends.arviz import find_observations

    data = _labelled(model, {name: np.asarray(x) for name, x in find_observations(model).items()})
    for name, all_rows in spec.observations.items():
        rows = all_rows.iloc[data[f"{name}_datum"].values]
        for column in rows.columns.intersection(["series", "year"]):
            data.coords[f"{name}_{column}"] = (f"{name}_datum", np.array(rows[column].tolist()))
    return data


def build(
    spec: Specification,
    model: "pm.Model",
    with_advice: xr.Dataset,
    posterior: "Evaluation",
    statistics: Draws,
    prior: "Evaluation | None",
    one_step: Draws,
    thin: int,
) -> xr.DataTree:
    """`thin` is that of the expected values and replicates."""
    from pymc.backends.arviz import find_constants

    chains, log_prior = spec.settings.sampler.chains, {}
    for name, entry in spec.parameters.items():
        columns = zip(entry.priors, posterior.variables[name].reshape(len(posterior.variables[name]), -1).T)
        if not entry.same_as and (terms := [p.distribution().logpdf(draws) for p, draws in columns if not p.fixed]):
            log_prior[name] = np.sum(terms, axis=0)
    groups = {
        "posterior": with_advice,
        "sample_stats": _by_chain(model, {name: x.ravel() for name, x in statistics.items()}, chains),
        "log_prior": _by_chain(model, log_prior, chains),
        "constant_data": _labelled(model, {name: np.asarray(x) for name, x in find_constants(model).items()}),
        "observed_data": _observed(spec, model),
        "log_likelihood": _by_chain(model, posterior.log_likelihood, chains),
        "expected": _by_chain(model, _compact(posterior.expected), chains, thin),
        "posterior_predictive": _by_chain(model, _compact(posterior.replicates), chains, thin),
        "one_step_residuals": _labelled(model, one_step),
    }
    if prior:
        groups["prior"] = _by_chain(model, {name: prior.variables[name] for name in spec.parameters}, 1)
        groups["prior_predictive"] = _by_chain(model, {n: x for n, x in prior.replicates.items() if x.ndim == 2}, 1)
    return xr.DataTree.from_dict(
        {name: x for name, x in groups.items() if x.data_vars or name in ("log_prior", "prior")}
    )


def variable_name(spec: Specification, group: str, name: str, by_area: bool) -> str:
    return "area_" * by_area + _VARIABLE.get(group, "{}").format(public_name(spec, name).replace("/", "_"))


def posterior(
    spec: Specification, model: "pm.Model", variables: Draws, estimates: Estimates
) -> tuple[xr.Dataset, dict[str, Any]]:
    """The posterior group with advice in it, and the names that `stored_estimates` needs to find that again."""
    posterior = _by_chain(model, variables, spec.settings.sampler.chains)
    names: dict[str, Any] = {"region": {}, "areas": {}}
    for key, parts in (("region", [estimates]), ("areas", list(estimates.areas.values()))):
        for group in GROUPS if parts else ():
            arrays = [getattr(part, group) for part in parts]
            names[key][group] = list(dict.fromkeys(name for own in arrays for name in own))
            for name in names[key][group]:  # an area may lack a component that another has
                zeros = 0 * next(own[name] for own in arrays if name in own)
                values = np.stack([own.get(name, zeros) for own in arrays], axis=1)
                dims = ["chain", "draw", "area"]
                if group == "series":
                    full = values.shape[2] == len(spec.years)
                    dims.append("recruit_year" if name == "recruits" else "year" if full else "fishery_year")
                array = xr.DataArray(values.reshape(posterior.sizes["chain"], -1, *values.shape[1:]), dims=dims)
                posterior[variable_name(spec, group, name, key == "areas")] = (
                    array if key == "areas" else array.isel(area=0)
                )
    coords = {"year": spec.years, "fishery_year": spec.years[:-1], "area": list(estimates.areas)}
    missing = {dim: values for dim, values in coords.items() if dim in posterior.dims and dim not in posterior.coords}
    return posterior.assign_coords(missing), names


def stored_estimates(spec: Specification, draws: Draws, names: Mapping[str, Any]) -> Estimates:
    def part(key: str, at: Any) -> dict[str, Any]:
        return {
            group: {name: draws[variable_name(spec, group, name, key == "areas")][at] for name in members}
            for group, members in names[key].items()
        }

    areas = spec.data.areas if names["areas"] else []
    return Estimates(
        **part("region", np.s_[:]), areas={a: Estimates(**part("areas", np.s_[:, i])) for i, a in enumerate(areas)}
    )


def elements(variable: xr.DataArray, name_all: bool = False) -> dict[str, np.ndarray]:
    """Each element's draws by chain, under a name such as log_F[1980]. `name_all` labels a lone element too."""
    labels, values = [variable[dim].values for dim in variable.dims[2:]], variable.values
    named = {}
    for at in np.ndindex(values.shape[2:]):
        where = ", ".join(str(along[i]) for along, i in zip(labels, at) if len(along) > 1 or name_all)
        named[f"{variable.name}[{where}]" if where else str(variable.name)] = values[(..., *at)]
    return named
