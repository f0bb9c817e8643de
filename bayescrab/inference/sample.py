"""From a model to draws: find the modes, whiten, and run NUTS."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from bayescrab.inference import convergence, modes, nuts
from bayescrab.inference.chains import Chains
from bayescrab.inference.convergence import CHAINS, ESS_FLOOR, of_the_slowest, stricter
from bayescrab.inference.engine import Engine
from bayescrab.inference.straightening import straighten
from bayescrab.inference.target import Target
from bayescrab.inputs.settings import Sampler

_CURVATURE_POINTS = 20
_FEW = 0.01  # of transitions; more divergences than this point to the model, and not to the size of the steps
_RETUNING = 150  # iterations: chains that run on are already whitened, and need only a step size
_APART = 1.3  # an R-hat that points to separate modes, which longer chains will not join
_PATIENCE = 4  # until the chains are this many times as long as their draws, they may only be slow
MINOR = 0.01  # a mode with less of the posterior than this has little say in a 95% interval


@dataclass(frozen=True)
class Sample:
    points: np.ndarray  # unconstrained, chains end to end
    statistics: dict[str, np.ndarray]  # by chain and draw
    modes: list[modes.Mode]  # best first
    timing: dict[str, float]
    first_divergences: int  # those of a first try, if these draws are from a second with smaller steps; or else 0
    thin: int  # the iterations for each draw
    left: list[tuple[float, np.ndarray]]  # for each chain that was moved from a minor mode: that one's share, and draws


def _could_converge(sampler: Sampler) -> bool:
    return sampler.chains >= CHAINS and sampler.chains * sampler.draws >= 2 * ESS_FLOOR


def _deserves_second_try(chains: Chains, sampler: Sampler) -> bool:
    most = _FEW * sampler.chains * sampler.draws * chains.thin
    return sampler.second_try and _could_converge(sampler) and 0 < chains.divergences <= most


def _shares(target: Target, chains: Chains) -> np.ndarray:
    """The posterior's mass where each chain is, over that of the best: its mean height, times the room that it has."""
    if len(target.centre) > modes.DENSE_LIMIT or not of_the_slowest(chains.points)["rhat"].max() >= _APART:
        return np.ones(len(chains.points))
    rooms = [np.log(np.abs(_carry_on(target, chain[None])[0].factor.diagonal())).sum() for chain in chains.points]
    logs = chains.statistics["lp"].mean(axis=1) + rooms
    return np.exp(logs - logs.max())


def _should_run_on(chains: Chains, sampler: Sampler, judge: Callable[[], pd.DataFrame]) -> bool:
    """`judge` gives R-hat and effective sizes. Longer chains mend neither a divergence nor separate modes."""
    if chains.divergences or chains.thin + chains.extension > (sampler.most_thin or 0) or not _could_converge(sampler):
        return False
    found = convergence.verdict(judge(), 0, sampler.chains)
    return not found["converged"] and (found["rhat_max"] < _APART or chains.thin < _PATIENCE)


def _carry_on(target: Target, points: np.ndarray) -> tuple[Target, list[np.ndarray]]:
    """The target whitened by its mean curvature along these chains, and their ends as starts."""
    flat = points.reshape(-1, points.shape[-1])
    whitened = modes.whiten(target, flat[:: max(len(flat) // _CURVATURE_POINTS, 1)])
    return whitened, [modes.to_whitened(whitened, chain[-1]) for chain in points]


def sample(
    engine: Engine,
    sampler: Sampler,
    update: Callable[[str, float], None] | None = None,
    stop: threading.Event | None = None,
    origins: np.ndarray | None = None,
    judge: Callable[[np.ndarray], pd.DataFrame] | None = None,
) -> Sample:
    """`origins` are where the searches for a mode start, if not from the prior.

    `judge` takes draws with their chains end to end, and gives the convergence table of all that is to be reported.
    """
    started, rng = time.perf_counter(), np.random.default_rng([engine.seed, 2])
    found = engine.find_modes(origins)
    straight = straighten(engine, found[0].point)
    target, peaks = straight.target, [replace(mode, point=straight.from_model(mode.point[None])[0]) for mode in found]
    whitened = modes.whiten(target, peaks[0].point[None])
    starts = modes.chain_starts(whitened, peaks, sampler.chains, rng)

    def after(earlier: np.ndarray, settings: Sampler, step: str) -> Chains:
        progress = partial(update, step) if update else None
        resumed, iterations = time.perf_counter(), settings.draws * settings.thin
        points, statistics = nuts.run_chains(*_carry_on(target, earlier), settings, rng, progress, stop)
        seconds = (time.perf_counter() - resumed) * iterations / (settings.tune + iterations)
        return Chains(points, statistics, settings.thin, settings.thin, seconds)

    def in_model(points: np.ndarray) -> np.ndarray:
        return straight.to_model(points.reshape(-1, points.shape[-1])).reshape(points.shape)

    def judged() -> pd.DataFrame:
        """The sampler's own coordinates come first, since they cost far less to judge."""
        rows = of_the_slowest(points := in_model(chains.points))
        is_ready = convergence.verdict(rows, 0, sampler.chains)["converged"]
        return judge(points.reshape(-1, points.shape[-1])) if judge and is_ready else rows

    # Curvature at the mode misleads where the posterior is skewed, so the first part of the warm-up is a pilot run,
    # and the rest is whitened by the mean curvature along it.
    length = {"tune": max(sampler.tune // 5, 5), "draws": max(sampler.tune // 10, 5)}
    pilot = sampler.model_copy(update={**length, "thin": 1, "target_accept": 0.8})
    points, _ = nuts.run_chains(whitened, starts, pilot, rng, None, stop)
    rest = sampler.model_copy(update={"tune": max(sampler.tune - pilot.tune - pilot.draws, 10)})
    chains = after(points, rest, "Sampling")

    # Stated origins put chains in lesser modes on purpose. One that cannot leave would give its mode far too much say.
    left, shares = [], np.ones(sampler.chains) if origins is None else _shares(target, chains)
    if (is_minor := shares < MINOR).any():
        left = [(float(share), draws) for share, draws in zip(shares[is_minor], in_model(chains.points[is_minor]))]
        others = chains.points[np.resize(np.flatnonzero(~is_minor), sampler.chains), ::-1]
        moved = np.where(is_minor[:, None, None], others, chains.points)
        chains = after(moved, rest, "Sampling again, without the minor modes")

    first_divergences = 0
    while True:
        if not first_divergences and _deserves_second_try(chains, sampler):
            rest = rest.model_copy(update={"target_accept": stricter(sampler.target_accept)})
            first_divergences, chains = chains.divergences, after(chains.points, rest, "Sampling with smaller steps")
        elif _should_run_on(chains, sampler, judged):
            more = rest.model_copy(update={"thin": chains.extension, "tune": min(rest.tune, _RETUNING)})
            step = f"Running on to {sampler.draws * (chains.thin + more.thin):,} iterations a chain"
            chains = chains.joined(after(chains.points, more, step))
        else:
            break
    timing = {
        "compile_s": engine.compile_s,
        "sample_s": time.perf_counter() - started,
        "drawing_s": chains.drawing_s,
        "gradient_us": 1e6 * replace(target, centre=peaks[0].point).seconds(),
        "whitened_gradient_us": 1e6 * whitened.seconds(),
    }
    points = in_model(chains.points).reshape(-1, len(target.centre))
    return Sample(points, chains.statistics, found, timing, first_divergences, chains.thin, left)
