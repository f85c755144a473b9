"""The sum over the rays of each path: in NumPy, which defines it, and through the kernel."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base.checks import Array
from .base import PlaneWaves, RayGeometry
from .scatterers import PointScatterers

_CACHE_TERMS = 1 << 14
#: Patterns change far more slowly than phases. They are evaluated at most this many knots apart,
_WIDEST = 64
#: and closer where straight lines would miss them by more than this share of the power (-70 dB).
_PATTERN_ERROR = 1e-7
_NONE = np.zeros((3, 0))


def sum_paths(rays: RayGeometry, wavelength_m: float, out: Array, kernels: Any, even: bool) -> None:
    """Fill `out`, complex64 (paths, times), with each path's sum of rays of the power 1.

    `kernels` are the compiled ones or None, and `even` says that the times are a stream's knots.
    """
    kind, count = rays.rays, out.shape[1]
    if kernels and isinstance(kind, PlaneWaves | PointScatterers):
        _compiled(rays, kind, wavelength_m, out, kernels, even)
        return
    width = max(_CACHE_TERMS // len(kind.delay_s), 16)
    for first in range(0, count, width):
        part = slice(first, first + width)
        some = rays if width >= count else _part(rays, part)
        gains = some.gains(wavelength_m, kind.start_turns[:, None])
        out[:, part] = np.add.reduceat(gains, kind.firsts) if len(gains) > len(out) else gains


def _part(rays: RayGeometry, index: slice | Array) -> RayGeometry:
    return RayGeometry(rays.rays, rays.uav.part(index), rays.station.part(index))


def _compiled(
    rays: RayGeometry,
    kind: PlaneWaves | PointScatterers,
    wavelength_m: float,
    out: Array,
    kernels: Any,
    even: bool,
) -> None:
    uav, station, count = rays.uav, rays.station, out.shape[1]
    start, far_end = kind.start_turns, _NONE
    if isinstance(kind, PlaneWaves):
        points = kind.unit
    else:
        points, legs_m = kind.points_m / wavelength_m, kind.legs(station.part(slice(1)))[1][:, 0]
        if station.place_m.shape[1] > 1 and legs_m.any():
            far_end = station.place_m / wavelength_m
        else:
            start = start - legs_m / wavelength_m
    place = np.empty((4, count))
    place[:3], place[3] = uav.place_m, 0.0 if uav.dip_m is None else uav.dip_m
    place /= wavelength_m
    nodes, response = _responses(rays, count, even)
    kernels.sum_rays(
        points,
        isinstance(kind, PlaneWaves),
        np.ascontiguousarray(start),
        kind.firsts,
        place,
        np.ascontiguousarray(far_end),
        nodes,
        np.array(np.broadcast_to(response, (len(start), len(nodes))), np.complex64, order="C"),
        out,
    )


def _responses(rays: RayGeometry, count: int, even: bool) -> tuple[Array, Array | float]:
    """Some knots, and the rays' responses at them: (rays, knots), joined by straight lines."""
    if rays.uav.pattern is None and rays.rays.is_steady(rays.station):
        return np.zeros(1, np.intp), _part(rays, slice(1)).response
    stride = min(_WIDEST, (count - 1) // 2) if even else 1
    while stride > 1:
        nodes = np.r_[0 : count - 1 : stride, count - 1]
        response = np.asarray(_part(rays, nodes).response)
        # A chord misses by an eighth of the second difference. A short last span is left out.
        bends = np.diff(response[:, : (count - 1) // stride + 1], 2)
        error = float(np.square(np.abs(bends)).sum(axis=0).max(initial=0)) / 64
        allowed = _PATTERN_ERROR * float(np.square(np.abs(response)).sum()) / len(nodes)
        if not error > allowed:
            return nodes, response
        stride = min(int(0.9 * stride * (allowed / error) ** 0.25), stride // 2)
    return np.arange(count), rays.response
