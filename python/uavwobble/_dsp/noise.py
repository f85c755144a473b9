"""Seeded white noise."""

from __future__ import annotations

import math

import numpy as np

from .._base import fast
from .._base.checks import Array
from .._base.seeds import NOISE, Seeds

#: SplitMix64: the step between its states, and its mixing, as (shift, factor).
STRIDE = 0x9E3779B97F4A7C15
MIXING = (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)
_BATCH = 1 << 14


class CountedNoise:
    """Each sample is a function of its number, by a hash and Box and Muller's method."""

    def __init__(self, seed: int, uav: int, stream: int) -> None:
        self._key = int(Seeds(seed, uav).rng(NOISE, stream, 1).bit_generator.random_raw())
        self._kernels = fast.load("_dsp.noise_kernel")

    def add(self, samples: Array, power: float, first: int) -> None:
        """Add circular Gaussian noise of this power a sample, from sample `first` on, in place."""
        state, rms = np.uint64((self._key + first * STRIDE) % 2**64), np.float32(math.sqrt(power))
        if self._kernels:
            self._kernels.add_noise(samples.view(np.float32), state, rms)
            return
        for done in range(0, len(samples), _BATCH):
            part = samples[done : done + _BATCH]
            word = np.arange(done, done + len(part), dtype=np.uint64) * np.uint64(STRIDE) + state
            for shift, factor in MIXING:
                word ^= word >> np.uint64(shift)
                word *= np.uint64(factor)
            high, low = (word >> np.uint64(33)).astype(np.int32), word.astype(np.int32)
            chance = high.astype(np.float32) + ((low & 255).astype(np.float32) + 0.5) / 256
            radius = rms * np.sqrt(-np.log(chance * np.float32(2.0**-31)))
            angle = (low >> 8).astype(np.float32) * np.float32(math.tau / 2**24)
            part.real += radius * np.cos(angle)
            part.imag += radius * np.sin(angle)


class Noise:
    """Drawn in sequence. It is slower, and recordings and the two-radio bridge keep its samples."""

    def __init__(self, seed: int, uav: int, stream: int = 0) -> None:
        self._rng = Seeds(seed, uav).rng(NOISE, stream)

    def add(self, samples: Array, power: float) -> None:
        """Add circular Gaussian noise of this power a sample, in place."""
        parts = self._rng.standard_normal(2 * len(samples), np.float32)
        parts *= math.sqrt(power / 2)
        samples += parts.view(np.complex64)
