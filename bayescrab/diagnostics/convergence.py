"""Did the chains converge, and if not, what should be tried?"""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.diagnostics.finding import Finding, Listing, Plot
from bayescrab.estimates import public_name
from bayescrab.formatting import number
from bayescrab.inference.convergence import CHAINS, ESS_FLOOR, RHAT_LIMIT, median_error, varies
from bayescrab.plotting import WIDTH
from bayescrab.result import Fit

_LOW_BFMI = 0.3


def problems(fit: Fit) -> list[str]:
    """Each reason that the run is not converged, with its remedy."""
    found, rows, sampler = fit.diagnostics, fit.convergence, fit.spec.settings.sampler
    longer = f"--draws {max(2 * sampler.draws, 1000)} --tune {max(2 * sampler.tune, 1000)}"
    reasons = []
    if sampler.chains < CHAINS:
        reasons.append(f"Convergence cannot be judged from fewer than {CHAINS} chains. Try --chains {CHAINS}.")
    if found["divergences"]:
        reasons.append(
            f"{found['divergences']} transitions diverged, so part of the posterior may have been missed. Try --set "
            f"sampler.target_accept={1 - (1 - sampler.target_accept) / 5:.4g}, "
            "and look for a prior at odds with the data."
        )
    if found["rhat_max"] > RHAT_LIMIT:
        worst = rows["variable"][rows["rhat"].fillna(np.inf).idxmax()]
        reasons.append(
            f"The chains disagree: R-hat is {found['rhat_max']:.3f} for {worst}, above {RHAT_LIMIT}. Try {longer}; "
            "if it stays high, compare the chains for a second mode."
        )
    if (least := min(found["ess_bulk_min"], found["ess_tail_min"])) < ESS_FLOOR:
        worst = rows["variable"][rows[["ess_bulk", "ess_tail"]].min(axis=1).fillna(0).idxmin()]
        reasons.append(f"The effective sample size is {least:.0f} for {worst}, below {ESS_FLOOR}. Try {longer}.")
    return reasons


def _arviz(plot: str, tree: xr.DataTree, height: float, **options: Any) -> Callable[[], Any]:
    def draw() -> Any:
        import arviz_plots

        size = {"figsize": (WIDTH, height), "layout": "constrained"}
        collection = getattr(arviz_plots, plot)(tree, backend="matplotlib", figure_kwargs=size, **options)
        return collection.viz["figure"].item()

    return draw


def check(fit: Fit) -> Finding:
    from arviz_stats import bfmi

    found, quantities = fit.diagnostics, fit.estimates.quantities
    reasons = problems(fit)
    sentence = " ".join(reasons) or (
        f"The chains agree: R-hat is at most {found['rhat_max']:.3f}, effective sample sizes are at least "
        f"{min(found['ess_bulk_min'], found['ess_tail_min']):,.0f}, and no transition diverged."
    )
    if "ofl" in quantities:
        error = median_error(fit.by_chain(quantities["ofl"]))
        sentence += f" The Monte Carlo error of the median OFL is {number(error, 2)} {fit.spec.settings.unit}."
    energy = float(bfmi(fit.idata)["energy"].min())
    if energy < _LOW_BFMI:
        sentence += f" Energy moves slowly (BFMI {energy:.2f}, below {_LOW_BFMI}), so tails may be poorly explored."

    wanted = [name for name in ("ofl", "mmb", "b_msy", "M", "q", *quantities) if name in quantities]
    shown = {public_name(fit.spec, n): fit.by_chain(quantities[n]) for n in wanted if varies(quantities[n])}
    posterior = xr.Dataset({name: (("chain", "draw"), shown[name]) for name in list(shown)[:4]})
    posterior = posterior.assign_coords({dim: range(size) for dim, size in posterior.sizes.items()})
    tree = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": fit.idata["sample_stats"].to_dataset()})
    lags = min(25, fit.spec.settings.sampler.draws // 2)
    plots = [
        Plot(
            "trace",
            "Draws by chain. Well-mixed chains overlap and show no trend.",
            _arviz("plot_trace", tree, 3.8, col_wrap=2),
        ),
        Plot(
            "autocorrelation",
            "Autocorrelation by chain, which should fall quickly to zero.",
            _arviz("plot_autocorr", tree, 3.8, col_wrap=2, max_lag=lags, visuals={"credible_interval": False}),
        ),
    ] * bool(shown)
    plots.append(
        Plot(
            "energy",
            f"BFMI by chain, which should be above {_LOW_BFMI}, and the energy distributions.",
            _arviz("plot_energy", tree, 2.8),
        )
    )
    rows = fit.convergence.sort_values("ess_bulk").round({"ess_bulk": 0, "ess_tail": 0})
    table = Listing("convergence", "R-hat and effective sample sizes, slowest first.", rows, shown=8)
    return Finding(
        "Convergence", "fail" if reasons else "warn" if energy < _LOW_BFMI else "pass", sentence, [table], plots
    )
