"""Reads a recording or an array by time, and lays a reference along it."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.wording import named
from .._estimator.slip import find_delay, has_other_period, is_tone
from .._formats.recordings.base import CHUNK, Recording, SampleType


def of_samples(name: str, values: Any) -> Recording:
    """An array as a recording."""
    array = np.asarray(values)
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must be an array of complex samples, not {values!r:.60}")
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be one row of complex samples, not of shape {array.shape}")

    def read(ranges: Iterable[range]) -> Iterator[bytes]:
        return (array[some.start : some.stop].astype("<c8").tobytes() for some in ranges)

    return Recording([], SampleType("cf32"), len(array), read)


class Timeline:
    """Indices count the samples that were lost too. Those read as NaN, as do any past the ends."""

    def __init__(self, source: Recording, looped: bool = False) -> None:
        self.source, self.looped = source, looped
        edges = [0, *(index for index, _ in source.gaps), source.count]
        lost = itertools.accumulate((count for _, count in source.gaps), initial=0)
        #: Each unbroken run's first index here, its first index in the source, and its length.
        self._runs = [(a + k, a, b - a) for a, b, k in zip(edges, edges[1:], lost) if b > a]
        self._starts = [start for start, _, _ in self._runs]
        self.count = self._starts[-1] + self._runs[-1][2]
        self._chunks: Iterator[Array] = iter(())
        self._held: Array = np.zeros(0, np.complex64)
        self._place = -1  # of the first held sample, in the source
        self._frame: Array | None = None
        if looped and self.count <= 4 * CHUNK:
            self._frame = self._once(0, self.count)

    def missing(self, first: int) -> int:
        """How many samples in a row were lost from this index on."""
        run = bisect.bisect_right(self._starts, first) - 1
        if run + 1 == len(self._runs) or first < self._starts[run] + self._runs[run][2]:
            return 0
        return self._starts[run + 1] - first

    def read(self, first: int, count: int) -> Array:
        """It is quickest where the last read ended."""
        if not self.looped or not count:
            return self._once(first, count)
        first %= self.count
        if self._frame is not None:
            return self._frame.take(np.arange(first, first + count) % self.count)
        head = min(count, self.count - first)
        return np.concatenate([self._once(first, head), self.read(0, count - head)])

    def _once(self, first: int, count: int) -> Array:
        out = np.full(count, np.nan, np.complex64)
        begin = max(bisect.bisect_right(self._starts, first) - 1, 0)
        for start, place, length in self._runs[begin : bisect.bisect(self._starts, first + count)]:
            low, high = max(start, first), min(start + length, first + count)
            if low < high:
                self._fill(out[low - first : high - first], place + low - start)
        return out

    def _fill(self, out: Array, place: int) -> None:
        if place != self._place:
            self._chunks, self._held = self.source.chunks(place), self._held[:0]
        self._place = place + len(out)
        while len(out):
            if not len(self._held):
                self._held = next(self._chunks)
            count = min(len(out), len(self._held))
            out[:count] = self._held[:count]
            out, self._held = out[count:], self._held[count:]
        if self._place == self.source.count:
            next(self._chunks, None)  # lets the source compare its checksum


_SEARCH = 1 << 20
_PROBE = 1 << 19


class Pairing(NamedTuple):
    #: None if the recording is better measured without it.
    sent: Timeline | None
    delay: int
    #: The part of the recording that the reference covers.
    first: int
    last: int


def pair(received: Timeline, sent: Timeline, delay: int | None) -> Pairing:
    start = _first_sound(sent)
    short = received.count > 1.1 * sent.count
    if delay is not None:
        limit = checks.Limit(1 - sent.count, received.count - 1)
        delay = checks.whole("delay_samples", delay, limit)
    if is_tone(sent.read(start, min(_PROBE, sent.count - start))):
        if short:  # repeating it could break its phase, and a tone needs no reference
            return Pairing(None, delay or 0, 0, received.count)
        delay = delay or 0
    looped = Timeline(sent.source, looped=True)
    if delay is None and short and sent.count < _PROBE // 8:
        # Many repeats stand out of noise in which one would be lost.
        found = _delay(received, looped, 0, [_PROBE // 4])
        if found is not None and _repeats(received, looped, found % sent.count):
            return Pairing(looped, found % sent.count, 0, received.count)
    if delay is None:
        # The longer probe serves where the recording was started late.
        lengths = {min(k, sent.count - start) for k in (_PROBE, 2 * _PROBE + _SEARCH)}
        delay = _delay(received, sent, start, sorted(lengths))
    if delay is None:
        raise ValueError(
            "the input does not follow the reference at any delay; if it should, set "
            + named("delay_samples")
        )
    first, last = max(delay, 0), min(delay + sent.count, received.count)
    if last - first < 0.9 * received.count and _repeats(received, looped, delay):
        return Pairing(looped, delay, 0, received.count)
    return Pairing(sent, delay, first, last)


def _first_sound(sent: Timeline) -> int:
    first = 0
    while first < sent.count:
        loud = np.abs(sent.read(first, CHUNK)) > 0
        if loud.any():
            return first + int(loud.argmax())
        first += CHUNK + sent.missing(first + CHUNK)
    raise ValueError("the reference is silent")


def _delay(received: Timeline, sent: Timeline, start: int, lengths: list[int]) -> int | None:
    first = max(start - _SEARCH, 0)
    count = min(start + _PROBE + _SEARCH, received.count) - first
    heard = received.read(first, max(count, 0))
    for length in lengths:
        if (delay := find_delay(heard, sent.read(start, length), first - start)) is not None:
            return delay
    return None


def _repeats(received: Timeline, looped: Timeline, delay: int) -> bool:
    """Whether the frame comes again straight after the one at `delay`, or straight before it."""
    most = min(max(2 * looped.count, 1 << 17), _PROBE)
    end = delay + looped.count
    for first, last in ((end, min(end + most, received.count)), (max(delay - most, 0), delay)):
        if last - first > 256:
            heard, sent = (
                received.read(first, last - first),
                looped.read(first - delay, last - first),
            )
            off = find_delay(heard, sent)
            if off is not None and not has_other_period(heard, looped.count):
                off = min(off % looped.count, -off % looped.count)
                if off <= 2 + 1e-4 * (looped.count + most):  # the clocks may slip meanwhile
                    return True
    return False
