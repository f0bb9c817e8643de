"""A sample as an ArviZ DataTree, with data and predictions in the specification's units."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayescrab.inference.evaluate import Draws, Evaluation, is_per_datum
from bayescrab.inference.sample import Sample

if TYPE_CHECKING:
    from bayescrab.assessments.base import Specification


def _dataset(model: Any, arrays: Draws, chains: int, thin: int = 1) -> xr.Dataset:
    variables = {}
    for name, values in arrays.items():
        dims = model.named_vars_to_dims.get(name, ())[: values.ndim - 1]
        variables[name] = (("chain", "draw", *dims), values.reshape(chains, -1, *values.shape[1:]))
    dataset = xr.Dataset(variables)
    coords = {dim: list(model.coords[dim]) for dim in dataset.dims if dim in model.coords}
    return dataset.assign_coords(**coords, chain=range(chains), draw=np.arange(dataset.sizes.get("draw", 0)) * thin)


def _scale(spec: "Specification", name: str) -> Any:
    """What the model divided a kind of data by: for each row if `name` is its expected value, else for each datum."""
    kind, _, suffix = name.partition("_")
    rows = spec.observations[kind]
    if "scale" not in rows or suffix == "sd":
        return 1.0
    return (rows if suffix else rows[rows["value"].notna()])["scale"].to_numpy()


def _rescaled(spec: "Specification", arrays: Draws) -> Draws:
    return {name: x.astype(np.float32) if x.ndim > 2 else x * _scale(spec, name) for name, x in arrays.items()}


def build(spec: "Specification", model: Any, sample: Sample, prior: Evaluation | None) -> xr.DataTree:
    chains, posterior = spec.settings.sampler.chains, sample.posterior
    per_datum = {name: x for name, x in posterior.variables.items() if is_per_datum(name)}
    states = {name: x for name, x in posterior.variables.items() if name not in per_datum}
    log_prior = {}
    for name, entry in spec.parameters.items():
        columns = zip(entry.priors, states[name].reshape(len(states[name]), -1).T)
        if terms := [p.distribution().logpdf(draws) for p, draws in columns if not p.fixed]:
            log_prior[name] = np.sum(terms, axis=0)
    groups = {
        "posterior": _dataset(model, states, chains),
        "sample_stats": _dataset(model, {name: x.ravel() for name, x in sample.statistics.items()}, chains),
        "log_prior": _dataset(model, log_prior, chains),
    }
    if prior:
        groups["prior"] = _dataset(model, {name: prior.variables[name] for name in spec.parameters}, 1)
    if not posterior.replicates:
        return xr.DataTree.from_dict(groups)

    observed = {name: model[f"{name}_observed"].get_value() for name in posterior.replicates}
    log_likelihood = {
        name: x if name == "composition" else x - np.log(_scale(spec, name)) * (observed[name] > 0)
        for name, x in posterior.log_likelihood.items()
    }
    data = _dataset(model, {name: x[None] * _scale(spec, name) for name, x in observed.items()}, 1)
    data = data.isel(chain=0, draw=0, drop=True)
    for name in observed:
        rows = spec.observations[name].iloc[data[f"{name}_datum"].values]
        for column in rows.columns.intersection(["series", "year"]):
            data.coords[f"{name}_{column}"] = (f"{name}_datum", np.array(rows[column].tolist()))
    groups |= {
        "observed_data": data,
        "log_likelihood": _dataset(model, log_likelihood, chains),
        "expected": _dataset(model, _rescaled(spec, per_datum), chains, sample.thin),
        "posterior_predictive": _dataset(model, _rescaled(spec, posterior.replicates), chains, sample.thin),
    }
    if prior and (amounts := {name: x for name, x in prior.replicates.items() if name != "composition"}):
        groups["prior_predictive"] = _dataset(model, _rescaled(spec, amounts), 1)
    return xr.DataTree.from_dict(groups)
