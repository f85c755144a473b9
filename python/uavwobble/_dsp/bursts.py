"""Bursts, time stamps and hops: what a packet radio's tags do to a mixer.

A filter looks ahead by its latency. Within a burst the input is read that much earlier, and zeros
follow its end, so the burst comes out in its own place, and whole.
"""

from __future__ import annotations

import bisect
import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import LIMITS, Array
from .._model.pose.live.told import ToldPose
from .mixer import Mixer
from .player import Epochs

#: What a mark says of its sample, in the order in which those of one sample are heeded: it has this
#: time, it is on this frequency, a burst has ended before it, and one starts with it.
TIME, FREQUENCY, END, START = range(4)
#: A stamp that is late by more than this comes from a clock that has been set back.
_JITTER_S = 1e-3


class Mark(NamedTuple):
    sample: int
    kind: int
    #: The number of an input. Those of one UAV count as its first, since they are one radio's.
    radio: int
    #: A time in whole seconds and a fraction, or a frequency in Hz.
    value: Any = 0


class Bursts:
    """Plays a mixer by the marks on its inputs.

    Attributes:
        position: how many samples of each input have been played.
        framed_from: the first sample of the first burst. From there on there is no latency.
        waits_for: how many samples of each input the next call needs.
    """

    def __init__(self, mixer: Mixer, wall_clock: bool) -> None:
        self._mixer, self._wall_clock, self._idle = mixer, wall_clock, True
        self.position, self.framed_from, self.waits_for = 0, math.inf, 1
        self._marks: list[Mark] = []
        self._first_hz: dict[int, float] = {}
        #: A time, the sample rate then, and the mixer's position.
        self._origin: tuple[float, float, float, int] | None = None
        uavs = {source: link.uav for link, (source, _) in zip(mixer.wanted, mixer.scene.routes)}
        firsts = {uav: source for source, uav in reversed(uavs.items())}
        self._radios = [firsts[uavs[source]] for source in sorted(uavs)]

    def mark(self, sample: int, kind: int, source: int, value: Any = 0) -> None:
        """Mark a sample of that input which has not been played. Give a sample's framing first."""
        if kind >= END:
            self.framed_from = min(self.framed_from, sample)
        bisect.insort(
            self._marks, Mark(sample + self.delay_at(sample), kind, self._radios[source], value)
        )

    def delay_at(self, sample: int) -> int:
        """How much later that sample of the input comes out."""
        return 0 if sample >= self.framed_from else self._mixer.delay

    def play(
        self, inputs: Sequence[Array], outputs: Sequence[Array], truths: Sequence[Sequence[Array]]
    ) -> tuple[int, dict[int, Epochs]]:
        """Fill as much of the outputs as can be known. Returns how much, and as `Mixer.play` does.

        The inputs are equally long, and no shorter than the outputs. Their marks have been given.
        """
        room = len(outputs[0])
        if not self._marks and self.position < self.framed_from:
            self.position += room  # a plain stream, whose calls may be short and many
            return room, self._mixer.play(inputs, outputs, truths)
        done, epochs = 0, dict[int, Epochs]()
        self.waits_for, self._idle = 1, False
        while done < room:
            now, marks, known = self.position, self._marks, len(inputs[0]) - done
            due = bisect.bisect(marks, (now + 1,))
            count = min(room - done, marks[due].sample - now if due < len(marks) else room)
            rest = [x[done:] for x in inputs]
            if now >= self.framed_from:
                ahead, lengths = self._mixer.delay, [self._length(r, due) for r in self._radios]
                count = int(min(count, *(n if n <= known else known - ahead for n in lengths)))
                if count <= 0:
                    self.waits_for = int(min(ahead + 1, max(lengths)))
                    break
                rest = [x[: int(min(n, known))] for x, n in zip(rest, lengths)]
                self._heed(marks[:due], rest)
                rest = [_padded(x[ahead:], count) for x in rest]
            else:
                self._heed(marks[:due], rest)
            del marks[:due]
            part = slice(done, done + count)
            own = [[values[part] for values in link] for link in truths]
            began = self._mixer.play([x[:count] for x in rest], [y[part] for y in outputs], own)
            for link, starts in began.items():
                epochs.setdefault(link, []).extend((done + index, n) for index, n in starts)
            self.position, done = now + count, done + count
        self._idle = any(m.kind == END and m.sample == self.position for m in self._marks[:4])
        return done, epochs

    def _length(self, radio: int, due: int) -> float:
        """What is left of that radio's burst, if its end is known."""
        marks = (self._marks[index] for index in range(due, len(self._marks)))
        ends = (mark.sample for mark in marks if mark.kind >= END and mark.radio == radio)
        return next(ends, math.inf) - self.position

    def _heed(self, marks: list[Mark], inputs: Sequence[Array]) -> None:
        """`marks` are those of the inputs' first sample."""
        mixer = self._mixer
        edges = dict.fromkeys(self._radios, END) if self.position == self.framed_from else {}
        for _, kind, radio, value in marks:
            if kind == TIME:
                if self._wall_clock:  # stamps take over from it for good
                    self._origin, self._wall_clock = None, False
                self._stamp(*value)
            elif kind == FREQUENCY:
                offset_hz = value - self._first_hz.setdefault(radio, value)
                mixer.tune([n for n, own in enumerate(self._radios) if own == radio], offset_hz)
            else:
                edges[radio] = kind
        if self._wall_clock and START in edges.values():
            self._stamp(0, time.monotonic())
        for source, radio in enumerate(self._radios):
            if radio in edges:
                mixer.restart(source, _padded(inputs[source], mixer.delay), edges[radio] == START)

    def _stamp(self, seconds: float, fraction: float) -> None:
        """The flights' clocks follow this one, from its first reading on. They never go back."""
        rate, now, ahead_s = self._mixer.wanted[0].samp_rate, self._mixer.position, math.inf
        if self._origin and self._origin[2] == rate:
            first_seconds, first_fraction, _, first = self._origin
            ahead_s = seconds - first_seconds + (fraction - first_fraction) - (now - first) / rate
        if not -_JITTER_S <= ahead_s <= LIMITS["t"].high:
            self._origin, ahead_s = (seconds, fraction, rate, now), 0.0
        self._mixer.advance(ahead_s * rate)

    def set_pose(self, pose: ToldPose, link: int = 0) -> None:
        """`Mixer.set_pose`. Between two bursts, a pose comes at the wall clock's time too."""
        if self._wall_clock:
            self._mixer.between_calls(self._keep_time)
        self._mixer.set_pose(pose, link)

    def _keep_time(self) -> None:
        if self._idle:
            self._stamp(0, time.monotonic())

    def play_one(self, x: Array, out: Array, time_s: float | None, offset_hz: float) -> None:
        """A whole burst on the only input. Neither its samples nor its frequency stay behind."""
        mixer = self._mixer
        if time_s is not None:
            mixer.go_to(time_s)
        elif self._wall_clock:
            self._stamp(0, time.monotonic())
        mixer.tune([0], offset_hz)
        mixer.restart(0, _padded(x, mixer.delay), True)
        mixer.play([_padded(x[mixer.delay :], len(x))], [out])
        mixer.restart(0, _padded(x[:0], mixer.delay), True)
        mixer.tune([0], 0.0)


def _padded(x: Array, count: int) -> Array:
    """Its first so many samples, with zeros after its end."""
    return x[:count] if len(x) >= count else np.concatenate([x, np.zeros(count - len(x), x.dtype)])
