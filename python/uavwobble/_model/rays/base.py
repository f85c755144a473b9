"""Sets of rays, and what the antennas at their two ends make of them.

A ray's complex gain is sqrt(power) x response x exp(j 2 pi (start_turns - length / wavelength)).
Arrays are (rays, times), or (3, rays, times) for vectors. Where nothing changes, the axis of
times has the length 1.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from ..._base.checks import Array
from ..._base.lazy import once
from ..._base.maths import SPEED_OF_LIGHT
from ..._base.parameters import is_auto
from ..ground import Ground, reflection
from ..loss.large_scale import earth_of
from ..pose.rotation import directions
from ..scenario import Scenario, surface_of
from ..terminal import AntennaPose
from ..terrain import floor_m
from .draws import Rays


class RaySet(ABC):
    """Rays that share a formula for their lengths.

    Args:
        power: (2, rays), with and without a line of sight.
        start_turns: each ray's random phase.
        delay_s: each ray's delay after the direct one, at the start.
        firsts: the first ray of each path. A path's rays have one power and one delay.
    """

    #: For each ray, whether its delay follows its length. None keeps all at `delay_s`.
    true_delays: Array | None = None

    def __init__(
        self, power: Array, start_turns: Array, delay_s: Array, firsts: Array | None = None
    ) -> None:
        self.power, self.start_turns, self.delay_s = power, start_turns, delay_s
        self.firsts = np.arange(len(delay_s)) if firsts is None else firsts

    @abstractmethod
    def trace(self, uav: AntennaPose, station: AntennaPose) -> tuple[Array, Array]:
        """The unit vectors along which the rays leave the UAV, and their lengths in metres."""

    def leaving(self, rays: RayGeometry) -> Array:
        """The unit vectors along which they leave the station."""
        return -rays.unit

    def factor(self, rays: RayGeometry) -> Array | float:
        """What the way does to an unpolarised amplitude, beyond the direct ray's loss."""
        return 1.0

    def matrix(self, rays: RayGeometry) -> Array:
        """The same for the vertical and horizontal parts of a field: (2, 2, rays, times).

        Entry i, j takes part j at the station to part i at the UAV. The two ends look in opposite
        directions, so their horizontal unit vectors are opposite too.
        """
        return np.array([[1, 0], [0, -1]], np.float32)[:, :, None, None]


class RayGeometry:
    """A set of rays between two antennas. Each part is computed when it is first read."""

    def __init__(self, rays: RaySet, uav: AntennaPose, station: AntennaPose) -> None:
        if station.pattern and station.pattern.boresight is not None:
            station = station.aimed(uav.place_m)
        self.rays, self.uav, self.station = rays, uav, station
        #: Polarisation counts only if both antennas have one. Otherwise their gains multiply.
        self.polarised = all(end.pattern and end.pattern.polarised for end in (uav, station))

    def part(self, index: slice) -> RayGeometry:
        """At some of its instants."""
        return RayGeometry(self.rays, self.uav.part(index), self.station.part(index))

    @once
    def _traced(self) -> tuple[Array, Array]:
        return self.rays.trace(self.uav, self.station)

    @property
    def unit(self) -> Array:
        return self._traced[0]

    @property
    def length_m(self) -> Array:
        return self._traced[1]

    @once
    def leaving(self) -> Array:
        return self.rays.leaving(self)

    @once
    def wave(self) -> Array | float:
        """What the station's antenna sends to the UAV: an amplitude, or a field if `polarised`."""
        if self.station.pattern is None:
            return self.rays.factor(self)
        leaving = self.leaving.astype(np.float32)
        if not self.polarised:
            return self.rays.factor(self) * self.station.amplitude(leaving)
        field, matrix = self.station.field(leaving), self.rays.matrix(self)
        vertical, (north, east) = _basis(leaving, -1)
        parts = (vertical * field).sum(axis=0), north * field[0] + east * field[1]
        along, across = (row[0] * parts[0] + row[1] * parts[1] for row in matrix)
        vertical, (north, east) = _basis(self.unit.astype(np.float32), 1)
        wave = vertical * along
        wave[0] += north * across
        wave[1] += east * across
        return wave

    @once
    def response(self) -> Array | float:
        """The amplitude that both antennas and the way between them give. It may be complex."""
        if self.uav.pattern is None:
            return self.wave
        return received(self.uav, self.unit, self.wave, self.polarised)

    def turns(self, wavelength_m: float) -> Array:
        """The phase that each ray's length gives, in turns."""
        if self.uav.dip_m is None:
            return self.length_m * (-1 / wavelength_m)
        return (self.unit[2] * self.uav.dip_m - self.length_m) / wavelength_m

    def gains(self, wavelength_m: float, start_turns: Array | float) -> Array:
        """Each ray's complex64 gain at a power of 1."""
        gains = phasors(self.turns(wavelength_m) + start_turns)
        if isinstance(self.response, np.ndarray):
            return np.multiply(gains, self.response, dtype=np.complex64)
        return gains

    def delays_s(self, direct_m: Array) -> Array:
        """After the direct ray, whose length is `direct_m`."""
        fixed, follows = self.rays.delay_s[:, None], self.rays.true_delays
        if follows is None:
            return fixed
        detour_s = (self.length_m - direct_m).clip(0) / SPEED_OF_LIGHT
        return np.where(follows[:, None], detour_s, fixed)


