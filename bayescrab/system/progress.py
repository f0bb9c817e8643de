"""A progress bar on standard error, or a line now and then where that is not a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

type Update = Callable[[str, float | None], None]  # what is happening, and the share done if that is known


def time_left(seconds: float, first: float, share: float) -> str:
    """At the pace of the `seconds` in which the share done went from `first` to `share`."""
    if share - first < 0.02 or (left := seconds * (1 - share) / (share - first)) < 2:
        return ""
    return f"about {left:.0f} s left" if left < 100 else f"about {left / 60:.0f} min left"


@contextmanager
def progress_bar(visible: bool) -> Iterator[Update]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    console = Console(stderr=True)
    live = visible and (console.is_terminal or console.is_jupyter)
    step_text, left_text = (TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[left]}"))
    said, began = set(), dict[str, tuple[float, float]]()
    with Progress(
        step_text, BarColumn(), TaskProgressColumn(), left_text, console=console, transient=True, disable=not live
    ) as bar:
        task = bar.add_task("", total=None, left="")

        def update(step: str, share: float | None) -> None:
            since, first = began.setdefault(step, (time.monotonic(), share or 0))
            left = time_left(time.monotonic() - since, first, share or 0)
            bar.update(task, description=step, total=None if share is None else 1, completed=share or 0, left=left)
            line = f"{step} {int(share * 4) * 25}%" if share else step
            if visible and not live and line not in said and not line.endswith(" 0%"):
                said.add(line)
                print(", ".join(filter(None, [line, left])), file=sys.stderr, flush=True)

        yield update
