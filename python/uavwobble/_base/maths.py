"""Constants, small formulas and cubic splines that several layers use."""

from __future__ import annotations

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


def node_slopes(times: Array, values: Array, periodic: bool = False) -> Array:
    """Those of the cubic spline through these rows, whose ends are not-a-knot or else periodic."""
    from scipy.interpolate import CubicSpline  # slow to import

    return CubicSpline(times, values, bc_type="periodic" if periodic else "not-a-knot")(times, 1)


class Spline:
    """The cubic curve through rows of `values` with these `slopes`, or else with `node_slopes`."""

    def __init__(self, times: Array, values: Array, slopes: Array | None = None) -> None:
        from scipy.interpolate import CubicHermiteSpline  # slow to import

        self.times = times
        slopes = node_slopes(times, values) if slopes is None else slopes
        self._curve = CubicHermiteSpline(np.array(times, float), values, slopes)

    def peaks(self) -> tuple[float, float]:
        """The largest norms of its first two derivatives, at each piece's ends and middle."""
        nodes = self.times
        probes = np.r_[nodes, (nodes[1:] + nodes[:-1]) / 2, np.nextafter(nodes[1:], 0)]
        tables = (self(probes, n).reshape(len(probes), -1) for n in (1, 2))
        first, second = (float(np.linalg.norm(rows, axis=1).max()) for rows in tables)
        return first, second

    def __call__(self, times: Any, derivative: int = 0) -> Array:
        return self._curve(times, derivative)
