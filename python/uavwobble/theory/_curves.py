"""A scenario's ACF as a curve: by formula where one holds, numerically where none does.

These are independent of each other and of the UAV's wobble, so each gives a factor: (rays, lags).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import scipy.special

from .._base.checks import Array
from .._model import traits
from .._model.antenna.patterns import pattern_of
from .._model.build import movers_of, uav_terminal
from .._model.ground import Ground, station_offset_m
from .._model.pose import drift
from .._model.pose.rotation import matrices
from .._model.pose.wobble import Attitude, Recorded, Still, Wobble
from .._model.pose.wobble.recorded import LONGEST_LAG
from .._model.rays.base import phasors
from .._model.rays.draws import aod_quantile, with_los
from .._model.scenario import Scenario, is_exact
from .._model.sources.geometric import StationFrame
from ._mean_rays import (
    POINTS,
    Arrivals,
    MeanRays,
    check_matched,
    mean_rays,
    mean_source,
    plane_rays,
    uniform_points,
    wobbling_antenna,
)

_LAGS_AT_ONCE = 64
_GROWTH = 4.0


class Curve(NamedTuple):
    """A normalised correlation, and what a search must know of it."""

    values: Callable[[Array], Array]
    #: A lag at which it has hardly begun to fall.
    start: float
    #: A lag beyond which it reaches no new low.
    horizon: float
    #: How many probes it can afford each time the lag grows fourfold.
    probes: int = 128

    def at(self, lags: npt.ArrayLike, name: str = "lags_s") -> Array:
        try:
            given = np.asarray(lags, dtype=float)
        except (TypeError, ValueError):
            raise TypeError(f"{name} must be numbers, not {lags!r:.80}") from None
        if not np.all((given >= 0) & (given <= 1e15)):
            raise ValueError(f"{name} must be finite and not negative")
        return self._in_parts(given.ravel()).reshape(given.shape)[()]

    def _in_parts(self, lags: Array) -> Array:
        result = np.empty(len(lags), complex)
        for first in range(0, len(lags), _LAGS_AT_ONCE):
            part = slice(first, first + _LAGS_AT_ONCE)
            result[part] = self.values(lags[part])
        return result

    def _stretches(self) -> Iterator[Array]:
        """Probes from 0 to the horizon, further apart as the lag grows."""
        low, high = 0.0, min(self.start, self.horizon)
        while low < self.horizon and math.isfinite(self.start):
            yield np.linspace(low, high, self.probes if low else 8)
            low, high = high, min(high * _GROWTH, self.horizon)

    def first_fall(self, threshold: float) -> float:
        falls = (self._refine(lags, threshold, rounds=3) for lags in self._stretches())
        return next((fall for fall in falls if fall is not None), math.inf)

    def lowest(self) -> tuple[float, float]:
        """The lowest magnitude, and the lag up to which it was sought: inf if nothing changes."""
        stretches = list(self._stretches())
        if not stretches:
            return 1.0, math.inf
        lags, least = np.unique(np.concatenate(stretches)), 1.0
        for _ in range(2):
            size = np.abs(self._in_parts(lags))
            at, least = int(size.argmin()), min(least, float(size.min()))
            lags = np.linspace(lags[max(at - 1, 0)], lags[min(at + 1, len(lags) - 1)], 17)
        return least, float(self.horizon)

    def _refine(self, lags: Array, threshold: float, rounds: int) -> float | None:
        """The first fall after lags[0], where the curve is still above the threshold."""
        excess = np.abs(self.values(lags)) - threshold
        below = np.flatnonzero(excess[1:] <= 0) + 1
        end = below[0] if len(below) else len(lags) - 1
        if rounds:
            # A dip may reach the threshold between two probes, if its sides are steep enough.
            left, middle, right = excess[: end - 1], excess[1:end], excess[2 : end + 1]
            dips = (middle < left) & (middle <= right) & (2 * middle < np.maximum(left, right))
            for dip in np.flatnonzero(dips)[:4]:
                fall = self._refine(np.linspace(lags[dip], lags[dip + 2], 9), threshold, rounds - 1)
                if fall is not None:
                    return fall
        if not len(below):
            return None
        chord = max(excess[end - 1], 0) / max(excess[end - 1] - excess[end], 1e-300)
        guess = float(lags[end - 1] + (lags[end] - lags[end - 1]) * chord)
        if not rounds:
            return guess
        finer = np.linspace(lags[end - 1], lags[end], 7)
        return self._refine(finer, threshold, rounds - 1) or guess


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


NUMERIC_PROBES = 24
_DIRECTIONS_A_POINT = 4
_RAYS_OVER_A_LOG = 32
#: For a lag: uncorrelated parts of the gain at many instants, and the same that much later.
Pairs = Callable[[float], tuple[Array, Array]]


def has_formula(scenario: Scenario) -> bool:
    if not is_exact(scenario):
        return True
    small = scenario.wobble.has_characteristic(traits.kappa(scenario))
    return small and not traits.is_directive(scenario)


def ensemble_curve(scenario: Scenario, t: float) -> Curve:
    if not has_formula(scenario):
        over_log = scenario.ground and traits.replays_a_log(scenario)
        return _log_at_a_station(scenario) if over_log else _numeric_ensemble(scenario, t)
    moves = scenario.track or scenario.drift or scenario.ground
    isotropic = scenario.scatterers is None and not is_exact(scenario) and not moves
    return formula_curve(scenario, mean_rays(scenario, t, 1 if isotropic else 32), t, isotropic)


def formula_curve(scenario: Scenario, rays: MeanRays, t: float, isotropic: bool = False) -> Curve:
    """Theorem 1: the sum over rays of power x the ACFs that wobble, travel and drift each give.

    With `isotropic`, each scattered ray is averaged over all azimuths, which gives Clarke's J0.
    """
    wavenumber = math.tau / scenario.wavelength_m
    # A small turn by `angles` moves the antenna by angles x arm.
    kappa = wavenumber * np.cross(rays.in_body.T, traits.arm_m(scenario))
    if not is_exact(scenario):
        kappa[:, [0, 2]] = 0
    power, kept = rays.power / total_power(rays.power.sum()), kept_by(scenario, rays, t)

    def travel(lags: Array) -> Array:
        terms = np.exp(-1j * math.tau * rays.advance(lags))
        if isotropic:
            north, east, down = wavenumber * np.array(scenario.velocity_mps)
            x, y, z = rays.unit[:, 1:]
            ring = scipy.special.j0(np.outer(np.hypot(x, y) * math.hypot(north, east), lags))
            terms[1:] = ring * np.exp(-1j * np.outer(z * down, lags))
        return terms

    def values(lags: Array) -> Array:
        terms = scenario.wobble.characteristic(kappa, t, lags)
        if changes_length(scenario):
            terms = terms * travel(lags)
        return np.einsum("r,rl->l", power, terms * kept(lags))

    sensitivity = np.linalg.norm(kappa, axis=1)
    least = float(sensitivity[sensitivity > 0].min(initial=traits.kappa(scenario)))
    return _curve(scenario, values, rays, least, 128)


def numeric_curve(scenario: Scenario, rays: MeanRays, pairs: Pairs) -> Curve:
    """The mean over pairs."""
    total_power(float(np.abs(pairs(0.0)[0]).max()))

    def value(lag: float) -> complex:
        early, late = pairs(lag)
        power = np.mean(np.abs(early) ** 2, dtype=float)
        return complex(np.mean(early * late.conj(), dtype=complex) / power) if power else 0j

    def values(lags: Array) -> Array:
        return np.array([value(lag) for lag in lags])

    return _curve(scenario, values, rays, traits.kappa(scenario), NUMERIC_PROBES)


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


def _numeric_ensemble(scenario: Scenario, t: float) -> Curve:
    rays, picks = _picked_rays(scenario, t)
    check_matched(scenario, rays)
    amplitude = np.sqrt(rays.power / total_power(rays.power.sum()))[picks]
    if picks.shape[1] > 1:
        amplitude[1:] = math.sqrt(max(1 - amplitude[0, 0] ** 2, 0) / _DIRECTIONS_A_POINT)
    amplitude, wavelength_m = amplitude.astype(np.float32), scenario.wavelength_m
    field = None if rays.field is None else rays.field[:, picks]
    arrivals = Arrivals(rays.in_body[:, picks], field)
    antenna, fine = wobbling_antenna(scenario), kept_by(scenario, rays, t)

    def kept(lag: float) -> Array | float:
        """It joins the later gain, which the ACF conjugates."""
        factor = fine(np.array([lag]))
        return factor[picks, 0].conj() if isinstance(factor, np.ndarray) else factor

    def terms(attitude: Attitude, lag: float) -> Array:
        turns = rays.advance(np.array([lag]))[picks, 0] if changes_length(scenario) else 0.0
        return amplitude * kept(lag) * arrivals.gains(antenna(attitude), wavelength_m, turns)

    if not traits.replays_a_log(scenario):
        return numeric_curve(scenario, rays, wobble_pairs(scenario, t, terms))
    log, track = scenario.wobble, scenario.track
    uav = uav_terminal(scenario, movers_of(scenario)[0])
    assert isinstance(log, Recorded) and track is not None
    in_world = Arrivals(rays.unit[:, picks])

    def logged(times: Array) -> Array:
        pose = uav.mover.posed(times, log.attitude_at(times))
        return amplitude * in_world.gains(uav.at(pose), wavelength_m, 0.0)

    return numeric_curve(scenario, rays, _over_a_log(track.duration_s, logged, kept))


def _log_at_a_station(scenario: Scenario) -> Curve:
    """Every path has its true length and power at each time of the log."""
    log, track, source = scenario.wobble, scenario.track, mean_source(scenario, _RAYS_OVER_A_LOG)
    assert isinstance(log, Recorded) and track is not None

    def frame(times: Array) -> StationFrame:
        return source.posed(source.uav.mover.posed(times, log.attitude_at(times)))

    sets = frame(np.zeros(1)).geometry
    unit = np.hstack([k.unit[:, k.rays.firsts, 0] for k in sets])
    leaving = np.hstack([(k.leaving + 0 * k.unit)[:, k.rays.firsts, 0] for k in sets])
    rays = mean_rays(scenario, 0.0)
    fine = kept_by(scenario, rays._replace(unit=unit, leaving=(leaving, leaving)), None)

    def kept(lag: float) -> Array:
        return np.conj(fine(np.array([lag])))

    pairs = _over_a_log(track.duration_s, lambda times: frame(times).gains.T, kept)
    return numeric_curve(scenario, rays, pairs)


def _over_a_log(
    duration_s: float, logged: Callable[[Array], Array], kept: Callable[[float], Array | float]
) -> Pairs:
    """`logged` gives the parts of the gain at some times, and `kept` what a drift leaves."""

    def pairs(lag: float) -> tuple[Array, Array]:
        starts = uniform_points()[0] * max(duration_s - lag, 0.0)
        return logged(starts), kept(lag) * logged(starts + lag)

    return pairs


def _picked_rays(scenario: Scenario, t: float) -> tuple[MeanRays, Array]:
    """Which rays each point takes: all of a few, or the direct one and some picked by power."""
    u, turn = uniform_points()[6:8]
    strata = np.arange(_DIRECTIONS_A_POINT)[:, None]
    share, direct = (u + strata) / _DIRECTIONS_A_POINT, np.zeros((1, POINTS), int)
    rays = mean_rays(scenario, t, 1)
    if len(rays.power) <= 1 + 2 * _DIRECTIONS_A_POINT:
        return rays, np.arange(len(rays.power))[:, None]
    if scenario.scatterers is not None or scenario.ground:
        limits = np.cumsum(rays.power[1:])
        return rays, np.vstack([direct, 1 + np.searchsorted(limits, share * limits[-1])])
    azimuth = math.tau * (turn + 0.6180339887 * strata)
    even = np.full(share.size, 1 / share.size)
    aod = aod_quantile(scenario, share).ravel()
    spread = with_los(scenario, even, aod, azimuth.ravel(), 0 * even)
    picks = np.vstack([direct, 1 + np.arange(share.size).reshape(share.shape)])
    return plane_rays(scenario, spread, t), picks


def _curve(
    scenario: Scenario, values: Callable[[Array], Array], rays: MeanRays, kappa: float, probes: int
) -> Curve:
    horizons = [scenario.wobble.horizon_s(kappa)]
    plans = [course.plan for course in traits.courses_of(scenario)]
    if any(any(plan.velocity_mps) for plan in plans) and len(rays.power) > 1:
        # Rays beat against the strongest. Give the slowest beat a hundred turns.
        units = rays.unit, *(rays.leaving or ())
        shifts = np.sum([plan.velocity_mps @ unit for plan, unit in zip(plans, units)], axis=0)
        beats = np.abs(shifts - shifts[rays.power.argmax()]) / scenario.wavelength_m
        fastest = sum(math.hypot(*plan.velocity_mps) for plan in plans) / scenario.wavelength_m
        horizons.append(100 / beats[beats > 1e-6 * fastest].min(initial=fastest))
    horizons += [plan.track.duration_s for plan in plans if plan.track]
    horizons += [drift.horizon_s(plan.drift) for plan in plans if plan.drift]
    horizons += [plan.wobble.horizon_s(kappa) for plan in plans[1:]]
    if traits.replays_a_log(scenario) and scenario.track:
        horizons = [LONGEST_LAG * scenario.track.duration_s]
    return Curve(values, 8 * traits.spacing_s(scenario), max(horizons), probes)


def total_power(power: float) -> float:
    if not power > 0:
        raise ValueError("no power reaches the antenna (see its pattern and axis): there is no ACF")
    return power
