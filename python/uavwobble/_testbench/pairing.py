"""Lays the reference along a recording: finds the delay, and whether the transmitter loops it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.wording import named
from .._estimator.alignment import find_delay, has_other_period, is_tone
from .._formats.recordings.reader import CHUNK
from .timeline import Timeline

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
