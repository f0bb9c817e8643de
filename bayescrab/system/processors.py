"""How many cores there are, and who may use them."""

import os

from threadpoolctl import threadpool_limits


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def single_threaded_blas() -> threadpool_limits:
    """Threads gain nothing on these small matrices, and their number would change the rounding, and so the draws."""
    return threadpool_limits(1)
