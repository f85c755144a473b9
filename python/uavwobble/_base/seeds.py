"""Where all randomness comes from."""

from __future__ import annotations

import hashlib
import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.random.bit_generator import ISeedSequence

RAYS, WOBBLE, GEOMETRY, NOISE, DRIFT, SHADOWS = range(6)


class Seeds(NamedTuple):
    """Names one draw. Each purpose has a stream of its own, so no draw shifts another."""

    seed: int
    uav: int = 0
    epoch: int = 0

    def rng(self, *purpose: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(_Hashed((*self, *purpose))))  # type: ignore[arg-type]

    def key(self, *purpose: int) -> int:
        """For a kernel that draws by hashing counts: 63 random bits."""
        return int(self.rng(*purpose).bit_generator.random_raw()) >> 1


class _Hashed(ISeedSequence):
    """A generator's state from a hash of whole numbers. `SeedSequence` takes five times as long."""

    def __init__(self, key: tuple[int, ...]) -> None:
        self._digest = hashlib.blake2b(struct.pack(f"<{len(key)}Q", *key)).digest()

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.frombuffer(self._digest, np.dtype(dtype).newbyteorder("<"), n_words).astype(dtype)
