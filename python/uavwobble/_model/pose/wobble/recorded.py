"""Attitude replayed from samples, such as those of a flight log."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._base import checks
from ...._base.checks import Array
from ...._base.lazy import once
from ...._base.maths import Spline, node_slopes
from ...._base.seeds import WOBBLE, Seeds
from ..rotation import euler_angles, quaternions
from .base import Attitude, AttitudeDraw, Wobble, smooth_step_s

#: An interval this many times the usual one is a gap.
GAP_FACTOR = 5.0
#: As a share of the log. At longer lags only its two ends are compared, and chance decides.
LONGEST_LAG = 0.8

_COLUMNS = ("time_s", "roll_deg", "pitch_deg", "yaw_deg")


@dataclass(frozen=True, eq=False, repr=False)
class Recorded(Wobble):
    """Attitude as given, joined by a cubic spline on its quaternions.

    A continuous flight starts at the first sample. Each epoch starts at a random time, and theory
    averages over those times.

    Args:
        time_s: increasing times, which may be unevenly spaced.
        roll_deg, pitch_deg, yaw_deg: yaw-pitch-roll angles at those times; one number is constant.
        at_end: "repeat" swings smoothly back to the first sample, "hold" keeps the last.
    """

    name = "recorded"
    three_axis = True

    time_s: Array
    roll_deg: Array
    pitch_deg: Array
    yaw_deg: Array
    at_end: str = "repeat"

    def __post_init__(self) -> None:
        checks.choice("at_end", self.at_end, ("repeat", "hold"))
        time_s = _column("time_s", self.time_s, 1e12, "s", None)
        if len(time_s) < 2:
            raise ValueError(f"time_s must hold at least 2 times in s, not {len(time_s)}")
        stalls = np.flatnonzero(np.diff(time_s) < 1e-9)
        if len(stalls):
            at = stalls[0] + 1
            raise ValueError(f"time_s must increase, but item {at} is {time_s[at]:g} s")
        checks.store(self, time_s=time_s)
        for name in _COLUMNS[1:]:
            angles = _column(name, getattr(self, name), 1e6, "deg", len(time_s))
            checks.store(self, **{name: angles})

    def __repr__(self) -> str:
        return f"Recorded({len(self.time_s)} samples over {self._duration:g} s, {self.at_end!r})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Recorded) or self.at_end != other.at_end:
            return False
        pairs = ((getattr(self, name), getattr(other, name)) for name in _COLUMNS)
        return self is other or all(np.array_equal(*pair) for pair in pairs)

    def __hash__(self) -> int:
        return hash((len(self.time_s), self._duration, self.at_end))

    @property
    def _duration(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    @once
    def _spline(self) -> Spline:
        time = self.time_s - self.time_s[0]
        points = quaternions(*np.radians([self.roll_deg, self.pitch_deg, self.yaw_deg]))
        # q and -q are one rotation. Keeping neighbours on one side takes yaw through its wrap.
        flipped = np.cumsum((points[1:] * points[:-1]).sum(axis=1) < 0) % 2 == 1
        points[1:][flipped] *= -1
        slopes = node_slopes(time, points)
        intervals = np.diff(time)
        usual = float(np.median(intervals))
        if self.at_end == "repeat":
            side = 1.0 if points[0] @ points[-1] >= 0 else -1.0
            distance = float(np.linalg.norm(side * points[0] - points[-1]))
            speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / intervals
            speed = math.sqrt(np.mean(speeds**2))
            back = max(usual, 1.5 * distance / speed if speed > 0 else 0.0)
            time = np.append(time, time[-1] + back)
            points, slopes = (np.vstack([rows, side * rows[0]]) for rows in (points, slopes))
        # In a gap the attitude coasts to rest first, or the spline would swing far out.
        before = np.flatnonzero(np.diff(time) > GAP_FACTOR * usual)
        edges = np.stack([before, before + 1], axis=1).ravel()
        coast, places = np.tile([usual, -usual], len(before)), np.repeat(before + 1, 2)
        return Spline(
            np.insert(time, places, time[edges] + coast),
            np.insert(points, places, points[edges] + slopes[edges] * coast[:, None] / 2, axis=0),
            np.insert(slopes, places, 0.0, axis=0),
        )

    @once
    def _peak_motion(self) -> tuple[float, float]:
        """The largest angular rate and acceleration."""
        rate, acceleration = self._spline.peaks()
        return 2 * rate, 2 * acceleration

    def attitude_at(self, t: Array) -> Attitude:
        end = self._spline.times[-1]
        within = t % end if self.at_end == "repeat" else np.clip(t, 0, end)
        return euler_angles(self._spline(within))

    def fly(self, seeds: Seeds, samp_rate: float, length: int | None) -> AttitudeDraw:
        if length is None:
            return _Replay(self, samp_rate, 0.0)
        room = max(self._duration - length / samp_rate, 0.0)
        return _Replay(self, samp_rate, room * seeds.rng(WOBBLE).random())

    def step_s(self, kappa: float, doppler_rad_s: float) -> float:
        rate, acceleration = self._peak_motion
        return smooth_step_s((kappa + 1) * rate + doppler_rad_s, (kappa + 10) * acceleration)

    def horizon_s(self, kappa: float) -> float:
        return LONGEST_LAG * self._duration

    def pairs(self, u: Array, t: float | None, lag: float) -> tuple[Attitude, Attitude]:
        looped = t is None and self.at_end == "repeat"  # the way back is part of the flight
        start = u[0] * (self._spline.times[-1] if looped else max(self._duration - lag, 0.0))
        return self.attitude_at(start), self.attitude_at(start + lag)


def _column(name: str, values: Any, largest: float, unit: str, length: int | None) -> Array:
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a sequence of numbers in {unit}") from None
    if length is not None and column.ndim == 0:
        column = np.full(length, column)
    if column.ndim != 1 or length not in (None, len(column)):
        raise ValueError(f"{name} must hold one number in {unit} a sample, not {column.shape}")
    if not np.all(np.abs(column) <= largest):
        raise ValueError(f"{name} must be finite and within ±{largest:g} {unit}")
    column.flags.writeable = False
    return column


@dataclass
class _Replay(AttitudeDraw):
    recorded: Recorded
    samp_rate: float
    start_s: float

    def at(self, times: Array) -> Attitude:
        return self.recorded.attitude_at(self.start_s + times)
