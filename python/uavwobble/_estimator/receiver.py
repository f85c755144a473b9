"""Two faults of a receiver that show in its raw samples: a DC spike, and clipping."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._base.checks import Array
from .bins import bins

_STEP, _LEVELS, _KEPT = 32, 4, 4096
#: A line with less than this share of the signal's power moves a coherence time by under 1 %.
_HARMLESS = 0.005
_LONGEST_WAIT = 1 << 23


class Means:
    """The newest means of 1, 32, 1024 and 32768 samples: ever finer views of what is near 0 Hz."""

    def __init__(self) -> None:
        self.levels: list[Array] = [np.zeros(0, np.complex64)] * _LEVELS
        self._rests = list(self.levels)

    def push(self, x: Array) -> Array:
        """Returns the new means of 32 samples, without those of gaps."""
        self.levels[0] = _newest(self.levels[0], x)
        means, weights = bins(x, _STEP)  # the few samples left over are not worth a copy of all
        x = means = means if weights.all() else means[weights > 0]
        for level in range(1, _LEVELS):
            self.levels[level] = _newest(self.levels[level], x)
            x = np.concatenate([self._rests[level], x])
            self._rests[level] = x[len(x) // _STEP * _STEP :]
            if len(x) < _STEP:
                break
            x = bins(x, _STEP)[0]
        return means


def _newest(old: Array, new: Array) -> Array:
    return np.concatenate([old[max(len(old) + len(new) - _KEPT, 0) :], new[-_KEPT:]])


class _View(NamedTuple):
    """One level's spectrum, without white noise."""

    line: float
    rest: float
    #: The rest's frequency in cycles a sample, if it lies well to one side of the line.
    aside: float | None


def _view(values: Array, size: int) -> _View:
    x = np.nan_to_num(values.astype(complex), nan=0, posinf=0, neginf=0)
    window = np.hanning(len(x) + 1)[:-1]
    power = np.abs(scipy.fft.fft(x * window)) ** 2 / (len(x) * np.sum(window**2))
    power[power < 20 * np.median(power)] = 0
    places = scipy.fft.fftfreq(len(x), 1 / len(x))
    line = float(power[np.abs(places) < 1.5].sum())
    power[np.abs(places) < 1.5] = 0
    rest, peak = float(power.sum()), places[power.argmax()]
    # Among means, the two sides of a symmetric spectrum meet at the band's edge. They are no tone.
    offsets = (places - peak + len(x) / 2) % len(x) - len(x) / 2 if size == 1 else places - peak
    near = np.abs(offsets) < abs(peak) / 2
    apart = abs(peak) >= 16 and power[near].sum() > 0.8 * rest > 1e-4 * line
    skirt = power[np.abs(places) < 5].sum()
    steady = skirt < 0.05 * max(line, _HARMLESS * rest)
    return _View(line, rest, abs(peak) / len(x) / size if apart and steady else None)


