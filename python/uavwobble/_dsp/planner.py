"""The planner: a link's physics on a coarse grid, a frame at a time.

Frames and their nodes are fixed in the flight's own samples, and each follows from the scene and
the seed alone. So nothing depends on how the stream is cut. A planned flight is a live one that is
known for ever: a frame that a pose may still change is planned again when one comes.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import CARRIER, Array, Vector, store
from .._base.lazy import once
from .._base.maths import smoothstep
from .._base.seeds import Seeds
from .._model import traits
from .._model.build import build_source
from .._model.ground import origin_deg
from .._model.pose.course import Course
from .._model.pose.instants import Instants
from .._model.pose.live.course import LiveCourse, Stretch
from .._model.rays.base import phasors
from .._model.rays.scatterers import Anchor, anchor_of
from .._model.scenario import surface_of
from .._model.sources.base import PathFrame, PathSource, RayTerms
from .._model.sources.geometric import FlownFrame
from .._model.sources.paper import PaperSource
from .._model.terrain import offset_m
from .._model.traits import power_of_two_below
from .feed import PoseFeed, StreamClock
from .frame import Frame, Layout, ray_frame, table_frame
from .scene import Flight
from .settings import MAX_DELAY_SAMPLES, Settings, too_slow

#: Takes a kind of fault, and what the user should be told of it.
Warn = Callable[[str, str], object]
#: Of the UAV, and of the station if there is one. None is an end that keeps to its plan.
Stretches = tuple[Stretch | None, ...]

#: A frame has about this many rays x nodes, within these bounds on its cells and its length.
_FRAME_TERMS, _FEWEST_CELLS, _MOST_CELLS, _FRAME_S = 1 << 14, 8, 1024, 4.0
_FRAME_SAMPLES = 1 << 20
#: Where the grid misses the gains by more than this (-68 dB), it is made finer, so far at most.
_GRID_ERROR, _MOST_FINER, _MOST_TERMS = 4e-4, 16, 1 << 21
#: The most knots in a frame that holds something for each of them.
_MOST_KNOTS = 1 << 15
#: A link that hops keeps the planners of the carriers that it has used last.
_MOST_CARRIERS = 256
#: The frames of different UAVs end at different samples, so that their work is spread out.
_STAGGERS = 8
#: A live frame lasts up to half the poses' delay, so that it is known when it is reached.
_LIVE_FRAME_S = 0.02, 0.25
#: Its curve bends at each pose, and more sharply where it jumps, or is not yet known.
_LIVE_GRID_S, _SUDDEN_GRID_S = 8e-3, 1e-3
#: After a jump: when the amplitudes begin to move, how long that takes, and how long the phases do.
_HOLD_S, _RAMP_S, _SETTLING_S = 0.008, 0.01, 1.0
_STATE = dict.fromkeys(
    (
        *("position_m", "velocity_mps", "attitude_deg", "station_position_m", "distance_m"),
        *("elevation_deg", "doppler_hz", "delay_s", "terrain_m"),
    )
) | {"path_loss_db": 0.0, "shadowing_db": 0.0, "diffraction_db": 0.0, "los": True, "gain_db": 0.0}


class Handover(NamedTuple):
    """The rays just after a live flight has jumped, at `time_s`.

    Each ray's phase would step. A ramp as short as that of a live change would turn the step into
    up to 75 Hz of false Doppler shift, and an offset that stayed would spoil an array's phases. So
    each ray starts at the gain that it had, and its phase closes on the true one at 0.5 Hz at most.
    """

    time_s: float
    #: Each ray's amplitude before the jump, and its phase then less that after it: (rays, 1).
    size: Array
    lead_turns: Array

    @classmethod
    def between(cls, time_s: float, before: RayTerms, after: RayTerms) -> Handover:
        old, new = (terms.amplitude * phasors(terms.turns) for terms in (before, after))
        return cls(time_s, np.abs(old), np.angle(old.astype(complex) * new.conj()) / math.tau)

    def apply(self, terms: RayTerms, times: Array) -> None:
        (turns, amplitude), since_s = terms, times - self.time_s
        turns += self.lead_turns * np.maximum(1 - since_s / _SETTLING_S, 0)
        if early := int(np.searchsorted(since_s, _HOLD_S + _RAMP_S)):
            share = smoothstep(np.maximum((since_s[:early] - _HOLD_S) / _RAMP_S, 0))
            size = self.size + (np.abs(amplitude[:, :early]) - self.size) * share
            amplitude[:, :early] = size * np.exp(1j * np.angle(amplitude[:, :early]))


class Draw(NamedTuple):
    """The paths of one epoch, between two jumps. `courses` are those of a live link's ends."""

    epoch: int
    stretches: Stretches
    source: PathSource
    courses: list[Course]
    handover: Handover | None = None

    def terms(self, paths: PathFrame, times: Array) -> RayTerms:
        terms = paths.terms()
        if self.handover and times[0] < self.handover.time_s + _SETTLING_S:
            self.handover.apply(terms, times)
        return terms


