"""Tells modulation from fading, so that a symbol's length is not taken for a coherence time."""

from __future__ import annotations

import math

import numpy as np
import scipy.fft

from .._base.checks import Array

_KEPT = 1 << 14
_STRIDES = (1, 4, 16, 64, 256, 1024)


class History:
    """The newest bins of each stream, at several spacings, so that slow symbols are many too."""

    def __init__(self, streams: int) -> None:
        strides = _STRIDES if streams <= 16 else _STRIDES[:1]
        self._kept: dict[int, Array] = {k: np.zeros((streams, 0), np.complex64) for k in strides}
        self._count = 0

    def push(self, bins: Array) -> None:
        for stride, kept in self._kept.items():
            new = bins[:, -self._count % stride :: stride][:, -_KEPT:]
            old = kept[:, max(kept.shape[1] + new.shape[1] - _KEPT, 0) :]
            self._kept[stride] = np.concatenate([old, new], axis=1, dtype=np.complex64)
        self._count += bins.shape[1]

    def _newest(self, stream: int, fall: float) -> tuple[Array, float]:
        """The bins at the widest spacing that resolves the fall, and the fall in that spacing."""
        stride = max(k for k in self._kept if k == 1 or 3 * k <= fall)
        return self._kept[stride][stream].astype(complex), fall / stride

    def looks_keyed(self, stream: int, fall: float) -> bool:
        """Whether the power often drops at once to a floor, and rests there. Fades are gradual."""
        bins, fall = self._newest(stream, fall / 2)
        power = np.abs(bins[bins != 0]) ** 2
        if len(power) < 256:
            return False
        share = power / power[power >= power.mean()].mean()
        off, on = share < 0.1, share > 0.35
        drops = np.count_nonzero(on[:-2] & off[2:]) / len(power)
        return bool(off.mean() > max(0.05, 2 * np.mean(~off & ~on)) and drops * fall > 0.01)

    def jumps(self, stream: int, fall: float) -> bool:
        """Whether the frequency mostly rests, and now and then leaps while the level stays.

        Take the phase's turn over a quarter of the fall. Away from the nulls, fading puts its 99th
        percentile at 8 to 13 times its 25th. A manoeuvre gives more, but changes the turn slowly.
        Two tones that are sent equally often have turns 0.52 rad apart, and any others more.
        """
        bins, quarter = self._newest(stream, fall / 4)
        lag, power = max(round(quarter), 1), np.abs(bins) ** 2
        strong = power > 0.3 * power.sum() / max(np.count_nonzero(power), 1)
        turns, known = bins[lag:] * bins[:-lag].conj(), strong[lag:] & strong[:-lag]
        steps = (turns[lag:] * turns[:-lag].conj())[known[lag:] & known[:-lag]]
        if len(steps) < max(64, 6 * lag) or power[strong].std() > 0.5 * power[strong].mean():
            return False
        angles = np.angle(turns[known] * turns[known].sum().conjugate())
        usual, rare = np.percentile(np.abs(angles - np.median(angles)), [25, 99])
        leap = np.percentile(np.abs(np.angle(steps)), 99.5)
        return bool(rare > max(0.45, 16 * usual) and leap > 0.4 * rare)

    def looks_modulated(self, stream: int, referenced: bool, fall: float) -> bool:
        """`fall` is the lag, in bins, at which the ACF falls to the threshold."""
        bins, fall = self._newest(stream, fall)
        if not 64 * fall < len(bins) or not bins.any():
            return False
        if _has_constellation(bins, fall):
            return True
        # The rhythm of bursts would pass for a symbol rate, and so would chance in a short record.
        if referenced or len(bins) < 1000 * fall:
            return False
        echoes = _echoes(bins, fall)
        # Data leaves no trace but chance at long lags. Periodic wobble and Doppler shifts do.
        late = echoes[int(20 * fall) : len(echoes) // 2]
        if echoes.max() > 0.6 or np.mean(late**2) > 3.5 * fall / len(bins):
            return False
        return _has_symbol_rate(bins, fall) or _has_prefix(bins, echoes, fall)


def _has_constellation(bins: Array, fall: float) -> bool:
    """With PSK and QAM, the phase's fourth or eighth power outlasts the phase."""
    phase = bins / np.maximum(np.abs(bins), 1e-300)
    lags = (fall * np.array([2.3, 2.9, 3.7, 4.3, 5.3, 6.1, 7.1, 8.3])).astype(int)
    fourth = np.square(np.square(phase))
    first, *higher = (
        np.mean([abs(np.mean(x[:-lag] * x[lag:].conj())) for lag in lags])
        for x in (phase, fourth, np.square(fourth))
    )
    return bool(max(higher) > 2 * first + 0.02 + math.sqrt(fall / len(bins)))


def _echoes(bins: Array, fall: float) -> Array:
    """|ACF| over half the record, with zeros until well after its first fall."""
    count = len(bins)
    spectrum = scipy.fft.fft(bins - bins.mean(), scipy.fft.next_fast_len(count + count // 2))
    sums = np.abs(scipy.fft.ifft(np.abs(spectrum) ** 2)[: count // 2])
    sizes = sums / (count - np.arange(count // 2))
    sizes /= max(sizes[0], 1e-300)
    sizes[: int(4 * fall)] = 0
    return sizes


def _has_symbol_rate(bins: Array, fall: float) -> bool:
    """Shaped pulses put a line into the spectrum of the power. A symbol lasts about two falls."""
    power = np.abs(bins) ** 2
    if power.std() < 0.05 * power.mean():
        return False
    spectrum = np.abs(scipy.fft.rfft((power - power.mean()) * np.hanning(len(power)))) ** 2
    band = spectrum[int(len(bins) / (8 * fall)) : int(len(bins) / fall)]
    rows = band[: len(band) // 32 * 32].reshape(-1, 32)
    heights = rows.max(axis=1) / np.maximum(np.median(rows, axis=1), 1e-6 * band.max())
    lines = np.flatnonzero(heights > 40)
    return bool(heights.max() > 100 and np.ptp(lines) <= 1 and lines[0] > len(rows) / 5)


def _has_prefix(bins: Array, echoes: Array, fall: float) -> bool:
    """OFDM is Gaussian, and its cyclic prefix gives the ACF one narrow echo."""
    power = np.abs(bins) ** 2
    if np.mean(power**2) < 1.7 * np.mean(power) ** 2:
        return False
    lags, first = np.arange(len(echoes)), int(16 * fall)
    lag = first + int(echoes[first : len(echoes) // 3].argmax())
    others = echoes[(lags > first) & (lags < 3 * lag) & (np.abs(lags - lag) > 8 * fall)]
    return bool(echoes[lag] > max(4 * math.sqrt(2 * fall / len(bins)), 1.8 * others.max()))
