"""Keeps the reference in step with a receiver: finds its lag, and follows its sample clock."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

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


_PROBE, _SEGMENT = 4096, 256
#: How far to either side a lost delay is looked for, and how far ahead the reference is read.
_REACH, _LEAD = 64, 192
_HALF_TAPS = 8
_FITTED = 48


class _Tape:
    """The newest samples of a stream, by their index in it. Any other reads as zero."""

    def __init__(self, kept: int) -> None:
        self._kept, self._data = kept, np.zeros(0, np.complex64)
        self._filled = self.end = 0

    def append(self, x: Array) -> None:
        if self._filled + len(x) > len(self._data):
            old = self._data[max(self._filled - self._kept, 0) : self._filled]
            if 2 * len(old) + len(x) > len(self._data):
                self._data = np.empty(2 * self._kept + len(x), np.complex64)
            self._data[: len(old)], self._filled = old, len(old)
        self._data[self._filled : self._filled + len(x)] = x
        self._filled += len(x)
        self.end += len(x)

    def skip(self, count: int) -> None:
        self.append(np.zeros(min(count, self._kept), np.complex64))
        if count > self._kept:
            self._filled, self.end = 0, self.end + count - self._kept

    def read(self, first: int, count: int) -> Array:
        first -= self.end - self._filled
        part = self._data[: self._filled][max(first, 0) : max(first + count, 0)]
        if len(part) == count:
            return part
        before = min(max(-first, 0), count)
        return np.pad(part, (before, count - before - len(part)))

    def between(self, first: float, count: int, slope: bool = False) -> Array:
        """The samples from a fractional index on, or how they change with that index."""
        from .kernels import filtered

        whole = math.floor(first)
        part = first - whole
        taps = (_taps(part + 0.01) - _taps(part - 0.01)) * 50 if slope else _taps(part)
        x = self.read(whole - _HALF_TAPS + 1, count + 2 * _HALF_TAPS - 1)
        out = np.empty(count, np.complex64)
        filtered(x.view(np.float32), taps, out.view(np.float32))
        return out


def _taps(fraction: float) -> Array:
    places = np.arange(1 - _HALF_TAPS, _HALF_TAPS + 1) - fraction
    return (np.sinc(places) * np.cos(places * (np.pi / 2 / _HALF_TAPS))).astype(np.float32)


class Line(NamedTuple):
    """The delay against the received sample's index."""

    centre: float
    delay: float
    slope: float

    def at(self, index: float) -> float:
        return self.delay + self.slope * (index - self.centre)


