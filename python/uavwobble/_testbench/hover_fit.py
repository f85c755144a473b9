"""Finds the hovering in a log, and fits Gaussian wobble and a drift to it.

A channel decorrelates by how much things change over a lag, so that is what the fit matches. Real
hovers are gusty and their axes move together, which a Gaussian process cannot copy. So the fit is
then corrected, until its channel decorrelates when that of the replay does.

As for wobble, the fit matches how far the UAV moves within a lag, and is then corrected until its
channel decorrelates when that of the replay does.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.fft
import scipy.ndimage

from .. import theory
from .._base.checks import Array
from .._formats.flight_logs.blend import Flown
from .._model.pose.drift import Drift
from .._model.pose.track import Track
from .._model.pose.wobble import Gaussian, Recorded
from .._model.scenario import Scenario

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
            of_rms = 15 * np.log(power.sum() / start[axis].sum())
            return np.r_[weights * changes, of_rms, 0.1 * logs]

        level = np.zeros(start.shape[1])
        logs = [least_squares(errors, level, bounds=(-9, 9), args=(axis,)).x for axis in range(3)]
        power = start * np.exp(logs)
        roll, pitch, yaw = rounded(np.sqrt(power.sum(axis=1)).round(9).clip(0, 90))
        rows = np.c_[self._edges[:-1], (power / np.diff(self._edges)).T]
        spectrum = tuple(rounded(row) for row in rows)
        return Gaussian((roll, pitch, yaw), (0.0, float(self._edges[-1])), spectrum)


def rounded(values: Array, digits: int = 3) -> tuple[float, ...]:
    return tuple(float(f"{value:.{digits}g}") for value in values)


#: The fit is corrected for these carriers, and for the scenario's own.
_DRIFT_CARRIERS_HZ = 2.4e9, 60e9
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
    targets = aims(replay, track.duration_s, threshold, _DRIFT_CARRIERS_HZ, fine=False)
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
            bounds = [1e-7, 1e-4], [50, 2 * self._nyquist_hz + 1]
            low, high = np.log(np.tile(bounds, len(start) // 2))
            logs = np.log(start).clip(low + 0.01, high - 0.01)
            found = least_squares(errors, logs, bounds=(low, high), ftol=1e-3, max_nfev=40)
            return found.cost, np.exp(found.x).tolist()

        speed = math.sqrt(2 * wanted[0] + 1e-14) / self._lags[0]
        cost, one = solved(rms, math.sqrt(3) / math.tau * speed / rms)
        fast_hz = self._nyquist_hz / np.array([2, 10])
        cost_of_two, two = min(solved(rms, one[1] / 2, speed / (5 * hz), hz) for hz in fast_hz)
        sizes, bands = np.reshape(one if cost < 0.5 + 1.3 * cost_of_two else two, (-1, 2)).T
        speeds = (sizes * bands * math.tau / math.sqrt(3)).clip(0, 50)
        parts[: len(sizes)] = np.c_[sizes, speeds][np.argsort(bands)]
        return parts
