"""The estimator's loops over every sample.

Importing this compiles them, so callers import it only when they need it: Numba is slow to load.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types

from .._base import fast
from .._base.simd import LANES, add, fill, load, minus, multiply, pick, plus, store, subtract

_FLOATS, _SAMPLES = types.float32[::1], types.complex64[::1]
_GIVEN = types.Array(types.complex64, 1, "C", readonly=True)
#: A row of a strip holds 16 real parts, and then 16 imaginary ones.
_ROW = 2 * LANES


@fast.kernel(types.void(_GIVEN, _GIVEN, _GIVEN, types.intp, _SAMPLES, _FLOATS))
def bins(x: Any, sent: Any, turning: Any, size: int, values: Any, weights: Any) -> None:
    """Each bin's mean of x conj(sent) turning, and of |sent|^2. An empty factor is left out.

    A bin that is zero or not finite is a gap: both its means are 0.
    """
    zero, share = np.float32(0), np.float32(1 / size)
    if size == 1 and not len(sent):
        for i in range(len(values)):
            extent = abs(x[i].real) + abs(x[i].imag)
            present = (zero < extent) & (extent < np.float32(np.inf))
            values[i], weights[i] = x[i] if present else np.complex64(0), present
        return
    for i in range(len(values)):
        first, total, power = np.uint64(i * size), np.complex64(0), zero
        if len(sent) and len(turning):
            for k in range(np.uint64(size)):
                s = sent[first + k]
                total += x[first + k] * s.conjugate() * turning[k]
                power += s.real * s.real + s.imag * s.imag
        elif len(sent):
            for k in range(np.uint64(size)):
                s = sent[first + k]
                total += x[first + k] * s.conjugate()
                power += s.real * s.real + s.imag * s.imag
        elif len(turning):
            for k in range(np.uint64(size)):
                total += x[first + k] * turning[k]
        else:
            for k in range(size // 4):  # so that not every sum waits for the one before
                n = i * size + 4 * k
                a, b, c, d = np.uint64(n), np.uint64(n + 1), np.uint64(n + 2), np.uint64(n + 3)
                total += (x[a] + x[b]) + (x[c] + x[d])
            for k in range(size // 4 * 4, size):
                total += x[np.uint64(i * size + k)]
        power = power * share if len(sent) else np.float32(1)
        extent = abs(total.real) + abs(total.imag)
        good = (zero < extent) & (extent + power < np.float32(np.inf))
        values[i] = total * share if good else np.complex64(0)
        weights[i] = power if good else zero


@fast.kernel(types.void(_FLOATS, _FLOATS, _FLOATS))
def filtered(x: Any, taps: Any, out: Any) -> None:
    """Correlates complex samples, given as their parts, with real taps."""
    whole = len(out) // LANES * LANES
    for i in range(0, whole, LANES):
        total = fill(np.float32(0))
        for k in range(len(taps)):
            total = plus(total, load(x, i + 2 * k), pick(taps, k))
        store(out, i, total)
    for i in range(whole, len(out)):
        out[i] = 0
        for k in range(len(taps)):
            out[i] += x[i + 2 * k] * taps[k]


@fast.kernel(types.void(_FLOATS, types.intp, types.intp, _FLOATS))
def _transform(strip: Any, first: int, rows: int, roots: Any) -> None:
    """An FFT down the rows of a strip, in place. They come out in bit-reversed order."""
    half = rows // 2
    while half:
        step = len(roots) // (2 * half)
        for start in range(0, rows, 2 * half):
            for k in range(half):
                a = first + (start + k) * _ROW
                b = a + half * _ROW
                ar, ai = load(strip, a), load(strip, a + LANES)
                br, bi = load(strip, b), load(strip, b + LANES)
                store(strip, a, add(ar, br))
                store(strip, a + LANES, add(ai, bi))
                re, im = subtract(ar, br), subtract(ai, bi)
                cos, sin = pick(roots, 2 * k * step), pick(roots, 2 * k * step + 1)
                store(strip, b, minus(multiply(re, cos), im, sin))
                store(strip, b + LANES, plus(multiply(im, cos), re, sin))
        half //= 2


@fast.kernel(types.void(_GIVEN, types.intp, types.float32, types.intp, _FLOATS, _FLOATS, _FLOATS))
def spectra(
    series: Any, start: int, scale: float, rows: int, roots: Any, twiddles: Any, total: Any
) -> None:
    """Adds up (X[i - 1] +- X[i]) conj(X[i]), with the sign turning from frequency to frequency.

    X[i] is the FFT of a stretch of `series` and as many zeros; the first begins at `start`, which
    may be negative. Each FFT is done as a table: down its columns, and then along its rows.
    """
    size = len(total) // 2
    columns, width = size // rows, size // 2
    strip = np.empty(rows * _ROW, np.float32)
    now, before = np.empty(2 * size, np.float32), np.zeros(2 * size, np.float32)
    padded = np.zeros(width, np.complex64)
    for first in range(start, len(series), width):
        part = series[max(first, 0) : first + width]
        if len(part) < width:
            padded[:] = 0
            padded[max(-first, 0) : max(-first, 0) + len(part)] = part
            part = padded
        for column in range(0, columns, LANES):
            for row in range(rows // 2):
                source, place = np.uint64(row * columns + column), np.uint64(row * _ROW)
                for k in range(np.uint64(LANES)):
                    strip[place + k] = part[source + k].real * scale
                    strip[place + k + np.uint64(LANES)] = part[source + k].imag * scale
            strip[rows * LANES :] = 0
            _transform(strip, 0, rows, roots)
            for a in range(0, rows * _ROW, _ROW):
                re, im, t = load(strip, a), load(strip, a + LANES), 2 * column * rows + a
                cos, sin = load(twiddles, t), load(twiddles, t + LANES)
                store(strip, a, minus(multiply(re, cos), im, sin))
                store(strip, a + LANES, plus(multiply(im, cos), re, sin))
            for row in range(0, rows, LANES):
                for k in range(_ROW):
                    place = np.uint64(2 * row * columns + (column + k % LANES) * _ROW)
                    place += np.uint64(k // LANES * LANES)
                    source = np.uint64(row * _ROW + k)
                    for j in range(np.uint64(LANES)):
                        now[place + j] = strip[source + j * np.uint64(_ROW)]
        for row in range(0, rows, LANES):
            _transform(now, 2 * row * columns, columns, roots)
            if first == start:
                continue
            sign = fill(np.float32(1 if 2 * row < rows else -1))
            for a in range(2 * row * columns, 2 * (row + LANES) * columns, _ROW):
                re, im = load(now, a), load(now, a + LANES)
                cr, ci = plus(load(before, a), sign, re), plus(load(before, a + LANES), sign, im)
                store(total, a, plus(plus(load(total, a), cr, re), ci, im))
                store(total, a + LANES, minus(plus(load(total, a + LANES), ci, re), cr, im))
        now, before = before, now


# The helpers' digest, for Numba's cache: 36afe8e9
