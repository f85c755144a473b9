"""The direct ray between a UAV and its station, and that ray's mirror image in the ground."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array
from ..ground import Ground, reflection
from ..terminal import AntennaPose
from .base import RayGeometry, RaySet, split

_FLIP = np.array([[1], [1], [-1]], np.float32)


class DirectRay(RaySet):
    def trace(self, uav: AntennaPose, station: AntennaPose) -> tuple[Array, Array]:
        return split((station.place_m - uav.place_m)[:, None])


class MirrorRay(RaySet):
    """It comes from the station's image below the ground, and is blocked with the direct ray."""

    true_delays = np.ones(1, bool)

    def __init__(self, direct: DirectRay, ground: Ground, carrier_hz: float) -> None:
        super().__init__(direct.power * [[1], [0]], direct.start_turns, direct.delay_s)
        self._ground, self._carrier_hz = ground, carrier_hz

    def trace(self, uav: AntennaPose, station: AntennaPose) -> tuple[Array, Array]:
        return split((_FLIP * station.place_m - uav.place_m)[:, None])

    def leaving(self, rays: RayGeometry) -> Array:
        return -_FLIP[:, None] * rays.unit

    def factor(self, rays: RayGeometry) -> Array:
        return self._reflected(rays, self._ground.polarisation)

    def matrix(self, rays: RayGeometry) -> Array:
        vertical, horizontal = (self._reflected(rays, way) for way in ("vertical", "horizontal"))
        return np.array([[vertical, 0 * vertical], [0 * vertical, -horizontal]], np.complex64)

    def is_steady(self, station: AntennaPose) -> bool:
        return False

    def _reflected(self, rays: RayGeometry, polarisation: str) -> Array:
        """Fresnel's coefficient, and the spreading over the longer way."""
        _, direct_m = split((rays.station.place_m - rays.uav.place_m)[:, None])
        sine = np.abs(rays.unit[2])
        fresnel = reflection(self._ground, self._carrier_hz, sine, polarisation)
        return fresnel * (direct_m / rays.length_m)
