"""A link's frames, once either of its ends follows live poses.

The flight is cut into slices of up to half the poses' delay, so that a slice is known when it is
reached. Each has the knot spacing that its own motion needs. A slice that is not yet known is
computed again after each pose. So a sample depends only on the poses that came before it.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import fast
from .._base.checks import Vector
from .._base.seeds import Seeds
from .._model import traits
from .._model.build import build_source
from .._model.ground import origin_deg
from .._model.pose.course import Course
from .._model.pose.instants import Instants, When
from .._model.pose.live.course import LiveCourse, Stretch
from .._model.rays.scatterers import Anchor, anchor_of
from .._model.sources.base import PathFrame, PathSource
from .._model.sources.jump import SETTLING_S, Handover, SettlingFrame
from .feed import PoseFeed, StreamClock
from .fleet import Flight
from .frames import STAGGERS, Frames, KnotFrame, Warn
from .settings import Settings, too_slow

_SHORTEST_SLICE_S, _LONGEST_SLICE_S = 0.02, 0.25
#: Shadowing is joined between places that lie up to this far beyond a slice.
_MARGIN_S = 0.005

#: Of the UAV, and of the station if there is one. None is an end that keeps to its plan.
Stretches = tuple[Stretch | None, ...]


class Draw(NamedTuple):
    """The paths of one epoch, between two jumps."""

    epoch: int
    stretches: Stretches
    source: PathSource
    courses: list[Course]
    handover: Handover | None = None

    def at(self, when: When) -> PathFrame:
        paths, handover = self.source.at(when), self.handover
        if handover and when.times[0] < handover.time_s + SETTLING_S:
            return SettlingFrame(paths, when.times, handover)
        return paths


class LiveFrames(Frames):
    """`feeds` are the UAV's, and perhaps the station's. Until a pose comes, it is `Frames`."""

    def __init__(
        self,
        settings: Settings,
        flights: list[Flight],
        warn: Warn,
        previous: LiveFrames | None,
        feeds: Sequence[PoseFeed],
    ) -> None:
        super().__init__(settings, flights, warn, previous)
        self._ends = feeds[: len(flights)]
        clock = previous.clock if previous else StreamClock(settings.samp_rate)
        self.clock: StreamClock = clock.retimed(self.since, settings.samp_rate)
        self._draw: Draw | None = None
        #: The count of poses, and each live end's newest stretch, that the frame has seen.
        self._taken, self._newest = 0, list[Stretch]()
        #: The knot spacing of the last slice, if that is known.
        self._steps: dict[object, int] = {}
        span_s = min(max(feeds[0].delay_s / 2, _SHORTEST_SLICE_S), _LONGEST_SLICE_S)
        self._slice = traits.power_of_two_below(
            max(span_s * settings.samp_rate, 2 * STAGGERS), 1 << 40
        )
        #: While paused: the sample at which that began, and the stretches as they were then.
        self._frozen: tuple[int, Stretches] | None = None
        if settings.paused:
            frozen = previous._frozen if previous else None
            if frozen is None or len(frozen[1]) != len(self._ends):
                frozen = self.since, tuple(map(copy.copy, self._stretches(self.since)))
            self._frozen = frozen

    def twin(self) -> LiveFrames:
        """The same paths, in frames of its own."""
        other = copy.copy(self)
        other.drop_frame()
        return other

    def _stretches(self, sample: int) -> Stretches:
        if self._frozen:
            return self._frozen[1]
        return tuple(feed.stretch_at(sample) for feed in self._ends)

    def at(self, sample: int) -> KnotFrame:
        if (taken := self._ends[0].taken + self._ends[-1].taken) != self._taken:
            newest = [feed.stretches[-1] for feed in self._ends if feed.stretches]
            stale = newest != self._newest or (self._frame and not self._frame.final)
            if stale and not self._frozen:
                self.drop_frame()
            self._taken, self._newest = taken, newest
        return super().at(sample)

    def is_live(self, sample: int) -> bool:
        """Whether the UAV follows live poses."""
        return self._stretches(sample)[0] is not None

    def source(self, sample: int) -> PathSource:
        return self._drawn(sample).source

    def _paths(self, sample: int, when: When) -> PathFrame:
        return self._drawn(sample).at(when)

    def work_ahead(self, frame: KnotFrame, sample: int) -> None:
        """Only on a frame that is final."""
        if frame.next or self._is_known(self._drawn(sample), self._slice_s(frame.end)[1]):
            super().work_ahead(frame, sample)
        else:
            frame.due = (sample + frame.end) // 2

    def _is_known(self, draw: Draw, time_s: float) -> bool:
        return draw.source.known_until_s > time_s + _MARGIN_S

    @property
    def _ahead(self) -> int:
        return self.flights[0].orders.number % STAGGERS * self._slice // STAGGERS

    def _slice_s(self, sample: int) -> tuple[float, float]:
        """The flight's times at which this sample's slice begins and ends."""
        position, rate = self.flights[0].locate(sample)[1], self.settings.samp_rate
        first = position - (position + self._ahead) % self._slice
        return first / rate, (first + self._slice) / rate

    def _flown(self, sample: int) -> KnotFrame:
        draw = self._drawn(sample)
        if any(draw.stretches):
            span = self._slice_s(sample)
            final, key = self._is_known(draw, span[1]), (draw.epoch, draw.stretches, span)
            step = self._steps.get(key) or self._step_of(draw, span)
            self._steps = {key: step} if final else {}
            knots = min(self._knots(draw.source, step), self._slice // step)
            frame = self._framed(sample, step, knots, self._ahead)
            frame.final = final
        else:
            frame = super()._flown(sample)
        later = (each.since for feed in self._ends for each in feed.stretches)
        frame.end = min([frame.end, *(since for since in later if since > sample)])
        return frame

    def _step_of(self, draw: Draw, span: tuple[float, float]) -> int:
        courses = [c.during(*span) if isinstance(c, LiveCourse) else c for c in draw.courses]
        spacing_s = traits.spacing_s(self.settings.scenario, courses)
        if text := too_slow(self.settings.samp_rate, spacing_s, "live flight"):
            self._warn("too slow", text)
        return min(
            traits.knot_step(spacing_s, self.settings.samp_rate), self._slice // (2 * STAGGERS)
        )

    def _drawn(self, sample: int, most_jumps: int = 16) -> Draw:
        """A jump's handover needs the draw before it, which is nearly always the one kept."""
        (epoch, position), stretches = self.flights[0].locate(sample), self._stretches(sample)
        if (draw := self._draw) and draw.epoch == epoch and draw.stretches == stretches:
            return draw
        if not any(stretches):
            self._draw = draw = Draw(epoch, stretches, super().source(sample), [])
            return draw
        draw = self._built(sample, stretches)
        jump = max(stretch.since for stretch in stretches if stretch)
        if max(self.since, sample - position) < jump <= sample and most_jumps and not self._frozen:
            time_s = (position - (sample - jump)) / self.settings.samp_rate
            when = Instants(np.array([time_s]), self._step)
            before = self._drawn(jump - 1, most_jumps - 1).at(when).gains[0]
            draw = draw._replace(handover=Handover.between(time_s, before, draw.at(when).gains[0]))
        self._draw = draw
        return draw

    def _built(self, sample: int, stretches: Stretches) -> Draw:
        settings, (epoch, position) = self.settings, self.flights[0].locate(sample)
        start = (self._frozen[0] if self._frozen else sample) - position
        movers = [flight.mover(epoch) for flight in self.flights]
        starts_m = {}
        for end, (feed, stretch) in enumerate(zip(self._ends, stretches)):
            if stretch and feed.start_m is not None:
                shift_m = self._shift_m(stretch)
                movers[end] = feed.mover(movers[end], stretch, self.clock.at(start), shift_m)
                starts_m[end] = feed.start_m + shift_m
        anchor = None
        if settings.scenario.ground:  # a live end's first pose stands for its planned start
            uav_m, station_m, grounded = self._anchor_at(epoch) or anchor_of(settings.scenario)
            anchor = Anchor(
                starts_m.get(0, uav_m), starts_m.get(1, station_m), grounded or 1 in starts_m
            )
        seeds, kernels = Seeds(settings.seed, settings.uav, epoch), fast.load("_model.kernels")
        source = build_source(settings.scenario, seeds, movers, kernels, anchor)
        return Draw(epoch, stretches, source, [mover.course for mover in movers])

    def _shift_m(self, stretch: Stretch) -> Vector:
        scenario = self.settings.scenario
        try:
            return stretch.shift_m(origin_deg(scenario.ground, scenario.track))
        except (ValueError, ImportError) as error:
            self._warn("origin", f"the poses are played as if they had the link's origin: {error}")
            return 0.0, 0.0, 0.0
