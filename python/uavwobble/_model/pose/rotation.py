"""Yaw-pitch-roll (ZYX) rotations from the body (forward-right-down) to north-east-down.

These are a few times faster than SciPy's `Rotation` on long arrays, and leave it to the tests as
an independent reference. Angles are in radians, and quaternions are rows of (w, x, y, z).
"""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array


def matrices(attitude: tuple[Array, Array, Array]) -> Array:
    """(3, 3, times). Column j is the body's axis j in the world's frame."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(attitude), np.cos(attitude)
    spsr, spcr = sp * sr, sp * cr
    north = cy * cp, cy * spsr - sy * cr, cy * spcr + sy * sr
    east = sy * cp, sy * spsr + cy * cr, sy * spcr - cy * sr
    down = -sp, cp * sr, cp * cr
    return np.array([north, east, down])


def quaternion_matrices(q: Array) -> Array:
    """`matrices`, of quaternions of any length."""
    w, x, y, z = q.T
    scale = 2 / (w * w + x * x + y * y + z * z)
    sx, sy, sz = scale * x, scale * y, scale * z
    xx, yy, zz = x * sx, y * sy, z * sz
    xy, xz, yz = x * sy, x * sz, y * sz
    wx, wy, wz = w * sx, w * sy, w * sz
    north = 1 - yy - zz, xy - wz, xz + wy
    east = xy + wz, 1 - xx - zz, yz - wx
    down = xz - wy, yz + wx, 1 - xx - yy
    return np.array([north, east, down])


def quaternions(roll: Array, pitch: Array, yaw: Array) -> Array:
    halves = np.array([roll, pitch, yaw]) / 2
    (sr, sp, sy), (cr, cp, cy) = np.sin(halves), np.cos(halves)
    w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    y, z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy
    return np.array([w, x, y, z]).T


def euler_angles(q: Array) -> tuple[Array, Array, Array]:
    """Roll, pitch and yaw of quaternions of any length. It holds at a pitch of ±90 degrees too."""
    w, x, y, z = q.T
    total, difference = np.arctan2(z + x, w - y), np.arctan2(z - x, w + y)
    pitch = 2 * np.arctan2(np.hypot(w + y, z - x), np.hypot(w - y, z + x)) - np.pi / 2
    return wrap(total - difference), pitch, wrap(total + difference)


def product(a: Array, b: Array) -> Array:
    """The quaternions of turning by `b`, then by `a`."""
    (aw, ax, ay, az), (bw, bx, by, bz) = a.T, b.T
    w, x = aw * bw - ax * bx - ay * by - az * bz, aw * bx + ax * bw + ay * bz - az * by
    y, z = aw * by - ax * bz + ay * bw + az * bx, aw * bz + ax * by - ay * bx + az * bw
    return np.array([w, x, y, z]).T


def inverse(q: Array) -> Array:
    """Of unit quaternions."""
    return q * [1, -1, -1, -1]


def wrap(angle: Array) -> Array:
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def directions(aod: Array, azimuth: Array) -> Array:
    """Unit vectors, (rays, 3), at `aod` from straight down and `azimuth` from north."""
    across = np.sin(aod)
    unit = np.stack([across * np.cos(azimuth), across * np.sin(azimuth), np.cos(aod)], axis=-1)
    unit[np.abs(unit) < 1e-15] = 0  # a horizontal ray is then truly deaf to the paper's pitch
    return unit
