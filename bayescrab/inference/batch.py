"""Many refits: on this machine's cores or a Dask cluster, each saved as it ends, none able to spoil another."""

import json
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayescrab.inputs.errors import InputError
from bayescrab.system import storage
from bayescrab.system.processors import cores, single_threaded_blas
from bayescrab.system.progress import progress_bar

type Result = dict[str, Any]  # plain JSON; {"failed": reason} for a job that raised


@dataclass(frozen=True)
class Job:
    key: str  # the same for any two jobs that must give the same result
    function: Callable[..., Result]  # also takes `stop`, an event that asks it to give up
    arguments: tuple[Any, ...]


def _attempt(job: Job, stop: threading.Event | None = None) -> Result:
    if stop is None:  # on a cluster's worker, where no enclosing block has done so
        single_threaded_blas()
    try:
        return job.function(*job.arguments, stop=stop)
    except Exception as error:
        return {"failed": f"{type(error).__name__}: {error}"}


def _as_completed(waiting: set[futures.Future[Result]]) -> Iterator[futures.Future[Result]]:
    """In short waits, since Windows does not deliver Ctrl-C during one."""
    while waiting:
        done, waiting = futures.wait(waiting, timeout=0.2, return_when=futures.FIRST_COMPLETED)
        yield from done


@contextmanager
def _local(jobs: Mapping[str, Job]) -> Iterator[Iterator[tuple[str, Result]]]:
    """Chains run without Python's lock. One spare thread covers the Python parts."""
    stop = threading.Event()
    with single_threaded_blas(), futures.ThreadPoolExecutor(cores() // 2 + 1) as pool:
        names = {pool.submit(_attempt, job, stop): name for name, job in jobs.items()}
        try:
            yield ((names[future], future.result()) for future in _as_completed(set(names)))
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(jobs: Mapping[str, Job], address: str) -> Iterator[Iterator[tuple[str, Result]]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install bayescrab with its `dask` extra.") from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answered ({error}). Check the address.") from None

    def outcome(future: Any) -> Result:
        try:
            return future.result()
        except Exception as error:  # a lost worker, say
            return {"failed": f"{type(error).__name__}: {error}"}

    with client:
        names = {client.submit(_attempt, job, pure=False): name for name, job in jobs.items()}
        yield ((names[future], outcome(future)) for future in distributed.as_completed(names, loop=client.loop))


def run(jobs: Mapping[str, Job], folder: Path | None, scheduler: str | None, progress: bool) -> dict[str, Result]:
    """Results by name. Those already in `folder` are read back, so an interrupted batch resumes."""
    results = {}
    if folder:
        storage.claim_folder(folder, [], force=True)
        for name, job in jobs.items():
            with suppress(OSError, ValueError):
                results[name] = json.loads((folder / f"{job.key}.json").read_text("utf-8"))
    waiting = {name: job for name, job in jobs.items() if name not in results}
    if waiting:
        with progress_bar(progress) as update, _cluster(waiting, scheduler) if scheduler else _local(waiting) as done:
            step = f"Fitting {len(waiting)} models" + (f" ({len(results)} more were saved earlier)" if results else "")
            update(step, 0)
            for name, result in done:
                results[name] = result
                if folder and "failed" not in result:
                    storage.write_json(folder / f"{jobs[name].key}.json", result)
                update(step, len(results) / len(jobs))
    return {name: results[name] for name in jobs}
