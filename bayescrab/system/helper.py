"""Work in a second Python process, where it does not compete for Python's lock.

`multiprocessing` would run the user's script again on Windows, so this starts a plain interpreter. It reads calls from
one pipe and answers on another. Whatever it fails to do is done in this process instead.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

from bayescrab.system.processors import cores, single_threaded_blas

_WAITING = 2  # calls that may be with the helper at once: one under way, and the next


class _Call:
    """A call that has been handed to the helper."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...], answer: Future[Any]) -> None:
        self.function, self.arguments, self.answer = function, arguments, answer

    def result(self) -> Any:
        while wait([self.answer], timeout=0.2).not_done:  # in short waits, since Windows holds Ctrl-C back during one
            pass
        return self.function(*self.arguments) if self.answer.exception() else self.answer.result()


def _start() -> subprocess.Popen[bytes] | None:
    if cores() > 1 and sys.executable:
        settings = {"PYTENSOR_FLAGS": "cxx=", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        with suppress(OSError):
            return subprocess.Popen(command, env=settings, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    return None


@contextmanager
def _helper() -> Iterator[Callable[..., _Call]]:
    """Yields what hands over a function and its arguments."""
    process, messenger = _start(), ThreadPoolExecutor(1)

    def ask(task: bytes | None) -> Any:
        if not (task and process and process.stdin and process.stdout):
            raise ChildProcessError
        process.stdin.write(task)
        process.stdin.flush()
        return pickle.load(process.stdout)

    def hand_over(function: Callable[..., Any], *arguments: Any) -> _Call:
        task = None
        with suppress(pickle.PicklingError, AttributeError, TypeError):  # as for a lambda
            task = pickle.dumps((function, arguments)) if process else None
        return _Call(function, arguments, messenger.submit(ask, task))

    try:
        yield hand_over
    finally:
        if process:
            process.kill()
        messenger.shutdown(cancel_futures=True)
        if process:
            with suppress(OSError), process:  # closes the pipes, and waits
                pass


@contextmanager
def meanwhile[T](function: Callable[..., T], *arguments: Any) -> Iterator[Callable[[], T]]:
    """Start a call, and yield what waits for its result."""
    with _helper() as hand_over:
        yield hand_over(function, *arguments).result


def shared[A, T](function: Callable[[A], T], arguments: Iterable[A]) -> list[T]:
    """`function` of each argument, in order. The helper takes those that come up when it is nearly idle."""
    results: dict[int, T] = {}
    calls: dict[int, _Call] = {}
    with _helper() as hand_over:
        ready = hand_over(callable, function).answer  # it has imported all that it needs, so none will wait for that
        for i, argument in enumerate(arguments):
            if ready.done() and not ready.exception() and sum(not c.answer.done() for c in calls.values()) < _WAITING:
                calls[i] = hand_over(function, argument)
            else:
                results[i] = function(argument)
        results |= {i: call.result() for i, call in calls.items()}
    return [results[i] for i in sorted(results)]


def _answer() -> None:
    import gc

    gc.set_threshold(100_000)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing that is printed can spoil an answer
    while True:
        function, arguments = pickle.load(sys.stdin.buffer)
        with single_threaded_blas():
            answers.write(pickle.dumps(function(*arguments)))
        answers.flush()


if __name__ == "__main__":
    _answer()
