"""The ground station, and the ground that mirrors."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np

from .._base import parameters
from .._base.checks import Array, Limit, Vector
from .._base.parameters import Declared, parameter
from .antenna.patterns import Antenna, points_down
from .pose.course import FlightPlan
from .pose.routes import PLACE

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

    The ground is level, at down = 0. The `position_m` and `axis` of the station's antenna are
    north, east and down from the station.
    """

    # fmt: off
    position_m: Vector = parameter(
        (0.0, 0.0, -1.5), "Station", "the station's place; the top of a 25 m mast is at -25",
        PLACE, parts="north, east, down")
    antenna: Antenna | None = parameter(
        None, "Antenna", "the station's; None is isotropic", holds=Antenna, prefix="antenna_",
        topic="Antenna")
    reflection: str | None = parameter(
        None, "Mirror ray", "the ground's material; None gives no mirror ray",
        choices={name: name.replace("_", " ").capitalize() for name in _MATERIALS})
    propagation_delay: bool = parameter(
        False, "Propagation delay", "delays the signal by the distance over the speed of light")
    polarisation: str = parameter(
        "vertical", "Polarisation", "how the ground reflects, unless both antennas have one",
        choices={"vertical": "Vertical", "horizontal": "Horizontal"})
    scatter_radius_m: float = parameter(
        50.0, "Scatter radius", "of the disc around the station on which scatterers are drawn",
        Limit(0.1, 1e5, "m"))
    # fmt: on

    def __post_init__(self) -> None:
        parameters.check(self)
        if self.position_m[2] + station_offset_m(self)[2] > 0:
            raise ValueError(
                f"the station's position_m {self.position_m} puts its antenna below the ground. "
                "Positions are (north, east, down) in m, so 25 m up is (0, 0, -25)"
            )
        if self.antenna and points_down(self.antenna):
            warnings.warn(
                "the station's antenna points straight down. Give it an axis (north, east, down), "
                "such as (1, 0, 0) for north or (0, 0, -1) for up",
                stacklevel=3,
            )


def station_plan(ground: Ground) -> FlightPlan:
    return FlightPlan(ground.position_m)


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
