"""The wideband filter in NumPy, for where Numba is missing.

Early taps are applied one by one. The others go through an overlap-save filter, in hops of at most
64 samples. Those taps are a hop late, so all that a hop needs has arrived when its first sample is
due. A hop that two calls share is computed twice from the same numbers, and gives the same bits.
"""

from __future__ import annotations

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .._model.checks import Array
from .fractional import TAPS
from .knots import sawtooth

_HOP = 64
_BATCH_VALUES = 1 << 15


def batch_samples(step: int, taps: int, paths: int) -> int:
    """How many samples to filter at once, so that the temporaries stay small."""
    hop = min(step, _HOP)
    return max(_BATCH_VALUES // max(hop + taps, paths * hop // step), 4) * hop


def sum_taps(gains: Array, places: Array, values: Array, size: int) -> Array:
    """Gains as (2, spans, paths) to taps as (2, spans, size), for shapes as `Layout` gives them."""
    from scipy.sparse import csc_array

    rows, paths = places.shape
    index = (places + size * np.arange(rows)[:, None])[..., None] + np.arange(TAPS)
    columns = np.arange(0, index.size + 1, TAPS)
    spread = csc_array((values.ravel(), index.ravel(), columns), (rows * size, rows * paths))
    parts = np.ascontiguousarray(gains.reshape(-1, rows * paths).T).view(np.float32)
    return (spread @ parts).view(np.complex64).T.reshape(2, -1, size)


def blend(x: Array, lines: Array, first: int, step: int, place: int, out: Array) -> None:
    """Filter the last samples of `x`, which begin `place` samples into span 0 of `lines`.

    `lines` is level and rise as (2, spans, taps), for the taps from `first` on.
    """
    hop = min(step, _HOP)
    passed, skip = divmod(place, hop)
    hops = (skip + len(out) - 1) // hop + 1
    span = (passed + np.arange(hops)) // (step // hop)
    now = len(x) - len(out) - skip
    early = min(max(hop - 1 - first, 0), lines.shape[2])
    if early < lines.shape[2]:
        sums = _by_fft(x, now - first - early, lines[:, :, early:], span, hop)
    else:
        sums = np.zeros((2, hops, hop), np.complex64)
    if early:
        past = np.zeros(early - 1 + hops * hop, np.complex64)
        known = x[now - first - early + 1 :][: len(past)]
        past[: len(known)] = known
        taps, term = lines[:, :, :early].take(span, axis=1), np.empty_like(sums)
        for tap in range(early):
            delayed = past[early - 1 - tap :][: hops * hop].reshape(hops, hop)
            sums += np.multiply(delayed, taps[:, :, tap, None], out=term)
    level, rise = sums.reshape(2, -1).view(np.float32)
    rise *= sawtooth(step, passed * hop, hops * hop, out.dtype)
    rise += level
    out[:] = rise.view(np.complex64)[skip : skip + len(out)]


def _by_fft(x: Array, now: int, lines: Array, span: Array, hop: int) -> Array:
    """Hops from x[now] on, through the taps of their spans: (2, hops, hop)."""
    size = _fft_size(hop + lines.shape[2] - 1)
    windows = sliding_window_view(x[now + hop - size : now + len(span) * hop], size)[::hop]
    spectra = scipy.fft.fft(lines, size).take(span, axis=1)
    spectra *= scipy.fft.fft(windows)
    return np.ascontiguousarray(scipy.fft.ifft(spectra, overwrite_x=True)[:, :, -hop:])


def _fft_size(least: int) -> int:
    """Sizes of 2^n times 1, 3, 5 or 7 are the fast ones."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 7))
