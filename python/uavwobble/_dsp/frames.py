"""A link's paths, a frame of knots at a time.

Knots and frames are fixed in the flight's own samples, so nothing depends on how the stream is cut.
While one frame plays, the next is computed in stages, so that no call stalls a radio.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import fast
from .._base.checks import Array
from .._base.lazy import once
from .._base.seeds import Seeds
from .._model.build import build_source
from .._model.ground import station_plan
from .._model.pose.instants import Instants, KnotGrid, When
from .._model.rays.scatterers import Anchor, anchor_of
from .._model.sources.base import PathFrame, PathSource
from .._model.traits import LONGEST_STEP, knot_step, power_of_two_below
from . import wideband
from .fleet import Flight
from .settings import Settings

#: Takes a kind of fault, and what the user should be told of it.
Warn = Callable[[str, str], object]

_FRAME_SAMPLES, _FRAME_S = 1 << 18, 4.0
_USUAL_KNOTS, _FEWEST_KNOTS, _MOST_KNOTS = 1 << 10, 16, 1 << 15
#: The most phasors, and the most gains, in a frame.
_FRAME_WORK, _FRAME_GAINS = 1 << 19, 1 << 18
#: The frames of different UAVs end at different samples, so that their work is spread out.
STAGGERS = 16
#: Their stages are shifted too. The multiples of this spread evenly, however many there are.
_GOLDEN = (math.sqrt(5) - 1) / 2
_STATE = dict.fromkeys(
    (
        *("position_m", "velocity_mps", "attitude_deg", "station_position_m", "distance_m"),
        *("elevation_deg", "doppler_hz", "delay_s"),
    )
) | {"path_loss_db": 0.0, "shadowing_db": 0.0, "los": True, "gain_db": 0.0}


class KnotFrame:
    """The stream's samples from `first` to before `end`. Knot 0 is at `first`."""

    def __init__(self, paths: PathFrame, first: int, samples: int, step: int) -> None:
        self.paths, self.first, self.end, self.step = paths, first, first + samples, step
        #: The number of the epoch that starts with it, if one does.
        self.starts_epoch: int | None = None
        self.three_axis = False
        #: False if a live pose that is yet to come may change it.
        self.final = True
        #: The kinds of fault somewhere in it that the user has not been told of.
        self.faults: set[str] | None = None
        self.filter: wideband.Filter | None = None
        #: The frame after it, what is left to do for that, and the sample at which more is due.
        self.next: KnotFrame | None = None
        self.stages: list[Callable[[], object]] = []
        self.due = first
        #: The samples between two stages.
        self.interval = 0

    def find_faults(self) -> set[str]:
        if self.faults is None:
            self.faults = set(self.paths.cautions(slice(None)))
        return self.faults

    @once
    def unwrapped(self) -> Array:
        return np.unwrap(self.paths.attitude)


