"""What is in the samples and is no fading: modulation, a receiver's spike and image, clipping."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._base.checks import Array
from .bins import bins

_KEPT_BINS = 1 << 14
_STRIDES = (1, 4, 16, 64, 256, 1024)


class History:
    """The newest bins of each stream, at several spacings, so that slow symbols are many too."""

    def __init__(self, streams: int) -> None:
        strides = _STRIDES if streams <= 16 else _STRIDES[:1]
        self._kept: dict[int, Array] = {k: np.zeros((streams, 0), np.complex64) for k in strides}
        self._count = 0

    def push(self, bins: Array) -> None:
        for stride, kept in self._kept.items():
            self._kept[stride] = _newest(kept, bins[:, -self._count % stride :: stride], _KEPT_BINS)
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


_STEP, _LEVELS, _KEPT = 32, 4, 4096
#: A line with less than this share of the signal's power moves a coherence time by under 1 %.
_HARMLESS = 0.005
#: The weakest image that matters and the strongest that a receiver has, against the signal.
_IMAGES = 1e-5, 0.05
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


def _newest(old: Array, new: Array, count: int = _KEPT) -> Array:
    return np.concatenate([old, new[..., -count:]], -1, dtype=np.complex64)[..., -count:]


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


def _image(values: Array) -> complex:
    """b in x = s + b conj(s), if it is clear. Off centre, E[s^2] = 0, so E[x^2] = 2 b E|s|^2."""
    x = np.nan_to_num(values[len(values) % 16 :].astype(complex), nan=0, posinf=0, neginf=0)
    x = (x - np.average(x, weights=np.hanning(len(x))) * (x != 0)).reshape(16, -1)
    squares, powers = np.array([x * x, x * x.conj()]) @ np.hanning(x.shape[1])
    share = squares.sum() / powers.sum()
    scatter = np.var(squares - share * powers) / abs(powers.mean()) ** 2
    clear = max(2 * scatter, 4 * _IMAGES[0]) < abs(share) ** 2 < 4 * _IMAGES[1]
    return complex(share / (1 + math.sqrt(1 - abs(share) ** 2))) if clear else 0j


class DcSpike:
    """Finds a steady line at 0 Hz that cannot be the signal, and subtracts it from then on.

    It does the same with the image of a tone that is off centre: unbalanced I and Q add b conj(x).
    """

    def __init__(self) -> None:
        #: The spike's power over the signal's; None unless one is being left out.
        self.ratio: float | None = None
        #: That b; 0 unless an image is being left out.
        self.image = 0j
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
        if self.ratio is not None:
            if len(means):
                share = min(len(means) * _STEP / min(self._memory, self._count), 1.0)
                self._dc += share * (complex(means.mean(dtype=complex)) - self._dc)
            x = np.where(x == 0, x, x - np.complex64(self._dc))
        return x - np.complex64(self.image) * x.conj() if self.image else x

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
            self.image = _image(levels[views.index(aside[-1])]) or self.image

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
        swings = _covariance(abs(x) ** 2, beat) > 0.6 * _covariance(beat, beat) > line * moving / 2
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
        stride = min(max(self._count, len(x)) >> 14, self._STRIDE) | 1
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
