"""The model's compiled loops: random processes, and antenna patterns. `fast.load` imports this."""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
import scipy.special

from .._base.checks import Array
from .._base.fast import kernel

_part = numba.njit(inline="always")
_u = np.uint64  # as an index, it spares Numba's test for a negative one
_f = np.float32
_BATCH = 1024
_ZERO, _ONE, _PI, _HALF_PI = np.array([0, 1, math.pi, math.pi / 2], _f)
#: Added to x, it gives a direction along z the phi of 0.
_NUDGE, _TINY = _f(1e-9), _f(1e-36)
#: atan(x) / x and cos(2 pi x) as polynomials in x^2, within 3e-7 up to 1, and 3e-6 up to a half.
_NODES = 0.5 + 0.5 * np.cos((np.arange(8) + 0.5) * math.pi / 8)
_ATAN = tuple(np.polyfit(_NODES, np.arctan(_NODES**0.5) / _NODES**0.5, 7).astype(_f))
_COSINE = tuple(np.polyfit(_NODES / 4, np.cos(math.pi * _NODES**0.5), 5).astype(_f))
#: A walk's moves are drawn from 2^12 equally likely values of a Gaussian, with the variance 1.
_QUANTILES = scipy.special.ndtri((np.arange(4096) + 0.5) / 4096)
_NORMALS = (_QUANTILES / _QUANTILES.std()).astype(_f)
#: A walk lasts 2^30 s, which is 34 years.
_WALK_OCTAVES = 30


@_part
def _normal(key: Any, number: int) -> Any:
    """The draw with this number, by SplitMix64's hash."""
    word = key + _u(number) * _u(0x9E3779B97F4A7C15)
    word = (word ^ (word >> _u(30))) * _u(0xBF58476D1CE4E5B9)
    return _NORMALS[((word ^ (word >> _u(27))) * _u(0x94D049BB133111EB)) >> _u(52)]


@kernel("f8[::1](u8, f8[::1], intp, f8, f8)")
def walk(key: Any, times: Array, octaves: int, scale: float, start: float) -> Array:
    """start + scale W(times), for the Wiener process W with nodes 2^-octaves s apart.

    This is Levy's construction: each interval's middle is a Brownian bridge between its ends. So
    any time is reached by halving, and finer nodes only add detail. Times in order share the work.
    """
    depth, out, per_s = _WALK_OCTAVES + octaves, np.empty(len(times)), 2.0**octaves
    sizes = scale * 2.0 ** ((_WALK_OCTAVES - np.arange(depth)) / 2 - 1)
    ends, known = np.empty(2 * depth + 2), -1  # of the interval at each level about node `known`
    ends[0], ends[1] = start, start + 2 * sizes[0] * _normal(key, 0)
    for i in range(len(times)):
        place = times[i] * per_s
        node, levels = int(place), 0
        while levels < depth and (node ^ known) >> levels:
            levels += 1
        for level in range(depth - levels, depth):
            left, right = ends[_u(2 * level)], ends[_u(2 * level + 1)]
            number = (1 << level) + (node >> (depth - level))
            middle = (left + right) / 2 + sizes[_u(level)] * _normal(key, number)
            later = node >> (depth - level - 1) & 1
            ends[_u(2 * level + 2)] = middle if later else left
            ends[_u(2 * level + 3)] = right if later else middle
        left, right, known = ends[_u(2 * depth)], ends[_u(2 * depth + 1)], node
        out[i] = left + (right - left) * (place - node)
    return out


@kernel("c8[::1](f8[::1], f8, f8, c8[::1])")
def look_up(pitch: Array, per_rad: float, first: float, table: Array) -> Array:
    """The table at pitch x per_rad - first. Of the two loops, the first vectorises."""
    index, shares, last = np.empty(_BATCH, np.int32), np.empty(_BATCH, _f), len(table) - 2
    out = np.empty(len(pitch), np.complex64)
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
    return out


@kernel("f8[:,::1](c8[:,::1], f8[::1], f8[::1])")
def modulated(nodes: Array, place: Array, turns: Array) -> Array:
    """Re(6 x the cubic B-spline of `nodes` (axes, n) at `place`, times exp(j 2 pi turns))."""
    out = np.empty((len(nodes), len(place)))
    for t in range(len(place)):
        i, angle = _u(place[t]), math.tau * (turns[t] - np.rint(turns[t]))
        x, cosine, sine = place[t] - i, math.cos(angle), math.sin(angle)
        weights = (1 - x) ** 3, (3 * x - 6) * x * x + 4, ((3 - 3 * x) * x + 3) * x + 1, x * x * x
        for axis in range(len(nodes)):
            real = imag = 0.0
            for k in range(4):
                node = nodes[axis, i + _u(k)]
                real, imag = real + node.real * weights[k], imag + node.imag * weights[k]
            out[axis, t] = real * cosine - imag * sine
    return out


