"""With the paper's geometry and no motion, the gain is a function of the pitch alone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base import fast
from .._base.checks import Array

_STEP_RAD = 0.03  # of the fastest ray's phase; chords then miss by -79 dB at most
_PAGE, _PAGES_KEPT = 256, 64

GainAt = Callable[[Array], Array]


def look_up(pitch: Array, kappa: float, gain_at: GainAt, pages: dict[int, Array]) -> Array:
    """`gain_at(pitch)`, through a table where that pays.

    `pages` keeps parts of the table for the next call with this `gain_at`, and changes no result.
    """
    per_rad = kappa / _STEP_RAD
    low, high = float(pitch.min()) * per_rad, float(pitch.max()) * per_rad
    if len(pitch) < max(2 * (high - low), _PAGE) or per_rad < 1:
        return gain_at(pitch)
    numbers = range(int(low // _PAGE), int((high + 1) // _PAGE) + 1)
    for number in numbers:
        kept = pages.pop(number, None)
        nodes = np.arange(number * _PAGE, (number + 1) * _PAGE, dtype=float)
        pages[number] = gain_at(nodes / per_rad) if kept is None else kept
    table = np.concatenate([pages[number] for number in numbers])
    for oldest in list(pages)[:-_PAGES_KEPT]:
        del pages[oldest]
    first = float(numbers[0] * _PAGE)
    if kernels := fast.loaded("_model.kernels"):
        gain = np.empty(len(pitch), np.complex64)
        kernels.look_up(np.ascontiguousarray(pitch, float), per_rad, first, table, gain)
        return gain
    place = pitch * per_rad
    place -= first
    whole = np.floor(place)
    place -= whole
    index = whole.astype(np.intp)
    gain = np.diff(table).take(index, mode="clip")
    gain *= place.astype(np.complex64)
    gain += table.take(index, mode="clip")
    return gain
