"""Fits a drift to the track of a window of a log.

As for wobble, the fit matches how far the UAV moves within a lag, and is then corrected until its
channel decorrelates when that of the replay does.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._base.checks import Array
from .._model.pose.drift import Drift
from .._model.pose.track import Track
from .._model.scenario import Scenario
from .hover_finder import MOST_SPEED_MPS
from .hover_fit import aims, loss, rounded

#: The fit is corrected for these carriers, and for the scenario's own.
_CARRIERS_HZ = 2.4e9, 60e9
#: No channel notices a change of this size: 0.1 mm.
_FLOOR_M2 = 1e-8
_STARTS = 1500


def fit_drift(replay: Scenario, fit: Scenario, threshold: float) -> Scenario:
    """`fit`, with the wander of the replay's track about its steady velocity."""
    track = replay.track
    assert track is not None
    fit = replace(fit, drift=None, track=None)
    steady = (track.position_m[-1] - track.position_m[0]) / track.duration_s
    if np.linalg.norm(steady) > MOST_SPEED_MPS:  # no hover, so the fit travels too
        north, east, down = (steady + fit.velocity_mps).round(2).tolist()
        fit = replace(fit, velocity_mps=(north, east, down))
    targets = aims(replay, track.duration_s, threshold, _CARRIERS_HZ, fine=False)
    rest = np.array([loss(fit, lag, carrier) for lag, carrier, _ in targets])
    lags, _, losses = np.reshape(targets, (-1, 3)).T
    shares = (1 - rest / losses).clip(0, 1)  # where the wobble does it all, the logged size stays
    shape, factors, tried = _Moves(track, lags, threshold), np.ones(len(lags)), []
    weights = shares * np.where(lags < track.duration_s / 30, 8, 3)
    for _ in range(4):
        drifting = replace(fit, drift=shape.fit(weights, factors))
        short = losses / [loss(drifting, lag, carrier) for lag, carrier, _ in targets]
        tried.append((float(np.sum((weights * np.log(short)) ** 4)), drifting))
        if np.all(np.abs(short - 1) * shares < 0.04):
            break
        factors = (factors * short**shares).clip(0.3, 3)
    return min(tried, key=lambda attempt: attempt[0])[1]


def _gaussian_change(steps: Array, threshold: float) -> float:
    """Half the variance of the Gaussian steps that would decorrelate a ray at the same carrier.

    Unlike the steps' own variance, it hardly grows with a short manoeuvre.
    """
    steps = steps - np.median(steps)
    typical = float(np.quantile(np.abs(steps), 0.68))
    if typical < 1e-7:
        return 0.0
    wanted = -math.log(threshold)
    wavenumbers = math.sqrt(2 * wanted) / typical * np.geomspace(0.25, 4, 17)
    kept = np.abs(np.exp(1j * np.outer(wavenumbers, steps)).mean(axis=1))
    losses = np.maximum.accumulate(-np.log(kept.clip(1e-3, 1 - 1e-12)))
    return wanted / math.exp(2 * np.interp(math.log(wanted), np.log(losses), np.log(wavenumbers)))


class _Moves:
    """How far a track moves within a lag, which a slow and a fast flat band are fitted to."""

    def __init__(self, track: Track, aimed_s: Array, threshold: float) -> None:
        length, step = track.duration_s, float(np.median(np.diff(track.time_s)))
        self._aimed, self._nyquist_hz = aimed_s, min(0.5 / step, 1e3)
        self._lags = np.r_[np.geomspace(min(step / 4, length / 64), length / 8, 16), aimed_s]
        changes = []
        for lag in self._lags:
            times = np.linspace(0, length - lag, _STARTS)
            steps = track.position_at(times + lag) - track.position_at(times)
            changes.append([_gaussian_change(axis, threshold) for axis in steps.T])
        self._changes = np.transpose(changes)
        times = np.linspace(0, length, _STARTS)
        places = track.position_at(times)
        line = np.polynomial.polynomial.polyfit(times, places, 1)
        self._rms = (places - line[0] - np.outer(times, line[1])).std(axis=0)

    def fit(self, weights: Array, factors: Array) -> Drift:
        """The changes over the aimed lags count by `weights`, and grow by `factors`."""
        wanted = self._changes
        if len(factors):
            wanted = wanted * np.interp(np.log(self._lags), np.log(self._aimed), factors)
        weights = np.r_[np.full(len(self._lags) - len(weights), 0.5), weights]
        axes = [self._axis(*pair, weights) for pair in zip(wanted, self._rms)]
        slow, fast = (np.array([*map(rounded, part)]) for part in np.transpose(axes, (1, 2, 0)))
        # The slow part is what the whole leaves, so the whole needs more digits.
        whole = [rounded(row, 6) for row in np.hypot(slow, fast)]
        return Drift(*((a, b, c) for a, b, c in (*whole, *fast.tolist())))

    def _axis(self, wanted: Array, rms: float, weights: Array) -> Array:
        """Rows of the slow and the fast part's RMS distance and speed. One may be enough."""
        from scipy.optimize import least_squares  # slow to import

        parts = np.zeros((2, 2))
        if min(rms, math.sqrt(wanted.max())) < 1e-6:
            return parts

        def errors(logs: Array) -> Array:
            sizes, bands = np.exp(logs).reshape(-1, 2).T
            model = sizes**2 @ (1 - np.sinc(2 * np.outer(bands, self._lags)))
            misses = weights * np.log((model + _FLOOR_M2) / (wanted + _FLOOR_M2))
            return np.r_[misses, 2 * np.log(np.linalg.norm(sizes) / rms)]

        def solved(*start: float) -> tuple[float, list[float]]:
            low, high = np.log(
                np.tile([[1e-7, 1e-4], [50, 2 * self._nyquist_hz + 1]], len(start) // 2)
            )
            logs = np.log(start).clip(low + 0.01, high - 0.01)
            found = least_squares(errors, logs, bounds=(low, high), ftol=1e-3, max_nfev=40)
            return found.cost, np.exp(found.x).tolist()

        speed = math.sqrt(2 * wanted[0] + 1e-14) / self._lags[0]
        cost, one = solved(rms, math.sqrt(3) / math.tau * speed / rms)
        cost_of_two, two = min(
            solved(rms, one[1] / 2, speed / (5 * hertz), hertz)
            for hertz in self._nyquist_hz / np.array([2, 10])
        )
        sizes, bands = np.reshape(one if cost < 0.5 + 1.3 * cost_of_two else two, (-1, 2)).T
        speeds = (sizes * bands * math.tau / math.sqrt(3)).clip(0, 50)
        parts[: len(sizes)] = np.c_[sizes, speeds][np.argsort(bands)]
        return parts
