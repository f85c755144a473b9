"""The gain and attitude that a link has just played, 500 to 1,000 times a second of flight."""

from __future__ import annotations

import weakref
from collections import deque
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._model.traits import power_of_two_below
from .frames import KnotFrame
from .link import Link

#: How much of it is kept.
KEPT_S = 1.0
_LEAST_RATE_HZ, _MOST_PIECES = 500, 512


@dataclass
class _Piece:
    """Some knots of one frame, at the stream's samples first, first + stride, ...

    Those from `start` to before `end` were played. The flight's samples are `ahead` of these.
    """

    first: int
    stride: int
    start: int
    end: int
    ahead: int
    samp_rate: float
    #: Rows of the gain's real and imaginary parts, and of roll, pitch and yaw in radians.
    values: Array


class Trace:
    """The stream's thread notes what it plays, at a few µs a frame. Any thread may read."""

    def __init__(self) -> None:
        self._pieces: deque[_Piece] = deque(maxlen=_MOST_PIECES)
        #: The last piece's frame and level.
        self._playing: tuple[weakref.ref[KnotFrame], float] | None = None

    def note(self, link: Link, sample: int, count: int) -> None:
        settings, pieces = link.settings, self._pieces
        if settings.paused:
            return
        frame = link.frames.at(sample)
        playing = weakref.ref(frame), link.level
        if playing == self._playing and pieces[-1].end == sample:
            pieces[-1].end += count
            return
        epoch, position = link.frames.flights[0].locate(sample)
        ahead = epoch * (settings.epoch_samples or 0) + position - sample
        if pieces and pieces[-1].end + pieces[-1].ahead != sample + ahead:
            pieces.clear()  # after a seek
        piece = _thinned(link, frame, sample, ahead)
        piece.end += count
        pieces.append(piece)
        self._playing = playing
        while pieces[0].end < sample - KEPT_S * settings.samp_rate:
            pieces.popleft()

    def read(self, since: int, until: int) -> tuple[Array, Array]:
        """The flight's times, and five rows of values, between these samples of the stream."""
        times, values = [np.empty(0)], [np.empty((5, 0))]
        for piece in self._pieces.copy():
            start = max(since, piece.start, until - round(KEPT_S * piece.samp_rate))
            first, end = (
                -((piece.first - sample) // piece.stride)
                for sample in (start, min(until, piece.end))
            )
            if first < end:
                samples = piece.first + piece.ahead + piece.stride * np.arange(first, end)
                times.append(samples / piece.samp_rate)
                values.append(piece.values[:, first:end])
        return np.concatenate(times), np.hstack(values)


def _thinned(link: Link, frame: KnotFrame, sample: int, ahead: int) -> _Piece:
    rate = link.settings.samp_rate
    every = power_of_two_below(rate / _LEAST_RATE_HZ / frame.step, 1 << 30)
    skip = -((frame.first + ahead) // frame.step) % every
    gains = frame.paths.total[skip::every] * 10 ** (link.settings.scenario.gain_db / 20)
    values = np.array([gains.real, gains.imag, *(a[skip::every] for a in frame.paths.attitude)])
    first = frame.first + skip * frame.step
    return _Piece(first, every * frame.step, sample, sample, ahead, rate, values)
