"""Chains of nutpie's NUTS on a compiled target."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

import numpy as np
import nutpie

from bayescrab.inference.target import Target
from bayescrab.inputs.settings import Sampler
from bayescrab.system.processors import cores

type Progress = Callable[[float], None]  # takes the share done

STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
COUNTS = ("diverging", "divergences", "n_steps")


def run_chains(
    target: Target,
    starts: list[np.ndarray],
    sampler: Sampler,
    rng: np.random.Generator,
    progress: Progress | None = None,
    stop: threading.Event | None = None,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Unconstrained draws by chain, draw and parameter, and the sampler's statistics.

    Each chain is its own nutpie run, since nutpie does not tell a start function which chain it is for.
    """
    finished = [0] * len(starts)
    seeds = rng.integers(2**62, size=len(starts)).tolist()

    def launch(chain: int) -> Any:
        def report(states: list[Any]) -> None:
            finished[chain] = states[0].finished_draws

        return nutpie.sample(
            target.for_nutpie(starts[chain]),
            draws=sampler.draws * sampler.thin,
            tune=sampler.tune,
            chains=1,
            cores=1,
            seed=seeds[chain],
            target_accept=sampler.target_accept,
            adaptation="diag" if target.factor.size else "low_rank",
            save_warmup=False,
            progress_bar=False,
            progress_callback=report,
            blocking=False,
        )

    def run(chain: int) -> Any:
        running = launch(chain)
        while not (abandoned.is_set() or (stop and stop.is_set())):
            with suppress(TimeoutError):
                return running.wait(timeout=0.1)
        running.cancel()
        raise KeyboardInterrupt

    abandoned = threading.Event()
    with ThreadPoolExecutor(cores()) as pool:
        try:
            futures = [pool.submit(run, chain) for chain in range(len(starts))]
            while wait(futures, timeout=0.2).not_done:
                if progress:
                    progress(sum(finished) / (len(starts) * (sampler.tune + sampler.draws * sampler.thin)))
        finally:
            abandoned.set()
    traces = [future.result() for future in futures]
    points = np.array([target.point(trace["posterior"]["z"].values[0, :: sampler.thin]) for trace in traces])
    statistics = {}
    for theirs, ours in STATISTICS.items():
        blocks = np.array([trace["sample_stats"][theirs].values.reshape(-1, sampler.thin) for trace in traces])
        # Thinning must not hide a divergence, or the work done.
        statistics[ours] = blocks.sum(axis=2) if ours in COUNTS else blocks[:, :, 0]
    statistics["divergences"] = statistics["diverging"]
    statistics["diverging"] = statistics["divergences"] > 0
    return points, statistics
