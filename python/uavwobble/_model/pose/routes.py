"""Tracks that are described in a few numbers. Each gives times, positions and velocities."""

from __future__ import annotations

import math
import warnings
from dataclasses import MISSING, dataclass
from typing import Any, ClassVar

import numpy as np

from ..._base import parameters
from ..._base.checks import Array, Limit, Vector
from ..._base.parameters import Declared, parameter
from . import legs

#: Times, positions and velocities.
Nodes = tuple[Array, Array, Array]
PLACE = Limit(-1e6, 1e6, "m")
AT_END = {"hold": "Stay there", "repeat": "Repeat"}
FACE = {"north": "North", "travel": "The direction of travel"}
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
    face: str = parameter("north", "Nose points", "where the UAV's nose points", choices=FACE)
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
        """Each leg has one speed if that loses little. Close waypoints need `legs.timed`."""
        corners = self._corners()
        if steady := self._steady(corners, np.ones(len(corners) - 1, bool)):
            return steady[0]
        kept, looped = legs.true_corners(corners), self.at_end == "repeat"
        each = np.ones(len(corners))
        top = self.speed_mps * np.r_[each[1:], looped]
        given = legs.Corners(
            corners, self.speed_mps * each, top, self.acceleration_mps2 * each, 0 * each
        )
        flights = [(legs.timed(given, self.acceleration_mps2, looped), np.flatnonzero(each))]
        if not kept.all() and np.any(flights[0][0].allowed_mps < top * (1 - 1e-9)):
            straightened = legs.timed(given.only(kept), self.acceleration_mps2, looped)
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
    face: str = parameter("north", "Nose points", "where the UAV's nose points", choices=FACE)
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
