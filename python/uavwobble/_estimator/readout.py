"""From one stream's sums to its ACF, its coherence time and how far to trust them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.display import seconds_text

OK, WAITING, NEVER_FALLS, UNRESOLVED = "ok", "waiting", "never_falls", "unresolved"

_LEAST_EPOCHS = 16
_LEAST_BINS = 64
#: A fall among lags without data is taken only if they span less than this share of it.
_WIDEST_HOLE = 0.2
#: A fall that spans fewer bins than these is unresolved.
_SHORTEST_BINS = 3
_SHORTEST_BINS_IN_NOISE = 6


@dataclass(frozen=True, eq=False)
class Estimate:
    """What an estimator has found so far.

    Attributes:
        status: "ok"; "waiting" (not enough data yet); "never_falls" (to the threshold, within
            max_lag_s); or "unresolved" (modulated input, noise alone, or a fall that is too fast
            or lies between bursts).
        coherence_time_s: inf if it never falls; NaN while waiting or unresolved.
        error_s: its standard error; NaN unless the status is "ok".
        lags_s: unevenly spaced, from 0 to max_lag_s.
        acf: complex, 1 at lag 0 and free of white noise; NaN at lags without data.
        acf_error: the standard error of |acf|; NaN while there is too little data for one.
        doppler_shift_hz: the spectrum's mean frequency, any carrier offset included.
        doppler_spread_hz: its RMS width, read from the ACF where that has made 3 % of its fall.
        doppler_hz: the evenly spaced frequencies of the spectrum.
        doppler_spectrum: the share of the power in each hertz, free of white noise.
        k_factor: Rician K, linear, from how much the power fluctuates; inf if it does not.
        snr_db: over the whole sampled band, while the signal is on the air; inf if the noise is
            too weak to be told from the fading.
        drift_hz_per_s: how fast the mean frequency moves; 0 if it does not clearly.
        slip_ppm: how much faster the receiver's sample clock is than the reference's; 0 if it
            is not clearly.
        gaps: in how many places samples were dropped.
        lost_samples: how many were dropped in all.
        warnings: the reasons to doubt the result, and the faults that were put right.

    The Doppler values and K are NaN, and the spectrum is empty, while there is no coherence time.
    """

    status: str
    coherence_time_s: float
    error_s: float
    lags_s: Array = field(repr=False)
    acf: Array = field(repr=False)
    acf_error: Array = field(repr=False)
    doppler_shift_hz: float = math.nan
    doppler_spread_hz: float = math.nan
    doppler_hz: Array = field(repr=False, default_factory=lambda: np.zeros(0))
    doppler_spectrum: Array = field(repr=False, default_factory=lambda: np.zeros(0))
    k_factor: float = math.nan
    snr_db: float = math.nan
    drift_hz_per_s: float = 0.0
    slip_ppm: float = 0.0
    gaps: int = 0
    lost_samples: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def lowest_acf(self) -> float:
        """How low |acf| fell. NaN before there is data."""
        return float(np.fmin.reduce(np.abs(self.acf)))

    @property
    def longest_lag_s(self) -> float:
        """Up to what lag there is data."""
        return float(self.lags_s[np.isfinite(self.acf)].max(initial=0))

    def __str__(self) -> str:
        if self.status == OK:
            return f"{seconds_text(self.coherence_time_s)} +- {seconds_text(self.error_s, 2)}"
        if self.status == NEVER_FALLS:
            lag = seconds_text(self.longest_lag_s, 3)
            return f"inf (|ACF| falls only to {self.lowest_acf:.2f} within {lag})"
        return "not enough data yet" if self.status == WAITING else "not resolved"


class Evidence(NamedTuple):
    """One stream's sums, a row a group."""

    products: Array
    weights: Array
    count: Array  # type: ignore[assignment]
    span: Array


