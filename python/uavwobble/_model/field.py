"""The sum over one draw of rays, at many attitudes."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._base.checks import Array
from . import traits
from .geometry import pose, ray_terms
from .pitch_table import look_up
from .pose.rotation import directions
from .pose.wobble import Attitude
from .pose.wobble.base import pitch_only
from .rays.draws import Rays
from .scenario import Scenario

_CACHE_TERMS = 1 << 14


class Field:
    """`travel` is the UAV's own displacement in wavelengths, (3, times), or None at rest."""

    def __init__(self, scenario: Scenario, rays: Rays) -> None:
        self._scenario = scenario
        self._pages: dict[int, Array] = {}
        self._unit = directions(rays.aod_rad, rays.azimuth_rad)
        self._start_turns = rays.phase_rad[:, None] / math.tau
        self._amplitude = (np.sqrt(rays.power) * 10 ** (scenario.gain_db / 20)).astype(np.float32)
        self._rays_a_path = traits.rays_a_path(scenario)
        #: The first ray of each path.
        self.firsts = np.r_[0, 1 : len(rays.power) : self._rays_a_path]

    def gain(self, attitude: Attitude, travel: Array | None) -> Array:
        """The flat channel's gain at each attitude."""
        if not traits.is_exact(self._scenario) and travel is None:
            kappa = traits.kappa(self._scenario)
            return look_up(
                attitude[1], kappa, lambda pitch: self._sum(pitch_only(pitch), None), self._pages
            )
        return self._sum(attitude, travel)

    def ray_gains(self, attitude: Attitude, travel: Array | None) -> Array:
        """Each path's gain, (times, paths)."""
        gains = np.empty((len(attitude[1]), len(self.firsts)), np.complex64)
        for part, *halves in self._terms(attitude, travel):
            for half, out in zip(halves, (gains.real, gains.imag)):
                half *= self._amplitude[:, None]
                out[part] = joined(half, self._rays_a_path).T
        return gains

    def lead_phase(self, attitude: Attitude, travel: Array | None) -> Array:
        """The strongest ray's phase in radians, not wrapped."""
        place, _ = self._pose(attitude, travel)
        return math.tau * np.einsum("c,ct->t", self._unit[self._amplitude.argmax()], place)

    def _pose(self, attitude: Attitude, travel: Array | None) -> tuple[Array, Array | None]:
        place, axis = pose(self._scenario, attitude)
        return (place if travel is None else place + travel), axis

    def _terms(
        self, attitude: Attitude, travel: Array | None
    ) -> Iterator[tuple[slice, Array, Array]]:
        place, axis = self._pose(attitude, travel)
        width = max(_CACHE_TERMS // len(self._unit), 64)
        pieces = max(place.shape[1] // width, 1)
        width = -(-place.shape[1] // pieces)
        for start in range(0, place.shape[1], width):
            part = slice(start, start + width)
            aim = None if axis is None else axis[:, part]
            yield (
                part,
                *ray_terms(self._scenario, self._unit, self._start_turns, place[:, part], aim),
            )

    def _sum(self, attitude: Attitude, travel: Array | None) -> Array:
        gain = np.empty(len(attitude[1]), np.complex64)
        for part, real, imag in self._terms(attitude, travel):
            gain.real[part] = np.einsum("r,rt->t", self._amplitude, real)
            gain.imag[part] = np.einsum("r,rt->t", self._amplitude, imag)
        return gain


def joined(rays: Array, each: int) -> Array:
    """Rows of rays to rows of paths: the direct ray, then the sum of every `each`."""
    if each == 1:
        return rays
    return np.concatenate([rays[:1], rays[1:].reshape(-1, each, rays.shape[1]).sum(axis=1)])
