"""Poses as they are told: checked, put on the stream's clock, and filtered.

It runs for every pose, on three numbers at a time, where floats are several times faster than
arrays.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._base import checks
from ...._base.checks import Limit, Vector
from ..geodesy import Location, location

Floats = Sequence[float]

_JERK_PSD = 12.0  # m²/s⁵: the acceleration wanders by 1.1 m/s² in 0.1 s
_WALK_PSD = 0.01  # m²/s: an autopilot's position strays from the integral of its velocity
_LEAST_NOISE_M, _MOST_NOISE_M, _NOISE_MPS = 0.02, 5.0, 0.02
_UNKNOWN_MPS, _UNKNOWN_MPS2 = 100.0, 5.0
_GATE, _LEAST_JUMP_M = 6.0, 0.25  # the gate is in standard deviations
_LEARNING = 0.05
_ZERO = (0.0, 0.0, 0.0)


class Kalman:
    """A Kalman filter with white jerk, whose three axes share one covariance.

    It learns the positions' noise from the change of its innovations, which a biased velocity does
    not raise. A position outside the gate is a jump: it moves the state, and says nothing of the
    velocity.

    Attributes:
        jumped: whether the last position was a jump.
    """

    def __init__(self, position_m: Floats, velocity_mps: Floats | None, guess_mps: Floats) -> None:
        self.noise_m = _LEAST_NOISE_M
        self.jumped = False
        self._state: Sequence[Floats] = position_m, velocity_mps or guess_mps, _ZERO
        doubt_mps = _NOISE_MPS if velocity_mps else _UNKNOWN_MPS
        #: The upper triangle, row by row, for position, velocity and acceleration.
        self._covariance = self.noise_m**2, 0.0, 0.0, doubt_mps**2, 0.0, _UNKNOWN_MPS2**2
        self._innovation: Floats = _ZERO

    def ahead(self, dt: float) -> Sequence[Floats]:
        """Position, velocity and acceleration after `dt` seconds."""
        if not dt:
            return self._state
        (x, y, z), (u, v, w), (a, b, c) = self._state
        half = dt * dt / 2
        position = x + u * dt + a * half, y + v * dt + b * half, z + w * dt + c * half
        return position, (u + a * dt, v + b * dt, w + c * dt), (a, b, c)

    def update(self, dt: float, position_m: Floats, velocity_mps: Floats | None) -> None:
        self._predict(dt, _WALK_PSD if velocity_mps else 0.0)
        if velocity_mps:
            self._measure(1, velocity_mps, _NOISE_MPS)
        innovation = [told - own for told, own in zip(position_m, self._state[0])]
        miss, (doubt, _, _, vv, va, aa) = math.hypot(*innovation), self._covariance
        gate = max(_GATE * math.sqrt(doubt + self.noise_m**2), _LEAST_JUMP_M)
        again, self.jumped = self.jumped, miss > gate
        if self.jumped:
            if again and not velocity_mps:  # so it is the velocity that has changed
                vv += min(miss / dt, _UNKNOWN_MPS) ** 2
            self._state = position_m, *self._state[1:]
            self._covariance = self.noise_m**2, 0.0, 0.0, vv, va, aa
        else:
            self._measure(0, position_m, self.noise_m)
        change = min(math.dist(innovation, self._innovation) ** 2 / 2, gate**2)
        variance = (1 - _LEARNING) * self.noise_m**2 + _LEARNING * max(change / 3 - doubt, 0.0)
        self.noise_m = min(max(math.sqrt(variance), _LEAST_NOISE_M), _MOST_NOISE_M)
        self._innovation = innovation

    def _predict(self, dt: float, walk_psd: float) -> None:
        """P = F P Fᵀ + Q."""
        self._state = self.ahead(dt)
        pp, pv, pa, vv, va, aa = self._covariance
        half, q = dt * dt / 2, _JERK_PSD * dt
        pp, pv, pa = pp + dt * pv + half * pa, pv + dt * vv + half * va, pa + dt * va + half * aa
        vv, va = vv + dt * va, va + dt * aa
        self._covariance = (
            pp + dt * pv + half * pa + q * half * half / 5 + walk_psd * dt,
            pv + dt * pa + q * dt * half / 4,
            pa + q * half / 3,
            vv + dt * va + q * half * 2 / 3,
            va + q * dt / 2,
            aa + q,
        )

    def _measure(self, row: int, value: Floats, noise: float) -> None:
        pp, pv, pa, vv, va, aa = self._covariance
        p, v, a = (pv, vv, va) if row else (pp, pv, pa)
        total = (v if row else p) + noise**2
        gains = gp, gv, ga = p / total, v / total, a / total
        dx, dy, dz = (told - own for told, own in zip(value, self._state[row]))
        rows = zip(gains, self._state)
        self._state = [(x + g * dx, y + g * dy, z + g * dz) for g, (x, y, z) in rows]
        of_position = pp - gp * p, pv - gp * v, pa - gp * a
        self._covariance = *of_position, vv - gv * v, va - gv * a, aa - ga * a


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


#: A pose may come this much earlier or later than is usual, before the clocks are set anew.
_EARLIEST_S, _LATEST_S = 2.0, 1.0
#: Over a window, the clocks may slip this far. Less is taken out at `_SLEW` seconds a second.
_WINDOW_S, _SLIP_S, _SLEW = 1.0, 0.2, 1e-3
_STUCK = 20  # poses
#: A telemetry radio's queue delays the poses by less than this, and for less long.
_SURE_SLIP_S, _SURE_SPAN_S = 3.0, 30.0


class SenderClock:
    """Says when each pose is due, which is its stamp plus an offset that follows the arrivals.

    A pose that comes with the usual latency is due as it comes. `tell` takes a topic and a warning.
    """

    def __init__(self, tell: Callable[[str, str], None]) -> None:
        self._tell = tell
        self._stamp_s = -math.inf
        self._offset_s = 0.0
        self._stale_s, self._rising, self._dropped = math.inf, 0, 0
        self._slips, self._slow, self._slipped = 0, False, (0.0, 0.0)  # a run's count, way, start
        self._last_slip_s = -math.inf
        self._open_window(0.0, 0.0)

    @property
    def slipping(self) -> bool:
        """Whether the clocks were set anew of late, which then explains late poses and jumps."""
        return self._window[0] < self._last_slip_s + 10 * _WINDOW_S

    def _open_window(self, now_s: float, stamp_s: float) -> None:
        self._window = now_s, stamp_s
        self._least_s, self._most_s = math.inf, -math.inf

    def take(self, now_s: float, stamp_s: float | None) -> tuple[float, float] | None:
        """When this pose is due, and the sender's time since the last; None if it is out of order.

        That time is infinite for a sender that has just started.
        """
        if stamp_s is None:
            stamp_s = now_s - self._offset_s
            if self._stamp_s - _EARLIEST_S < stamp_s < self._stamp_s + 2e-3:
                stamp_s = self._stamp_s + 2e-3  # several poses between the same two samples
        step_s = stamp_s - self._stamp_s
        if step_s < 1e-6:
            if not self._has_restarted(stamp_s):
                return None
            step_s = math.inf
        self._stamp_s, self._stale_s, self._rising, self._dropped = stamp_s, math.inf, 0, 0
        if step_s == math.inf:
            self._offset_s, self._slips = now_s - stamp_s, 0
            self._open_window(now_s, stamp_s)
        else:
            self._follow(now_s, stamp_s)
        return stamp_s + self._offset_s, step_s

    def _has_restarted(self, stamp_s: float) -> bool:
        """One old stamp is a straggler. Several in a row that rise are a new clock."""
        self._rising = self._rising + 1 if stamp_s > self._stale_s else 1
        self._stale_s, self._dropped = stamp_s, self._dropped + 1
        if self._dropped == _STUCK:
            self._tell("stuck", f"time_s does not rise, so {_STUCK} poses in a row were dropped")
        return self._rising >= (2 if stamp_s < self._stamp_s - _LATEST_S else 5)

    def _follow(self, now_s: float, stamp_s: float) -> None:
        early_s = stamp_s + self._offset_s - now_s
        self._least_s, self._most_s = min(self._least_s, early_s), max(self._most_s, early_s)
        span_s = min(now_s - self._window[0], stamp_s - self._window[1])
        if not -_LATEST_S <= early_s <= _EARLIEST_S:
            slip_s = early_s
        elif span_s >= _WINDOW_S:  # what all of the window's poses have in common
            slip_s = max(self._least_s, 0.0) + min(self._most_s, 0.0)
        else:
            return
        if abs(slip_s) > _SLIP_S:
            self._offset_s -= early_s
            self._note_slip(now_s, stamp_s, slip_s > 0)
        else:
            self._offset_s -= math.copysign(min(abs(slip_s), _SLEW * span_s), slip_s)
        self._open_window(now_s, stamp_s)

    def _note_slip(self, now_s: float, stamp_s: float, slow: bool) -> None:
        """Many slips the same way are no accident. A stream that stands still has no ratio."""
        if not self._slips or slow != self._slow or now_s == self._slipped[0]:
            self._slips, self._slow, self._slipped = 0, slow, (now_s, stamp_s)
        self._slips, self._last_slip_s = self._slips + 1, now_s
        stream_s, sender_s = now_s - self._slipped[0], stamp_s - self._slipped[1]
        if self._slips < 3 or (abs(stream_s - sender_s) < _SURE_SLIP_S and stream_s < _SURE_SPAN_S):
            return
        cure = (
            "skips ahead again and again. Slow the sender to that speed (SIM_SPEEDUP, "
            "PX4_SIM_SPEED_FACTOR, or --speed of `uavwobble play`), lower the sample rate"
            if slow
            else "coasts between poses, and is then put back. Pace the stream with a radio or a "
            "Throttle block, check its sample rate"
        )
        self._tell(
            "ratio",
            f"the stream runs at {stream_s / sender_s:.3g} times the speed of the poses' clock "
            f"(time_s, in seconds), so the UAV {cure}, or fly a log as a track",
        )
