"""Where the UAV flies."""

from __future__ import annotations

import copy
import hashlib
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from ..._base import checks
from ..._base.checks import Array
from ..._base.lazy import once
from ..._base.maths import Spline, node_slopes
from ..._base.parameters import AUTO
from .geodesy import Location, location
from .routes import AT_END, FACE, PLACE, Circle, Waypoints, refuse_degrees

_FASTEST_MPS = 3000.0
#: The nose follows the direction of travel, smoothed over this time, wherever there is one.
_TURN_S, _TRAVELLING_MPS = 0.5, 0.2
#: Samples this close hold a hover's wander, which stays under this speed, and turns no nose.
_LOGGED_STEP_S, _WANDER_MPS = 2.0, 1.0
VEHICLES = {"multirotor": "Multirotor", "fixed_wing": "Fixed wing"}
_MOST_PROBES = 1 << 21
_MOST_SHOWN = 12  # waypoints in a repr


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """The UAV's position against time, joined by a cubic spline. It starts at the first sample.

    Args:
        time_s: N increasing times, which may be unevenly spaced.
        position_m: N x 3, in metres north, east and down. 100 m up is -100.
        at_end: "hold" stays at the last position; "repeat" flies smoothly back to the first.
        face: "north", or "travel" to turn the nose into the track's direction. Wobble adds to that.
            "auto" is "travel", except under Wiener wobble, with a log's attitude, and in a logged
            hover.
        velocity_mps: N x 3, the velocity at those times, if it is known.
        origin_deg: the (latitude, longitude) of (0, 0, 0), if it is known. A mission's is home.
        vehicle: the `kind` of `Airframe` that flies it, unless the scenario has another.
    """

    time_s: Array
    position_m: Array
    at_end: str = "hold"
    face: str = AUTO
    velocity_mps: Array | None = None
    origin_deg: Location | None = None
    vehicle: str = "multirotor"

    def __post_init__(self) -> None:
        checks.choice("vehicle", self.vehicle, VEHICLES)
        checks.choice("at_end", self.at_end, AT_END)
        _label(self, self.face, self.origin_deg)
        time_s = _numbers("time_s", self.time_s, 1e12, "s", None)
        steps = np.diff(time_s)
        if len(stalls := np.flatnonzero(steps < 1e-9)):
            at = stalls[0] + 1
            raise ValueError(f"time_s must increase, but item {at} is {time_s[at]:g} s")
        places = _numbers("position_m", self.position_m, 10 * PLACE.high, "m", len(time_s))
        checks.store(self, time_s=time_s, position_m=places)
        if self.velocity_mps is not None:
            given = _numbers("velocity_mps", self.velocity_mps, _FASTEST_MPS, "m/s", len(time_s))
            checks.store(self, velocity_mps=given)
        # No UAV covers more than a thousandth of a degree a second.
        refuse_degrees("position_m", places, min(1e-3 * self.duration_s, 1.0) * self._creeps())
        speeds = np.linalg.norm(np.diff(places, axis=0), axis=1) / steps
        if speeds.max() > _FASTEST_MPS:
            raise ValueError(
                f"position_m jumps at {speeds.max():.3g} m/s after item {speeds.argmax()}: "
                "time_s must be in seconds, and position_m in metres"
            )
        if self.velocity_mps is None and steps.max() > 3 * steps.min():
            self._warn_of_swings()

    def _warn_of_swings(self) -> None:
        places, middles = self.position_m, (self.time_s[1:] + self.time_s[:-1]) / 2
        swings = self._spline(middles - self.time_s[0]) - (places[1:] + places[:-1]) / 2
        swings = np.linalg.norm(swings, axis=1)
        at = int((swings - np.linalg.norm(np.diff(places, axis=0), axis=1)).argmax())
        if swings[at] > max(np.linalg.norm(places[at + 1] - places[at]), 1.0):
            warnings.warn(
                f"the track's times are so uneven that its spline swings out by {swings[at]:.3g} m "
                f"after item {at}. Add samples there, give velocity_mps, or use waypoints",
                stacklevel=4,
            )

    def _creeps(self) -> bool:
        level_way = np.linalg.norm(np.diff(self.position_m[:, :2], axis=0), axis=1).sum()
        return bool(level_way < 1e-3 * self.duration_s)

    @classmethod
    def waypoints(
        cls,
        points_m: Sequence[Sequence[float]],
        speed_mps: float,
        acceleration_mps2: float = Waypoints.acceleration_mps2,
        at_end: str = "hold",
        face: str = AUTO,
    ) -> Track:
        """Straight legs through (north, east, down) points, at full speed from the first.

        Corners are cut at `acceleration_mps2`, so the Doppler shift never jumps. With "hold" the
        UAV brakes at that rate and stops at the last point; "repeat" closes the loop, and starts
        where the turn at the first point ends. Points may lie close together. Where a turn is too
        tight for the speed, the UAV slows down, with a warning.
        """
        given: Any = points_m
        return flown(Waypoints(given, speed_mps, acceleration_mps2, at_end, face))

    @classmethod
    def circle(
        cls,
        centre_m: Sequence[float],
        radius_m: float,
        speed_mps: float,
        clockwise: bool = True,
        face: str = AUTO,
    ) -> Track:
        """A level circle that starts at its northern point and repeats, as seen from above."""
        given: Any = centre_m
        return flown(Circle(given, radius_m, speed_mps, clockwise, face))

    @property
    def duration_s(self) -> float:
        """From the first sample to the last."""
        return float(self.time_s[-1] - self.time_s[0])

    def position_at(self, times_s: npt.ArrayLike) -> Array:
        """(north, east, down) in metres, a row for each time since the track's start."""
        return self._spline(self._within(np.asarray(times_s, float)))

    def velocity_at(self, times_s: npt.ArrayLike) -> Array:
        """(north, east, down) in m/s, a row for each time since the track's start."""
        times = np.asarray(times_s, float)
        flying = (times <= self.duration_s) | (self.at_end == "repeat")
        return self._spline(self._within(times), 1) * flying[..., None]

    def __repr__(self) -> str:
        route = route_of(self)
        short = len(getattr(route, "points_m", ())) <= _MOST_SHOWN
        what = route if route and short else f"{len(self.time_s)} samples, {self.at_end!r}"
        return f"Track({what}, {self.duration_s:.4g} s)"

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Track) and self._key() == other._key())

    def __hash__(self) -> int:
        return hash((len(self.time_s), self.duration_s, self.at_end))

    def _key(self) -> tuple[object, ...]:
        return self._digest, self.at_end, self.face, self.origin_deg, self.vehicle

    @once
    def _digest(self) -> tuple[bytes, ...]:
        """Stands for the samples, so that long tracks compare as quickly as short ones."""
        tables = (self.time_s, self.position_m, self.velocity_mps)
        return tuple(hashlib.sha256((t + 0.0).tobytes()).digest() for t in tables if t is not None)

    @property
    def _is_logged(self) -> bool:
        """Whether it is a dense list of positions, as a log gives. A planned one has velocities."""
        return self.velocity_mps is None and self.duration_s / len(self.time_s[1:]) < _LOGGED_STEP_S

    @property
    def _hovers(self) -> bool:
        return self._is_logged and self._peak_motion[0] < _WANDER_MPS

    def _within(self, times: Array) -> Array:
        end = self._spline.times[-1]
        return times % end if self.at_end == "repeat" else np.minimum(np.maximum(times, 0), end)

    @once
    def _spline(self) -> Spline:
        time, points, slopes = self.time_s - self.time_s[0], self.position_m, self.velocity_mps
        apart = float(np.linalg.norm(points[-1] - points[0]))
        closed = self.at_end == "repeat" and apart < 1e-6
        if closed:
            points = np.vstack([points[:-1], points[0]])
        if slopes is None:
            periodic = closed and len(time) > 2
            slopes = np.stack([node_slopes(time, x, periodic) for x in points.T], 1)
        if self.at_end == "repeat" and not closed:
            way = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
            back = max(1.5 * apart / way * time[-1], float(np.median(np.diff(time))))
            time = np.append(time, time[-1] + back)
            points, slopes = (np.vstack([rows, rows[0]]) for rows in (points, slopes))
        return Spline(time, points, slopes)

    @once
    def _peak_motion(self) -> tuple[float, float]:
        """The largest speed and acceleration."""
        return self._spline.peaks()

    @once
    def _top_m(self) -> float:
        """The least down of its samples."""
        return float(self.position_m[:, 2].min())

    def _probes(self, step_s: float) -> tuple[int, float]:
        """The number and the spacing of even times over one round, about this far apart."""
        end = float(self._spline.times[-1])
        steps = int(np.clip(end / step_s, 8, _MOST_PROBES))
        return steps + 1, end / steps

    @once
    def _heading(self) -> Spline:
        """A spline of the nose's azimuth in radians, not wrapped."""
        from scipy.ndimage import gaussian_filter1d

        times = np.linspace(0, self._spline.times[-1], self._probes(_TURN_S / 5)[0])
        north, east, _ = self._spline(times, 1).T
        speed = np.hypot(north, east)
        known = speed >= min(_WANDER_MPS if self._is_logged else _TRAVELLING_MPS, speed.max() / 2)
        heading = np.interp(times, times[known], np.unwrap(np.arctan2(east, north)[known]))
        width = _TURN_S / times[1]
        if self.at_end == "hold":
            return Spline(times, gaussian_filter1d(heading, width, mode="nearest"))
        turned = math.tau * round((heading[-1] - heading[0]) / math.tau) * times / times[-1]
        rest = gaussian_filter1d((heading - turned)[:-1], width, mode="wrap")
        return Spline(times, turned + np.append(rest, rest[0]))

    @once
    def _peak_turning(self) -> tuple[float, float]:
        return self._heading.peaks()

    def _heading_at(self, times: Array) -> Array:
        """It counts whole rounds too, so it never jumps."""
        within, end = self._within(times), self._spline.times[-1]
        if self.at_end != "repeat":
            return self._heading(within)
        rounds = np.rint((times - within) / end)
        return self._heading(within) + rounds * (self._heading(end) - self._heading(0))


