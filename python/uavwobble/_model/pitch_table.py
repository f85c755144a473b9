"""With the paper's geometry and no motion, the gain is a function of the pitch alone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .checks import Array

_STEP_RAD = 0.03  # of the fastest ray's phase; chords then miss by -79 dB at most


def look_up(pitch: Array, kappa: float, gain_at: Callable[[Array], Array]) -> Array:
    """`gain_at(pitch)`, through a table where that pays."""
    per_rad = kappa / _STEP_RAD
    low = float(pitch.min())
    size = int((float(pitch.max()) - low) * per_rad) + 2
    if size > len(pitch) // 2 or per_rad < 1:
        return gain_at(pitch)
    table = gain_at(low + np.arange(size) / per_rad)
    place = pitch - low
    place *= per_rad
    whole = np.floor(place)
    place -= whole
    index = whole.astype(np.intp)
    gain = np.diff(table).take(index, mode="clip")
    gain *= place.astype(np.complex64)
    gain += table.take(index, mode="clip")
    return gain
