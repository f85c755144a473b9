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

PLACE = Limit(-1e6, 1e6, "m")
AT_END = {"hold": "Stay there", "repeat": "Repeat"}
FACE = {"north": "North", "travel": "The direction of travel"}
_SPEED = Limit(0.001, 1000, "m/s")
_MOST_POINTS = 10_000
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
    speed_mps: float = parameter(MISSING, "Speed", "along the track", _SPEED)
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

    def samples(self) -> tuple[Array, Array, Array]:
        """At each corner, the velocity changes evenly from one leg's to the next one's."""
        corners, looped = self._corners(), self.at_end == "repeat"
        legs = np.diff(corners, axis=0)
        lengths = np.linalg.norm(legs, axis=1)
        speeds = np.full(len(legs), self.speed_mps)
        while True:
            velocity = legs * (speeds / lengths)[:, None]
            ends = (velocity[-1], velocity[0]) if looped else (velocity[0], np.zeros(3))
            around = np.vstack([ends[0], velocity, ends[1]])
            half = np.linalg.norm(np.diff(around, axis=0), axis=1) / (2 * self.acceleration_mps2)
            short = half[:-1] + half[1:] > lengths / speeds * (1 + 1e-12)
            if not short.any():
                break
            speeds[short] *= 0.97
        if speeds.min() < self.speed_mps:
            warnings.warn(
                f"leg {speeds.argmin() + 1} of the waypoints is too short for {self.speed_mps:g} "
                f"m/s at {self.acceleration_mps2:g} m/s^2, so it is flown at {speeds.min():.3g} "
                "m/s. Raise acceleration_mps2 to keep the speed",
                stacklevel=4,
            )
        # Each corner has two nodes: where its turn begins, and where it ends.
        offsets = np.outer(half, [-1, 1]).ravel()[1:]
        times = np.repeat(np.r_[0, np.cumsum(lengths / speeds)], 2)[1:] + offsets
        velocity = np.repeat(around, 2, axis=0)[2:-1]
        places = np.repeat(corners, 2, axis=0)[1:] + velocity * offsets[:, None]
        kept = np.r_[True, np.diff(times) > 1e-7]
        return times[kept] - times[0], places[kept], velocity[kept]


@dataclass(frozen=True)
class Circle(Declared):
    """A level circle that starts at its northern point, and repeats."""

    name: ClassVar[str] = "circle"
    at_end: ClassVar[str] = "repeat"

    # fmt: off
    centre_m: Vector = parameter(
        MISSING, "Centre", "of the circle; 100 m up is -100", PLACE, parts="north, east, down")
    radius_m: float = parameter(MISSING, "Radius", "of the circle", Limit(0.01, 1e5, "m"))
    speed_mps: float = parameter(MISSING, "Speed", "along the track", _SPEED)
    clockwise: bool = parameter(True, "Clockwise", "fly the circle clockwise, as seen from above")
    face: str = parameter("north", "Nose points", "where the UAV's nose points", choices=FACE)
    # fmt: on

    def samples(self) -> tuple[Array, Array, Array]:
        share = np.arange(_CIRCLE_STEPS + 1) / _CIRCLE_STEPS
        way = 1j if self.clockwise else -1j
        spoke = np.exp(way * math.tau * (share % 1))

        def level(values: Array) -> Array:
            return np.stack([values.real, values.imag, np.zeros(len(values))], axis=1)

        times = share * math.tau * self.radius_m / self.speed_mps
        places = level(self.radius_m * spoke) + self.centre_m
        return times, places, level(way * self.speed_mps * spoke)


ROUTES: dict[str, Any] = {"waypoints": Waypoints, "circle": Circle}
