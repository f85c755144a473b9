"""A live flight as the course of a mover."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...._base.checks import Array, Vector
from ..course import Course, FlightPlan
from ..geodesy import Location, to_metres
from .curve import POSITION, QUATERNION, TIME, VELOCITY, columns_at, peak_rates

#: Stands for the speed where a bound must hold for the whole flight.
_USUAL_MPS = 25.0


@dataclass(eq=False)
class Stretch:
    """A live flight from one jump to the next. A pose replaces `nodes`, which is never written.

    Attributes:
        since: the stream's sample at which it begins.
        turns: whether its nodes have an attitude.
        origin_deg: where on Earth their metres count from. None is the link's own origin.
    """

    since: int
    turns: bool
    origin_deg: Location | None
    nodes: Array
    known_until_s: float

    def shift_m(self, origin_deg: Location | None) -> Vector:
        """What takes its metres to those that count from there. It raises if that is far away."""
        if not (origin_deg and self.origin_deg) or origin_deg == self.origin_deg:
            return 0.0, 0.0, 0.0
        north, east, _ = to_metres(*self.origin_deg, 0.0, origin_deg).tolist()
        return north, east, 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class LiveCourse(Course):
    """`track_offset_s` is the nodes' time less the flight's. Times must be in order."""

    stretch: Stretch
    #: Bounds on speed, acceleration, angular rate and angular acceleration.
    peaks: tuple[float, ...] = (_USUAL_MPS, 0.0, 0.0, 0.0)

    @classmethod
    def of(cls, plan: FlightPlan, stretch: Stretch, offset_s: float, shift_m: Vector) -> LiveCourse:
        """The poses take the place of the plan's position, velocity and track."""
        fine = plan._replace(position_m=(0.0, 0.0, 0.0), velocity_mps=(0.0, 0.0, 0.0), track=None)
        return cls(fine, offset_s, shift_m, stretch=stretch)

    def during(self, start_s: float, end_s: float) -> LiveCourse:
        """With the bounds that hold between these times."""
        offset_s = self.track_offset_s
        return replace(
            self, peaks=peak_rates(self.stretch.nodes, start_s + offset_s, end_s + offset_s)
        )

    @property
    def known_until_s(self) -> float:
        return self.stretch.known_until_s - self.track_offset_s

    @property
    def travels(self) -> bool:
        return True

    @property
    def turns(self) -> bool:
        """An unbounded wobble needs the paper's geometry, in which the airframe cannot turn."""
        return self.stretch.turns and self.plan.wobble.bounded

    @property
    def peak_motion(self) -> tuple[float, float]:
        speed, acceleration = super().peak_motion
        return speed + self.peaks[0], acceleration + self.peaks[1]

    @property
    def peak_turning(self) -> tuple[float, float]:
        return (self.peaks[2], self.peaks[3]) if self.turns else (0.0, 0.0)

    def position_m(self, times: Array) -> Array:
        """A knot just before the stretch lies on its first tangent."""
        nodes, times = self.stretch.nodes, times + self.track_offset_s
        place = columns_at(nodes, times, POSITION)
        if times[0] < nodes[0, TIME]:
            place += np.outer(nodes[0, VELOCITY], np.minimum(times - nodes[0, TIME], 0))
        return place + np.array(self.shift_m)[:, None] if any(self.shift_m) else place

    def velocity_mps(self, times: Array) -> Array:
        return columns_at(self.stretch.nodes, times + self.track_offset_s, POSITION, rates=True)

    def lean(self, times: Array) -> Array:
        return columns_at(self.stretch.nodes, times + self.track_offset_s, QUATERNION).T
