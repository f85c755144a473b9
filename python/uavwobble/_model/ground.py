"""The ground station, and the ground that mirrors."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np

from .._base import parameters
from .._base.checks import Array, Limit, Vector
from .._base.parameters import Declared, is_auto, parameter
from .._base.wording import named
from .antenna.patterns import Antenna, is_unaimed
from .pose.course import Airframe, FlightPlan
from .pose.drift import Drift
from .pose.geodesy import DEGREES, Location, location
from .pose.routes import PLACE
from .pose.track import Track
from .pose.wobble import Recorded, Still, Wobble
from .terrain import offset_m

#: (a, b, k, m) and the highest GHz that they hold for, from 1 GHz on: 3GPP TR 38.901, 7.6.8.
#: At f GHz, the relative permittivity is a f^b and the conductivity k f^m S/m.
_MATERIALS = {
    "very_dry": (3, 0, 0.00015, 2.52, 10),
    "medium_dry": (15, -0.1, 0.035, 1.63, 10),
    "wet": (30, -0.4, 0.15, 1.30, 10),
    "concrete": (5.31, 0, 0.0326, 0.8095, 100),
    "metal": (1, 0, 1e7, 0, 100),
}
_VACUUM_F_PER_M = 8.854187817e-12


@dataclass(frozen=True)
class Ground(Declared):
    """The ground station. With one, every path has its true length at every instant.

    Its place counts from the ground at `location_deg`. The `position_m` and `axis` of its antenna
    are north, east and down from the station.

    It may be a car or another UAV, which is at position_m + velocity_mps t + track(t) + drift(t).
    Its antenna turns with it, and then counts forward, right and down.
    """

    # fmt: off
    position_m: Vector = parameter(
        (0.0, 0.0, -1.5), "Station", "the station's place; the top of a 25 m mast is at -25",
        PLACE, parts="north, east, down")
    antenna: Antenna | None = parameter(
        None, "Antenna", "the station's; None is isotropic", holds=Antenna, prefix="antenna_")
    reflection: str | None = parameter(
        None, "Mirror ray", "the ground's material; None gives no mirror ray",
        choices={name: name.replace("_", " ").capitalize() for name in _MATERIALS})
    propagation_delay: bool = parameter(
        False, "Propagation delay", "delays the signal by the distance over the speed of light")
    polarisation: str = parameter(
        "vertical", "Polarisation",
        "how the ground reflects, unless both antennas have one; auto is either's, or vertical",
        choices={"vertical": "Vertical", "horizontal": "Horizontal"}, auto=True)
    scatter_radius_m: float = parameter(
        50.0, "Scatter radius",
        "of the scatterers' disc; auto is the station's height to the power 1.5, from 1 to 50",
        Limit(0.1, 1e5, "m"), auto=True)
    location_deg: Location | None = parameter(
        None, "Location", "where on Earth its position counts from; None is the track's origin",
        DEGREES, parts="latitude, longitude")
    track: Track | None = parameter(
        None, "Track", "where the station goes; it adds to the position", holds=Track,
        prefix="track_")
    wobble: Wobble | None = parameter(
        None, "Wobble", "how the station's attitude changes", holds=Wobble, prefix="wobble_")
    drift: Drift | None = parameter(
        None, "Drift", "the station's slow wander about its place", holds=Drift, prefix="drift_")
    velocity_mps: Vector = parameter(
        (0.0, 0.0, 0.0), "Velocity", "the station's steady velocity", Limit(-1000, 1000, "m/s"),
        parts="north, east, down")
    airframe: Airframe | None = parameter(
        None, "Airframe", "leans a station that flies; None keeps it level", holds=Airframe,
        prefix="airframe_")
    scatter_height_m: float = parameter(
        35.0, "Scatter height", "scatterers stand no higher, and weaken for a station above that",
        Limit(0, 1e7, "m"))
    # fmt: on

    def __post_init__(self) -> None:
        parameters.check(self)
        if self.location_deg:
            location("location_deg", self.location_deg)
        if self.wobble and not self.wobble.bounded:
            raise ValueError(
                f"a station cannot have {type(self.wobble).__name__} wobble: its angle grows "
                "without bound, so the station would tumble. Use Gaussian wobble"
            )
        if self.airframe and isinstance(self.wobble, Recorded):
            warnings.warn("the airframe is not used: a log brings its own attitude", stacklevel=3)
        # A vehicle's course is checked with the UAV's.
        if not is_mobile(self) and self.position_m[2] + station_offset_m(self)[2] > 0:
            raise ValueError(
                f"the station's position_m {self.position_m} puts its antenna below the ground. "
                "Positions are (north, east, down) in m, so 25 m up is (0, 0, -25)"
            )
        flies = self.wobble or self.drift or self.airframe  # and may well look down
        if self.antenna and is_unaimed(self.antenna) and not flies:
            raise ValueError(
                f"the station's antenna is not aimed. Give its {named('antenna_axis')} (north, "
                "east, down), such as (1, 0, 0) for north or (0, 0, -1) for up"
            )


def is_mobile(ground: Ground) -> bool:
    """Whether it is a vehicle, and not a mast."""
    return any((ground.track, ground.wobble, ground.drift, ground.airframe, *ground.velocity_mps))


def is_apart(ground: Ground) -> bool:
    """Whether its scatterers lie below it, and not around it."""
    return is_mobile(ground) or -ground.position_m[2] > ground.scatter_height_m


def scatter_radius_m(ground: Ground, vehicle: bool = False) -> float:
    """By default h^1.5 for a station h metres up, which fits measured fades at 1.5 and 10 m.

    A `vehicle` would leave a small disc at once, so it gets the largest, unless it only hovers.
    """
    if not is_auto(ground.scatter_radius_m):
        return ground.scatter_radius_m
    stays = not vehicle or (is_mobile(ground) and not (ground.track or any(ground.velocity_mps)))
    return min(max(-ground.position_m[2], 1.0) ** 1.5, 50.0) if stays else 50.0


def origin_deg(ground: Ground | None, uav_track: Track | None) -> Location | None:
    """Where on Earth a link's (0, 0, 0) is: at the origin of the UAV's track, or the station's."""
    if uav_track and uav_track.origin_deg:
        return uav_track.origin_deg
    if ground is None:
        return None
    return ground.location_deg or (ground.track.origin_deg if ground.track else None)


