"""Seeded white noise."""

from __future__ import annotations

import math

import numpy as np

from .._model.checks import Array
from .._model.normals import Normals
from .._model.seeds import NOISE, Seeds


class Noise:
    def __init__(self, seed: int, uav: int, stream: int = 0) -> None:
        self._normals = Normals(Seeds(seed, uav).rng(NOISE, stream), np.float32)

    def add(self, samples: Array, power: float) -> None:
        """Add circular Gaussian noise of this power a sample, in place."""
        parts = self._normals.draw(2 * len(samples))
        parts *= math.sqrt(power / 2)
        samples += parts.view(np.complex64)
