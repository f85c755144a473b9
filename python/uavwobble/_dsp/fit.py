"""Packs a frame's rays for the player, and spaces its knots. `fast.load` imports this."""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np

from .._base.checks import Array
from .._base.fast import kernel

_part = numba.njit(inline="always")
_u = np.uintp  # an unsigned index spares Numba's test for a negative one, so loops vectorise
_f = np.float32

#: The RMS errors that chords between knots, and held taps, may each add: -69 dB.
_CHORD_ERROR, _HOLD_ERROR = 3.5e-4, 3.5e-4
_LONGEST_STEP = 1 << 14
#: The least and the most samples for which a filter's taps are held.
_SHORTEST_HOLD, _LONGEST_HOLD = 16, 64


@_part
def _step_for(curvature: float, grid: int) -> int:
    """A chord over the share s of a cell misses a gain by curvature s^2 / sqrt(120), RMS."""
    step = min(grid, _LONGEST_STEP)
    while step > 1 and curvature * (step / grid) ** 2 > _CHORD_ERROR * math.sqrt(120):
        step //= 2
    return step


@_part
def _sixth(row: Array, n: Any) -> Any:
    """The sixth difference."""
    outer, inner = row[n] + row[n + _u(6)], row[n + _u(1)] + row[n + _u(5)]
    return (
        outer - _f(6) * inner + _f(15) * (row[n + _u(2)] + row[n + _u(4)]) - _f(20) * row[n + _u(3)]
    )


@kernel("f8(f8[:,::1], c8[:,::1], intp[::1], intp, intp, f4[:,:,::1], f8[:,::1])")
def fit(
    turns: Array, amplitude: Array, order: Array, grid: int, least: int, nodes: Array, spans: Array
) -> float:
    """Fill a frame's `nodes` and `spans` from its rays, (rays, nodes), which are taken in `order`.

    Rays share most of their Doppler shift. Where that brings knots closer than `least` samples,
    it is taken out of the rays, and the player turns their sum by it.

    Returns the quintics' likely error over the RMS gain: its RMS, or else a sixth of its peak.
    """
    cells = len(spans)
    real, imag, power = np.empty(cells + 1, _f), np.empty(cells + 1, _f), np.empty(cells + 1, _f)
    # Sums over the rays: power x (turns a cell)^0 to 4, and the other causes of curvature.
    m0, m1, m2, m3, m4, bends, slopes, errors = np.zeros((8, cells))
    for slot in range(len(order)):
        phase, size = turns[order[slot]], amplitude[order[slot]]
        for n in range(cells + 1):
            real[n], imag[n] = size[n].real, size[n].imag
            power[n] = real[n] ** 2 + imag[n] ** 2
        for n in range(cells):
            node, later = nodes[n], _u(n + 1)
            node[0, slot], node[1, slot] = phase[n] - np.rint(phase[n]), phase[later] - phase[n]
            node[2, slot], node[3, slot] = real[n], real[later] - real[n]
            node[4, slot], node[5, slot] = imag[n], imag[later] - imag[n]
        for n in range(cells):
            p, d = np.float64(max(power[n], power[_u(n + 1)])), phase[_u(n + 1)] - phase[n]
            m0[n] += p
            m1[n] += p * d
            m2[n] += p * d**2
            m3[n] += p * d**3
            m4[n] += p * d**4
            slopes[n] += (real[_u(n + 1)] - real[n]) ** 2 + (imag[_u(n + 1)] - imag[n]) ** 2
        for n in range(cells - 1):
            one, two = _u(n + 1), _u(n + 2)
            bends[n] += power[one] * (math.tau * (phase[n] - 2 * phase[one] + phase[two])) ** 2
            bends[n] += (real[n] + real[two] - _f(2) * real[one]) ** 2
            bends[n] += (imag[n] + imag[two] - _f(2) * imag[one]) ** 2
        for n in range(cells - 5):
            errors[n] += power[_u(n + 3)] * (math.tau * _sixth(phase, _u(n))) ** 2
            errors[n] += _sixth(real, _u(n)) ** 2 + _sixth(imag, _u(n)) ** 2
    for n in range(cells):
        total = m0[n] + 1e-300
        mean, bend = m1[n] / total, math.sqrt(max(bends[max(n - 1, 0)], bends[n]) / total)
        second = m2[n] / total - mean**2
        fourth = (m4[n] - 4 * mean * m3[n] + 6 * mean**2 * m2[n]) / total - 3 * mean**4
        swell = math.sqrt(slopes[n] / total) + bend / 2
        plain = _step_for((math.tau * (m4[n] / total) ** 0.25 + swell) ** 2 + bend, grid)
        turned = _step_for((math.tau * max(fourth, 0.0) ** 0.25 + swell) ** 2 + bend, grid)
        turns_it = plain < least and turned > plain
        speed = math.tau * math.sqrt(max(second, 0.0) if turns_it else m2[n] / total) + swell
        step = turned if turns_it else plain
        held = min(step // 2, _LONGEST_HOLD)  # a stair misses by a step's rise / sqrt(12)
        while held and (held < _SHORTEST_HOLD or speed * held / grid > _HOLD_ERROR * math.sqrt(12)):
            held //= 2
        spans[n, 0], spans[n, 1], spans[n, 2] = step, mean if turns_it else 0.0, held
    # A quintic misses by 0.006 of the sixth difference, and by five times that in an outer cell.
    errors[0], errors[cells - 6] = 25 * errors[0], 25 * errors[cells - 6]
    return 0.006 * math.sqrt(max(errors.mean(), errors.max() / 32) / (m0.mean() + 1e-300))
