"""A pattern's arithmetic on many directions at once. `kernels` has the same, compiled.

Directions are unit vectors, (3, count). The rows of a `frame` are the x, y and z of the pattern.
"""

from __future__ import annotations

import math

import numpy as np

from ..._base import fast
from ..._base.checks import Array

#: Added to x, it gives a direction along z the phi of 0.
NUDGE = np.float32(1e-9)
TINY = np.float32(1e-36)
_KERNELS = "_model.antenna.kernels"


def turned(frame: Array, unit: Array) -> Array:
    """Not by BLAS: its threads fight the scheduler's."""
    return np.einsum("ac,cn->an", frame.astype(unit.dtype), unit)


def polarised(
    unit: Array, frame: Array, size: Array, ellipse: tuple[float, float], beam: bool
) -> Array:
    """size (a e1 + j b e2) as complex64 (3, count), where `ellipse` is (a, b), and e1 x e2 = unit.

    For a `beam`, e1 and e2 are x and y, carried from z along the great circle (Ludwig's third
    definition). Otherwise they are the directions of falling theta and falling phi.
    """
    unit, size, frame = _single(unit), _single(size), _single(frame)
    field = np.empty(unit.shape, np.complex64)
    a, b = ellipse
    if kernels := fast.loaded(_KERNELS):
        kernels.polarised(unit, frame, size, a, b, beam, field.view(np.float32))
        return field
    x, y, z = turned(frame, unit)
    x += NUDGE
    across = np.sqrt(x * x + y * y + TINY)
    cos, sin = x / across, y / across
    if beam:
        z -= 1
        both = z * cos * sin
        first, second = (z * cos * cos + 1, both, -x), (both, z * sin * sin + 1, -y)
        field.imag = turned(b * frame.T, np.array(second)) * size
    else:
        first = -z * cos, -z * sin, across
        field.imag = turned(b * frame.T[:, :2], np.array([sin, -cos])) * size if b else 0
    field.real = turned(a * frame.T, np.array(first)) * size
    return field


def looked_up(unit: Array, frame: Array, table: Array) -> Array:
    """One of a grid's `Tables`, bilinear in theta and phi, as float32 (its last axis, count)."""
    unit, frame = _single(unit), _single(frame)
    rows, columns, parts = table.shape
    if kernels := fast.loaded(_KERNELS):
        found = np.empty((parts, unit.shape[1]), np.float32)
        kernels.looked_up(unit, frame, table, found)
        return found
    x, y, z = turned(frame, unit)
    x += NUDGE
    down = np.arctan2(np.sqrt(x * x + y * y), z) * ((rows - 1) / math.pi)
    along = (np.arctan2(y, x) + math.pi) * ((columns - 1) / math.tau)
    row, column = np.fmin(np.floor(down), rows - 2), np.fmin(np.floor(along), columns - 2)
    index, nodes = (row * columns + column).astype(np.intp), table.reshape(-1, parts)
    near, right, far, last = (
        nodes[step:].take(index, axis=0, mode="clip").T.copy()
        for step in (0, 1, columns, columns + 1)
    )
    along -= column
    near += (right - near) * along
    far += (last - far) * along
    near += (far - near) * (down - row)
    return near


def looked_up_field(unit: Array, frame: Array, table: Array, scale: float, floor: float) -> Array:
    """`scale` times a table's field, but no less than `floor` in size, as complex64 (3, count)."""
    parts = looked_up(unit, frame, table)
    if floor:
        parts *= np.maximum(floor / scale / np.sqrt(np.einsum("cn,cn->n", parts, parts) + TINY), 1)
    field = np.empty(unit.shape, np.complex64)
    field.real, field.imag = (turned(scale * frame.T, parts[first::2]) for first in (0, 1))
    return field


def _single(values: Array) -> Array:
    return np.require(values, np.float32, ["C", "W"])