class Planner:
    """All of a link that does not depend on its level. It carries on from `previous`.

    `flights` and `feeds` are the UAV's, and then the station's. Only one thread may ask for frames,
    but any may ask for the rest.

    Attributes:
        since: the stream's sample from which it holds.
    """

    def __init__(
        self,
        settings: Settings,
        flights: list[Flight],
        feeds: Sequence[PoseFeed],
        warn: Warn,
        previous: Planner | None = None,
    ) -> None:
        self.settings, self.flights, self._warn = settings, flights, warn
        self.since, self.locate = max(flight.since for flight in flights), flights[0].locate
        self._feeds = feeds[: len(flights)]
        clock = previous.clock if previous else StreamClock(settings.samp_rate)
        self.clock: StreamClock = clock.retimed(self.since, settings.samp_rate)
        self._draw: Draw | None = None
        self._frame: Frame | None = None
        self._layout: Layout | None = None
        self._tuned: dict[float, Planner] = {}
        #: The count of poses, and each live end's newest stretch, that the frame has seen.
        self._taken, self._newest = 0, list[Stretch]()
        #: An epoch, and where its scatterers were placed. They stay when the UAV is steered.
        self._anchor: tuple[int, Anchor] | None = None
        if (
            previous
            and settings.scenario.ground
            and _placing(settings) == _placing(previous.settings)
        ):
            epoch, flown = previous.locate(self.since)
            if previous._anchor and previous._anchor[0] == epoch:
                self._anchor = previous._anchor
            elif flown:
                self._anchor = epoch, anchor_of(previous.settings.scenario)
        #: While paused: the sample at which that began, and the stretches as they were then.
        self._frozen: tuple[int, Stretches] | None = None
        if settings.paused:
            frozen = previous._frozen if previous else None
            if frozen is None or len(frozen[1]) != len(self._feeds):
                frozen = self.since, tuple(map(copy.copy, self.stretches(self.since)))
            self._frozen = frozen

    def tuned(self, offset_hz: float) -> Planner:
        """The same flight among the same scatterers, at a carrier that is so much higher."""
        if not offset_hz:
            return self
        if (planner := self._tuned.pop(offset_hz, None)) is None:
            scenario = copy.copy(self.settings.scenario)  # it has been checked and warned of
            store(scenario, carrier_hz=scenario.carrier_hz + offset_hz)
            if scenario.replay or not CARRIER.low <= scenario.carrier_hz <= CARRIER.high:
                why = "replayed paths have one carrier" if scenario.replay else "it is no carrier"
                self._warn("hop", f"a hop to {scenario.carrier_hz:g} Hz is not followed: {why}")
                return self
            settings = replace(self.settings, scenario=scenario)
            planner = Planner(settings, self.flights, self._feeds, self._warn, self)
        self._tuned[offset_hz] = planner
        if len(self._tuned) > _MOST_CARRIERS:
            del self._tuned[next(iter(self._tuned))]
        return planner

    def stretches(self, sample: int) -> Stretches:
        if self._frozen:
            return self._frozen[1]
        return tuple(feed.stretch_at(sample) for feed in self._feeds)

    def draw(self, sample: int, most_jumps: int = 16) -> Draw:
        """A jump's handover needs the draw before it, which is nearly always the one kept."""
        (epoch, position), stretches = self.locate(sample), self.stretches(sample)
        if (draw := self._draw) and draw.epoch == epoch and draw.stretches == stretches:
            return draw
        draw = self._drawn(sample, stretches)
        jump = max((stretch.since for stretch in stretches if stretch), default=0)
        if max(self.since, sample - position) < jump <= sample and most_jumps and not self._frozen:
            when = self._instants(np.array([position - (sample - jump)]))
            sides = self.draw(jump - 1, most_jumps - 1), draw
            before, after = (side.terms(side.source.at(when), when.times) for side in sides)
            draw = draw._replace(handover=Handover.between(when.times[0], before, after))
        self._draw = draw
        return draw

    def _drawn(self, sample: int, stretches: Stretches) -> Draw:
        settings, (epoch, position) = self.settings, self.locate(sample)
        start_s = self.clock.at((self._frozen[0] if self._frozen else sample) - position)
        movers, starts_m = [flight.mover(epoch) for flight in self.flights], {}
        for end, (feed, stretch) in enumerate(zip(self._feeds, stretches)):
            if stretch and feed.start_m is not None:
                shift_m = self._shift_m(stretch)
                movers[end] = feed.mover(movers[end], stretch, start_s, shift_m)
                starts_m[end] = feed.start_m + shift_m
        anchor = self._anchor[1] if self._anchor and self._anchor[0] == epoch else None
        if starts_m and settings.scenario.ground:  # a first pose stands for the planned start
            uav_m, station_m, grounded = anchor or anchor_of(settings.scenario)
            anchor = Anchor(
                starts_m.get(0, uav_m), starts_m.get(1, station_m), grounded or 1 in starts_m
            )
        seeds = Seeds(settings.seed, settings.uav, epoch)
        source = build_source(settings.scenario, seeds, movers, anchor)
        return Draw(epoch, stretches, source, [mover.course for mover in movers] * any(stretches))

    def _shift_m(self, stretch: Stretch) -> Vector:
        s = self.settings.scenario
        try:
            return offset_m(stretch.origin_deg, origin_deg(s.ground, s.track), surface_of(s))
        except (ValueError, ImportError) as error:
            self._warn("origin", f"the poses are played as if they had the link's origin: {error}")
            return 0.0, 0.0, 0.0

    @once
    def _detail_s(self) -> float:
        return traits.walk_detail_s(self.settings.scenario)

    @once
    def _grid_s(self) -> float:
        return traits.grid_s(self.settings.scenario)

    def _instants(self, positions: Array) -> Instants:
        """Of samples that count from the start of the epoch."""
        return Instants(positions / self.settings.samp_rate, self._detail_s)

    def at(self, sample: int, offsets: Array | None = None) -> tuple[PathFrame, RayTerms]:
        """The paths and the rays of that sample's draw: then, or so many samples later."""
        draw, flown = self.draw(sample), np.zeros(1) if offsets is None else offsets
        when = self._instants(self.locate(sample)[1] + flown * (not self.settings.paused))
        return (paths := draw.source.at(when)), draw.terms(paths, when.times)

    def state(self, sample: int, paths: bool) -> dict[str, Any]:
        """`Channel.state`, without the link's level and its noise."""
        (epoch, position), settings, draw = self.locate(sample), self.settings, self.draw(sample)
        now = draw.source.at(when := self._instants(np.array([position])))
        found: dict[str, Any] = {
            "time_s": position / settings.samp_rate,
            "epoch": epoch,
            "paused": settings.paused,
        }
        found |= _STATE | now.state() | ({"doppler_hz": 0.0} if settings.paused else {})
        if paths:
            gains = now.summed(draw.terms(now, when.times))[0]
            found |= {"path_gains": gains, "path_delays_s": now.delays_s[0]}
        return found

    def frame(self, sample: int) -> Frame:
        """The frame that holds this sample of the stream."""
        frame, feeds = self._frame, self._feeds
        if (taken := feeds[0].taken + feeds[-1].taken) != self._taken:
            newest = [feed.stretches[-1] for feed in feeds if feed.stretches]
            if frame and not self._frozen and (newest != self._newest or not frame.final):
                frame = None
            self._taken, self._newest = taken, newest
        if frame is None or not frame.first <= sample < frame.end:
            frame = self._frame = (
                self._held(sample) if self.settings.paused else self._flown(sample)
            )
        return frame

    def _held(self, sample: int) -> Frame:
        """While the flight is paused, every node is the same instant."""
        paths, terms = self.at(sample, np.zeros(_FEWEST_CELLS + 1))
        frame = ray_frame(terms, self._laid_out(paths), grid := 1 << 40)
        frame.end, frame.attitude = grid, lambda: (grid, np.array(paths.attitude)[:, :2])
        frame.heed(paths)
        return frame

    def _flown(self, sample: int) -> Frame:
        settings, (epoch, position), draw = self.settings, self.locate(sample), self.draw(sample)
        source, rate, detail_s = draw.source, settings.samp_rate, self._detail_s
        step, grid, length = self._scales(draw)
        ahead = self.flights[0].node.number % _STAGGERS * length // _STAGGERS // grid * grid
        end = position - (position + ahead) % length + length
        first, end = max(end - length, 0), min(end, settings.epoch_samples or end)
        if not settings.epoch_s and end > (short := _FEWEST_CELLS * grid) > first and not step:
            first, end = (first, short) if position < short else (short, end)  # for short runs
        final = source.known_until_s > end / rate
        if draw.courses:
            self._check_rate(draw, first / rate, end / rate)
            jumped = draw.handover and first / rate < draw.handover.time_s + _HOLD_S + _RAMP_S
            if jumped or not final:
                grid = max(power_of_two_below(_SUDDEN_GRID_S * rate, grid), step)

        def every(spacing: int, least: int = 1) -> Instants:
            count = max(-((first - end) // spacing), least) + 1
            times = np.arange(first, first + spacing * count, spacing, dtype=float)
            return Instants(np.divide(times, rate, out=times), detail_s, even=True)

        if self._is_tabulated(source):
            frame = table_frame((paths := source.at(every(step))).total, step)
        else:
            finest = max(grid // _MOST_FINER, step, 1)
            finest = max(finest, power_of_two_below(length * source.work / _MOST_TERMS, grid))
            while True:
                paths = source.at(when := every(grid, _FEWEST_CELLS))
                terms, walk = draw.terms(paths, when.times), None
                if step and isinstance(paths, FlownFrame):
                    pitch = source.at(every(step)).attitude[1]
                    walk = paths.turns_per_pitch(), paths.attitude[1], pitch, step
                frame = ray_frame(terms, self._laid_out(paths), grid, walk)
                if grid <= finest or not frame.error > _GRID_ERROR:
                    break
                # The error falls as the grid's sixth power, but at a corner only as its square.
                grid = max(grid >> math.ceil(math.log2(frame.error / _GRID_ERROR) / 3), finest)
        fine = step or max(grid // 32, 1)
        frame.attitude = lambda: (fine, _unwrapped(source.at(every(fine)), step > 0))
        frame.first, frame.end, frame.final = (
            sample - position + first,
            sample - position + end,
            final,
        )
        frame.starts_epoch = epoch if settings.epoch_s and not first else None
        jumps = (each.since for feed in self._feeds for each in feed.stretches)
        frame.end = min([frame.end, *(since for since in jumps if since > sample)])
        frame.heed(paths)
        return frame

    def _is_tabulated(self, source: PathSource) -> bool:
        return isinstance(source, PaperSource) and not self.settings.longest_delay

    def _scales(self, draw: Draw) -> tuple[int, int, int]:
        """In samples: the knots' step if it is known ahead, or else 0; the grid; a frame's length.

        A walk is too rough for a grid, so its pitch is drawn at every knot.
        """
        settings, rate, tabulated = (
            self.settings,
            self.settings.samp_rate,
            self._is_tabulated(draw.source),
        )
        scenario, length = settings.scenario, power_of_two_below(_FRAME_S * rate, 1 << 40)
        spacing_s, grid_s, step = settings.spacing_s, self._grid_s, 0
        if draw.courses:
            spacing_s = traits.spacing_s(scenario, draw.courses)
            grid_s = min(traits.grid_s(scenario, draw.courses), _LIVE_GRID_S)
            live_s = min(max(self._feeds[0].delay_s / 2, _LIVE_FRAME_S[0]), _LIVE_FRAME_S[1])
            length = power_of_two_below(live_s * rate, length)
        if tabulated or not scenario.wobble.bounded:
            step = traits.knot_step(spacing_s, rate)
            worthwhile = max(2048 * step, _FRAME_SAMPLES // (4 if tabulated else 1))
            length = min(length, worthwhile, _MOST_KNOTS * step)
        if tabulated:
            return step, step, max(length, _FEWEST_CELLS * step)
        grid = max(power_of_two_below(grid_s * rate, max(length // _FEWEST_CELLS, 1)), step)
        cells = _FRAME_TERMS / draw.source.work  # or twice that, to have samples worth the planning
        cells = power_of_two_below(min(max(cells, _FRAME_SAMPLES / grid), 2 * cells), _MOST_CELLS)
        return step, grid, max(min(cells * grid, length), _FEWEST_CELLS * grid)

    def _check_rate(self, draw: Draw, start_s: float, end_s: float) -> None:
        """A live flight's speed is known only as it comes."""
        courses = [
            c.during(start_s, end_s) if isinstance(c, LiveCourse) else c for c in draw.courses
        ]
        spacing_s = traits.spacing_s(self.settings.scenario, courses)
        if text := too_slow(self.settings.samp_rate, spacing_s, "live flight"):
            self._warn("too slow", text)

    def _laid_out(self, paths: PathFrame) -> Layout:
        settings, delays = self.settings, np.zeros((1, len(paths.firsts)))
        if settings.longest_delay:
            delays, most = paths.delays_s * settings.samp_rate, MAX_DELAY_SAMPLES
            if delays.max() > most:
                text = f"a path's delay has passed the limit of {most} samples, and is held there"
                self._warn("far", text)
            delays = np.minimum(delays, most) + settings.filter_latency
        if self._layout is None or not np.array_equal(self._layout.given, delays):
            self._layout = Layout(paths.firsts, paths.rays, delays, not settings.longest_delay)
        return self._layout

    def drop_frame(self) -> None:
        self._frame, self._tuned = None, {}

    def release(self) -> None:
        """Drop what can be computed again."""
        self.drop_frame()
        for flight in self.flights:
            flight.release()


def _unwrapped(paths: PathFrame, walks: bool) -> Array:
    return np.array(paths.attitude) if walks else np.unwrap(paths.attitude)


def _placing(settings: Settings) -> tuple[object, ...]:
    """If any of this changes, the scatterers are placed anew."""
    s = settings.scenario
    station_m = s.ground and settings.nodes[1].plan.position_m
    return settings.seed, settings.uav, s.scatterers, s.profile, s.delay_spread_s, station_m
