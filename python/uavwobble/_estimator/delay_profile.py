"""The power against delay: the mean of the impulse responses of many short stretches."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._base.checks import Array

#: The samples in one stretch. The profile reaches a quarter of this to either side.
_LENGTH = 4096
_SEGMENTS = 300
_FINE = 4  # points of the profile in a sample
_WEAKEST = 1e-4  # a path counts for sure from three times this share of the strongest


class Profile(NamedTuple):
    delay_spread_s: float
    delays_s: Array
    delay_profile: Array


NO_PROFILE = Profile(math.nan, np.zeros(0), np.zeros(0))


class DelayProfile:
    """Each stretch is divided by the reference's spectrum, so the signal's own shape drops out."""

    def __init__(self, samples: int) -> None:
        """`samples` is about how many there will be. A few hundred stretches of them are used."""
        self._spacing = max(samples // _SEGMENTS, _LENGTH)
        self._next = self._length = 0
        self._powers: Array | float = 0.0
        self._bins: list[int] = []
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
        frames = (x[:whole].reshape(-1, self._length).sum(axis=0) for x in (received, sent))
        heard, sounded = (scipy.fft.fftshift(scipy.fft.fft(frame)) for frame in frames)
        products, weights, power = heard * sounded.conj(), np.abs(sounded) ** 2, np.abs(heard) ** 2
        if weights.any() and (responses := _responses(products, weights)) is not None:
            share = weights.sum() / responses.shape[1]
            self._powers += share * np.abs(scipy.fft.ifft(responses, _FINE * self._length)) ** 2
            self._bins.append(responses.shape[1])
        unlike = np.sum(power[1:] * weights[:-1] + power[:-1] * weights[1:])
        unlike -= 2 * abs(np.sum(products[1:] * products[:-1].conj()))
        self._noise += unlike, np.sum(weights[1:] + weights[:-1]), power.mean(), 1
        return True

    def snr_db(self) -> float:
        """From how neighbouring frequencies differ, so other paths do not count as noise.

        Fading within a stretch does, and so do paths over about 50 samples late. So this too can
        only be too low.
        """
        unlike, weight, power, count = self._noise
        if not 0 < unlike * count < power * weight:
            return math.nan
        return 10 * math.log10((power * weight / (unlike * count) - 1) / (_LENGTH // self._length))

    def result(self, samp_rate: float) -> Profile:
        if not self._bins:
            return NO_PROFILE
        length, size = self._length, _FINE * self._length
        delays = (np.arange(size) - size // 2) / _FINE
        power, peak = scipy.fft.fftshift(self._powers, axes=1)
        # A late path has lost the share of each stretch by which it is late, unless it repeats.
        late = np.minimum(np.abs(delays) / length * (length == _LENGTH), 0.25)
        power = (power - np.quantile(power, 0.5 if length > 256 else 0.25)) / (1 - late) ** 2
        power /= power.max()
        floor = max(8 * float(np.median(np.abs(power))), _WEAKEST)
        if not floor < 1:
            return NO_PROFILE
        resolution = length / float(np.median(self._bins))
        sure = delays[power >= min(3 * floor, power.max())]
        near = (delays > 2 * sure[0] - sure[-1]) & (delays < 2 * sure[-1] - sure[0])
        paths = np.union1d(sure, delays[near & (power > floor)])
        shown = (delays >= paths[0] - resolution) & (delays <= paths[-1] + resolution)
        if (quiet := ~shown & (power < floor)).sum() > 50 * resolution * _FINE:
            power -= power[quiet].mean() * (1 - late[quiet].mean()) ** 2 / (1 - late) ** 2
        # Even one path gives a peak of some width, which is no spread of the channel's.
        own = np.abs(delays) <= np.abs(delays[peak > floor * peak.max()]).max() + resolution
        variance = _variance(delays[shown], power[shown]) - _variance(delays[own], peak[own])
        spread = math.sqrt(max(variance, 0))
        return Profile(spread / samp_rate, delays[shown] / samp_rate, np.maximum(power[shown], 0))


def _variance(delays: Array, power: Array) -> float:
    return float((delays - delays @ power / power.sum()) ** 2 @ power / power.sum())


def _responses(products: Array, weights: Array) -> Array | None:
    """The channel's response over the reference's band, tapered, and that of a plain wire.

    `products` is the spectrum heard times the conjugate of that sent, whose power is `weights`.
    A reference that is only a tone, or a few, gives None.
    """
    low, high = np.searchsorted(np.cumsum(weights) / weights.sum(), [0.005, 0.995])
    both, weights = np.array([products, weights])[:, low : high + 1], weights[low : high + 1]
    if weights.sum() ** 2 < max(6, 0.05 * len(weights)) * (weights @ weights):
        return None
    # Where little was sent, the neighbours stand in, but only strong ones: weak ones would colour
    # the noise, whose floor must be flat to be taken off.
    little = 0.02 * weights.mean()
    around = np.array([np.convolve(row, [1, 2, 3, 2, 1], "same") for row in both])
    guess = around * around[1].real / (around[1].real ** 2 + (1.5 * weights.mean()) ** 2)
    return (both + little * guess) / (weights + little) * np.kaiser(len(weights), 6)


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
