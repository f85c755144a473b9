"""One link as it is played: it turns each call into jobs, and ramps from one change to the next."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import fast
from .._base.checks import Array
from .._base.lazy import once
from .._base.maths import smoothstep
from .._model.pose.rotation import wrap
from .._model.rays.base import phasors
from .._model.traits import power_of_two_below
from .frame import Frame
from .jobs import COPY, FLAT, NO_FRAME, SPREAD, SPREAD_COST, Round, pack_job
from .planner import Planner, Warn
from .settings import MAX_DELAY_SAMPLES, Settings

RAMP_S = 0.01
_SHORTEST_RAMP, _RAMP_SPANS, _MOST_RAMP_KNOTS = 32, 64, 1 << 15
#: A ramp's weights turn by at most this much from knot to knot.
_RAMP_TURNS = 0.005
_HISTORY, _LEAST_HISTORY = 2 * MAX_DELAY_SAMPLES, 2048
_MOST_WAITING, _MOST_REMEMBERED = 16, 64
_NO_RAMP = 0, 0, 0
#: The axis behind each true angle, in the order of the outputs: pitch, roll, yaw.
_AXES = (1, 0, 2)

#: Each epoch that starts within a call: its first sample's index, and its number.
Epochs = list[tuple[int, int]]


class Cue(NamedTuple):
    """One unchanging set of a link's settings. Those that differ only in level share a planner."""

    settings: Settings
    planner: Planner

    def state(self, sample: int, paths: bool = False) -> dict[str, Any]:
        """`Channel.state` at that sample, without the noise. Any thread may ask."""
        found, gain_db = self.planner.state(sample, paths), self.settings.scenario.gain_db
        found["gain_db"] += gain_db
        if paths:
            found["path_gains"] = found["path_gains"] * np.float32(10 ** (gain_db / 20))
        return found | {"enabled": self.settings.enabled}

    def lead(self, sample: int, offsets: Array, offset_hz: float) -> tuple[complex, Array]:
        """The gain at that sample, and the strongest ray's turns so many samples after it."""
        if not self.settings.enabled:
            return 1, np.zeros(len(offsets))
        turns, amplitude = self.planner.tuned(offset_hz).at(sample, offsets)[1]
        gain = complex((amplitude[:, 0] * phasors(turns[:, 0])).sum())
        return gain, turns[np.abs(amplitude[:, 0]).argmax()]


class Ramp:
    """The passage from one cue to the next, which starts at the sample `first`.

    A change of level only scales the new one. Any other is a cross-fade that turns the phase of one
    into that of the other: a plain one would pass through zero where the two are in antiphase.
    """

    def __init__(self, old: Cue, new: Cue, first: int, offset_hz: float) -> None:
        self.old, self._new, self.first, self._offset_hz = old, new, first, offset_hz
        self.fades = old.planner is not new.planner or old.settings.enabled != new.settings.enabled
        length = max(round(RAMP_S * new.settings.samp_rate), _SHORTEST_RAMP)
        self._span = power_of_two_below(length / _RAMP_SPANS, length)
        self._length = length // self._span * self._span
        self.end = first + self._length

    def share(self, done: Array) -> Array:
        return smoothstep(done / self._length)

    @once
    def weights(self) -> tuple[int, Array]:
        """The knots' step, and the weights of the new cue and the old there: (2, knots)."""
        places, step = np.arange(0, self._length + 1, self._span), self._span
        if not self.fades:
            share, start = self.share(places), self.old.settings.level / self._new.settings.level
            return step, np.array([share + (1 - share) * start], np.complex64)
        (old, old_turns), (new, new_turns) = (
            c.lead(self.first, places, self._offset_hz) for c in (self.old, self._new)
        )
        lead = new_turns - old_turns
        lead += np.angle(new * old.conjugate()) / math.tau - lead[0]
        fastest = np.abs(np.diff(lead)).max() + 1.5 * np.abs(lead).max() / (len(lead) - 1)
        step = power_of_two_below(_RAMP_TURNS * step / max(fastest, _RAMP_TURNS), step)
        step = max(step, power_of_two_below(self._length / _MOST_RAMP_KNOTS, self._span))
        knots = np.arange(0, self._length + 1, step)
        share, lead = self.share(knots), np.interp(knots, places, lead)
        weights = [share * phasors((share - 1) * lead), (1 - share) * phasors(share * lead)]
        return step, np.array(weights, np.complex64)


