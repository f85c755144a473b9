"""What the Earth takes beyond free space: absorption by gases, and diffraction over the ground.

Diffraction is "delta-Bullington" of ITU-R P.526 and P.1812 (4.3), for vertical polarisation over
land: one knife edge that stands for the whole profile, plus what a smooth sphere loses beyond its
own knife edge. Lengths are in metres, and f is the carrier in GHz. nu is Fresnel and Kirchhoff's
parameter, which is sqrt(2) times an obstacle's height over the path in first Fresnel radii.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy import log10 as lg

from ..._base.checks import Array, Vector
from ..._base.maths import smoothstep
from ..terrain import Surface, floor_m, shares

#: The Earth's radius, and what standard refraction adds to it.
RADIUS_M = 4 / 3 * 6_371_000
#: An antenna is at least this high, also on an aircraft that has landed.
LOWEST_M = 0.3
#: Under this nu, the path is clear, and diffraction takes nothing.
CLEAR = -0.78
_PERMITTIVITY, _SIEMENS_PER_M = 22.0, 0.003
HIGHEST_GHZ = 350
#: Water vapour's lines: the frequency, the strength, and the square of the width.
_VAPOUR = np.array(
    [(22.235, 3.98, 9.42), (183.31, 11.96, 11.14), (321.226, 0.081, 6.29), (325.153, 3.66, 9.22),
     (380, 25.37, 10), (448, 17.4, 10), (557, 844.6, 10), (752, 290, 10), (1780, 72500, 10)]
).T  # fmt: skip


@functools.lru_cache(64)
def gases_db_per_km(f: float) -> float:
    """Standard air at sea level, with 7.5 g/m^3 of water, up to 350 GHz.

    It has the form of ITU-R P.676-10, annex 2. The oxygen band and the last line of vapour are
    fitted to the sum over all lines of P.676-12, annex 1.
    """
    f = min(f, HIGHEST_GHZ)
    if f <= 54:
        oxygen = (7.2 / (f**2 + 0.34) + 0.62 / ((54 - f) ** 1.16 + 0.83)) * f**2 / 1e3
    elif f <= 66:
        band = np.log([2.19, 4.2, 7.0, 10.0, 12.3, 13.7, 14.6, 15.0, 14.0, 10.8, 6.8, 3.8, 1.91])
        oxygen = math.exp(np.interp(f, range(54, 67), band))
    else:
        wing = 0.502 * (1 - 0.0163 * (f - 66)) / ((f - 66) ** 1.4346 + 1.15)
        oxygen = (3.02e-4 + 0.283 / ((f - 118.75) ** 2 + 2.91) + wing) * f**2 / 1e3
    line, strength, width = _VAPOUR
    shape = 1 + np.isin(line, (22.235, 557, 752, 1780)) * ((f - line) / (f + line)) ** 2
    return oxygen + 7.5e-4 * f**2 * float(np.sum(strength * shape / ((f - line) ** 2 + width)))


def wavelength_m(f: float) -> float:
    return 0.299792458 / f


def grazing(f: float, d: Array, heights: Array) -> tuple[Array, Array]:
    """On a smooth sphere: nu at the point of reflection, and both heights over its tangent."""
    total = heights[0] + heights[1]
    c, m = (heights[0] - heights[1]) / total, d * d / (4 * RADIUS_M * total)
    root = np.sqrt(3 * m / (m + 1))
    b = 2 / root * np.sin(np.arcsin(1.5 * c * root / (m + 1)) / 3)
    first, second = d * (1 + b) / 2, d * (1 - b) / 2
    over = heights - np.array([first, second]) ** 2 / (2 * RADIUS_M)
    nu = -(over[0] * second + over[1] * first) * np.sqrt(2 / (wavelength_m(f) * first * second * d))
    return nu, over


def sphere_db(f: float, d: Array, heights: Array) -> tuple[Array, Array]:
    """The loss over a smooth sphere between two heights, (2, paths), and nu.

    Within the horizon it is the loss of a sphere so small that the path grazes it, times the share
    of the needed clearance that is missing.
    """
    nu = grazing(f, d, heights)[0]
    if not np.any(nu > CLEAR):
        return np.zeros(len(nu)), nu
    km = np.minimum(d * d / (2 * np.sqrt(heights).sum(axis=0) ** 2), RADIUS_M) / 1e3
    lossy = (18 * _SIEMENS_PER_M / f) ** 2
    k = 0.036 * np.cbrt(km * f) ** -1 * ((_PERMITTIVITY - 1) ** 2 + lossy) ** -0.25
    k *= math.sqrt(_PERMITTIVITY**2 + lossy)
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * np.cbrt(f / km**2) * d / 1e3
    y = 0.9575 * beta**2 * np.cbrt(f**2 / km) * heights
    of_distance = np.where(x >= 1.6, 11 + 10 * lg(x) - 17.6 * x, -20 * lg(x) - 5.6488 * x**1.425)
    high = np.maximum(y - 1.1, 0.9)
    of_height = np.where(y > 2, 17.6 * np.sqrt(high) - 5 * lg(high) - 8, 20 * lg(y + 0.1 * y**3))
    first_term = -of_distance - np.maximum(of_height, 2 + 20 * lg(k)).sum(axis=0)
    return np.maximum(first_term, 0) * np.clip(1 - nu / CLEAR, 0, 1), nu


def profile_db(f: float, d: Array, heights: Array, ground: Array, steps: Array) -> Array:
    """The loss and nu of each path: (2, paths). `heights` count from the ground under each end.

    `ground` and `steps` are as `Surface.profiles` gives them.
    """
    lasts, x = np.cumsum(steps + 1) - 1, shares(steps)
    ends, inner = ground[[lasts - steps, lasts]], (x > 0) & (x < 1)
    x, ground, firsts = x[inner], ground[inner], np.cumsum(steps - 1) - steps + 1
    bulge = np.repeat(d * d / (2 * RADIUS_M), steps - 1) * x * (1 - x)

    def chord(tops: Array) -> Array:
        start, end = np.repeat(tops, steps - 1, axis=1)
        return start + (end - start) * x

    def slopes(excess: Array) -> Array:
        """The steepest, from either end."""
        return np.maximum.reduceat([excess / x, excess / (1 - x)], firsts, axis=1)

    def bullington(excess: Array) -> tuple[Array, Array]:
        near, far = slopes(excess)
        clear = np.maximum.reduceat(excess / np.sqrt(x * (1 - x)), firsts)
        nu = np.where(near > 0, np.sqrt(near * far), clear) * np.sqrt(2 / (wavelength_m(f) * d))
        edge = np.maximum(6.9 + 20 / math.log(10) * np.arcsinh(nu - 0.1), 0)
        return edge - np.expm1(-edge / 6) * (10 + d / 50e3), nu

    # The smooth surface: a least-squares line, lowered by the highest obstacle.
    mean = (np.add.reduceat(ground, firsts) + ends.sum(axis=0) / 2) / steps
    moment = np.add.reduceat(ground * x, firsts) + ends[1] / 2 + (ends[0] - ends[1]) / (6 * steps)
    line = np.array([4 * mean - 6 * moment / steps, 6 * moment / steps - 2 * mean])
    excess = ground - chord(ends + heights)
    lean = np.maximum(slopes(excess), 1e-12)
    line -= np.maximum(np.maximum.reduceat(excess, firsts), 0) * lean / lean.sum(axis=0)
    effective = heights + np.maximum(ends - line, 0)
    real_db, nu = bullington(excess + bulge)
    if (more_db := sphere_db(f, d, effective)[0]).any():
        more_db = np.maximum(more_db - bullington(bulge - chord(effective))[0], 0)
    return np.array([real_db + more_db, nu])


#: The nodes' spacing for the UAV and for the station: north, east, and in the root of the height.
_CELL = np.array([[20.0], [20.0], [0.08], [10.0], [10.0], [0.08]])
_MOST_NODES, _NODES_AT_ONCE = 200_000, 64


class Earth:
    """Diffraction between any two places, each (3, times) or (3, 1).

    A terrain's profiles are taken between the nodes of a lattice over both ends' places. Kuhn's
    triangulation joins them, in which a point has 4 neighbours, or 7 if the station moves too. So
    the loss is continuous, and a function of the two places alone. `station_m` is a node.
    """

    def __init__(self, f: float, surface: Surface | None, station_m: Vector) -> None:
        self.f, self.surface = f, surface
        #: Which height was last found to be missing.
        self.gap: str | None = None
        self._nodes: dict[tuple[float, ...], list[float]] = {}
        self._zero = self._ends(np.zeros((3, 1)), np.array(station_m)[:, None])
        self._zero[2::3] **= 0.5

    def _ends(self, uav_m: Array, station_m: Array) -> Array:
        """North, east and the height above the ground of one end, then of the other: (6, times)."""
        ends = np.empty((6, max(uav_m.shape[1], station_m.shape[1])))
        for rows, place_m in (ends[:3], uav_m), (ends[3:], station_m):
            rows[:2] = place_m[:2]
            rows[2] = np.maximum(-place_m[2] - floor_m(self.surface, place_m), LOWEST_M)
        return ends

    def diffraction(self, uav_m: Array, station_m: Array) -> Array:
        """Three rows: the loss in dB; nu, which is negative with a line of sight; and how much of
        that is a guess, for want of heights."""
        ends = self._ends(uav_m, station_m)
        if self.surface is None:
            loss_db, nu = sphere_db(self.f, _apart_m(ends), ends[2::3])
            return np.array([loss_db, nu, np.zeros(len(nu))])
        ends[2::3] **= 0.5
        cells = np.round((ends - self._zero) / _CELL, 9)
        cells = cells if cells[3:].any() else cells[:3]
        base = np.floor(cells)
        # From the base, each corner is one step further: along the axes, by falling remainder.
        order = np.argsort(base - cells, axis=0, kind="stable")
        rests = np.take_along_axis(cells - base, order, axis=0)
        weights = -np.diff(rests, axis=0, prepend=1, append=0)[: 1 + rests.any(axis=1).sum()]
        new = np.diff(np.vstack([base, order]), prepend=np.nan).any(axis=0)
        corners = base[:, new] + (order[:, new].argsort(axis=0) < np.c_[: len(weights)][..., None])
        values = self._at(np.hstack(corners)).reshape(len(weights), -1, 3)
        return (weights[..., None] * values[:, new.cumsum() - 1]).sum(axis=0).T

    def mirrored(self, uav_m: Array, station_m: Array, hills: bool = True) -> tuple[Array, Array]:
        """The share of a mirror ray that is left, and what the curved ground adds to its way.

        The loss by diffraction holds the reflection, so the ray has gone where that loss begins.
        It is whole from nu = -1 on, where it is longer than the direct ray by a quarter wavelength.
        """
        foot_m = floor_m(self.surface, station_m)
        flat = -np.array(np.broadcast_arrays(uav_m[2], station_m[2])) - foot_m
        d, heights = _apart_m([*uav_m, *station_m]), np.maximum(flat, LOWEST_M)
        nu, over = grazing(self.f, d, heights)
        share = smoothstep(np.clip((CLEAR - nu) / (CLEAR + 1), 0, 1))
        if self.surface and hills:  # they block it, and a UAV below the station's foot has none
            share *= np.exp(-self.diffraction(uav_m, station_m)[0]) * np.clip(1 + flat[0], 0, 1)
        mirrored_m = np.hypot(d, heights.sum(axis=0))
        return share, 2 * (over.prod(axis=0) - heights.prod(axis=0)) / mirrored_m

    def _at(self, corners: Array) -> Array:
        """The rows of `diffraction` at these nodes, (3 or 6, count): (count, 3)."""
        assert self.surface is not None
        if len(self._nodes) > _MOST_NODES:
            self._nodes = {}
        known, keys = self._nodes, [(*node, 0, 0, 0)[:6] for node in corners.T.tolist()]
        missing = [key for key in dict.fromkeys(keys) if key not in known]
        for first in range(0, len(missing), _NODES_AT_ONCE):
            batch = missing[first : first + _NODES_AT_ONCE]
            ends = np.transpose(batch) * _CELL + self._zero
            ground, steps = self.surface.profiles(ends[3:], ends[:3])
            guessed = np.logical_or.reduceat(np.isnan(ground), np.cumsum(steps + 1) - steps - 1)
            if guessed.any():
                self.gap = self.surface.gap(ends[3:], ends[:3])
            heights = np.maximum(ends[[5, 2]] ** 2, LOWEST_M)
            found = profile_db(self.f, _apart_m(ends), heights, np.nan_to_num(ground), steps)
            known.update(zip(batch, np.vstack([found, guessed]).T.tolist()))
        return np.array([known[key] for key in keys])


def _apart_m(ends: Array | list[Array]) -> Array:
    return np.maximum(np.hypot(ends[0] - ends[3], ends[1] - ends[4]), 0.1)


#: Links and draws share the nodes.
earth_at = functools.lru_cache(16)(Earth)
