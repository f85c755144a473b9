"""A scenario's ACF as a curve: by formula where one holds, numerically where none does."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import scipy.special

from .._model import traits
from .._model.checks import Array
from .._model.geometry import pose, ray_terms
from .._model.rays import Rays
from .._model.rotation import directions
from .._model.scenario import Scenario
from .._model.wobble import Attitude
from ._sampling import POINTS, aod_quantile, mean_rays, uniform_points
from ._search import Curve

NUMERIC_PROBES = 24
_DIRECTIONS_A_POINT = 4


def has_formula(scenario: Scenario) -> bool:
    if not traits.is_exact(scenario):
        return True
    return not traits.is_directive(scenario) and scenario.wobble.has_characteristic(
        traits.kappa(scenario)
    )


def ensemble_curve(scenario: Scenario, t: float) -> Curve:
    if not has_formula(scenario):
        return _numeric_ensemble(scenario, t)
    rings = scenario.scatterers is None and not traits.is_exact(scenario)
    return formula_curve(scenario, mean_rays(scenario, 1 if rings else 32), t, rings)


def formula_curve(scenario: Scenario, rays: Rays, t: float, rings: bool = False) -> Curve:
    """Theorem 1, with a Doppler shift a ray. With `rings`, scatterers stand for every azimuth."""
    unit = directions(rays.aod_rad, rays.azimuth_rad)
    wavenumber = math.tau / scenario.wavelength_m
    # A small turn by `angles` moves the antenna by angles x arm.
    kappa = wavenumber * np.cross(unit, traits.arm_m(scenario))
    if not traits.is_exact(scenario):
        kappa[:, [0, 2]] = 0
    velocity = wavenumber * np.array(scenario.velocity_mps)
    doppler, ring = unit @ velocity, np.zeros(len(unit))
    if rings:
        doppler[1:] = unit[1:, 2] * velocity[2]
        ring[1:] = np.sin(rays.aod_rad[1:]) * math.hypot(*velocity[:2])
    power = rays.power / total_power(rays.power.sum())

    def values(lags: Array) -> Array:
        terms = scenario.wobble.characteristic(kappa, t, lags)
        if velocity.any():
            terms = terms * np.exp(-1j * np.outer(doppler, lags))
            terms *= scipy.special.j0(np.outer(ring, lags))
        return np.einsum("r,rl->l", power, terms)

    sensitivity = np.linalg.norm(kappa, axis=1)
    least = float(sensitivity[sensitivity > 0].min(initial=traits.kappa(scenario)))
    return _curve(scenario, values, rays, least, 128)


def numeric_curve(
    scenario: Scenario,
    rays: Rays,
    t: float | None,
    terms: Callable[[Attitude, float], Array],
) -> Curve:
    """The mean over attitude pairs. `terms(attitude, lag)` gives uncorrelated parts of the gain."""
    u = uniform_points()[:6]
    now, _ = scenario.wobble.pairs(u, t, 0.0)
    first = terms(now, 0.0)
    total_power(float(np.abs(first).max()))

    def value(lag: float) -> complex:
        before, after = scenario.wobble.pairs(u, t, lag)
        early = first if np.array_equal(before, now) else terms(before, 0.0)
        late = terms(after, lag)
        power = np.mean(np.abs(early) ** 2, dtype=float)
        return complex(np.mean(early * late.conj(), dtype=complex) / power) if power else 0j

    def values(lags: Array) -> Array:
        return np.array([value(lag) for lag in lags])

    return _curve(scenario, values, rays, traits.kappa(scenario), NUMERIC_PROBES)


def ray_gains(
    scenario: Scenario, unit: Array, start_turns: Array | float, attitude: Attitude, lag: float
) -> Array:
    """(rays, points) at these attitudes, after `lag` seconds of travel."""
    place, axis = pose(scenario, attitude)
    place += np.array(scenario.velocity_mps)[:, None] * (lag / scenario.wavelength_m)
    real, imag = ray_terms(scenario, unit, start_turns, place, axis)
    return real + 1j * imag


def _numeric_ensemble(scenario: Scenario, t: float) -> Curve:
    rays = mean_rays(scenario)
    unit = directions(rays.aod_rad, rays.azimuth_rad)[:, :, None]
    power = rays.power
    if len(power) > 1 + 2 * _DIRECTIONS_A_POINT:
        # Each point takes the line of sight and a few scatterers, picked by their power.
        u, turn = uniform_points()[6:8]
        strata = np.arange(_DIRECTIONS_A_POINT)[:, None]
        share = (u + strata) / _DIRECTIONS_A_POINT
        if scenario.scatterers is None:
            azimuth = math.tau * (turn + 0.6180339887 * strata)
            picked = directions(aod_quantile(scenario, share), azimuth)
        else:
            limits = np.cumsum(power[1:])
            picked = unit[1 + np.searchsorted(limits, share * limits[-1]), :, 0]
        unit = np.concatenate([np.repeat(unit[:1], POINTS, axis=2), picked.transpose(0, 2, 1)])
        power = np.array([power[0], *[(1 - power[0]) / _DIRECTIONS_A_POINT] * _DIRECTIONS_A_POINT])
    else:
        unit = unit[:, :, 0]
    amplitude = np.sqrt(power).astype(np.float32)[:, None]
    return numeric_curve(
        scenario, rays, t, lambda pose, lag: amplitude * ray_gains(scenario, unit, 0.0, pose, lag)
    )


def _curve(
    scenario: Scenario, values: Callable[[Array], Array], rays: Rays, kappa: float, probes: int
) -> Curve:
    horizon = scenario.wobble.horizon_s(kappa)
    if traits.doppler_rad_s(scenario) > 0 and len(rays.power) > 1:
        # Rays beat against the strongest. Give the slowest beat a hundred turns.
        shifts = directions(rays.aod_rad, rays.azimuth_rad) @ scenario.velocity_mps
        beats = np.abs(shifts - shifts[rays.power.argmax()]) / scenario.wavelength_m
        fastest = traits.doppler_rad_s(scenario) / math.tau
        horizon = max(horizon, 100 / beats[beats > 1e-6 * fastest].min(initial=fastest))
    return Curve(values, 8 * traits.spacing_s(scenario), horizon, probes)


def total_power(power: float) -> float:
    if not power > 0:
        raise ValueError("no power reaches the antenna (see its pattern and axis): there is no ACF")
    return power
