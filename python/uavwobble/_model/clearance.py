"""Where the two ends may be: above the ground, and not in one another."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.wording import named
from .ground import Ground, station_offset_m, station_plan
from .pose.course import Course, FlightPlan
from .pose.geodesy import to_degrees
from .pose.track import items_around, marks_of, route_of
from .pose.wobble import Still

#: Antennas that are closer than this are taken to touch.
NEAREST_M = 0.1
#: A barometer may put an aircraft that stands on the ground this far below it.
HEIGHT_ERROR_M = 5.0
#: A measured height may be this far below a terrain, whose own heights hold the trees'.
_TERRAIN_ERROR_M = 15.0
_INSTANTS, _PROFILES = 17, 100
#: A pass is followed for at least twice this way.
_PASSING_M = 50.0
_ENDS = (("UAV", "uav_position_m"), ("station", "ground_position_m"))


class Survey(NamedTuple):
    """What one round of both ends' tracks holds."""

    fault: str | None
    nearest_s: float
    farthest_m: float


def is_sunk(course: Course, times: Array, place_m: Array, spare_m: float = 0.0) -> Array:
    """Whether each place is so far below the ground that its height must have the wrong sign.

    A stated height is exact. A track of samples that reaches the ground is taken as measured. It
    has an error, and on a smooth Earth it may lead down from a hill: as far below the ground as it
    goes above it. A place whose terrain is not known counts as sunk.
    """
    track, deepest_m = course.plan.track, spare_m + 1e-6
    if surface := course.plan.surface:
        if course.known_until_s < math.inf or (track and route_of(track) is None):
            deepest_m = HEIGHT_ERROR_M if marks_of(track) else _TERRAIN_ERROR_M
        return ~(place_m[2] + surface.under(place_m) <= deepest_m)
    if track and route_of(track) is None:
        top_m = -course.plan.position_m[2] - track._top_m
        if top_m >= -deepest_m:
            return place_m[2] > np.where(times > 0, max(top_m, HEIGHT_ERROR_M), HEIGHT_ERROR_M)
    return place_m[2] > (HEIGHT_ERROR_M if course.known_until_s < math.inf else deepest_m)


def _sunk(
    courses: tuple[Course, ...], times: Array, places: list[Array], spare_m: float
) -> list[Array]:
    """`spare_m` is how far the station's antenna is above its centre."""
    spares = 0.0, max(spare_m, 0.0)
    return [is_sunk(c, times, place, spare) for c, place, spare in zip(courses, places, spares)]


def underground(
    courses: tuple[Course, ...], times: Array, places: list[Array], spare_m: float
) -> str | None:
    """When an end first is below the ground. `places` are the planned ones, each (3, times)."""
    ends = zip(_ENDS, courses, places, _sunk(courses, times, places, spare_m))
    for (end, key), course, place_m, sunk in ends:
        track, surface = course.plan.track, course.plan.surface
        if sunk.any() and surface:
            time_s, place_m = times[sunk][0], place_m[:, sunk][:, :1]
            where = "({:.5f}, {:.5f})".format(*to_degrees(place_m[:, 0], surface.origin_deg))
            if (item := items_around(track, 0, time_s + course.track_offset_s)[1]) is not None:
                where += f", on its way to item {item}"
            datum = named("ground_location_deg") if end == "station" else "the origin"
            return surface.gap(place_m, place_m) or (
                f"the {end} is below the ground at t = {time_s:.4g} s, at {where}. Heights count "
                f"from the ground at {datum}, and the terrain here is "
                f"{surface.height_m(place_m)[0]:+.1f} m from the origin's"
            )
        if sunk.any():
            logged = track and route_of(track) is None and not track.position_m[0].any()
            return (
                f"the {end} is below the ground at t = {times[sunk].min():.4g} s. Positions are "
                f"(north, east, down) in metres, so a {named(key)} of (0, 0, -100) is 100 m up"
            ) + (". A log that starts in the air needs its height there" if logged else "")
    return None


def survey(plan: FlightPlan, ground: Ground) -> Survey:
    """It is remembered, so a change that leaves the courses alone does not repeat it."""
    plans = plan, station_plan(ground, plan)
    bare = (p._replace(wobble=Still(), drift=None, airframe=None) for p in plans)
    keys = tuple(named(key) for _, key in _ENDS)  # they are in the fault's text
    return _survey(*bare, -station_offset_m(ground)[2], keys)


@functools.lru_cache(512)
def _survey(uav: FlightPlan, station: FlightPlan, spare_m: float, _: object) -> Survey:
    courses, grids = (Course(uav), Course(station)), []
    for track in filter(None, (uav.track, station.track)):
        grids += [nodes := track._spline.times, np.linspace(0, nodes[-1], 2001)]
    times = np.unique(np.hstack([0.0, *grids]))
    places = [course.position_m(times) for course in courses]
    apart_m = np.linalg.norm(places[0] - places[1], axis=0)
    at = int(apart_m.argmin())
    near = np.linspace(times[max(at - 1, 0)], times[min(at + 1, len(times) - 1)], 257)
    sight = courses[0].position_m(near) - courses[1].position_m(near)
    nearest_s = float(near[np.linalg.norm(sight, axis=0).argmin()])
    farthest_m = float(apart_m.max())
    if uav.track and station.track:  # in later rounds, they meet at other points
        lows, highs = np.min(places, axis=2), np.max(places, axis=2)
        farthest_m = math.hypot(*np.maximum(highs[0] - lows[1], highs[1] - lows[0]))
    fault = underground(courses, times, places, spare_m)
    if uav.surface and not fault:
        fault = uav.surface.gap(*(p[:, :: 1 + len(times) // _PROFILES] for p in places[::-1]))
    return Survey(fault, nearest_s, farthest_m)


def while_valid(plan: FlightPlan, ground: Ground | None, times: Array) -> Array:
    """These rising times, until a steady velocity takes an end below the ground."""
    if ground is None:
        return times
    courses = Course(plan), Course(station_plan(ground, plan))
    places = [course.position_m(times) for course in courses]
    wrong = np.logical_or(*_sunk(courses, times, places, -station_offset_m(ground)[2]))
    return times[: wrong.argmax()] if wrong.any() else times


def passing_s(plan: FlightPlan, ground: Ground | None) -> Array:
    """Even times over one round of the tracks, or until a steady velocity is past the station.

    The time at which the station is nearest is among them.
    """
    station = station_plan(ground, plan) if ground else FlightPlan((0, 0, 0))
    if tracks := [track for track in (plan.track, station.track) if track]:
        times = np.linspace(0, max(track.duration_s for track in tracks), _INSTANTS)
        nearest_s = survey(plan, ground).nearest_s if ground else 0.0
        return while_valid(plan, ground, np.union1d(times, nearest_s))
    velocity = np.subtract(plan.velocity_mps, station.velocity_mps)
    if ground is None or not velocity.any():
        return np.zeros(1)
    sight = np.add(station.position_m, station_offset_m(ground)) - plan.position_m
    speed = math.hypot(*velocity)
    span = 2 * max(sight @ velocity / speed, _PASSING_M) / speed
    fine = while_valid(plan, ground, np.linspace(0, span, 200 * (_INSTANTS - 1) + 1))
    return np.union1d(fine[::200], fine[-1])
