"""What did the data add to each named prior?"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescrab import plotting
from bayescrab.diagnostics.finding import Finding, Listing, Plot
from bayescrab.formatting import listing
from bayescrab.inference.convergence import varies
from bayescrab.inputs.priors import Prior
from bayescrab.result import Fit

_UNMOVED, _UNNARROWED = 0.25, 0.9
_PANELS = 20


def estimated(fit: Fit) -> dict[str, tuple[Prior, np.ndarray]]:
    """Each element of each named parameter that is not fixed, with its prior and its draws."""
    elements: dict[str, tuple[Prior, np.ndarray]] = {}
    for name, entry in fit.spec.parameters.items():
        columns = fit.draws[name].reshape(len(fit.draws[name]), -1).T
        elements |= {
            key: (prior, x) for (key, prior), x in zip(entry.elements(name).items(), columns) if not prior.fixed
        }
    return elements


def prior_scores(prior: Prior, draws: np.ndarray) -> np.ndarray:
    """Draws on the scale where their prior is a standard normal."""
    return special.ndtri(np.clip(prior.distribution().cdf(draws), 1e-15, 1 - 1e-15))


def _draw(elements: dict[str, tuple[Prior, np.ndarray]]) -> Any:
    figure, axes = plotting.panels(len(elements), 4, 1.45)
    for panel, (name, (prior, draws)) in zip(axes, elements.items()):
        plotting.densities(panel, {"": draws})
        distribution, (low, high) = prior.distribution(), np.quantile(draws, [0.001, 0.995])
        reach = 2 * (high - low)
        x = np.linspace(
            max(min(distribution.ppf(0.005), low), low - reach),
            min(max(distribution.ppf(0.99), high), high + reach),
            200,
        )
        panel.fill_between(x, distribution.pdf(x), color="#cccccc")
        panel.set_ylim(0, 1.05 * max(panel.get_ylim()[1], np.quantile(distribution.pdf(x), 0.98)))
        panel.set_title(name, fontsize=8)
        panel.tick_params(labelsize=7)
        panel.locator_params(axis="x", nbins=3)
    return figure


def _draw_pair(M: np.ndarray, q: np.ndarray) -> Any:
    figure, (axes,) = plotting.panels()
    axes.plot(M, q, ".", color=plotting.BLUE, alpha=0.25, markersize=3)
    axes.set(xlabel="M (per year)", ylabel="q", title=f"Correlation {np.corrcoef(M, q)[0, 1]:.2f}")
    return figure


def check(fit: Fit) -> Finding | None:
    if not (elements := estimated(fit)):
        return None
    rows = []
    for name, (prior, draws) in elements.items():
        scores = prior_scores(prior, draws)
        low, median, high = plotting.spread(draws)
        rows.append(
            {
                "parameter": name,
                "prior_median": prior.distribution().median(),
                "median": median,
                "q025": low,
                "q975": high,
            }
            | {"shift": round(scores.mean(), 2), "width": round(scores.std(), 2)}
        )
    table = pd.DataFrame(rows)
    table["learned"] = (table["shift"].abs() > _UNMOVED) | (table["width"] < _UNNARROWED)
    idle: list[str] = []
    for whole, parts in table.groupby(table["parameter"].str.partition("[")[0], sort=False):
        unmoved = parts["parameter"][~parts["learned"]].tolist()
        idle += [str(whole)] if len(unmoved) == len(parts) else unmoved
    sentence = (
        f"The data taught us nothing about {listing(idle, 10)}: there, the posterior is the prior, and the advice "
        "rests on that assumption."
        if idle
        else "The data moved or narrowed every named prior."
    )
    if fixed := [
        name for name in ("M", "q") if name in fit.spec.parameters and fit.spec.parameters[name].priors[0].fixed
    ]:
        sentence += f" The intervals hold no uncertainty in {listing(fixed)}, fixed by the specification."
    scalars_first = sorted(elements, key=lambda name: "[" in name)
    shown = {name: elements[name] for name in scalars_first[:_PANELS]}
    plots = [Plot("prior-posterior", "Priors (grey) and posteriors (blue).", partial(_draw, shown))]
    first_area = next(iter(fit.estimates.areas.items()), ("", fit.estimates))
    pair = first_area[1].quantities
    if all(name in pair and varies(pair[name]) for name in ("M", "q")):
        caption = "The joint posterior of M and q" + (f" in {first_area[0]}." if first_area[0] else ".")
        plots.append(Plot("m-against-q", caption, partial(_draw_pair, pair["M"], pair["q"])))
    caption = "Prior against posterior. Shift is in prior SDs, and width is the posterior's SD over the prior's."
    table = table.set_index("parameter").loc[scalars_first].reset_index()
    return Finding(
        "What the data taught us",
        "note" if idle or fixed else "pass",
        sentence,
        [Listing("prior-posterior", caption, table, 40)],
        plots,
    )
