"""An aircraft or a station in motion. All its links and antennas share one."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array, T
from ..._base.lazy import once
from ..._base.seeds import Seeds
from .course import Course, FlightPlan
from .drift import Wander
from .instants import Instants
from .rotation import euler_angles, matrices, product, quaternion_matrices, quaternions
from .track import Track
from .wobble import Attitude, Still

_POSES_KEPT = 3


class Mover:
    """One draw of a flight plan: an epoch of `length` samples, or an endless flight.

    Without `seeds` it keeps to its course, with no wobble and no drift. Any thread may use it.
    """

    def __init__(
        self,
        plan: FlightPlan,
        seeds: Seeds | None = None,
        samp_rate: float = 1.0,
        length: int | None = None,
    ) -> None:
        self._seeds, self._clock = seeds, (samp_rate, length)
        self.wobble = (plan.wobble if seeds else Still()).fly(seeds or Seeds(0), samp_rate, length)
        self.wander = Wander(plan.drift, seeds) if plan.drift and seeds else None
        self.course = Course(plan, self.wobble.start_s if plan.replays_a_log else 0.0)
        self._poses: dict[tuple[float, ...], Pose] = {}

    @property
    def moves(self) -> bool:
        return self.course.travels or self.wander is not None

    @property
    def turns(self) -> bool:
        return self.course.turns or not isinstance(self.course.plan.wobble, Still)

    def pose(self, when: Instants) -> Pose:
        """Links that ask for the same grid get the same pose, which is computed once."""
        if not when.even:
            return Pose(self, when)
        key = when.times[0], when.times[-1], when.count, when.detail_s, self.course.known_until_s
        if (pose := self._poses.get(key)) is None:
            pose = Pose(self, when)
            self._poses = dict([*self._poses.items(), (key, pose)][-_POSES_KEPT:])
        return pose

    def on(self, course: Course) -> Mover:
        """The same draw on another course, whose plan may have another wobble, or no drift."""
        mover = copy.copy(self)
        mover.course, mover._poses = course, {}
        mover.wander = self.wander if course.plan.drift else None
        if self._seeds and course.plan.wobble != self.course.plan.wobble:
            mover.wobble = course.plan.wobble.fly(self._seeds, *self._clock)
        return mover

    def posed(self, times: Array, wobble: Attitude, drift_m: Array | float = 0.0) -> Pose:
        """The pose with this wobble and drift in place of the drawn ones."""
        pose = Pose(self, Instants(times))
        vars(pose).update(wobble=wobble, position_m=pose.planned_m + drift_m)
        return pose

    def release(self) -> None:
        """Drop what can be computed again."""
        self._poses = {}

    def follow(self, previous: Mover, previous_sample: int, sample: int, placed: bool) -> None:
        """After a live change, carry on at `sample` from where `previous` is."""
        plan, old = self.course.plan, previous.course.plan
        course = previous.course.steered(plan, sample / self._clock[0], placed)
        same_stream = self._seeds == previous._seeds and self._clock == previous._clock
        same_draw = same_stream and (plan.wobble is old.wobble or plan.wobble == old.wobble)
        if plan.replays_a_log and not (same_draw and plan.track == old.track):
            course = replace(course, track_offset_s=self.wobble.start_s, rejoin=None)
        self.course = course
        if same_draw:
            self.wobble = previous.wobble
        elif self._seeds == previous._seeds:
            self.wobble.follow(previous.wobble, previous_sample, sample)
        if self.wander and previous.wander and self._seeds == previous._seeds:
            then_s, now_s = previous_sample / previous._clock[0], sample / self._clock[0]
            self.wander.follow(previous.wander, then_s, now_s)


class Pose:
    """A mover at some instants. Each part is computed when it is first read; do not write to it.

    Positions are (3, times) in metres north, east and down, or (3, 1) where they do not change.
    """

    def __init__(self, mover: Mover, when: Instants) -> None:
        self.when, self.course = when, mover.course
        self._draw, self._wander, self._turns = mover.wobble, mover.wander, mover.turns
        self._shared: dict[Hashable, Any] = {}

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """What follows from this pose and `key`. The links of an array compute it only once."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]  # type: ignore[no-any-return]

    @once
    def planned_m(self) -> Array:
        """The centre, without drift."""
        return self.course.position_m(self.when.times if self.course.travels else np.zeros(1))

    @once
    def position_m(self) -> Array:
        """The centre."""
        return self.planned_m + self._wander.at(self.when.times) if self._wander else self.planned_m

    @once
    def velocity_mps(self) -> Array:
        """The centre's, without drift."""
        return self.course.velocity_mps(self.when.times)

    @once
    def wobble(self) -> Attitude:
        return self._draw.as_played(self.when)

    @once
    def _leaning(self) -> Array | None:
        """The attitude as quaternions, if the course has a lean."""
        lean = self.course.lean(self.when.times) if self.course.turns else None
        return None if lean is None else product(lean, quaternions(*self.wobble))

    @once
    def attitude(self) -> Attitude:
        """Roll, pitch and yaw in radians: the course's attitude, turned further by the wobble."""
        if not self.course.turns:
            return self.wobble
        if self._leaning is not None:
            return euler_angles(self._leaning)
        roll, pitch, yaw = self.wobble
        return roll, pitch, yaw + self.course.heading_rad(self.when.times)

    @once
    def rotation(self) -> Array | None:
        """From the body's frame to the world's, (3, 3, times); None if the two are always one."""
        if self._leaning is not None:
            return quaternion_matrices(self._leaning)
        return matrices(self.attitude) if self._turns else None


_PROBES, _MOST_POINTS = 1 << 14, 600


class Outline(NamedTuple):
    """Times are those that a seek takes.

    Attributes:
        points_m: (points, 3), north, east and down. None if the track is carried along by a
            velocity, so that no round is like another.
        duration_s: to the track's end, or of one round.
        reached_s: how much of that has been flown. After steering it differs from the clock.
    """

    points_m: Array | None
    duration_s: float
    reached_s: float


def outline_of(mover: Mover, time_s: float) -> Outline | None:
    """None without a track."""
    course, plan = mover.course, mover.course.plan
    if (track := plan.track) is None:
        return None
    start_s = mover.wobble.start_s * plan.replays_a_log
    end_s, reached_s = float(track._spline.times[-1]), time_s + course.track_offset_s - start_s
    if track.at_end == "repeat":
        reached_s %= end_s
    else:
        end_s = max(end_s - start_s, 0.0)
    points_m = _corners(track) + np.add(plan.position_m, course.shift_m)
    return Outline(None if any(plan.velocity_mps) else points_m, end_s, min(reached_s, end_s))


def _corners(track: Track) -> Array:
    """Points that crowd as the root of the acceleration, which makes all chords miss equally."""
    if (kept := vars(track).get("_corners")) is None:
        probes = track._spline(np.linspace(0, track._spline.times[-1], _PROBES))
        bend = np.linalg.norm(np.diff(probes, 2, axis=0), axis=1) ** 0.5
        share = np.r_[0, bend + 0.05 * bend.mean() + 1e-12, 0].cumsum()
        picked = np.searchsorted(share, np.linspace(0, share[-1], _MOST_POINTS - 1))
        kept = vars(track)["_corners"] = probes[np.unique(np.r_[picked, _PROBES - 1])]
    return kept  # type: ignore[no-any-return]
