"""Compiled sums over fixed scatterers. `fast.load` imports this."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._base import fast
from ..._base.checks import Array

#: sin(2 pi x) / x as a polynomial in x^2, which is within 1e-7 for |x| up to a quarter.
_SINE = tuple(
    np.float32((-1) ** n * math.tau ** (2 * n + 1) / math.factorial(2 * n + 1)) for n in range(6)
)
_QUARTER, _HALF = np.float32(0.25), np.float32(0.5)


@fast.kernel("float32(float32)")
def _sine(x: Any) -> Any:
    y = x * x
    a, b, c, d, e, f = _SINE
    return x * (a + y * (b + y * (c + y * (d + y * (e + y * f)))))


@fast.kernel("void(f8[:,::1], f8[::1], f4[::1], f8[:,::1], f8[::1], f4[:,::1], f4[:,::1])")
def add_rays(
    points: Array, start: Array, size: Array, place: Array, lift: Array, real: Array, imag: Array
) -> None:
    """Add each ray to its path's row. Lengths are in wavelengths, and `start` is in turns."""
    north, east, down = place[0], place[1], place[2]
    rest = np.empty(len(north), np.float32)
    lifted = lift.any()
    for ray in range(len(points)):
        x, y, z = points[ray]
        first, amplitude = start[ray], size[ray]
        for t in range(len(north)):
            a, b, c = x - north[t], y - east[t], z - down[t]
            length = math.sqrt(a * a + b * b + c * c + 1e-30)
            turns = first - length + lift[t] * c / length if lifted else first - length
            rest[t] = turns - np.rint(turns)
        path = ray // (len(points) // len(real))
        cosines, sines = real[path], imag[path]
        for t in range(len(north)):
            away = abs(rest[t])
            cosines[t] += amplitude * _sine(_QUARTER - away)
            sines[t] += math.copysign(_sine(min(away, _HALF - away)), rest[t]) * amplitude
