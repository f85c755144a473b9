"""The power against delay, from how the channel's response is correlated over frequency."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from ..._model.checks import Array

_LENGTH = 4096
_SEGMENTS = 300
#: Of the peak that Blackman's taper makes of one path, in units of the resolution squared.
_PEAK_VARIANCE = 0.205


class Profile(NamedTuple):
    delay_spread_s: float
    delays_s: Array
    delay_profile: Array


NO_PROFILE = Profile(math.nan, np.zeros(0), np.zeros(0))


class DelayProfile:
    """As the ACF over time, but over frequency: noise and the signal's own shape drop out."""

    def __init__(self, samples: int) -> None:
        """`samples` is about how many there will be. A few hundred stretches of them are used."""
        self._spacing = max(samples // _SEGMENTS, _LENGTH)
        self._next = self._length = 0
        self._products: Array | float = 0.0
        self._weights: Array | float = 0.0
        self._noise = np.zeros(4)
        #: Whether the reference is one, so that a Doppler shift looks like a delay.
        self.chirp = False

    def push(self, received: Array, sent: Array) -> None:
        while self._next + _LENGTH <= len(received):
            part = slice(self._next, self._next + _LENGTH)
            self._next += self._spacing if self._add(received[part], sent[part]) else _LENGTH
        self._next = max(self._next - len(received), 0)

    def _add(self, received: Array, sent: Array) -> bool:
        good = np.isfinite(received) & np.isfinite(sent)
        received, sent = (np.where(good, x, 0).astype(complex) for x in (received, sent))
        if not (sent.any() and received.any()):
            return False
        carrier = np.abs(scipy.fft.fft(received * sent.conj(), 4 * _LENGTH)) ** 2
        if carrier.max() < 22 * carrier.mean():
            return True
        peak = int(carrier.argmax())
        left, top, right = carrier.take([peak - 1, peak, peak + 1], mode="wrap")
        place = peak + 0.5 * (right - left) / max(2 * top - left - right, 1e-9 * top)
        received *= np.exp(-1j * math.tau * place / len(carrier) * np.arange(_LENGTH))
        if not self._length:
            self._length, self.chirp = _period(sent), _is_chirp(sent)
        # A repeated frame sounds only the frequencies of its own FFT.
        whole = _LENGTH // self._length * self._length
        heard, sounded = (
            scipy.fft.fftshift(scipy.fft.fft(x[:whole].reshape(-1, self._length).sum(axis=0)))
            for x in (received, sent)
        )
        size = 2 * self._length
        products, weights, power = heard * sounded.conj(), np.abs(sounded) ** 2, np.abs(heard) ** 2
        self._products += np.abs(scipy.fft.fft(products, size)) ** 2
        self._weights += np.abs(scipy.fft.fft(weights, size)) ** 2
        unlike = np.sum(power[1:] * weights[:-1] + power[:-1] * weights[1:])
        unlike -= 2 * abs(np.sum(products[1:] * products[:-1].conj()))
        self._noise += unlike, np.sum(weights[1:] + weights[:-1]), power.mean(), 1
        return True

    def snr_db(self) -> float:
        """From how neighbouring frequencies differ, so other paths do not count as noise.

        Fading within a stretch does, so this too can only be too low.
        """
        unlike, weight, power, count = self._noise
        if not 0 < unlike * count < power * weight:
            return math.nan
        return 10 * math.log10((power * weight / (unlike * count) - 1) / (_LENGTH // self._length))

    def result(self, samp_rate: float) -> Profile:
        length = self._length
        if length < 16:
            return NO_PROFILE
        # A late path has lost the share of each stretch by which it is late, unless it repeats.
        late = np.minimum(np.abs(scipy.fft.fftfreq(2 * length)) * (length == _LENGTH), 0.25)
        whole = (self._products - np.median(self._products)) / (1 - late) ** 2
        products, weights = (scipy.fft.ifft(x)[:length] for x in (whole, self._weights))
        known = weights.real > 0.15 * weights[1].real
        count = int(known.argmin()) or length
        if count < 12 or weights[1].real < 0.05 * weights[0].real:  # a tone, or a few
            return NO_PROFILE
        acf = products[:count] / weights[:count].real
        acf[0] = (4 * abs(acf[1]) - abs(acf[2])) / 3  # all the noise was here
        size = 1 << math.ceil(math.log2(4 * count))
        taper = np.blackman(2 * count + 1)[count:-1]
        power = scipy.fft.fftshift(scipy.fft.irfft(acf * taper, size))
        delays = (np.arange(size) - size // 2) * length / size
        power /= power.max()
        floor = max(8 * float(np.median(np.abs(power))), 3e-4)
        power -= power[power < floor].mean()
        resolution = length / count
        sure = delays[power >= min(3 * floor, power.max())]
        near = (delays > 2 * sure[0] - sure[-1]) & (delays < 2 * sure[-1] - sure[0])
        paths = np.union1d(sure, delays[near & (power > floor)])
        shown = (delays >= paths[0] - 3 * resolution) & (delays <= paths[-1] + 3 * resolution)
        delays, power = delays[shown], power[shown]
        extent = max(np.ptp(paths) - 2.2 * resolution, 0.1)  # less the width of one peak
        if extent > 4 * resolution:
            centred = delays - delays @ power / power.sum()
            variance = centred**2 @ power / power.sum() - _PEAK_VARIANCE * resolution**2
        else:  # the peaks merge, but a quartic fits the ACF within a third of a turn between them
            fitted = np.arange(1, max(min(int(0.33 * length / extent), count // 2), 5))
            _, bend, top = np.polyfit((fitted / fitted[-1]) ** 2, np.abs(acf[fitted]) ** 2, 2)
            variance = -bend / top * (length / fitted[-1] / math.tau) ** 2
        spread = math.sqrt(max(variance, 0))
        return Profile(spread / samp_rate, delays / samp_rate, np.maximum(power / power.max(), 0))


def _is_chirp(sent: Array) -> bool:
    """A chirp times its own delayed copy is a tone."""
    power = np.abs(scipy.fft.fft(sent[13:] * sent[:-13].conj())) ** 2
    return bool(power[2:-1].max() > 0.15 * power.sum())


def _period(sent: Array) -> int:
    """After how many samples `sent` repeats, or its length if it does not."""
    sums = scipy.fft.ifft(np.abs(scipy.fft.fft(sent, 2 * _LENGTH)) ** 2)[: _LENGTH * 7 // 8].real
    energy = np.cumsum(np.abs(sent) ** 2)
    overlap = energy[::-1] + energy[-1] - np.concatenate([[0], energy[:-1]])
    alike = 2 * sums / (overlap[: len(sums)] + 1e-3 * energy[-1])
    start = int(np.argmax(alike < 0.5))
    again = start + np.flatnonzero(alike[start:] > max(0.9, 0.97 * alike[start:].max()))
    if not len(again):
        return _LENGTH
    first = again[again < again[0] + max(start, 1)]
    return max(int(first[alike[first].argmax()]), 1)
