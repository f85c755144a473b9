"""Straight lines between knots that lie `step` samples apart."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.checks import Array

#: Where that costs no accuracy to speak of, a wideband line is a stair with steps this long.
HOLD = 32


def quietly() -> np.errstate:
    """Input may hold infinities and NaNs. They pass through without a warning."""
    return np.errstate(invalid="ignore", over="ignore")


def interpolate(knots: Array, step: int, start: int, count: int) -> Array:
    """Samples start ... start + count - 1, where sample 0 is knot 0. Do not write to the result.

    Each sample takes one real product and one sum, so its bits do not depend on the range.
    """
    if step == 1:
        return knots[start : start + count]
    first, skip = divmod(start, step)
    spans = (skip + count - 1) // step + 1
    ends, real = knots[first : first + spans + 1], knots.real.dtype
    if step < 8:  # NumPy is slow on short rows
        left, rise = ends[:-1].view(real), np.diff(ends).view(real)
        lines = np.empty((spans, step), knots.dtype)
        lines[:, 0] = ends[:-1]
        for column in range(1, step):
            lines[:, column] = (left + rise * (column / step)).view(knots.dtype)
        return lines.reshape(-1)[skip : skip + count]
    held = np.empty((spans + 1, step), knots.dtype)
    held[:] = ends[:, None]
    left, right = (held.reshape(-1)[at : at + count].view(real) for at in (skip, skip + step))
    line = right - left
    line *= sawtooth(step, skip, count, knots.dtype)
    line += left
    return line.view(knots.dtype)


_SAWTEETH: dict[tuple[int, np.dtype], Array] = {}


def sawtooth(step: int, start: int, count: int, dtype: np.dtype) -> Array:
    """How far each sample is from its knot to the next, once for each real number in `dtype`."""
    parts = 2 if dtype.kind == "c" else 1
    teeth = _SAWTEETH.get((step, dtype))
    if teeth is None or len(teeth) < parts * (start + count):
        tooth = np.repeat(np.arange(step) / step, parts).astype(np.finfo(dtype).dtype)
        teeth = _SAWTEETH[step, dtype] = np.tile(tooth, (start + count) // step + 2)
    return teeth[parts * start : parts * (start + count)]


def stair(places: Any, step: int) -> Any:
    """How far the middle of each place's step of the stair is from its knot to the next."""
    return (places % step // HOLD * HOLD + (HOLD - 1) / 2) / step
