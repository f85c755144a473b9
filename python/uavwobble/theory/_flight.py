"""The time average of one drawn flight."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import numpy.typing as npt

from .._model import checks, traits
from .._model.checks import Array
from .._model.rays import draw_rays
from .._model.rotation import directions
from .._model.scenario import Scenario
from .._model.seeds import Seeds
from .._model.wobble import Attitude
from .._model.wobble.base import pitch_only
from ._curves import formula_curve, numeric_curve, ray_gains
from ._sampling import uniform_points
from ._search import Curve

_RAYS_AT_ONCE = 8
_TABLE_STEP_RAD = 0.01
Terms = Callable[[Attitude, float], Array]


def flight_acf(scenario: Scenario, lags_s: npt.ArrayLike, seed: int = 0, uav: int = 0) -> Array:
    """The normalised ACF that the continuous flight of this seed gives when averaged over time.

    The estimator converges to it with average="time". In the exact geometry, its cost grows with
    the scatterers.
    """
    return _curve(scenario, seed, uav).at(lags_s)


def flight_coherence_time(
    scenario: Scenario, threshold: float = 0.5, seed: int = 0, uav: int = 0
) -> float:
    """The coherence time of `flight_acf`, in seconds, or `math.inf`."""
    return _curve(scenario, seed, uav).first_fall(checks.number("threshold", threshold))


def _curve(scenario: Scenario, seed: int, uav: int) -> Curve:
    checks.instance("scenario", scenario, Scenario)
    seeds = Seeds(checks.whole("seed", seed), checks.whole("uav", uav))
    rays = draw_rays(scenario, seeds)
    scenario = replace(scenario, wobble=scenario.wobble.drawn(seeds))
    if not scenario.wobble.bounded:  # the rays drift apart, so their cross terms average out
        return formula_curve(scenario, rays, 0.0)

    unit = directions(rays.aod_rad, rays.azimuth_rad)
    amplitude = np.sqrt(rays.power).astype(np.float32)[:, None]
    turns = rays.phase_rad[:, None] / math.tau
    # Rays add coherently where they share a Doppler shift. Across shifts, cross terms average out.
    _, group = np.unique((unit @ scenario.velocity_mps).round(9), return_inverse=True)

    def terms(attitude: Attitude, lag: float) -> Array:
        sums = np.zeros((group.max() + 1, len(attitude[1])), np.complex64)
        for first in range(0, len(unit), _RAYS_AT_ONCE):
            part = slice(first, first + _RAYS_AT_ONCE)
            gains = amplitude[part] * ray_gains(scenario, unit[part], turns[part], attitude, lag)
            for index, gain in zip(group[part], gains):
                sums[index] += gain
        return sums

    if traits.is_exact(scenario) or any(scenario.velocity_mps):
        return numeric_curve(scenario, rays, None, terms)
    return numeric_curve(scenario, rays, None, _tabulated(scenario, terms))


def _tabulated(scenario: Scenario, terms: Terms) -> Terms:
    """With the paper's geometry, the gain depends on the pitch alone."""
    (_, pitch, _), _ = scenario.wobble.pairs(uniform_points()[:6], None, 0.0)
    reach = 1.01 * float(np.abs(pitch).max())
    size = 2 + int(2 * reach * traits.kappa(scenario) / _TABLE_STEP_RAD)
    if size > 10 * len(pitch):
        return terms
    grid = np.linspace(-reach, reach, size)
    (table,) = terms(pitch_only(grid), 0.0)
    return lambda attitude, lag: np.interp(attitude[1], grid, table)
