"""Threads that share jobs. The kernels and NumPy let go of the GIL, so those run side by side."""

from __future__ import annotations

import functools
import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

from .._base import checks
from .._base.checks import Limit

_THREADS = Limit(1, 256)


def thread_count(threads: object) -> int:
    """None is as many as this process has cores."""
    if threads is not None:
        return checks.whole("threads", threads, _THREADS)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork keeps no threads. They start when first needed."""
    return ThreadPoolExecutor(int(_THREADS.high), "uavwobble worker")


def share(jobs: Sequence[Callable[[], object]], threads: int) -> None:
    """Run all jobs, on this thread and up to `threads` - 1 others. It raises what a job raises."""
    left = deque(jobs)

    def work() -> None:
        while left:
            try:
                job = left.popleft()
            except IndexError:
                return
            job()

    others = []
    with suppress(RuntimeError):  # no new threads, as when the interpreter shuts down
        others += [_pool(os.getpid()).submit(work) for _ in range(min(threads, len(jobs)) - 1)]
    try:
        work()
    finally:
        left.clear()
        started = wait([other for other in others if not other.cancel()]).done if others else ()
    for other in started:
        other.result()
