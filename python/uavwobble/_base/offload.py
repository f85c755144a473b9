"""Reads a large input in a helper process, where it cannot hold up the streams of this one.

A thread would not do: parsers keep the GIL, and a thread of low priority could be left holding it.
"""

from __future__ import annotations

import io
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from .checks import T
from .lazy import compute_all

#: A shorter text or file is read sooner than a helper starts, and in steps that are short enough.
LARGE_BYTES = 1 << 17
#: Any lower priority would starve it on a busy machine.
_NICENESS = 10
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
_wanted: ContextVar[bool] = ContextVar("offloading", default=False)


@contextmanager
def offloading() -> Iterator[None]:
    """Within this block and on this thread, `offloaded` gives large inputs to a helper."""
    token = _wanted.set(True)
    try:
        yield
    finally:
        _wanted.reset(token)


def offloaded(read: Callable[[], T], large: bool) -> T:
    """`read()`, with its errors and warnings. A helper also computes the result's `once` values.

    `read` and its result must pickle.
    """
    if not (large and _wanted.get()):
        return read()
    try:
        result, cautions = _ask(read)
    except Exception as error:
        warnings.warn(f"streams may stall: the helper process failed ({error!r})", stacklevel=2)
        return read()
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    if isinstance(result, Exception):
        raise result
    return result  # type: ignore[no-any-return]


def _ask(read: Callable[[], Any]) -> Any:
    # `multiprocessing` would run the user's script again, or else fork amid the threads.
    command, pipe = [sys.executable, "-c", _START, *sys.path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as helper:
        assert helper.stdin and helper.stdout
        try:
            with suppress(AttributeError, OSError):
                niceness = os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS
                os.setpriority(os.PRIO_PROCESS, helper.pid, niceness)
            with io.BufferedWriter(_Pipe(helper.stdin.fileno(), "w", closefd=False)) as question:
                pickle.dump(read, question, 5)
            with io.BufferedReader(_Pipe(helper.stdout.fileno(), closefd=False)) as answer:
                return pickle.load(answer)
        finally:
            helper.kill()


class _Pipe(io.FileIO):
    """Each piece goes through a call of Python, at which the caller's thread can be paced."""

    def readinto(self, buffer: Any) -> Any:
        return super().readinto(buffer)

    def write(self, data: Any) -> int:
        return super().write(data[: 1 << 16])


def _serve() -> None:
    """Protocol 5 lets the other side read each array straight into its place."""
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # some readers print
        read = pickle.load(sys.stdin.buffer)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = compute_all(read())
            except Exception as error:
                result = error
        pickle.dump((result, [each.message for each in caught]), answers, 5)
