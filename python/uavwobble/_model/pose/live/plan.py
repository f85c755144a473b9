"""A live flight as a plan that flies it again."""

from __future__ import annotations

import numpy as np

from ...._base.seeds import Seeds
from ..course import FlightPlan
from ..rotation import euler_angles, product, quaternions
from ..wobble import Recorded, Still
from .history import MOST_ATTITUDES, FlightRecord

#: A spline follows a swing to 1e-4 with 14 samples a cycle, which is this many of a knot's steps.
_STEPS_A_SAMPLE = 8


def replay_plan(
    plan: FlightPlan, flown: FlightRecord, turns: bool, seeds: Seeds, samp_rate: float
) -> FlightPlan:
    """`plan` with what was flown. If that `turns`, its attitude and the wobble become one log."""
    north, east, down = flown.start_m.tolist()
    moved = plan._replace(
        position_m=(north, east, down), velocity_mps=(0.0, 0.0, 0.0), track=flown.track
    )
    if not (turns and plan.wobble.bounded):
        return moved._replace(airframe=None)
    attitude = flown.attitude
    if not isinstance(plan.wobble, Still):
        first_s, last_s = attitude.time_s[[0, -1]]
        needed = (last_s - first_s) / (_STEPS_A_SAMPLE * plan.wobble.step_s(0.0, 0.0))
        if needed > 2 * MOST_ATTITUDES:
            raise ValueError(
                f"{last_s - first_s:.0f} s of this wobble on top of the poses' attitude are too "
                "many for one log. Set the wobble to Still first"
            )
        count = max(min(round(needed), MOST_ATTITUDES), len(attitude.time_s))
        times = np.linspace(first_s, last_s, count)
        wobble = plan.wobble.fly(seeds, samp_rate, None).at(times)
        turned = product(quaternions(*attitude.attitude_at(times - first_s)), quaternions(*wobble))
        roll, pitch, yaw = np.degrees(euler_angles(turned))
        attitude = Recorded(times, roll, pitch, yaw, "hold")
    return moved._replace(wobble=attitude, airframe=None)
