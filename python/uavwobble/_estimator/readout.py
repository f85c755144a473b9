"""From one stream's sums to its ACF, coherence time, Doppler spectrum, K and SNR."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.fft

from .._base.checks import Array
from .._base.wording import seconds_text

OK, WAITING, NEVER_FALLS, UNRESOLVED = "ok", "waiting", "never_falls", "unresolved"

_LEAST_EPOCHS = 16
_LEAST_BINS = 64
#: A fall among lags without data is taken only if they span less than this share of it.
_WIDEST_HOLE = 0.2
#: A fall that spans fewer bins than these is unresolved.
_SHORTEST_BINS = 3
_SHORTEST_BINS_IN_NOISE = 6
Test = Callable[[float], bool]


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
        k_factor: Rician K, linear, from how much the power fluctuates; inf if it does not, and NaN
            if noise or too short a record hides that.
        snr_db: over the whole sampled band, while the signal is on the air; inf if the noise is
            too weak to be told from the fading.
        drift_hz_per_s: how fast the mean frequency moves; 0 if it does not clearly.
        slip_ppm: how much faster the receiver's sample clock is than the reference's; 0 if it
            is not clearly.
        gaps: in how many places samples were dropped.
        lost_samples: how many were dropped in all.
        warnings: the reasons to doubt the result, and the faults that were put right.
        k_factor_error: the standard error of a finite K.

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
    k_factor_error: float = math.nan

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


@dataclass(frozen=True, eq=False)
class Reader:
    lags: Array
    bin_s: float
    single_samples: bool
    by_epochs: bool
    threshold: float
    #: Bins that must have been seen before "never falls" may be said.
    patience: float

    def read(self, sums: dict[str, Array], modulated: Test) -> tuple[Estimate, float]:
        """The estimate, and the noise-free power by which its ACF was divided.

        `sums` are one stream's, with a row a group. `modulated` takes the fall, in bins.
        """
        sums = {name: rows[sums["count"] > 0] for name, rows in sums.items()}
        weights, count = sums["weights"].sum(axis=0), sums["count"].sum()
        known = weights > 0.02 * weights.max()  # bursts leave some lags with hardly any pairs
        mean = np.where(known, sums["products"].sum(axis=0) / weights, np.nan)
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
        curve = _Curve(self, lags, size, ragged)
        power = float(curve.power(size[None])[0])
        acf = mean / power
        acf[0] = 1
        fall = float(curve.falls(size[None])[0])
        # A wide signal's side lobes look like a fast fall under white noise.
        shortest = _SHORTEST_BINS if power > 0.7 * size[0] else _SHORTEST_BINS_IN_NOISE
        hole = _hole(self.lags, known, fall) if math.isfinite(fall) else 0.0
        too_fast = fall < max(shortest, self.lags[-1] / 2500, hole / _WIDEST_HOLE)
        if too_fast or (math.isfinite(fall) and modulated(fall)):
            return self._estimate(UNRESOLVED, acf), power
        # Groups must be longer than the channel remembers, to count as independent.
        groups, span = len(sums["count"]), sums["span"].sum()
        if not self.by_epochs:
            groups = min(groups, int(span / (2 * fall)) if math.isfinite(fall) else 4)
        if groups < 2:
            return self._estimate(WAITING, acf), power
        spread = _Jackknife(sums, groups, known, size)
        acf_error = np.full(len(acf), np.nan)
        acf_error[known] = spread.error(curve.excess)
        if math.isfinite(fall):
            error = spread.error(lambda sizes: np.minimum(curve.falls(sizes), 2 * lags[-1]))
            times = fall * self.bin_s, math.hypot(error, hole / 4) * self.bin_s
            return Estimate(OK, *times, self.lags * self.bin_s, acf, acf_error), power
        clear = curve.margin(size[None])[0] > 3 * spread.error(curve.margin)
        if self.by_epochs:
            settled = (clear or count >= 1000) and lags[-1] >= 0.9 * self.lags[-1]
        else:
            patient = span >= self.patience * (1 if clear else 10)
            settled = patient and lags[-1] >= 0.5 * self.lags[-1]
            if patient and not settled:  # bursts that are too short and too far apart
                return self._estimate(UNRESOLVED, acf), power
        return self._estimate(NEVER_FALLS if settled else WAITING, acf, acf_error), power

    def _estimate(self, status: str, acf: Array, acf_error: Array | None = None) -> Estimate:
        seconds = math.inf if status == NEVER_FALLS else math.nan
        acf_error = np.full(len(acf), np.nan) if acf_error is None else acf_error
        return Estimate(status, seconds, math.nan, self.lags * self.bin_s, acf, acf_error)


class _Jackknife:
    """Standard errors from leaving out one group of the data at a time."""

    def __init__(self, sums: dict[str, Array], groups: int, known: Array, size: Array) -> None:
        edges = np.arange(groups) * len(sums["count"]) // groups
        names = "products", "weights", "count"
        products, weights, count = (np.add.reduceat(sums[name], edges) for name in names)
        rest = (weights.sum(axis=0) - weights)[:, known]
        others = np.abs(products.sum(axis=0) - products)[:, known] / rest
        self._sizes = np.vstack([size, np.where(rest > 1e-6 * rest[:, :1], others, size)])
        self._factors = (count.sum() / count - 1) / groups

    def error(self, statistic: Callable[[Array], Array]) -> Any:
        values = statistic(self._sizes)
        return np.sqrt(np.einsum("g,g...->...", self._factors, (values[1:] - values[0]) ** 2))


class _Curve:
    """Reads |mean product| against lag. The methods take a row for each version of the curve."""

    def __init__(self, reader: Reader, lags: Array, size: Array, ragged: Array) -> None:
        self._lags, self._ragged = lags, ragged
        self._threshold, self._single_samples = reader.threshold, reader.single_samples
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
        return np.where(below, spent, np.inf).min(axis=1)


def _hole(lags: Array, known: Array, fall: float) -> float:
    """The width of the stretch of unknown lags in which the fall lies."""
    places = np.flatnonzero(known)
    after = min(int(np.searchsorted(lags[places], fall)), len(places) - 1)
    first, last = places[after - 1], places[after]
    return float(lags[last] - lags[first]) if last - first > 1 else 0.0


#: The sums that give K, and those that give the SNR.
ENVELOPE_SUMS, NOISE_SUMS = 5, 11
_SPECTRUM_LAGS = 64
#: A K that is surely above this, and may be any larger, is given as infinite.
_STEADY_K = 100


def doppler(lags_s: Array, acf: Array, near_hz: float) -> dict[str, Any]:
    """The four Doppler fields of an `Estimate`.

    The spectrum's mean and RMS width are the slope and the curvature of the ACF near lag 0.
    The bins know a frequency only up to a multiple of their rate; `near_hz` chooses which.
    """
    known = np.isfinite(acf)
    lags, acf = lags_s[known], acf[known] * np.exp(1j * math.tau * near_hz * lags_s[known])
    drop = np.maximum(1 - np.abs(acf), 0)
    # The lag at which to read the curvature: where the ACF has just begun to fall, beyond doubt.
    ragged = float(np.median(np.abs(np.diff(np.abs(acf[1:65]), 2))))
    level = max(0.03 * drop.max(), 4 * ragged, min(4 * drop[1], 0.1), 1e-9)
    at = int(np.argmax(drop > level)) or len(lags) - 1
    top = float(lags[-1])
    if drop[at] > level:
        top = float(np.interp(level**0.5, np.sqrt(drop[at - 1 : at + 1]), lags[at - 1 : at + 1]))
    spread = math.sqrt(-math.log1p(-min(level, drop[at], 0.99)) / 2) / (math.pi * top)
    turning = 0.0  # radians a second, refined at ever longer lags
    for i in np.unique(np.geomspace(1, at, 12).round().astype(int)):
        turning += float(np.angle(acf[i] * np.exp(-1j * turning * lags[i]))) / lags[i]
    step = min(max(2 * top, lags_s[1]), lags[-1] / 16)
    even = np.arange(min(int(lags[-1] / step), _SPECTRUM_LAGS) + 1) * step
    taper = np.blackman(2 * len(even) - 1)[len(even) - 1 :]
    half = np.interp(even, lags, acf * np.exp(-1j * turning * lags)) * taper
    density = scipy.fft.hfft(half.conj(), 4 * _SPECTRUM_LAGS) * step
    shift = near_hz - turning / math.tau
    offsets = scipy.fft.fftshift(scipy.fft.fftfreq(len(density), step))
    moments = {"doppler_shift_hz": shift, "doppler_spread_hz": spread}
    spectrum = np.maximum(scipy.fft.fftshift(density), 0)
    return moments | {"doppler_hz": shift + offsets, "doppler_spectrum": spectrum}


def drift(products: Array, times_s: Array, lags_s: Array, acf: Array) -> float:
    """How fast the mean frequency moves, in Hz a second, if it clearly does; else 0.

    `products` has a row for each group of the data, and `times_s` says when that was.
    """
    known = np.flatnonzero(np.isfinite(acf))
    fallen = np.abs(acf[known]) < 0.7
    lag = known[max(int(fallen.argmax()) if fallen.any() else len(known) // 2, 1)]
    column = products[:, lag]
    used = np.abs(column) > 0.2 * np.median(np.abs(column))
    column, times = column[used], times_s[used]
    # Over a shorter time, a swing of the wobble would pass for a drift.
    if len(times) < 8 or np.ptp(times) < max(0.45, 8 * lags_s[lag]):
        return 0.0
    phase = np.unwrap(np.angle(column))
    times = times - times.mean()
    slope = times @ phase / (times @ times)
    misses = phase - phase.mean() - slope * times
    error = math.sqrt(misses @ misses / (len(times) - 2) / (times @ times))
    # A frequency that swings widely is unwrapped by whole turns too many, which looks like a slope.
    steady = misses.std() < 0.6 and abs(column @ np.exp(-1j * slope * times)) >= abs(column.sum())
    clear = steady and abs(slope) > 6 * error + 1e-9
    return float(-slope / (math.tau * lags_s[lag])) if clear else 0.0


def level_change_db(products: Array, weights: Array, count: Array, fall: float) -> float:
    """How far apart the groups' powers lie, if that is more than fading explains; else 0.

    Arrays have a row a group, and `fall` is the coherence time in bins. Relative to their mean,
    Rayleigh fading gives the powers a variance of 1.5 to 3 `fall` / `count`, and about 1 at most.
    """
    with_noise, powers = (np.abs(products[:, lag]) / weights[:, lag] for lag in (0, 1))
    noise = (with_noise.mean() / powers.mean()) ** 2
    allowed = min(0.25 + 10 * fall / count.mean(), 2) + 10 * noise / count.mean()
    if not powers.var() > allowed * powers.mean() ** 2:
        return 0.0
    return 10 * math.log10(powers.max() / max(powers.min(), 1e-12 * powers.max()))


def wanders(products: Array, weights: Array, count: Array, fall: float, lags: Array) -> bool:
    """Whether a fifth or more of the ACF's fall comes from the groups' different frequencies.

    Shorter groups than 50 coherence times differ by chance, and are not judged.
    """
    lag = int(np.searchsorted(lags, fall))
    if count.mean() < 50 * fall or lag == len(lags):
        return False
    column = products[:, lag]
    power = np.abs(products[:, 1]) @ (weights[:, lag] / weights[:, 1])
    return bool(power - np.abs(column).sum() < 0.8 * (power - abs(column.sum())))


def envelope_sums(values: Array, weights: Array, stride: int) -> Array:
    """Of the powers of neighbouring bins, whose noise is independent."""
    pair = slice(0, -1, stride), slice(1, None, stride)
    both = (weights[pair[0]] > 0) & (weights[pair[1]] > 0)
    w, x = (weights[part][both].astype(float) for part in pair)
    a, b = (np.abs(values[part][both]).astype(float) ** 2 for part in pair)
    a, b = a / w, b / x
    return np.array([len(a), (a + b).sum() / 2, (a * b).sum(), (w + x).sum() / 2, (w * x).sum()])


def k_factor(sums: Array, power: float, alike: float, falls: float) -> dict[str, Any]:
    """K and its error, from the variance of the gain's power: (1 + 2K) / (1 + K)^2 of its square.

    `sums` has a row a group, `alike` is |ACF| between neighbouring bins, and the record lasts
    `falls` coherence times. The error is the jackknife's towards a larger K, which is the wider
    side. A short record that happens to be calm would claim too small a one, so it has a floor.
    """
    sums = sums[sums[:, 0] > 0]
    if len(sums) < 2 or (total := sums.sum(axis=0))[0] < 16:
        return {}
    groups = np.add.reduceat(sums, np.unique(np.arange(12) * len(sums) // 12))
    rows = np.vstack([total, total - groups])
    _, heard, heard_pairs, sent, sent_pairs = (rows / rows[:, :1]).T
    powers = (heard - heard[0] + power * sent[0]) / sent  # the noise is that of the whole
    variance = ((heard_pairs - heard**2) / powers**2 - (sent_pairs - sent**2)) / sent_pairs
    variance /= min(alike, 1) ** 2
    error = math.sqrt(np.mean((total[0] / groups[:, 0] - 1) * (variance[1:] - variance[0]) ** 2))
    error = max(error, 1.5 * variance[0] / math.sqrt(falls) if falls > 0 else 0)
    steady = np.sqrt(1 - np.clip(variance[0] + error * np.array([0, -1, 2]), 0, 1))
    k, above, least = np.where(steady < 1 - 1e-6, steady / (1 - steady), np.inf).tolist()
    if above == math.inf:
        return {"k_factor": math.inf} if least > _STEADY_K else {}
    # Near K = 0 the variance hardly depends on K, and it may have come out over 1.
    return {"k_factor": k, "k_factor_error": max(above - k, math.sqrt(error) * (k < 1))}


class NoiseMeter:
    """Compares samples 2, 4 and 6 apart. What differs even at no distance is noise.

    Bins would not do: they average the noise away. Noise that is weaker than the fading's own
    change between samples is missed. With Wiener wobble and a coherence time of 1,000 samples,
    that begins near an SNR of 25 dB.
    """

    def __init__(self, window: int | None) -> None:
        self._most = min((window or 1 << 40) >> 14, 1021)
        self._pending: list[tuple[Array, Array | None, int]] = []
        self._count = self.waiting = 0

    def push(self, x: Array, sent: Array | None) -> None:
        self._count += len(x)
        stride = max(min(self._count >> 14, self._most), 7) | 1
        places = np.arange((len(x) - self._count) % stride, len(x) - 6, stride)
        places = places + np.arange(0, 8, 2)[:, None]
        self._pending.append((x[places], None if sent is None else sent[places], stride))
        self.waiting += places.shape[1] + 16

    def take(self) -> Array:
        """The sums since the last call. Each sample stands for those that were passed over."""
        pending, self._pending, self.waiting = self._pending, [], 0
        sums = np.zeros(NOISE_SUMS, complex)
        if not pending:
            return sums
        x = np.concatenate([x for x, _, _ in pending], axis=1).astype(complex)
        references = [sent for _, sent, _ in pending if sent is not None]
        sent = np.concatenate(references, axis=1) if references else np.ones(x.shape, np.float32)
        weight = np.concatenate([np.full(x.shape[1], float(k)) for x, _, k in pending])
        products = x * sent.conj()
        good = np.isfinite(products.sum(axis=0)) & x.any(axis=0) & sent.any(axis=0)
        if not good.all():
            x, sent, products, weight = x[:, good], sent[:, good], products[:, good], weight[good]
        heard, power = x.real**2 + x.imag**2, np.abs(sent).astype(float) ** 2
        sums[:3] = np.einsum("ij,j->i", products[1:], weight * products[0].conj())
        sums[3:6] = np.einsum("ij,j->i", heard[1:] * power[0] + heard[0] * power[1:], weight)
        sums[6:9] = np.einsum("ij,j->i", power[1:] + power[0], weight)
        sums[9:] = (heard.mean(axis=0) * weight).sum(), weight.sum()
        return sums


def snr_db(sums: Array) -> float:
    """Over the whole sampled band, while the signal is on the air; inf if too high to tell."""
    if not sums[6:].real.all():
        return math.nan
    differences = (sums[3:6].real - 2 * np.abs(sums[:3])) / sums[6:9].real
    noise = min(float(differences @ [3, -3, 1]), differences[0])
    total = float(sums[9].real / sums[10].real)
    if noise < 1e-10 * total:
        return math.inf
    return 10 * math.log10(total / noise - 1) if total > noise else math.nan
