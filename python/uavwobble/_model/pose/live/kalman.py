"""Position, velocity and acceleration from noisy poses.

It runs for every pose, on three numbers at a time, where floats are several times faster than
arrays.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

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
        self._state = [
            (x + g * dx, y + g * dy, z + g * dz) for g, (x, y, z) in zip(gains, self._state)
        ]
        self._covariance = (
            pp - gp * p,
            pv - gp * v,
            pa - gp * a,
            vv - gv * v,
            va - gv * a,
            aa - ga * a,
        )
