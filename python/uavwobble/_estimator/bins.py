"""Averages samples into bins, so that the lags stay few, and sums their lag products by FFT."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
import scipy.fft

from .._base.checks import Array

_LANES = 16


def lag_sums(series: Array, new: int, lags: Array) -> Array:
    """The sum of series[t - lag] conj(series[t]) over the `new` last t.

    The series is cut into rows, and each is correlated with itself and the row before. That is
    done in single precision, which at unit scale cannot overflow.
    """
    from .kernels import spectra

    series = np.ascontiguousarray(series, np.complex64)
    parts = series.view(np.float32)
    scale = max(float(parts.max()), -float(parts.min()), 1e-37)
    if lags[-1] >= len(series):  # at the start, shorter FFTs do
        sums, near = np.zeros(len(lags), complex), lags < len(series)
        sums[near] = lag_sums(series, new, np.union1d(lags[near], len(series) - 1))[: near.sum()]
        return sums
    width = 1 << (max(int(lags[-1]), 256) - 1).bit_length()
    rows, roots, twiddles, places = _plan(2 * width)
    total = np.zeros(4 * width, np.float32)
    spectra(series, len(series) - new - width, 1 / scale, rows, roots, twiddles, total)
    spectrum = total.take(places).view(np.complex64)
    return scipy.fft.ifft(spectrum, overwrite_x=True)[width - lags].astype(complex) * scale**2


@functools.cache
def _plan(size: int) -> tuple[int, Array, Array, Array]:
    """For the kernel's table: its rows, roots of unity, twiddles, and each frequency's place."""
    rows = 1 << math.ceil(math.log2(size) / 2)
    columns = size // rows
    roots = np.exp(-1j * math.tau * np.arange(rows // 2) / rows).astype(np.complex64)
    twiddles = np.exp(-1j * math.tau / size * np.outer(_reversed(rows), np.arange(columns)))
    strips = twiddles.reshape(rows, -1, _LANES).transpose(1, 0, 2)
    planes = np.stack([strips.real, strips.imag], axis=2).astype(np.float32)
    row, column = _reversed(rows), _reversed(columns)[:, None]
    real = 2 * _LANES * (row // _LANES * columns + column) + row % _LANES
    places = np.stack([real, real + _LANES], axis=2)
    return rows, roots.view(np.float32), planes.ravel(), places.ravel()


def _reversed(count: int) -> Array:
    """The indices below a power of two, each with its bits reversed."""
    return np.arange(count).reshape([2] * (count.bit_length() - 1)).T.ravel()


_PROBE_BINS = 16
_NONE = np.zeros(0, np.complex64)


def bins(x: Array, size: int, sent: Array = _NONE, turning: Array = _NONE) -> tuple[Array, Array]:
    """The values and the weights that `kernels.bins` gives for each whole bin."""
    from . import kernels

    count = len(x) // size
    values, weights = np.empty(count, np.complex64), np.empty(count, np.float32)
    x, sent = np.ascontiguousarray(x), np.ascontiguousarray(sent)
    kernels.bins(x, sent, turning, size, values, weights)
    return values, weights


class Binner:
    """Makes values and weights, both (streams, bins). A value is gain x weight + noise.

    With a reference, the value is the mean of received x conj(sent), and the weight is the sent
    power. Gaps have no weight.
    """

    def __init__(self, streams: int, size: int) -> None:
        bins(_NONE, size)  # the kernels are compiled now, before a stream starts
        self._size = size
        self._tuners = [_Tuner(size) for _ in range(streams)]
        # Each is the streams, and then the reference, which may be empty.
        self._held: list[list[Array]] = []
        self._count = 0

    def push(self, streams: Sequence[Array], sent: Array | None) -> tuple[Array, Array]:
        rows = [*streams, _NONE if sent is None else sent]
        size, count = self._size, len(rows[0])
        head = -self._count % size
        self._count += count
        if size > 1 and self._count < _PROBE_BINS * size:
            self._held.append([row.copy() for row in rows])
            nothing = np.zeros((len(streams), 0), np.float32)
            return nothing.astype(np.complex64), nothing
        # Of a long piece, only what completes the held bin is copied.
        if count < 2 * _PROBE_BINS * size:
            head = count
        pieces = [rows]
        if self._held:
            joined = [np.concatenate(x) for x in zip(*self._held, (row[:head] for row in rows))]
            pieces = [joined, [row[head:] for row in rows]] if head < count else [joined]
        self._count %= size
        self._held = [[row[-self._count :].copy() for row in pieces[-1]]] if self._count else []
        return self._bin(pieces)

    def tuning(self, stream: int) -> float:
        """In cycles a sample. The stream's frequency is within half the bins' rate of it."""
        return self._tuners[stream].cycles_per_sample

    def finish(self) -> tuple[Array, Array] | None:
        """The whole bins still held. The next push starts a new bin."""
        held, self._held, self._count = self._held, [], 0
        return self._bin([[np.concatenate(parts) for parts in zip(*held)]]) if held else None

    def _bin(self, pieces: list[list[Array]]) -> tuple[Array, Array]:
        made = []
        for i, tuner in enumerate(self._tuners):
            tuner.watch(pieces[-1][i], pieces[-1][-1])
            made += [self._of(rows[i], rows[-1], tuner.turning) for rows in pieces]
        values, weights = made[0] if len(made) == 1 else map(np.concatenate, zip(*made))
        shape = len(self._tuners), len(values) // len(self._tuners)
        return values.reshape(shape), weights.reshape(shape)

    def _of(self, x: Array, sent: Array, turning: Array) -> tuple[Array, Array]:
        """A bin that a pause cuts into weighs only as much as is left of it."""
        if self._size > 1 and not len(sent) and _has_pause(x):
            sent = (x != 0).astype(np.complex64)
        return bins(x, self._size, sent, turning)


def _has_pause(x: Array) -> bool:
    """Whether a quick look finds a run of zeros. Coarse samples have single ones by chance."""
    starts = 61 * np.flatnonzero(x[:-7:61] == 0)
    return bool(len(starts)) and not x[starts[:, None] + np.arange(8)].any(axis=1).all()


class _Tuner:
    """Finds the stream's own frequency to average at, or a carrier offset would cancel in each bin.

    The turning weights are centred on the bin, so retuning leaves no step in the phase.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self.cycles_per_sample = 0.0
        self.turning = _NONE
        self._wait = 0

    def watch(self, samples: Array, sent: Array) -> None:
        self._wait -= len(samples)
        if self._size > 1 and self._wait <= 0 and len(samples) >= 8 * self._size:
            self._wait = self._tune(samples, sent) * max(self._size, 256)

    def _tune(self, samples: Array, sent: Array) -> int:
        """Look for the carrier in the strongest stretch; return how many bins to wait."""
        length = min(scipy.fft.next_fast_len(max(_PROBE_BINS * self._size, 2048)), len(samples))
        whole = len(samples) // length * length

        def products(*part: int | slice) -> Array:
            x = samples[:whole].reshape(-1, length)[part].astype(complex)
            if len(sent):
                x *= sent[:whole].reshape(-1, length)[part].conj()
            return np.where(np.isfinite(x), x, 0)

        strength = np.abs(products(*np.s_[:, :: max(length // 64, 1)])).sum(axis=1)
        power = np.abs(scipy.fft.fft(products(strength.argmax()))) ** 2
        if not power.max() > power.mean() * (math.log(length) + 10):
            return 128 if power.any() else 0
        found = (int(power.argmax()) / length + 0.5) % 1 - 0.5
        if abs((found - self.cycles_per_sample + 0.5) % 1 - 0.5) * self._size > 0.1:
            self.cycles_per_sample = found
            centred = np.arange(self._size) - (self._size - 1) / 2
            self.turning = np.exp(-1j * math.tau * found * centred).astype(np.complex64)
        return 2048
