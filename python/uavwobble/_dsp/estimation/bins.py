"""Averages samples into bins, so that the number of lags does not grow with the span."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft

from ..._model.checks import Array

_PROBE_BINS = 16


class Binner:
    """Makes values and weights, both (streams, bins). A value is gain x weight + noise.

    With a reference, the value is the mean of received x conj(sent), and the weight is the sent
    power. Bins that are zero or not finite are gaps, with no weight.
    """

    def __init__(self, streams: int, size: int) -> None:
        self._size = size
        self._tuners = [_Tuner(size) for _ in range(streams)]
        self._held: list[list[Array]] = []
        self._count = 0

    def push(self, streams: Sequence[Array], sent: Array | None) -> tuple[Array, Array]:
        rows = list(streams)
        if sent is not None:
            power = sent.real**2
            power += sent.imag**2
            rows = [*(row * sent.conj() for row in rows), power]
        self._count += len(rows[0])
        if self._size > 1 and self._count < _PROBE_BINS * self._size:
            self._held.append([row.copy() for row in rows])
            return self._bin([row[:0] for row in rows])
        return self._take(rows)

    def tuning(self, stream: int) -> float:
        """In cycles a sample. The stream's frequency is within half the bins' rate of it."""
        return self._tuners[stream].cycles_per_sample

    def finish(self) -> tuple[Array, Array] | None:
        """The whole bins still held. The next push starts a new bin."""
        bins = self._take(self._held.pop()) if self._held else None
        self._held, self._count = [], 0
        return bins

    def _take(self, rows: list[Array]) -> tuple[Array, Array]:
        if self._held:
            rows = [np.concatenate(parts) for parts in zip(*self._held, rows)]
        self._count %= self._size
        whole = len(rows[0]) - self._count
        self._held = [[row[whole:].copy() for row in rows]] if self._count else []
        return self._bin([row[:whole] for row in rows])

    def _bin(self, rows: list[Array]) -> tuple[Array, Array]:
        values = np.array([tuner.average(row) for tuner, row in zip(self._tuners, rows)])
        sizes = np.abs(values)
        good = (sizes > 0) & (sizes < np.inf)
        if len(rows) > len(values):
            power = _means(rows[-1], self._size)
            good &= power < np.inf
            weights = np.where(good, power, np.float32(0))
        else:
            weights = good.astype(np.float32)
        if not good.all():
            values[~good] = 0
        return values, weights


class _Tuner:
    """Averages bins at the stream's own frequency, or a carrier offset would cancel in each bin.

    The turning weights are centred on the bin, so retuning leaves no step in the phase.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self.cycles_per_sample = 0.0
        self._weights: Array | None = None
        self._wait = 0

    def average(self, samples: Array) -> Array:
        if self._size == 1 or not len(samples):
            return samples
        self._wait -= len(samples)
        if self._wait <= 0 and len(samples) >= 8 * self._size:
            self._wait = self._tune(samples) * max(self._size, 256)
        if self._weights is not None:
            samples = samples.reshape(-1, self._size) * self._weights
        return _means(samples, self._size)

    def _tune(self, samples: Array) -> int:
        """Look for the carrier in the strongest stretch; return how many bins to wait."""
        length = min(scipy.fft.next_fast_len(max(_PROBE_BINS * self._size, 2048)), len(samples))
        stretches = samples[: len(samples) // length * length].reshape(-1, length)
        strength = _finite(np.abs(stretches[:, :: max(length // 64, 1)])).sum(axis=1)
        power = np.abs(scipy.fft.fft(_finite(stretches[strength.argmax()]).astype(complex))) ** 2
        if not power.max() > power.mean() * (math.log(length) + 10):
            return 128 if power.any() else 0
        found = (int(power.argmax()) / length + 0.5) % 1 - 0.5
        if abs((found - self.cycles_per_sample + 0.5) % 1 - 0.5) * self._size > 0.1:
            self.cycles_per_sample = found
            centred = np.arange(self._size) - (self._size - 1) / 2
            self._weights = np.exp(-1j * math.tau * found * centred).astype(np.complex64)
        return 2048


def _means(x: Array, size: int) -> Array:
    rows = x.reshape(-1, size)
    if size >= 8:
        return rows.sum(axis=1) * np.float32(1 / size)
    total = rows[:, 0].copy()  # NumPy is slow to sum short rows
    for column in rows.T[1:]:
        total += column
    return total * np.float32(1 / size)


def _finite(x: Array) -> Array:
    return np.where(np.isfinite(x), x, 0)
