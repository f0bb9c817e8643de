"""GMACS's objective, counted from this model's expected values. Its constants and its oddities are all here.

The model's log-density differs from minus this by a constant. Each part is named `COMPONENT: what`.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import special, stats

from bayescrab.assessments.priors import Priors
from bayescrab.assessments.size.data import SizeData
from bayescrab.inputs.priors import Prior, log_sd
from bayescrab.population.maths import Array

type Values = Mapping[str, Array]  # one draw of each of the model's variables
type Parts = Iterator[tuple[str, float]]

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


def _normal(residual: Array | float, sd: Array | float) -> Array:
    return _LOG_ROOT_TWO_PI + np.log(sd) + (residual / sd) ** 2 / 2


def _by_series(component: str, names: pd.Series, terms: Array | pd.Series) -> Parts:
    for name, total in pd.Series(np.asarray(terms)).groupby(names.to_numpy(), sort=False).sum().items():
        yield f"{component}: {name}", total


def _log_residuals(rows: pd.DataFrame, expected: Array) -> Array:
    return np.log(rows["value"].to_numpy(float) / expected)


def _catches(data: SizeData, values: Values) -> Parts:
    """A row that is not fitted still adds its constant."""
    if (table := data.inputs.tables.get("catch")) is None:
        return
    fitted, names = [], table.column("series", "all")
    for kind in (kind for kind in ("catch", "effort") if kind in data.observations):
        rows = data.observations[kind]
        terms = _normal(_log_residuals(rows, values[f"{kind}_expected"]), rows["sd"]) * rows["weight"]
        yield from _by_series("catch", names[rows["row"]], terms)
        fitted += rows["row"].tolist()
    weights = names.map({name: series.weight for name, series in data.settings.catches.items()}).fillna(1.0)
    idle = ~table.rows.index.isin(fitted) & (weights > 0)
    sd = log_sd(table.column("cv", data.settings.observation.catch_cv))
    yield from _by_series("catch", names[idle], (_normal(0.0, sd) * weights)[idle])


def _indices(data: SizeData, values: Values) -> Parts:
    """With no log(2 pi) / 2."""
    if (rows := data.observations.get("index")) is not None:
        sd = values["index_sd"] * np.sqrt(rows["weight"].to_numpy())
        terms = (_normal(_log_residuals(rows, values["index_expected"]), sd) - _LOG_ROOT_TWO_PI) * rows["weight"]
        yield from _by_series("index", rows["named"], terms)


def composition_term(likelihood: str, observed: Array, expected: Array, n: float, theta: float = 1.0) -> float:
    """Of one row. Its multinomial has no `+ 1` in the gamma functions."""
    if likelihood == "multinomial":
        return (
            -special.gammaln(n)
            + special.gammaln(n * observed[observed > 0]).sum()
            - n * observed @ np.log(expected + 1e-8)
        )
    if likelihood == "robust":
        observed, expected = ((x + 1e-8) / (x + 1e-8).sum() for x in (observed, expected))
        variance = observed * (1 - observed) + 0.1 / len(observed)
        return (
            np.log(variance / n) / 2 - np.log(np.exp(-n * (expected - observed) ** 2 / (2 * variance)) + 0.01)
        ).sum()
    counts, alpha, gammaln = (n * observed)[observed > 0], (theta * n * expected)[observed > 0], special.gammaln
    whole = gammaln(n + theta * n) - gammaln(n + 1) - gammaln(theta * n)
    return whole + (gammaln(counts + 1) - gammaln(counts + alpha) + gammaln(alpha)).sum()


def _without_floor(expected: Array, floor: float) -> Array:
    return np.maximum(expected * (1 + floor * len(expected)) - floor, 0)


def _compositions(data: SizeData, values: Values) -> Parts:
    """A row from before the first year adds the term of a perfect fit to even shares."""
    stated, rows = data.settings.compositions, data.observations.get("composition", pd.DataFrame())

    def term(name: str, observed: Array, expected: Array, n: float) -> float:
        likelihood = stated[name].likelihood or data.settings.observation.composition
        theta = float(np.exp(values.get(f"log_theta_{name}", 0.0)))
        return stated[name].weight * composition_term(likelihood, observed, expected, n, theta)

    for i, row in enumerate(rows.itertuples()):
        observed, expected = data.proportions[i, : row.top + 1], values["composition_expected"][i, : row.top + 1]
        n = row.sample_size * row.power / stated[row.named].weight
        yield f"composition: {row.named}", term(row.named, observed, _without_floor(expected, row.floor), n)
    if (table := data.inputs.tables.get("composition")) is None:
        return
    early = table.rows.assign(sample=table.column("sample", ""))[table.rows["year"] < data.years[0]]
    for (name, *_), own in early.groupby(["series", "year", "sample"]):
        for parts in [own] if stated[name].joined else [own.loc[[row]] for row in own.index]:
            cells = int(parts[data.layout.bin_columns].notna().sum().sum())
            even, n = np.full(cells, 1 / cells), parts["sample_size"].sum() * stated[name].multiplier
            yield f"composition: {name}", term(name, even, even, n) if stated[name].weight else 0.0


def _recruitment(data: SizeData, values: Values) -> Parts:
    deviations, sd, bias = (
        values["recruitment_deviation"],
        values["recruitment_sd"],
        data.settings.recruitment.bias_correction,
    )
    shift = np.array((bias + bias[-1:] * len(deviations))[: len(deviations)]) * sd**2 / 2
    residuals = deviations - values["recruitment_rho"] * np.r_[0, deviations[:-1]] + shift
    yield "recruitment: deviations", _normal(residuals, sd).sum()
    if "sex_logit" in values:
        yield "recruitment: sex ratio", _normal(values["sex_logit"], values["sex_logit_sd"]).sum()


def _growth(data: SizeData, values: Values) -> Parts:
    if (rows := data.observations.get("increment")) is not None:
        sd = values["increment_sd"] * np.sqrt(rows["weight"].to_numpy())
        yield (
            "growth: increments",
            (_normal(_log_residuals(rows, values["increment_expected"]), sd) * rows["weight"]).sum(),
        )
    for i, row in enumerate(data.observations["tag"].itertuples() if "tag" in data.observations else ()):
        expected = _without_floor(values["tag_expected"][i], row.floor)
        yield "growth: tags", -row.sample_size * np.array(row.shares) @ np.log(expected + 1e-5)


def prior_term(prior: Prior, value: float) -> float:
    """Minus the log-density, which GMACS does not raise to allow for the bounds."""
    if prior.dist == "normal":
        return -stats.norm.logpdf(value, prior.mean, prior.sigma)
    if prior.dist == "lognormal":
        return -stats.lognorm.logpdf(value, log_sd(prior.cv), scale=prior.median)
    return -prior.distribution().logpdf(prior.centre if prior.dist == "uniform" else value)


def _priors(priors: Priors, values: Values) -> Parts:
    """F's parameters have bounds, and no term."""
    for name, entry in priors.items():
        if not entry.same_as and not name.startswith(("log_F_", "F_deviation_")):
            pairs = zip(entry.priors, np.ravel(values[name]))
            yield "priors: estimated parameters", sum(prior_term(prior, x) for prior, x in pairs if not prior.fixed)


def _penalties(values: Values) -> Parts:
    for name in (name for name in values if name.startswith("penalty_")):
        component = "initial_size_structure" if name == "penalty_initial_squares" else "penalties"
        yield f"{component}: {name.removeprefix('penalty_')}", -float(values[name])


def count(data: SizeData, priors: Priors, values: Values) -> dict[str, float] | None:
    """None for a model that did not come from GMACS, or that has since been given forms which GMACS lacks."""
    settings = data.settings
    has_series = all(getattr(data.layout.named, kind) for kind in ("index", "composition") if kind in data.observations)
    if not (settings.gmacs and has_series and settings.recruitment.form == settings.dynamics.fishing == "deviations"):
        return None
    terms = [
        *_catches(data, values),
        *_indices(data, values),
        *_compositions(data, values),
        *_recruitment(data, values),
    ]
    terms += [*_growth(data, values), *_penalties(values), *_priors(priors, values), *settings.gmacs.constants.items()]
    parts: dict[str, float] = {}
    for name, term in terms:
        parts[name] = parts.get(name, 0.0) + float(term)
    return parts