@dataclass(frozen=True, eq=False)
class Reader:
    lags: Array
    bin_s: float
    single_samples: bool
    by_epochs: bool
    threshold: float
    #: Bins that must have been seen before "never falls" may be said.
    patience: float

    def read(
        self, evidence: Evidence, modulated: Callable[[float], bool]
    ) -> tuple[Estimate, float]:
        """The estimate, and the noise-free power by which its ACF was divided."""
        evidence = Evidence(*(column[evidence.count > 0] for column in evidence))
        weights, count = evidence.weights.sum(axis=0), evidence.count.sum()
        known = weights > 0.02 * weights.max()  # bursts leave some lags with hardly any pairs
        mean = np.where(known, evidence.products.sum(axis=0) / weights, np.nan)
        enough = count >= (_LEAST_EPOCHS if self.by_epochs else _LEAST_BINS)
        if not enough or known.sum() <= _SHORTEST_BINS:
            return self._estimate(WAITING, mean / mean[0].real), mean[0].real

        lags, size = self.lags[known], np.abs(mean[known])
        near = size[1:4].mean()
        if near < 4 * size[0] / math.sqrt(count) and near < 0.5 * size[0]:
            status = UNRESOLVED if count >= (400 if self.by_epochs else 4096) else WAITING
            return self._estimate(status, mean / size[0]), size[0]
        # White noise adds to lag 0 alone, and makes the other lags ragged.
        noise = max(size[0] / near - 1, 0.0)
        pairs = count * weights[known] / weights[0]
        ragged = np.sqrt((noise**2 + noise * self.by_epochs) / (2 * pairs))
        curve = _Curve(lags, size, ragged, self.threshold, self.single_samples)
        power = float(curve.power(size[None])[0])
        acf = mean / power
        acf[0] = 1
        fall = float(curve.falls(size[None])[0])
        # A wide signal's side lobes look like a fast fall under white noise.
        shortest = _SHORTEST_BINS if power > 0.7 * size[0] else _SHORTEST_BINS_IN_NOISE
        if fall < max(shortest, self.lags[-1] / 2500) or (math.isfinite(fall) and modulated(fall)):
            return self._estimate(UNRESOLVED, acf), power
        hole = _hole(self.lags, known, fall) if math.isfinite(fall) else 0.0
        if hole > _WIDEST_HOLE * fall:
            return self._estimate(UNRESOLVED, acf), power
        # Groups must be longer than the channel remembers, to count as independent.
        groups, span = len(evidence.count), evidence.span.sum()
        if not self.by_epochs:
            groups = min(groups, int(span / (2 * fall)) if math.isfinite(fall) else 4)
        if groups < 2:
            return self._estimate(WAITING, acf), power
        spread = _Jackknife(evidence, groups, known, size)
        acf_error = np.full(len(acf), np.nan)
        acf_error[known] = spread.error(curve.excess)
        if math.isfinite(fall):
            error = spread.error(lambda sizes: np.minimum(curve.falls(sizes), 2 * lags[-1]))
            error = math.hypot(error, hole / 4)
            return self._estimate(OK, acf, acf_error, fall, error), power
        clear = curve.margin(size[None])[0] > 3 * spread.error(curve.margin)
        if self.by_epochs:
            settled = (clear or count >= 1000) and lags[-1] >= 0.9 * self.lags[-1]
        else:
            patient = span >= self.patience * (1 if clear else 10)
            settled = patient and lags[-1] >= 0.5 * self.lags[-1]
            if patient and not settled:  # bursts that are too short and too far apart
                return self._estimate(UNRESOLVED, acf), power
        return self._estimate(NEVER_FALLS if settled else WAITING, acf, acf_error), power

    def _estimate(
        self,
        status: str,
        acf: Array,
        acf_error: Array | None = None,
        fall: float = math.nan,
        error: float = math.nan,
    ) -> Estimate:
        seconds = math.inf if status == NEVER_FALLS else fall * self.bin_s
        if acf_error is None:
            acf_error = np.full(len(acf), np.nan)
        return Estimate(status, seconds, error * self.bin_s, self.lags * self.bin_s, acf, acf_error)


class _Jackknife:
    """Standard errors from leaving out one group of the data at a time."""

    def __init__(self, evidence: Evidence, groups: int, known: Array, size: Array) -> None:
        edges = np.arange(groups) * len(evidence.count) // groups
        products, weights, count, _ = (np.add.reduceat(column, edges) for column in evidence)
        rest = (weights.sum(axis=0) - weights)[:, known]
        others = np.abs(products.sum(axis=0) - products)[:, known] / rest
        self._sizes = np.vstack([size, np.where(rest > 1e-6 * rest[:, :1], others, size)])
        self._factors = (count.sum() / count - 1) / groups

    def error(self, statistic: Callable[[Array], Array]) -> Any:
        values = statistic(self._sizes)
        return np.sqrt(np.einsum("g,g...->...", self._factors, (values[1:] - values[0]) ** 2))


class _Curve:
    """Reads |mean product| against lag. The methods take a row for each version of the curve."""

    def __init__(
        self, lags: Array, size: Array, ragged: Array, threshold: float, single_samples: bool
    ) -> None:
        self._lags = lags
        self._ragged, self._threshold, self._single_samples = ragged, threshold, single_samples
        # Lag 0 is extrapolated by a parabola in log |R|, which fits a cusp and a round top alike.
        # It takes as few lags as the noise allows, and stays near the top.
        wanted = min((3 * ragged[1] / 0.002) ** 2, len(lags))
        fallen = size[1:] < size[1:4].mean() * (0.8 - 3 * ragged[1:])
        top = fallen.argmax() if fallen.any() else len(fallen)
        self._fitted = slice(1, 1 + max(int(min(wanted, top)), 3))
        x = lags[self._fitted] / lags[self._fitted][-1]
        self._intercept = np.linalg.pinv(np.vander(x, 3))[2]

    def power(self, sizes: Array) -> Array:
        logs = np.log(np.maximum(sizes[:, self._fitted], 1e-9 * sizes[:, :1]))
        # A bin's own average takes a little from lag 0; nothing else can.
        most = sizes[:, 0] * (1.0 if self._single_samples else 1.2)
        least = np.minimum(sizes[:, self._fitted].mean(axis=1), most)
        return np.clip(np.exp(logs @ self._intercept), least, most)

    def excess(self, sizes: Array) -> Array:
        excess = sizes / self.power(sizes)[:, None] - self._threshold
        excess[:, 0] = 1 - self._threshold
        return excess

    def margin(self, sizes: Array) -> Array:
        return self.excess(sizes).min(axis=1)

    def falls(self, sizes: Array) -> Array:
        """How much lag is spent above the threshold before the curve is clearly below it.

        For a smooth curve that is its first crossing. A ragged one would cross too early.
        """
        excess = self.excess(sizes)
        below = excess[:, 1:] <= -3.5 * self._ragged[1:]
        left, right = excess[:, :-1], excess[:, 1:]
        above = (np.maximum(left, 0) + np.maximum(right, 0)) / (abs(left) + abs(right) + 1e-300)
        spent = np.cumsum(above * np.diff(self._lags), axis=1)
        return np.where(
            below.any(axis=1), spent[np.arange(len(sizes)), below.argmax(axis=1)], np.inf
        )


def _hole(lags: Array, known: Array, fall: float) -> float:
    """The width of the stretch of unknown lags in which the fall lies."""
    places = np.flatnonzero(known)
    after = min(int(np.searchsorted(lags[places], fall)), len(places) - 1)
    first, last = places[after - 1], places[after]
    return float(lags[last] - lags[first]) if last - first > 1 else 0.0