class DcSpike:
    """Finds a steady line at 0 Hz that cannot be the signal, and subtracts it from then on."""

    def __init__(self) -> None:
        #: The spike's power over the signal's; None unless one is being left out.
        self.ratio: float | None = None
        self._means = Means()
        self._count, self._next_look, self._doubts = 0, 2048, 0
        self._dc, self._memory = 0j, 1.0
        #: Whether the reference is no tone, and whether it has a line at 0 Hz all the same.
        self._wide_reference = self._lined = False

    def push(self, x: Array, sent: Array | None) -> Array:
        self._count += len(x)
        due = self._count >= self._next_look
        known = due and (sent is None or self._look_at(sent))
        own = self._own_line(x, sent) if self._lined and sent is not None else 0j
        means = self._means.push(np.where(x == 0, x, x - np.complex64(own)) if own else x)
        if due:
            self._next_look = self._count + min(self._count // 2, _LONGEST_WAIT)
        if known and self._wide_reference:
            self._look_beside()
        elif known:
            self._look()
        if self.ratio is None:
            return x
        if len(means):
            share = min(len(means) * _STEP / min(self._memory, self._count), 1.0)
            self._dc += share * (complex(means.mean(dtype=complex)) - self._dc)
        return np.where(x == 0, x, x - np.complex64(self._dc))

    def _look(self) -> None:
        levels = self._means.levels
        views = [_view(x, _STEP**i) for i, x in enumerate(levels) if len(x) >= 256]
        most = max((view.rest for view in views), default=0.0)
        aside = [view for view in views if view.aside and view.rest > 0.3 * most]
        self._doubts = 0 if aside or not most else self._doubts + 1
        if self._doubts >= 3:
            self.ratio = None
        for line, rest, frequency in aside[-1:]:
            if frequency and line > _HARMLESS * rest:
                self._found(line / rest, max(256 / frequency, 1 << 16))

    def _look_at(self, sent: Array) -> bool:
        """Returns whether there was enough of the reference to tell its kind."""
        sent = np.nan_to_num(sent[-_KEPT:].astype(complex), nan=0, posinf=0, neginf=0)
        if len(sent) < 256 or not sent.any():
            return False
        spectrum = np.abs(scipy.fft.fft(sent)) ** 2
        self._wide_reference = spectrum.max() < 0.4 * spectrum.sum()
        if self._wide_reference and not self._lined and spectrum[0] > 0.003 * spectrum.sum():
            self._lined, self._means = True, Means()
        return True

    def _own_line(self, x: Array, sent: Array) -> complex:
        """The part of the mean of `x` that the reference explains, by least squares."""
        if not (np.isfinite(x.sum() + sent.sum()) and x.all()):  # or else spare the copies
            good = np.isfinite(x) & np.isfinite(sent) & (x != 0)
            x, sent = x[good], sent[good]
        if not len(x):
            return 0j
        mean = complex(sent.mean())
        rest = (sent - np.complex64(mean)).conj()
        power = 2 * float(np.square(rest.view(np.float32)).mean(dtype=float))
        if power <= 0.1 * abs(mean) ** 2:  # nothing to tell it by
            return complex(x.mean()) - self._dc if mean else 0j
        own = complex((x * rest).mean(dtype=complex)) / power * mean
        return own if np.isfinite(own) else 0j

    def _look_beside(self) -> None:
        """With a wide reference, any line that is left at 0 Hz is a spike."""
        raw, means = self._means.levels[:2]
        if len(means) >= 64:
            line = abs(means.mean(dtype=complex)) ** 2
            raw = raw[np.isfinite(raw)].astype(complex)
            rest = float(np.var(raw)) if len(raw) >= 256 else 0.0
            if line > max(4 * _HARMLESS * rest, 4 * _scatter(means)) and rest > 0:
                self._found(line / rest, 1 << 20)

    def _found(self, ratio: float, memory: float) -> None:
        if self.ratio is None:
            self._dc = complex(self._latest(memory).mean())
        self.ratio, self._memory = ratio, memory

    def _latest(self, samples: float) -> Array:
        """Means over the newest samples, up to so many."""
        for level in range(_LEVELS - 1, 0, -1):
            values = self._means.levels[level][-max(int(min(samples / _STEP**level, _KEPT)), 1) :]
            if len(values) >= 64:
                break
        return values.astype(complex)

    def share_on_top(self, fall: float, lag: int, window: float, from_radio: bool) -> float:
        """The share of the power in a line at 0 Hz that may be a spike on the signal, or 0.

        `fall` is the coherence time in samples. A simulated LoS is such a line too. But it swings
        in phase, whereas a spike makes the envelope swing as the signal turns around it.
        So the line counts only if the envelope beats, or the samples are `from_radio`: a stream
        with rx_time tags, or a noisy recording that `apply` did not write.
        """
        levels = self._means.levels
        size = np.fmin(fall / 3, max(lag / 128, 1))
        usable = [x for i, x in enumerate(levels) if _STEP**i <= size and len(x) >= 256]
        if self.ratio is not None or self._wide_reference or not usable:
            return 0.0
        x = usable[-1][np.isfinite(usable[-1]) & (usable[-1] != 0)].astype(complex)
        x = x[-max(int(min(window / _STEP ** (len(usable) - 1), _KEPT)), 256) :]
        means = self._latest(window)
        if min(len(x), len(means)) < 64:
            return 0.0
        mean = complex(means.mean())
        line, rest = abs(mean) ** 2, x - mean
        moving = abs(np.mean(rest[1:] * rest[:-1].conj()))
        if line <= max(_scatter(means), 4 * _HARMLESS * moving):
            return 0.0
        beat = 2 * (rest * mean.conjugate()).real
        swings = (
            _covariance(np.abs(x) ** 2, beat) > 0.6 * _covariance(beat, beat) > line * moving / 2
        )
        real = moving > max(6 * np.var(x) / math.sqrt(len(x)), 1e-4 * line)
        return line / (line + moving) if from_radio or (real and swings) else 0.0


def _scatter(x: Array) -> float:
    """The variance among the means of 16 parts. By chance, the whole's mean has a 16th of it."""
    return float(np.var([part.mean(dtype=complex) for part in np.array_split(x, 16)]))


def _covariance(a: Array, b: Array) -> float:
    """Without that of white noise."""
    return float(np.mean((a[1:] - a.mean()) * (b[:-1] - b.mean())))


class Clipping:
    """Looks for samples that pile up at the largest or smallest value of I or Q."""

    _STRIDE, _BATCH = 509, 1 << 14

    def __init__(self, full_scale: float | None = None) -> None:
        self._full_scale = full_scale or math.inf
        self._pending: list[Array] = []
        self._count = self._waiting = self._seen = self._clipped = 0

    def push(self, x: Array) -> None:
        stride = min(self._count >> 14, self._STRIDE) | 1
        stride = max(stride, min(len(x) >> 14, self._STRIDE) | 1)
        self._pending.append(x[-self._count % stride :: stride].copy())
        self._count += len(x)
        self._waiting += len(self._pending[-1])
        if self._waiting >= self._BATCH:
            self._seen, self._clipped = self._totals()
            self._pending, self._waiting = [], 0

    @property
    def share(self) -> float:
        seen, clipped = self._totals()
        return clipped / max(seen, 1)

    def _totals(self) -> tuple[int, int]:
        x = np.concatenate([np.zeros(0, np.complex64), *self._pending])
        x = x[np.isfinite(x) & (x != 0)]
        clipped = np.zeros(len(x), bool)
        i, q = x.real.copy(), x.imag.copy()
        for part, other in ((i, q), (-i, q), (q, i), (-q, i)) if len(x) else ():
            clipped |= self._at_rail(part, other)
        return self._seen + len(x), self._clipped + int(np.count_nonzero(clipped))

    def _at_rail(self, part: Array, other: Array) -> Array | bool:
        peak = part.max()
        if peak >= 0.99999 * self._full_scale:
            return part >= 0.99999 * self._full_scale
        top: Array = part == peak
        count = np.count_nonzero(top)
        if peak <= 0 or count < 8 or count == len(part):
            return False
        # A constellation, or a tone in few bits, also repeats its largest value.
        below, beside = part[~top], other[top]
        piled = count > 3 * np.count_nonzero(below == below.max())
        varied = len(np.unique(beside)) >= 8 and beside.std() > 0.05 * peak
        return top if piled and varied else False