class DelayLine:
    """An input's last `size` samples, at first from `older`. `past` is their end's address."""

    def __init__(self, size: int, older: DelayLine | None) -> None:
        self.size, self._end = size, _HISTORY  # no filter can read before the array
        self._samples = np.zeros(_HISTORY + 2 * size, np.complex64)
        if older:
            self._samples[:_HISTORY][-older.size :] = older._samples[: older._end][-older.size :]
        self._address = self._samples.ctypes.data
        self.past = self._address + 8 * _HISTORY

    def push(self, x: int, count: int, work: Round) -> None:
        """The samples at this address. What was the past stays as it is through this round."""
        size, kept = self.size, min(count, self.size)
        if self._end + kept > len(self._samples):
            self._end = _HISTORY - size
            self._append(self.past - 8 * (size - kept), size - kept, work)
        self._append(x + 8 * (count - kept), kept, work)
        self.past = self._address + 8 * self._end

    def rewrite(self, head: Array, afresh: bool) -> None:
        """Between two rounds: the last samples are these, and `afresh` there are none before."""
        self._samples[self._end - self.size * afresh : self._end] = 0
        self._samples[self._end - len(head) : self._end] = head

    def _append(self, x: int, count: int, work: Round) -> None:
        out = self._address + 8 * self._end
        work.aside.append(
            NO_FRAME + pack_job(COPY, x, 0, 0, out, 0, 0, count, 0, 0, 0, 0, 1.0, 0.0)
        )
        self._end += count


