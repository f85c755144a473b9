"""What a container's reader returns, and two ways in which samples lie in a file."""

from __future__ import annotations

import bisect
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import IO, Protocol

import numpy as np

from ..iq import SampleType

#: A time stamp that jumps further than this tells of a clock that was set, not of lost samples.
LONGEST_GAP_S = 86_400


class Stream(Protocol):
    def seek(self, position: int, /) -> object: ...
    def read(self, size: int, /) -> bytes: ...


Opener = Callable[[], AbstractContextManager[Stream]]


@dataclass
class Contents:
    #: Every file that it is read from; the first names it.
    files: list[Path]
    sample_type: SampleType
    count: int
    #: Opens the samples alone, as I, Q, I, Q and so on.
    open_data: Opener
    samp_rate: float | None = None
    #: The carriers of its captures, without repeats.
    carriers_hz: list[float] = field(default_factory=list)
    #: (index in the file, samples lost just before it), in order. No index is 0 or `count`.
    gaps: list[tuple[int, int]] = field(default_factory=list)
    _: KW_ONLY
    #: Its header holds only the carrier's remainder after division by this.
    carrier_wraps_hz: float = math.inf
    #: The sample rate at which its times would show no gaps, if there is one.
    unbroken_rate: float | None = None


def warn_of_set_clock(path: Path) -> None:
    text = f"the clock of {path} was set while it recorded; samples lost then are not known"
    warnings.warn(text, stacklevel=1)


def opening(path: Path) -> Opener:
    return lambda: path.open("rb")


def read_exactly(stream: Stream, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise EOFError("it ends early")
    return data


def whole_count(path: Path, size: int, sample_type: SampleType) -> int:
    if size <= 0:
        raise ValueError(f"{path} holds no samples")
    if size % sample_type.size:
        raise ValueError(
            f"{path} is truncated: {size:,} bytes are no whole number of {sample_type.name} samples"
        )
    return size // sample_type.size


def stated_rate(value: float) -> float | None:
    """None for what cannot be a sample rate, so that the user is asked for it."""
    return float(value) if 1 <= value <= 1e11 else None


def stated_carriers(values: list[float]) -> list[float]:
    return list(dict.fromkeys(float(hz) for hz in values if 0 < hz <= 1e13))


@dataclass
class _Run:
    """Pieces of one size, evenly spaced in the file."""

    start: int
    offset: int
    size: int
    stride: int = 0
    repeats: int = 1


class Pieces:
    """The stretches of a file that hold samples. Regular ones take no memory each."""

    def __init__(self, path: Path) -> None:
        self.path, self.size = path, 0
        self.runs: list[_Run] = []

    def add(self, offset: int, size: int) -> None:
        last = self.runs[-1] if self.runs else None
        if last and last.repeats == 1:
            last.stride = offset - last.offset
        if last and (offset, size) == (last.offset + last.repeats * last.stride, last.size):
            last.repeats += 1
        elif size:
            self.runs.append(_Run(self.size, offset, size))
        self.size += size

    @contextmanager
    def open(self) -> Iterator[Stream]:
        with self.path.open("rb") as file:
            yield _Joined(file, self)


class _Joined:
    def __init__(self, file: IO[bytes], pieces: Pieces) -> None:
        self._file, self._pieces, self._position = file, pieces, 0

    def seek(self, position: int) -> None:
        self._position = position

    def read(self, size: int) -> bytes:
        runs, parts = self._pieces.runs, []
        end = min(self._position + size, self._pieces.size)
        while self._position < end:
            run = runs[bisect.bisect(runs, self._position, key=lambda run: run.start) - 1]
            piece, within = divmod(self._position - run.start, run.size)
            self._file.seek(run.offset + piece * run.stride + within)
            parts.append(read_exactly(self._file, min(run.size - within, end - self._position)))
            self._position += len(parts[-1])
        return b"".join(parts)


@dataclass(frozen=True)
class Plane:
    """All of I, or all of Q."""

    open: Opener
    offset: int
    dtype: np.dtype


def interleaving(i: Plane, q: Plane, part: np.dtype) -> Opener:
    """Opens two planes as one stream of I, Q, I, Q, each of the type `part`."""

    @contextmanager
    def opened() -> Iterator[Stream]:
        with i.open() as first, q.open() as second:
            yield _Interleaved([(i, first), (q, second)], part)

    return opened


class _Interleaved:
    def __init__(self, planes: list[tuple[Plane, Stream]], part: np.dtype) -> None:
        self._planes, self._part = planes, part
        self.seek(0)

    def seek(self, position: int) -> None:
        index = position // (2 * self._part.itemsize)
        for plane, stream in self._planes:
            stream.seek(plane.offset + index * plane.dtype.itemsize)

    def read(self, size: int) -> bytes:
        pairs = np.empty((size // (2 * self._part.itemsize), 2), self._part)
        for column, (plane, stream) in zip(pairs.T, self._planes):
            data = read_exactly(stream, len(pairs) * plane.dtype.itemsize)
            with np.errstate(all="ignore"):
                column[:] = np.frombuffer(data, plane.dtype)
        return pairs.tobytes()
