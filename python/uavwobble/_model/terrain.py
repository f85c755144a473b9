"""The height of the ground: on Earth, and in a link's own metres."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import numpy.typing as npt

from .._base.checks import Array, Vector
from .._base.lazy import once
from .pose.geodesy import Location, to_degrees, to_metres

#: In place of a terrain, it says that heights over the terrain are to be flown over level ground.
LEVEL = "level"
#: Heights are read in squares of this many cells. The newest 512 are kept, which is 135 MB.
BLOCK = 256
_CORNERS = np.array([[0], [1], [BLOCK + 1], [BLOCK + 2]])
#: A profile's points are about this far apart.
STEP_M = 30.0
_FEWEST_STEPS = 8


@dataclass(frozen=True)
class Terrain:
    """The ground's height above the sea, as `read_terrain` gives it. `path` is what was read."""

    path: str
    #: Tells one state of the files from another.
    _stamp: int = field(repr=False)
    #: The lattice of heights: the latitude and longitude of its node (0, 0), and of one step.
    _lattice: tuple[float, float, float, float] = field(repr=False)
    #: From such a lattice to its first BLOCK + 1 rows and columns, with NaN where none is known.
    _read: Callable[[tuple[float, ...]], Array] = field(repr=False, compare=False)

    def height_m(self, latitude_deg: npt.ArrayLike, longitude_deg: npt.ArrayLike) -> Array:
        """Interpolated bilinearly. A void, or a place outside the tiles, is refused."""
        latitude, longitude = np.broadcast_arrays(latitude_deg, longitude_deg)
        heights = self._heights_m(latitude.ravel(), longitude.ravel())
        if np.any(unknown := np.isnan(heights)):
            north, east = latitude.ravel()[unknown][0], longitude.ravel()[unknown][0]
            tile = f"{'NS'[int(north < 0)]}{abs(math.floor(north)):02}"
            tile += f"{'EW'[int(east < 0)]}{abs(math.floor(east)):03}"
            raise ValueError(
                f"{self.path} has no height at ({north:.5f}, {east:.5f}): the tile {tile} is "
                "missing, or has a void there. Give a folder that holds it, with its voids filled"
            )
        return heights.reshape(latitude.shape)[()]

    def _heights_m(self, latitude: Array, longitude: Array) -> Array:
        """Of flat arrays. NaN where none is known."""
        north, east, north_step, east_step = self._lattice
        row, column = (latitude - north) / north_step, (longitude - east) / east_step
        top, left = np.floor(row), np.floor(column)
        blocks = np.floor(top / BLOCK) + 1j * np.floor(left / BLOCK)
        within = (top - BLOCK * blocks.real) * (BLOCK + 1) + left - BLOCK * blocks.imag
        within, corners = within.astype(int) + _CORNERS, np.empty((4, len(row)), np.float32)
        for block in {*blocks[:1].tolist(), *blocks[1:][blocks[1:] != blocks[:-1]].tolist()}:
            np.copyto(corners, _block(self, block).take(within), where=blocks == block)
        upper, lower = corners[::2] + (corners[1::2] - corners[::2]) * (column - left)
        return upper + (lower - upper) * (row - top)


def checked_terrain(given: object) -> Terrain | str | None:
    if given is None or isinstance(given, Terrain) or (isinstance(given, str) and given == LEVEL):
        return given
    raise TypeError(f"terrain must be what read_terrain gives, or {LEVEL!r}, not {given!r:.80}")


@functools.lru_cache(512)
def _block(terrain: Terrain, block: complex) -> Array:
    north, east, north_step, east_step = terrain._lattice
    first = north + block.real * BLOCK * north_step, east + block.imag * BLOCK * east_step
    return terrain._read((*first, north_step, east_step))


@dataclass(frozen=True)
class Surface:
    """A terrain around a link's origin, where it is at down = 0. Places are (3, count)."""

    terrain: Terrain
    origin_deg: Location

    @once
    def datum_m(self) -> float:
        """The origin's height above the sea."""
        return float(self.terrain.height_m(*self.origin_deg))

    def height_m(self, place_m: Array, strict: bool = False) -> Array:
        """Of the ground under each place, over the origin's. Where none is known it is NaN, or
        with `strict` an error."""
        latitude, longitude, _ = to_degrees(place_m.T, self.origin_deg).T
        look_up = self.terrain.height_m if strict else self.terrain._heights_m
        return look_up(latitude, longitude) - self.datum_m

    def under(self, place_m: Array) -> Array:
        """The same, remembered: the loss, the checks and every draw ask for the same places."""
        return _under(self, place_m.astype(float).tobytes())

    def profiles(self, start_m: Array, end_m: Array, strict: bool = False) -> tuple[Array, Array]:
        """The ground's heights at even steps along each path, with both ends, one path after
        another; and each path's number of steps."""
        way_m = end_m - start_m
        steps = np.maximum(np.hypot(*way_m[:2]) // STEP_M, _FEWEST_STEPS).astype(int)
        starts, ways = (np.repeat(x, steps + 1, axis=1) for x in (end_m - way_m, way_m))
        return self.height_m(starts + shares(steps) * ways, strict), steps

    def gap(self, start_m: Array, end_m: Array) -> str | None:
        """Which height is missing along these paths, if any is."""
        try:
            self.profiles(start_m, end_m, strict=True)
        except ValueError as error:
            return str(error)
        return None


@functools.lru_cache(16)
def _under(surface: Surface, places: bytes) -> Array:
    return surface.height_m(np.frombuffer(places).reshape(3, -1))


def shares(steps: Array) -> Array:
    """How far along its path each point of `Surface.profiles` is, from 0 to 1."""
    firsts = np.repeat(np.cumsum(steps + 1) - steps - 1, steps + 1)
    return (np.arange(len(firsts)) - firsts) / np.repeat(steps, steps + 1)


@functools.lru_cache(64)
def surface_at(terrain: Terrain | str | None, origin_deg: Location | None) -> Surface | None:
    """None for a smooth Earth."""
    return Surface(terrain, origin_deg) if isinstance(terrain, Terrain) and origin_deg else None


@functools.lru_cache(512)
def offset_m(place: Location | None, origin: Location | None, surface: Surface | None) -> Vector:
    """The ground at a place, in metres from the origin's. It raises if that is far away."""
    if not (place and origin) or place == origin:
        return 0.0, 0.0, 0.0
    height_m = surface.terrain.height_m(*place) - surface.datum_m if surface else 0.0
    north, east, down = to_metres(*place, height_m, origin).tolist()
    return north, east, down


def floor_m(surface: Surface | None, place_m: Array, unknown_m: float = 0.0) -> Array:
    """The ground's height under each place, on a terrain or on a smooth Earth."""
    if surface is None:
        return np.zeros(1)
    return np.where(np.isnan(found := surface.under(place_m)), unknown_m, found)