class Player:
    """Plays one link. A change waits until it is due, and until the ramp before it has ended.

    Attributes:
        position: the stream's number of the next sample.
        waiting: changes that have not begun. One that steers is due at the sample of its making.
        offset_hz: how far it has hopped from its scenario's carrier.
        shift: the part of a sample by which a time stamp has put it after `position`.
        heard: the latest cues that have been played, each with its first sample.
    """

    def __init__(self, cue: Cue, warn: Warn) -> None:
        self.position, self._cue, self._warn = 0, cue, warn
        self.waiting: deque[Cue] = deque(maxlen=_MOST_WAITING)
        self.heard: deque[tuple[int, Cue]] = deque(maxlen=_MOST_REMEMBERED)
        self._ramp: Ramp | None = None
        self._line: DelayLine | None = None
        self._started, self.offset_hz, self.shift = False, 0.0, 0.0
        self._rested = 0  # samples since the input was last there
        self._address = fast.load("_dsp.kernels").address

    def _begin(self, most: int) -> int:
        """Take up what is due. Returns how many samples, up to `most`, come before more is."""
        if self._ramp and (self.position >= self._ramp.end or not self._started):
            self._leave(self._ramp.old)
            self._ramp = None
        old, waiting = self._cue, self.waiting
        while waiting and not self._ramp and waiting[0].planner.since <= self.position:
            self._cue = waiting.popleft()
        if self._cue is not old:
            ramp, new = Ramp(old, self._cue, self.position, self.offset_hz), self._cue.settings
            if self._started and (ramp.fades or (new.enabled and new.level != old.settings.level)):
                self._ramp = ramp
            else:
                self._leave(old)
        if self._ramp:
            return min(most, self._ramp.end - self.position)
        return min(most, waiting[0].planner.since - self.position) if waiting else most

    def _leave(self, old: Cue) -> None:
        if old.planner is not self._cue.planner:
            old.planner.drop_frame()

    def restart(self, head: Array, afresh: bool) -> None:
        """At a burst's edge. `head` is as long as the latency, and counts as just heard.

        `afresh` forgets the samples before it, and any change then holds at once.
        """
        self._started &= not afresh
        self._fit_line(len(head))
        self._begin(0)
        if self._line:
            self._line.rewrite(head, afresh)

    def current(self) -> Cue:
        """What plays at the next sample. Before the first, a change holds at once."""
        if not self._started:
            self._begin(0)
        return self._cue

    def _fit_line(self, latency: int) -> None:
        """Keep as much of the past as any of its cues may need."""
        reach = max(cue.settings.reach for cue in (self._cue, *self.waiting))
        size = min(latency + reach + _LEAST_HISTORY, _HISTORY)
        if (latency or reach) and size > (self._line.size if self._line else 0):
            self._line, self._rested = DelayLine(size, self._line), 0

    def rests(self) -> bool:
        """Whether more silence would give only zeros."""
        return self._line is None or self._rested > self._line.size

    def skip(self, count: int, latency: int, work: Round) -> None:
        """Move on as through silence, and compute nothing."""
        if self.waiting or not self._started:
            self._fit_line(latency)
        if self._line and not self.rests():
            work.kept.append(zeros := np.zeros(min(count, self._line.size), np.complex64))
            self._line.push(self._address(zeros), len(zeros), work)
        self._rested += count
        self.advance(count)

    def advance(self, count: int) -> None:
        """Move the flight on, with no break in the samples."""
        while count:
            some, self._started = self._begin(count), True
            self.position, count = self.position + some, count - some

    def play(
        self,
        x: Array | None,
        out: int,
        adds: bool,
        total: int,
        latency: int,
        truths: Sequence[Array],
        work: Round,
    ) -> Epochs:
        """Add the jobs that put the next `total` samples at the address `out`, or add them there.

        `x` is None for silence. `truths` are the first few of: gain, pitch, roll and yaw.
        """
        if self.waiting or not self._started or (latency and not self._line):
            self._fit_line(latency)
        self._rested = self._rested + total if x is None else 0
        x = np.zeros(total, np.complex64) if x is None else x
        source = self._address(x), self._line.past if self._line else 0, latency
        ones = np.ones(total, np.complex64) if truths else None
        epochs, done = [], 0
        while done < total:
            count = self._begin(total - done) if self.waiting or self._ramp else total - done
            cue, ramp, sample, self._started = self._cue, self._ramp, self.position, True
            frame = cue.planner.tuned(self.offset_hz).frame(sample)
            count, sides, weights = (
                min(count, frame.end - sample),
                [(cue.settings, frame)],
                _NO_RAMP,
            )
            if ramp and ramp.fades:
                sides.append(
                    (ramp.old.settings, ramp.old.planner.tuned(self.offset_hz).frame(sample))
                )
                count = min(count, sides[1][1].end - sample)
            for side, (settings, own) in enumerate(sides):
                if ramp:
                    step, knots = ramp.weights
                    weights = self._address(knots[side]), step, sample - ramp.first
                kind, start = settings.job, sample - own.first
                rest = done, count, start, *weights, settings.level, self.shift
                work.jobs.append(own.packed + pack_job(kind, *source, out, adds or side, *rest))
                work.work += count * (SPREAD_COST if kind == SPREAD else 1)
                if truths:  # the gain is what the link makes of ones, without its delays
                    ends = self._address(ones), 0, 0, self._address(truths[0])
                    work.aside.append(own.packed + pack_job(min(kind, FLAT), *ends, side, *rest))
            work.kept.append((sides, ramp, x, ones))
            if len(truths) > 1:
                for angles, axis in zip(truths[1:], _AXES):
                    angles[done : done + count] = self._angle([f for _, f in sides], axis, count)
            if sample == frame.first and frame.starts_epoch is not None:
                epochs.append((done, frame.starts_epoch))
            if frame.faults and cue.settings.enabled:
                for fault, text in frame.cautions(sample, count).items():
                    self._warn(fault, text)
            if not self.heard or self.heard[-1][1] is not cue:
                self.heard.append((sample, cue))
            self.position, done = sample + count, done + count
            if self.position == frame.end:
                work.play_if_full(frame.size)
        if self._line:
            self._line.push(source[0], total, work)
            work.kept.append(x)
        return epochs

    def _angle(self, frames: list[Frame], axis: int, count: int) -> Array:
        """A walk's pitch is not wrapped."""
        new, *old = (frame.angle(axis, self.position, count) for frame in frames)
        if self._ramp and old:
            share = self._ramp.share(self.position - self._ramp.first + np.arange(count))
            new = old[0] + (new - old[0] if axis == 1 else wrap(new - old[0])) * share
        return wrap(new) if self._cue.settings.scenario.wobble.bounded else new

    def taps(self, latency: int) -> Array:
        """The impulse response at the next sample: its answers to an impulse at each age."""
        (settings, planner), work = self.current(), Round()
        frame = planner.tuned(self.offset_hz).frame(self.position)
        kind = settings.job
        taps = np.empty(frame.taps if kind == SPREAD else latency + 1, np.complex64)
        impulse = np.eye(1, 2 * _HISTORY, _HISTORY, np.complex64)[0]
        rest = 0, 0, 1, self.position - frame.first, 0, 0, 0, settings.level, self.shift
        for age in range(len(taps)):
            x, out = self._address(impulse[_HISTORY + age :]), self._address(taps[age:])
            work.jobs.append(frame.packed + pack_job(kind, x, x, latency, out, *rest))
        work.play()
        return taps

    def release(self) -> None:
        """Drop what can be computed again."""
        self._cue.planner.release()
        self.heard.clear()
