"""Cubic splines through long records, such as an hour's flight.

SciPy keeps the GIL while it solves or evaluates a spline, and every stream in the process waits.
So both are done in batches, each of well under a millisecond.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .checks import Array

_BATCH = 1 << 12
#: A sample's effect on the slopes at least halves from one node to the next.
_OVERLAP = 64


def in_batches(function: Callable[..., Array], items: Any, *args: Any) -> Array:
    """`function(items, *args)`, where each item gives one row of the result."""
    if len(items) <= _BATCH:
        return function(items, *args)
    firsts = range(0, len(items), _BATCH)
    return np.concatenate([function(items[first : first + _BATCH], *args) for first in firsts])


def node_slopes(times: Array, values: Array, periodic: bool = False) -> Array:
    """Those of the cubic spline through these rows, whose ends are not-a-knot or else periodic."""
    from scipy.interpolate import CubicSpline  # slow to import

    if len(times) <= _BATCH:
        return CubicSpline(times, values, bc_type="periodic" if periodic else "not-a-knot")(
            times, 1
        )
    if periodic:
        before, after, period = slice(-_OVERLAP - 1, -1), slice(1, _OVERLAP + 1), np.ptp(times)
        times = np.concatenate([times[before] - period, times, times[after] + period])
        values = np.concatenate([values[before], values, values[after]])
        return node_slopes(times, values)[_OVERLAP:-_OVERLAP]

    def of_batch(nodes: range) -> Array:
        near = slice(max(nodes.start - _OVERLAP, 0), nodes.stop + _OVERLAP)
        return CubicSpline(times[near], values[near])(times[nodes.start : nodes.stop], 1)

    return in_batches(of_batch, range(len(times)))


class Spline:
    """The cubic curve through rows of `values` with these `slopes`, or else with `node_slopes`."""

    def __init__(self, times: Array, values: Array, slopes: Array | None = None) -> None:
        from scipy.interpolate import CubicHermiteSpline  # slow to import

        self.times = times
        slopes = node_slopes(times, values) if slopes is None else slopes
        self._curve = CubicHermiteSpline(times, values, slopes)

    def __call__(self, times: Any, derivative: int = 0) -> Array:
        if np.ndim(times) == 0:
            return self._curve(times, derivative)
        return in_batches(self._curve, times, derivative)
