"""Threads that filter samples, while the calling thread goes on with the links' physics.

The physics is mostly Python. Two threads that both ran it would pass the GIL to and fro.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from .._base import checks, fast
from .._base.checks import Limit

_THREADS = Limit(1, 256)
_MOST_STEPS = 32  # bounds the memory of the arrays that wait to be summed


def thread_count(threads: object) -> int:
    """None is as many as this process has cores."""
    if threads is not None:
        return checks.whole("threads", threads, _THREADS)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@functools.cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """For each process, since a fork keeps no threads. They start when first needed."""
    return ThreadPoolExecutor(threads, "uavwobble worker")


def _start(threads: int, call: Callable[..., object], *args: Any) -> None:
    """Call it in the pool of `threads`. If none can start, as at exit, it runs late or never."""
    with suppress(RuntimeError):
        _pool(os.getpid(), threads).submit(call, *args)


def _fulfil(future: Future[object], job: Callable[..., object], args: tuple[Any, ...]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(job(*args))
        except Exception as error:
            future.set_exception(error)


class Crew:
    """Takes jobs, and the steps that follow them. This one does each at once."""

    def run(self, job: Callable[..., object], *args: Any) -> None:
        """`job(*args)`, on any thread. Its arrays must stay as they are until it is done."""
        job(*args)

    def then(self, step: Callable[..., object], *args: Any) -> None:
        """`step(*args)`, on this thread, after every job and step that was given before it."""
        step(*args)


ALONE = Crew()


class ThreadCrew(Crew):
    """One caller and up to `workers` other threads. The end of a `with` block waits for all."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._jobs: list[Any] = []
        self._steps: list[tuple[Callable[..., object], tuple[Any, ...]]] = []

    def run(self, job: Callable[..., object], *args: Any) -> None:
        future: Future[object] = Future()
        self._jobs.append((future, job, args))
        _start(self._workers, _fulfil, future, job, args)

    def _wait(self) -> None:
        jobs, self._jobs = self._jobs, []
        try:
            for future, job, args in reversed(jobs):
                if future.cancel():
                    job(*args)
        finally:
            begun = wait([future for future, *_ in jobs if not future.cancel()]).done
        for future in begun:
            future.result()

    def then(self, step: Callable[..., object], *args: Any) -> None:
        self._steps.append((step, args))
        if not self._jobs or len(self._steps) == _MOST_STEPS:
            self._finish()

    def _finish(self) -> None:
        steps, self._steps = self._steps, []
        if self._jobs:
            self._wait()
        for step, args in steps:
            step(*args)

    def __enter__(self) -> ThreadCrew:
        self._steps = []  # Ctrl-C may have left some
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is not None:
            self._steps = []
        self._finish()


class KernelCrew(ThreadCrew):
    """Its jobs are calls of `kernels.spread`, which its threads take without the GIL."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._kernels = fast.load("_dsp.board")
        self._board = self._kernels.new_board()

    def run(self, job: Callable[..., object], *args: Any) -> None:
        if len(self._jobs) == self._kernels.MOST_JOBS:
            self._wait()
        self._jobs.append(args)
        if self._kernels.post(*self._board, self._workers, *args):
            _start(int(_THREADS.high), self._kernels.serve, *self._board, True)

    def _wait(self) -> None:
        whole = self._kernels.serve(*self._board, False)
        self._jobs = []
        if not whole:
            raise MemoryError("no memory is left to filter a link")


def thread_crew(threads: object) -> ThreadCrew | None:
    """None if that is one thread."""
    workers = thread_count(threads) - 1
    compiled = fast.load_channel() and fast.loaded("_dsp.board")
    return (KernelCrew if compiled else ThreadCrew)(workers) if workers else None
