"""Finds how far a received signal lags the sent one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.fft

from .._base.checks import Array

#: Products of samples this far apart lose the carrier offset and the fading, and keep the data.
_SPACINGS = (1, 13, 61)
#: How far the peak's power must stand above the mean. Chance reaches about 6.
_LEAST_PEAK = 12.0
_STRETCH = 4096


def find_delay(received: Array, sent: Array, offset: int = 0) -> int | None:
    """The delay of `received`, whose first sample is `offset` later than that of `sent`.

    If several delays fit, as with a repeated frame, a short one is chosen. None if none fits.
    """
    if min(len(received), len(sent)) <= 2 * max(_SPACINGS):
        return None
    received, sent = _unit(without_dc(received, sent)), _unit(sent)
    size = scipy.fft.next_fast_len(len(received) + len(sent))
    found: tuple[float, int | None] = _LEAST_PEAK, None
    for scores in (_by_products, _by_stretches):
        score = np.zeros(size, np.float32)
        for spectrum in scores(received, sent, size):
            power = np.abs(scipy.fft.ifft(spectrum, overwrite_x=True)) ** 2
            score += power / max(power.mean(), 1e-30)
        score = np.roll(score, size - len(received))
        delays = np.arange(size) - (size - len(received)) + offset
        high = score > 0.5 * score.max()
        best = int(np.abs(np.where(high, delays, 2 * size + abs(offset))).argmin())
        while (step := int(score[max(best - 1, 0) : best + 2].argmax()) - (best > 0)) != 0:
            best += step
        height = score[best] / (score[max(best - 2000, 0) : best + 2000].mean() + 1e-30)
        if height > found[0]:
            found = height, int(delays[best])
    return found[1]


def _by_products(received: Array, sent: Array, size: int) -> Iterator[Array]:
    for spacing in _SPACINGS:
        spectrum = scipy.fft.fft(_products(received, spacing), size)
        yield spectrum * scipy.fft.fft(_products(sent, spacing), size).conj()


def _by_stretches(received: Array, sent: Array, size: int) -> Iterator[Array]:
    """Plain correlation with short stretches, for chirps: their products fit anywhere."""
    spectrum = scipy.fft.fft(received, size)
    starts = np.arange(0, len(sent), _STRETCH)
    loudness = np.add.reduceat(np.abs(sent), starts)
    loud = starts[loudness > 0.5 * loudness.max()]
    for start in loud[:: max(len(loud) // 6, 1)][:6]:
        alone = np.zeros(size, np.complex64)
        stretch = sent[start : start + _STRETCH]
        alone[start : start + len(stretch)] = stretch
        yield spectrum * scipy.fft.fft(alone, overwrite_x=True).conj()


def has_other_period(received: Array, period: int) -> bool:
    """Whether it clearly repeats, but not after `period` samples: frames with pauses between."""
    if len(received) < 4 * period:
        return False
    spectrum = scipy.fft.fft(_products(_unit(_centred(received)), 1), 2 * len(received))
    echoes = np.abs(scipy.fft.ifft(np.abs(spectrum) ** 2)[period // 2 : len(received) // 2])
    at, reach = period - period // 2, 1 + period // 10_000
    here = echoes[max(at - reach, 0) : at + reach + 1].max()
    return bool(echoes.max() > max(3 * here, 8 * np.median(echoes)))


def is_tone(sent: Array) -> bool:
    """A steady tone fits at any delay."""
    x = _unit(sent)
    lags = [lag for lag in (1, 13, 1009, 4999) if lag < len(x)]
    return all(abs(np.mean(x[lag:] * x[:-lag].conj(), dtype=complex)) > 0.9 for lag in lags)


def without_dc(received: Array, sent: Array) -> Array:
    """Less its mean, which may be a receiver's spike, unless much of `sent` lies at 0 Hz."""
    sent = _unit(sent)
    return _centred(received) if abs(sent.mean(dtype=complex)) ** 2 < 0.3 else received


def _centred(x: Array) -> Array:
    present = np.isfinite(x) & (x != 0)
    return x - present * np.complex64(x[present].mean(dtype=complex)) if present.any() else x


def _unit(samples: Array) -> Array:
    x = np.nan_to_num(samples, nan=0, posinf=0, neginf=0)
    return (x / max(np.sqrt(np.mean(np.abs(x).astype(float) ** 2)), 1e-30)).astype(np.complex64)


def _products(x: Array, spacing: int) -> Array:
    """x[n + spacing] x*[n], less what bursts and tones alone would give."""
    products = x[spacing:] * x[:-spacing].conj()
    rows = products[: len(products) // 256 * 256].reshape(-1, 256)
    rows -= rows.mean(axis=1, keepdims=True)
    tail = products[rows.size :]
    tail -= tail.mean() if len(tail) else 0
    return products