class Follower:
    """Delays the reference: by `delay` samples, or, once the clocks clearly differ, by a line.

    Now and then it measures the delay in a short probe, and fits the line to the latest probes.
    """

    def __init__(self, delay: int, samp_rate: float, earlier: Follower | None = None) -> None:
        """`earlier` has been through the same samples, and its verdict holds from the start."""
        self._delay, self._rate = delay, samp_rate
        self._tape = _Tape(delay + _PROBE + 4 * _LEAD)
        self._count = self._next_probe = 0
        self._held: list[Array] = []
        self._points: deque[tuple[float, float, float]] = deque(maxlen=_FITTED)
        self._line = Line(0, delay, 0)
        self._carrier = self._typical = 0.0
        self._settled = earlier is not None
        self.slipping = self.has_slipped = False
        #: The line as the first probes gave it.
        self.opening: Line = self._line
        #: Whether the delay has wandered about the line, as it does when paths fade in turn.
        self.wanders = False
        self._probes = self._locks = 0
        self.forget_checks()
        if earlier is not None and earlier.slipping:
            self.slipping, self._line, self.opening = True, earlier.opening, earlier.opening
        self._fraction = earlier.fraction if earlier is not None else 0.0

    @property
    def fraction(self) -> float:
        """By what steady part of a sample the delay is longer; 0 if that is lost in noise."""
        if self.slipping or len(self._points) < 6:
            return 0.0
        _, delay, weight = np.array(self._points).T
        part = float(np.median(delay)) - self._delay
        steady = np.quantile(np.abs(delay - self._delay - part), 0.8) < abs(part) / 4
        return part if steady and abs(part) < 1 and part**2 * np.median(weight) > 0.03 else 0.0

    @property
    def slip_ppm(self) -> float:
        """By how much the receiver's clock is faster, over all samples. 0 if it is not clearly."""
        if not self.slipping:
            return 0.0
        first, last = self.opening, self._line
        if last.centre < 2 * first.centre:
            return 1e6 * last.slope
        return 1e6 * (last.delay - first.delay) / (last.centre - first.centre)

    @property
    def following(self) -> float:
        """The share of the time at which the reference was found, once it had been at all."""
        tried, found = self._checked
        return found / tried if self._probes >= 16 and found else 1.0

    def forget_checks(self) -> None:
        self._checked = np.zeros(2)

    @property
    def ahead(self) -> int:
        """How many more samples of the reference it has been given."""
        return max(self._tape.end - self._count, 0)

    def lead(self, count: int) -> int:
        """How many more samples of the reference should come with the next `count` received."""
        slipped = self._line.at(self._count + count) - self._delay if self.slipping else 0
        return self._count + _LEAD - round(slipped) - self._tape.end

    def skip(self, count: int, of_reference: int) -> None:
        self._count += count
        self._tape.skip(of_reference)
        self._held, self._next_probe = [], self._count

    def push(self, received: Array, sent: Array) -> Array:
        """The reference as it was when each of these samples was received."""
        self._tape.append(sent)
        first, count = self._count, len(received)
        self._count += count
        while (start := self._next_probe + sum(map(len, self._held))) < self._count:
            self._held.append(received[start - first : self._next_probe + _PROBE - first].copy())
            if self._next_probe + _PROBE <= self._count:
                heard, self._held = np.concatenate(self._held), []
                locks, tried = self._locks, self._probe(heard, self._next_probe)
                longest = 1 << (18 if self.slipping else 23)
                wait = min(self._next_probe // 6, 64 * self._probes**3, longest)
                self._checked += np.array([tried, self._locks - locks]) * (_PROBE + wait)
                self._next_probe += _PROBE + (wait if tried else min(wait, 3 * _PROBE + 1001))
        if self._fraction and count:
            return self._tape.between(first - self._delay - self._fraction, count)
        if not self.slipping or not count:
            return self._tape.read(first - self._delay, count)
        step = int(0.06 / max(abs(self._line.slope), 1e-6)) + 64
        spans = [(n, min(step, self._count - n)) for n in range(first, self._count, step)]
        parts = [self._tape.between(n - self._line.at(n + k / 2), k) for n, k in spans]
        return np.concatenate(parts)

    def _probe(self, heard: Array, first: int) -> bool:
        """Returns whether there was anything to compare."""
        middle = first + _PROBE / 2
        delay = self._line.at(middle)
        sent = self._tape.read(first - round(delay), _PROBE)
        heard = _cleaned(without_dc(heard, sent))
        on_air = (sent != 0) & (heard != 0)
        if np.count_nonzero(on_air) < 64:
            return False
        self._probes += 1
        found = self._refine(heard, first, delay) if self._locks else None
        if found is None and (near := self._search(heard, first, round(delay))) is not None:
            found = self._refine(heard, first, near)
        if found is not None:
            delay, weight, width = found
            self._locks += 1
            if weight:
                self._points.append((middle, delay, weight))
                self._fit(width)
        return True

    def _search(self, heard: Array, first: int, delay: int) -> int | None:
        """The best whole delay nearby, at any carrier offset, which it keeps."""
        sent = _cleaned(self._tape.read(first - delay - _REACH, _PROBE + 2 * _REACH))
        rows = sliding_window_view(sent.conj(), _PROBE)[::-1]
        power = np.abs(scipy.fft.fft(rows * heard, overwrite_x=True)) ** 2
        peaks = power.max(axis=1)
        if not peaks.max() > 22 * power.mean():
            return None
        # A chirp fits at any delay, if the carrier may move.
        best = _REACH if peaks[_REACH] > 0.7 * peaks.max() else int(peaks.argmax())
        self._carrier, self._typical = int(power[best].argmax()) / _PROBE, 0.0
        return delay + best - _REACH

    def _refine(self, heard: Array, first: int, delay: float) -> tuple[float, float, float] | None:
        """The delay, its weight in the fit, and the width of the signal's own ACF.

        Each segment is fitted with the reference and its slope. Their ratio is the delay's error.
        """
        turning = np.exp(-1j * math.tau * self._carrier * np.arange(_SEGMENT)).astype(np.complex64)
        rows = heard.reshape(-1, _SEGMENT) * turning
        for _ in range(5):
            both = np.array([self._tape.between(first - delay, _PROBE, k) for k in (False, True)])
            both = np.where(np.isfinite(both) & (heard != 0), both, 0).astype(complex)
            sent, slope = both.reshape(2, *rows.shape)
            energy = _dot(sent, sent).real + 1e-300
            gain = _dot(rows, sent) / energy
            slope -= sent * (_dot(slope, sent) / energy)[:, None]
            explained = float(np.abs(gain) ** 2 @ energy)
            share = explained / float(_dot(rows, rows).real @ (energy > 1e-300) + 1e-300)
            if not share > max(3 / _SEGMENT, 0.2 * self._typical):
                return None
            weight = float(np.abs(gain) ** 2 @ _dot(slope, slope).real)
            width = math.sqrt(explained / (weight + 1e-300))
            if width > 300:  # a tone
                return delay, 0.0, width
            step = -float((_dot(rows, slope) @ gain.conj()).real) / weight
            delay += min(max(step, -0.7 * width), 0.7 * width)
            if abs(step) < 0.1 * width:
                break
        self._typical += 0.2 * (share - self._typical)
        return delay, share / (1.02 - share) / width**2, width

    def _fit(self, width: float) -> None:
        index, delay, weight = np.array(self._points).T
        if self._settled and self.slipping and index[-1] < 2 * self.opening.centre:
            return
        if len(index) < 6:
            self._line = Line(index[-1], delay[-1], 0.0)
            return
        trust = weight
        for _ in range(3):  # a probe that found another path counts less and less
            centre, mean = (np.average(x, weights=trust) for x in (index, delay))
            spread = trust @ (index - centre) ** 2
            slope = trust @ ((index - centre) * (delay - mean)) / spread
            misses = np.abs(delay - mean - slope * (index - centre)) * np.sqrt(weight)
            scatter = 1.5 * np.median(misses) + 1e-9
            trust = weight / (1 + (misses / (3 * scatter)) ** 2)
        self.wanders = bool(np.quantile(misses / np.sqrt(weight), 0.8) > width / 8)
        span, error = index[-1] - index[0], scatter / math.sqrt(spread)
        # Paths that fade in turn move the delay too, but not far, and not steadily for long.
        moved = abs(slope) * span
        far = moved > 6 * width or (moved > max(0.25, width / 4) and span > 0.2 * self._rate)
        clear = abs(slope) > 12 * error
        line, level = Line(centre, mean, slope), Line(index[-1], float(np.median(delay[-3:])), 0.0)
        self._line = line if clear or self.slipping else level
        if self._settled:
            return
        if not self.slipping or self._locks <= _FITTED:
            self.opening = line
        if not self.slipping:
            self.slipping = bool(clear and far and abs(slope) < 1e-3)
            self.has_slipped |= self.slipping
        elif abs(slope) < 3 * error and abs(mean - self._delay) < _REACH:
            self.slipping = False


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b.conj())


def _cleaned(x: Array) -> Array:
    """With zeros for gaps, and of a size whose products cannot overflow."""
    x = np.where(np.isfinite(x), x, np.complex64(0))
    return x / np.float32(max(float(np.abs(x.view(np.float32)).max()), 1e-30))
