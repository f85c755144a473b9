"""Constants, small formulas and cubic splines that several layers use.

SciPy keeps the GIL while it solves or evaluates a spline, and every stream in the process waits.
So all is done in batches, each of well under a millisecond.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .checks import Array

SPEED_OF_LIGHT = 299_792_458.0


def decibels(power: Any, floor: float = 1e-30) -> Array:
    """A power under `floor` counts as that."""
    return 10 * np.log10(np.maximum(power, floor))


def smoothstep(x: Array) -> Array:
    """From 0 at x = 0 to 1 at x = 1, and level at both."""
    return x * x * (3 - 2 * x)


_BATCH = 1 << 12
#: A sample's effect on the slopes at least halves from one node to the next.
_OVERLAP = 64


def in_batches(function: Callable[..., Array], items: Any, *args: Any) -> Array:
    """`function(items, *args)`, where each item gives one row of the result."""
    if len(items) <= _BATCH:
        return function(items, *args)
    first = function(items[:_BATCH], *args)
    rows = np.empty((len(items), *first.shape[1:]), first.dtype)
    for batch in batches(len(items)):
        part = function(items[batch], *args) if batch.start else first
        if part.shape[1:] != first.shape[1:]:
            raise ValueError("the rows differ in length")
        rows[batch] = part
    return rows


def batches(count: int, reach: int = 0) -> Iterator[slice]:
    """Slices of this many items. Each shares its last `reach` items with the next."""
    return (slice(first, first + _BATCH + reach) for first in range(0, count - reach, _BATCH))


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
        from scipy.interpolate import CubicHermiteSpline, PPoly  # slow to import

        self.times = times
        slopes = node_slopes(times, values) if slopes is None else slopes
        terms = np.empty((4, len(times) - 1, *values.shape[1:]))
        for nodes in batches(len(times), 1):
            part = CubicHermiteSpline(times[nodes], values[nodes], slopes[nodes])
            terms[:, nodes.start : nodes.stop - 1] = part.c
        self._curve = PPoly.construct_fast(terms, np.array(times, float))

    def peaks(self) -> tuple[float, float]:
        """The largest norms of its first two derivatives, at each piece's ends and middle."""
        found = []
        for nodes in (self.times[batch] for batch in batches(len(self.times), 1)):
            probes = np.r_[nodes, (nodes[1:] + nodes[:-1]) / 2, np.nextafter(nodes[1:], 0)]
            tables = (self(probes, n).reshape(len(probes), -1) for n in (1, 2))
            found.append([np.linalg.norm(rows, axis=1).max() for rows in tables])
        first, second = np.max(found, axis=0).tolist()
        return first, second

    def __call__(self, times: Any, derivative: int = 0) -> Array:
        if np.ndim(times) == 0:
            return self._curve(times, derivative)
        return in_batches(self._curve, times, derivative)