class Frames:
    """All of a link that does not depend on its level. Links that differ only in that share it."""

    def __init__(
        self, settings: Settings, flights: list[Flight], warn: Warn, previous: Frames | None
    ) -> None:
        self.settings, self.flights, self._warn = settings, flights, warn
        #: The stream's sample from which it holds.
        self.since = max(flight.since for flight in flights)
        #: The same object in all that give the same paths.
        self.identity = object()
        self._step = knot_step(settings.spacing_s, settings.samp_rate)
        self._source: tuple[int, PathSource] | None = None
        self._frame: KnotFrame | None = None
        self._steady: tuple[Array, wideband.Layout] | None = None
        #: An epoch, and where its scatterers were placed. They stay when the UAV is steered.
        self._anchor: tuple[int, Anchor] | None = None
        if (
            previous
            and settings.scenario.ground
            and _placing(settings) == _placing(previous.settings)
        ):
            epoch, flown = previous.flights[0].locate(self.since)
            kept = previous._anchor if previous._anchor and previous._anchor[0] == epoch else None
            self._anchor = kept or (
                (epoch, anchor_of(previous.settings.scenario)) if flown else None
            )

    def _anchor_at(self, epoch: int) -> Anchor | None:
        return self._anchor[1] if self._anchor and self._anchor[0] == epoch else None

    def source(self, sample: int) -> PathSource:
        epoch = self.flights[0].locate(sample)[0]
        if (kept := self._source) is None or kept[0] != epoch:
            scenario, seeds = (
                self.settings.scenario,
                Seeds(self.settings.seed, self.settings.uav, epoch),
            )
            movers = [flight.mover(epoch) for flight in self.flights]
            anchor, kernels = self._anchor_at(epoch), fast.load("_model.kernels")
            self._source = kept = epoch, build_source(scenario, seeds, movers, kernels, anchor)
        return kept[1]

    def at(self, sample: int) -> KnotFrame:
        """The frame that holds this sample of the stream."""
        frame = self._frame
        if frame is None or not frame.first <= sample < frame.end:
            frame = frame.next if frame else None
            if frame is None or not frame.first <= sample < frame.end:
                frame = self._held(sample) if self.settings.paused else self._flown(sample)
            self._frame = frame
        return frame

    def work_ahead(self, frame: KnotFrame, sample: int) -> None:
        """Do the share of the next frame's work that is due once `frame` is played up to `sample`.

        That changes no result. A frame that would begin an epoch is left alone.
        """
        if frame.next is None:
            if self.settings.paused or not self.flights[0].locate(frame.end)[1]:
                frame.due = frame.end
                return
            frame.next = later = self._flown(frame.end)
            frame.stages = [*later.paths.stages(), later.find_faults]
            if self.settings.longest_delay:
                me = weakref.proxy(self)  # in a cycle, replaced frames would wait for the collector
                frame.stages += [lambda: later.paths.gains, lambda: me.filter(later)]
            else:
                frame.stages.append(lambda: later.paths.total)
            frame.interval = (frame.end - frame.due) // (len(frame.stages) + 1) + 1
            frame.due += int(self.settings.uav * _GOLDEN % 1 * frame.interval)
        while frame.stages and frame.due <= sample:
            frame.due += frame.interval
            frame.stages.pop(0)()
        if not frame.stages:
            frame.due = frame.end

    def _flown(self, sample: int) -> KnotFrame:
        knots = self._knots(self.source(sample), self._step)
        ahead = self.flights[0].orders.number % STAGGERS * knots // STAGGERS * self._step
        return self._framed(sample, self._step, knots, ahead)

    def _framed(self, sample: int, step: int, knots: int, ahead: int) -> KnotFrame:
        """Frames of `knots` spans lie end to end, from `ahead` samples before the flight."""
        (epoch, position), settings = self.flights[0].locate(sample), self.settings
        end = position - (position + ahead) % (knots * step) + knots * step
        first, end = max(end - knots * step, 0), min(end, settings.epoch_samples or end)
        when = KnotGrid(first, step, -((first - end) // step) + 1, settings.samp_rate)
        frame = KnotFrame(self._paths(sample, when), sample - position + first, end - first, step)
        frame.starts_epoch = epoch if settings.epoch_s and not first else None
        frame.three_axis = self.source(sample).three_axis
        return frame

    def _held(self, sample: int) -> KnotFrame:
        """While the flight is paused, every knot is the same instant."""
        paths = self._frame.paths if self._frame else self.instant(sample, _FEWEST_KNOTS + 1)
        samples = _FEWEST_KNOTS * LONGEST_STEP
        frame = KnotFrame(paths, sample - sample % samples, samples, LONGEST_STEP)
        frame.three_axis = True
        return frame

    def _knots(self, source: PathSource, step: int) -> int:
        settings = self.settings
        most = min(_FRAME_WORK // source.work, _FRAME_GAINS // source.paths)
        most *= 8 if source.tabulated and not settings.longest_delay else 1
        knots = max(_FRAME_SAMPLES // step, _USUAL_KNOTS * (1 if settings.longest_delay else 2))
        knots = min(knots, math.ceil(_FRAME_S * settings.samp_rate / step), most)
        return power_of_two_below(max(knots, _FEWEST_KNOTS), _MOST_KNOTS)

    def instant(self, sample: int, times: int = 1) -> PathFrame:
        """The paths at this very sample, so many times over. Any thread may ask."""
        position = self.flights[0].locate(sample)[1]
        when = Instants(np.full(times, position / self.settings.samp_rate), self._step)
        return self._paths(sample, when)

    def _paths(self, sample: int, when: When) -> PathFrame:
        return self.source(sample).at(when)

    def state(self, sample: int, paths: bool) -> dict[str, Any]:
        """Without the link's level."""
        (epoch, position), now = self.flights[0].locate(sample), self.instant(sample)
        clock = {"time_s": position / self.settings.samp_rate, "epoch": epoch}
        found = clock | {"paused": self.settings.paused} | _STATE | now.state()
        found |= {"doppler_hz": 0.0} if self.settings.paused else {}
        return found | (
            {"path_gains": now.gains[0], "path_delays_s": now.delays_s[0]} if paths else {}
        )

    def filter(self, frame: KnotFrame) -> wideband.Filter:
        if frame.filter is None:
            layout = self._layout(frame.paths.delays_s)
            frame.filter = wideband.Filter(layout, frame.paths.gains, frame.step)
        return frame.filter

    def _layout(self, delays_s: Array) -> wideband.Layout:
        if self._steady is not None and np.array_equal(self._steady[0], delays_s):
            return self._steady[1]
        delays, most = delays_s * self.settings.samp_rate, wideband.MAX_DELAY_SAMPLES
        if delays.max() > most:
            self._warn(
                "far", f"a path's delay has passed the limit of {most} samples, and is held there"
            )
        layout = wideband.Layout(np.clip(delays, 0, most) + self.settings.line_latency)
        self._steady = (delays_s, layout) if len(delays_s) == 1 else None
        return layout

    def drop_frame(self) -> None:
        """It is computed again if it is needed."""
        self._frame = None

    def release(self) -> None:
        self.drop_frame()
        for flight in self.flights:
            flight.release()


def _placing(settings: Settings) -> tuple[object, ...]:
    """If any of this changes, the scatterers are placed anew."""
    s = settings.scenario
    station_m = s.ground and station_plan(s.ground, s.track).position_m
    return settings.seed, settings.uav, s.scatterers, s.profile, s.delay_spread_s, station_m
