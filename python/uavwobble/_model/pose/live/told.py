"""One pose, checked."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...._base import checks
from ...._base.checks import Limit, Vector
from ..geodesy import Location, location
from .kalman import Floats

FASTEST_MPS = 1000.0
_PLACE, _SPEED = Limit(-1e6, 1e6, "m"), Limit(-FASTEST_MPS, FASTEST_MPS, "m/s")
_ANGLE, _STAMP = Limit(-720, 720, "deg"), Limit(-1e11, 1e11, "s")


class ToldPose(NamedTuple):
    position_m: Vector
    velocity_mps: Vector | None
    quaternion: Floats | None
    time_s: float | None
    #: Where on Earth its metres count from, if the sender says so.
    origin_deg: Location | None


def told_pose(
    position_m: Any,
    velocity_mps: Any = None,
    attitude_deg: Any = None,
    time_s: Any = None,
    origin_deg: Any = None,
) -> ToldPose:
    """Vectors are (north, east, down), and the attitude is (roll, pitch, yaw)."""
    angles = None if attitude_deg is None else _three("attitude_deg", attitude_deg, _ANGLE)
    return ToldPose(
        _three("position_m", position_m, _PLACE),
        None if velocity_mps is None else _three("velocity_mps", velocity_mps, _SPEED),
        None if angles is None else _quaternion(angles),
        None if time_s is None else checks.number("time_s", time_s, _STAMP),
        None if origin_deg is None else location("origin_deg", origin_deg),
    )


def _quaternion(angles_deg: Vector) -> Floats:
    """`rotation.quaternions`, which is ten times slower for a single attitude."""
    halves = [angle * (math.pi / 360) for angle in angles_deg]
    (sr, sp, sy), (cr, cp, cy) = map(math.sin, halves), map(math.cos, halves)
    w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    return w, x, cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy


def _three(name: str, value: Any, limit: Limit) -> Vector:
    """`checks.vector`, with a short cut for three good floats."""
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(items, list | tuple) and len(items) == 3:
        (x, y, z), most = items, limit.high
        if type(x) is type(y) is type(z) is float and abs(x) + abs(y) + abs(z) <= most:
            return x, y, z
    return checks.vector(name, value, limit)
