"""Did the chains converge, and if not, what should be tried?"""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.diagnostics import sampling
from bayescrab.inference.convergence import CHAINS, ESS_FLOOR, RHAT_LIMIT, median_error, stricter, varies
from bayescrab.report import plotting
from bayescrab.report.finding import Check, Finding, Listing, Plot
from bayescrab.report.formatting import listing, number
from bayescrab.report.labels import as_parameters, unit_name, with_unit
from bayescrab.runs.run import Run


def target_accept(run: Run) -> float:
    """That of the draws which the run holds."""
    stated = run.spec.settings.sampler.target_accept
    return stricter(stated) if run.record["first_divergences"] else stated


def second_try(run: Run) -> str:
    if not (count := run.record["first_divergences"]):
        return ""
    return (
        f"In a first try, {count} of the transitions diverged at a target acceptance of "
        f"{run.spec.settings.sampler.target_accept:.4g}. These draws are from a second, with smaller steps, at "
        f"{target_accept(run):.4g}."
    )


def problems(run: Run) -> list[str]:
    """Each reason that the run is not converged, with its remedy."""
    found, rows, sampler = run.diagnostics, run.convergence, run.spec.settings.sampler
    longer = f"--draws {max(2 * sampler.draws, 1000)} --tune {max(2 * sampler.tune, 1000)}"
    reasons = []
    if sampler.chains < CHAINS:
        reasons.append(f"Convergence cannot be judged from fewer than {CHAINS} chains. Try --chains {CHAINS}.")
    if found["divergences"]:
        reasons.append(
            f"{found['divergences']} transitions diverged, so part of the posterior may have been missed. Try --set "
            f"sampler.target_accept={stricter(target_accept(run)):.4g}, "
            "and look for a prior at odds with the data."
        )
    if broken := rows["variable"][np.isinf(rows["rhat"]) & (rows["ess_bulk"] == 0)].tolist():
        return [*reasons, f"Some draws of {listing(broken, 3)} are not finite. Look for a prior that is far too wide."]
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


def _arviz(plot: str, tree: xr.DataTree, height: float, x: str, y: str, **options: Any) -> Callable[[], Any]:
    def draw() -> Any:
        import arviz_plots

        size = {"figsize": (plotting.WIDTH, height), "layout": "constrained"}
        collection = getattr(arviz_plots, plot)(tree, backend="matplotlib", figure_kwargs=size, **options)
        figure = collection.viz["figure"].item()
        for axes in figure.axes:  # ArviZ's own sizes and names would differ from the rest of the report
            axes.tick_params(labelsize=8)
            axes.set_title(axes.get_title(), fontsize=9)
            axes.set_xlabel(x or ("BFMI" if axes is figure.axes[0] else "Energy"), fontsize=8.5)
            axes.set_ylabel(y or ("Chain" if axes is figure.axes[0] else "Density"), fontsize=8.5)
        if not y:
            chains = range(tree["sample_stats"].sizes["chain"])
            figure.axes[0].set_yticks(chains, [str(chain + 1) for chain in chains])
        return figure

    return draw


def describe(run: Run) -> Finding:
    found, quantities = run.diagnostics, run.estimates.quantities
    reasons = problems(run)
    sentence = " ".join(reasons) or (
        f"The chains agree: R-hat is at most {found['rhat_max']:.3f}, effective sample sizes are at least "
        f"{min(found['ess_bulk_min'], found['ess_tail_min']):,.0f}, and no transition diverged."
    )
    sentence = f"{sentence} {second_try(run)}".strip()
    if "ofl" in quantities:
        error = median_error(run.by_chain(quantities["ofl"]))
        sentence += f" The Monte Carlo error of the median OFL is {number(error, 2)} {unit_name(run.spec)}."
    result = sampling.check(run)
    if result.bfmi < sampling.LOW_BFMI:
        slow = (
            f"Energy moves slowly (BFMI {result.bfmi:.2f}, below {sampling.LOW_BFMI}), so tails may be poorly explored."
        )
        sentence, reasons = f"{sentence} {slow}", [*reasons, slow]

    wanted = [name for name in ("ofl", "mmb", "b_msy", "M", "q", *quantities) if name in quantities]
    shown = {
        with_unit(run.spec, n).replace("/", " over "): run.by_chain(quantities[n])
        for n in wanted
        if varies(quantities[n])
    }
    posterior = xr.Dataset({name: (("chain", "draw"), shown[name]) for name in list(shown)[:4]})
    posterior = posterior.assign_coords({dim: range(size) for dim, size in posterior.sizes.items()})
    tree = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": run.idata["sample_stats"].to_dataset()})
    lags = min(25, run.spec.settings.sampler.draws // 2)
    plots = [
        Plot(
            "trace",
            "Draws by chain. Well-mixed chains overlap and show no trend.",
            _arviz("plot_trace", tree, 3.8, "Draw", "Value", col_wrap=2),
            f"Each chain's draws in order, for {listing(list(shown)[:4])}. R-hat is at most {found['rhat_max']:.3f}.",
        ),
        Plot(
            "autocorrelation",
            "Autocorrelation by chain, which should fall quickly to zero.",
            _arviz(
                "plot_autocorr",
                tree,
                3.8,
                "Lag (draws)",
                "Autocorrelation",
                col_wrap=2,
                max_lag=lags,
                visuals={"credible_interval": False},
            ),
            f"Each chain's autocorrelation at lags up to {lags}, for {listing(list(shown)[:4])}.",
        ),
    ] * bool(shown)
    plots.append(
        Plot(
            "energy",
            f"BFMI by chain, which should be above {sampling.LOW_BFMI}, and the energy distributions.",
            _arviz("plot_energy", tree, 2.8, "", ""),
            f"A dot for each chain's BFMI, of which the least is {result.bfmi:.2f}, and two curves of energy.",
        )
    )
    rows = run.convergence.sort_values("ess_bulk").round({"ess_bulk": 0, "ess_tail": 0})
    table = Listing(
        "convergence",
        "R-hat and effective sample sizes, slowest first.",
        rows,
        8,
        page=rows.assign(variable=as_parameters(run.spec, rows["variable"])),
    )
    checks = [Check("convergence", result.verdict, reasons)]
    return Finding("Convergence", result.verdict, sentence, [table], plots, checks)
