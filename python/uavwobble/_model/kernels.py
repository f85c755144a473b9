"""The model's compiled loops, each with a NumPy twin. Import this through `fast.load` alone."""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numba import types

from .._base.checks import Array
from .._base.fast import kernel

_REALS, _GAINS = types.float64[::1], types.complex64[::1]
_GIVEN = types.Array(types.float64, 1, "C", readonly=True)
_BATCH = 1024
_part = numba.njit(inline="always")
_u = np.uint64  # as an index, it spares Numba's test for a negative one
_f = np.float32
#: sin(2 pi x) / x as a polynomial in x^2, which is within 1e-7 for |x| up to a quarter.
_SINE = tuple(_f((-1) ** n * math.tau ** (2 * n + 1) / math.factorial(2 * n + 1)) for n in range(6))


@kernel(types.void(_GIVEN, types.float64, types.float64, _GAINS, _GAINS))
def look_up(pitch: Array, per_rad: float, first: float, table: Array, out: Array) -> None:
    """In two loops, since the first vectorises and the second does not."""
    index, shares, last = np.empty(_BATCH, np.int32), np.empty(_BATCH, np.float32), len(table) - 2
    for begin in range(0, len(pitch), _BATCH):
        count = min(_BATCH, len(pitch) - begin)
        for i in range(count):
            place = pitch[_u(begin + i)] * per_rad - first
            index[i], shares[i] = np.int32(place), place - np.int32(place)
        for i in range(count):
            node, share = min(_u(index[i]), _u(last)), shares[i]
            level = table[node]
            rise = table[node + _u(1)] - level
            out[_u(begin + i)] = complex(
                rise.real * share + level.real, rise.imag * share + level.imag
            )


@kernel(_REALS(numba.typeof(np.random.default_rng(0)), types.intp))
def normals(rng: np.random.Generator, count: int) -> Array:
    """`rng.standard_normal(count)`. Numba draws the same numbers in a third of the time."""
    out = np.empty(count)
    for i in range(count):
        out[i] = rng.standard_normal()
    return out


@kernel(types.void(_REALS, types.intp, types.intp, _REALS))
def bridge(nodes: Array, gap: int, step: int, noise: Array) -> None:
    """Fill a walk between its nodes that are `gap` apart, by halving."""
    used = 0
    while gap > 1:
        scale, half = math.sqrt(gap * step), gap // 2
        for left in range(0, len(nodes) - 1, gap):
            middle = noise[_u(used)] * scale + nodes[_u(left)] + nodes[_u(left + gap)]
            nodes[_u(left + half)] = middle * 0.5
            used += 1
        gap = half


@kernel("f8[:,::1](c16[:,::1], f8[::1], f8[::1])")
def modulated(nodes: Array, place: Array, turns: Array) -> Array:
    """A Gaussian wobble's three angles, as its `_modulated` defines them."""
    out = np.empty((3, len(place)))
    for t in range(len(place)):
        i, angle = _u(place[t]), math.tau * (turns[t] - np.rint(turns[t]))
        x, cosine, sine = place[t] - i, math.cos(angle), math.sin(angle)
        weights = (1 - x) ** 3, (3 * x - 6) * x * x + 4, ((3 - 3 * x) * x + 3) * x + 1, x * x * x
        for axis in range(3):
            real = imag = 0.0
            for k in range(4):
                node = nodes[axis, i + _u(k)]
                real, imag = real + node.real * weights[k], imag + node.imag * weights[k]
            out[axis, t] = real * cosine - imag * sine
    return out


@kernel("f4[:,:,::1](f4[:,:,::1], f4[:,:,::1])")
def turned(rotation: Array, vectors: Array) -> Array:
    """(3, 3, times) times (3, rays, times)."""
    out = np.empty_like(vectors)
    for axis in range(3):
        a, b, c = rotation[axis, 0], rotation[axis, 1], rotation[axis, 2]
        for ray in range(vectors.shape[1]):
            x, y, z, row = vectors[0, ray], vectors[1, ray], vectors[2, ray], out[axis, ray]
            for t in range(len(row)):
                row[t] = a[t] * x[t] + b[t] * y[t] + c[t] * z[t]
    return out


