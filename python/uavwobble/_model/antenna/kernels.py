"""The compiled twins of `evaluate`. `fast.load` imports this."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._base import fast
from ..._base.checks import Array
from .evaluate import NUDGE, TINY

_ZERO, _ONE, _PI, _HALF_PI = np.array([0, 1, math.pi, math.pi / 2], np.float32)
#: atan(x) / x as a polynomial in x^2, which is within 3e-7 for x up to 1.
_NODES = 0.5 + 0.5 * np.cos((np.arange(8) + 0.5) * math.pi / 8)
_ATAN = tuple(np.polyfit(_NODES, np.arctan(_NODES**0.5) / _NODES**0.5, 7).astype(np.float32))


@fast.kernel("f4(f4, f4)")
def _angle(y: Any, x: Any) -> Any:
    """atan2, in a form that runs on several directions at once."""
    ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + TINY)
    s = ratio * ratio
    a, b, c, d, e, f, g, h = _ATAN
    angle = ratio * (h + s * (g + s * (f + s * (e + s * (d + s * (c + s * (b + s * a)))))))
    angle = _HALF_PI - angle if abs(y) > abs(x) else angle
    return math.copysign(_PI - angle if x < 0 else angle, y)


@fast.kernel("void(f4[:,::1], f4[:,::1], f4[::1], f4, f4, b1, f4[:,::1])")
def polarised(
    unit: Array, frame: Array, size: Array, a: Any, b: Any, beam: bool, field: Array
) -> None:
    (xu, xv, xw), (yu, yv, yw), (zu, zv, zw) = frame[0], frame[1], frame[2]
    u, v, w = unit[0], unit[1], unit[2]
    parts = np.empty((6, len(u)), np.float32)
    x1, y1, z1, x2, y2, z2 = parts[0], parts[1], parts[2], parts[3], parts[4], parts[5]
    for n in range(len(u)):
        x1[n] = xu * u[n] + xv * v[n] + xw * w[n] + NUDGE
        y1[n] = yu * u[n] + yv * v[n] + yw * w[n]
        z1[n] = zu * u[n] + zv * v[n] + zw * w[n]
    for n in range(len(u)):
        x, y, z = x1[n], y1[n], z1[n]
        across = np.sqrt(x * x + y * y + TINY)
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


@fast.kernel("void(f4[:,::1], f4[:,::1], f4[:,:,::1], f4[:,::1])")
def looked_up(unit: Array, frame: Array, table: Array, found: Array) -> None:
    (xu, xv, xw), (yu, yv, yw), (zu, zv, zw) = frame[0], frame[1], frame[2]
    u, v, w = unit[0], unit[1], unit[2]
    rows, columns, parts = table.shape
    per_theta, per_phi = np.float32((rows - 1) / math.pi), np.float32((columns - 1) / math.tau)
    down, along = np.empty(len(u), np.float32), np.empty(len(u), np.float32)
    for n in range(len(u)):
        x = xu * u[n] + xv * v[n] + xw * w[n] + NUDGE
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
