"""Warnings for values that are valid, but can hardly be what was meant."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._base.wording import named
from .antenna.patterns import Antenna
from .ground import Ground, is_mobile, origin_deg, station_plan
from .loss.formulas import ENVIRONMENTS, PathLoss
from .pose.course import FlightPlan
from .pose.routes import Circle, Waypoints
from .pose.track import Track, route_of

#: No radio link spans more degrees, and few span fewer metres.
_SPAN = 1.0
_LONGEST_ARM_M, _TALLEST_MAST_M = 5.0, 50.0


def degrees_caution(places: Mapping[str, Sequence[float]]) -> str | None:
    """Whether two places, by their names, lie together as latitudes and longitudes would."""
    suspects = [
        (name, (north, east))
        for name, (north, east, *_) in places.items()
        if abs(north) <= 90 and abs(east) <= 180 and max(abs(north), abs(east)) > _SPAN
        if north % 0.5 or east % 0.5
    ]
    for (name, a), (other, b) in itertools.combinations(suspects, 2):
        if 0 < max(abs(a[0] - b[0]), abs(a[1] - b[1])) < _SPAN:
            return (
                f"{name} ({a[0]:g}, {a[1]:g}) and {other} ({b[0]:g}, {b[1]:g}) look like latitude "
                "and longitude, but positions are metres north, east and down. A station takes "
                f"degrees as {named('ground_location_deg')}, and a UAV from a mission or a log"
            )
    return None


def _places_of(track: Track | None, prefix: str) -> dict[str, Sequence[float]]:
    route = track and route_of(track)
    if isinstance(route, Circle):
        return {named(prefix + "centre_m"): route.centre_m}
    if isinstance(route, Waypoints):
        return {named(prefix + "points_m"): route.points_m[0]}
    return {}


def slips(
    plan: FlightPlan, antenna: Antenna | None, ground: Ground | None, loss: PathLoss | None
) -> Iterator[str]:
    """For a UAV with this plan and antenna, and its station."""
    arm_m = antenna and antenna.position_m
    if arm_m and max(map(abs, arm_m)) > _LONGEST_ARM_M:
        yield (
            f"{named('position_m')} {arm_m} is the antenna's place on the airframe, and such an "
            f"arm magnifies the wobble. To move the UAV, give {named('uav_position_m')}"
        )
    places = {named("uav_position_m"): plan.position_m, **_places_of(plan.track, "track_")}
    if ground:
        places[named("ground_position_m")] = ground.position_m
        places |= _places_of(ground.track, "ground_track_")
    origin = origin_deg(ground, plan.track)
    if caution := degrees_caution(places | ({"the origin": origin} if origin else {})):
        yield caution
    if ground and loss and loss.model in ENVIRONMENTS:
        aloft = is_mobile(ground) and -ground.position_m[2] > _TALLEST_MAST_M
        if ground.track or any(ground.velocity_mps) or aloft:
            yield (
                f"the path loss {loss.model} is for a base station on a mast, and its shadowing "
                "follows the UAV alone. Between two UAVs, use earth"
            )
    if ground and plan.surface and not is_mobile(ground):
        place_m = np.array(station_plan(ground, plan).position_m)[:, None]
        height_m = -place_m[2, 0] - plan.surface.height_m(place_m)[0]
        if height_m > 0 and abs(height_m + ground.position_m[2]) > 1:
            yield (
                f"on this slope the station is {height_m:.1f} m above the ground. Its height "
                f"counts from the ground at {named('ground_location_deg')}, so place it with that"
            )
    track = plan.track
    if ground and ground.location_deg and track and not (track.origin_deg or route_of(track)):
        yield (
            "the track has no latitude and longitude, so its metres count from the station's "
            f"{named('ground_location_deg')}. Place the station with {named('ground_position_m')}"
        )