@_part
def _sine(x: Any) -> Any:
    """sin(2 pi x) for |x| up to a quarter."""
    y = x * x
    a, b, c, d, e, f = _SINE
    return x * (a + y * (b + y * (c + y * (d + y * (e + y * f)))))


@_part
def _phases(
    point: Any, plane: bool, dips: bool, start: float, place: Array, far_end: Array, out: Array
) -> None:
    """One ray's phase at each time, in turns from -1/2 to 1/2."""
    (x, y, z), north, east, down, dip = point, place[0], place[1], place[2], place[3]
    if plane:
        for t in range(len(out)):
            turns = start + x * north[t] + y * east[t] + z * (down[t] + dip[t])
            out[t] = turns - np.rint(turns)
    elif far_end.size or dips:
        for t in range(len(out)):
            a, b, c = x - north[t], y - east[t], z - down[t]
            length = math.sqrt(a * a + b * b + c * c + 1e-30)
            turns = start - length + dip[t] * c / length
            if far_end.size:
                a, b, c = x - far_end[0, t], y - far_end[1, t], z - far_end[2, t]
                turns -= math.sqrt(a * a + b * b + c * c)
            out[t] = turns - np.rint(turns)
    else:
        for t in range(len(out)):
            a, b, c = x - north[t], y - east[t], z - down[t]
            turns = start - math.sqrt(a * a + b * b + c * c)
            out[t] = turns - np.rint(turns)


@kernel(
    "void(f8[:,::1], b1, f8[::1], intp[::1], f8[:,::1], f8[:,::1], intp[::1], c8[:,::1], c8[:,::1])"
)
def sum_rays(
    points: Array,
    plane: bool,
    start: Array,
    firsts: Array,
    place: Array,
    far_end: Array,
    nodes: Array,
    response: Array,
    out: Array,
) -> None:
    """Each path's sum of rays, into `out` (paths, times). Lengths are in wavelengths.

    Args:
        points: the scatterers, (3, rays); or, if `plane`, the directions of plane waves.
        start: each ray's fixed phase in turns.
        firsts: the first ray of each path.
        place: the UAV's antenna, (4, times): north, east, down, and the paper's dip.
        far_end: the station's antenna, (3, times), if it moves; else empty.
        nodes, response: some of the times, and each ray's amplitude there, (rays, nodes).
            Straight lines join them, and one node is a constant.
    """
    count, dips = out.shape[1], place[3].any()
    turns, real, imag = np.empty(count, _f), np.empty(count, _f), np.empty(count, _f)
    for path in range(len(firsts)):
        real[:] = 0
        imag[:] = 0
        for ray in range(firsts[path], firsts[path + 1] if path + 1 < len(firsts) else len(start)):
            point = points[0, ray], points[1, ray], points[2, ray]
            _phases(point, plane, dips, start[ray], place, far_end, turns)
            for node in range(len(nodes)):
                first, level = nodes[node], response[ray, node]
                span, rise_re, rise_im = count - first, _f(0), _f(0)
                if node + 1 < len(nodes):
                    span, rise = nodes[node + 1] - first, response[ray, node + 1] - level
                    rise_re, rise_im = rise.real / _f(span), rise.imag / _f(span)
                for i in range(span):
                    t, along = _u(first + i), _f(np.int32(i))
                    a, b = level.real + rise_re * along, level.imag + rise_im * along
                    away = abs(turns[t])
                    cosine = _sine(_f(0.25) - away)
                    sine = math.copysign(_sine(min(away, _f(0.5) - away)), turns[t])
                    real[t] += a * cosine - b * sine
                    imag[t] += a * sine + b * cosine
        for i in range(count):
            out[path, i] = complex(real[i], imag[i])
