"""Finds hovering in a log."""

from __future__ import annotations

import numpy as np
import scipy.ndimage

from .._base.checks import Array
from .._formats.flight_logs.blend import Flown
from .._model.pose.wobble import Recorded

_WINDOW_S = 4.0
_SHORTEST_S = 5.0
#: A UAV on the ground moves less than this (RMS), and one that manoeuvres more.
_WOBBLE_DEG = 0.1, 2.5
_TREMBLE_DEG = 0.02
_MOST_TILT_DEG = 10.0
_MOST_YAW_DEG = 5.0
MOST_SPEED_MPS = 0.5
_MOST_SAMPLES = 1 << 21


def evenly_spaced(log: Recorded) -> tuple[float, Array]:
    """The log's usual interval, and its unwrapped attitude in degrees at that interval."""
    length = log.time_s[-1] - log.time_s[0]
    step = max(float(np.median(np.diff(log.time_s))), length / _MOST_SAMPLES)
    times = np.arange(int(length / step) + 1) * step
    return step, np.degrees(np.unwrap(log.attitude_at(times)))


def find_hovers(log: Recorded, flown: Flown | None) -> list[tuple[float, float]]:
    """(start, end) of each stretch that is nearly level and still, and wobbles a little.

    Without `flown`, a hover cannot be told from slow, steady flight.
    """
    step, angles = evenly_spaced(log)
    width = max(round(_WINDOW_S / step), 3) | 1

    def average(values: Array) -> Array:
        return scipy.ndimage.uniform_filter1d(values, width, mode="reflect")

    mean = average(angles)
    spread = np.sqrt(np.maximum(average(angles**2) - mean**2, 0))
    wobble, (least, most) = spread[:2].max(axis=0), _WOBBLE_DEG
    level = np.cos(np.radians(mean[:2])).prod(axis=0) > np.cos(np.radians(_MOST_TILT_DEG))
    good = level & (wobble > least) & (wobble < most) & (spread[2] < _MOST_YAW_DEG)
    # On the ground the attitude drifts, and may be bumped. In the air it trembles most of the time.
    trend = scipy.ndimage.uniform_filter1d(angles[:2], max(width // 4, 3) | 1, mode="nearest")
    trembling = np.abs(angles[:2] - trend).max(axis=0) > _TREMBLE_DEG
    good &= average(trembling.astype(float)) > 0.7
    if flown:
        times = np.arange(len(good)) * step
        places = np.array([np.interp(times, flown.time_s, axis) for axis in flown.position_m.T])
        good &= np.linalg.norm(average(np.gradient(places, step, axis=1)), axis=0) < MOST_SPEED_MPS
    for gap in np.flatnonzero(np.diff(log.time_s) > max(1.0, 3 * step)):
        first, last = (log.time_s[gap : gap + 2] - log.time_s[0]) / step
        good[int(first) : int(last) + 1] = False
    edges = np.flatnonzero(np.diff(np.r_[False, good, False])).reshape(-1, 2) - [0, 1]
    return [(start, end) for start, end in (edges * step).tolist() if end - start >= _SHORTEST_S]
