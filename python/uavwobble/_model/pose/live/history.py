"""What a live flight has played, and the plan that flies it again."""

from __future__ import annotations

import math
import warnings
from collections import deque
from typing import NamedTuple

import numpy as np

from ...._base.checks import Array
from ...._base.seeds import Seeds
from ..course import FlightPlan
from ..rotation import euler_angles, product, quaternions
from ..track import Track
from ..wobble import Recorded, Still
from .course import POSITION, QUATERNION, TIME, VELOCITY, interpolate

#: That is 8 MB of nodes: 22 minutes at 50 poses a second.
CHUNK, _CHUNKS, _JUMPS = 128, 512, 1024
_BRIDGE_S, _BRIDGE_MPS = 1.0, 100.0
MOST_ATTITUDES = 1 << 20
#: Of the saved attitude. A lean sets in abruptly at a pose, however rare the poses are.
_LONGEST_STEP_S = 0.005


class Jump(NamedTuple):
    """At `time_s` the curve was moved by `shift_m`, after `gap_s` without a pose."""

    time_s: float
    gap_s: float
    shift_m: Array


class FlightRecord(NamedTuple):
    """The track counts from `start_m`. Both it and the attitude have the stream's times."""

    start_m: Array
    track: Track
    attitude: Recorded


class FlightHistory:
    """The latest nodes and jumps. Older ones are forgotten."""

    def __init__(self) -> None:
        self.jumps: deque[Jump] = deque(maxlen=_JUMPS)
        self._chunks: deque[Array] = deque(maxlen=_CHUNKS)

    def keep(self, nodes: Array) -> None:
        if self._chunks and len(self._chunks[-1]) < CHUNK:
            nodes = np.concatenate([self._chunks.pop(), nodes])
        self._chunks.append(nodes.copy())

    def replay(self, recent: Array, until_s: float) -> FlightRecord:
        """The flight up to `until_s`. `recent` follows what is kept.

        A track cannot jump, so it flies each jump in the time before it, with a warning.
        """
        nodes = np.concatenate([*self._chunks, recent])
        if len(self.jumps) == _JUMPS:
            nodes = nodes[nodes[:, TIME] >= self.jumps[0].time_s]
        nodes = nodes[: max(int(np.searchsorted(nodes[:, TIME], until_s)) + 1, 2)]
        times = nodes[:, TIME]
        if len(self.jumps) == _JUMPS or len(self._chunks) == _CHUNKS:
            warnings.warn(f"the live flight is kept only from {times[0]:.1f} s on", stacklevel=3)
        if jumps := [jump for jump in self.jumps if jump.time_s > times[0]]:
            warnings.warn(
                f"the live flight jumped {len(jumps)} time(s), first at {jumps[0].time_s:.1f} s. "
                "Its track flies there instead, with a Doppler shift that the stream did not have",
                stacklevel=3,
            )
        for time_s, gap_s, shift_m in jumps:
            span_s = max(gap_s, _BRIDGE_S, math.hypot(*shift_m) / _BRIDGE_MPS)
            part = nodes[slice(*np.searchsorted(times, [time_s - span_s, time_s]))]
            u = (part[:, :1] - time_s) / span_s + 1
            part[:, POSITION] += shift_m * u**2 * (3 - 2 * u)
            part[:, VELOCITY] += shift_m * 6 * u * (1 - u) / span_s
        step_s = min(np.median(np.diff(times)) / 4, _LONGEST_STEP_S)
        count = min((times[-1] - times[0]) / step_s, MOST_ATTITUDES)
        even = np.linspace(times[0], times[-1], round(count) + 1)
        roll, pitch, yaw = np.degrees(euler_angles(interpolate(nodes, even)[:, QUATERNION]))
        start_m = nodes[0, POSITION]
        track = Track(times, nodes[:, POSITION] - start_m, velocity_mps=nodes[:, VELOCITY])
        return FlightRecord(start_m, track, Recorded(even, roll, pitch, yaw, "hold"))


#: A spline follows a swing to 1e-4 with 14 samples a cycle, which is this many of a knot's steps.
_STEPS_A_SAMPLE = 8


def replay_plan(
    plan: FlightPlan, flown: FlightRecord, turns: bool, seeds: Seeds, samp_rate: float
) -> FlightPlan:
    """`plan` with what was flown. If that `turns`, its attitude and the wobble become one log."""
    north, east, down = flown.start_m.tolist()
    start_m = north, east, down
    moved = plan._replace(position_m=start_m, velocity_mps=(0.0, 0.0, 0.0), track=flown.track)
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
