"""The compiled noise. Import this through `fast.load` alone."""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numba import types

from .._base.checks import Array
from .._base.fast import kernel
from .noise import MIXING, STRIDE

_CHUNK = 2048
_part = numba.njit(inline="always")
_u = np.uintp  # an unsigned index spares Numba's test for a negative one, so loops vectorise
_STRIDE, _MIXING = np.uint64(STRIDE), np.array(MIXING, np.uint64)
_f = np.float32
_ROOT_HALF = int(_f(math.sqrt(0.5)).view(np.int32))
# Series in the square, highest power first: 2 atanh(x) / x, sin(x) / x and cos(x).
_ATANH = tuple(_f(2 / n) for n in (7, 5, 3, 1))
_SINE = tuple(_f((-1) ** n / math.factorial(2 * n + 1)) for n in range(5, -1, -1))
_COSINE = tuple(_f((-1) ** n / math.factorial(2 * n)) for n in range(5, -1, -1))


@_part
def _series(terms: Any, square: Any) -> Any:
    value = terms[0]
    for term in terms[1:]:
        value = value * square + term
    return value


@kernel(types.void(types.float32[::1], types.uint64, types.float32))
def add_noise(parts: Array, state: Any, rms: Any) -> None:
    """`CountedNoise.add` on real and imaginary parts. Series vectorise, unlike log and sin."""
    high, low = np.empty(_CHUNK, np.int32), np.empty(_CHUNK, np.int32)
    for begin in range(0, len(parts), 2 * _CHUNK):
        count = min(_CHUNK, (len(parts) - begin) // 2)
        for i in range(count):
            word, state = state, state + _STRIDE
            for stage in range(3):
                word = (word ^ (word >> _MIXING[stage, 0])) * _MIXING[stage, 1]
            high[i], low[i] = word >> np.uint64(33), word
        for i in range(count):
            chance = _f(high[i]) + (_f(np.int32(low[i] & 255)) + _f(0.5)) * _f(1 / 256)
            bits = _f(chance).view(np.int32)
            octave = np.int32(np.int32(bits - _ROOT_HALF) >> 23)
            near_one = np.int32(bits - (octave << 23)).view(np.float32)
            x = (near_one - _f(1)) / (near_one + _f(1))
            power = _f(np.int32(31 - octave)) * _f(math.log(2)) - x * _series(_ATANH, x * x)
            radius = rms * np.sqrt(power)
            half = _f(np.int32(low[i] >> 8)) * _f(math.pi / 2**24)
            sine, cosine = half * _series(_SINE, half * half), _series(_COSINE, half * half)
            parts[_u(begin + 2 * i)] += radius * (cosine * cosine - sine * sine)
            parts[_u(begin + 2 * i + 1)] += radius * (sine + sine) * cosine
