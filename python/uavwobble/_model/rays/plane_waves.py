"""The rays of a scenario without a station. They come from far away, and keep their directions."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Array
from ..pose.rotation import directions
from ..terminal import AntennaPose
from .base import RaySet
from .draws import Rays


class PlaneWaves(RaySet):
    """A ray in the direction u is shorter by u . x where the antenna is at x.

    Ray 0 is a path of its own, and then every `rays_a_path` rays are one.
    """

    def __init__(self, rays: Rays, rays_a_path: int = 1) -> None:
        firsts = np.r_[0, 1 : len(rays.power) : rays_a_path]
        super().__init__(
            np.array([rays.power] * 2), rays.phase_rad / math.tau, rays.delay_s, firsts
        )
        #: (3, rays).
        self.unit = np.ascontiguousarray(directions(rays.aod_rad, rays.azimuth_rad).T)

    def trace(self, uav: AntennaPose, station: AntennaPose) -> tuple[Array, Array]:
        # Not BLAS: its threads fight the scheduler's.
        return self.unit[:, :, None], -np.einsum("cr,ct->rt", self.unit, uav.place_m)
