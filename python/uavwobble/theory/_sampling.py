"""Fixed points over which theory averages."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from .._base.checks import Array
from .._model.rays.draws import Rays, given_rays, laplacian_weight, with_los
from .._model.scenario import Scenario

POINTS = 4093  # a prime
_MULTIPLIER = 1567  # the best for this size, by the weighted P2 criterion


@cache
def uniform_points() -> Array:
    """Nine rows on (0, 1): a shifted Korobov lattice. Each row alone is an even grid."""
    generator = np.array([pow(_MULTIPLIER, power, POINTS) for power in range(9)])[:, None]
    shift = np.random.default_rng(0).integers(POINTS, size=(9, 1))
    return ((generator * np.arange(POINTS) + shift) % POINTS + 0.5) / POINTS


def quadrature_rays(scenario: Scenario, azimuths: int = 1) -> Rays:
    """Rays whose powers are quadrature weights for the mean over drawn scatterers."""
    if scenario.scatterers is not None:
        return given_rays(scenario)
    if scenario.doppler_spectrum == "jakes":
        even = (np.arange(count := 64 * azimuths) + 0.5) / count
        return with_los(
            scenario, 0 * even + 1 / count, 0 * even + math.pi / 2, math.tau * even, 0 * even
        )
    peak = min(math.radians(scenario.los_aod_deg), math.pi / 2)
    reach = 20 * scenario.angular_scale_rad
    sides = np.array([[-min(peak, reach)], [min(math.pi / 2 - peak, reach)]])
    nodes, weights = _legendre()
    aod = (peak + sides * (nodes + 1) / 2).ravel()
    share = (np.abs(sides) * weights).ravel() * laplacian_weight(scenario, aod)
    aod, share = aod[share > 0], share[share > 0] / share.sum() / azimuths
    # Each angle's ring of azimuths is turned by the golden ratio, so that their errors cancel.
    turn = np.arange(len(aod))[:, None] * 0.6180339887 + np.arange(azimuths)
    aod, share = np.repeat(aod, azimuths), np.repeat(share, azimuths)
    return with_los(scenario, share, aod, turn.ravel() * math.tau / azimuths, np.zeros(len(aod)))


@cache
def _legendre() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(32)
