"""Tracks that are described in a few numbers. Each gives times, positions and velocities.

A corner of angle θ is a parabola, entered and left at one speed c. At the acceleration a it takes
2 k c seconds, and k c² metres of each leg, where k = sin(θ/2) / a. The speed changes on what is
left of a leg. One pass backwards and one forwards find each c, as in any trapezoidal planner.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import MISSING, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._base import parameters
from ..._base.checks import Array, Limit, Vector
from ..._base.parameters import AUTO, Declared, parameter

#: A point that lies this near a straight run is no corner. Degrees are often rounded to 1 cm.
_STRAIGHT_M = 0.05
#: Nodes that are closer would turn rounding errors into acceleration.
_SHORTEST_S = 1e-4


class Corners(NamedTuple):
    """N points, each with what holds there. On a loop the last is the first again."""

    place_m: Array  #: (N, 3); neighbours differ
    speed_mps: Array  #: on the leg that leads to it
    top_mps: Array  #: the most in its turn; 0 stops there
    turn_mps2: Array  #: the acceleration in its turn
    wait_s: Array  #: how long it stands there, if it stops

    def only(self, kept: Array) -> Corners:
        return Corners(*(column[kept] for column in self))


class Timed(NamedTuple):
    """Nodes between which the acceleration is constant, and the speeds at the corners."""

    time_s: Array
    place_m: Array
    velocity_mps: Array
    corner_mps: Array
    #: What each corner alone would allow, before braking for others.
    allowed_mps: Array
    #: When each corner's turn or wait is half over.
    corner_s: Array


def timed(
    corners: Corners, acceleration_mps2: float, looped: bool, cut_m: Array | float = np.inf
) -> Timed:
    """The quickest flight. It passes each point within `cut_m`, and a loop starts after a turn."""
    a, places = acceleration_mps2, corners.place_m
    lengths = np.linalg.norm(np.diff(places, axis=0), axis=1)
    ways, speeds = np.diff(places, axis=0) / lengths[:, None], corners.speed_mps[1:]

    def beside(legs: Array) -> Array:
        """Of the legs before and after each corner."""
        before, after = (legs[-1:], legs[:1]) if looped else (legs[:1], legs[-1:])
        return np.concatenate([before, legs, after])

    sines = np.linalg.norm(np.diff(beside(ways), axis=0), axis=1) / 2
    k = sines / corners.turn_mps2 * (corners.top_mps > 0)
    room = beside(np.minimum(speeds**2, lengths / np.maximum(k[:-1] + k[1:], 1e-100)))
    near = 2 * cut_m / np.maximum(k * sines, 1e-100)
    allowed = np.minimum.reduce([room[:-1], room[1:], near, corners.top_mps**2])
    squares = _reachable(allowed[::-1], 2 * a * k[::-1], 2 * a * lengths[::-1], looped)[::-1]
    squares = _reachable(squares, 2 * a * k, 2 * a * lengths, looped)

    corner, taken = np.sqrt(squares), k * squares
    straight = np.maximum(lengths - taken[:-1] - taken[1:], 0)
    peak = np.sqrt(np.minimum(speeds**2, (squares[:-1] + squares[1:]) / 2 + a * straight))
    gaining, braking = (peak**2 - squares[:-1]) / (2 * a), (peak**2 - squares[1:]) / (2 * a)
    # A leg has four nodes: after a turn, at its peak speed, where it brakes, and before a turn.
    along = [taken[:-1], taken[:-1] + gaining, lengths - taken[1:] - braking, lengths - taken[1:]]
    place = places[:-1, None] + np.transpose(along)[..., None] * ways[:, None]
    velocity = np.transpose([corner[:-1], peak, peak, corner[1:]])[..., None] * ways[:, None]
    spans = [(peak - corner[:-1]) / a, (straight - gaining - braking) / peak]
    spans += [(peak - corner[1:]) / a, (2 * k * corner + corners.wait_s)[1:]]
    steps = np.r_[0, corners.wait_s[0], np.maximum(np.transpose(spans), 0).ravel()]
    nodes = np.r_[0, np.arange(4 * len(lengths)), 0 if looped else -1]
    kept = np.r_[0, np.flatnonzero(steps[:-1] > _SHORTEST_S), len(steps) - 1]
    if steps[-1] <= _SHORTEST_S and len(kept) > 2:
        kept = np.delete(kept, -2)
    place, velocity = (rows.reshape(-1, 3)[nodes[kept]] for rows in (place, velocity))
    times = np.cumsum(steps)
    return Timed(times[kept], place, velocity, corner, np.sqrt(allowed), (times - steps / 2)[1::4])


def _reachable(squares: Array, bends: Array, gains: Array, looped: bool) -> Array:
    """Lowers each c² to what can be gained on the straight part of the leg before it."""
    w, bend = squares.tolist(), bends.tolist()
    for _ in range(1 + looped):
        for i, gain in enumerate(gains.tolist()):
            w[i + 1] = min(w[i + 1], max((w[i] * (1 - bend[i]) + gain) / (1 + bend[i + 1]), w[i]))
        if looped:
            w[0] = w[-1]
    return np.array(w)


def true_corners(places: Array) -> Array:
    """Which points are left when those on straight runs are dropped, in one pass.

    From a run's start, a cone holds the directions that pass near all of the run's points so far.
    The run ends before the first point that lies outside that cone, or leads back.
    """
    kept, points = np.zeros(len(places), bool), places.tolist()
    start, axis, width, reach = points[0], [0.0] * 3, math.inf, 0.0
    for i in range(1, len(points)):
        while True:
            apart = math.dist(points[i], start)
            way = [(x - x0) / (apart or 1) for x, x0 in zip(points[i], start)]
            off = math.dist(way, axis)
            if off <= width and apart > reach:
                break
            kept[i - 1], start, width, reach = True, points[i - 1], math.inf, 0.0
        low, high = max(-width, off - _STRAIGHT_M / apart), min(width, off + _STRAIGHT_M / apart)
        share = (low + high) / 2 / off if off else 0.0
        axis = [old + share * (new - old) for old, new in zip(axis, way)]
        width, reach = (high - low) / 2, apart
    kept[[0, -1]] = True
    return kept


#: Times, positions and velocities.
Nodes = tuple[Array, Array, Array]
PLACE = Limit(-1e6, 1e6, "m")
AT_END = {"hold": "Stay there", "repeat": "Repeat"}
FACE = {AUTO: "Auto", "north": "North", "travel": "The direction of travel"}
_FACING = "where the nose points; auto is travel, but north under Wiener wobble or a log's"
SPEED = Limit(0.001, 1000, "m/s")
_MOST_POINTS = 10_000
#: Steady legs are slowed in at most this many steps, and may take this much longer than need be.
_MOST_SLOWINGS, _MOST_LOST = 500, 1.5
_CIRCLE_STEPS = 512  # cubics between them miss the circle by 6e-11 of its radius


def refuse_degrees(name: str, points: Array, most_m: float) -> None:
    """Latitudes and longitudes are far from 0 and hardly change. Round ones get a warning only."""
    (north, east, _), extent = points[0], np.ptp(points[:, :2], axis=0).max()
    on_earth = abs(north) <= 90 and abs(east) <= 180 and math.hypot(north, east) > 1
    if on_earth and 0 < extent < most_m:
        text = (
            f"{name} looks like latitude and longitude in degrees: it stays within {extent:.2g} of "
            f"({north:g}, {east:g}). Give metres north, east and down, or read the file with "
            "read_flight_track. If these are metres, move their offset into uav_position_m"
        )
        if north % 0.5 and east % 0.5:
            raise ValueError(text)
        if north and east:
            warnings.warn(text, stacklevel=4)


@dataclass(frozen=True)
class Waypoints(Declared):
    """Straight legs at a steady speed, with rounded corners."""

    name: ClassVar[str] = "waypoints"

    # fmt: off
    points_m: tuple[Vector, ...] = parameter(
        MISSING, "Waypoints", "the points to fly through; 100 m up is -100", PLACE,
        parts="north, east, down", rows=True)
    speed_mps: float = parameter(MISSING, "Speed", "along the track", SPEED)
    acceleration_mps2: float = parameter(
        5.0, "Acceleration", "with which corners are rounded, and the UAV brakes at the end",
        Limit(0.001, 1e4, "m/s^2"))
    at_end: str = parameter("hold", "At the end", "what follows the track's end", choices=AT_END)
    face: str = parameter(AUTO, "Nose points", _FACING, choices=FACE)
    # fmt: on

    def __post_init__(self) -> None:
        parameters.check(self)
        if not 2 <= len(self.points_m) <= _MOST_POINTS or len(self._corners()) < 2:
            raise ValueError(f"points_m must hold 2 to {_MOST_POINTS:,} points that differ")
        refuse_degrees("points_m", np.array(self.points_m), 0.5)

    def _corners(self) -> Array:
        points = np.array(self.points_m + self.points_m[:1] * (self.at_end == "repeat"))
        return points[np.r_[True, np.linalg.norm(np.diff(points, axis=0), axis=1) > 1e-6]]

    def samples(self) -> Nodes:
        """Each leg has one speed if that loses little. Close waypoints need `timed`."""
        corners = self._corners()
        if steady := self._steady(corners, np.ones(len(corners) - 1, bool)):
            return steady[0]
        kept, looped = true_corners(corners), self.at_end == "repeat"
        each = np.ones(len(corners))
        top = self.speed_mps * np.r_[each[1:], looped]
        speed, turning = self.speed_mps * each, self.acceleration_mps2 * each
        given = Corners(corners, speed, top, turning, 0 * each)
        flights = [(timed(given, self.acceleration_mps2, looped), np.flatnonzero(each))]
        if not kept.all() and np.any(flights[0][0].allowed_mps < top * (1 - 1e-9)):
            straightened = timed(given.only(kept), self.acceleration_mps2, looped)
            flights.append((straightened, np.flatnonzero(kept)))
        flight, numbers = min(flights, key=lambda pair: pair[0].time_s[-1])
        full = flights[0][0].corner_mps >= self.speed_mps * (1 - 1e-9)
        steady = self._steady(corners, (full[:-1] & full[1:]) | ~(kept[:-1] & kept[1:]))
        if steady and steady[0][0][-1] < _MOST_LOST * flight.time_s[-1]:
            nodes, speeds = steady
        else:
            nodes, speeds = flight[:3], np.full(len(corners) - 1, self.speed_mps)
            speeds[numbers[:-1]] = flight.allowed_mps[:-1]
            speeds[0] = flight.corner_mps[0]
        if speeds.min() < self.speed_mps * (1 - 1e-9):
            warnings.warn(
                f"leg {speeds.argmin() + 1} of the waypoints is too short for {self.speed_mps:g} "
                f"m/s at {self.acceleration_mps2:g} m/s^2, so it is flown at {speeds.min():.3g} "
                "m/s. Raise acceleration_mps2 to keep the speed",
                stacklevel=4,
            )
        return nodes

    def _steady(self, corners: Array, fast: Array) -> tuple[Nodes, Array] | None:
        """Nodes and each leg's speed, or None if that would slow a leg that is marked `fast`.

        At each corner, the velocity changes evenly from one leg's to the next one's.
        """
        ways, looped = np.diff(corners, axis=0), self.at_end == "repeat"
        lengths = np.linalg.norm(ways, axis=1)
        speeds = np.full(len(ways), self.speed_mps)
        for _ in range(_MOST_SLOWINGS):
            velocity = ways * (speeds / lengths)[:, None]
            ends = (velocity[-1], velocity[0]) if looped else (velocity[0], np.zeros(3))
            around = np.vstack([ends[0], velocity, ends[1]])
            half = np.linalg.norm(np.diff(around, axis=0), axis=1) / (2 * self.acceleration_mps2)
            short = half[:-1] + half[1:] > lengths / speeds * (1 + 1e-12)
            if not short.any() or fast[short].any():
                break
            speeds[short] *= 0.97
        if short.any():
            return None
        # Each corner has two nodes: where its turn begins, and where it ends.
        offsets = np.outer(half, [-1, 1]).ravel()[1:]
        times = np.repeat(np.r_[0, np.cumsum(lengths / speeds)], 2)[1:] + offsets
        velocity = np.repeat(around, 2, axis=0)[2:-1]
        places = np.repeat(corners, 2, axis=0)[1:] + velocity * offsets[:, None]
        kept = np.r_[True, np.diff(times) > 1e-7]
        return (times[kept] - times[0], places[kept], velocity[kept]), speeds


@dataclass(frozen=True)
class Circle(Declared):
    """A level circle that starts at its northern point, and repeats."""

    name: ClassVar[str] = "circle"
    at_end: ClassVar[str] = "repeat"

    # fmt: off
    centre_m: Vector = parameter(
        MISSING, "Centre", "of the circle; 100 m up is -100", PLACE, parts="north, east, down")
    radius_m: float = parameter(MISSING, "Radius", "of the circle", Limit(0.01, 1e5, "m"))
    speed_mps: float = parameter(MISSING, "Speed", "along the track", SPEED)
    clockwise: bool = parameter(True, "Clockwise", "fly the circle clockwise, as seen from above")
    face: str = parameter(AUTO, "Nose points", _FACING, choices=FACE)
    # fmt: on

    def samples(self) -> Nodes:
        share = np.arange(_CIRCLE_STEPS + 1) / _CIRCLE_STEPS
        way = 1j if self.clockwise else -1j
        spoke = np.exp(way * math.tau * (share % 1))

        def level(values: Array) -> Array:
            return np.stack([values.real, values.imag, np.zeros(len(values))], axis=1)

        times = share * math.tau * self.radius_m / self.speed_mps
        places = level(self.radius_m * spoke) + self.centre_m
        return times, places, level(way * self.speed_mps * spoke)


ROUTES: dict[str, Any] = {"waypoints": Waypoints, "circle": Circle}