def _label(track: Track, face: str, origin_deg: Any) -> None:
    origin = None if origin_deg is None else location("origin_deg", origin_deg)
    checks.store(track, face=checks.choice("face", face, FACE), origin_deg=origin)


def relabelled(track: Track, face: str, origin_deg: Any) -> Track:
    """The same samples, which are neither copied nor checked again. A route keeps its `face`."""
    other = copy.copy(track)
    _label(other, face, origin_deg)
    return track if (other.face, other.origin_deg) == (track.face, track.origin_deg) else other


def flown(route: Waypoints | Circle) -> Track:
    times, places, velocities = route.samples()
    track = Track(times, places, route.at_end, route.face, velocities)
    checks.store(track, _route=route)
    return track


def route_of(track: Track) -> Waypoints | Circle | None:
    """What it was made from, which files hold in place of its samples."""
    return vars(track).get("_route")


def flown_over(track: Track, terrain: Any, kind: str | None) -> Track:
    """A mission as this kind of aircraft flies it over this terrain. Other tracks stay."""
    orders = vars(track).get("_orders")
    return orders(track, terrain, kind) if orders else track


def marks_of(track: Track | None) -> list[tuple[float, int]]:
    """Of a mission: when each item is reached, and its number. Other tracks have none."""
    return getattr(track, "_marks", [])


def items_around(track: Track | None, start_s: float, end_s: float) -> tuple[int | None, ...]:
    """A mission's last item before these times, and its first after them. Home is 0."""
    if not (track and marks_of(track)):
        return None, None
    times, numbers = zip(*marks_of(track))
    before, after = np.searchsorted(times, track._within(np.array([start_s, end_s])))
    return [0, *numbers][before], [*numbers, numbers[-1]][after]


def _numbers(name: str, values: Any, largest: float, unit: str, rows: int | None) -> Array:
    try:
        table = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of numbers in {unit}") from None
    if rows is None and (table.ndim != 1 or len(table) < 2):
        raise ValueError(f"{name} must list at least 2 times in s, not have shape {table.shape}")
    if rows is not None and table.shape != (rows, 3):
        raise ValueError(
            f"{name} must be {rows} rows of (north, east, down) in {unit}, not {table.shape}"
        )
    if not (good := np.abs(table) <= largest).all():
        at = np.argwhere(~good)[0, 0]
        raise ValueError(
            f"{name} must be finite and within ±{largest:g} {unit}, but item {at} is {table[at]}"
        )
    table.flags.writeable = False
    return table
