"""One unchanging set of settings, played at any sample of the stream."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import fast
from .._base.checks import Array
from .._model.pose.rotation import wrap
from . import wideband
from .feed import PoseFeed
from .fleet import Fleet
from .frames import KnotFrame, Warn
from .knots import interpolate, quietly
from .live_frames import LiveFrames
from .settings import Settings
from .workers import Crew

#: A change of these leaves the paths as they are.
_LEVELS = dict.fromkeys(
    ("gain_db", "trim_db", "noise_dbfs", "enabled", "scenario", "longest_delay", "spacing_s")
)


class Link:
    """It carries on from `previous`. A call's samples must lie in one frame, as `room` tells."""

    def __init__(
        self,
        settings: Settings,
        fleet: Fleet,
        warn: Warn,
        poses: Sequence[PoseFeed],
        previous: Link | None = None,
    ) -> None:
        self.settings, self._warn = settings, warn
        self.wideband = settings.longest_delay > 0
        #: The amplitude gain that is applied to the paths.
        self.level = 10 ** ((settings.scenario.gain_db + settings.trim_db) / 20)
        self.latency = settings.line_latency
        self.frames: LiveFrames
        if previous and _but_for_levels(settings) == _but_for_levels(previous.settings):
            # Frames lie idle during a bypass. A twin can be made ready on another thread.
            wakes = settings.enabled and not previous.settings.enabled
            self.frames = previous.frames.twin() if wakes else previous.frames
        else:
            before = previous.frames if previous else None
            flights = fleet.flights(settings, before.flights if before else [])
            self.frames = LiveFrames(settings, flights, warn, before, poses)
        self.kernels = fast.load("_dsp.kernels")
        self._total: tuple[KnotFrame, Array] | None = None
        self._filter: tuple[KnotFrame, wideband.Filter] | None = None

    def room(self, sample: int) -> int:
        """How many samples can be asked for at once, from this one on."""
        return self.frames.at(sample).end - sample

    def get_ready(self, sample: int, until: int) -> None:
        """Do now the work of the calls from `sample` to `until`. Its frames must not play yet."""
        frame = self.frames.at(sample)
        frame.find_faults()
        self._scale(frame)
        self.frames.work_ahead(frame, min(until, frame.end - 1))

    @property
    def last_frame(self) -> KnotFrame | None:
        """The one whose paths it has applied last. Any thread may ask."""
        kept = self._filter if self.wideband else self._total
        return kept[0] if kept else None

    def scale_ahead(self, previous: Link) -> None:
        """`get_ready` for a new level: scale the frame that `previous` is playing."""
        if frame := previous.last_frame:
            self._scale(frame)

    def _scale(self, frame: KnotFrame) -> None:
        (self._taps if self.wideband else self._knots)(frame)

    def played(self, frame: KnotFrame, sample: int, count: int) -> None:
        """Work ahead, and warn of what is wrong at the knots among these samples."""
        if frame.due < sample + count < frame.end:
            self.frames.work_ahead(frame, sample + count)
        if faults := frame.find_faults():
            first, end = (-((frame.first - n) // frame.step) for n in (sample, sample + count))
            for kind, text in (
                frame.paths.cautions(slice(first, end)).items() if end > first else ()
            ):
                faults.discard(kind)
                self._warn(kind, text)

    def release(self) -> None:
        self._total = self._filter = None
        self.frames.release()

    def _knots(self, frame: KnotFrame) -> Array:
        if self._total is None or self._total[0] is not frame:
            self._total = frame, self._scaled(frame.paths.total)
        return self._total[1]

    def _taps(self, frame: KnotFrame) -> wideband.Filter:
        if self._filter is None or self._filter[0] is not frame:
            self._filter = frame, self.frames.filter(frame).scaled(self.level)
        return self._filter[1]

    def _scaled(self, gains: Array) -> Array:
        return gains if self.level == 1 else gains * np.float32(self.level)

    def apply(
        self, sample: int, x: Array, past: wideband.Past | None, out: Array, crew: Crew
    ) -> None:
        """Fade `x`, which starts at `sample`. `past` ends with it, if there is a delay line."""
        if past and not (self.wideband and self.settings.enabled):
            x = past.last(len(x) + self.latency)[: len(x)]
        if not self.settings.enabled:
            out[:] = x
            return
        frame = self.frames.at(sample)
        if self.wideband:
            assert past is not None
            self._taps(frame).apply(past, sample - frame.first, out, crew)
        else:
            fade(x, self._knots(frame), frame.step, sample - frame.first, out, self.kernels)

    def gain(self, sample: int, count: int) -> Array:
        if not self.settings.enabled:
            return np.ones(count, np.complex64)
        frame = self.frames.at(sample)
        return interpolate(self._knots(frame), frame.step, sample - frame.first, count)

    def lead_phase(self, sample: int, count: int) -> Array:
        if not self.settings.enabled:
            return np.zeros(count)
        frame = self.frames.at(sample)
        return interpolate(frame.paths.lead_phase, frame.step, sample - frame.first, count)

    def angle(self, axis: int, sample: int, count: int) -> Array:
        frame = self.frames.at(sample)
        where = frame.step, sample - frame.first, count
        if not frame.three_axis:
            return interpolate(frame.paths.attitude[1], *where) * (axis == 1)
        return wrap(interpolate(frame.unwrapped[axis], *where))

    def taps(self, sample: int, latency: int) -> Array:
        """The impulse response at that sample. A flat link is given its `latency`."""
        if not (self.wideband and self.settings.enabled):
            return np.concatenate([np.zeros(latency, np.complex64), self.gain(sample, 1)])
        frame = self.frames.at(sample)
        return self._taps(frame).taps(sample - frame.first)

    def state(self, sample: int, paths: bool) -> dict[str, Any]:
        found, gain_db = self.frames.state(sample, paths), self.settings.scenario.gain_db
        found["gain_db"] += gain_db
        if paths:
            found["path_gains"] = found["path_gains"] * np.float32(10 ** (gain_db / 20))
        return found | {"enabled": self.settings.enabled}


def fade(x: Array, knots: Array, step: int, start: int, out: Array, kernels: Any) -> None:
    """Multiply by straight lines between `knots`, from `start` samples after knot 0 on."""
    if kernels:
        kernels.fade(x, knots, step, start, out)
        return
    with quietly():
        np.multiply(x, interpolate(knots, step, start, len(x)), out=out)


def _but_for_levels(settings: Settings) -> tuple[dict[str, Any], ...]:
    return vars(settings) | _LEVELS, vars(settings.scenario) | _LEVELS
