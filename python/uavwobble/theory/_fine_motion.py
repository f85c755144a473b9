"""What is left of each ray's correlation by both ends' drift, and by a station's wobble.

These are independent of each other and of the UAV's wobble, so each gives a factor: (rays, lags).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._base.checks import Array
from .._model import traits
from .._model.antenna.patterns import pattern_of
from .._model.ground import Ground, station_offset_m
from .._model.pose import drift
from .._model.pose.rotation import matrices
from .._model.pose.wobble import Attitude, Recorded, Still, Wobble
from .._model.rays.base import phasors
from .._model.scenario import Scenario
from ._mean_rays import MeanRays
from ._sampling import POINTS, uniform_points

#: Each of a few rays is averaged over all points. Each of many takes its own small share of them.
_FEW_RAYS, _POINTS_OF_MANY = 9, 16
Factor = Callable[[Array], Array]


def changes_length(scenario: Scenario) -> bool:
    """Whether the rays' lengths change even without drawn wobble and drift."""
    logged = scenario.ground is not None and isinstance(scenario.ground.wobble, Recorded)
    return logged or traits.travels(scenario)


def drawn_at_station(ground: Ground | None) -> Wobble | None:
    """A station's random wobble. Its log is no such thing, and counts as it is at each time."""
    wobble = ground.wobble if ground else None
    return None if isinstance(wobble, Still | Recorded) else wobble


def kept_by(
    scenario: Scenario, rays: MeanRays, t: float | None
) -> Callable[[Array], Array | float]:
    """The product of the factors, against lags from `t`; or from any time, if that is None."""
    ground, wavelength_m, factors = scenario.ground, scenario.wavelength_m, []
    if scenario.drift:
        factors.append(_of_drift(scenario.drift, rays.unit, wavelength_m))
    if ground and rays.leaving:
        if ground.drift:
            factors.append(_of_drift(ground.drift, rays.leaving[0], wavelength_m))
        if wobble := drawn_at_station(ground):
            factors.append(_of_wobble(wobble, ground, rays.leaving[1], wavelength_m, t))
    return lambda lags: math.prod((factor(lags) for factor in factors), start=1.0)


def _of_drift(wander: drift.Drift, unit: Array, wavelength_m: float) -> Factor:
    """exp(-sum over axes of (k u s)^2 (1 - rho)), for the RMS s and the ACF rho."""
    phases = np.array(wander.rms_m)[:, None] * (math.tau / wavelength_m)
    return lambda lags: np.exp(-(unit.T**2) @ (phases**2 * (1 - drift.correlation(wander, lags))))


def _of_wobble(
    wobble: Wobble, ground: Ground, unit: Array, wavelength_m: float, t: float | None
) -> Factor:
    """The normalised ACF of the antenna's gain towards each direction: its phase and its size."""
    arm, pattern = np.divide(station_offset_m(ground), wavelength_m), pattern_of(ground.antenna)
    small = wobble.has_characteristic(math.tau * math.hypot(*arm))
    if small and pattern is None and t is not None:
        kappa = math.tau * np.cross(unit.T, arm)
        return lambda lags: wobble.characteristic(kappa, t, lags)
    counts = np.full(unit.shape[1], POINTS if unit.shape[1] <= _FEW_RAYS else _POINTS_OF_MANY)
    counts[0] = POINTS
    each, firsts = np.repeat(unit, counts, axis=1), counts.cumsum() - counts
    points = np.arange(counts.sum()) % POINTS

    def gains(attitude: Attitude) -> Array:
        seen = np.einsum("jit,jt->it", matrices(attitude)[:, :, points], each)
        size = pattern.amplitude(seen[:, None])[0] if pattern else 1.0
        return size * phasors(np.einsum("c,ct->t", arm, seen))

    def at(lag: float) -> Array:
        early, late = map(gains, wobble.pairs(uniform_points()[:6], t, lag))
        powers = (np.add.reduceat(np.abs(x) ** 2, firsts, dtype=float) for x in (early, late))
        size = np.sqrt(next(powers) * next(powers)) + 1e-300
        return np.add.reduceat(early * late.conj(), firsts, dtype=complex) / size

    return lambda lags: np.transpose([at(lag) for lag in lags])
