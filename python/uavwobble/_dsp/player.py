"""Plays one link, through live changes."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.checks import Array
from .._model.rays.draws import Rays
from . import wideband
from .farrow import TAPS
from .feed import PoseFeed, unheeded
from .fleet import Fleet
from .frames import KnotFrame, Warn
from .link import Link
from .ramp import CrossFade, LevelRamp, ramp_between
from .report import report
from .settings import Settings, cautions
from .trace import Trace
from .workers import Crew

#: NumPy's temporaries of the first size stay in a core's cache. A kernel alone takes the second.
_BATCH, _KERNEL_BATCH = 1 << 15, 1 << 17
_MOST_WAITING = 256
#: The axis behind each true angle, in the order of the outputs: pitch, roll, yaw.
_AXES = (1, 0, 2)


class Player:
    """Plays the wanted settings, and ramps from one set to the next."""

    def __init__(
        self, settings: Settings, fleet: Fleet, warn: Warn, poses: Sequence[PoseFeed]
    ) -> None:
        #: The stream's number of the next sample.
        self.position = 0
        #: The latency of the samples played last.
        self.delay = settings.latency_samples or 0
        self._warn, self._poses = warn, poses
        self._link = self._wanted = Link(settings, fleet, warn, poses)
        #: Changes that have not begun. One that steers waits for the sample at which it was made.
        self._waiting: deque[Link] = deque(maxlen=_MOST_WAITING)
        self._ramp: LevelRamp | CrossFade | None = None
        self._line = wideband.DelayLine() if self.delay else None
        self._started = False
        self._trace: Trace | None = None
        self._rested = 0  # samples since the input was last there
        self._tail = settings.longest_delay  # of the links that the ramp joins

    @property
    def wanted(self) -> Link:
        return self._wanted

    def want(self, link: Link) -> None:
        """Change to what `prepare` has given, from any thread."""
        if link is not self._wanted:
            self._wanted = link
            for feed in self._poses:
                feed.clock = link.frames.clock
            self._waiting.append(link)

    def superseded(self, unheard: int) -> list[Link]:
        """Take out the waiting changes that will not be heard, if nothing before this sample is.

        Not during `play`.
        """
        waiting, gone = self._waiting, []
        while len(waiting) > 1:
            if waiting[1].frames.since > max(waiting[0].frames.since, unheard):
                break
            gone.append(waiting.popleft())
        return gone

    def prepare(self, settings: Settings, fleet: Fleet) -> tuple[Link, list[str]]:
        """The link that would follow the wanted one, and what the user should then be told."""
        old = self._wanted
        if settings is old.settings:
            return old, []
        new = Link(settings, fleet, self._warn, self._poses, old)
        known = {text[:10] for text in cautions(old.settings)}
        news = [text for text in cautions(settings) if text[:10] not in known]
        news += unheeded(self._poses, old.settings, settings)
        if self._started and self._latency(new) > self.latency:
            news.append(
                f"a flat channel was made wideband, so its latency steps once, to "
                f"{wideband.LATENCY} samples. Set latency_samples to avoid the step"
            )
        return new, news

    @property
    def latency(self) -> int:
        return self._latency(self._wanted)

    def _latency(self, link: Link) -> int:
        steps = link.settings.latency_samples is None and link.wideband
        return wideband.LATENCY if steps else self.delay

    def _take_up(self) -> Link:
        """The link to play. A change waits until the ramp before it has ended."""
        old = new = self._link
        while self._waiting and not self._ramp and self._waiting[0].frames.since <= self.position:
            new = self._waiting.popleft()
        if new is not old:
            self._link, self._tail = new, max(link.settings.longest_delay for link in (old, new))
            self._ramp = ramp_between(old, new, self.position) if self._started else None
        return new

    def _begin(self) -> Link:
        link = self._take_up()
        self._started = True
        if link.wideband and self._line is None:
            self._line, self.delay = wideband.DelayLine(), link.latency
        return link

    def play(self, x: Array | None, outputs: Sequence[Array], crew: Crew) -> list[tuple[int, int]]:
        """Fill the first of: signal, gain, pitch, roll, yaw. Returns (index, number) of epochs.

        `x` is None for silence. The signal is there once the crew has finished.
        """
        epochs = []
        done, total = 0, len(outputs[0])
        lined = 0  # where the delay line began, if that was within this call
        self._rested = self._rested + total if x is None else 0
        if x is None:
            x = np.zeros(total, np.complex64)
        while done < total:
            link, sample = self._begin(), self.position
            frame = link.frames.at(sample)
            batch = (
                _KERNEL_BATCH if link.kernels and len(outputs) == 1 and not self._ramp else _BATCH
            )
            count = self._until_a_change(min(total - done, batch, frame.end - sample))
            if self._ramp:
                count = min(count, self._ramp.room(sample))
            if frame.starts_epoch is not None and sample == frame.first:
                epochs.append((done, frame.starts_epoch))
            part, done = slice(done, done + count), done + count
            some, made = (x, outputs) if count == total else (x[part], [y[part] for y in outputs])
            past = wideband.Past(self._line.history, x[lined:done]) if self._line else None
            lined = lined if self._line else done
            self._play_part(link, frame, some, past, made, crew)
        if self._line:
            self._line.push(x[lined:])
        return epochs

    def _play_part(
        self,
        link: Link,
        frame: KnotFrame,
        x: Array,
        past: wideband.Past | None,
        outputs: Sequence[Array],
        crew: Crew,
    ) -> None:
        sample, count, ramp = self.position, len(x), self._ramp
        link.apply(sample, x, past, outputs[0], crew)
        if len(outputs) > 1:
            outputs[1][:] = link.gain(sample, count)
            for out, axis in zip(outputs[2:], _AXES):
                out[:] = (ramp or link).angle(axis, sample, count)
        if ramp:
            ramp.blend(sample, x, past, outputs[:2], crew)
        if link.settings.enabled:
            link.played(frame, sample, count)
            if self._trace:
                self._trace.note(link, sample, count)
        self.move_on(count)

    @property
    def at_rest(self) -> bool:
        """Whether more silence would give only zeros."""
        longest = max(self._tail, self._wanted.settings.longest_delay)
        return self._line is None or self._rested > self.latency + longest + TAPS

    def skip(self, count: int) -> None:
        """Move on as through silence, and compute nothing."""
        if self._line is not None:
            self._line.rest(count, self._rested)
        self._rested += count
        while count:
            self._begin()
            self.move_on(some := self._until_a_change(count))
            count -= some

    def _until_a_change(self, most: int) -> int:
        """How many samples, up to `most`, come before a ramp ends or a waiting change is due."""
        if self._ramp:
            return min(most, self._ramp.end - self.position)
        due = self._waiting[0].frames.since - self.position if self._waiting else 0
        return min(most, due) if due > 0 else most

    def move_on(self, count: int) -> None:
        self.position += count
        if self._ramp and self.position >= self._ramp.end:
            self._ramp = None

    def _peek(self) -> Link:
        return self._link if self._started else self._take_up()

    def taps(self) -> Array:
        return self._peek().taps(self.position, self.latency)

    def rays(self) -> Rays:
        return self._peek().frames.source(self.position).rays()

    def state(self, paths: bool, sample: int | None) -> dict[str, Any]:
        """Of the wanted settings, at that sample or else the next. Any thread may ask."""
        return self._wanted.state(self.position if sample is None else sample, paths)

    def keep_trace(self) -> Trace:
        """From now on."""
        self._trace = trace = self._trace or Trace()
        return trace

    def report(self, since: int, sample: int | None) -> dict[str, Any]:
        """Of the wanted settings, at that sample or else the next. Any thread may ask."""
        sample = self.position if sample is None else sample
        return report(self._wanted, self.keep_trace(), since, sample)

    def release(self) -> None:
        """Drop what can be computed again."""
        self._link.release()
