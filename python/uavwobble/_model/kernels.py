"""The model's compiled loops, each with the bits of the NumPy code that it stands in for.

Import this through `fast.load` alone.
"""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numba import types

from .._base.checks import Array
from .._base.fast import kernel

_REALS, _GAINS = types.float64[::1], types.complex64[::1]
_GIVEN = types.Array(types.float64, 1, "C", readonly=True)
_BATCH = 1024
_part = numba.njit(inline="always")
_u = np.uint64  # as an index, it spares Numba's test for a negative one


@kernel(types.void(_GIVEN, types.float64, types.float64, _GAINS, _GAINS))
def look_up(pitch: Array, per_rad: float, first: float, table: Array, out: Array) -> None:
    """In two loops, since the first vectorises and the second does not."""
    index, shares, last = np.empty(_BATCH, np.int32), np.empty(_BATCH, np.float32), len(table) - 2
    for begin in range(0, len(pitch), _BATCH):
        count = min(_BATCH, len(pitch) - begin)
        for i in range(count):
            place = pitch[_u(begin + i)] * per_rad - first
            index[i], shares[i] = np.int32(place), place - np.int32(place)
        for i in range(count):
            node, share = min(_u(index[i]), _u(last)), shares[i]
            level = table[node]
            rise = table[node + _u(1)] - level
            out[_u(begin + i)] = complex(
                rise.real * share + level.real, rise.imag * share + level.imag
            )


@kernel(types.void(_REALS, types.intp, types.intp, _REALS))
def bridge(nodes: Array, gap: int, step: int, noise: Array) -> None:
    """Fill a walk between its nodes that are `gap` apart, by halving."""
    used = 0
    while gap > 1:
        scale, half = math.sqrt(gap * step), gap // 2
        for left in range(0, len(nodes) - 1, gap):
            middle = noise[_u(used)] * scale + nodes[_u(left)] + nodes[_u(left + gap)]
            nodes[_u(left + half)] = middle * 0.5
            used += 1
        gap = half


@_part
def _word(state: Any, single: bool) -> Any:
    """SFC64's next word and state. For single precision a word is used in two halves."""
    a, b, c, count, has_half, half = state
    if single and has_half:
        return half, (a, b, c, count, _u(0), half)
    word = a + b + count
    a, b, c = b ^ (b >> _u(11)), c + (c << _u(3)), ((c << _u(24)) | (c >> _u(40))) + word
    if single:
        return word & _u(0xFFFFFFFF), (a, b, c, count + _u(1), _u(1), word >> _u(32))
    return word, (a, b, c, count + _u(1), has_half, half)


@_part
def _uniform(state: Any, single: bool) -> Any:
    word, state = _word(state, single)
    return ((word >> _u(8)) * 2.0**-24 if single else (word >> _u(11)) * 2.0**-53), state


@_part
def _ziggurat(words: Array, layers: Any, out: Array, real: Any, single: bool) -> None:
    """Marsaglia and Tsang's method. The sign is looked up, since a branch on it costs the most."""
    inner, widths, heights = layers
    state = words[0], words[1], words[2], words[3], words[4], words[5]
    edge, done = real(3.6541528853610088), 0
    while done < len(out):
        word, state = _word(state, single)
        layer, size = word & _u(255), (word >> _u(9)) & _u(2**52 - 1)
        x = real(np.int64(size)) * widths[word & _u(511)]
        if size >= inner[layer]:
            if layer:
                chance, state = _uniform(state, single)
                height = (heights[layer - _u(1)] - heights[layer]) * real(chance) + heights[layer]
                if height >= math.exp(-0.5 * x * x):
                    continue
            else:
                while True:
                    one, state = _uniform(state, single)
                    two, state = _uniform(state, single)
                    x = real(-0.27366123732975828) * math.log1p(-real(one))
                    if real(-2) * math.log1p(-real(two)) > x * x:
                        break
                x = -(edge + x) if size & _u(256) else edge + x
        out[_u(done)] = x
        done += 1
    words[0], words[1], words[2], words[3], words[4], words[5] = state


def _drawing(real: Any) -> Any:
    words = types.uint64[::1]
    return types.void(words, types.Tuple((words, real[::1], real[::1])), real[::1])


@kernel(_drawing(types.float64))
def doubles(words: Array, layers: Any, out: Array) -> None:
    _ziggurat(words, layers, out, np.float64, False)


@kernel(_drawing(types.float32))
def singles(words: Array, layers: Any, out: Array) -> None:
    _ziggurat(words, layers, out, np.float32, True)
