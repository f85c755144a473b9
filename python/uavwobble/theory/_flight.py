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
from .._model.build import STATION_NUMBER, build_source, movers_of
from .._model.pose import drift
from .._model.pose.course import FlightPlan
from .._model.pose.mover import Mover, Pose
from .._model.pose.wobble import Attitude, Recorded, Wiener
from .._model.pose.wobble.base import pitch_only
from .._model.scenario import Scenario
from .._model.sources.geometric import PlaneWaveSource, StationSource
from .._model.sources.replay import ReplaySource
from ._curves import Curve, drawn_at_station, formula_curve, numeric_curve, wobble_pairs
from ._mean_rays import (
    NO_THEORY,
    POINTS,
    Arrivals,
    check_matched,
    mean_rays,
    plane_rays,
    uniform_points,
    wobbling_antenna,
)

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
    if scenario.ground and (wobble := drawn_at_station(scenario.ground)):
        drawn = wobble.drawn(seeds._replace(uav=STATION_NUMBER))
        scenario = replace(scenario, ground=replace(scenario.ground, wobble=drawn))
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
            arrivals = Arrivals(rays.in_body[:, part, None])
            gains = arrivals.gains(pose, scenario.wavelength_m, turns[part])
            for index, gain in zip(group[part], amplitude[part] * gains):
                sums[index] += gain
        return sums

    terms = by_shift if any(scenario.velocity_mps) else total
    return numeric_curve(scenario, rays, wobble_pairs(scenario, None, terms))


def _moving(scenario: Scenario, source: PlaneWaveSource | StationSource) -> Curve:
    """The drawn paths themselves, at many poses."""
    plans = [course.plan for course in traits.courses_of(scenario)]
    round_s = max((plan.track.duration_s for plan in plans if plan.track), default=0.0)
    steady = any(any(plan.velocity_mps) for plan in plans)
    if scenario.ground and steady and not round_s:
        raise ValueError(
            "a UAV that flies away from its station for ever has no time average, and nor has a "
            "station that does: give it a track, or ask for the mean over draws at an instant"
        )
    logs = [p.wobble.time_s for p in plans[1:] if isinstance(p.wobble, Recorded)]
    round_s = round_s or max((float(times[-1] - times[0]) for times in logs), default=0.0)
    u = uniform_points()[:, : POINTS // 4 if traits.scattered_rays(scenario) > _MANY else POINTS]
    rng = np.random.default_rng(0)
    normal = rng.standard_normal((len(plans), 2, 3, u.shape[1]))
    normal /= normal.std(axis=-1, keepdims=True)
    shuffled = rng.permutation(u, axis=1)  # makes the station's wobble independent

    def pairs(lag: float) -> tuple[Array, Array]:
        times = u[8] * (max(round_s - lag, 0.0) if round_s else _LONG_S * steady)
        uav = _poses(source.uav.mover, plans[0], times, lag, u, normal[0], bool(plans[0].track))
        if isinstance(source, PlaneWaveSource):
            return source.posed(uav[0]).total, source.posed(uav[1]).total
        station = _poses(source.station.mover, plans[1], times, lag, shuffled, normal[1], True)
        return source.posed(uav[0], station[0]).total, source.posed(uav[1], station[1]).total

    rays = mean_rays(scenario, 0.0)
    if not (steady or round_s or any(plan.drift for plan in plans)):
        check_matched(scenario, rays)
    curve = numeric_curve(scenario, rays, pairs)
    return curve._replace(horizon=round_s / 2) if round_s else curve


def _poses(
    mover: Mover, plan: FlightPlan, times: Array, lag: float, u: Array, normal: Array, timed: bool
) -> tuple[Pose, Pose]:
    """At these times and `lag` later. `timed` keeps a log's attitude to those times."""
    wobble = plan.wobble
    if isinstance(wobble, Wiener):
        pitch, step = _LONG_S * u[0], math.sqrt(wobble.diffusion_rad2_per_s * lag)
        before, after = pitch_only(pitch), pitch_only(pitch + step * scipy.special.ndtri(u[1]))
    elif isinstance(wobble, Recorded) and timed:
        before, after = wobble.attitude_at(times), wobble.attitude_at(times + lag)
    else:
        before, after = wobble.pairs(u[:6], None, lag)
    here = there = np.zeros((3, 1))
    if plan.drift:
        size, rho = np.c_[list(plan.drift.rms_m)], drift.correlation(plan.drift, lag)
        here, there = size * normal[0], size * (rho * normal[0] + np.sqrt(1 - rho**2) * normal[1])
    return mover.posed(times, before, here), mover.posed(times + lag, after, there)
