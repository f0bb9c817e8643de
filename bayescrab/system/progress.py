"""A progress bar on standard error, or a line now and then where that is not a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

type Update = Callable[[str, float | None], None]  # what is happening, and the share done if that is known


@contextmanager
def progress_bar(visible: bool) -> Iterator[Update]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    live = visible and (console.is_terminal or console.is_jupyter)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    said = set()
    with Progress(*columns, console=console, transient=True, disable=not live) as bar:
        task = bar.add_task("", total=None)

        def update(step: str, share: float | None) -> None:
            bar.update(task, description=step, total=None if share is None else 1, completed=share or 0)
            line = f"{step} {int(share * 4) * 25}%" if share else step
            if visible and not live and line not in said and not line.endswith(" 0%"):
                said.add(line)
                print(line, file=sys.stderr, flush=True)

        yield update
