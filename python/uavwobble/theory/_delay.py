"""The mean delay profile, and the coherence bandwidth that follows from it."""

from __future__ import annotations

import math

import numpy as np
import numpy.typing as npt

from .._model import checks, traits
from .._model.checks import Array
from .._model.geometry import pose
from .._model.rays import given_rays
from .._model.rotation import directions
from .._model.scenario import Scenario
from ._curves import total_power
from ._sampling import mean_rays, uniform_points
from ._search import Curve


def _received_power(scenario: Scenario) -> Array:
    """Each of `mean_rays`' share of the power, after the antenna's pattern."""
    checks.instance("scenario", scenario, Scenario)
    rays = mean_rays(scenario, 32)
    power = rays.power
    if scenario.antenna is not None and traits.is_directive(scenario):
        attitudes, _ = scenario.wobble.pairs(uniform_points()[:6, ::4], None, 0.0)
        cosines = directions(rays.aod_rad, rays.azimuth_rad) @ pose(scenario, attitudes)[1]
        power = power * np.mean(scenario.antenna.amplitude(cosines) ** 2, axis=1)
    return power / total_power(power.sum())


def delay_profile(scenario: Scenario) -> tuple[Array, Array]:
    """(delays_s, powers) of the mean profile. The line of sight is first, and powers add up to 1.

    Drawn scatterers have an exponential profile, given as 1,000 even steps of delay.
    """
    power = _received_power(scenario)
    if scenario.scatterers is not None:
        return given_rays(scenario).delay_s, power
    if not scenario.delay_spread_s:
        return np.zeros(1), np.ones(1)
    delays = (np.arange(1000) + 0.5) * 0.016
    shares = np.exp(-delays) / np.exp(-delays).sum()
    return (
        np.append(0.0, delays * traits.mean_excess_delay_s(scenario)),
        np.append(power[0], shares * (1 - power[0])),
    )


def _curve(scenario: Scenario) -> Curve:
    power = _received_power(scenario)
    if scenario.scatterers is None:
        mean = traits.mean_excess_delay_s(scenario)

        def exponential(offsets: Array) -> Array:
            return power[0] + (1 - power[0]) / (1 - 1j * math.tau * mean * offsets)

        return Curve(exponential, 0.01 / mean, 1e9 / mean) if mean else Curve(exponential, 0, 0)
    delays = given_rays(scenario).delay_s

    def discrete(offsets: Array) -> Array:
        return power @ np.exp(1j * math.tau * np.outer(delays, offsets))

    gaps = np.abs(delays - delays[power.argmax()])
    if not gaps.any():
        return Curve(discrete, 0, 0)
    # Rays beat against the strongest. Give the slowest beat a hundred turns.
    return Curve(discrete, 0.01 / gaps.max(), 100 / gaps[gaps > 1e-6 * gaps.max()].min(), 256)


def frequency_correlation(scenario: Scenario, offsets_hz: npt.ArrayLike) -> Array:
    """The normalised, complex E[H(f) H*(f + offset)]."""
    return _curve(scenario).at(offsets_hz, "offsets_hz")


def coherence_bandwidth(scenario: Scenario, threshold: float = 0.5) -> float:
    """The first offset, in Hz, at which |frequency_correlation| <= threshold, or `math.inf`.

    A strong line of sight keeps it above K / (K + 1), so a higher threshold may be needed.
    """
    return _curve(scenario).first_fall(checks.number("threshold", threshold))
