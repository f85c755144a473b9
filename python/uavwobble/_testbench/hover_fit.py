"""Finds hovering in a log's attitude, and fits Gaussian wobble to it."""

from __future__ import annotations

import numpy as np
import scipy.ndimage

from .._model.checks import Array
from .._model.wobble import Gaussian, Recorded

_WINDOW_S = 4.0
_SHORTEST_S = 5.0
#: A UAV on the ground moves less than this (RMS), and one that manoeuvres more.
_WOBBLE_DEG = 0.1, 2.5
_TREMBLE_DEG = 0.02
_MOST_TILT_DEG = 10.0
_MOST_YAW_DEG = 5.0
_MOST_SAMPLES = 1 << 21


def evenly_spaced(log: Recorded) -> tuple[float, Array]:
    """The log's usual interval, and its unwrapped attitude in degrees at that interval."""
    length = log.time_s[-1] - log.time_s[0]
    step = max(float(np.median(np.diff(log.time_s))), length / _MOST_SAMPLES)
    times = np.arange(int(length / step) + 1) * step
    return step, np.degrees(np.unwrap(log.attitude_at(times)))


def find_hovers(log: Recorded) -> list[tuple[float, float]]:
    """(start, end) of each stretch that is nearly level, keeps its heading, and wobbles a little.

    Attitude alone cannot tell a hover from slow, steady flight, or from a UAV held in the hand.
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
    for gap in np.flatnonzero(np.diff(log.time_s) > max(1.0, 3 * step)):
        first, last = (log.time_s[gap : gap + 2] - log.time_s[0]) / step
        good[int(first) : int(last) + 1] = False
    edges = np.flatnonzero(np.diff(np.r_[False, good, False])).reshape(-1, 2) - [0, 1]
    return [(start, end) for start, end in (edges * step).tolist() if end - start >= _SHORTEST_S]


def fit_gaussian(log: Recorded) -> Gaussian:
    """The wobble with the log's RMS roll and pitch, whose band best matches how fast they change.

    Yaw mostly drifts, more slowly than that band allows. Its RMS is cut to keep its speed.
    """
    step, angles = evenly_spaced(log)
    if angles.shape[1] < 16:
        raise ValueError("a fit needs at least 16 attitude samples")
    rms = angles.std(axis=1)
    fitted = slice(2) if rms[:2].any() else slice(3)
    if not rms.max() > 1e-9:
        raise ValueError("the attitude does not change, so there is no wobble to fit")
    lags = np.unique(np.geomspace(1, angles.shape[1] / 4, 60).astype(int))
    changes = np.array([np.mean((angles[:, k:] - angles[:, :-k]) ** 2, axis=1) for k in lags]) / 2
    lost = changes[:, fitted].sum(axis=1) / np.sum(rms[fitted] ** 2)  # 1 - correlation
    # The coherence time depends on the lags up to where the correlation has mostly gone.
    used = max(int(np.argmax(np.r_[lost, 1] > 0.8)) + 1, 2)
    times, lost, changes = lags[:used] * step, np.maximum(lost[:used], 1e-12), changes[:used]
    high = np.geomspace(0.1 / (step * angles.shape[1]), min(0.5 / step, 1e4), 400)[:, None, None]
    low = high * np.linspace(0, 0.95, 20)[:, None]
    model = 1 - np.sinc((high - low) * times) * np.cos(np.pi * (high + low) * times)
    misfit = (np.log(np.maximum(model, 1e-12) / lost) ** 2 * np.sqrt(lost)).sum(axis=2)
    i, k = np.unravel_index(misfit.argmin(), misfit.shape)
    rms[2] = min(rms[2], np.sqrt(changes[:, 2].sum() / model[i, k].sum()))
    roll, pitch, yaw, lowest, highest = (
        float(f"{value:.3g}") for value in (*rms.clip(0, 90), low[i, k, 0], high[i, 0, 0])
    )
    return Gaussian((roll, pitch, yaw), (lowest, highest))