@kernel("f4[:,:,::1](f8[:,:,::1], f8[:,:])")
def cosines(waves: Array, place_m: Array) -> Array:
    """cos(2 pi (k . place + turns)), (fields, times, waves). `waves` has k and the turns."""
    out = np.empty((waves.shape[1], place_m.shape[1], waves.shape[2]), _f)
    a, b, c, d, e, f = _COSINE
    for field in range(len(out)):
        kx, ky, kz, start = waves[0, field], waves[1, field], waves[2, field], waves[3, field]
        for t in range(out.shape[1]):
            x, y, z, row = place_m[0, t], place_m[1, t], place_m[2, t], out[field, t]
            for n in range(len(row)):
                turns = kx[n] * x + ky[n] * y + kz[n] * z + start[n]
                s = _f(turns - np.rint(turns)) ** 2
                row[n] = f + s * (e + s * (d + s * (c + s * (b + s * a))))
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


@kernel("f4(f4, f4)")
def _angle(y: Any, x: Any) -> Any:
    """atan2, in a form that runs on several directions at once."""
    ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + _TINY)
    s = ratio * ratio
    a, b, c, d, e, f, g, h = _ATAN
    angle = ratio * (h + s * (g + s * (f + s * (e + s * (d + s * (c + s * (b + s * a)))))))
    angle = _HALF_PI - angle if abs(y) > abs(x) else angle
    return math.copysign(_PI - angle if x < 0 else angle, y)


@kernel("f4[:,::1](f4[:,::1], f4[:,::1], f4[::1], f4, f4, b1)")
def polarised(unit: Array, frame: Array, size: Array, a: Any, b: Any, beam: bool) -> Array:
    """size (a e1 + j b e2) as real and imaginary parts, (3, 2 count), where e1 x e2 = unit.

    The rows of `frame` are the pattern's x, y and z. For a `beam`, e1 and e2 are x and y, carried
    from z along the great circle (Ludwig's third definition). Otherwise they are the directions of
    falling theta and falling phi.
    """
    field = np.empty((3, 2 * len(size)), _f)
    (xu, xv, xw), (yu, yv, yw), (zu, zv, zw) = frame[0], frame[1], frame[2]
    u, v, w = unit[0], unit[1], unit[2]
    parts = np.empty((6, len(u)), np.float32)
    x1, y1, z1, x2, y2, z2 = parts[0], parts[1], parts[2], parts[3], parts[4], parts[5]
    for n in range(len(u)):
        x1[n] = xu * u[n] + xv * v[n] + xw * w[n] + _NUDGE
        y1[n] = yu * u[n] + yv * v[n] + yw * w[n]
        z1[n] = zu * u[n] + zv * v[n] + zw * w[n]
    for n in range(len(u)):
        x, y, z = x1[n], y1[n], z1[n]
        across = np.sqrt(x * x + y * y + _TINY)
        cos, sin, bend = x / across, y / across, z - _ONE
        x1[n] = bend * cos * cos + _ONE if beam else -z * cos
        y1[n] = bend * cos * sin if beam else -z * sin
        z1[n] = -x if beam else across
        x2[n] = bend * cos * sin if beam else sin
        y2[n] = bend * sin * sin + _ONE if beam else -cos
        z2[n] = -y if beam else _ZERO
    for axis in range(3):
        x, y, z, out = frame[0, axis], frame[1, axis], frame[2, axis], field[axis]
        for n in range(len(u)):
            out[2 * n] = a * size[n] * (x * x1[n] + y * y1[n] + z * z1[n])
            out[2 * n + 1] = b * size[n] * (x * x2[n] + y * y2[n] + z * z2[n])
    return field


@kernel("f4[:,::1](f4[:,::1], f4[:,::1], f4[:,:,::1])")
def looked_up(unit: Array, frame: Array, table: Array) -> Array:
    """One of a grid's `Tables`, bilinear in theta and phi: (its last axis, count)."""
    found = np.empty((table.shape[2], unit.shape[1]), _f)
    (xu, xv, xw), (yu, yv, yw), (zu, zv, zw) = frame[0], frame[1], frame[2]
    u, v, w = unit[0], unit[1], unit[2]
    rows, columns, parts = table.shape
    per_theta, per_phi = np.float32((rows - 1) / math.pi), np.float32((columns - 1) / math.tau)
    down, along = np.empty(len(u), np.float32), np.empty(len(u), np.float32)
    for n in range(len(u)):
        x = xu * u[n] + xv * v[n] + xw * w[n] + _NUDGE
        y = yu * u[n] + yv * v[n] + yw * w[n]
        z = zu * u[n] + zv * v[n] + zw * w[n]
        down[n] = _angle(np.sqrt(x * x + y * y), z) * per_theta
        along[n] = (_angle(y, x) + _PI) * per_phi
    nodes, stride = table.reshape(-1), np.uint64(parts)
    below = np.uint64(columns) * stride
    for n in range(len(u)):
        row, column = max(min(int(down[n]), rows - 2), 0), max(min(int(along[n]), columns - 2), 0)
        p, q = down[n] - np.float32(row), along[n] - np.float32(column)
        first = np.uint64(row * columns + column) * stride
        for part in range(stride):
            at = first + np.uint64(part)
            near = nodes[at] + (nodes[at + stride] - nodes[at]) * q
            far = nodes[at + below] + (nodes[at + below + stride] - nodes[at + below]) * q
            found[part, n] = near + (far - near) * p
    return found


# The helpers' digest, for Numba's cache: 8626ee75
