"""The planned part of a flight: its place, its lean, and how a live change steers it.

Vectors are (3, times), north, east and down. Angles are in radians.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array, Limit, Vector
from ..._base.maths import smoothstep
from ..._base.parameters import AUTO, Declared, parameter
from ..terrain import Surface
from . import drift
from .drift import Drift
from .rotation import quaternions
from .track import VEHICLES, Track, route_of
from .wobble import Recorded, Still, Wobble

GRAVITY_MPS2 = 9.81
#: Velocity and acceleration are central differences that reach this far to either side.
REACH_S = 0.3
#: Slower than this through the air, a wing is not borne by it, and its nose comes back to level.
FLYING_MPS = 5.0
#: However fast it sinks, an aircraft keeps this much lift, so it never turns over.
_LEAST_LIFT_MPS2 = 0.2 * GRAVITY_MPS2


@dataclass(frozen=True)
class Airframe(Declared):
    """Leans the aircraft as its course and a steady wind demand. Wobble turns it further.

    With the velocity v, the acceleration a, the wind w and gravity g, a multirotor's thrust lies
    along a + drag (v - w) - g, and its nose points as the track's `face` says. A fixed wing points
    along v - w, and banks so that a - g has no sideways part. A flight log's attitude already holds
    the lean, and gets none.
    """

    # fmt: off
    kind: str = parameter(
        "multirotor", "Airframe", "leans the aircraft as its course demands", choices=VEHICLES,
        flags=("--airframe", "--airframe-kind"))
    drag_per_s: float = parameter(
        0.15, "Drag", "a multirotor's deceleration over its airspeed", Limit(0, 10, "1/s"))
    wind_mps: Vector = parameter(
        (0.0, 0.0, 0.0), "Wind", "the air's velocity; a north wind is negative",
        Limit(-100, 100, "m/s"), parts="north, east, down")
    # fmt: on


def attitude(
    airframe: Airframe, velocity: Array, acceleration: Array, heading: Array | float
) -> Array:
    """Quaternions, (times, 4). `heading` is a multirotor's yaw, and roughly where a wing flies."""
    cos, sin = np.cos(heading), np.sin(heading)
    air = _ahead(velocity - np.array(airframe.wind_mps)[:, None], cos, sin)
    force = _ahead(acceleration, cos, sin)
    force[2] -= GRAVITY_MPS2
    if airframe.kind == "multirotor":
        forward, right, down = force + airframe.drag_per_s * air
        up = np.maximum(-down, _LEAST_LIFT_MPS2)
        roll, pitch = np.arctan2(right, np.hypot(forward, up)), -np.arctan2(forward, up)
        return quaternions(roll, pitch, heading + 0 * roll)
    forward = np.maximum(air[0], FLYING_MPS)
    right, down = air[1:] * np.clip(air[0] / FLYING_MPS, 0, 1)
    crab, pitch = np.arctan2(right, forward), -np.arctan2(down, np.hypot(forward, right))
    forward, right, down = _ahead(force, np.cos(crab), np.sin(crab))
    up = np.maximum(-down * np.cos(pitch) - forward * np.sin(pitch), _LEAST_LIFT_MPS2)
    return quaternions(np.arctan2(right, up), pitch, heading + crab)


def _ahead(vectors: Array, cos: Array | float, sin: Array | float) -> Array:
    """Forward, right and down for the heading that has this cosine and sine."""
    north, east, down = vectors
    return np.array([cos * north + sin * east, cos * east - sin * north, down])


def live_lean(airframe: Airframe) -> Callable[[Sequence[float], Sequence[float]], list[float]]:
    """For one live flight: from a velocity and an acceleration to a quaternion.

    A multirotor faces north. A wing that stops keeps the heading that it had.
    """
    heading = 0.0

    def lean(velocity: Sequence[float], acceleration: Sequence[float]) -> list[float]:
        nonlocal heading
        if airframe.kind == "fixed_wing" and math.hypot(*velocity[:2]) > 1:
            heading = math.atan2(velocity[1], velocity[0])
        motion = np.array([velocity, acceleration], float)[:, :, None]
        return list(attitude(airframe, motion[0], motion[1], heading)[0].tolist())

    return lean


_PROBES = 1024
#: Two tracks take the same way if they stay within this share of its length of each other.
_SAME_WAY = 0.02
#: A UAV that is beside a new track closes on it at this share of its speed.
_REJOIN_SHARE = 0.2


