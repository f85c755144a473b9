"""The two ways to average lag products: over time, and over tagged epochs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.checks import Array
from .bins import Binner, lag_sums
from .readout import ENVELOPE_SUMS, NOISE_SUMS, envelope_sums
from .receiver import History

#: The most that are kept, without a window and with one.
_GROUPS = 32
_WINDOW_GROUPS = 16


def lag_indices(longest: int, streams: int) -> Array:
    """Every short lag, then steps that grow with the lag. Large matrices get fewer."""
    fineness = 64 if streams <= 16 else 16 if streams <= 64 else 8
    widest = max(longest // (8 * fineness if streams <= 16 else 4 * fineness), 1)
    lags = [0]
    while lags[-1] < longest:
        lags.append(min(lags[-1] + min(max(lags[-1] // fineness, 1), widest), longest))
    return np.array(lags)


#: A group's sums, by name. All but the last two have a row for each stream.
#:
#: products, weights: of value(t) conj(value(t + lag)), and of the two weights' product, by lag.
#: count, span: how many bins or epochs it has, and how many bins they stretch over.
#: when: of the bins' indices, which says when the group was.
#: envelope, noise: those that give K and the SNR.
#: cross, cross_weights: between streams, (streams, streams, lags), and the weights of the bins
#:     that they were taken at. Both are 0 until there are any.
Sums = dict[str, Any]
OF_A_STREAM = "products", "weights", "count", "span", "when", "envelope", "noise"


class Groups:
    """With a window, the oldest group drops out. Without, neighbours merge as data grows.

    Nothing is ever subtracted, so a window forgets even a huge glitch completely.
    """

    def __init__(self, shape: tuple[int, int], first_size: int, window: int | None) -> None:
        self._shape = shape
        self.windowed = window is not None
        self.size = first_size if window is None else math.ceil(window / _WINDOW_GROUPS)
        self.room = self.size
        self.all = [self._empty()]

    def _empty(self) -> Sums:
        streams, lags = self._shape
        widths = (lags,), (lags,), (), (), (), (ENVELOPE_SUMS,), (NOISE_SUMS,)
        kinds = complex, float, float, float, float, float, complex
        sums: Sums = {n: np.zeros((streams, *w), k) for n, w, k in zip(OF_A_STREAM, widths, kinds)}
        return sums | {"cross": 0, "cross_weights": 0}

    def add_cross(self, cross: Array, weights: Array) -> None:
        sums = self.all[-1 if self.windowed else 0]  # only a window needs these large sums apart
        sums["cross"] += cross
        sums["cross_weights"] += weights

    def expect(self, amount: int) -> None:
        """Merge now the groups that so much more data would merge: each costs a few FFTs."""
        while not self.windowed and amount > self.room + self.size * (_GROUPS - len(self.all)):
            self._merge()

    def _merge(self) -> None:
        odd, pairs = self.all[-1:] * (len(self.all) % 2), zip(self.all[::2], self.all[1::2])
        self.all = [{name: a[name] + b[name] for name in a} for a, b in pairs] + odd
        self.room += self.size * len(odd)
        self.size *= 2

    def advance(self, amount: int) -> None:
        self.room -= amount
        while self.room <= 0:
            if self.windowed:
                del self.all[: -_WINDOW_GROUPS + 1]
            elif len(self.all) == _GROUPS:
                self._merge()
            self.all.append(self._empty())
            self.room += self.size

    def cross(self) -> Array:
        """The mean products between streams. They are NaN while there are none."""
        cross, weights = (sum(sums[k] for sums in self.all) for k in ("cross", "cross_weights"))
        root = np.sqrt(np.broadcast_to(weights, self._shape)).astype(np.float32)
        return np.asarray(cross / root[:, None] / root[None, :], np.complex64)


class TimeAverage:
    """Correlates every bin with its past, by FFT."""

    def __init__(self, streams: int, bin_size: int, lags: Array, window: int | None) -> None:
        self.binner = Binner(streams, bin_size)
        self._lags = lags
        self._longest = int(lags[-1])
        window_bins = None if window is None else max(window // bin_size, 1)
        self.groups = Groups((streams, len(lags)), min(max(self._longest, 16), 256), window_bins)
        self.history = History(streams)
        # The newest bins that have been correlated, and their weights.
        self._recent: Array = np.zeros((streams, 0), np.complex64)
        self._recent_weights: Array = np.zeros((streams, 0), np.float32)
        #: The next bin's index, and the drift that is taken out, in cycles a bin squared.
        self.clock, self.detrend = 0.0, 0.0
        self._envelope_stride = 64 // bin_size
        self._pending: list[tuple[Array, Array]] = []
        self._waiting = 0
        self._batch = max(min(max(15 * self._longest, 1 << 17), (1 << 19) // streams), 1 << 13)
        # Products between streams cost streams^2 each, so they are taken at every stride-th bin.
        self._stride = max(self._longest // 256, 4) * max(streams // 4, 1)
        self._until_anchor = 0

    def push(self, streams: Sequence[Array], sent: Array | None, starts: Sequence[int]) -> None:
        values, weights = self.binner.push(streams, sent)
        if values.shape[1]:
            self._pending.append((values, weights))
            self._waiting += values.shape[1]
        if self._waiting >= min(self._batch, self.groups.room if self.groups.windowed else np.inf):
            self.flush()

    def flush(self) -> None:
        """Take in the bins that wait for a full batch."""
        if not self._waiting:
            return
        values = np.concatenate([self._recent, *(v for v, _ in self._pending)], axis=1)
        weights = np.concatenate([self._recent_weights, *(w for _, w in self._pending)], axis=1)
        done, keep = self._recent.shape[1], self._longest
        self._pending, self._waiting = [], 0
        self.groups.expect(np.count_nonzero((weights[:, done:] > 0).any(axis=0)))
        while new := min(values.shape[1] - done, self.groups.room, 2 * self._batch):
            part = slice(max(done - keep, 0), done + new)
            self._add(values[:, part], weights[:, part], new)
            done += new
        self._recent, self._recent_weights = values[:, -keep:].copy(), weights[:, -keep:].copy()

    def _add(self, values: Array, weights: Array, new: int) -> None:
        """The `new` last bins belong to one group."""
        first, self.clock = self.clock, self.clock + new
        if self.detrend:
            turns = self.detrend / 2 * (first + np.arange(new)) ** 2
            values[:, -new:] *= np.exp(-2j * np.pi * (turns % 1))
        self.history.push(values[:, -new:])
        sums, any_data = self.groups.all[-1], False
        stride = min(self._envelope_stride, self.groups.size >> 12) | 1  # a short record needs all
        for i, (value, weight) in enumerate(zip(values, weights)):
            present = weight[-new:] > 0
            if not present.any():
                continue
            any_data = True
            count, start = np.count_nonzero(present), int(present.argmax())
            span = new if count == new else new - start - int(present[::-1].argmax())
            sums["count"][i] += count
            sums["span"][i] += span
            sums["when"][i] += count * (first + start + span / 2)
            sums["envelope"][i] += stride * envelope_sums(value[-new:], weight[-new:], stride)
            sums["products"][i] += lag_sums(value, new, self._lags)
            if count == new and weight.min() == (level := float(weight.max())):
                sums["weights"][i] += np.clip(len(weight) - self._lags, 0, new) * level**2
            else:
                sums["weights"][i] += lag_sums(weight, new, self._lags).real
        if any_data and len(values) > 1:
            self._add_cross(values, weights, new)
        if any_data or self.groups.windowed:
            self.groups.advance(new)

    def _add_cross(self, values: Array, weights: Array, new: int) -> None:
        late = np.arange(self._until_anchor, new, self._stride) + values.shape[1] - new
        self._until_anchor = (self._until_anchor - new) % self._stride
        at_once = max((1 << 19) // (len(values) * len(self._lags)), 1)
        for first in range(0, len(late), at_once):
            now = late[first : first + at_once]
            early = now - self._lags[:, None]
            known = early >= 0
            early = np.maximum(early, 0)
            before = values[:, early].astype(complex) * known
            cross = before.reshape(-1, len(now)) @ values[:, now].T.conj()
            cross = cross.reshape(len(values), -1, len(values)).transpose(0, 2, 1)
            pairs = np.einsum("sla,sa->sl", weights[:, early] * known, weights[:, now], dtype=float)
            self.groups.add_cross(cross.astype(np.complex64), pairs)


class EpochAverage:
    """Correlates the bin at `anchor` samples after each epoch's start with those that follow."""

    def __init__(
        self, streams: int, bin_size: int, lags: Array, window: int | None, anchor: int
    ) -> None:
        self.binner = Binner(streams, bin_size)
        self._lags = lags
        self._anchor = anchor
        self._end = anchor + (int(lags[-1]) + 1) * bin_size
        self.groups = Groups((streams, len(lags)), 1, window)
        self._last_epoch: Array = np.zeros((streams, 0), complex)
        self._record: list[tuple[Array, Array]] = []
        self._firsts: list[tuple[Array, Array]] = []
        self._position = self._end  # samples into the epoch; nothing is kept before the first

    def push(self, streams: Sequence[Array], sent: Array | None, starts: Sequence[int]) -> None:
        edges = [0, *starts, len(streams[0])]
        for number, (first, last) in enumerate(zip(edges, edges[1:])):  # noqa: RUF007
            if number:
                self._close()
                self._position = 0
            origin = first - self._position
            part = slice(max(first, origin + self._anchor), min(last, origin + self._end))
            self._position += last - first
            if self.groups.windowed:
                self.groups.advance(last - first)
            if part.start < part.stop:
                rows = [stream[part] for stream in streams]
                self._record.append(self.binner.push(rows, None if sent is None else sent[part]))
                if self._position >= self._end:
                    self._close()

    @property
    def history(self) -> History:
        """Of the last epoch. It is read far less often than epochs end."""
        history = History(len(self._last_epoch))
        history.push(self._last_epoch)
        return history

    def flush(self) -> None:
        """An epoch counts once its last lag, or the next epoch, has come."""
        if self._firsts:
            values, weights = (np.concatenate(parts, axis=1) for parts in zip(*self._firsts))
            self.groups.all[-1]["envelope"] += [envelope_sums(*x, 2) for x in zip(values, weights)]
            self._firsts = []

    def interrupt(self) -> None:
        """Samples were lost, and perhaps a tag with them: wait for the next."""
        self._close()
        self._position = self._end

    def _close(self) -> None:
        rest = self.binner.finish()
        record, self._record = self._record + ([rest] if rest else []), []
        if not record:
            return
        values, weights = (np.concatenate(parts, axis=1) for parts in zip(*record))
        if not weights[:, :1].any():
            return
        self._last_epoch = values = values.astype(complex)
        weights = weights.astype(float)
        index = np.minimum(self._lags, values.shape[1] - 1)
        reached = index == self._lags
        later = values[:, index].conj() * reached
        pairs = weights[:, :1] * weights[:, index] * reached
        sums = self.groups.all[-1]
        sums["products"] += values[:, :1] * later
        sums["weights"] += pairs
        sums["count"] += weights[:, 0] > 0
        if values.shape[1] > 1:
            self._firsts.append((values[:, :2].copy(), weights[:, :2].copy()))
            if len(self._firsts) >= min(self.groups.size, 256) or self.groups.windowed:
                self.flush()
        if len(values) > 1:
            cross = values[:, :1, None].astype(np.complex64) * later.astype(np.complex64)
            self.groups.add_cross(cross, pairs)
        if not self.groups.windowed:
            self.groups.advance(1)
