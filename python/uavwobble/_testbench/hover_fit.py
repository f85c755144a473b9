"""Fits Gaussian wobble to a window of a log.

A channel decorrelates by how much things change over a lag, so that is what the fit matches. Real
hovers are gusty and their axes move together, which a Gaussian process cannot copy. So the fit is
then corrected, until its channel decorrelates when that of the replay does.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.fft

from .. import theory
from .._base.checks import Array
from .._model.pose.wobble import Gaussian, Recorded
from .._model.scenario import Scenario
from .hover_finder import evenly_spaced

#: The fit is corrected for these carriers, and for the scenario's own.
_CARRIERS_HZ = 6e9, 60e9
#: Each band costs the stream as much as a flat spectrum does.
_MOST_BANDS = 8
#: No channel notices a change of this size: 0.01 degrees.
_FLOOR_DEG2 = 1e-4


def is_long_enough(log: Recorded, coherence_time_s: float) -> bool:
    return bool(100 * coherence_time_s <= log.time_s[-1] - log.time_s[0])


def fit_gaussian(replay: Scenario, threshold: float) -> Gaussian:
    """Wobble with about the RMS and the spectrum of the scenario's `Recorded` wobble."""
    log = replay.wobble
    assert isinstance(log, Recorded)
    step, angles = evenly_spaced(log)
    if angles.shape[1] < 16:
        raise ValueError("a fit needs at least 16 attitude samples")
    if not angles.std(axis=1).max() > 1e-9:
        raise ValueError("the attitude does not change, so there is no wobble to fit")
    shape, still = _Shape(step, angles), replace(replay, drift=None, track=None)
    targets = aims(still, log.time_s[-1] - log.time_s[0], threshold, _CARRIERS_HZ, fine=True)
    lags, _, losses = np.reshape(targets, (-1, 3)).T
    weights = np.array([8.0 if is_long_enough(log, lag / 1.3) else 2.0 for lag in lags])
    factors, tried = np.ones(len(targets)), []
    for _ in range(6):
        fit = replace(still, wobble=shape.fit(lags, weights, factors))
        short = losses / [loss(fit, lag, carrier) for lag, carrier, _ in targets]
        tried.append((float(np.sum((weights * np.log(short)) ** 4)), fit.wobble))
        if np.all(np.abs(short - 1) < 0.02):
            break
        factors = (factors * short).clip(0.3, 3)
    wobble = min(tried, key=lambda attempt: attempt[0])[1]
    assert isinstance(wobble, Gaussian)
    return wobble


def loss(scenario: Scenario, lag_s: float, carrier_hz: float) -> float:
    """-ln |ACF|, which grows about as the variance of the phase's change."""
    acf = theory.acf(replace(scenario, carrier_hz=carrier_hz), lag_s)
    return -math.log(np.clip(abs(acf), 1e-3, 1 - 1e-6))


def aims(
    replay: Scenario, length_s: float, threshold: float, span_hz: tuple[float, float], fine: bool
) -> list[tuple[float, float, float]]:
    """Lags, each with the carrier at which it is about the coherence time, and the loss there."""
    carriers = (*span_hz, replay.carrier_hz)
    low, high, wanted = min(carriers) / 1.2, min(max(carriers) * 1.2, 1e12), -math.log(threshold)
    targets, carrier, lag = [], high, length_s / 8
    while lag > 1e-4:
        for _ in range(4):
            lost = loss(replay, lag, tried := carrier)
            carrier = float(np.clip(carrier * math.sqrt(wanted / lost), low, high))
            if abs(carrier / tried - 1) < 0.1:
                break
        if 0.5 < lost / wanted < 2:
            targets.append((lag, tried, lost))
        elif lost < wanted / 8:
            break
        lag /= 1.12 if fine and lag < length_s / 60 and 0.5 < lost / wanted < 2 else 1.4
    return targets[::-1]


def _lost(edges: Array, lags: Array) -> Array:
    """One less the correlation of each flat band: (bands, lags)."""
    low, high = edges[:-1, None], edges[1:, None]
    return 1 - np.sinc((high - low) * lags) * np.cos(np.pi * (high + low) * lags)