class FlightPlan(NamedTuple):
    """How an aircraft or a station moves: position_m + velocity_mps t + track(t) + drift(t)."""

    position_m: Vector
    velocity_mps: Vector = (0.0, 0.0, 0.0)
    track: Track | None = None
    wobble: Wobble = Still()
    drift: Drift | None = None
    airframe: Airframe | None = None
    #: Those of "wobble", "drift" and "airframe" that are defaults, and no choices.
    assumed: tuple[str, ...] = ()
    #: The terrain below it. None is a smooth Earth.
    surface: Surface | None = None

    @property
    def may_turn(self) -> bool:
        """Whether a track may set the attitude. A log has its own, and Wiener allows none."""
        own = isinstance(self.wobble, Recorded) or not self.wobble.bounded
        return self.track is not None and not own and not self.track._hovers

    @property
    def faces_travel(self) -> bool:
        face = self.track and self.track.face
        return face == "travel" or (face == AUTO and self.may_turn)

    @property
    def leans(self) -> bool:
        """Whether the airframe sets the attitude. A recorded one has its lean in it."""
        return self.airframe is not None and not isinstance(self.wobble, Recorded)

    @property
    def replays_a_log(self) -> bool:
        """Whether attitude and track are both samples, which then share their clock."""
        sampled = self.track is not None and route_of(self.track) is None
        return sampled and isinstance(self.wobble, Recorded)


class Rejoin(NamedTuple):
    """An offset from the track, (3, 1), that falls smoothly to 0 within `duration_s`."""

    offset_m: Array
    start_s: float
    duration_s: float

    def progress(self, times: Array) -> Array:
        return np.clip((times - self.start_s) / self.duration_s, 0, 1)


@dataclass(frozen=True, eq=False)
class Course:
    """Position, velocity and attitude against flight time, without wobble and drift.

    Positions and velocities are (3, times), in metres north, east and down.

    Attributes:
        track_offset_s: the track's own time less the flight's.
        shift_m: what live changes have added to the position.
    """

    plan: FlightPlan
    track_offset_s: float = 0.0
    shift_m: Vector = (0.0, 0.0, 0.0)
    rejoin: Rejoin | None = None

    @property
    def known_until_s(self) -> float:
        """The time up to which its values are final."""
        return math.inf

    @property
    def travels(self) -> bool:
        return self.plan.track is not None or any(self.plan.velocity_mps)

    @property
    def turns(self) -> bool:
        """Whether the airframe is ever other than level and facing north."""
        return self.plan.leans or self.plan.faces_travel

    @property
    def peak_motion(self) -> tuple[float, float]:
        """Bounds on the speed and the acceleration, drift included."""
        parts = [(math.hypot(*self.plan.velocity_mps), 0.0)]
        parts += [self.plan.track._peak_motion] if self.plan.track else []
        parts += [drift.peak_motion(self.plan.drift)] if self.plan.drift else []
        return sum(v for v, _ in parts), sum(a for _, a in parts)

    @property
    def peak_turning(self) -> tuple[float, float]:
        """Bounds on the angular rate and acceleration, in radians and seconds."""
        plan = self.plan
        if plan.track and plan.leans:
            return _peak_leaning(plan._replace(position_m=(0, 0, 0), wobble=Still(), drift=None))
        return plan.track._peak_turning if plan.track and plan.faces_travel else (0.0, 0.0)

    def position_m(self, times: Array) -> Array:
        plan = self.plan
        vectors = plan.position_m, self.shift_m, plan.velocity_mps
        start, shift, velocity = np.array(vectors, float)[..., None]
        place = velocity * times + (start + shift)
        if plan.track:
            place += plan.track.position_at(times + self.track_offset_s).T
        if self.rejoin:
            place += self.rejoin.offset_m * (1 - smoothstep(self.rejoin.progress(times)))
        return place

    def velocity_mps(self, times: Array) -> Array:
        velocity = np.outer(self.plan.velocity_mps, np.ones(len(times)))
        if self.plan.track:
            velocity += self.plan.track.velocity_at(times + self.track_offset_s).T
        if self.rejoin:
            x = self.rejoin.progress(times)
            velocity -= self.rejoin.offset_m * (6 * x * (1 - x) / self.rejoin.duration_s)
        return velocity

    def heading_rad(self, times: Array) -> Array | float:
        """The nose's azimuth, not wrapped."""
        track, faces = self.plan.track, self.plan.faces_travel
        return track._heading_at(times + self.track_offset_s) if track and faces else 0.0

    def lean(self, times: Array) -> Array | None:
        """The whole attitude as quaternions, (times, 4); None if it is level at `heading_rad`.

        A steady one has a single row.
        """
        track, airframe = self.plan.track, self.plan.airframe
        if airframe is None or not self.plan.leans:
            return None
        velocity, acceleration = np.array(self.plan.velocity_mps)[:, None], np.zeros((3, 1))
        heading = self.heading_rad(times)
        if track:
            # A track that starts at speed has not just leapt from rest.
            first_s = REACH_S - self.track_offset_s if track.at_end == "hold" else -math.inf
            about = np.maximum(times, first_s) + np.array([[-REACH_S], [0], [REACH_S]])
            before, now, after = self.position_m(about.ravel()).reshape(3, 3, -1).swapaxes(0, 1)
            velocity = (after - before) / (2 * REACH_S)
            acceleration = (after - 2 * now + before) / REACH_S**2
        if airframe.kind == "fixed_wing":
            north, east, _ = np.subtract(self.plan.velocity_mps, airframe.wind_mps)
            heading = math.atan2(east, north)
            if track and track._peak_motion[0] > math.hypot(north, east):
                heading = track._heading_at(times + self.track_offset_s)
        return attitude(airframe, velocity, acceleration, heading)

    def steered(self, plan: FlightPlan, now_s: float, placed: bool) -> Course:
        """The course that takes over at `now_s`.

        A new velocity goes on from where the old one has led. A position that is new, or `placed`
        again, holds now. A track that takes the same way at another pace goes on from the same
        point of it, and any other is joined at the old track's time.
        """
        old = self.plan
        led_m = np.add(self.shift_m, np.multiply(old.velocity_mps, now_s))
        led_m *= not placed and plan.position_m == old.position_m
        north, east, down = led_m - np.multiply(plan.velocity_mps, now_s)
        course = replace(self, plan=plan, shift_m=(north, east, down))
        if plan.track == old.track:
            return course
        if not (plan.track and old.track and _same_way(old.track, plan.track)):
            kept_s = self.track_offset_s * bool(plan.track)
            return replace(course, rejoin=None, track_offset_s=kept_s)
        now, track_s = np.array([now_s]), now_s + self.track_offset_s
        was_m = replace(course, plan=plan._replace(track=old.track)).position_m(now)
        track_s = _matching_time(old.track, plan.track, track_s)
        course = replace(course, track_offset_s=track_s - now_s, rejoin=None)
        beside_m = was_m - course.position_m(now)
        closing_mps = _REJOIN_SHARE * max(plan.track._peak_motion[0], 0.1)
        duration_s = max(1.5 * float(np.linalg.norm(beside_m)) / closing_mps, 1.0)
        return replace(course, rejoin=Rejoin(beside_m, now_s, duration_s))


