"""Sums of lag products, kept in consecutive groups for the running window and the error bar."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .features import ENVELOPE_SUMS, NOISE_SUMS

_MOST_GROUPS = 32
_WINDOW_GROUPS = 16


def lag_indices(longest: int, streams: int) -> Array:
    """Every short lag, then steps that grow with the lag. Large matrices get fewer."""
    fineness = 64 if streams <= 16 else 16 if streams <= 64 else 8
    widest = max(longest // (8 * fineness if streams <= 16 else 4 * fineness), 1)
    lags = [0]
    while lags[-1] < longest:
        lags.append(min(lags[-1] + min(max(lags[-1] // fineness, 1), widest), longest))
    return np.array(lags)


@dataclass
class Sums:
    #: Of value(t) conj(value(t + lag)), and of the two weights' product: (streams, lags).
    products: Array
    weights: Array
    #: How many bins or epochs each stream has contributed, and how many bins they stretch over.
    count: Array
    span: Array
    #: The sum of the bins' indices, which says when the group was; and the sums for K and SNR.
    when: Array
    envelope: Array
    noise: Array
    #: Between streams, (streams, streams, lags), and the weights of the bins they were taken at.
    cross: Array | None = None
    cross_weights: Array | None = None

    def add_cross(self, cross: Array | None, weights: Array | None) -> None:
        if self.cross is None or self.cross_weights is None:
            self.cross, self.cross_weights = cross, weights
        elif cross is not None and weights is not None:
            self.cross, self.cross_weights = self.cross + cross, self.cross_weights + weights

    def absorb(self, other: Sums) -> Sums:
        self.products += other.products
        self.weights += other.weights
        self.count += other.count
        self.span += other.span
        self.when += other.when
        self.envelope += other.envelope
        self.noise += other.noise
        self.add_cross(other.cross, other.cross_weights)
        return self


class Groups:
    """With a window, the oldest group drops out. Without, neighbours merge as data grows.

    Nothing is ever subtracted, so a window forgets even a huge glitch completely.
    """

    def __init__(self, shape: tuple[int, int], first_size: int, window: int | None) -> None:
        self._shape = shape
        self.windowed = window is not None
        self._size = first_size if window is None else math.ceil(window / _WINDOW_GROUPS)
        self.room = self._size
        self.all = [self._empty()]

    def _empty(self) -> Sums:
        streams = self._shape[0]
        count, span, when = np.zeros((3, streams))
        more = np.zeros((streams, ENVELOPE_SUMS)), np.zeros((streams, NOISE_SUMS), complex)
        return Sums(np.zeros(self._shape, complex), np.zeros(self._shape), count, span, when, *more)

    def add_cross(self, cross: Array, weights: Array) -> None:
        # Only a window needs these large sums apart.
        self.all[-1 if self.windowed else 0].add_cross(cross, weights)

    def expect(self, amount: int) -> None:
        """Merge now the groups that so much more data would merge: each costs a few FFTs."""
        while (
            not self.windowed and amount - self.room > (_MOST_GROUPS - len(self.all)) * self._size
        ):
            self._merge()

    def _merge(self) -> None:
        odd = self.all[-1:] * (len(self.all) % 2)
        self.all = [a.absorb(b) for a, b in zip(self.all[::2], self.all[1::2])] + odd
        self.room += self._size * len(odd)
        self._size *= 2

    def advance(self, amount: int) -> None:
        self.room -= amount
        while self.room <= 0:
            if self.windowed:
                del self.all[: -_WINDOW_GROUPS + 1]
            elif len(self.all) == _MOST_GROUPS:
                self._merge()
            self.all.append(self._empty())
            self.room += self._size

    def cross(self) -> Array | None:
        """The mean products between streams."""
        total = self._empty()
        for group in self.all:
            total.add_cross(group.cross, group.cross_weights)
        if total.cross is None or total.cross_weights is None:
            return None
        root = np.sqrt(total.cross_weights).astype(np.float32)
        return total.cross / root[:, None] / root[None, :]
