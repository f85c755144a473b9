"""A live flight as the course of a mover: cubic Hermite pieces between nodes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from operator import mul
from typing import Any

import numpy as np

from ...._base.checks import Array, Vector
from ..course import Course, FlightPlan
from ..geodesy import Location
from ..wobble import Gaussian, Still
from .told import Floats

#: A node is a row: the time, then position and quaternion, then the rates of those two.
TIME, VALUES, RATES = 0, slice(1, 8), slice(8, 15)
POSITION, QUATERNION, VELOCITY, TURNING = slice(1, 4), slice(4, 8), slice(8, 11), slice(11, 15)
#: After the last pose the UAV stops turning, coasts, and then brakes to a hold.
SETTLE_S, COAST_S, BRAKE_S = 0.25, 1.0, 1.0
STILL = (0.0,) * 7


def interpolate(nodes: Array, times: Array) -> Array:
    """A node for each of these times. Outside the nodes, the first or the last holds."""
    index = np.searchsorted(nodes[1:-1, TIME], times, side="right")
    first, last = nodes[index], nodes[index + 1]
    width = last[:, :1] - first[:, :1]
    since = np.minimum(np.maximum(times[:, None] - first[:, :1], 0.0), width)
    u, slope = since / width, (last[:, VALUES] - first[:, VALUES]) / width
    cubic = (first[:, RATES] + last[:, RATES] - 2 * slope) * u
    square = 3 * slope - 2 * first[:, RATES] - last[:, RATES]
    values = first[:, VALUES] + since * (first[:, RATES] + u * (square + cubic))
    rates = first[:, RATES] + u * (2 * square + 3 * cubic)
    return np.concatenate([times[:, None], values, rates], axis=1)


def columns_at(nodes: Array, times: Array, columns: slice, rates: bool = False) -> Array:
    """Some of `interpolate`'s values, or their rates, at many times in order: (columns, times)."""
    nodes = _around(nodes, times[0], times[-1])
    edges, powers = np.searchsorted(times, nodes[:, TIME]), _polynomials(nodes, columns)
    edges[0], edges[-1] = 0, len(times)
    counts = edges[1:] - edges[:-1]
    since = np.minimum(np.maximum(times, nodes[0, TIME]), nodes[-1, TIME])
    since -= nodes[:-1, TIME].repeat(counts)
    if rates:
        powers = powers[:3] * np.array([3.0, 2.0, 1.0])[:, None, None]
    values = powers[0].repeat(counts, axis=1)
    for coefficient in powers[1:]:
        values *= since
        values += coefficient.repeat(counts, axis=1)
    return values


def _around(nodes: Array, start_s: float, end_s: float) -> Array:
    low, high = nodes[1:-1, TIME].searchsorted((start_s, end_s), side="right")
    return nodes[low : high + 2]


def _polynomials(nodes: Array, columns: slice) -> Array:
    """Coefficients in the time since each piece's start, highest first: (4, columns, pieces)."""
    shift, widths = RATES.start - VALUES.start, nodes[1:, TIME] - nodes[:-1, TIME]
    values, rates = nodes[:, columns].T, nodes[:, columns.start + shift : columns.stop + shift].T
    slope = (values[:, 1:] - values[:, :-1]) / widths
    bend = rates[:, :-1] + rates[:, 1:] - 2 * slope
    square = (slope - rates[:, :-1] - bend) / widths
    return np.array([bend / widths**2, square, rates[:, :-1], values[:, :-1]])


def peak_rates(nodes: Array, start_s: float, end_s: float) -> tuple[float, ...]:
    """Bounds on speed, acceleration, angular rate and angular acceleration between these times."""
    nodes = _around(nodes, start_s, end_s)
    widths = nodes[1:, TIME] - nodes[:-1, TIME]
    cubic, square, rate, _ = _polynomials(nodes, VALUES)
    # A parabola lies within the hull of its Bezier points, and a line between its ends.
    middle, last = rate + square * widths, square + 3 * cubic * widths
    points = np.square([rate, middle, middle + last * widths, 2 * square, 2 * last])
    halves = points[:, :3], points[:, 3:]
    moving, turning = (np.sqrt(part.sum(axis=1).max(axis=1)).tolist() for part in halves)
    return max(moving[:3]), max(moving[3:]), 2 * max(turning[:3]), 2 * max(turning[3:])


def tail(node: Floats, acceleration: Floats, at_rest: Floats | None) -> list[list[float]]:
    """The three nodes that follow `node` if no pose does. `at_rest` is the hold's quaternion.

    The acceleration fades out while the UAV coasts, so that a turn goes on through a short gap.
    """
    (x, y, z), (u, v, w), (a, b, c) = node[POSITION], node[VELOCITY], acceleration
    settled = [q + rate * (SETTLE_S / 2) for q, rate in zip(node[QUATERNION], node[TURNING])]
    nodes = []
    for t in (SETTLE_S, COAST_S):
        gained, bent = t - t * t / (2 * COAST_S), t * t / 2 - t**3 / (6 * COAST_S)
        position = x + u * t + a * bent, y + v * t + b * bent, z + w * t + c * bent
        velocity = u + a * gained, v + b * gained, w + c * gained
        nodes.append([node[TIME] + t, *position, *settled, *velocity, *STILL[:4]])
    held = [place + speed * (BRAKE_S / 2) for place, speed in zip(position, velocity)]
    turned = settled if at_rest is None else beside(at_rest, settled)
    return [*nodes, [node[TIME] + COAST_S + BRAKE_S, *held, *turned, *STILL]]


def beside(quaternion: Floats, other: Floats) -> Floats:
    """q and -q are one rotation. This is the one from which the way to `other` is short."""
    return quaternion if sum(map(mul, quaternion, other)) >= 0 else [-q for q in quaternion]


#: Stands for the speed where a bound must hold for the whole flight.
_USUAL_MPS = 25.0


@dataclass(eq=False)
class Stretch:
    """A live flight from one jump to the next. A pose replaces `nodes`, which is never written.

    Attributes:
        since: the stream's sample at which it begins.
        turns: whether its nodes have an attitude.
        attitude_given: whether that is the poses' own.
        origin_deg: where on Earth their metres count from. None is the link's own origin.
    """

    since: int
    turns: bool
    origin_deg: Location | None
    attitude_given: bool
    nodes: Array
    known_until_s: float

    def plan(self, plan: FlightPlan) -> FlightPlan:
        """Poses hold an aircraft's own drift, and perhaps its wobble, so the defaults give way."""
        usual = Still() if self.attitude_given else Gaussian()
        own: dict[str, Any] = {"drift": None, "wobble": usual}
        return plan._replace(**{name: own[name] for name in plan.assumed if name in own})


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
        return cls(stretch.plan(fine), offset_s, shift_m, stretch=stretch)

    def during(self, start_s: float, end_s: float) -> LiveCourse:
        """With the bounds that hold between these times."""
        offset_s = self.track_offset_s
        peaks = peak_rates(self.stretch.nodes, start_s + offset_s, end_s + offset_s)
        return replace(self, peaks=peaks)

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
