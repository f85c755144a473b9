"""Averages samples into bins, so that the number of lags does not grow with the span."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft

from .._base import fast
from .._base.checks import Array
from .lag_sums import KERNELS

_PROBE_BINS = 16
_NONE = np.zeros(0, np.complex64)


def bins(x: Array, size: int, sent: Array = _NONE, turning: Array = _NONE) -> tuple[Array, Array]:
    """Each whole bin's mean of x conj(sent) turning, and of |sent|^2. An empty factor is left out.

    A bin that is zero or not finite is a gap: both its means are 0.
    """
    count = len(x) // size
    if kernels := fast.load(KERNELS):
        values, weights = np.empty(count, np.complex64), np.empty(count, np.float32)
        x, sent = np.ascontiguousarray(x), np.ascontiguousarray(sent)
        kernels.bins(x, sent, turning, size, values, weights)
        return values, weights
    rows, power = x[: count * size].reshape(-1, size), np.ones(count, np.float32)
    if len(sent):
        sent = np.ascontiguousarray(sent[: count * size]).reshape(-1, size)
        rows, parts = rows * sent.conj(), sent.view(np.float32)
        power = np.einsum("ij,ij->i", parts, parts) / np.float32(size)
    if len(turning):
        rows = rows * turning
    values = (np.einsum("ij->i", rows) if size > 1 else rows[:, 0]) * np.float32(1 / size)
    sizes = np.abs(values)
    gaps = ~((sizes > 0) & (sizes < np.inf) & (power < np.inf))
    values[gaps] = power[gaps] = 0
    return values, power


class Binner:
    """Makes values and weights, both (streams, bins). A value is gain x weight + noise.

    With a reference, the value is the mean of received x conj(sent), and the weight is the sent
    power. Gaps have no weight.
    """

    def __init__(self, streams: int, size: int) -> None:
        fast.load(KERNELS)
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

        strength = np.abs(products(slice(None), slice(None, None, max(length // 64, 1)))).sum(
            axis=1
        )
        power = np.abs(scipy.fft.fft(products(strength.argmax()))) ** 2
        if not power.max() > power.mean() * (math.log(length) + 10):
            return 128 if power.any() else 0
        found = (int(power.argmax()) / length + 0.5) % 1 - 0.5
        if abs((found - self.cycles_per_sample + 0.5) % 1 - 0.5) * self._size > 0.1:
            self.cycles_per_sample = found
            centred = np.arange(self._size) - (self._size - 1) / 2
            self.turning = np.exp(-1j * math.tau * found * centred).astype(np.complex64)
        return 2048
