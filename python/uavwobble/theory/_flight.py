"""The time average of one drawn flight."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import numpy.typing as npt
import scipy.special

from .._base import checks
from .._base.checks import Array
from .._base.seeds import Seeds
from .._model import traits
from .._model.look import far_look
from .._model.paths import Paths
from .._model.pose import drift
from .._model.pose.rotation import directions
from .._model.pose.wobble import Attitude, Recorded, Wiener
from .._model.pose.wobble.base import pitch_only
from .._model.rays.draws import draw_rays
from .._model.scenario import Scenario
from ._curves import formula_curve, mean_look, numeric_curve, ray_gains, wobble_pairs
from ._sampling import POINTS, uniform_points
from ._search import Curve

_RAYS_AT_ONCE = 8
_LONG_S = 1000.0
#: With more rays than this, a moving UAV is averaged over a quarter of the points.
_MANY = 64
_TABLE_STEP_RAD = 0.01
Terms = Callable[[Attitude, float], Array]


def flight_acf(scenario: Scenario, lags_s: npt.ArrayLike, seed: int = 0, uav: int = 0) -> Array:
    """The normalised ACF that the continuous flight of this seed gives when averaged over time.

    The estimator converges to it with average="time". In the exact geometry, its cost grows with
    the scatterers. A track is averaged over one round, and stronger stretches count for more.
    """
    return flight_curve(scenario, seed, uav).at(lags_s)


def flight_coherence_time(
    scenario: Scenario, threshold: float = 0.5, seed: int = 0, uav: int = 0
) -> float:
    """The coherence time of `flight_acf`, in seconds, or `math.inf`."""
    return flight_curve(scenario, seed, uav).first_fall(checks.number("threshold", threshold))


def flight_curve(scenario: Scenario, seed: int, uav: int) -> Curve:
    checks.instance("scenario", scenario, Scenario)
    seeds = Seeds(checks.whole("seed", seed), checks.whole("uav", uav))
    scenario = replace(scenario, wobble=scenario.wobble.drawn(seeds))
    if scenario.track or scenario.ground or (scenario.drift and scenario.wobble.bounded):
        return _moving(scenario, seeds)
    rays = draw_rays(scenario, seeds)
    look = far_look(scenario, rays, 0.0)
    if not scenario.wobble.bounded:  # the rays drift apart, so their cross terms average out
        return formula_curve(scenario, look, 0.0)

    unit = directions(rays.aod_rad, rays.azimuth_rad)
    amplitude = np.sqrt(rays.power).astype(np.float32)[:, None]
    turns = rays.phase_rad[:, None] / math.tau
    # Rays add coherently where they share a Doppler shift. Across shifts, cross terms average out.
    _, group = np.unique((unit @ scenario.velocity_mps).round(9), return_inverse=True)

    def terms(attitude: Attitude, lag: float) -> Array:
        sums = np.zeros((group.max() + 1, len(attitude[1])), np.complex64)
        start = turns + look.advance(np.array([lag]))
        for first in range(0, len(unit), _RAYS_AT_ONCE):
            part = slice(first, first + _RAYS_AT_ONCE)
            gains = amplitude[part] * ray_gains(scenario, unit[part], start[part], attitude)
            for index, gain in zip(group[part], gains):
                sums[index] += gain
        return sums

    plain = not traits.is_exact(scenario) and not any(scenario.velocity_mps)
    pairs = wobble_pairs(scenario, None, _tabulated(scenario, terms) if plain else terms)
    return numeric_curve(scenario, look, pairs)


def _moving(scenario: Scenario, seeds: Seeds) -> Curve:
    """The drawn paths themselves, at many poses."""
    track, wobble, steady = scenario.track, scenario.wobble, any(scenario.velocity_mps)
    if scenario.ground and steady and not track:
        raise ValueError(
            "a UAV that flies away from its station for ever has no time average: give it a track, "
            "or ask for the mean over draws at an instant"
        )
    draw = Paths(scenario, seeds, 1.0, streaming=False)
    u = uniform_points()[:, : POINTS // 4 if traits.scattered_rays(scenario) > _MANY else POINTS]
    normal = np.random.default_rng(0).standard_normal((2, 3, u.shape[1]))
    normal /= normal.std(axis=2, keepdims=True)

    def pairs(lag: float) -> tuple[Array, Array]:
        times = u[8] * (max(track.duration_s - lag, 0.0) if track else _LONG_S * steady)
        if isinstance(wobble, Wiener):
            pitch, step = _LONG_S * u[0], math.sqrt(wobble.diffusion_rad2_per_s * lag)
            before, after = pitch_only(pitch), pitch_only(pitch + step * scipy.special.ndtri(u[1]))
        elif isinstance(wobble, Recorded) and track:
            before, after = wobble.attitude_at(times), wobble.attitude_at(times + lag)
        else:
            before, after = wobble.pairs(u[:6], None, lag)
        here = there = 0.0 * normal[0]
        if scenario.drift:
            size, rho = np.c_[list(scenario.drift.rms_m)], drift.correlation(scenario.drift, lag)
            here, there = (
                size * normal[0],
                size * (rho * normal[0] + np.sqrt(1 - rho**2) * normal[1]),
            )
        return draw.posed(times, before, here).total, draw.posed(times + lag, after, there).total

    curve = numeric_curve(scenario, mean_look(scenario, 0.0), pairs)
    return curve._replace(horizon=track.duration_s / 2) if track else curve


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
