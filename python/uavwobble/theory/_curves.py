"""A scenario's ACF as a curve: by formula where one holds, numerically where none does."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import scipy.special

from .._base.checks import Array
from .._model import traits
from .._model.geometry import pose, ray_terms
from .._model.knots import SiteKnots
from .._model.look import Look, far_look, mean_site, site_look
from .._model.loss.large_scale import Levels
from .._model.motion import Motion
from .._model.pose import drift
from .._model.pose.wobble import Attitude, Recorded
from .._model.pose.wobble.recorded import LONGEST_LAG
from .._model.rays.draws import aod_quantile, with_los
from .._model.scenario import Scenario
from ._sampling import POINTS, mean_rays, uniform_points
from ._search import Curve

NUMERIC_PROBES = 24
_DIRECTIONS_A_POINT = 4
_RAYS_OVER_A_LOG = 32
#: For a lag: uncorrelated parts of the gain at many instants, and the same that much later.
Pairs = Callable[[float], tuple[Array, Array]]


def has_formula(scenario: Scenario) -> bool:
    if not traits.is_exact(scenario):
        return True
    small = scenario.wobble.has_characteristic(traits.kappa(scenario))
    return small and not traits.is_directive(scenario)


def mean_look(scenario: Scenario, t: float, azimuths: int = 32) -> Look:
    if scenario.ground:
        return site_look(scenario, t)
    return far_look(scenario, mean_rays(scenario, azimuths), t)


def ensemble_curve(scenario: Scenario, t: float) -> Curve:
    if not has_formula(scenario):
        over_log = scenario.ground and traits.replays_a_log(scenario)
        return _log_at_a_station(scenario) if over_log else _numeric_ensemble(scenario, t)
    moves = scenario.track or scenario.drift or scenario.ground
    rings = scenario.scatterers is None and not traits.is_exact(scenario) and not moves
    return formula_curve(scenario, mean_look(scenario, t, 1 if rings else 32), t, rings)


def formula_curve(scenario: Scenario, look: Look, t: float, rings: bool = False) -> Curve:
    """Theorem 1, with each ray's own motion. With `rings`, scatterers stand for every azimuth."""
    wavenumber = math.tau / scenario.wavelength_m
    # A small turn by `angles` moves the antenna by angles x arm.
    kappa = wavenumber * np.cross(look.from_nose, traits.arm_m(scenario))
    if not traits.is_exact(scenario):
        kappa[:, [0, 2]] = 0
    power = look.power / total_power(look.power.sum())

    def travel(lags: Array) -> Array:
        terms = np.exp(-1j * math.tau * look.advance(lags))
        if rings:
            north, east, down = wavenumber * np.array(scenario.velocity_mps)
            x, y, z = look.unit[1:].T
            ring = scipy.special.j0(np.outer(np.hypot(x, y) * math.hypot(north, east), lags))
            terms[1:] = ring * np.exp(-1j * np.outer(z * down, lags))
        return terms

    def values(lags: Array) -> Array:
        terms = scenario.wobble.characteristic(kappa, t, lags)
        if traits.travels(scenario):
            terms = terms * travel(lags)
        if scenario.drift:
            terms = terms * np.exp(-(look.unit**2) @ _drift_exponents(scenario, lags))
        return np.einsum("r,rl->l", power, terms)

    sensitivity = np.linalg.norm(kappa, axis=1)
    least = float(sensitivity[sensitivity > 0].min(initial=traits.kappa(scenario)))
    return _curve(scenario, values, look, least, 128)


def _drift_exponents(scenario: Scenario, lags: Array) -> Array:
    """(3, lags). A ray in the direction u keeps exp(-sum of u^2 x these) of its correlation."""
    if scenario.drift is None:
        return np.zeros((3, len(lags)))
    phases = np.array(scenario.drift.rms_m)[:, None] * (math.tau / scenario.wavelength_m)
    return phases**2 * (1 - drift.correlation(scenario.drift, lags))


def numeric_curve(scenario: Scenario, look: Look, pairs: Pairs) -> Curve:
    """The mean over pairs."""
    total_power(float(np.abs(pairs(0.0)[0]).max()))

    def value(lag: float) -> complex:
        early, late = pairs(lag)
        power = np.mean(np.abs(early) ** 2, dtype=float)
        return complex(np.mean(early * late.conj(), dtype=complex) / power) if power else 0j

    def values(lags: Array) -> Array:
        return np.array([value(lag) for lag in lags])

    return _curve(scenario, values, look, traits.kappa(scenario), NUMERIC_PROBES)


def wobble_pairs(
    scenario: Scenario, t: float | None, terms: Callable[[Attitude, float], Array]
) -> Pairs:
    """`terms(attitude, lag)` gives the parts of the gain."""
    u = uniform_points()[:6]
    now, _ = scenario.wobble.pairs(u, t, 0.0)
    first = terms(now, 0.0)

    def pairs(lag: float) -> tuple[Array, Array]:
        before, after = scenario.wobble.pairs(u, t, lag)
        return first if np.array_equal(before, now) else terms(before, 0.0), terms(after, lag)

    return pairs


def ray_gains(
    scenario: Scenario, unit: Array, start_turns: Array | float, attitude: Attitude
) -> Array:
    """(rays, points) at these attitudes."""
    real, imag = ray_terms(scenario, unit, start_turns, *pose(scenario, attitude))
    return real + 1j * imag


