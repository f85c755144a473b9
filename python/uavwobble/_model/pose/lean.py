"""The attitude that an aircraft needs in order to fly its course.

Vectors are (3, times), north, east and down. Angles are in radians.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.checks import Array, Limit, Vector
from ..._base.parameters import Declared, parameter
from .rotation import quaternions

GRAVITY_MPS2 = 9.81
#: Velocity and acceleration are central differences that reach this far to either side.
REACH_S = 0.3
#: Slower than this through the air, a wing is not borne by it, and its nose comes back to level.
FLYING_MPS = 5.0
#: However fast it sinks, an aircraft keeps this much lift, so it never turns over.
_LEAST_LIFT_MPS2 = 0.2 * GRAVITY_MPS2


@dataclass(frozen=True)
class Airframe(Declared):
    """Leans the aircraft as its course and a steady wind demand. Wobble turns it further.

    With the velocity v, the acceleration a, the wind w and gravity g, a multirotor's thrust lies
    along a + drag (v - w) - g, and its nose points as the track's `face` says. A fixed wing points
    along v - w, and banks so that a - g has no sideways part. A flight log's attitude already holds
    the lean, and gets none.
    """

    # fmt: off
    kind: str = parameter(
        "multirotor", "Airframe", "leans the aircraft as its course demands",
        choices={"multirotor": "Multirotor", "fixed_wing": "Fixed wing"},
        flags=("--airframe", "--airframe-kind"))
    drag_per_s: float = parameter(
        0.15, "Drag", "a multirotor's deceleration over its airspeed", Limit(0, 10, "1/s"))
    wind_mps: Vector = parameter(
        (0.0, 0.0, 0.0), "Wind", "the air's velocity; a north wind is negative",
        Limit(-100, 100, "m/s"), parts="north, east, down")
    # fmt: on


def attitude(
    airframe: Airframe, velocity: Array, acceleration: Array, heading: Array | float
) -> Array:
    """Quaternions, (times, 4). `heading` is a multirotor's yaw, and roughly where a wing flies."""
    cos, sin = np.cos(heading), np.sin(heading)
    air = _ahead(velocity - np.array(airframe.wind_mps)[:, None], cos, sin)
    force = _ahead(acceleration, cos, sin)
    force[2] -= GRAVITY_MPS2
    if airframe.kind == "multirotor":
        forward, right, down = force + airframe.drag_per_s * air
        up = np.maximum(-down, _LEAST_LIFT_MPS2)
        roll, pitch = np.arctan2(right, np.hypot(forward, up)), -np.arctan2(forward, up)
        return quaternions(roll, pitch, heading + 0 * roll)
    forward = np.maximum(air[0], FLYING_MPS)
    right, down = air[1:] * np.clip(air[0] / FLYING_MPS, 0, 1)
    crab, pitch = np.arctan2(right, forward), -np.arctan2(down, np.hypot(forward, right))
    forward, right, down = _ahead(force, np.cos(crab), np.sin(crab))
    up = np.maximum(-down * np.cos(pitch) - forward * np.sin(pitch), _LEAST_LIFT_MPS2)
    return quaternions(np.arctan2(right, up), pitch, heading + crab)


def _ahead(vectors: Array, cos: Array | float, sin: Array | float) -> Array:
    """Forward, right and down for the heading that has this cosine and sine."""
    north, east, down = vectors
    return np.array([cos * north + sin * east, cos * east - sin * north, down])


def live_lean(airframe: Airframe) -> Callable[[Sequence[float], Sequence[float]], list[float]]:
    """For one live flight: from a velocity and an acceleration to a quaternion.

    A multirotor faces north. A wing that stops keeps the heading that it had.
    """
    heading = 0.0

    def lean(velocity: Sequence[float], acceleration: Sequence[float]) -> list[float]:
        nonlocal heading
        if airframe.kind == "fixed_wing" and math.hypot(*velocity[:2]) > 1:
            heading = math.atan2(velocity[1], velocity[0])
        motion = np.array([velocity, acceleration], float)[:, :, None]
        return list(attitude(airframe, motion[0], motion[1], heading)[0].tolist())

    return lean