def station_plan(ground: Ground, uav: FlightPlan) -> FlightPlan:
    """In metres from `origin_deg`."""
    away_m = offset_m(origin_deg(ground, None), origin_deg(ground, uav.track), uav.surface)
    north, east, down = (own + away for own, away in zip(ground.position_m, away_m))
    motion = ground.velocity_mps, ground.track, ground.wobble or Still(), ground.drift
    return FlightPlan((north, east, down), *motion, ground.airframe, surface=uav.surface)


def station_offset_m(ground: Ground) -> Vector:
    """Where its antenna is, from its centre."""
    return (ground.antenna and ground.antenna.position_m) or (0.0, 0.0, 0.0)


def reflection(ground: Ground, carrier_hz: float, sine: Array, polarisation: str) -> Array:
    """Fresnel's coefficient, given the sine of the grazing angle."""
    a, b, k, m, _ = _MATERIALS[str(ground.reflection)]
    ghz = carrier_hz / 1e9
    epsilon = a * ghz**b - 1j * k * ghz**m / (math.tau * carrier_hz * _VACUUM_F_PER_M)
    root = np.sqrt(epsilon - 1 + sine**2)
    incident = sine * (epsilon if polarisation == "vertical" else 1)
    return (incident - root) / (incident + root)


def material_caution(ground: Ground, carrier_hz: float) -> str | None:
    if ground.reflection is None or 1 <= carrier_hz / 1e9 <= _MATERIALS[ground.reflection][4]:
        return None
    return (
        f"the constants of {ground.reflection} ground hold from 1 to "
        f"{_MATERIALS[ground.reflection][4]} GHz; their formula is continued beyond that"
    )