def _numeric_ensemble(scenario: Scenario, t: float) -> Curve:
    look, picks = _picked_rays(scenario, t)
    amplitude = np.sqrt(look.power / total_power(look.power.sum()))[picks]
    if picks.shape[1] > 1:
        amplitude[1:] = math.sqrt(max(1 - amplitude[0, 0] ** 2, 0) / _DIRECTIONS_A_POINT)
    amplitude = amplitude.astype(np.float32)
    unit, from_nose = (
        np.broadcast_to(x[picks].transpose(0, 2, 1), (len(picks), 3, POINTS))
        for x in (look.unit, look.from_nose)
    )

    def kept(lag: float) -> Array | float:
        if scenario.drift is None:
            return 1.0
        return np.exp(-(look.unit**2) @ _drift_exponents(scenario, np.array([lag])))[picks, 0]

    def terms(attitude: Attitude, lag: float) -> Array:
        turns = look.advance(np.array([lag]))[picks, 0] if traits.travels(scenario) else 0.0
        return amplitude * kept(lag) * ray_gains(scenario, from_nose, turns, attitude)

    if not traits.replays_a_log(scenario):
        return numeric_curve(scenario, look, wobble_pairs(scenario, t, terms))
    log, track, motion = scenario.wobble, scenario.track, Motion(scenario)
    assert isinstance(log, Recorded) and track is not None

    def logged(times: Array) -> Array:
        roll, pitch, yaw = log.attitude_at(times)
        turns = np.einsum("rct,ct->rt", unit, motion.planned_m(times)) / scenario.wavelength_m
        attitude = roll, pitch, yaw + motion.heading_rad(times)
        return amplitude * ray_gains(scenario, unit, turns, attitude)

    return numeric_curve(scenario, look, _over_a_log(track.duration_s, logged, kept))


def _log_at_a_station(scenario: Scenario) -> Curve:
    """Every path has its true length and power at each time of the log."""
    log, track, motion = scenario.wobble, scenario.track, Motion(scenario)
    assert isinstance(log, Recorded) and track is not None
    site, levels = mean_site(scenario, _RAYS_OVER_A_LOG), Levels(scenario, motion, None, True)
    unit = site.ways(motion.planned_m(np.zeros(1))).unit[site.firsts, :, 0]

    def logged(times: Array) -> Array:
        pose = lambda: times, lambda: log.attitude_at(times), lambda _: 0.0
        return SiteKnots(site, levels, None, scenario, motion, *pose).gains.T

    def kept(lag: float) -> Array:
        return np.exp(-(unit**2) @ _drift_exponents(scenario, np.array([lag])))

    pairs = _over_a_log(track.duration_s, logged, kept)
    return numeric_curve(scenario, mean_look(scenario, 0.0), pairs)


def _over_a_log(
    duration_s: float, logged: Callable[[Array], Array], kept: Callable[[float], Array | float]
) -> Pairs:
    """`logged` gives the parts of the gain at some times, and `kept` what a drift leaves."""

    def pairs(lag: float) -> tuple[Array, Array]:
        starts = uniform_points()[0] * max(duration_s - lag, 0.0)
        return logged(starts), kept(lag) * logged(starts + lag)

    return pairs


def _picked_rays(scenario: Scenario, t: float) -> tuple[Look, Array]:
    """Which rays each point takes: all of a few, or the direct one and some picked by power."""
    u, turn = uniform_points()[6:8]
    strata = np.arange(_DIRECTIONS_A_POINT)[:, None]
    share, direct = (u + strata) / _DIRECTIONS_A_POINT, np.zeros((1, POINTS), int)
    look = mean_look(scenario, t, 1)
    if len(look.power) <= 1 + 2 * _DIRECTIONS_A_POINT:
        return look, np.arange(len(look.power))[:, None]
    if scenario.scatterers is not None or scenario.ground:
        limits = np.cumsum(look.power[1:])
        return look, np.vstack([direct, 1 + np.searchsorted(limits, share * limits[-1])])
    azimuth = math.tau * (turn + 0.6180339887 * strata)
    even = np.full(share.size, 1 / share.size)
    rays = with_los(
        scenario, even, aod_quantile(scenario, share).ravel(), azimuth.ravel(), 0 * even
    )
    picks = np.vstack([direct, 1 + np.arange(share.size).reshape(share.shape)])
    return far_look(scenario, rays, t), picks


def _curve(
    scenario: Scenario, values: Callable[[Array], Array], look: Look, kappa: float, probes: int
) -> Curve:
    horizons = [scenario.wobble.horizon_s(kappa)]
    if any(scenario.velocity_mps) and len(look.power) > 1:
        # Rays beat against the strongest. Give the slowest beat a hundred turns.
        shifts = look.unit @ scenario.velocity_mps
        beats = np.abs(shifts - shifts[look.power.argmax()]) / scenario.wavelength_m
        fastest = math.hypot(*scenario.velocity_mps) / scenario.wavelength_m
        horizons.append(100 / beats[beats > 1e-6 * fastest].min(initial=fastest))
    if scenario.track:
        horizons.append(scenario.track.duration_s)
    if scenario.drift:
        horizons.append(drift.horizon_s(scenario.drift))
    if traits.replays_a_log(scenario) and scenario.track:
        horizons = [LONGEST_LAG * scenario.track.duration_s]
    return Curve(values, 8 * traits.spacing_s(scenario), max(horizons), probes)


def pattern_power(scenario: Scenario, from_nose: Array) -> Array:
    """The power gain of the UAV's antenna in these directions, averaged over its wobble."""
    if scenario.antenna is None or not traits.is_directive(scenario):
        return np.ones(len(from_nose))
    attitudes, _ = scenario.wobble.pairs(uniform_points()[:6, ::4], None, 0.0)
    return np.mean(
        scenario.antenna.amplitude(from_nose @ pose(scenario, attitudes)[1]) ** 2, axis=1
    )


def total_power(power: float) -> float:
    if not power > 0:
        raise ValueError("no power reaches the antenna (see its pattern and axis): there is no ACF")
    return power