def received(antenna: AntennaPose, unit: Array, wave: Array | float, polarised: bool) -> Array:
    """What an antenna with a pattern makes of waves from these directions: F . E, or |F| E."""
    unit = unit.astype(np.float32)
    return (antenna.field(unit) * wave).sum(axis=0) if polarised else antenna.amplitude(unit) * wave


def _basis(unit: Array, side: int) -> tuple[Array, tuple[Array, Array]]:
    """The vertical unit vector across `unit`, and the north and east parts of the horizontal one.

    A vertical ray is taken to lean north at one end (`side` 1), and south at the other (-1).
    """
    north, east, down = unit[0] + np.float32(side * 1e-12), unit[1], unit[2]
    level = np.sqrt(north * north + east * east)
    north, east = north / level, east / level
    return np.array([-down * north, -down * east, level]), (-east, north)


def split(vectors: Array) -> tuple[Array, Array]:
    """(3, rays, times) into unit vectors, which take its place, and lengths."""
    rows = vectors.reshape(3, -1)  # NumPy is slow on short last axes
    length = np.sqrt(np.einsum("cn,cn->n", rows, rows) + 1e-30)
    rows *= 1 / length
    return rows.reshape(vectors.shape), length.reshape(vectors.shape[1:])


def phasors(turns: Array) -> Array:
    """exp(j 2 pi turns) as complex64. Whole turns are taken off first, so float32 loses nothing."""
    angle = (turns - np.rint(turns)).astype(np.float32)
    angle *= np.float32(math.tau)
    values = np.empty(angle.shape, np.complex64)
    values.real, values.imag = np.cos(angle), np.sin(angle)
    return values


_FLIP = np.array([[1], [1], [-1]], np.float32)


class DirectRay(RaySet):
    def trace(self, uav: AntennaPose, station: AntennaPose) -> tuple[Array, Array]:
        return split((station.place_m - uav.place_m)[:, None])


class MirrorRay(RaySet):
    """It comes from the station's image below the ground, and is blocked with the direct ray.

    The ground is taken to be level with the station's foot. With an `earth` it curves away.
    """

    true_delays = np.ones(1, bool)

    def __init__(self, direct: DirectRay, scenario: Scenario, ground: Ground) -> None:
        super().__init__(direct.power * [[1], [0]], direct.start_turns, direct.delay_s)
        self._ground, self._carrier_hz = ground, scenario.carrier_hz
        self._surface, self._earth = surface_of(scenario), earth_of(scenario)

    def trace(self, uav: AntennaPose, station: AntennaPose) -> tuple[Array, Array]:
        image_m = _FLIP * station.place_m
        image_m[2] -= 2 * floor_m(self._surface, station.place_m)
        unit, length_m = split((image_m - uav.place_m)[:, None])
        bent_m = self._earth.mirrored(uav.place_m, station.place_m, False)[1] if self._earth else 0
        return unit, length_m + bent_m

    def leaving(self, rays: RayGeometry) -> Array:
        return -_FLIP[:, None] * rays.unit

    def factor(self, rays: RayGeometry) -> Array:
        """If one antenna is polarised, the other is taken to match it."""
        way, ends = self._ground.polarisation, ((rays.uav, rays.unit), (rays.station, rays.leaving))
        for end, unit in ends if is_auto(way) else ():
            if end.pattern and end.pattern.polarised:
                field, (_, (north, east)) = end.field(unit.astype(np.float32)), _basis(unit, 1)
                power = (np.abs(field) ** 2).sum(axis=0) + 1e-30
                share = np.abs(north * field[0] + east * field[1]) ** 2 / power
                vertical = self._reflected(rays, "vertical")
                return vertical + share * (self._reflected(rays, "horizontal") - vertical)
        return self._reflected(rays, "vertical" if is_auto(way) else way)

    def matrix(self, rays: RayGeometry) -> Array:
        vertical, horizontal = (self._reflected(rays, way) for way in ("vertical", "horizontal"))
        return np.array([[vertical, 0 * vertical], [0 * vertical, -horizontal]], np.complex64)

    def _reflected(self, rays: RayGeometry, polarisation: str) -> Array:
        """Fresnel's coefficient, and the spreading over the longer way."""
        _, direct_m = split((rays.station.place_m - rays.uav.place_m)[:, None])
        sine = np.abs(rays.unit[2])
        fresnel = reflection(self._ground, self._carrier_hz, sine, polarisation)
        ends_m = rays.uav.place_m, rays.station.place_m
        share = self._earth.mirrored(*ends_m)[0] if self._earth else 1
        return share * fresnel * (direct_m / rays.length_m)


class PlaneWaves(RaySet):
    """A ray in the direction u is shorter by u . x where the antenna is at x.

    Ray 0 is a path of its own, and then every `rays_a_path` rays are one.
    """

    def __init__(self, rays: Rays, rays_a_path: int = 1) -> None:
        firsts = np.r_[0, 1 : len(rays.power) : rays_a_path]
        start_turns = rays.phase_rad / math.tau
        super().__init__(np.array([rays.power] * 2), start_turns, rays.delay_s, firsts)
        #: (3, rays).
        self.unit = np.ascontiguousarray(directions(rays.aod_rad, rays.azimuth_rad).T)

    def trace(self, uav: AntennaPose, station: AntennaPose) -> tuple[Array, Array]:
        # Not BLAS: its threads fight the scheduler's.
        return self.unit[:, :, None], -np.einsum("cr,ct->rt", self.unit, uav.place_m)
