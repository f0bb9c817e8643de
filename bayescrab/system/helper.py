"""Work in a second Python process, where it does not compete for Python's lock.

`multiprocessing` would run the user's script again on Windows, so this starts a plain interpreter.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bayescrab.system.processors import cores, single_threaded_blas


@contextmanager
def meanwhile[T](function: Callable[..., T], *arguments: Any) -> Iterator[Callable[[], T]]:
    """Start a call, and yield what waits for its result. If the other process fails, the call is made in this one."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        task, answer, process = Path(folder, "task"), Path(folder, "answer"), None
        if cores() > 1 and sys.executable:
            task.write_bytes(pickle.dumps((function, arguments)))
            settings = {"PYTENSOR_FLAGS": "cxx=", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
            command, quiet = [sys.executable, "-P", "-m", __name__, str(task), str(answer)], subprocess.DEVNULL
            with suppress(OSError):
                process = subprocess.Popen(command, env=settings, stdin=quiet, stdout=quiet, stderr=quiet)

        def result() -> T:
            return pickle.loads(answer.read_bytes()) if process and process.wait() == 0 else function(*arguments)

        try:
            yield result
        finally:
            if process:
                process.kill()
                process.wait()


def _answer(task: str, answer: str) -> None:
    import gc

    gc.set_threshold(100_000)
    function, arguments = pickle.loads(Path(task).read_bytes())
    with single_threaded_blas():
        Path(answer).write_bytes(pickle.dumps(function(*arguments)))


if __name__ == "__main__":
    _answer(*sys.argv[1:])
