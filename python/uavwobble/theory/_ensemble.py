"""Averages over every draw of rays and wobble: the paper's ACF, and the mean delay profile."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
import numpy.typing as npt
from numpy.linalg import norm

from .._base import checks
from .._base.checks import Array
from .._model import traits
from .._model.clearance import passing_s, while_valid
from .._model.pose.wobble import Wiener
from .._model.rays import profiles
from .._model.scenario import Scenario, check_scenarios, flight_plan
from ._curves import Curve, ensemble_curve, total_power
from ._mean_rays import mean_rays, received_power

CurveAt = Callable[[Scenario, float], Curve]
_HOLDS_S = np.r_[0, np.geomspace(1, 1e4, 300)]


def _curve(scenario: Scenario, t: float) -> Curve:
    return ensemble_curve(checks.instance("scenario", scenario, Scenario), checks.number("t", t))


def acf(scenario: Scenario, lags_s: npt.ArrayLike, t: float = 0.0) -> Array:
    """The normalised, complex R(t, t + lag), in the shape of `lags_s`.

    The estimator measures it with average="epochs". With a pattern, large angles or a flight log it
    is a numerical mean, good to about 0.01. With a ground station, powers and directions are those
    at t. A log's attitude with a sampled track is averaged over that track, whatever t is.
    """
    return _curve(scenario, t).at(lags_s)


def coherence_time(scenario: Scenario, threshold: float = 0.5, t: float = 0.0) -> float:
    """The first lag, in seconds, at which |R(t, t + lag)| <= threshold, or `math.inf`."""
    return _curve(scenario, t).first_fall(checks.number("threshold", threshold))


def lowest_acf(scenario: Scenario, t: float = 0.0) -> tuple[float, float]:
    """What an infinite coherence time rests on: the lowest |ACF|, and the longest lag tried.

    Beyond that lag, in seconds, the ACF is not expected to reach a new low.
    """
    return _curve(scenario, t).lowest()


def min_coherence_time(scenario: Scenario, threshold: float = 0.5) -> float:
    """The shortest coherence time over all instants t (the paper's Remark 3).

    Along a track or past a station, 17 even instants are tried, with those at which the line of
    sight is shortest, steepest and turning fastest. The search narrows about the worst of them.
    """
    checks.instance("scenario", scenario, Scenario)
    return worst_coherence(scenario, checks.number("threshold", threshold), _curve)


def lasting_curve(scenario: Scenario, t: float) -> Curve:
    """The ACF at t, up to the lag at which its geometry no longer holds.

    That is when the velocity between the ends, or the line of sight, has changed by a quarter,
    but no sooner than after 1 s.
    """
    curve = _curve(scenario, t)
    if traits.replays_a_log(scenario):
        return curve
    times, (uav, *station) = t + _HOLDS_S, traits.courses_of(scenario)
    vectors = [uav.velocity_mps(times) - sum(end.velocity_mps(times) for end in station)]
    vectors += [uav.position_m(times) - end.position_m(times) for end in station]
    # Under 1 m/s, it is a hover.
    ratios = [norm(v - v[:, :1], axis=0) / max(norm(v[:, 0]), 1.0) for v in vectors]
    ends_s = _HOLDS_S[np.max(ratios, axis=0) > 0.25]
    return curve._replace(horizon=float(ends_s.min(initial=curve.horizon)))


def worst_coherence(scenario: Scenario, threshold: float, curve_at: CurveAt) -> float:
    of_wobble, of_travel = instants_s(scenario)
    if len(of_travel) == 1:
        return _shortest(scenario, threshold, curve_at, of_wobble, math.inf)[0]
    best, when = _shortest(scenario, threshold, curve_at, of_travel, math.inf)
    if len(of_wobble) == 1:
        return best
    # The wobble's worst phase, at the start and at the worst place.
    wobbles = (course.plan.wobble for course in traits.courses_of(scenario))
    horizon = max(wobble.horizon_s(traits.kappa(scenario)) for wobble in wobbles)
    for first in [0.0, when] if when > 0 else [0.0]:
        instants = _while_valid(scenario, first + of_wobble[::2])
        fall, at = _shortest(scenario, threshold, curve_at, instants, min(best, horizon))
        best = best if math.isnan(at) else fall
    return best


def _shortest(
    scenario: Scenario, threshold: float, curve_at: CurveAt, instants: Array, best: float
) -> tuple[float, float]:
    """The shortest coherence time at or between these instants, if under `best`, and when it is."""
    best_t, sure = math.nan, scenario.wobble.horizon_s(traits.kappa(scenario)) / 64 or math.inf
    probes = 10 if traits.travels(scenario) else 32
    for _ in range(3):
        for t in instants:
            curve = curve_at(scenario, t)
            # Only a fall before the best so far matters. A coarser search finds it.
            start = curve.start if math.isinf(best) else max(curve.start, min(best / 4, sure))
            near = Curve(curve.values, start, min(curve.horizon, best), min(curve.probes, probes))
            fall = near.first_fall(threshold)
            if fall < best:
                best, best_t = fall, t
        if len(instants) < 2 or math.isnan(best_t):
            break
        step = np.diff(instants).max()
        instants = _while_valid(scenario, np.linspace(max(best_t - step, 0), best_t + step, 9))
    return best, best_t


def _while_valid(scenario: Scenario, times: Array) -> Array:
    return while_valid(flight_plan(scenario), scenario.ground, times)


def instants_s(scenario: Scenario) -> tuple[Array, Array]:
    """The times t among which the ACF falls fastest: for the wobble's sake, and for the way's."""
    plan = flight_plan(scenario)
    of_travel = np.zeros(1) if plan.replays_a_log else passing_s(plan, scenario.ground)
    if scenario.ground and scenario.track and len(of_travel) > 1:
        # A mission is nearest on the ground. Its worst is where the line of sight is steepest, or
        # where that turns fastest.
        times, (uav, station) = np.linspace(0, of_travel[-1], 4001), traits.courses_of(scenario)
        sight = uav.position_m(times) - station.position_m(times)
        sight /= np.maximum(norm(sight, axis=0), 1e-9)
        worst = np.abs(sight[2]).argmax(), norm(np.diff(sight), axis=0).argmax()
        of_travel = np.union1d(of_travel, times[list(worst)])
    wobbles = (course.plan.wobble for course in traits.courses_of(scenario))
    of_wobble = np.unique(np.concatenate([wobble.instants_s() for wobble in wobbles]))
    return _while_valid(scenario, of_wobble), of_travel


def los_coherence_time(scenario: Scenario, threshold: float = 0.5) -> float:
    """The closed form (14): Wiener wobble with the line of sight alone, whatever `k_factor` is."""
    wobble = checks.instance("scenario", scenario, Scenario).wobble
    if not isinstance(wobble, Wiener):
        raise ValueError(f"the closed form needs Wiener wobble, not {wobble.name}")
    down = mean_rays(scenario, 0.0, 1).unit[2, 0]
    rate = (traits.kappa(scenario) * down) ** 2 * wobble.diffusion_rad2_per_s / 2
    fall = -math.log(checks.number("threshold", threshold))
    return float(fall / rate) if rate > 0 else math.inf


def correlation_matrix(
    scenarios: Sequence[Scenario], lags_s: npt.ArrayLike, t: float = 0.0
) -> Array:
    """A swarm's normalised R_ik(t, t + lag), M x M x lags: equations (16) and (17).

    It is diagonal, because each UAV's phases are drawn independently.
    """
    swarm = check_scenarios(scenarios)
    curves = {scenario: acf(scenario, lags_s, t) for scenario in set(swarm)}
    matrix = np.zeros((len(swarm), len(swarm), *np.shape(lags_s)), complex)
    for i, scenario in enumerate(swarm):
        matrix[i, i] = curves[scenario]
    return matrix


def _received(scenario: Scenario, t: float) -> tuple[Array, Array]:
    """The delays, and each one's share of the power after the antennas' patterns."""
    checks.instance("scenario", scenario, Scenario)
    rays = mean_rays(scenario, checks.number("t", t))
    received, delays = received_power(scenario, rays), rays.delay_s
    power: Array = received / total_power(received.sum())
    if scenario.profile and not scenario.ground:
        shares, delays = profiles.taps(scenario.profile, scenario.delay_spread_s)
        return delays.copy(), np.r_[power[0], shares[1:] / shares[1:].sum() * (1 - power[0])]
    if scenario.ground:
        delays, alike = np.unique(delays[1:], return_inverse=True)
        return np.r_[0, delays], np.r_[power[0], np.bincount(alike, power[1:])]
    return delays, power


def _is_exponential(scenario: Scenario) -> bool:
    return scenario.scatterers is None and not (scenario.profile or scenario.ground)


def delay_profile(scenario: Scenario, t: float = 0.0) -> tuple[Array, Array]:
    """(delays_s, powers) of the mean profile. The line of sight is first, and powers add up to 1.

    Drawn scatterers have an exponential profile, given as 1,000 even steps of delay. With a
    ground station it is the profile at the instant t, counted from the direct ray.
    """
    delays, power = _received(scenario, t)
    if not _is_exponential(scenario):
        return delays, power
    if not scenario.delay_spread_s:
        return np.zeros(1), np.ones(1)
    delays = (np.arange(1000) + 0.5) * 0.016
    shares = np.exp(-delays) / np.exp(-delays).sum()
    delays_s = delays * traits.mean_excess_delay_s(scenario)
    return np.append(0.0, delays_s), np.append(power[0], shares * (1 - power[0]))


def frequency_curve(scenario: Scenario, t: float) -> Curve:
    delays, power = _received(scenario, t)
    if _is_exponential(scenario):
        mean = traits.mean_excess_delay_s(scenario)

        def exponential(offsets: Array) -> Array:
            return power[0] + (1 - power[0]) / (1 - 1j * math.tau * mean * offsets)

        return Curve(exponential, 0.01 / mean, 1e4 / mean) if mean else Curve(exponential, 0, 0)

    def discrete(offsets: Array) -> Array:
        return power @ np.exp(1j * math.tau * np.outer(delays, offsets))

    gaps = np.abs(delays - delays[power.argmax()])
    if not gaps.any():
        return Curve(discrete, 0, 0)
    # Rays beat against the strongest. Give the slowest beat a hundred turns.
    return Curve(discrete, 0.01 / gaps.max(), 100 / gaps[gaps > 1e-6 * gaps.max()].min(), 256)


def frequency_correlation(scenario: Scenario, offsets_hz: npt.ArrayLike, t: float = 0.0) -> Array:
    """The normalised, complex E[H(f) H*(f + offset)] at the instant t."""
    return frequency_curve(scenario, t).at(offsets_hz, "offsets_hz")


def coherence_bandwidth(scenario: Scenario, threshold: float = 0.5, t: float = 0.0) -> float:
    """The first offset, in Hz, at which |frequency_correlation| <= threshold, or `math.inf`.

    A strong line of sight keeps it above K / (K + 1), so a higher threshold may be needed.
    """
    return frequency_curve(scenario, t).first_fall(checks.number("threshold", threshold))
