"""The wideband filter in NumPy, for where Numba is missing.

Early taps are applied one by one. The others go through an overlap-save filter, in hops of at most
64 samples. Those taps are a hop late, so all that a hop needs has arrived when its first sample is
due. A hop that two calls share is computed twice from the same numbers, and gives the same bits.
"""

from __future__ import annotations

import numpy as np
import scipy.fft

from .._base.checks import Array
from .farrow import TAPS
from .knots import sawtooth, stair

_HOP = 64
_BATCH_VALUES = 1 << 15  # its temporaries stay in a core's cache
_PAGE_VALUES = 1 << 18
#: SciPy transforms rows in groups. In 1.18, a long row that is left over gets other bits.
_GROUP, _LONG_ROW = 8, 256


def page_spans(taps: int, moving_paths: int) -> int:
    """How many spans one `Page` should hold."""
    return max(_PAGE_VALUES // max(_HOP + taps, TAPS * moving_paths), 1)


def end_taps(gains: Array, places: Array, values: Array, size: int) -> Array:
    """For gains at n + 1 knots, and shapes as `Layout` gives them: rows of `size` taps.

    The first n rows are the taps at the start of each span, and the last n those at its end.
    """
    from scipy.sparse import csc_array

    rows, paths = places.shape
    index = (places + size * np.arange(rows)[:, None])[..., None] + np.arange(TAPS)
    columns = np.arange(0, index.size + 1, TAPS)
    spread = csc_array((values.ravel(), index.ravel(), columns), (rows * size, rows * paths))
    if rows > 1:
        gains = np.array([gains[:-1], gains[1:]]).reshape(2, -1)
    parts = np.ascontiguousarray(gains.T).view(np.float32)
    return np.ascontiguousarray((spread @ parts).view(np.complex64).T).reshape(-1, size)


class Page:
    """The filter over some spans. `ends` is from `end_taps`, for the taps from `first` on."""

    def __init__(self, ends: Array, spans: int, first: int, step: int, held: bool) -> None:
        def lines(rows: Array) -> tuple[Array, Array]:
            return rows[:spans], rows[-spans:] - rows[:spans]

        # With little latency, shorter hops leave fewer early taps, but they take more FFTs.
        hop = _HOP if first >= _HOP // 2 else (16, 32, 32, _HOP)[min(ends.shape[1] // _HOP, 3)]
        self._first, self._step, self._hop = first, step, min(step, hop)
        self._stair = (
            np.repeat(stair(np.arange(step), step), 2).astype(np.float32) if held else None
        )
        self._early = min(max(self._hop - 1 - first, 0), ends.shape[1])
        self._size = _fft_size(self._hop + ends.shape[1] - self._early)
        self._taps, self._spectra = lines(ends[:, : self._early]), None
        if self._early < ends.shape[1]:
            self._spectra = lines(scipy.fft.fft(ends[:, self._early :], self._size))

    def apply(self, x: Array, now: int, start: int, out: Array) -> None:
        """Filter from x[now] on, which lies `start` samples into the page."""
        hop, step = self._hop, self._step
        batch = max(_BATCH_VALUES // self._size // _GROUP, 1) * _GROUP * hop
        for edge in range(-(start % hop), len(out), batch):
            done = max(edge, 0)
            part = out[done : edge + batch]
            passed, skip = divmod(start + done, hop)
            span = (passed + np.arange((skip + len(part) - 1) // hop + 1)) // (step // hop)
            newest = now + done - skip - self._first
            sums = self._by_fft(x, newest - self._early, span)
            if self._early:
                self._add_early(x, newest, span, sums)
            level, rise = (each.reshape(-1).view(np.float32) for each in sums)
            if self._stair is None:
                rise *= sawtooth(step, passed * hop % step, len(span) * hop, out.dtype)
            else:
                places = (passed + np.arange(len(span))) % (step // hop)
                rise *= self._stair.reshape(-1, 2 * hop)[places].ravel()
            rise += level
            part[:] = rise.view(np.complex64)[skip : skip + len(part)]

    def _by_fft(self, x: Array, at: int, span: Array) -> list[Array]:
        """Level and rise, each (hops, hop), of the hops from x[at] on."""
        hop, size = self._hop, self._size
        if self._spectra is None:
            return list(np.zeros((2, len(span), hop), np.complex64))
        past = x[at + hop - size : at + len(span) * hop]
        windows: Array = np.ndarray((len(span), size), past.dtype, past.data, strides=(hop * 8, 8))
        count = len(span)
        if size > _LONG_ROW and count % _GROUP:
            rows = np.arange(count + -count % _GROUP) % count
            windows, span = windows[rows], span[rows]
        spectra, sums = scipy.fft.fft(windows), []
        for responses in self._spectra:
            product = responses.take(span, axis=0)
            product *= spectra
            hops = scipy.fft.ifft(product, overwrite_x=True)[:count, -hop:]
            sums.append(np.ascontiguousarray(hops))
        return sums

    def _add_early(self, x: Array, at: int, span: Array, sums: list[Array]) -> None:
        early, term = self._early, np.empty_like(sums[0])
        past = np.zeros(early - 1 + term.size, np.complex64)
        known = x[at - early + 1 :][: len(past)]
        past[: len(known)] = known
        for total, line in zip(sums, self._taps):
            taps = line.take(span, axis=0)
            for tap in range(early):
                delayed = past[early - 1 - tap :][: term.size].reshape(term.shape)
                total += np.multiply(delayed, taps[:, tap, None], out=term)


def reach(first: int, end: int) -> int:
    """How much of the input's past a page may read, with taps from `first` to before `end`."""
    return first + _fft_size(_HOP + end - first) + 2 * _HOP


def _fft_size(least: int) -> int:
    """Sizes of 2^n times 1, 3, 5 or 7 are the fast ones."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 7))
