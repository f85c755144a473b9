"""What an estimate holds beside its coherence time: Doppler spectrum, drift, K and SNR."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._base.checks import Array

#: The sums that give K, and those that give the SNR.
ENVELOPE_SUMS, NOISE_SUMS = 5, 11
_SPECTRUM_LAGS = 64


class Doppler(NamedTuple):
    doppler_shift_hz: float
    doppler_spread_hz: float
    doppler_hz: Array
    doppler_spectrum: Array


def doppler(lags_s: Array, acf: Array, near_hz: float) -> Doppler:
    """The spectrum's mean and RMS width are the slope and the curvature of the ACF near lag 0.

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
    return Doppler(shift, spread, shift + offsets, np.maximum(scipy.fft.fftshift(density), 0))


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


def k_factor(sums: Array, power: float) -> float:
    """From the variance of the gain's power, which is (1 + 2K) / (1 + K)^2 of its square."""
    if sums[0] < 16:
        return math.nan
    _, heard, heard_pairs, sent, sent_pairs = sums / sums[0]
    variance = ((heard_pairs - heard**2) / power**2 - (sent_pairs - sent**2)) / sent_pairs
    steady = math.sqrt(min(max(1 - variance, 0), 1))
    return steady / (1 - steady) if steady < 1 - 1e-6 else math.inf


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
