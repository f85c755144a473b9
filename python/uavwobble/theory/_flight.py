"""The time average of one drawn flight."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import numpy.typing as npt
import scipy.special

from .._base import checks
from .._base.checks import Array
from .._base.seeds import Seeds
from .._model import traits
from .._model.build import build_source, movers_of
from .._model.pose import drift
from .._model.pose.wobble import Attitude, Recorded, Wiener
from .._model.pose.wobble.base import pitch_only
from .._model.scenario import Scenario
from .._model.sources.geometric import PlaneWaveSource, StationSource
from .._model.sources.replay import ReplaySource
from ._curves import formula_curve, numeric_curve, wobble_pairs
from ._mean_rays import NO_THEORY, Arrivals, check_matched, mean_rays, plane_rays, wobbling_antenna
from ._sampling import POINTS, uniform_points
from ._search import Curve

_RAYS_AT_ONCE = 8
_LONG_S = 1000.0
#: With more rays than this, a moving UAV is averaged over a quarter of the points.
_MANY = 64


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
    source = build_source(scenario, seeds, movers_of(scenario))
    if isinstance(source, ReplaySource):
        raise ValueError(NO_THEORY)
    wanders = scenario.drift and scenario.wobble.bounded
    if isinstance(source, StationSource) or scenario.track or wanders:
        return _moving(scenario, source)
    rays = plane_rays(scenario, source.rays(), 0.0)
    if not scenario.wobble.bounded:  # the rays drift apart, so their cross terms average out
        return formula_curve(scenario, rays, 0.0)

    def total(attitude: Attitude, lag: float) -> Array:
        return source.posed(source.uav.mover.posed(np.zeros(len(attitude[1])), attitude)).total

    # Rays add coherently where they share a Doppler shift. Across shifts, cross terms average out.
    _, group = np.unique((scenario.velocity_mps @ rays.unit).round(9), return_inverse=True)
    amplitude, antenna = np.sqrt(rays.power).astype(np.float32)[:, None], wobbling_antenna(scenario)

    def by_shift(attitude: Attitude, lag: float) -> Array:
        sums, pose = np.zeros((group.max() + 1, len(attitude[1])), np.complex64), antenna(attitude)
        turns = source.waves.start_turns[:, None] + rays.advance(np.array([lag]))
        for first in range(0, len(group), _RAYS_AT_ONCE):
            part = slice(first, first + _RAYS_AT_ONCE)
            gains = Arrivals(rays.in_body[:, part, None]).gains(
                pose, scenario.wavelength_m, turns[part]
            )
            for index, gain in zip(group[part], amplitude[part] * gains):
                sums[index] += gain
        return sums

    terms = by_shift if any(scenario.velocity_mps) else total
    return numeric_curve(scenario, rays, wobble_pairs(scenario, None, terms))


def _moving(scenario: Scenario, source: PlaneWaveSource | StationSource) -> Curve:
    """The drawn paths themselves, at many poses."""
    track, wobble, steady = scenario.track, scenario.wobble, any(scenario.velocity_mps)
    if scenario.ground and steady and not track:
        raise ValueError(
            "a UAV that flies away from its station for ever has no time average: give it a track, "
            "or ask for the mean over draws at an instant"
        )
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
        poses = (
            source.uav.mover.posed(*at)
            for at in ((times, before, here), (times + lag, after, there))
        )
        early, late = (source.posed(pose).total for pose in poses)
        return early, late

    rays = mean_rays(scenario, 0.0)
    if not (traits.travels(scenario) or scenario.drift):
        check_matched(scenario, rays)
    curve = numeric_curve(scenario, rays, pairs)
    return curve._replace(horizon=track.duration_s / 2) if track else curve