class _Shape:
    """The spectrum of evenly spaced angles, in a few flat bands."""

    def __init__(self, step: float, angles: Array) -> None:
        count = angles.shape[1]
        self._lines = (scipy.fft.dct(angles, norm="ortho")[:, 1:] ** 2 / count).clip(1e-30)
        self._hertz = np.arange(1, count) / (2 * count * step)
        self._limits = np.r_[0, self._hertz + self._hertz[0] / 2]
        self._below = np.cumsum(np.c_[np.zeros(3), self._lines], axis=1)
        self._lags = np.geomspace(step / 2, count * step / 8, 40)
        self._changes = self._changes_over(self._lags)
        self._floor = min(_FLOOR_DEG2, 1e-3 * self._lines.sum())
        # What is left at the top would only make the stream slow.
        above = np.cumsum(self._lines.sum(axis=0)[::-1])[::-1]
        top = min(self._hertz[above > self._floor / 4][-1] + self._hertz[0] / 2, 1e4)
        quarters = np.arange(max(4 * math.log2(top / self._hertz[0]) - 4, 1))  # of an octave
        edges = np.unique([0, *rounded(top * 2 ** (-quarters / 4))])
        while len(edges) > _MOST_BANDS + 1:
            edges = min((np.delete(edges, k) for k in range(1, len(edges) - 1)), key=self._misfit)
        self._edges = edges

    def _changes_over(self, lags: Array) -> Array:
        """Half the mean square change of each angle: (3, lags)."""
        parts = [self._lines @ (1 - np.cos(math.tau * self._hertz * lag)) for lag in lags]
        return np.reshape(parts, (-1, 3)).T

    def _power(self, edges: Array) -> Array:
        """(3, bands). Each line is spread over the frequencies around it."""
        return np.diff([np.interp(edges, self._limits, axis) for axis in self._below]).clip(1e-30)

    def _misfit(self, edges: Array) -> float:
        model = self._power(edges) @ _lost(edges, self._lags)
        errors = np.log((model + self._floor) / (self._changes + self._floor))
        return float(np.sum(errors**2 * self._weights))

    @property
    def _weights(self) -> Array:
        """An axis counts as much as it moves."""
        return np.sqrt(self._changes / self._changes.sum(axis=0))

    def fit(self, aimed_s: Array, weights: Array, factors: Array) -> Gaussian:
        """The changes over the rising lags `aimed_s` count more, and grow by `factors`."""
        from scipy.optimize import least_squares  # slow to import

        lags = np.r_[self._lags, aimed_s]
        wanted = np.c_[self._changes, self._changes_over(aimed_s)]
        if len(aimed_s):  # beyond the last, the correction fades, so that the RMS stays
            known = np.log(np.r_[aimed_s, 3 * aimed_s[-1]])
            wanted *= np.interp(np.log(lags), known, np.r_[factors, 1])
        lost, start = _lost(self._edges, lags), self._power(self._edges)
        weights = np.r_[np.ones(len(self._lags)), weights]

        def errors(logs: Array, axis: int) -> Array:
            power = start[axis] * np.exp(logs)
            changes = np.log((power @ lost + self._floor) / (wanted[axis] + self._floor))
            return np.r_[
                weights * changes, 15 * np.log(power.sum() / start[axis].sum()), 0.1 * logs
            ]

        level = np.zeros(start.shape[1])
        logs = [least_squares(errors, level, bounds=(-9, 9), args=(axis,)).x for axis in range(3)]
        power = start * np.exp(logs)
        roll, pitch, yaw = rounded(np.sqrt(power.sum(axis=1)).round(9).clip(0, 90))
        rows = np.c_[self._edges[:-1], (power / np.diff(self._edges)).T]
        spectrum = tuple(rounded(row) for row in rows)
        return Gaussian((roll, pitch, yaw), (0.0, float(self._edges[-1])), spectrum)


def rounded(values: Array, digits: int = 3) -> tuple[float, ...]:
    return tuple(float(f"{value:.{digits}g}") for value in values)
