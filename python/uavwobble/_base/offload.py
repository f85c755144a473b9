"""Reads a large input in a helper process, where it cannot hold up the streams of this one.

A thread would not do, since parsers keep the GIL. A low priority would starve it on a busy machine,
so it naps instead.
"""

from __future__ import annotations

import io
import mmap
import os
import pickle
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, BinaryIO, TypeVar

from .wording import current_names, naming

#: A shorter text or file is read sooner than a helper starts, and in steps that are short enough.
LARGE_BYTES = 1 << 17
_WORK_S, _NAP_S = 1e-3, 5e-5
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
_wanted: ContextVar[bool] = ContextVar("offloading", default=False)
_T = TypeVar("_T")


@contextmanager
def offloading() -> Iterator[None]:
    """Within this block and on this thread, `offloaded` gives large inputs to a helper."""
    token = _wanted.set(True)
    try:
        yield
    finally:
        _wanted.reset(token)


def offloaded(read: Callable[[], _T], large: bool) -> _T:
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
        try:
            raise result
        finally:
            del result  # or its traceback would keep it, and the input, in a cycle
    return result  # type: ignore[no-any-return]


def _ask(read: Callable[[], Any]) -> Any:
    # `multiprocessing` would run the user's script again, or else fork amid the threads.
    command, pipe = [sys.executable, "-c", _START, *sys.path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as helper:
        assert helper.stdin and helper.stdout
        try:
            with io.BufferedWriter(_Pipe(helper.stdin.fileno(), "w", closefd=False)) as question:
                pickle.dump((read, current_names()), question, 5)  # this protocol copies no array
            with io.BufferedReader(_Pipe(helper.stdout.fileno(), closefd=False)) as answer:
                return _receive(answer)
        finally:
            helper.kill()


class _Pipe(io.FileIO):
    """Each piece goes through a call of Python, at which the caller's thread can be paced."""

    def readinto(self, buffer: Any) -> Any:
        return super().readinto(buffer)

    def write(self, data: Any) -> int:
        return super().write(data[: 1 << 16])


def _serve() -> None:
    """The helper's whole life."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it is ended by whoever asked
    if os.name == "posix":
        signal.signal(signal.SIGALRM, _nap)
        _nap()
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # some readers print
        from .lazy import compute_all  # NumPy is slow to import, so the naps come first

        read, names = pickle.load(sys.stdin.buffer)
        with warnings.catch_warnings(record=True) as caught, naming(names):
            warnings.simplefilter("always")
            try:
                result = compute_all(read())
            except Exception as error:
                result = error
        _send((result, [each.message for each in caught]), answer)


def _send(value: Any, stream: BinaryIO) -> None:
    """The sizes of its large arrays, those arrays, and the rest."""
    arrays: list[memoryview] = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if large := buffer.raw().nbytes >= LARGE_BYTES:
            arrays.append(buffer.raw())
        return not large

    rest = pickle.dumps(value, 5, buffer_callback=stays_inside)
    pickle.dump([array.nbytes for array in arrays], stream)
    stream.writelines([*arrays, rest])


def _receive(stream: io.BufferedIOBase) -> Any:
    """Large arrays get a map each, which unlike other memory is freed without the GIL."""
    arrays = [mmap.mmap(-1, size, access=mmap.ACCESS_COPY) for size in pickle.load(stream)]
    for array in arrays:
        stream.readinto(array)
    return pickle.load(stream, buffers=arrays)


def _nap(*_: object) -> None:
    """At any priority, Linux may leave a busy process its core until the next tick, for 4 ms."""
    time.sleep(_NAP_S)
    signal.setitimer(signal.ITIMER_REAL, _WORK_S)