@functools.lru_cache(512)
def _peak_leaning(plan: FlightPlan) -> tuple[float, float]:
    assert plan.track is not None
    (count, step_s), peaks = plan.track._probes(REACH_S / 6), []
    probes = np.arange(count + 8) * step_s  # they go on through the stop at its end
    for first in range(0, len(probes) - 2, 1 << 16):  # in parts, to bound the memory
        turns = np.asarray(Course(plan).lean(probes[first : first + (1 << 16) + 2]))
        # q and -q are one rotation, and a quaternion moves at half the angular rate.
        turns[1:] *= np.cumprod(np.sign((turns[1:] * turns[:-1]).sum(axis=1)))[:, None]
        peaks.append([np.linalg.norm(np.diff(turns, n, axis=0), axis=1).max() for n in (1, 2)])
    rate, acceleration = 2 * np.max(peaks, axis=0) / [step_s, step_s**2]
    return float(rate), float(acceleration)


def _way(track: Track) -> tuple[Array, Array]:
    """Even times over one round, and the distance flown by each."""
    times = np.linspace(0, track._spline.times[-1], _PROBES)
    steps = np.linalg.norm(np.diff(track._spline(times), axis=0), axis=1) + 1e-9
    return times, np.r_[0, steps.cumsum()]


def _same_way(old: Track, new: Track) -> bool:
    before, after = route_of(old), route_of(new)
    if before and after:
        pace = {"speed_mps": 0, "acceleration_mps2": 0, "face": 0}
        return vars(before) | pace == vars(after) | pace
    marks = []
    for track in (old, new):
        times, way_m = _way(track)
        marks.append(track._spline(np.interp(np.linspace(0, way_m[-1], 17), way_m, times)))
    return bool(np.linalg.norm(marks[0] - marks[1], axis=1).max() <= _SAME_WAY * way_m[-1])


def _matching_time(old: Track, new: Track, old_s: float) -> float:
    """When `new` is nearest to where `old` is at `old_s`, at about the same share of the way."""
    (old_times, old_m), (times, way_m) = _way(old), _way(new)
    if old.at_end == "hold" and old_s >= old_times[-1]:
        return float(times[-1])
    guess_m = np.interp(old_s % old_times[-1], old_times, old_m) / old_m[-1] * way_m[-1]
    place, best = old.position_at(old_s), float(np.interp(guess_m, way_m, times))
    for reach_s in times[-1] / 8 / 32.0 ** np.arange(5):
        near = np.clip(best + np.linspace(-reach_s, reach_s, 65), 0, times[-1])
        detour_m = 0.03 * (np.interp(near, times, way_m) - guess_m)  # picks among crossing legs
        best = near[(np.square(new._spline(near) - place).sum(axis=1) + detour_m**2).argmin()]
    return float(best)
