"""A smooth gain against direction at each end of a link, from power along a flight.

It is Gaussian process regression in dB (kriging with an unknown level):

    excess = level + f(direction at the UAV) + g(direction at the station) + shadowing + noise

Shadowing is correlated along the way, so a hover counts as one place, however long it lasts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.spatial.distance import cdist

from .._base.checks import Array
from .._base.maths import smoothstep

#: Each pattern's standard deviation, and the chord between directions that are unrelated (90 deg).
_PATTERN_DB, _SUPPORT = 4.0, 2**0.5
#: About those of TR 36.777's aerial cells.
_SHADOW_DB, _SHADOW_M = 3.0, 35.0
_NOISE_DB = 2.0
#: Readings are averaged into this many groups.
_GROUPS = 500
#: A pattern holds up to the first angle from a flown direction, and is 0 dB beyond the second.
FLOWN_DEG, PLAIN_DEG = 20.0, 45.0


class Lobes(NamedTuple):
    """One end's fitted gain: a weight for each flown unit vector, (count, 3)."""

    flown: Array
    weights: Array

    def away_deg(self, unit: Array) -> Array:
        """From the nearest flown direction."""
        return np.degrees(2 * np.arcsin(np.minimum(cdist(unit, self.flown).min(axis=1) / 2, 1)))

    def gain_db(self, unit: Array) -> Array:
        x = np.clip((PLAIN_DEG - self.away_deg(unit)) / (PLAIN_DEG - FLOWN_DEG), 0, 1)
        return _covariance(unit, self.flown) @ self.weights * smoothstep(x)


def fit_lobes(excess_db: Array, place_m: Array, directions: list[Array]) -> list[Lobes]:
    """Readings are in the order of time. `place_m` and each end's directions are (readings, 3)."""
    count = min(len(excess_db), _GROUPS)
    firsts = np.arange(count) * len(excess_db) // count
    sizes = np.diff(firsts, append=len(excess_db))
    middles = firsts + sizes // 2
    flown, places = [unit[middles] for unit in directions], place_m[middles]
    covariance = sum(_covariance(unit, unit) for unit in flown) + _NOISE_DB**2 * np.eye(count)
    covariance += _SHADOW_DB**2 * np.exp(-cdist(places, places) / _SHADOW_M)
    sides = np.c_[np.add.reduceat(excess_db, firsts) / sizes, np.ones(count)]
    of_data, of_level = scipy.linalg.solve(covariance, sides, assume_a="pos").T
    weights = of_data - of_level * of_data.sum() / of_level.sum()
    return [Lobes(unit, weights) for unit in flown]


def _covariance(first: Array, second: Array) -> Array:
    """Wendland's function of the chord. It halves at 26 degrees."""
    r = np.minimum(cdist(first, second) / _SUPPORT, 1)
    return _PATTERN_DB**2 * np.square(np.square(1 - r)) * (4 * r + 1)
