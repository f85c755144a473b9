"""Where a UAV may be: above the ground, and clear of its station."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .ground import Ground, station_offset_m, station_plan
from .pose.course import Course, FlightPlan
from .pose.wobble import Still

#: The UAV keeps this far from the station.
NEAREST_M = 1.0
_INSTANTS = 17


class Survey(NamedTuple):
    """What one round of both ends' tracks holds."""

    fault: str | None
    nearest_s: float
    farthest_m: float


def trespass(times: Array, uav_m: Array, apart_m: Array) -> str | None:
    """Where the UAV first is below the ground, or too near the station.

    `uav_m` is its planned position, (3, times), and `apart_m` is from `separation_m`.
    """
    below, near = _below_or_near(uav_m, apart_m)
    if below.any():
        return (
            f"the UAV is below the ground at t = {times[below].min():.4g} s. Positions are "
            "(north, east, down) in metres, so uav_position_m = (0, 0, -100) is 100 m up"
        )
    if near.any():
        return (
            f"the UAV is within {NEAREST_M:g} m of the ground station at t = "
            f"{times[near].min():.4g} s: move its uav_position_m or its track"
        )
    return None


def _below_or_near(uav_m: Array, apart_m: Array) -> tuple[Array, Array]:
    return uav_m[2] > 1e-6, apart_m < NEAREST_M


def separation_m(uav_m: Array, station_m: Array, offset_m: tuple[float, ...]) -> Array:
    """From the station's centre or its antenna, whichever is nearer. Places are (3, times)."""
    sight = uav_m - station_m
    ends = (sight, sight - np.array(offset_m)[:, None]) if any(offset_m) else (sight,)
    return np.sqrt(np.min([np.einsum("ct,ct->t", end, end) for end in ends], axis=0))


def survey(plan: FlightPlan, ground: Ground) -> Survey:
    """It is remembered, so a change that leaves the courses alone does not repeat it."""
    courses = (p._replace(wobble=Still(), drift=None) for p in (plan, station_plan(ground)))
    return _survey(*courses, station_offset_m(ground))


@functools.lru_cache(512)
def _survey(uav: FlightPlan, station: FlightPlan, offset_m: tuple[float, ...]) -> Survey:
    """The times are finest where the station is near."""
    courses, times = (Course(uav), Course(station)), np.zeros(1)
    for track in filter(None, (uav.track, station.track)):
        nodes = track._spline.x
        times = np.union1d(times, np.r_[nodes, np.linspace(0, nodes[-1], 2001)])
    speed = sum(course.peak_motion[0] for course in courses)
    for rounds_left in range(3, -1, -1):
        uav_m, station_m = (course.position_m(times) for course in courses)
        apart_m, reach_m = separation_m(uav_m, station_m, offset_m), speed * np.diff(times)
        doubtful = np.flatnonzero((apart_m[:-1] - NEAREST_M < reach_m) & (reach_m > 0.05))[:10_000]
        if not (len(doubtful) and rounds_left):
            break
        times = np.union1d(times, np.linspace(times[doubtful], times[doubtful + 1], 17))
    farthest_m = float(np.linalg.norm(uav_m - station_m, axis=0).max())
    return Survey(trespass(times, uav_m, apart_m), float(times[apart_m.argmin()]), farthest_m)


def while_valid(plan: FlightPlan, ground: Ground | None, times: Array) -> Array:
    """These rising times, until a steady velocity takes the UAV where it cannot be."""
    if ground is None:
        return times
    uav_m, station_m = (Course(p).position_m(times) for p in (plan, station_plan(ground)))
    apart_m = separation_m(uav_m, station_m, station_offset_m(ground))
    wrong = np.logical_or(*_below_or_near(uav_m, apart_m))
    return times[: wrong.argmax()] if wrong.any() else times


def passing_s(plan: FlightPlan, ground: Ground | None) -> Array:
    """Even times over one round of the tracks, or until a steady velocity is past the station.

    The time at which the station is nearest is among them.
    """
    station = station_plan(ground) if ground else FlightPlan((0, 0, 0))
    if tracks := [track for track in (plan.track, station.track) if track]:
        times = np.linspace(0, max(track.duration_s for track in tracks), _INSTANTS)
        nearest_s = survey(plan, ground).nearest_s if ground else 0.0
        return while_valid(plan, ground, np.union1d(times, nearest_s))
    velocity = np.subtract(plan.velocity_mps, station.velocity_mps)
    if ground is None or not velocity.any():
        return np.zeros(1)
    sight = np.add(ground.position_m, station_offset_m(ground)) - plan.position_m
    speed = math.hypot(*velocity)
    span = 2 * max(sight @ velocity / speed, ground.scatter_radius_m) / speed
    fine = while_valid(plan, ground, np.linspace(0, span, 200 * (_INSTANTS - 1) + 1))
    return np.union1d(fine[::200], fine[-1])
